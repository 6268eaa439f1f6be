"""A run's results in a few lines."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from gravflow.dayfiles.mass import MassRecord
from gravflow.dayfiles.solution import SolutionRecord, all_warnings, distinct
from gravflow.solution.labels import ReferenceLabels

_VARIABLE = re.compile(r"\S*/\S+|\b\d[\d.e:T+-]*|\([^()]*\)\.$")  # paths, dates and numbers; and the days of a note


def read_record(path: Path) -> SolutionRecord:
    """Return the record in a solution's JSON file."""
    return SolutionRecord.model_validate_json(path.read_bytes())


def merged(warnings: list[str]) -> list[str]:
    """Return the warnings, with one line for those that differ only in their files, dates and numbers."""
    alike = defaultdict(list)
    for warning in warnings:
        alike[_VARIABLE.sub("", warning)].append(warning)
    return [
        f"{first} And {len(rest)} more like it, in the report." if rest else first for first, *rest in alike.values()
    ]


def labelled(record: SolutionRecord, labels: ReferenceLabels) -> SolutionRecord:
    """Return a record to show, whose references go by their labels."""
    intervals = {
        day: interval.model_copy(update={"references": labels.applied(interval.references)})
        for day, interval in record.intervals.items()
    }
    return record.model_copy(update={"references": labels.applied(record.references), "intervals": intervals})


def differences_in_words(record: SolutionRecord) -> str:
    """Return the RMS of a solution's difference from each of its references."""
    return "; ".join(f"{compared.rms:.2e} from {name}" for name, compared in distinct(record.references).items())


def headlines(records: list[SolutionRecord], labels: dict[str, ReferenceLabels], said: Collection[str]) -> list[str]:
    """Return each solution's formal error and differences as an RMS, and the warnings not yet `said`."""
    lines = []
    for record in records:
        name = f"{record.name} (simulated)" if record.simulated else record.name
        differences = differences_in_words(labelled(record, labels[record.name]))
        lines.append(f"{name}: formal error {record.formal_error_rms:.2e}; {differences}")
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
