"""An instrument's time series, with a flag per epoch."""

from dataclasses import dataclass, field, replace
from enum import IntFlag
from typing import Self

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask, seconds

_SAMPLED_EPOCHS = 200_000  # enough to tell the usual spacing, and quick for a day at a high rate


class Flag(IntFlag):
    """What was done to an epoch, and why. The values are stored in day files."""

    REJECTED = 1  # done: the value is not used
    FILLED = 2  # done: the value is made up, and is never an observation
    NEW_ARC = 4  # done: nothing is carried across from the epoch before
    GAP = 8
    OUTLIER = 16
    DUPLICATE = 32
    INVALID = 64  # marked missing or bad by the producer, or not physical
    EXCLUDED = 128  # by the config
    JUMP = 256
    MANOEUVRE = 512
    FRAGMENT = 1024  # in a stretch too short to check or to use
    BRIDGED = 2048  # filled from the approximate orbit


@dataclass(frozen=True)
class Series:
    """Values in SI units at epochs of GPS time.

    orbit: position, and velocity if known, in the ITRF. accelerometer: body frame. attitude: the quaternion from
    the GCRF to the body frame. ranging: range rate. gradients: xx, yy, zz, xy, xz, yz in the body frame.
    """

    time: Epochs
    values: Floats
    flags: Integers
    extras: dict[str, Floats] = field(default_factory=dict)  # per epoch: `samples` averaged, `covariance`

    @classmethod
    def of(cls, time: Epochs, values: Floats, **extras: Floats) -> Self:
        """Return a series in which no epoch is flagged."""
        return cls(time, values, np.zeros(len(time), np.uint16), extras)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: slice | Mask | Integers) -> Self:
        extras = {name: value[index] for name, value in self.extras.items()}
        return replace(self, time=self.time[index], values=self.values[index], flags=self.flags[index], extras=extras)

    def has(self, flag: Flag) -> Mask:
        """Return which epochs have any of these flags."""
        return (self.flags & int(flag)) != 0

    def mark(self, where: slice | Mask | Integers, flag: Flag) -> None:
        """Add a flag to some epochs, in place."""
        self.flags[where] |= int(flag)

    @property
    def measured(self) -> Mask:
        """Which epochs are neither rejected nor filled."""
        return ~self.has(Flag.REJECTED | Flag.FILLED)

    @property
    def step(self) -> float:
        """The usual spacing of the epochs, in seconds."""
        return sampling(self.time)


def sampling(time: Epochs) -> float:
    """Return the usual spacing in seconds of ordered epochs, or NaN if there is none."""
    steps = np.diff(seconds(time[:_SAMPLED_EPOCHS]))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else float("nan")


def concatenate(parts: list[Series]) -> Series:
    """Return one series from several. Columns and extras that only some have are NaN in the others."""
    if len(parts) == 1:
        return parts[0]
    width = max(part.values.shape[1] for part in parts)
    values = np.full((sum(map(len, parts)), width), np.nan)
    shapes = {name: value.shape[1:] for part in parts for name, value in part.extras.items()}
    extras = {name: np.full((len(values), *shape), np.nan) for name, shape in shapes.items()}
    start = 0
    for part in parts:
        rows = slice(start, start + len(part))
        values[rows, : part.values.shape[1]] = part.values
        for name, value in part.extras.items():
            extras[name][rows] = value
        start = rows.stop
    time = np.concatenate([part.time for part in parts])
    flags = np.concatenate([part.flags for part in parts])
    return Series(time, values, flags, extras)
