"""What a technique provides, and what it is given. `registry.py` lists the techniques."""

from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from gravflow.config.base import Section
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.day_fit import FirstPass
from gravflow.estimation.equations import ArcEquations, NoiseStructure, ObservationGroup
from gravflow.harmonics.field import GravityField
from gravflow.methods.ancillary import ObservedDay
from gravflow.methods.fit import Fit, Known
from gravflow.records import Record

Arc = TypeVar("Arc", bound=Record)
Options = TypeVar("Options", bound=Section)
PAPER_GAP = 10  # epochs of accelerometer or attitude that Zhou et al. (2019) interpolate over


@dataclass(frozen=True)
class Grid:
    """An even grid to integrate on.

    That of a dataset with links starts at midnight, so that the satellites share it, and goes on through gaps.
    """

    step: float
    has_links: bool


@dataclass(frozen=True)
class AtGradients:
    """The epochs of the gradients. `tides` is whether to model the forces' gradients; None goes by the format."""

    tides: bool | None


@dataclass(frozen=True)
class Task:
    """What all of a dataset's days have in common. `config.Preprocess` describes the numbers."""

    prior: GravityField
    low_pass: float | None
    outlier_sigma: float
    noise_tolerance: float
    first_pass: FirstPass | None


@dataclass(frozen=True)
class Accumulated(Generic[Arc]):
    """What a method made of a day. The fields of `details` join the day's entry in the solution's JSON."""

    arcs: list[Arc] = field(default_factory=list)
    used: int = 0  # observations
    details: Record = field(default_factory=Record)
    notes: list[str] = field(default_factory=list)


class Method(Protocol[Arc]):
    """Any technique. `Arc` is what it stores of an arc, to give the residuals under a solution."""

    def read_arc(self, stored: dict[str, object]) -> Arc:
        """Return the arc of a day file, in any format version."""

    def post_fit(self, arc: Arc, correction: GravityField, known: Known) -> Fit:
        """Return the arc's residuals and parameters under the prior plus a correction, and the `known` parameters."""


class DailyMethod(Method[Arc], Protocol[Options, Arc]):
    """A technique that follows a low satellite day by day."""

    options: type[Options]  # the dataset's keys that `force_epochs` and `accumulate` read
    sensor_gap: int | None  # epochs of accelerometer or attitude to fill at most; None leaves it to `max_gap`

    def force_epochs(self, options: Options, max_degree: int, is_pair: bool) -> Grid | AtGradients | None:
        """Return where the forces are evaluated; None for the orbit's own epochs."""

    def working_doubles(self, unknowns: int) -> float:
        """Return the memory that it needs beside the normal matrix."""

    def accumulate(self, observed: ObservedDay, options: Options, task: Task, normals: FileNormals) -> Accumulated[Arc]:
        """Add the day's whitened equations to `normals`, with each arc's own parameters eliminated."""

    def equations(
        self, arcs: list[Arc], groups: list[list[ObservationGroup]], field: GravityField
    ) -> tuple[list[ArcEquations], NoiseStructure]:
        """Return a deferred day's equations and noise as `accumulate` had them, for the coefficients of `field`."""
