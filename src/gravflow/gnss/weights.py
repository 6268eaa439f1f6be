"""The noise of the code and the phase, estimated from a day's residuals as variance components."""

import numpy as np

from gravflow.arrays import Floats, Integers, Mask
from gravflow.gnss.adjustment import CODE, PHASE, Adjusted, ConstraintFit
from gravflow.gnss.code_solution import first_weight

ELEVATIONS_DEG = np.arange(-20.0, 91.0, 10.0)  # the nodes of the noise; its logarithm is linear between them
_FIRST_NOISE = np.array([0.005, 0.5])  # m toward the zenith, of the phase and the code
_LEAST_NOISE = np.array([3e-4, 0.01])  # m: what a file's three decimals and the models leave of exact data
_FIRST_SLOW_ERROR = 0.003  # m toward the zenith
_LEAST_SLOW_ERROR = 2e-4
_FIRST_CODE_BIAS = 0.5  # m
_LEAST_CODE_BIAS = 0.05
_PRIOR_REDUNDANCY = 10.0  # that the last estimate counts for, so that an elevation with few residuals keeps it
_FULL_WEIGHT = 3.0  # standard deviations up to which a residual keeps its weight (Yang's IGG III)
_NO_WEIGHT = 6.0  # and from which it has none
_BIAS_TAILS = 4.0  # degrees of freedom of the code biases' t-distribution: a few passes are off by many metres
_CODE_SPAN = 600.0  # s over which the code's residuals are summed, to see how far they hang together
_CHECKED = 0.01  # the redundancy below which a residual tells nothing
_LARGEST_STEP = 10.0  # the factor by which a variance may change at once


class Noise:
    """The variances of a day. Arrays of the records have the kind as their last axis."""

    def __init__(
        self, t: Floats, pass_number: Integers, elevation_deg: Floats, system: Integers, clock_variance: Floats
    ) -> None:
        spans = (t // _CODE_SPAN).astype(int)
        self._span = np.unique(pass_number * (spans.max() + 1) + spans, return_inverse=True)[1]
        self.code_dependence = 1.0  # how many of the code's records tell as much as one independent record
        place = np.interp(elevation_deg, ELEVATIONS_DEG, np.arange(len(ELEVATIONS_DEG)))
        below = place.astype(int).clip(0, len(ELEVATIONS_DEG) - 2)
        self._share = (place - below)[:, None]
        self._node = system * len(ELEVATIONS_DEG) + below
        self._of_clocks = clock_variance[:, None]
        relative = np.tile(first_weight(np.sin(np.radians(ELEVATIONS_DEG))), system.max() + 1)
        self._variances = _FIRST_NOISE**2 / relative[:, None]  # by system and elevation, and kind
        self._kept = np.ones((len(system), 2))  # the share of its weight that each observation keeps
        self.slow_error = _FIRST_SLOW_ERROR
        self.code_bias = _FIRST_CODE_BIAS
        self._bias_factors = np.ones(pass_number.max() + 1)

    @property
    def sigma(self) -> Floats:
        """The white noise by system, elevation and kind."""
        return np.sqrt(self._variances).reshape(-1, len(ELEVATIONS_DEG), 2)

    @property
    def code_bias_sizes(self) -> Floats:
        """The standard deviation of each pass's code bias, in m."""
        return self.code_bias * np.sqrt(self._bias_factors)

    @property
    def is_rejected(self) -> Mask:
        """Which observations have lost all their weight."""
        return self._kept == 0

    def _of_receiver(self) -> Floats:
        logarithms = np.log(self._variances)
        return np.exp((1 - self._share) * logarithms[self._node] + self._share * logarithms[self._node + 1])

    def _white_weights(self) -> Floats:
        return self._kept / (self._of_receiver() + self._of_clocks)

    def weights(self) -> Floats:
        """Return the weight of each observation, with the code's lowered for its correlation in time."""
        return self._white_weights() / [1, self.code_dependence]

    def _update_dependence(self, adjusted: Adjusted) -> None:
        """Estimate the code's correlation. Reflections stay for minutes, and taken as white would bend the orbit."""
        scaled = adjusted.residuals[:, CODE] * np.sqrt(self._white_weights()[:, CODE])
        sums = np.bincount(self._span, scaled)
        self.code_dependence = max(float(sums @ sums / (scaled @ scaled + 1)), 1.0)

    def _update_white(self, adjusted: Adjusted) -> Floats:
        """Return the factors on the nodes' variances, weighted by their share in the observations."""
        weight = self._white_weights()
        share = self._of_receiver() / (self._of_receiver() + self._of_clocks) * (self._kept > 0)
        sums = np.full((2, *self._variances.shape), _PRIOR_REDUNDANCY)
        for total, values in zip(sums, (weight * adjusted.residuals**2, adjusted.redundancies), strict=True):
            for kind in (PHASE, CODE):
                for node, part in ((self._node, 1 - self._share[:, 0]), (self._node + 1, self._share[:, 0])):
                    total[:, kind] += np.bincount(node, part * (share * values)[:, kind], len(total))
        before = self._variances
        factors = (sums[0] / sums[1]).clip(1 / _LARGEST_STEP, _LARGEST_STEP)
        self._variances = np.maximum(before * factors, _LEAST_NOISE**2)
        return np.log(self._variances / before)[:, PHASE] * sums[1][:, PHASE] / sums[1][:, PHASE].sum()

    def _update_kept(self, adjusted: Adjusted) -> None:
        """Set the share of its weight that each observation keeps.

        A residual is taken as it would be at full weight, or a rejected observation could not come back.
        """
        redundancy = adjusted.redundancies.clip(_CHECKED)
        variance = self._of_receiver() + self._of_clocks
        with np.errstate(divide="ignore", invalid="ignore"):
            of_others = np.where(self._kept > 0, (1 - redundancy) / redundancy / self._kept, 0)
        size = np.abs(adjusted.residuals) / redundancy / np.sqrt(variance * (1 + of_others))
        fading = ((_NO_WEIGHT - size) / (_NO_WEIGHT - _FULL_WEIGHT)).clip(0, 1) ** 2
        self._kept = _FULL_WEIGHT / size.clip(_FULL_WEIGHT) * fading

    @staticmethod
    def _factor(fit: ConstraintFit, members: Mask | slice) -> float:
        squares = (fit.residuals**2 / fit.variances)[members].sum() + 1
        return float(np.clip(squares / (fit.redundancies[members].sum() + 1), 1 / _LARGEST_STEP, _LARGEST_STEP))

    def update(self, adjusted: Adjusted, is_plain_node: Mask, screens: bool) -> float:
        """Take the variances that a fit asks for, and return the share by which the phase's noise has moved."""
        slow_errors, code_biases = adjusted.constraints[:2]
        moved = np.abs(self._update_white(adjusted)).sum() / 2
        self._update_dependence(adjusted)
        if screens:
            self._update_kept(adjusted)
        before = self.slow_error
        self.slow_error = max(before * self._factor(slow_errors, is_plain_node) ** 0.5, _LEAST_SLOW_ERROR)
        self.code_bias = max(self.code_bias * self._factor(code_biases, slice(None)) ** 0.5, _LEAST_CODE_BIAS)
        expected = code_biases.residuals**2 + (1 - code_biases.redundancies) * code_biases.variances
        self._bias_factors = (_BIAS_TAILS + expected / self.code_bias**2) / (_BIAS_TAILS + 1)
        return float(max(moved, abs(np.log(self.slow_error / before))))
