"""One satellite's day with its frames and forces, as `ancillary` stores it."""

from dataclasses import dataclass
from typing import ClassVar

from gravflow.arrays import Epochs, Vectors
from gravflow.config.datasets import AntennaOffset
from gravflow.dayfiles.instrument import Quality
from gravflow.earth.orientation import EarthOrientation
from gravflow.formats.store import StoredRecord
from gravflow.methods.ancillary import Ancillary
from gravflow.methods.tilt import Tilt
from gravflow.preprocess.fusion import Calibration
from gravflow.records import Record
from gravflow.series import Series


class Provenance(Record):
    """What a day was made from."""

    quality: dict[str, Quality] = {}  # by instrument
    notes: list[str] = []
    inputs: dict[str, str] = {}  # each file's SHA-256
    forces: list[str] = []
    surface_forces: list[str] = []
    antenna_offset: AntennaOffset = None
    tilt: Tilt | None = None  # of an orbit that came in a celestial frame


@dataclass(frozen=True)
class ShownForces:
    """Each gravitational force, at a few epochs for the report."""

    time: Epochs
    forces: dict[str, Vectors]


@dataclass(frozen=True)
class Drag:
    """What is needed of a satellite to turn a fitted scale into a drag coefficient."""

    drag_coefficient: float
    along_track: list[float]  # in the body frame


class AncillaryDay(Provenance, StoredRecord):
    """From `day` on, the fields are absent if the orbit has no usable stretch."""

    content: ClassVar[str] = "ancillary"
    rejected: Epochs  # of the orbit
    orientation: EarthOrientation
    observed: Series | None = None  # the orbit, where the forces have other epochs
    day: Ancillary | None = None
    calibration: Calibration | None = None
    satellite: Drag | None = None
    shown: ShownForces | None = None
