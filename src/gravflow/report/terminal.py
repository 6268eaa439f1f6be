"""A run's results in a few lines."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from gravflow.dayfiles.mass import MassRecord
from gravflow.dayfiles.solution import SolutionRecord, all_warnings, distinct

_VARIABLE = re.compile(r"\S*/\S+|\b\d[\d.e:T+-]*|\([^()]*\)\.$")  # paths, dates and numbers; and the days of a note


def read_record(path: Path) -> SolutionRecord:
    return SolutionRecord.model_validate_json(path.read_bytes())


def merged(warnings: list[str]) -> list[str]:
    """Warnings that differ only in their files, dates and numbers, as the first with their count."""
    alike = defaultdict(list)
    for warning in warnings:
        alike[_VARIABLE.sub("", warning)].append(warning)
    return [first + f" And {len(rest)} more like it, in the report." * bool(rest) for first, *rest in alike.values()]


def headlines(records: list[SolutionRecord], said: Collection[str]) -> list[str]:
    """Each solution's formal error and differences, as RMS over its coefficients; and the warnings not yet `said`."""
    lines = []
    for record in records:
        against = "".join(f"; {compared.rms:.2e} from {name}" for name, compared in distinct(record.references).items())
        lines.append(
            f"{record.name}{' (simulated)' * record.simulated}: formal error {record.formal_error_rms:.2e}{against}"
        )
    warnings = [warning for warning in all_warnings(list(said), records) if warning not in said]
    return lines + [f"Warning: {warning}" for warning in merged(warnings)]


def mass_headlines(path: Path, said: Collection[str]) -> list[str]:
    """Return each region's trend and annual amplitude, and the warnings not yet `said`."""
    record = MassRecord.model_validate_json(path.read_bytes())
    lines = []
    for name, region in record.regions.items():
        if trend := region.terms.get("trend"):
            label = f"{name} (simulated)" if record.simulated else name
            amplitude = f"annual amplitude {region.annual_amplitude_gt:.0f} Gt"
            lines.append(f"{label}: {trend.value:.0f} ± {trend.sigma:.0f} Gt a year, {amplitude}")
    warnings = [warning for warning in record.warnings if warning not in said]
    return lines + [f"Warning: {warning}" for warning in merged(warnings)]
