"""`gravflow compare`: models against one reference."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import pandas as pd

from gravflow.api.models import compare
from gravflow.errors import FileError, GravflowError
from gravflow.formats.models import BUILT_IN, read_model
from gravflow.harmonics.field import GravityField

_FIGURE_ENDINGS = (".png", ".pdf", ".svg")
_CM_PER_M = 100


@dataclass(frozen=True)
class CompareFlags:
    """The command's flags. Its help describes them."""

    max_degree: int | None
    degrees: list[int]
    epoch: datetime | None
    labels: list[str]
    figure: Path | None


def _shown(error: float) -> str:
    return "none" if math.isnan(error) else f"{error:.3e}"


def _overall(table: pd.DataFrame) -> pd.Series:
    """Return the RMS over all coefficients of each column that holds a degree RMS."""
    counts = 2 * table.index + 1
    return ((table**2).mul(counts, axis=0).sum(skipna=False) / sum(counts)) ** 0.5


def _refuse_beyond(degrees: list[int], highest: int) -> None:
    if beyond := [degree for degree in degrees if degree > highest]:
        raise GravflowError(f"--degrees: the comparison stops at degree {highest}, below {beyond[0]}.")


def _print_assumptions(paths: list[str], models: list[GravityField]) -> None:
    for path, model in zip(paths, models, strict=True):
        for assumption in model.assumptions:
            print(f"{path}: {assumption}")


def _print_pair(paths: list[str], first: GravityField, second: GravityField, degrees: list[int]) -> None:
    table = compare(first, second)
    print(f"{first.name} minus {second.name}, in the constants and tide system ({first.tide_system}) of the first")
    _print_assumptions(paths, [first, second])
    print("degree        RMS  geoid (m)  cumulative (m)  formal error A  formal error B")
    for degree, row in table.iterrows():
        differences = f"{degree:6d}  {row.rms:9.3e}  {row.geoid_m:9.3e}  {row.cumulative_geoid_m:14.3e}"
        print(f"{differences}  {_shown(row.formal_error_a):>14}  {_shown(row.formal_error_b):>14}")
    _refuse_beyond(degrees, table.index[-1])
    for degree, row in table.loc[degrees].iterrows():
        geoid = _CM_PER_M * row.cumulative_geoid_m
        print(f"To degree {degree}: geoid {geoid:.4g} cm, gravity anomaly {row.cumulative_anomaly_mgal:.4g} mGal")
    overall = _overall(table)
    errors = f"A {_shown(overall.formal_error_a)}, B {_shown(overall.formal_error_b)}"
    print(f"Formal errors over all coefficients: {errors}")
    print(f"RMS over all coefficients: {overall.rms:.3e}")


def _print_table(caption: str, header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    print(f"\n{caption.removesuffix('.')}:")
    for first, *others in (header, *rows):
        cells = [cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True)]
        print("  ".join([first.ljust(widths[0]), *cells]).rstrip())


def _print_several(paths: list[str], models: list[GravityField], reference: GravityField, degrees: list[int]) -> None:
    from gravflow.report.comparison_figures import Differences

    differences = Differences.of(models, reference)
    highest = differences.reference.max_degree
    _refuse_beyond(degrees, highest)
    print(f"Each model minus {reference.name}, in the constants and tide system ({reference.tide_system}) of that")
    _print_assumptions(paths, [*models, reference])
    labels = list(differences.by_label)
    tables = [compare(model.rescaled(reference.gm, reference.radius), reference) for model in models]
    rows = [
        [str(degree), *(f"{table.rms[degree]:.3e}" if degree in table.index else "" for table in tables)]
        for degree in range(2, highest + 1)
    ]
    _print_table("Degree RMS", ["degree", *labels], rows)
    header, cumulative_tables = differences.tables(degrees)
    for caption, rows in cumulative_tables.items():
        _print_table(caption, header, rows)
    rows = []
    for label, table in zip(labels, tables, strict=True):
        overall = _overall(table)
        rows.append([label, str(table.index[-1]), _shown(overall.rms), _shown(overall.formal_error_a)])
    _print_table("RMS over all coefficients", ["model", "to degree", "difference", "formal error"], rows)


def _draw(path: Path, models: list[GravityField], reference: GravityField) -> None:
    from gravflow.report.canvas import write_figure
    from gravflow.report.comparison_figures import Differences, comparison_sheet

    write_figure(path, comparison_sheet(Differences.of(models, reference)))
    print(f"Wrote {path}")


def compare_models(paths: list[str], flags: CompareFlags) -> int:
    """Print each model minus the last, and return the exit status. A model alone is compared with EGM2008."""
    if flags.labels and len(flags.labels) != len(paths):
        raise GravflowError(f"--labels has {len(flags.labels)} names for {len(paths)} models.\nGive one for each.")
    if flags.figure and flags.figure.suffix.lower() not in _FIGURE_ENDINGS:
        raise FileError(flags.figure, "is not the name of a figure.", f"End it in {', '.join(_FIGURE_ENDINGS)}.")
    if len(paths) == 1:
        paths = [*paths, BUILT_IN]
    fields = [read_model(path, flags.max_degree, flags.epoch) for path in paths]
    for number, label in enumerate(flags.labels):
        fields[number] = replace(fields[number], name=label)
    *models, reference = fields
    if len(models) == 1:
        _print_pair(paths, models[0], reference, flags.degrees)
    else:
        _print_several(paths, models, reference, flags.degrees)
    if flags.figure:
        _draw(flags.figure, models, reference)
    return 0
