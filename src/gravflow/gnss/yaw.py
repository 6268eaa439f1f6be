"""A transmitter's attitude: its antenna points at the Earth, and it yaws to keep its panels toward the Sun.

Near noon and midnight of its orbit that asks for faster turns than it can make. In the Earth's shadow the older GPS
blocks lose the Sun (Kouba 2009; Dilssner 2010). Some of BeiDou's hold the orbit's normal instead. The axes are the
IGS's for every block: z points at the Earth, and x to the sunlit side.
"""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Mask, Matrices, Vectors, dot, stretches, unit
from gravflow.forces.radiation import sunlit_share

STEP = 30.0  # s between the epochs at which the turns are followed
# Degrees a second at most, by the start of the block's name.
_FASTEST_TURN = {"BLOCK IIR": 0.2, "BLOCK III": 0.2, "BLOCK IIF": 0.11, "BLOCK I": 0.11}
_USUAL_TURN = 0.2  # assumed of Galileo and BeiDou, whose own laws smooth the turns to about that
_SPINNING_IN_SHADOW = ("BLOCK I", "BLOCK II", "BLOCK IIA")
_EVEN_IN_SHADOW = "BLOCK IIF"  # it turns at a constant rate, from its yaw at the entry to that at the exit
_ALWAYS_NORMAL = ("BEIDOU-2G", "BEIDOU-3G")  # geostationary
_NORMAL_AT_LOW_SUN = ("BEIDOU-2I", "BEIDOU-2M")
_LOW_SUN = np.radians(4.0)  # above the orbit's plane
_RECOVERY = 1800.0  # s after the shadow, in which a spinning block finds the Sun again by either way round
_DOUBTFUL = np.radians(5.0)  # off the nominal yaw; there the true turn may differ from the model's


@dataclass(frozen=True)
class Yaw:
    """The angle from the direction of flight to the x axis, about z, at even epochs. It has no jumps of 2π."""

    t: Floats
    angle: Floats
    is_uncertain: Mask

    def axes(self, t: Floats, position: Vectors, velocity: Vectors) -> Matrices:
        """Return as rows the x, y and z axes at other times."""
        angle = np.interp(t, self.t, self.angle)[:, None]
        along, side, down = _orbit_axes(position, velocity)
        x = np.cos(angle) * along + np.sin(angle) * side
        return np.stack([x, np.cross(down, x), down], axis=1)

    def uncertain_at(self, t: Floats) -> Mask:
        """Return at which times the true yaw may differ from the model's."""
        return np.interp(t, self.t, self.is_uncertain) > 0


def _orbit_axes(position: Vectors, velocity: Vectors) -> tuple[Vectors, Vectors, Vectors]:
    down = -unit(position)
    side = unit(np.cross(down, velocity))
    return np.cross(side, down), side, down


def _followed(wanted: Floats, fastest: float, spins: Mask) -> Floats:
    """Return the yaw of a satellite that turns toward the wanted one, by at most `fastest` in a step."""
    if not spins.any() and np.abs(np.diff(wanted)).max(initial=0) <= fastest:
        return wanted
    angles = [float(wanted[0])]
    for target, is_spinning in zip(wanted[1:].tolist(), spins[1:].tolist(), strict=True):
        apart = (target - angles[-1] + np.pi) % (2 * np.pi) - np.pi
        angles.append(angles[-1] + (fastest if is_spinning else max(-fastest, min(apart, fastest))))
    return np.array(angles)


def yaw_of(block: str, t: Floats, position: Vectors, velocity: Vectors, sun: Vectors) -> Yaw:
    """Return a transmitter's yaw from its states at epochs `STEP` apart, all in the ITRF's axes."""
    along, side, _ = _orbit_axes(position, velocity)
    to_sun = unit(sun - position)
    nominal = np.unwrap(np.arctan2(dot(to_sun, side), dot(to_sun, along)))
    if block.startswith(_ALWAYS_NORMAL):
        return Yaw(t, np.zeros(len(t)), np.zeros(len(t), bool))
    if block.startswith(_NORMAL_AT_LOW_SUN):  # some of them have given that up
        is_low = np.abs(dot(to_sun, side)) < np.sin(_LOW_SUN)
        return Yaw(t, np.unwrap(np.where(is_low, 0, nominal)), is_low)

    in_shadow = sunlit_share(position, sun) < 0.5
    wanted = nominal.copy()
    if block == _EVEN_IN_SHADOW:
        for shadow in stretches(in_shadow):
            wanted[shadow] = np.linspace(nominal[shadow][0], nominal[shadow][-1], len(nominal[shadow]))
    spins = in_shadow & (block in _SPINNING_IN_SHADOW)
    fastest = next((rate for start, rate in _FASTEST_TURN.items() if block.startswith(start)), _USUAL_TURN)
    angle = _followed(wanted, np.radians(fastest) * STEP, spins)
    recovers = np.convolve(spins, np.ones(round(_RECOVERY / STEP)))[: len(t)] > 0
    return Yaw(t, angle, recovers | (np.cos(angle - nominal) < np.cos(_DOUBTFUL)))
