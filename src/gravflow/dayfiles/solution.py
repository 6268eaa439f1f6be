"""A solution's record, which is also its JSON; and the file from which the report is made."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import JsonValue

from gravflow.arrays import Floats, Integers
from gravflow.config.solutions import Regularization
from gravflow.dayfiles.normals import DayRecord
from gravflow.estimation.departures import DepartureSizes
from gravflow.estimation.parameters import Name
from gravflow.formats.models import ModelSource
from gravflow.formats.store import StoredRecord
from gravflow.harmonics.field import GravityField, max_degree_of
from gravflow.harmonics.variation import TimeBasis, Variation, functions_of
from gravflow.methods.fit import CalibrationRow
from gravflow.records import Numbered, Record


class AppliedRegularization(Regularization):
    """A constraint with the weight that it had."""

    weight_is: str | None = None  # estimated, or given


@dataclass(frozen=True)
class SolutionCounts:
    """The sizes of an adjustment."""

    unknowns: int
    observations: int
    independent_observations: int
    redundancy: float
    weight_iterations: int


@dataclass(frozen=True)
class Comparison:
    """A solution minus a reference: the RMS over all coefficients, and by degree."""

    rms: float
    degree_rms: dict[str, float]


def distinct(references: dict[str, Comparison]) -> dict[str, Comparison]:
    """Return the comparisons without a reference that is the prior, which comes last."""
    *others, (name, prior) = references.items()
    return {other: compared for other, compared in others if compared != prior} | {name: prior}


class DatasetRecord(Record):
    """What a solution took from one dataset, day by day."""

    method: str
    days_used: list[str]
    days_left_out: dict[str, str]  # with the reason
    skipped_files: dict[str, str]  # with the cause
    observations: int
    surface_forces: list[str]
    variance_factors: dict[str, float | None]
    variance_factors_by_group: dict[str, dict[str, float | None]] = {}  # by day; None where the noise is assumed
    day_to_day: dict[str, float] = {}  # by group of parameters, the RMS of the days' departures that was estimated
    days: dict[str, DayRecord]


@dataclass(frozen=True)
class ZonalValue:
    """A zonal coefficient of one interval, beside its reference."""

    interval: str  # week, month or all
    start: str
    end: str
    value: float
    error: float
    reference: float | None


@dataclass(frozen=True)
class ZonalRecord:
    """The series of one zonal coefficient."""

    reference: str | None
    series: list[ZonalValue]  # the whole period first


class IntervalRecord(Record):
    """One week or month of a solution."""

    days_used: list[str]
    regularization: AppliedRegularization | None = None
    left_out: str | None = None
    model_name: str | None = None  # if the config has a template for it
    variance_factor: float = 1.0  # which fixed weights leave
    references: dict[str, Comparison] = {}  # a series with its own part


@dataclass(frozen=True)
class ParameterRecord:
    """A parameter beside the field, with its full value and its formal error."""

    owner: str
    quantity: str
    term: str
    span: str
    lifetime: str
    value: float
    error: float

    @property
    def name(self) -> Name:
        """Its name in four parts."""
        return Name(self.owner, self.quantity, self.term, self.span)


@dataclass(frozen=True)
class TemporalRecord:
    """The terms of a field that changes with time."""

    max_degree: int
    terms: list[str]
    start: str  # the first day of the model's validity, from whose midnight time is counted
    end: str  # the last day
    means: dict[str, float]  # of each function of time, over the days used
    # The mean field over those days up to `max_degree`, by n² + n + m. The model's file has other constants.
    mean_coefficients: list[float]
    mean_errors: list[float]

    @property
    def basis(self) -> TimeBasis:
        """The functions of time that the terms go with."""
        return TimeBasis(functions_of(self.terms), datetime.fromisoformat(self.start), np.array([*self.means.values()]))

    def variation(
        self, coefficients: Floats | None, errors: Floats | None, constant_errors: Floats | None
    ) -> Variation:
        """Return the terms with these series of coefficients."""
        stop = datetime.fromisoformat(self.end) + timedelta(days=1)
        return Variation(self.basis, stop, np.asarray(coefficients), np.asarray(errors), np.asarray(constant_errors))


@dataclass(frozen=True)
class TimeDependence:
    """What a solution has for each day, beside its static field."""

    variation: Variation | None
    on_daily_prior: list[str]  # the datasets whose coefficients, where not estimated, are each day's own
    parameters: dict[Name, tuple[float, float]]  # the full values with their errors
    departures: dict[str, DepartureSizes]  # by dataset


class MadeWith(Record):
    """The settings and the background models behind a solution."""

    settings: dict[str, JsonValue]  # the config's top level with all defaults, its `datasets`, and the `solution`
    other_than_default: list[str]
    background_models: dict[str, dict[str, str]]  # by dataset and role


class SolutionRecord(Record):
    """docs/outputs.md describes the fields."""

    name: str
    simulated: bool
    start: str
    end: str
    max_degree: int
    gm: float
    radius: float
    tide_system: str
    prior: ModelSource
    forces: list[str]
    counts: SolutionCounts
    regularization: AppliedRegularization
    share_from_data: float
    formal_error_rms: float
    days_used: list[str]
    references: dict[str, Comparison]  # the prior last
    warnings: list[str]
    datasets: dict[str, DatasetRecord]
    inputs: dict[str, str]
    versions: dict[str, str]
    weights: str | dict[str, float]
    coefficients: list[str]
    c20_replaced_from: str | None
    c20: ZonalRecord
    aod1b_restored: bool = False
    c30_replaced_from: str | None = None
    c30: ZonalRecord | None = None  # if it is estimated or replaced
    sphere_shares: dict[str, dict[str, float]] = {}  # by sphere and coefficient
    intervals: dict[str, IntervalRecord] = {}
    parameters: list[ParameterRecord] = []
    temporal: TemporalRecord | None = None
    on_daily_prior: list[str] = []  # the datasets that took a time-variable prior at each of their days
    made_with: MadeWith | None = None

    def of_interval(self, first_day: str) -> Self:
        """Return the record with an interval's days and regularization, to describe that interval's model."""
        interval = self.intervals[first_day]
        changes = {"days_used": interval.days_used, "regularization": interval.regularization, "temporal": None}
        return self.model_copy(update=changes)


class ArcRow(NamedTuple):
    """A line of `<dataset>.arcs.csv`."""

    start: str
    observable: str
    used: int
    rejected: int
    residual_rms: float


@dataclass(frozen=True)
class DatasetFit:
    """What the report and the tables need of a dataset's residuals."""

    arcs: list[ArcRow]
    days: list[str]
    timeline: Integers  # (day, slot): see `solution.residuals`
    coverage: Floats  # minutes in each cell of a map
    calibration: list[CalibrationRow] = field(default_factory=list)
    # By first day, to the daily fields' degree: the departure from the solution, and below it the errors.
    daily_fields: dict[str, Floats] = field(default_factory=dict)


class SolutionFile(StoredRecord):
    """Series of coefficients are as long as the model's."""

    content: ClassVar[str] = "solution"
    record: SolutionRecord
    coefficients: Floats
    errors: Floats
    unknowns: Integers
    weights: Floats  # of each group of observations in each file of normal equations
    constraint_weights: dict[str, float] = {}  # by the constraint's name
    fits: Numbered[DatasetFit] = []  # in the order of `record.datasets`
    contributors: list[str]
    contributions: Numbered[Floats]
    constraint_share: Floats
    references: Numbered[Floats]  # in the order of `record.references`
    interval_models: dict[str, Floats] = {}  # by first day: the coefficients, and below them their errors
    interval_weights: dict[str, Floats] = {}  # as `weights`; zero for another interval's files
    interval_constraint_weights: dict[str, dict[str, float]] = {}
    departures: dict[str, DepartureSizes] = {}  # by dataset
    # With `temporal`, the fields of `Variation`:
    term_coefficients: Floats | None = None
    term_errors: Floats | None = None
    constant_errors: Floats | None = None

    @property
    def model(self) -> GravityField:
        """The static field; with `temporal`, the mean over the days used."""
        record = self.record
        return GravityField(record.name, self.coefficients, record.gm, record.radius, record.tide_system, self.errors)

    @property
    def variation(self) -> Variation | None:
        """The field's terms in time, if it has any."""
        temporal = self.record.temporal
        return temporal.variation(self.term_coefficients, self.term_errors, self.constant_errors) if temporal else None

    @property
    def time_dependence(self) -> TimeDependence:
        """What the solution has for each day, beside its static field."""
        parameters = {entry.name: (entry.value, entry.error) for entry in self.record.parameters}
        return TimeDependence(self.variation, self.record.on_daily_prior, parameters, self.departures)

    @property
    def interval_degree(self) -> int:
        """The highest degree of the intervals' models."""
        return next(map(max_degree_of, self.interval_models.values()), self.record.max_degree)


def all_warnings(general: list[str], records: list[SolutionRecord]) -> list[str]:
    """Return each warning once. One that only a single solution of several has is given its name."""
    warnings = list(general)
    for record in records:
        shared = {*general, *(warning for other in records if other is not record for warning in other.warnings)}
        for warning in record.warnings:
            warnings.append(warning if len(records) == 1 or warning in shared else f"Solution {record.name}: {warning}")
    return list(dict.fromkeys(warnings))
