"""How a day's kinematic orbit has come about, and what the day tells of the antenna's phase-centre map."""

from typing import ClassVar

from gravflow.arrays import Epochs, Floats, Integers, Mask
from gravflow.formats.store import StoredRecord
from gravflow.records import Record
from gravflow.series import Series


class SystemFit(Record):
    """Of one constellation. The last axis of `residual_rms` is the phase and the code."""

    tracked: Integers  # transmitters whose phase is used, by epoch
    elevations_deg: Floats
    residual_rms: Floats  # m, by elevation; NaN where there are none


class PositionsDay(StoredRecord):
    """The positions themselves are in the SP3 file."""

    content: ClassVar[str] = "positions"
    name: str  # of the dataset, with that of the satellite if it has several
    day: str
    time: Epochs  # of the observations that were read
    is_solved: Mask
    formal_errors: Series  # m, radial, along track and cross track
    differences: Series | None = None  # from the reference orbit, likewise
    systems: dict[str, SystemFit]
    sky_sums: Floats  # of the phase's residuals, by azimuth and by the angle from the boresight
    sky_counts: Floats
    slips: Epochs
    is_flagged: Mask  # by slip, whether the receiver has told of it
    rejected: int  # phases
    notes: list[str]


class MapEquations(StoredRecord):
    """One day's normal equations of the map."""

    content: ClassVar[str] = "phase_centres"
    day: str
    bands: list[str]
    matrix: Floats
    right_side: Floats
