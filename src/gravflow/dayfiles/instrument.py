"""One instrument's day, as `clean` and `downsample` store it."""

from typing import ClassVar

from gravflow.arrays import Epochs
from gravflow.formats.store import StoredRecord
from gravflow.preprocess.cleaning import Counts
from gravflow.records import Record
from gravflow.series import Series


class Quality(Record):
    """The counts, the noise and the sampling of an instrument's day."""

    counts: Counts
    noise: list[float]  # per column, from one epoch to the next
    step: float | None
    celestial: bool | None = None  # whether an orbit came in a celestial frame
    # After downsampling:
    kept: int | None = None
    filled: int | None = None
    kept_step: float | None = None


class CleanDay(StoredRecord):
    """Every epoch as it was read, with its flags."""

    content: ClassVar[str] = "clean"
    kind: str
    day: str
    series: Series
    quality: Quality
    notes: list[str]
    inputs: dict[str, str]  # each file's SHA-256
    formats: list[str]


class DownsampledDay(CleanDay):
    """The good epochs, downsampled, with the short gaps filled."""

    content: ClassVar[str] = "downsampled"
    rejected: Epochs
