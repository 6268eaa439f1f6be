"""A transmitter's position between the nodes of an orbit product."""

import numpy as np

from gravflow.arrays import Floats, Mask, Vectors, seconds
from gravflow.constants import EARTH_RATE
from gravflow.interpolation import interpolate, neighbours
from gravflow.series import Series

SLACK = 0.2  # s that a product may be taken beyond its ends: the first epoch's signal left the transmitter before it
_POINTS = 10  # which give a millimetre from nodes 15 minutes apart


def turned(vectors: Vectors, elapsed: Floats) -> Vectors:
    """Return vectors that stand still in space, in the Earth's axes of so many seconds later."""
    cos = np.cos(EARTH_RATE * elapsed)
    sin = np.sin(EARTH_RATE * elapsed)
    x, y, z = vectors.T
    return np.column_stack([cos * x + sin * y, cos * y - sin * x, z])


class TransmitterOrbit:
    """A transmitter's orbit, interpolated in axes that do not turn, where it is smoother.

    Times are seconds since `midnight`.
    """

    def __init__(self, positions: Series, midnight: np.datetime64) -> None:
        positions = positions[np.isfinite(positions.values[:, :3].sum(axis=1))]
        self._nodes = seconds(positions.time, midnight)
        self._still = turned(positions.values[:, :3], -self._nodes)
        self._step = positions.step if len(positions) > 1 else 0.0

    def covers(self, t: Floats) -> Mask:
        """Return which times lie among evenly spaced nodes. A hole may hide a manoeuvre."""
        if len(self._nodes) < _POINTS:
            return np.zeros(len(t), bool)
        around = self._nodes[neighbours(self._nodes, t, _POINTS)[:, [0, -1]]]
        is_even = around[:, 1] - around[:, 0] < (_POINTS - 0.5) * self._step
        return is_even & (t >= self._nodes[0] - SLACK) & (t <= self._nodes[-1] + SLACK)

    def state(self, t: Floats) -> tuple[Vectors, Vectors]:
        """Return the position, and the velocity in space, both in the ITRF's axes of those times."""
        position = interpolate(self._nodes, self._still, t, _POINTS)
        velocity = interpolate(self._nodes, self._still, t, _POINTS, derivative=True)
        return turned(position, t), turned(velocity, t)
