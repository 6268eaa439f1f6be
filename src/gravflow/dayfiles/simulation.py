"""What the rules of a simulation store."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gravflow.arrays import Epochs, Floats, Vectors, duration, seconds
from gravflow.constants import DAY
from gravflow.formats.store import StoredRecord
from gravflow.harmonics.field import GravityField, max_degree_of, resized
from gravflow.interpolation import interpolate, interpolate_linearly
from gravflow.records import Numbered, Record

_POINTS = 10  # of the polynomial through a smooth series
_POINTS_OF_A_FORCE = 4  # which has corners at the shadow's edge


def day_grid(day: str, step: float) -> Epochs:
    """Return a day's epochs from midnight on."""
    return np.datetime64(day, "ns") + duration(np.arange(0, DAY, step))


@dataclass(frozen=True)
class Change:
    """Coefficients at some epochs, with straight lines between."""

    epochs: Epochs
    coefficients: Floats

    def at(self, epochs: Epochs) -> Floats:
        """Return the coefficients at other epochs. Beyond its ends, the change is held."""
        return interpolate_linearly(seconds(self.epochs), self.coefficients, seconds(epochs, self.epochs[0]))

    def mean_over(self, days: list[str]) -> Floats:
        """Return the mean over some days. It is exact for nodes at whole hours."""
        hours = np.array(days, "datetime64[ns]")[:, None] + duration(np.arange(1800.0, DAY, 3600))
        weights = Change(self.epochs, np.eye(len(self.epochs))).at(hours.ravel())
        return weights.mean(axis=0) @ self.coefficients


class TruthFile(StoredRecord):
    """The true field."""

    content: ClassVar[str] = "truth"
    static: GravityField
    slow: Change | None = None  # the signal that is sought
    atmosphere: Change | None = None  # which the de-aliasing files remove

    def mean_over(self, days: list[str]) -> GravityField:
        """Return what a perfect solution of these days would give."""
        if self.slow is None:
            return self.static
        field = self.static.to_degree(max(self.static.max_degree, max_degree_of(self.slow.coefficients)))
        field.coefficients[:] += resized(self.slow.mean_over(days), field.max_degree)
        return field


@dataclass(frozen=True)
class Flight:
    """A satellite's true orbit, attitude and surface force."""

    time: Epochs
    position_itrf: Vectors
    velocity_itrf: Vectors
    gcrf_to_body: Floats  # quaternions
    surface_force_body: Vectors

    def on_day(self, name: str, day: str, step: float) -> tuple[Epochs, Floats]:
        """Return a day's epochs, and one of the fields at them."""
        time = day_grid(day, step)
        points = _POINTS_OF_A_FORCE if name == "surface_force_body" else _POINTS
        return time, interpolate(seconds(self.time, time[0]), getattr(self, name), seconds(time), points)


class FlightFile(StoredRecord):
    """One satellite's flight through the whole period."""

    content: ClassVar[str] = "flight"
    flight: Flight


class QuickNormalsFile(StoredRecord):
    """A dataset's normal matrix under its stated noise, from degree 2 on."""

    content: ClassVar[str] = "quick_normals"
    triangle: Floats | None = None
    max_degree: int


class Design(Record):
    """What one solution of a simulated mission achieves. Coefficients are those of the Stokes kind."""

    name: str
    max_degree: int
    satellites: list[str]
    error: Floats | None = None  # the solution minus the truth
    formal: Floats | None = None
    quick_look: Floats | None = None  # formal errors from the stated spectra
    by_source: dict[str, Floats] = {}  # the error with that source alone
    region_errors: dict[str, float] = {}  # in Gt
    region_sigmas: dict[str, float] = {}  # in Gt, from the quick look

    @property
    def all_errors(self) -> dict[str, Floats]:
        """Those that it has, by the names that the tables give them."""
        named = {"true": self.error, "formal": self.formal, "quick look": self.quick_look}
        found = {name: errors for name, errors in named.items() if errors is not None}
        return found | {f"{source} alone": errors for source, errors in self.by_source.items()}


class GroundTrack(Record):
    """Where a satellite has been, in degrees."""

    satellite: str
    longitude: Floats
    latitude: Floats
    widest_gap_deg: float  # between its crossings of the equator
    mean_altitude_km: float


class DesignsFile(StoredRecord):
    """What the report shows of a design study."""

    content: ClassVar[str] = "designs"
    designs: Numbered[Design] = []
    tracks: Numbered[GroundTrack] = []
    signal: Floats  # the truth minus the prior
    smoothing_km: float
    region_signals: dict[str, float] = {}  # in Gt
