"""The weights of a solution's parts and constraints, as variance components (Koch and Kusche 2002)."""

from collections import defaultdict

import numpy as np

from gravflow.arrays import Floats, Mask
from gravflow.estimation.constraints import REGULARIZATION
from gravflow.estimation.system import StackedSystem, SystemFit
from gravflow.estimation.variance import GIVEN, UNKNOWN, Component, Evidence, VarianceEstimate, estimate_variances

LEAST_REDUNDANCY = 10.0  # below this, residuals alone cannot give a variance
_SURE = 3.0  # standard deviations of a random trace, below which a redundancy may be no more than its error
_FADING = 8  # the power with which evidence fades below either; a jump could make the iteration cycle
# The standard deviation of the logarithm of a part's variance, about the level of its dataset's other files. It moves
# a weight with a redundancy of 1,000 by 0.2 % at most, unless that lies a hundred times from the others.
_SPREAD = 2.0
# The share by which the formal errors may still move. With the random vectors the traces are no better than the second.
_TOLERANCE = 2e-3
_PROBED_TOLERANCE = 3e-2
_FAR = 10.0  # a variance that is wrong by more than this factor makes all start from their residuals
_LEAST_INFLUENCE = 0.1  # counted for a constraint, so that its weight settles even if it holds few unknowns


class Weighting:
    """Iterates the weights that are `is_estimated`, of a system that is factored with its starting weights.

    A large system is only factored in each iteration, and its regularization's weight is searched on that factor.
    """

    def __init__(self, system: StackedSystem, is_estimated: Mask, is_large: bool) -> None:
        self._system = system
        self._is_large = is_large
        self._is_free = is_estimated.copy()
        first = system.first_constraint
        is_regularized = any(constraint.name == REGULARIZATION for constraint in system.constraints)
        self._searches = bool(is_large and is_regularized and is_estimated[first])
        if self._searches:
            self._is_free[first] = False
        self._factorings = 1
        self._iterations = 0
        self._variances = 1 / system.weights  # those that `_fit` belongs to
        self._fit = self._measured()

        # The files of one dataset and group share a level, which is one more component, after all the weights.
        self._members: dict[tuple[str, str], list[int]] = defaultdict(list)
        for number, placed in enumerate(system.unknowns.parts):
            if self._is_free[number]:
                self._members[placed.part.dataset, placed.part.group].append(number)
        self._redundancies = self._trust() * (system.counts - self._fit.traces)  # in the first fit

    def _trust(self) -> Floats:
        """Return how much the residuals count, from 1 down to 0 for a part without redundancy or statistics.

        A few residuals may be small by chance, and a redundancy that is only the error of a trace never runs out.
        Either would raise a weight without bound. Such a part is left to its prior.
        """
        fit = self._fit
        redundancies = (self._system.counts - fit.traces).clip(np.finfo(float).eps)
        needed = np.maximum(_SURE * fit.trace_errors, LEAST_REDUNDANCY)
        trust = 1 / (1 + (needed / redundancies) ** _FADING)
        trust[self._system.first_constraint :] = 1
        return np.where(np.isnan(fit.square_sums), 0, trust)

    def _measured(self) -> SystemFit:
        if self._is_large:
            return self._system.probed(self._searches)
        return self._system.inverted(with_coupling=True).fit

    def _components(self, start: Floats) -> list[Component]:
        """Return the priors. That of a regularization is vague, about the weight that matches the data's at `start`."""
        system = self._system
        parts = slice(system.first_constraint)
        shares = self._fit.traces[parts].clip(np.finfo(float).eps)
        gain = np.average(self._variances[parts] / start[parts], weights=shares)  # of the data's weight
        components = [Component(str(number), variance, GIVEN) for number, variance in enumerate(self._variances)]
        for number, constraint in enumerate(system.constraints, system.first_constraint):
            if self._is_free[number]:
                matching = Component(constraint.name, 1 / (gain * system.matching_weights[number]))
                components[number] = constraint.component or matching
        for key, members in self._members.items():
            # A dataset with too little redundancy in all its files is held to its stated noise.
            spread = UNKNOWN if self._redundancies[members].sum() > LEAST_REDUNDANCY else GIVEN
            level = Component(repr(key), 1.0, spread)
            components.append(level)
            for number in members:
                components[number] = Component(str(number), 1.0, _SPREAD, level)
        return components

    def _start(self) -> Floats:
        """Return the variances of the first fit; or, if they are far off, those that its residuals ask for."""
        variances = self._variances.copy()
        is_known = self._is_free & (self._redundancies > LEAST_REDUNDANCY) & (self._fit.square_sums > 0)
        ratios = self._fit.square_sums[is_known] / self._redundancies[is_known]
        if (np.abs(np.log(ratios)) > np.log(_FAR)).any():
            variances[is_known] *= ratios
        levels = []
        for members in map(np.array, self._members.values()):
            known = members[is_known[members]]
            levels.append(np.exp(np.log(variances[known]).mean()) if len(known) else 1.0)
            variances[members[~is_known[members]]] = levels[-1]
        return np.r_[variances, levels]

    def _refit(self, variances: Floats) -> None:
        """Fit under these variances, unless that is the first fit once more."""
        if self._iterations == 0 and np.allclose(variances, self._variances, atol=0):
            return
        self._variances = variances
        self._system.factor(np.where(self._is_free, 1 / variances, self._fit.weights))
        self._fit = self._measured()
        self._factorings += 1

    def _largest_step(self, variances: Floats, square_sums: Floats, redundancies: Floats) -> float:
        """Return the largest change that one part asks of its variance's logarithm, however faint the part is."""
        largest = float(np.abs(np.log(self._fit.weights / self._system.weights)).max())  # by the search
        precision = _SPREAD**-2
        for level, members in zip(variances[len(self._is_free) :], self._members.values(), strict=True):
            slope = (square_sums - redundancies)[members] / 2 - precision * np.log(variances[members] / level)
            largest = max(largest, np.abs(slope / (redundancies[members] / 2 + precision)).max())
        return largest

    def _evidence(self, variances: Floats) -> Evidence:
        """Return what the fit says, with the average information δₖₗ wₖΩₖ - gₖᵀN⁻¹gₗ for gₖ = wₖ(bₖ - Nₖx)."""
        system = self._system
        self._refit(variances[: len(self._is_free)])
        self._iterations += 1
        fit = self._fit
        square_sums = np.nan_to_num(fit.square_sums)
        # Rounding may leave a part that fits exactly with a coupling above its square sum.
        coupling = np.asarray(fit.coupling)
        excess = coupling.diagonal() > square_sums
        scale = np.sqrt(np.divide(square_sums, coupling.diagonal(), out=np.ones(len(excess)), where=excess))
        trust = self._trust()
        information = (np.diag(square_sums) - coupling * np.outer(scale, scale)) * np.sqrt(np.outer(trust, trust))
        square_sums *= trust
        redundancies = trust * (system.counts - fit.traces).clip(0)

        influence = fit.traces.clip(0) / system.unknowns.size
        influence[system.first_constraint :] = influence[system.first_constraint :].clip(_LEAST_INFLUENCE)
        # A regularization that asks for less than the system needs to be regular has settled.
        is_at_least = (fit.weights <= system.least_weights) & (square_sums > redundancies)
        square_sums[is_at_least] = redundancies[is_at_least]
        influence[is_at_least] = 0

        levels = (0, len(self._members))
        return Evidence(
            square_sums=np.pad(square_sums, levels),
            redundancies=np.pad(redundancies, levels),
            information=np.pad(information, levels),
            influence=np.pad(influence, levels),
            unsettled=self._largest_step(variances, square_sums, redundancies) / 2,
        )

    def estimate(self) -> VarianceEstimate:
        """Return the variances, and leave the system under them. Each factoring counts as an iteration."""
        tolerance = _PROBED_TOLERANCE if self._is_large else _TOLERANCE
        start = self._start()
        result = estimate_variances(self._components(start), self._evidence, tolerance, start)
        return VarianceEstimate(1 / self._system.weights, self._factorings, result.converged)
