"""A first orbit from the code alone, good to some metres. It needs no approximate orbit."""

import numpy as np

from gravflow.arrays import Floats, Mask, dot, unit
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.gnss.epoch_fit import UNKNOWNS, epoch_design, faults, fit_epochs, noise_scale
from gravflow.gnss.ranges import plain_range
from gravflow.gnss.receiver import Trajectory
from gravflow.gnss.signals import Tracking
from gravflow.gnss.transmitters import Sent

_FROM_THE_CENTRE = 5  # iterations from the centre of the Earth; the error squares in each
_GROSS = 3000.0  # m; beyond this a record is of another satellite than it says, or its code is a millisecond off
_FAULTY = 6.0  # standard deviations
_LEAST_NOISE = 0.3  # m; the models that this solution leaves out
_WRONG = 300.0  # m, beyond which a record's phase is not trusted either
_LOWEST_SINE = 0.1  # of the elevation, for a first weight


def first_weight(sine_of_elevation: Floats) -> Floats:
    """Return a relative weight, until the residuals have told theirs."""
    return sine_of_elevation.clip(_LOWEST_SINE)


class _Solution:
    def __init__(self, tracking: Tracking, sent: Sent, t: Floats) -> None:
        self._epoch = tracking.ranges.epoch
        self._sent = sent
        self._t = t
        self.code = tracking.ranges.code.copy()
        self.state = np.zeros((len(t), UNKNOWNS))
        self.linearise()

    def linearise(self) -> None:
        state = self.state[self._epoch]
        received = self._t[self._epoch] - state[:, 3] / SPEED_OF_LIGHT
        distance, self.sight = plain_range(self._sent, received, state[:, :3])
        self.reduced = self.code - distance - state[:, 3]

    def improve(self, weight: Floats, iterations: int = 1) -> None:
        for _ in range(iterations):
            self.fit = fit_epochs(self._epoch, epoch_design(self.sight), self.reduced, weight, len(self._t))
            self.state += np.where(self.fit.counts[:, None] >= UNKNOWNS, self.fit.solution, 0)
            self.linearise()

    def faults(self, weight: Floats, threshold: float) -> Mask:
        return faults(self._epoch, epoch_design(self.sight), self.reduced, weight, threshold)


def code_solution(tracking: Tracking, sent: Sent, t: Floats) -> tuple[Trajectory, Mask, Floats]:
    """Return the antenna's orbit, which records can be trusted, and each record's delay of its system in the receiver.

    Here a position is that at the true moment of reception, which `Trajectory` does not mean.
    """
    epoch = tracking.ranges.epoch
    solution = _Solution(tracking, sent, t)
    weight = np.ones(len(epoch))
    solution.improve(weight, _FROM_THE_CENTRE)
    weight[solution.faults(weight, _GROSS)] = 0
    solution.improve(weight, _FROM_THE_CENTRE - 2)

    _, system_of_transmitter = np.unique([name[0] for name in tracking.names], return_inverse=True)
    systems = system_of_transmitter[tracking.ranges.transmitter]
    for _ in range(_FROM_THE_CENTRE if systems.any() else 0):
        for system in np.unique(systems[weight > 0]):
            solution.code[systems == system] -= np.median(solution.reduced[(systems == system) & (weight > 0)])
        solution.linearise()
        solution.improve(weight)

    up = unit(solution.state[epoch, :3] + 1e-9)  # an epoch without a solution still lies at the origin
    weight *= first_weight(dot(solution.sight, up))
    solution.improve(weight)
    is_faulty = solution.faults(weight, _FAULTY * noise_scale(solution.fit, _LEAST_NOISE))
    checked = weight * ~is_faulty
    # An epoch whose fault cannot be told keeps all its observations, if they agree roughly.
    is_hopeless = np.bincount(epoch, checked > 0, len(t)) < UNKNOWNS
    solution.improve(np.where(is_hopeless[epoch], weight, checked))
    is_trusted = (weight > 0) & (np.abs(solution.reduced) < _WRONG)
    is_solved = np.bincount(epoch, is_trusted, len(t)) >= UNKNOWNS
    state = np.where(is_solved[:, None], solution.state, np.nan)
    delays = tracking.ranges.code - solution.code
    return Trajectory(t, state[:, :3], state[:, 3]), is_trusted & is_solved[epoch], delays
