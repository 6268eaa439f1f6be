"""Screening by the size of the residuals, for bad observations that come in runs, which hide one another."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers, Mask, robust_sigma
from gravflow.estimation.blocks import SHARED, BlockedArc
from gravflow.estimation.equations import ArcEquations, EstimatedNoise, Variances
from gravflow.estimation.linear_model import LinearModel, independent
from gravflow.estimation.parameters import merged, names_of
from gravflow.estimation.reml import DayNoise, NoiseSummary
from gravflow.harmonics.field import GravityField

_CAUCHY_WIDTH = 2.5  # scales at which a weight has fallen to a half; Gaussian noise then keeps 95 % of its efficiency
_NARROWING = 3.0  # the most that the scale falls in one step, so that the fit can follow
_STALLED = 0.97  # a scale that falls by less has reached the noise
_FIRST_MARGIN = 2.0  # times the threshold, for residuals of a fit that does not know the noise yet
# Series of simulated noise. Components with few degrees of freedom set the formal errors here, and the usual few would
# leave those uncertain by a tenth.
_PROBES = 256
_NOISIEST = 1.5  # times the usual RMS; an instrument that is worse is faulty, and loses observations


def robust_fit(model: LinearModel, observations: Floats, widest: float, least: float) -> tuple[Floats, Floats]:
    """Return the values and the residuals of a fit with Cauchy weights, whose scale narrows until it meets the noise.

    The scale starts at `widest` or above and ends at `least` or above. So loosely constrained parameters settle first.
    """
    residuals = observations
    scale = max(_NARROWING * float(robust_sigma(observations)), widest)
    while True:
        values, residuals = model.fit(observations, independent(np.hypot(scale, residuals / _CAUCHY_WIDTH)))
        previous_scale = scale
        scale = max(float(robust_sigma(residuals)), scale / _NARROWING, least)
        if not scale < _STALLED * previous_scale:
            return values, residuals


def settle(accepted: Mask, test: Callable[[Mask], Mask]) -> Mask:
    """Return the observations that pass a test which is made with those same observations. Its last call is with them.

    One that fails again after it was taken back stays out. So none changes more than three times, and this ends.
    """
    was_taken_back = np.zeros(len(accepted), bool)
    stays_out = np.zeros(len(accepted), bool)
    while True:
        passed = test(accepted) & ~stays_out
        if np.array_equal(passed, accepted):
            return accepted
        stays_out |= was_taken_back & ~passed
        was_taken_back |= passed & ~accepted
        accepted = passed


def _rms_by(label: Integers, values: Floats, accepted: Mask) -> Floats:
    """Return for each observation the RMS of the accepted ones with its label."""
    group = np.unique(label, return_inverse=True)[1]
    square_sums = np.bincount(group, accepted * values**2)
    counts = np.bincount(group, accepted).clip(1)
    return np.sqrt(square_sums / counts)[group]


@dataclass(frozen=True)
class Clipping:
    """Accepts residuals within `threshold` times their target's RMS, or somewhat more from a noisy instrument."""

    threshold: float
    least: float  # no RMS counts as smaller
    target: Integers  # what each observation is of
    instrument: Integers  # and what made it

    def first_choice(self, residuals: Floats) -> Mask:
        """Return the observations to start from, by the residuals of a robust fit."""
        scales = np.full(len(residuals), max(float(robust_sigma(residuals)), self.least))
        for target in np.unique(self.target):
            of_target = self.target == target
            scales[of_target] = scales[of_target].clip(robust_sigma(residuals[of_target]))
        return np.abs(residuals) < _FIRST_MARGIN * self.threshold * scales

    def within(self, residuals: Floats, accepted: Mask) -> Mask:
        """Return the observations within the limit that their own RMS sets, starting from the `accepted` ones."""

        def test(chosen: Mask) -> Mask:
            scaled = residuals / _rms_by(self.target, residuals, chosen).clip(self.least)
            return np.abs(scaled) < self.threshold * _rms_by(self.instrument, scaled, chosen).clip(1, _NOISIEST)

        return settle(accepted, test)


@dataclass(frozen=True)
class ScreeningResult:
    """The observations that passed, and the variance components that were estimated from them."""

    accepted: Mask
    variances: Variances
    summary: NoiseSummary  # with the rounds of all screenings


@dataclass(frozen=True)
class Screening:
    """Arcs of one row whose parameters are all among their `partials`, and the observations that they are made of."""

    arcs: list[ArcEquations]
    places: list[Integers]  # of each arc's epochs among the observations; any further arcs are not screened
    noise: Callable[[Mask], EstimatedNoise]  # of the arcs, when only these observations are present
    field: GravityField  # the approximate one

    def _weigh(self, accepted: Mask, start: Variances, tolerance: float) -> tuple[ScreeningResult, Floats]:
        """Return the noise of the accepted observations, and the residuals of all."""
        shared = merged([partials.parameters for arc in self.arcs for partials in arc.living(*SHARED)])
        noise = self.noise(accepted)
        arcs = [BlockedArc(arc, noise, number, names_of(shared), 0) for number, arc in enumerate(self.arcs)]
        day = DayNoise(arcs, noise, shared, self.field, np.zeros(0, int), None, _PROBES)
        day.variances = {component: start.get(component, variance) for component, variance in day.variances.items()}
        summary = day.estimate(tolerance)
        residuals = np.zeros(len(accepted))
        for arc, places, local in zip(arcs, self.places, day.parameters, strict=False):
            fitted = arc.local @ local + arc.shared @ day.parameters[-1][arc.shared_places]
            residuals[places] = (arc.equations.reduced - fitted)[:, 0]
        return ScreeningResult(accepted, day.variances, summary), residuals

    def run(self, clipping: Clipping, robust_residuals: Floats, tolerance: float) -> ScreeningResult:
        """Estimate the noise to the `tolerance` and clip the residuals in turn, until no observation changes."""
        screenings: list[ScreeningResult] = []

        def test(accepted: Mask) -> Mask:
            screened, residuals = self._weigh(accepted, screenings[-1].variances if screenings else {}, tolerance)
            screenings.append(screened)
            return clipping.within(residuals, accepted)

        settle(clipping.first_choice(robust_residuals), test)
        last = screenings[-1]
        rounds = sum(screened.summary.rounds for screened in screenings)
        return replace(last, summary=replace(last.summary, rounds=rounds))
