"""A solution's files for people: its models and its tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.dayfiles.estimate import Interval
from gravflow.dayfiles.solution import SolutionFile, SolutionRecord
from gravflow.formats import c20_series, icgem
from gravflow.formats.output import write_csv
from gravflow.formats.periods import Period, period_of_days
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField, degree_and_order, index_of, max_degree_of
from gravflow.harmonics.variation import Variation, mean_epoch
from gravflow.solution.record import description


def _write(path: Path, model: GravityField, record: SolutionRecord, variation: Variation | None = None) -> None:
    icgem.write(path, model, [*description(record), period_of_days(record.days_used).header_line()], variation)


def write_model(path: Path, solution: SolutionFile) -> None:
    """Write the solution in ICGEM's format."""
    _write(path, solution.model, solution.record, solution.variation)


def interval_models(solution: SolutionFile) -> dict[str, tuple[Period, GravityField]]:
    """Return each interval's period and model, by its first day. A period runs from the first day used to the last."""
    record = solution.record
    models = {}
    for day, (coefficients, errors) in solution.interval_models.items():
        interval = record.intervals[day]
        name = interval.model_name or f"{record.name}_{day}"
        model = replace(solution.model, name=name, coefficients=coefficients, errors=errors)
        models[day] = period_of_days(interval.days_used), model
    return models


def write_interval_model(path: Path, solution: SolutionFile, day: str) -> None:
    """Write the model of the interval that starts on this day, in ICGEM's format."""
    _, model = interval_models(solution)[day]
    _write(path, model, solution.record.of_interval(day))


def write_interval_models(folder: Path, solution: SolutionFile) -> None:
    """Write each interval's model, and remove those of intervals that are gone."""
    folder.mkdir(exist_ok=True)
    for day in solution.interval_models:
        write_interval_model(folder / f"{day}.gfc", solution, day)
    for path in folder.glob("????-??-??.gfc"):
        if path.stem not in solution.interval_models:
            path.unlink()


def write_daily_fields(folder: Path, solution: SolutionFile) -> None:
    """Write each day's field to the degree that departs, in a folder for its dataset. Remove those that are gone."""
    folder.mkdir(exist_ok=True)
    written = set()
    for dataset, fit in zip(solution.record.datasets, solution.fits, strict=True):
        for day, (departure, errors) in fit.daily_fields.items():
            variation = solution.variation
            shared = variation.field_at(solution.model, mean_epoch([day])) if variation else solution.model
            departure, errors = (np.pad(values, (FIRST_ESTIMATED, 0)) for values in (departure, errors))
            shared = shared.to_degree(max_degree_of(departure))
            name = f"{solution.record.name}_{day}"
            model = replace(shared, name=name, coefficients=shared.coefficients + departure, errors=errors)
            path = folder / dataset / f"{day}.gfc"
            path.parent.mkdir(exist_ok=True)
            _write(path, model, solution.record.model_copy(update={"days_used": [day], "temporal": None}))
            written.add(path)
    for path in set(folder.glob("*/????-??-??.gfc")) - written:
        path.unlink()


def write_contributions(path: Path, solution: SolutionFile) -> None:
    """Write each dataset's and the constraint's share in each coefficient."""
    degree, order = degree_and_order(solution.unknowns)
    shares = [share[solution.unknowns] for share in (*solution.contributions, solution.constraint_share)]
    columns = np.where(order < 0, "S", "C"), degree, np.abs(order), *shares
    rows = zip(*(column.tolist() for column in columns), strict=True)
    write_csv(path, ["type", "degree", "order", *solution.contributors, "constraint"], rows)


def write_series(path: Path, intervals: list[Interval], coefficients: dict[str, int]) -> None:
    """Write the chosen coefficients of each interval, or else C20 and C30."""
    degree = min(interval.model.max_degree for interval in intervals)
    zonals = {f"C{n}0": int(index_of(n, 0)) for n in (2, 3) if n <= degree}
    rows = []
    coefficients = coefficients or zonals
    for interval in intervals:
        model = interval.model
        index = list(coefficients.values())
        values = np.column_stack([model.coefficients[index], np.asarray(model.errors)[index]]).ravel().tolist()
        rows.append(
            [interval.kind, interval.first_day, interval.last_day, model.gm, model.radius, model.tide_system, *values]
        )
    write_csv(path, [*c20_series.COLUMNS, *(name + tail for name in coefficients for tail in ("", "_sigma"))], rows)
