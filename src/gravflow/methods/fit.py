"""What every method reports of an arc after the solution."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from gravflow.arrays import Epochs, Floats
from gravflow.config.datasets import SATELLITE, qualified
from gravflow.estimation.parameters import Name
from gravflow.records import Record, Single


@dataclass(frozen=True)
class NoiseCurves:
    """An observable's estimated noise, by component."""

    frequency: Floats
    amplitude: Floats  # one-sided, SI per √Hz
    time: Epochs
    weight: Single  # of a wave in the signal's band, in any unit


@dataclass(frozen=True)
class Residuals:
    """One observable's post-fit residuals in an arc."""

    observable: str
    time: Epochs
    values: Floats  # SI, unfiltered; the epochs come first
    rejected: int
    filtered: Floats | None = None  # at unit variance, for the last epochs, where the method has such a filter
    start: str | None = None  # of the arc, if that is not its first epoch
    owner: str = SATELLITE  # the name of the satellite or link that was observed
    noise: NoiseCurves | None = None

    @property
    def label(self) -> str:
        """The observable with its owner, such as `partner_position`."""
        return qualified(self.owner, self.observable)


class CalibrationRow(NamedTuple):
    """A line of `<dataset>.calibration.csv`."""

    time: str
    owner: str
    quantity: str
    value: float
    error: float | None


# The values, with their errors, of a day's parameters that the solver has estimated.
Known: TypeAlias = Mapping[Name, tuple[float, float]]


@dataclass(frozen=True)
class Fit:
    """An arc's residuals and parameters under a solution."""

    residuals: list[Residuals]
    parameters: list[tuple[str, float, float]] = field(default_factory=list)  # name, value, formal error
    calibration: list[CalibrationRow] = field(default_factory=list)


class StoredArc(Record):
    """What every method keeps of an arc."""

    time: Epochs
