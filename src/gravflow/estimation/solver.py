"""Stacking and solving by Cholesky, with the weights of the parts and of the constraints as variance components."""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Mask
from gravflow.estimation.constraints import REGULARIZATION, Constraint
from gravflow.estimation.parameters import Lifetime, Name
from gravflow.estimation.stacking import Part
from gravflow.estimation.system import Inverse, StackedSystem
from gravflow.estimation.unknowns import Terms, Unknowns
from gravflow.estimation.variance import VarianceEstimate
from gravflow.estimation.weighting import LEAST_REDUNDANCY, Weighting

_EXACT = 2000  # unknowns, up to which every iteration inverts the matrix: degree 43, in a fraction of a second
_SMALL = 1000  # unknowns, up to which the covariance matrix is kept: degree 30


@dataclass(frozen=True)
class ParameterEstimate:
    """A named parameter's full value, with its formal error."""

    name: Name
    lifetime: Lifetime
    value: float
    error: float


@dataclass(frozen=True)
class TermEstimates:
    """How the coefficients go with time, as a solution has estimated it."""

    values: Floats  # by function of time, and coefficient
    covariance: Floats  # of the static value and then the functions, with one another, by coefficient


@dataclass(frozen=True)
class Solution:
    """The estimates with their errors and weights. The arrays by coefficient are those of the static field."""

    correction: Floats
    errors: Floats
    weights: Floats  # per part
    variance_factors: Floats  # NaN where the part's noise is assumed
    redundancies: Floats
    has_statistics: Mask  # false where the part's square sum is impossible, and was ignored
    contributions: dict[str, Floats]  # per dataset, and coefficient
    constraint_share: Floats
    constraint_weights: dict[str, float]  # by the constraint's name
    parameters: dict[Name, ParameterEstimate]
    iterations: int
    converged: bool
    terms: TermEstimates | None = None
    variance_factor: float = 1.0  # of the errors, where the weights are fixed
    covariance: Floats | None = None  # at unit variance factor; only of a small static solution

    @property
    def constraint_weight(self) -> float | None:
        """The weight of the regularization, if there is one."""
        return self.constraint_weights.get(REGULARIZATION)

    def of_first(self, count: int) -> "Solution":
        """Return the solution with the weights and statistics of its first `count` parts only."""
        return replace(
            self,
            weights=self.weights[:count],
            variance_factors=self.variance_factors[:count],
            redundancies=self.redundancies[:count],
            has_statistics=self.has_statistics[:count],
        )


def _starting_weight(constraint: Constraint, is_large: bool) -> float:
    if constraint.weight is not None:
        return constraint.weight
    if constraint.component:
        return 1 / constraint.component.start
    return constraint.kaula_weight if is_large else np.nan  # a start near the end saves a large system's factorings


def _factors_of_fixed_weights(square_sums: Floats, redundancies: Floats, weights: Floats) -> tuple[Floats, float]:
    """Return the variance factor that each part's residuals give, and the common one of the weighted parts."""
    is_known = ~np.isnan(square_sums)
    is_estimable = is_known & (redundancies > LEAST_REDUNDANCY)
    if not is_estimable.any():
        return 1 / weights, 1.0
    factors = square_sums / weights / np.maximum(redundancies, 1)
    factors[~is_estimable] = np.median(factors[is_estimable])
    return factors, float(square_sums[is_known].sum() / redundancies[is_known].sum())


def _term_estimates(system: StackedSystem, inverse: Inverse, variance_factor: float) -> TermEstimates:
    unknowns = system.unknowns
    places = np.vstack([np.arange(unknowns.terms.count), unknowns.term_places])
    rows = np.maximum(places[:, None], places)
    columns = np.minimum(places[:, None], places)
    covariance = system.matrix.elements(rows.ravel(), columns.ravel()).reshape(rows.shape)
    return TermEstimates(inverse.correction[unknowns.term_places], variance_factor * covariance)


def _parameter_estimates(unknowns: Unknowns, correction: Floats, errors: Floats) -> dict[Name, ParameterEstimate]:
    estimates = {}
    for place, name in enumerate(unknowns.names, unknowns.field_size):
        value = float(unknowns.approximate[name] + correction[place])
        estimates[name] = ParameterEstimate(name, unknowns.groups[name].lifetime, value, float(errors[place]))
    return estimates


def solve(
    parts: list[Part],
    size: int,
    regularization: Constraint | None = None,
    weights: Floats | None = None,
    terms: Terms | None = None,
) -> Solution:
    """Return the solution for `size` coefficients, their `terms` and the parts' parameters.

    Stated `weights` are kept. Otherwise each part's follows from its residuals, unless its noise is assumed. A large
    system is only factored in each iteration, and inverted after the last.
    """
    unknowns = Unknowns(parts, size, terms)
    system = StackedSystem(unknowns, unknowns.constraints(regularization))
    is_large = unknowns.size > _EXACT
    is_assumed = np.array([part.is_assumed for part in parts])
    is_fixed = is_assumed if weights is None else np.ones(len(parts), bool)
    is_estimated = np.array([*~is_fixed, *(constraint.weight is None for constraint in system.constraints)])
    part_weights = np.ones(len(parts)) if weights is None else weights
    constraint_starts = [_starting_weight(constraint, is_large) for constraint in system.constraints]
    system.factor(np.r_[part_weights, constraint_starts])
    estimate = VarianceEstimate(1 / system.weights, 1, True)
    if is_estimated.any():
        estimate = Weighting(system, is_estimated, is_large).estimate()

    inverse = system.inverted()
    part_weights, constraint_weights = np.split(system.weights, [len(parts)])
    square_sums = inverse.fit.square_sums[: len(parts)]
    redundancies = (system.counts - inverse.fit.traces)[: len(parts)]
    factors = 1 / part_weights
    overall = 1.0
    if weights is not None:
        factors, overall = _factors_of_fixed_weights(np.where(is_assumed, np.nan, square_sums), redundancies, weights)
    errors = np.sqrt(overall * inverse.variances)
    names = [constraint.name for constraint in system.constraints]
    keeps_covariance = unknowns.size <= _SMALL and terms is None
    return Solution(
        correction=inverse.correction[:size],
        errors=errors[:size],
        weights=part_weights,
        variance_factors=np.where(is_assumed, np.nan, factors),
        redundancies=redundancies,
        has_statistics=is_assumed | ~np.isnan(square_sums),
        contributions={dataset: share[:size] for dataset, share in inverse.contributions.items()},
        constraint_share=inverse.constraint_share[:size],
        constraint_weights=dict(zip(names, constraint_weights.tolist(), strict=True)),
        parameters=_parameter_estimates(unknowns, inverse.correction, errors),
        iterations=estimate.iterations,
        converged=estimate.converged,
        terms=_term_estimates(system, inverse, overall) if terms else None,
        variance_factor=overall,
        covariance=system.matrix.dense()[:size, :size] if keeps_covariance else None,
    )
