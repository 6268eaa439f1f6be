"""The stacked normal equations under some weights, and what variance component estimation needs to know of them.

A constraint is a set of pseudo-observations. So every array of weights has the parts' first, and then the constraints'.
"""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import SingularError
from gravflow.estimation.constraints import Constraint
from gravflow.estimation.lanczos import Lanczos
from gravflow.estimation.tiles import Tiled
from gravflow.estimation.unknowns import Unknowns

# Past this ratio of a coefficient's variance to what it would be alone, rounding decides the result.
_WORST_INFLATION = 1e11
_FIRST_SHARE = 1e-4  # of the data's weight, at which an estimated constraint starts
_RAISE_FACTOR = 10  # by which that weight is raised while the system is singular
_RAISES = 12  # of that kind, before a system is called singular
_SATURATED = 0.999  # share of the constrained coefficients beyond which more weight changes nothing
_PROBES = 16  # random vectors; a trace's error is then a quarter of the error that chance gives a square sum
_REACH = 400.0  # the factor by which the constraint's weight may move on one factoring
_STEPS_PER_ROOT = 3  # of that factor; the Lanczos process's error is then below 2·exp(-6) (as for conjugate gradients)
_SEARCHES = 60  # of the weight, which cost nothing
_COLUMNS = 64  # that are solved for at a time, since each solve copies them
_TINY = 1e-300  # keeps a square sum of zero from being divided by


@dataclass(frozen=True)
class SystemFit:
    """How each part and each constraint fits the solution."""

    weights: Floats
    square_sums: Floats  # of the weighted residuals; NaN for a part whose statistics are impossible
    traces: Floats  # of its share in the resolution matrix
    # gₖᵀN⁻¹gₗ for the weighted gradients g; None where the weights are final.
    coupling: Floats | None
    trace_errors: Floats  # the traces' standard deviations, which are zero unless random vectors have given them


@dataclass(frozen=True)
class Inverse:
    """The solution with its exact statistics, by unknown."""

    correction: Floats
    variances: Floats
    contributions: dict[str, Floats]  # per dataset, and unknown
    constraint_share: Floats
    fit: SystemFit


class StackedSystem:
    """One matrix, which holds in turn the normal equations, their factor and their inverse."""

    def __init__(self, unknowns: Unknowns, constraints: list[Constraint]) -> None:
        self.unknowns = unknowns
        self.constraints = constraints
        self.first_constraint = len(unknowns.parts)
        part_counts = [placed.part.count for placed in unknowns.parts]
        self.counts = np.array(
            [*part_counts, *(np.count_nonzero(constraint.shape) for constraint in constraints)], float
        )
        self.matrix = Tiled(0)
        self.least_weights = np.zeros(len(self.counts))  # below which the system is singular
        self.matching_weights = np.zeros(len(self.counts))  # at which a constraint is as strong as the data
        self._numbered = list(enumerate(constraints, self.first_constraint))
        self._raises = 0
        self._inverse: Inverse | None = None

    def factor(self, weights: Floats) -> None:
        """Factor the matrix. A constraint's weight of NaN is set to a weak start.

        A regularization whose weight the data choose is raised, if need be, until the system can be solved.
        """
        self.weights = np.maximum(weights, self.least_weights)
        while not self._factored():
            self._raise_regularization()

    def _raise_regularization(self) -> None:
        self._raises += 1
        numbers = [
            number
            for number, constraint in self._numbered
            if constraint.weight is None and constraint.component is None
        ]
        if not numbers or self._raises >= _RAISES:
            raise SingularError("the normal equations are singular")
        self.weights[numbers] *= _RAISE_FACTOR
        self.least_weights[numbers] = self.weights[numbers]

    def _factored(self) -> bool:
        self.matrix = Tiled(0)  # lets go of the last one first
        self._inverse = None
        self.matrix, right_side = self.unknowns.stacked(self.weights[: self.first_constraint])
        from_data = self.matrix.diagonal()
        for number, constraint in self._numbered:
            is_seen = (constraint.shape > 0) & (from_data > 0)
            ratios = from_data[is_seen] / constraint.shape[is_seen]
            self.matching_weights[number] = np.median(ratios) if len(ratios) else constraint.kaula_weight
            if np.isnan(self.weights[number]):  # start weak, and let the data ask for more
                self.weights[number] = _FIRST_SHARE * self.matching_weights[number]
            self.matrix.add_to_diagonal(self.weights[number] * constraint.shape)
            right_side += self.weights[number] * constraint.shape * constraint.target
        self._unfactored_diagonal = self.matrix.diagonal()
        if not self.matrix.factor():
            return False
        if not (self._unfactored_diagonal < _WORST_INFLATION * self.matrix.diagonal() ** 2).all():
            return False
        self._correction = self.matrix.solve(right_side)
        return True

    def inverted(self, with_coupling: bool = False) -> Inverse:
        """Return the exact statistics, for twice the cost of the factoring, which they use up."""
        if self._inverse:
            return self._inverse
        self.matrix.invert()
        while not (self.matrix.diagonal() * self._unfactored_diagonal).max() < _WORST_INFLATION:
            self._raise_regularization()
            self.factor(self.weights)
            self.matrix.invert()
        variances = self.matrix.diagonal()
        contributions: dict[str, Floats] = {}
        square_sums, traces = np.zeros((2, len(self.weights)))
        gradients = np.zeros((len(self.weights), self.unknowns.size if with_coupling else 0))
        for number, placed in enumerate(self.unknowns.parts):
            fit, diagonal = placed.against(self._correction, self.matrix)
            dataset = placed.part.dataset
            contributions[dataset] = contributions.get(dataset, 0) + self.weights[number] * diagonal
            square_sums[number] = fit.square_sum
            traces[number] = diagonal.sum()
            if with_coupling:
                gradients[number] = fit.gradient
        constraint_share = np.zeros(self.unknowns.size)
        for number, constraint in self._numbered:
            residuals = constraint.target - self._correction
            constraint_share += self.weights[number] * constraint.shape * variances
            square_sums[number] = constraint.shape @ residuals**2
            traces[number] = constraint.shape @ variances
            if with_coupling:
                gradients[number] = constraint.shape * residuals
        gradients *= self.weights[:, None]
        coupling = gradients @ self.matrix.dense() @ gradients.T if with_coupling else None
        whole = SystemFit(
            self.weights, self.weights * square_sums, self.weights * traces, coupling, np.zeros(len(traces))
        )
        self._inverse = Inverse(self._correction, variances, contributions, constraint_share, whole)
        return self._inverse

    def probed(self, searches: bool) -> SystemFit:
        """Return the fit from the factor alone, with traces from random vectors (Hutchinson 1989; Kusche 2003).

        If it `searches`, the fit is that under the first constraint's best weight.
        """
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.unknowns.size, _PROBES))
        weights = self.weights.copy()
        correction = self._correction
        if searches:
            weights[self.first_constraint], correction, signs = self._with_best_alpha(signs)
        probes = self.matrix.backward(signs) / np.sqrt(_PROBES)  # their covariance is the solution's
        square_sums, traces = np.zeros((2, len(weights)))
        gradients = np.zeros((len(weights), self.unknowns.size))
        for number, placed in enumerate(self.unknowns.parts):
            fit, traces[number] = placed.probed(correction, probes)
            square_sums[number] = fit.square_sum
            gradients[number] = fit.gradient
        for number, constraint in self._numbered:
            residuals = constraint.target - correction
            square_sums[number] = constraint.shape @ residuals**2
            traces[number] = constraint.shape @ np.square(probes).sum(axis=1)
            gradients[number] = constraint.shape * residuals
        gradients *= weights[:, None]
        for columns in np.split(gradients, range(_COLUMNS, len(gradients), _COLUMNS)):
            columns[:] = self.matrix.forward(columns.T).T
        # The factor is that of the weight before the search. Scaled so, it never overstates the coupling.
        coupling = (self.weights / weights).min() * (gradients @ gradients.T)
        traces *= weights
        # The eigenvalues of a share are at most one, which bounds the error of its trace.
        trace_errors = np.sqrt(2 * traces.clip(0) / _PROBES)
        return SystemFit(weights, weights * square_sums, traces, coupling, trace_errors)

    def _asked_alpha(self, alpha: float, share: float, square_sum: float) -> float:
        """Return the first constraint's next weight, from its summed share and its unweighted square sum."""
        count = self.counts[self.first_constraint]
        asked = max((count - share) / max(square_sum, _TINY), self.least_weights[self.first_constraint])
        # Data that agree with the target within their noise would drive the weight up for ever.
        return float(min(asked, alpha) if share > _SATURATED * count else asked)

    def _with_best_alpha(self, signs: Floats) -> tuple[float, Floats, Floats]:
        """Return the first constraint's weight at convergence, with the correction and the random vectors for it.

        With B = R⁻ᵀSR⁻¹ for the constraint's shape S, a weight larger by δ gives N = Rᵀ(1 + δB)R. So all that is needed
        for any weight is a function of B, and no new factoring.
        """
        matrix = self.matrix
        shape = self.constraints[0].shape[:, None]
        apart = self._correction - self.constraints[0].target
        start = np.hstack([matrix.forward(shape * apart[:, None]), signs])
        lanczos = Lanczos(lambda columns: matrix.forward(shape * matrix.backward(columns)), start)
        square_sum = float(shape[:, 0] @ apart**2)
        factored = float(self.weights[self.first_constraint])
        alpha = factored
        while lanczos.steps < _STEPS_PER_ROOT * np.sqrt(max(alpha / factored, factored / alpha)):
            lanczos.step()
            values = lanczos.eigenvalues.clip(0, 1 / factored)
            for _ in range(_SEARCHES):
                delta = alpha - factored
                inverse = 1 / (1 + delta * values)
                share = alpha * lanczos.quadratic(values * inverse)[1:].mean()
                gained = delta * lanczos.quadratic(inverse + inverse**2)[0]
                asked = self._asked_alpha(alpha, share, square_sum - gained)
                alpha = float(np.clip(asked, factored / _REACH, factored * _REACH))
        inverse = 1 / (1 + (alpha - factored) * values)
        moved = matrix.backward(lanczos.applied(inverse)[:, :1])[:, 0]
        return alpha, self._correction - (alpha - factored) * moved, lanczos.applied(np.sqrt(inverse))[:, 1:]
