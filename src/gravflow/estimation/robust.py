"""Where an arc's noise departs from the stationary model: outliers, jumps and burns.

All follow from the smoother's scores r and their variances N. A shock's estimate is r / N, and r / √N tests it
(de Jong and Penzer 1998). A shock that passes the test gets a variance of its own size, which makes it a parameter.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from gravflow.arrays import Floats, Mask, stretches
from gravflow.estimation.noise_model import Event, NoiseModel

_SIGNIFICANT = 4.0  # standard deviations, which chance passes about once a day
_SIGNIFICANT_BURN = 8.0  # a burn breaks the orbit, so it needs more
_NEIGHBOURS = 3  # epochs to each side whose tests respond to the same outlier or jump
_BURN_REACH = 120.0  # s to each side that are freed with a burn, whose start and end the test does not tell
_BURN_NEIGHBOURS = 3000.0  # s; the orbit answers a burn for half a revolution before it repeats itself
_WIDEST = 1e11  # an event's variance over the noise's; beyond this the filter's rounding errors would show
_TINY = 1e-300  # keeps 0 / 0 at zero, where a shock is not observed


@dataclass(frozen=True)
class Finding:
    """An event at the epochs `where`, in the states `states`."""

    event: Event
    states: list[int]
    where: slice
    size: float
    significance: float  # in standard deviations


class Events:
    """The variances (epoch, state) that outliers, jumps and burns add."""

    def __init__(self, model: NoiseModel) -> None:
        self.model = model
        self.variances = np.zeros((len(model.t), model.size))
        self.findings: list[Finding] = []
        # An event could be dropped and found in turn for ever, so one that comes back stays.
        self._was_dropped = np.zeros(self.variances.shape, bool)
        # A jump inside a gap is the same as one at the gap's end, so each state is tested only where it is observed.
        self._observed = np.zeros(self.variances.shape, bool)
        for row, state in model.loading:
            self._observed[:, state] |= model.present[:, row]
        self._information = np.zeros(self.variances.shape)  # the N that each burn was found by

    def update(self, score: Floats, variance: Floats, reduced: Floats) -> float:
        """Resize the events at hand, drop those that are no longer significant, and add new ones.

        A burn acts for long, so the day's field takes most of it. It is tested with the `reduced` variances of r that
        the fit leaves. Return the square sum that the new events take from the residuals.
        """
        was_event = self.variances > 0
        self.findings = []
        single = [(event, states) for event, states in self.model.watched if event != Event.BURN]
        columns = [state for _, states in single for state in states]
        tests = self._single_epochs(columns, score[:, columns], variance[:, columns])
        for event, states in single:
            event_tests = tests[:, [columns.index(state) for state in states]].max(axis=1)
            for epoch in np.flatnonzero(event_tests).tolist():
                size = float(np.sqrt(self.variances[epoch, states].sum()))
                self.findings.append(Finding(event, states, slice(epoch, epoch + 1), size, event_tests[epoch] ** 0.5))
        for states in (states for kind, states in self.model.watched if kind == Event.BURN):
            self._resize_burns(states, score[:, states], variance[:, states])
            rivals = np.max(score[:, columns] ** 2 / (variance[:, columns] + _TINY), axis=1, initial=0)
            self._add_burns(states, score[:, states], reduced[:, states] + _TINY, rivals)
        is_new = (self.variances > 0) & ~was_event
        return float(np.sum(score[is_new] ** 2 / (variance[is_new] + _TINY)))

    def _single_epochs(self, states: list[int], score: Floats, variance: Floats) -> Floats:
        """Return the squared test of each shock that is an event now (Tipping and Faul 2003).

        Neighbours respond to the same event, so only one among them is added or dropped at a time.
        """
        event_variances = self.variances[:, states]
        free = np.maximum(1 - event_variances * variance, 1 / _WIDEST)  # undoes the event's own effect on r and N
        tests = np.minimum(score**2 / (variance * free + _TINY), _WIDEST) * self._observed[:, states]
        is_event = event_variances > 0
        is_significant = tests > _SIGNIFICANT**2
        is_weak = is_event & ~is_significant & ~self._was_dropped[:, states]
        is_dropped = self._peaks(np.where(is_weak, 1 / (tests + 1), 0), states)
        is_new = self._peaks(np.where(~is_event & is_significant, tests, 0), states)
        is_resized = (is_event | is_new) & is_significant
        wanted = tests * free / (variance + _TINY)
        # Neighbours are resized at once, so each goes only half the way, or they would swing.
        resized = np.where(is_event, np.sqrt(event_variances * wanted), wanted)
        self.variances[:, states] = np.where(is_resized, resized, event_variances * ~is_dropped)
        self._was_dropped[:, states] |= is_dropped
        return tests * is_resized

    def _peaks(self, values: Floats, states: list[int]) -> Mask:
        """Return where positive values (epoch, state) are the largest among their observed neighbours."""
        observed = self._observed[:, states].any(axis=1)
        largest = np.full(len(values), np.inf)
        largest[observed] = maximum_filter1d(values[observed].max(axis=1, initial=0), 2 * _NEIGHBOURS + 1)
        return (values > 0) & (values >= largest[:, None])

    def _resize_burns(self, states: list[int], score: Floats, variance: Floats) -> None:
        burn_variances = self.variances[:, states]
        for run in stretches(np.any(burn_variances, axis=1)):
            shocks = burn_variances[run] * score[run]
            information = self._information[run, states].max(axis=0)
            change = shocks.sum(axis=0)
            significance = float(np.sqrt(np.max(change**2 * information)))
            if significance > _SIGNIFICANT_BURN:
                burn_variances[run] = np.minimum(
                    (shocks**2).sum() / (burn_variances[run] * variance[run]).sum(), _WIDEST / information
                )
                self.findings.append(Finding(Event.BURN, states, run, float(np.linalg.norm(change)), significance))
            elif not self._was_dropped[run, states].any():
                self._was_dropped[run, states] = True
                burn_variances[run] = 0
        self.variances[:, states] = burn_variances

    def _add_burns(self, states: list[int], score: Floats, variance: Floats, rivals: Floats) -> None:
        """Add the burns that pass the test.

        `rivals` are the tests for an outlier or a jump, which must not fit better.
        """
        burn_variances = self.variances[:, states]
        tests = score**2 / variance * ~np.any(burn_variances, axis=1)[:, None]
        best = tests.max(axis=1)
        width = 2 * int(_BURN_NEIGHBOURS / self.model.step) + 1
        peaks = (best > _SIGNIFICANT_BURN**2) & (best >= maximum_filter1d(np.maximum(best, rivals), width))
        for epoch in np.flatnonzero(peaks):
            near = np.abs(self.model.t - self.model.t[epoch]) <= _BURN_REACH
            axis = tests[epoch].argmax()
            size = score[epoch, axis] / variance[epoch, axis]
            burn_variances[near] = np.maximum(burn_variances[near], np.minimum(size**2, _WIDEST / variance[epoch]))
            self._information[np.ix_(near, states)] = variance[epoch]
        self.variances[:, states] = burn_variances
