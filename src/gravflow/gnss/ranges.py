"""The code and phase that a receiver would see: all models of this package, added up."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Vectors, dot, norm, rotate, unit
from gravflow.formats.antex import Antenna
from gravflow.gnss.antennas import Pattern
from gravflow.gnss.light_time import at_emission
from gravflow.gnss.receiver import Received
from gravflow.gnss.relativity import shapiro_delay
from gravflow.gnss.signals import Tracking
from gravflow.gnss.transmitters import Sent
from gravflow.gnss.wind_up import wind_up


@dataclass(frozen=True)
class Computed:
    """By record. The ranges are without the receiver's clock, the code biases and the ambiguities."""

    code: Floats
    phase: Floats
    sight: Vectors  # toward the transmitter, in the ITRF
    sight_antenna: Vectors  # the same in the receiver antenna's axes

    @property
    def elevation_deg(self) -> Floats:
        """The transmitter's elevation above the antenna's horizon."""
        return np.degrees(np.arcsin(self.sight_antenna[:, 2].clip(-1, 1)))


def plain_range(sent: Sent, t: Floats, receiver: Vectors) -> tuple[Floats, Vectors]:
    """Return the distance from each centre of mass minus the transmitter's clock, and the line of sight."""
    lead = t - sent.t
    emitter, travel = at_emission(sent.position, sent.velocity, lead, receiver)
    clock = sent.clock + sent.clock_rate * (lead - travel)
    return norm(emitter - receiver) - clock, unit(emitter - receiver)


def computed(
    tracking: Tracking, sent: Sent, antennas: list[Antenna], received: Received, receiver_pattern: Antenna | None
) -> Computed:
    """Return the ranges of all records. `antennas` are the transmitters'."""
    epoch = tracking.ranges.epoch
    position = received.position[epoch]
    code, sight = plain_range(sent, received.t[epoch], position)
    code += shapiro_delay(sent.position, position)
    phase = np.zeros(len(code))
    sight_antenna = np.zeros(sight.shape)
    for records, pair, antenna in zip(tracking.by_transmitter(), tracking.signals, antennas, strict=True):
        if not len(records):
            continue
        axes = received.axes[epoch[records]]
        sight_antenna[records] = rotate(axes, sight[records])
        ends = [(antenna, rotate(sent.axes[records], -sight[records])), (receiver_pattern, sight_antenna[records])]
        for end, direction in ends:
            if end:
                pattern = Pattern.of(end, pair)
                code[records] -= dot(direction, pattern.offset)
                phase[records] += pattern.phase_variation(direction)
        phase[records] += pair.narrow_lane * wind_up(-sight[records], sent.axes[records], axes)
    return Computed(code, code + phase, sight, sight_antenna)
