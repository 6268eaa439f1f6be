"""All that the products say of the transmitters at a day's records. None of it depends on where the receiver is."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from gravflow.arrays import Floats, Integers, Mask, Matrices, Vectors, duration
from gravflow.constants import DAY
from gravflow.earth.ephemeris import geocentric_position
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.formats.antex import Antenna
from gravflow.gnss import yaw
from gravflow.gnss.clocks import TransmitterClock
from gravflow.gnss.orbits import TransmitterOrbit
from gravflow.gnss.relativity import eccentric_clock

_BEFORE = 7200.0  # s of the day before over which the yaw is followed, where the orbits have them


@dataclass(frozen=True)
class Transmitter:
    """One satellite of a constellation, on one day."""

    orbit: TransmitterOrbit
    clock: TransmitterClock
    antenna: Antenna

    def covers(self, t: Floats) -> Mask:
        """Return which times both the orbit and the clock cover."""
        return self.orbit.covers(t) & self.clock.covers(t)


@dataclass(frozen=True)
class Sent:
    """The transmitters' states at the times `t`, within 0.07 s of the emissions. All are in the ITRF's axes."""

    t: Floats
    position: Vectors
    velocity: Vectors  # in space
    axes: Matrices
    clock: Floats  # m, with its relativistic part
    clock_rate: Floats  # m/s
    clock_variance: Floats  # m², of its interpolation
    has_uncertain_yaw: Mask

    def __getitem__(self, records: Mask | Integers) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[records] for field in fields(self)})


def _states(transmitter: Transmitter, t: Floats, grid: Floats, sun: Vectors) -> Sent:
    is_covered = transmitter.orbit.covers(grid)
    grid = grid[is_covered] if is_covered.any() else t[:1]
    sun = sun[is_covered] if is_covered.any() else sun[:1]
    turns = yaw.yaw_of(transmitter.antenna.type, grid, *transmitter.orbit.state(grid), sun)
    position, velocity = transmitter.orbit.state(t)
    offset = transmitter.clock.offset(t)
    return Sent(
        t=t,
        position=position,
        velocity=velocity,
        axes=turns.axes(t, position, velocity),
        clock=offset + eccentric_clock(position, velocity),
        clock_rate=transmitter.clock.offset(t + 0.5) - transmitter.clock.offset(t - 0.5),
        clock_variance=transmitter.clock.variance(t),
        has_uncertain_yaw=turns.uncertain_at(t),
    )


def sent(
    transmitters: list[Transmitter],
    records: list[Integers],
    t: Floats,
    midnight: np.datetime64,
    earth: EarthOrientation,
) -> Sent:
    """Return the states at the times `t` of all records. `records` tells which belong to each transmitter."""
    grid = np.arange(-_BEFORE, DAY + yaw.STEP, yaw.STEP)
    epochs = midnight + duration(grid)
    sun = EarthRotation.at(epochs, earth).to_itrf(geocentric_position("sun", epochs))
    parts = [
        _states(transmitter, t[rows], grid, sun)
        for transmitter, rows in zip(transmitters, records, strict=True)
        if len(rows)
    ]
    whole = Sent(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Sent)))
    return whole[np.argsort(np.concatenate(records))]
