"""The pieces that a solution is put together from. In a tree of jobs, each is the file of one job."""

from dataclasses import dataclass
from typing import ClassVar

from gravflow.arrays import Floats, Integers
from gravflow.dayfiles.normals import DayRecord
from gravflow.dayfiles.solution import (
    DatasetFit,
    IntervalRecord,
    ParameterRecord,
    SolutionCounts,
    TemporalRecord,
    TimeDependence,
)
from gravflow.estimation.constraints import REGULARIZATION
from gravflow.estimation.departures import DepartureSizes
from gravflow.formats.store import StoredRecord
from gravflow.harmonics.field import GravityField
from gravflow.records import Numbered, Record


class SolvedField(StoredRecord):
    """What a day's residuals need of the solution."""

    content: ClassVar[str] = "field"
    model: GravityField  # with `temporal`, the mean over the days used
    temporal: TemporalRecord | None = None
    term_coefficients: Floats | None = None  # this and the next two as in `SolutionFile`
    term_errors: Floats | None = None
    constant_errors: Floats | None = None
    on_daily_prior: list[str]
    parameters: list[ParameterRecord]
    departures: dict[str, DepartureSizes]  # of the datasets without stacks; a stack has its own

    @property
    def time_dependence(self) -> TimeDependence:
        """What the solution has for each day, beside its static field."""
        variation = None
        if self.temporal:
            variation = self.temporal.variation(self.term_coefficients, self.term_errors, self.constant_errors)
        parameters = {entry.name: (entry.value, entry.error) for entry in self.parameters}
        return TimeDependence(variation, self.on_daily_prior, parameters, self.departures)


class FileWeight(Record):
    """How a solution has weighted one file of days."""

    variance_factor: float
    by_group: dict[str, float | None]  # None where the noise is assumed
    determined: float  # its part of the trace of the resolution matrix


@dataclass(frozen=True)
class Interval:
    """The model of a week, a month, or the whole period."""

    kind: str  # week, month, or all
    first_day: str
    last_day: str
    days_used: list[str]
    model: GravityField
    prior: GravityField
    part_files: list[str]  # for each set of normal equations with a weight of its own, the `key` of its file
    weights: Floats
    constraint_weights: dict[str, float]
    variance_factor: float

    @property
    def constraint_weight(self) -> float | None:
        """The weight of the regularization, if there is one."""
        return self.constraint_weights.get(REGULARIZATION)


class Estimate(StoredRecord):
    """What the solver has found for the whole period. Series of coefficients are as long as the model's."""

    content: ClassVar[str] = "estimate"
    field: SolvedField
    whole: Interval
    unknowns: Integers
    counts: SolutionCounts
    formal_error_rms: float
    contributors: list[str]
    contributions: Numbered[Floats]
    constraint_share: Floats
    departures: dict[str, DepartureSizes]  # by dataset
    file_weights: dict[str, dict[str, FileWeight]]  # by dataset and first day
    sphere_shares: dict[str, dict[str, float]]
    warnings: list[str]


class SolvedInterval(StoredRecord):
    """A week or a month: its model, or why it has none. One without observations has neither."""

    content: ClassVar[str] = "interval"
    kind: str
    first_day: str
    interval: Interval | None = None
    left_out: IntervalRecord | None = None


class FileFit(StoredRecord):
    """The residuals of one file of normal equations in brief, with its days' records."""

    content: ClassVar[str] = "residuals"
    dataset: str
    method: str
    days: dict[str, DayRecord]
    fit: DatasetFit
