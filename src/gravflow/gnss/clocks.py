"""A transmitter's clock between the nodes of a clock product, and the error of that interpolation."""

import numpy as np

from gravflow.arrays import Floats, Mask, robust_sigma, seconds
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.gnss.orbits import SLACK
from gravflow.series import Series

_LONGEST_HOLE = 2.5  # steps between two nodes, up to which one may be missing


class TransmitterClock:
    """The clock's offset in metres. Times are seconds since `midnight`.

    An atomic clock's frequency has white noise, so its offset is a random walk. A straight line between the nodes is
    then the best guess, and its error has the variance q·a·b / (a + b) at the distances a and b from them. The rate q
    is found from how far each node lies off the line between its neighbours.
    """

    def __init__(self, offsets: Series, midnight: np.datetime64) -> None:
        offsets = offsets[np.isfinite(offsets.values[:, 0])]
        self._nodes = seconds(offsets.time, midnight)
        self._offsets = SPEED_OF_LIGHT * offsets.values[:, 0]
        self._step = 0.0
        self._rate = 0.0
        if len(offsets) > 2:
            self._step = offsets.step
            is_even = np.abs(self._nodes[2:] - self._nodes[:-2] - 2 * self._step) < self._step / 2
            off_the_line = np.diff(self._offsets, 2)[is_even] / 2
            self._rate = 2 * float(robust_sigma(off_the_line)) ** 2 / self._step if is_even.any() else 0.0

    def _interval(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the node before each time, and the distances from it and from the next."""
        before = (np.searchsorted(self._nodes, t, side="right") - 1).clip(0, len(self._nodes) - 2)
        return before, t - self._nodes[before], self._nodes[before + 1] - t

    def covers(self, t: Floats) -> Mask:
        """Return which times lie between two nodes that are near enough to each other."""
        if not self._step:
            return np.zeros(len(t), bool)
        _, since, until = self._interval(t)
        nearest = np.minimum(since, until)
        return (nearest >= -SLACK) & ((since + until < _LONGEST_HOLE * self._step) | (nearest <= SLACK))

    def offset(self, t: Floats) -> Floats:
        """Return the offset in metres, on the straight line between the nodes."""
        before, since, until = self._interval(t)
        return (until * self._offsets[before] + since * self._offsets[before + 1]) / (since + until)

    def variance(self, t: Floats) -> Floats:
        """Return the variance of `offset` in m², which is zero at the nodes."""
        _, since, until = self._interval(t)
        return self._rate * np.abs(since * until) / (since + until)
