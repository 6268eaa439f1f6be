"""Variance component estimation: the one loop that a day's noise, a laser week's and a solution's weights all use.

It finds the mode of the restricted likelihood times a log-normal prior on the variances. Each step is one of Fisher
scoring, with the average information standing in for Fisher's.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats

# Standard deviations of the prior, in the natural logarithm of a variance.
GIVEN = 0.0  # the variance is kept
UNKNOWN = 10.0  # the start is a mere guess: its standard deviation may be wrong by a factor of 150

_MOST_ITERATIONS = 60  # a guard against a cycle; reaching it is reported as a failure to converge
_LARGEST_STEP = np.log(30)  # of a variance's logarithm, beyond which the quadratic model is not trusted
_NEWTON_STEPS = 100  # at most, in the search for the quadratic model's mode, which costs next to nothing
_NEWTON_TOLERANCE = 1e-4  # of a logarithm in that search, and no coarser than the least `tolerance`
_RECOVERY = 1.5  # the factor by which a shortened reach grows again while the steps keep their direction
_PARALLEL = 0.9  # the cosine between two steps from which they count as a geometric series
_LONGEST_SERIES = 3.0  # steps that are taken at once along such a series
_FARTHEST_SERIES = 2.0  # in a logarithm, beyond which a series is not followed
_TINY = 1e-300  # keeps 0 / 0 at zero, where a component is not observed


@dataclass(frozen=True)
class Component:
    """A variance with its prior: its logarithm is normal about that of `start`, with the deviation `spread`.

    If it `follows` another component, that prior holds for the ratio of the two.
    """

    name: str
    start: float
    spread: float = UNKNOWN
    follows: "Component | None" = None
    # Where a day's iteration begins, if not at `start`. From far below the noise, the likelihood is too flat to climb.
    first_guess: float | None = None

    @classmethod
    def with_mean(cls, name: str, mean: float, spread: float, first_guess: float | None = None) -> "Component":
        """Return the component whose prior has this mean, which lies above its median."""
        return cls(name, mean * float(np.exp(-(spread**2) / 2)), spread, first_guess=first_guess)

    @property
    def is_given(self) -> bool:
        """Whether the variance is kept at its start."""
        return self.spread == GIVEN


@dataclass(frozen=True)
class Evidence:
    """What a fit under some variances says of each component.

    With the covariance V = Σ Vₖ, and the matrix P that weighs the observations y and projects the fit out, the square
    sums are yᵀP Vₖ P y, the redundancies tr(P Vₖ), and the information yᵀP Vₖ P Vₗ P y.
    """

    square_sums: Floats
    redundancies: Floats
    information: Floats
    influence: Floats  # each component's share in the variance of the estimated parameters
    # The share by which the formal errors have yet to move for other reasons, such as outliers that were just found.
    unsettled: float = 0.0
    # If known: the mean square, in formal errors, of the estimates' change for relative changes d is dᵀ · leverage · d.
    leverage: Floats | None = None
    is_final: bool = True  # whether the iteration may end on it, which a provisional fit does not allow

    def movement(self, step: Floats) -> float:
        """Return the share by which the formal errors move, for this step in the variances' logarithms."""
        if self.leverage is None:  # rises and falls might cancel in the mean, so each counts by itself
            return float(self.influence @ np.abs(np.expm1(step / 2))) + self.unsettled
        change = np.expm1(step)
        common = abs(self.influence @ change) / 2
        uneven = np.sqrt(max(change @ self.leverage @ change, 0))
        return float(np.hypot(common, uneven)) + self.unsettled


@dataclass(frozen=True)
class VarianceEstimate:
    """The variances that an iteration ended on, and how it went."""

    variances: Floats
    iterations: int
    converged: bool


class _Prior:
    """The prior of the logarithms of the variances over their starting values."""

    def __init__(self, components: Sequence[Component], at_mean: bool) -> None:
        self.is_free = np.array([not component.is_given for component in components], bool)
        # A factor of the variance's root moves the mode of a log-normal density to its mean. A mere guess has no mean
        # worth moving to.
        self.toward_mean = np.array([0.5 if at_mean and item.spread < UNKNOWN else 0.0 for item in components])
        number_of = {component: number for number, component in enumerate(components)}
        self.precision = np.zeros((len(components), len(components)))
        for number in np.flatnonzero(self.is_free).tolist():
            component = components[number]
            places = [number]
            signs = [1.0]
            if component.follows and component.follows in number_of:
                places.append(number_of[component.follows])
                signs.append(-1.0)
            self.precision[np.ix_(places, places)] += np.outer(signs, signs) / component.spread**2


def _scoring_step(evidence: Evidence, prior: _Prior, logarithms: Floats, reach: Floats) -> Floats:
    """Return the change of the logarithms that leads to the mode of the prior times a model of the likelihood.

    The model is quadratic in the variances themselves. That is exact both for a component that stands alone and for
    one that vanishes, which a model in the logarithms approaches only slowly. No logarithm moves beyond its `reach`.
    """
    free = prior.is_free
    square_sums = evidence.square_sums[free]
    redundancies = evidence.redundancies[free]
    # The average information grows with the residuals' squares. Fisher's is its expected value.
    scale = np.sqrt((redundancies + _TINY) / (square_sums + _TINY))
    information = evidence.information[np.ix_(free, free)] * scale[:, None] * scale / 2
    precision = prior.precision[np.ix_(free, free)]
    pull = (prior.precision @ logarithms)[free] - prior.toward_mean[free]
    # Where the prior holds a variance down, the likelihood still rises. In the logarithm the model may then be convex,
    # and lead away from the mode. This term keeps it concave there, and leaves the mode where it is.
    information += np.diag(np.maximum(pull, 0))
    highest = reach[free]
    lowest = -highest

    step = np.zeros(len(square_sums))
    for _ in range(_NEWTON_STEPS):
        ratio = np.exp(step)
        slope = ratio * ((square_sums - redundancies) / 2 - information @ (ratio - 1))
        gradient = slope - pull - precision @ step
        curvature = information * np.outer(ratio, ratio) + np.diag(np.abs(slope)) + precision
        is_at_bound = ((step <= lowest) & (gradient < 0)) | ((step >= highest) & (gradient > 0))
        moves = ~is_at_bound
        change = np.zeros(len(step))
        change[moves] = np.linalg.solve(curvature[np.ix_(moves, moves)], gradient[moves])
        longest = np.abs(change).max(initial=0)
        step = np.clip(step + change / max(longest, 1), lowest, highest)
        if longest < _NEWTON_TOLERANCE:
            break
    whole = np.zeros(len(free))
    whole[free] = step
    return whole


class _Stride:
    """How far to go. With few degrees of freedom the information is rough, and steps may swing or creep."""

    def __init__(self, widest: Floats) -> None:
        self._reach = widest
        self._last = np.zeros(len(widest))
        self._was_extended = False

    def reach_for(self, step: Floats) -> Floats:
        """Return how far each logarithm may move. One that has overshot goes back at most half the way."""
        swings = (step * self._last < 0) & (np.abs(step) > np.abs(self._last) / 2)
        halved = np.maximum(np.abs(self._last), self._reach / 4) / 2
        self._reach = np.where(swings, halved, np.minimum(self._reach * _RECOVERY, _LARGEST_STEP))
        return self._reach

    def taken(self, step: Floats) -> Floats:
        """Return the step; or, if it repeats the last one in small, the sum of the series that the two begin."""
        length = np.linalg.norm(step)
        last_length = np.linalg.norm(self._last)
        is_series = length < last_length and step @ self._last > _PARALLEL * length * last_length
        self._was_extended = bool(is_series) and not self._was_extended
        if self._was_extended:
            series = last_length / (last_length - length)
            step = step * min(series, _LONGEST_SERIES, max(_FARTHEST_SERIES / np.abs(step).max(), 1))
        self._last = step
        return step


def estimate_variances(
    components: Sequence[Component],
    fit: Callable[[Floats], Evidence],
    tolerance: float,
    start: Floats | None = None,
    at_mean: bool = False,
) -> VarianceEstimate:
    """Return the variances from which a further step would move the formal errors by less than the share `tolerance`.

    `fit` adjusts the observations under the variances that it is given. Its last call is with those that are returned.
    With `at_mean`, an uncertain variance is taken near its posterior mean instead of its mode. Least squares is best
    under the mean, and the lower mode would understate the errors.
    """
    prior = _Prior(components, at_mean)
    expected = np.array([component.start for component in components], float)
    variances = expected if start is None else start
    logarithms = np.log(np.divide(variances, expected, out=np.ones(len(expected)), where=prior.is_free))
    widest = np.full(len(components), _LARGEST_STEP)
    stride = _Stride(widest)
    for iteration in range(1, _MOST_ITERATIONS + 1):
        variances = expected * np.exp(logarithms)
        evidence = fit(variances)
        step = _scoring_step(evidence, prior, logarithms, widest)
        movement = evidence.movement(step)
        logging.getLogger(__name__).info("iteration %d: the formal errors move by %.2g", iteration, movement)
        if movement < tolerance and evidence.is_final:
            return VarianceEstimate(variances, iteration, True)
        reach = stride.reach_for(step)
        if (np.abs(step) > reach).any():
            step = _scoring_step(evidence, prior, logarithms, reach)
        logarithms = logarithms + stride.taken(step)
    return VarianceEstimate(variances, _MOST_ITERATIONS, False)
