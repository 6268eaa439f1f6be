"""Normal equations with the record of their days, and what is made from them before the solution."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import ConfigDict, Discriminator, SerializeAsAny, Tag, ValidationInfo, field_validator

from gravflow.arrays import Epochs, Floats, Integers, Mask
from gravflow.config.datasets import PARTNER, SATELLITE
from gravflow.dayfiles.ancillary import Provenance
from gravflow.dayfiles.instrument import Quality
from gravflow.estimation.accumulation import Weighing
from gravflow.estimation.departures import DepartureSizes
from gravflow.estimation.normals import PackedNormals
from gravflow.formats.store import StoredRecord
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.methods.fit import StoredArc
from gravflow.methods.registry import METHODS
from gravflow.preprocess.cleaning import Counts
from gravflow.records import Numbered, Record, Single


@dataclass(frozen=True)
class Estimate:
    """A value with its formal error."""

    value: float
    error: float


class SatelliteRecord(Provenance):
    """And how its surface force was found."""

    calibrated_by: str | None = None
    transplanted_from: str | None = None  # the satellite whose accelerometer stands in
    measured_share: float | None = None  # of the epochs, by the accelerometer
    sensor_bias: list[float] | None = None
    model_scales: dict[str, float] | None = None
    drag_coefficient: float | None = None


def _kind_of_satellite(entry: object) -> str:
    return "sphere" if isinstance(entry, dict) and "quality" not in entry else "spacecraft"


# A week of laser ranges lists its spheres under the same key, with fields that are its method's own.
SatelliteEntry = Annotated[
    Annotated[SatelliteRecord, Tag("spacecraft")] | Annotated[dict[str, Any], Tag("sphere")],
    Discriminator(_kind_of_satellite),
]


class LinkRecord(Record):
    """A link's entry in a day's record."""

    between: tuple[str, str]
    quality: Quality  # of its range rates


class DayRecord(SatelliteRecord):
    """A day's entry in the solution's JSON. The further fields are its method's `Accumulated.details`.

    Its own fields of a satellite are those of the day's first one.
    """

    model_config = ConfigDict(extra="allow")
    used: int = 0  # observations
    left_out: str | None = None  # the reason
    covers: list[str] | None = None  # the days, where the entry stands for several
    partner: SatelliteRecord | None = None  # of a pair in the config's short form
    # Of the long form, those that have this day:
    satellites: Mapping[str, SatelliteEntry] = {}
    links: dict[str, LinkRecord] = {}
    # From the fit:
    screened: Counts | None = None  # with what the fit has found
    step: float | None = None
    is_unweighted: bool | None = None  # whether its variance factor is that of plain least squares, of any size
    position_noise: float | None = None  # m, white, as the fit has found it or as the velocities' noise amounts to
    # From the solution:
    unknowns_determined: float | None = None  # the day's part of the trace of the resolution matrix
    variance_factor: float | None = None
    arc_parameters: dict[str, Estimate] = {}

    @property
    def by_satellite(self) -> dict[str, SatelliteRecord]:
        """Each satellite's record by its name, in either form."""
        listed = {name: entry for name, entry in self.satellites.items() if isinstance(entry, SatelliteRecord)}
        if listed:
            return listed
        return {SATELLITE: self, PARTNER: self.partner} if self.partner else {SATELLITE: self}

    @property
    def noise_levels(self) -> dict[str, float]:
        """The square root of each variance component, where the method estimates them."""
        return dict((self.model_extra or {}).get("noise_model", {}).get("components", {}))

    def add(self, details: Record) -> None:
        """Take over the fields of a method's own record."""
        for name, value in details.as_tree().items():
            setattr(self, name, value)


def used_among(days: Mapping[str, DayRecord]) -> list[str]:
    """Return the days that these entries have used."""
    return [day for first, known in days.items() if not known.left_out for day in known.covers or [first]]


class DayFit(Record):
    """What the residuals need. The arrays are on the epochs of the forces, which laser ranges do not have."""

    arcs: Numbered[SerializeAsAny[StoredArc]]
    time: Epochs | None = None
    flags: Integers | None = None
    sensor_on: Mask | None = None
    track: Single | None = None  # a position a minute
    weighing: Weighing | None = None  # if the day's accumulation is left to its month's stack


@dataclass(frozen=True)
class FlownField:
    """The prior as laser satellites were integrated in it."""

    coefficients: Floats
    zero_degree_one: bool


class StackedFile(Record):
    """One of the files in a stack."""

    days: list[str]
    factors: dict[str, float]  # by group of observations, the variance factor that the stack has weighted it with
    redundancies: dict[str, float]  # by group, in its month's own solution
    share: float  # in what the stack's equations determine


class StackRecord(Record):
    """What went into a stack."""

    files: list[StackedFile]
    departures: DepartureSizes | None = None
    daily_precision: Floats | None = None  # of the files' daily fields, summed


class NormalsFile(StoredRecord):
    """A day, several days, a month's stack of those, a week of laser ranges, or another centre's file."""

    content: ClassVar[str] = "normals"
    dataset: str | None = None  # up to format version 3, only the file's folder tells it
    method: str
    max_degree: int
    days: dict[str, DayRecord]
    fits: dict[str, DayFit] = {}
    normals: PackedNormals
    field: FlownField | None = None
    prior_errors: Floats | None = None  # of its coefficients: one that a solution leaves out is noise of this size
    is_deferred: bool = False  # whether its days have a `weighing` in place of a matrix
    stack: StackRecord | None = None

    @property
    def has_departures(self) -> bool:
        """Whether its days depart from what they share, as those with ranging do."""
        return any(group.daily for group in self.normals.parameters)

    def dataset_at(self, path: Path) -> str:
        """Return the dataset's name, for the file that was read from `path`."""
        return self.dataset or path.parents[1].name

    @field_validator("fits", mode="before")
    @classmethod
    def _with_the_method_s_arcs(cls, fits: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        for fit in fits.values():
            if isinstance(fit, dict):  # as a file has it
                fit["arcs"] = {key: METHODS[info.data["method"]].read_arc(arc) for key, arc in fit["arcs"].items()}
        return fits


class Feedback(StoredRecord):
    """A dataset's first solution, for the second pass."""

    content: ClassVar[str] = "feedback"
    correction: Floats
    days: int = 1
    approximate: Floats | None = None  # what it corrects; up to format version 2, that is every day's prior

    def correction_to(self, prior: GravityField) -> GravityField:
        """Return the first solution minus a day's prior, which differs from `approximate` if it varies in time."""
        shift = 0 if self.approximate is None else self.approximate - prior.coefficients
        correction = self.correction + shift
        correction[:FIRST_ESTIMATED] = 0  # each day keeps its prior's degrees 0 and 1
        return replace(prior, coefficients=correction)


class Trial(NamedTuple):
    """One model's fit to a week of laser ranges."""

    start: str
    model: str
    cross_track_opr: bool
    used: int
    residual_rms: float


class ValidationWeek(StoredRecord):
    """How each validated model fits one week of laser ranges."""

    content: ClassVar[str] = "validation"
    rows: list[Trial]
