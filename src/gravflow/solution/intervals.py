"""A solution week by week or month by month: its models, and C20 or C30 taken from elsewhere."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.dayfiles.estimate import Interval, SolvedInterval
from gravflow.dayfiles.solution import IntervalRecord, ZonalRecord, ZonalValue
from gravflow.earth.timescales import interval_start
from gravflow.errors import FileError, OtherContentError, SingularError
from gravflow.formats import c20_series
from gravflow.formats.models import ModelSource
from gravflow.formats.periods import period_of_days
from gravflow.harmonics.field import GravityField, index_of, size
from gravflow.solution.problem import Problem
from gravflow.solution.stack import Stored, days_used, part_files, parts_of


def last_day(first: str, kind: str) -> str:
    """Return the last day of the week or the month that starts on `first`."""
    stop = np.datetime64(first) + 7 if kind == "week" else (np.datetime64(first, "M") + 1).astype("datetime64[D]")
    return str(stop - 1)


def in_the_middle(varying_prior: ModelSource, days: list[str]) -> ModelSource:
    """Return a time-variable prior at the middle of an interval's days."""
    middle = period_of_days(days).middle
    return replace(varying_prior, epoch=middle.isoformat())


def first_days(stored: list[Stored], kind: str) -> list[str]:
    """Return the first day of each week or month that has observations."""
    return sorted({interval_start(file.middle_day, kind) for file in stored if file.parts})


def solved_interval(
    problem: Problem, stored: list[Stored], kind: str, first: str, max_degree: int, varying_prior: ModelSource | None
) -> SolvedInterval:
    """Return the static field of one week or month, to `max_degree`. A `varying_prior` is taken at its middle.

    An interval with too few days is explained, and does not hold up the others.
    """
    members = [file for file in stored if interval_start(file.middle_day, kind) == first]
    if not parts_of(members):
        return SolvedInterval(kind=kind, first_day=first)
    unknowns = problem.unknowns[problem.unknowns < size(max_degree)]
    days = days_used(members)
    prior = problem.prior
    if varying_prior:
        prior = in_the_middle(varying_prior, days).read().to_degree(prior.max_degree)
    smaller = replace(problem, name=f"{problem.name}_{first}", prior=prior, unknowns=unknowns)
    if varying_prior or len(unknowns) < len(problem.unknowns):
        members = smaller.load([file.path for file in members])
    try:
        solution, model = smaller.solve(members)
    except SingularError as error:
        return SolvedInterval(kind=kind, first_day=first, left_out=IntervalRecord(days_used=days, left_out=str(error)))
    interval = Interval(
        kind=kind,
        first_day=first,
        last_day=last_day(first, kind),
        days_used=days,
        model=model.to_degree(max_degree),
        prior=prior,
        part_files=part_files(members),
        weights=solution.weights,
        constraint_weights=solution.constraint_weights,
        variance_factor=solution.variance_factor,
    )
    return SolvedInterval(kind=kind, first_day=first, interval=interval)


def with_zonal_from(path: str, degree: int, intervals: list[Interval]) -> list[Interval]:
    """Return the intervals with a series' mean over their days, and its error, in place of the estimate."""
    series = c20_series.read(Path(path), intervals[0].model, degree)
    replaced = []
    index = index_of(degree, 0)
    for interval in intervals:
        if (value := series.over(interval.days_used)) is None:
            cause = f"the series does not cover {interval.days_used[0]} to {interval.days_used[-1]}."
            raise FileError(path, cause, f"Use a series that does, or remove `replace_c{degree}0`.")
        coefficients = interval.model.coefficients.copy()
        errors = np.array(interval.model.errors)
        coefficients[index], errors[index] = value
        replaced.append(replace(interval, model=replace(interval.model, coefficients=coefficients, errors=errors)))
    return replaced


def _reference(path: str | None, like: GravityField, degree: int) -> c20_series.CoefficientSeries | None:
    """Planning has found C20 in the file. It need not have C30."""
    try:
        return c20_series.read(Path(path), like, degree) if path else None
    except OtherContentError:
        return None


def zonal_record(intervals: list[Interval], degree: int, reference: str | None) -> ZonalRecord:
    """C20 or C30 of each interval, beside that of a reference series in the same constants and tide system."""
    series = _reference(reference, intervals[0].model, degree)
    rows = []
    index = index_of(degree, 0)
    for interval in intervals:
        if interval.model.max_degree < degree:
            continue
        value = float(interval.model.coefficients[index])
        error = float(np.asarray(interval.model.errors)[index])
        days = np.arange(interval.first_day, np.datetime64(interval.last_day) + 1, dtype="datetime64[D]")
        other = series and series.over(days.astype(str).tolist())
        rows.append(
            ZonalValue(interval.kind, interval.first_day, interval.last_day, value, error, other[0] if other else None)
        )
    return ZonalRecord(Path(reference).name if reference and series else None, rows)
