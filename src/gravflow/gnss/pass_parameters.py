"""The unknowns that outlive an epoch, and what is assumed of them.

Each pass has an ambiguity and a code bias. Its phase also has a slow error, from the transmitter's orbit and clock, the
antennas and reflections. That is a Gauss-Markov process, a straight line between nodes, which grows toward the horizon.
Without it the covariances would be those of white noise, and far too small. With several systems, each but the first
has a delay in the receiver.
"""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Integers, Mask

SPACING = 150.0  # s between the nodes
# An antenna's errors change over some 20° of its sky, which a transmitter crosses in five minutes. What stays the same
# for a whole pass, as an orbit's error nearly does, goes into the ambiguity.
_CORRELATION_TIME = 300.0  # s
_LOW_SINE = 0.14  # of the elevation (8°) below which the slow error hardly grows any more
_UNCERTAIN_YAW = 0.02  # m from node to node; a full turn changes the range by 0.1 to 0.3 m, and takes twenty nodes
_AMBIGUITY = 100.0  # m about the mean of phase minus code, which only keeps a pass without weight solvable
_DELAY = 100.0  # m, likewise
_DELAY_STEP = 0.05  # m from node to node, as the receiver's temperature changes


@dataclass(frozen=True)
class Constraints:
    """Pseudo-observations 0 = x[unknown] - kept · x[earlier], with a variance of size² · shape + extra."""

    unknown: Integers
    earlier: Integers
    kept: Floats
    shape: Floats
    extra: Floats

    @classmethod
    def to_zero(cls, unknown: Integers) -> "Constraints":
        """Return the constraints that pull each of these unknowns toward zero by itself."""
        zeros = np.zeros(len(unknown))
        return cls(unknown, unknown, zeros, zeros + 1, zeros)


class PassParameters:
    """The unknowns are numbered in the order of time, so that their normal matrix is banded."""

    def __init__(
        self, t: Floats, pass_number: Integers, system: Integers, sine_of_elevation: Floats, has_uncertain_yaw: Mask
    ) -> None:
        """Lay out the unknowns. All arguments are by record; passes and systems count from zero without a gap."""
        self._growth = 1 / np.hypot(sine_of_elevation.clip(0), _LOW_SINE)
        interval, self._share = np.divmod(t / SPACING, 1)
        self.interval = interval.astype(int) - int(interval.min())
        passes = int(pass_number.max()) + 1
        first = np.full(passes, self.interval.max())
        last = np.zeros(passes, int)
        np.minimum.at(first, pass_number, self.interval)
        np.maximum.at(last, pass_number, self.interval)
        counts = last - first + 2
        first_node = np.cumsum(counts) - counts
        node_time = np.arange(counts.sum()) - np.repeat(first_node - first, counts)
        delay_time = np.tile(np.arange(self.interval.max() + 1), system.max())

        middle = (first + last + 1) / 2
        times = [middle, middle, node_time, delay_time + 0.5]
        places = np.argsort(np.argsort(np.concatenate(times), kind="stable"))
        group_ends = np.cumsum([len(group) for group in times[:-1]])
        self.ambiguities, self.code_biases, nodes, delays = np.split(places, group_ends)
        self.size = len(places)

        before = first_node[pass_number] + self.interval - first[pass_number]
        self.of_phase = np.column_stack([self.ambiguities[pass_number], nodes[before], nodes[before + 1]])
        delay_number = np.where(system > 0, (system - 1) * (self.interval.max() + 1) + self.interval, -1)
        of_delay = np.r_[delays, 0][delay_number]
        of_bias = self.code_biases[pass_number]
        self.of_code = np.column_stack([of_bias, np.where(system > 0, of_delay, of_bias), of_bias])
        self._has_delay = system > 0

        is_first = np.isin(np.arange(len(nodes)), first_node)
        kept = np.where(is_first, 0, np.exp(-SPACING / _CORRELATION_TIME))
        extra = np.zeros(len(nodes))
        extra[before[has_uncertain_yaw] + 1] = (_UNCERTAIN_YAW / self._growth[has_uncertain_yaw]) ** 2
        self.slow_errors = Constraints(nodes, np.where(is_first, nodes, np.roll(nodes, 1)), kept, 1 - kept**2, extra)
        is_first = delay_time == 0
        earlier = np.where(is_first, delays, np.roll(delays, 1))
        shape = np.where(is_first, _DELAY, _DELAY_STEP) ** 2
        of_ambiguities = Constraints.to_zero(self.ambiguities)
        self.fixed = [
            (Constraints(delays, earlier, 1.0 - is_first, shape, 0 * shape), 1.0),
            (of_ambiguities, _AMBIGUITY),
        ]

    @property
    def phase_partials(self) -> Floats:
        """The partial derivatives of each record's phase by the unknowns `of_phase`."""
        return np.column_stack(
            [np.ones(len(self._share)), self._growth * (1 - self._share), self._growth * self._share]
        )

    @property
    def code_partials(self) -> Floats:
        """The partial derivatives of each record's code by the unknowns `of_code`."""
        return np.column_stack([np.ones(len(self._share)), self._has_delay, np.zeros(len(self._share))])
