"""Fourier least-squares filling of short gaps (Wu et al. 2022), on the residuals to a polynomial reference."""

import numpy as np

from gravflow.arrays import Floats, duration, robust_sigma, runs, seconds
from gravflow.series import Flag, Series, concatenate

_HIGHEST_FREQUENCY = 0.01  # Hz, of the waves
_FEWEST_HARMONICS = 2
_MOST_HARMONICS = 60  # which bounds the cost of a long gap
_PERIOD = 1.5  # windows; a period longer than the window lets its two ends differ
_EPOCHS_PER_DEGREE = 4  # at least, so that the reference cannot follow the noise
_DIFFERENCES = 4  # the order of those that give the white noise
_DIFFERENCE_GAIN = 70  # of the variance: the sum of their binomial weights' squares
_ROUNDING = 1e-12  # of the signal's variance, which counts as noise
_TINY = 1e-300  # keeps 0 / 0 at zero
# The data on each side of a gap are the longest of these three.
_MARGIN = 600.0  # s
_MARGIN_IN_GAPS = 1.5
_MARGIN_IN_STEPS = 20


def _fourier_fit(t: Floats, values: Floats, at: Floats, degree: int) -> Floats:
    """Return the values at the times `at`, from a polynomial and a Fourier series.

    The waves' amplitudes are held to a red spectrum, so that they cannot swing inside the gap.
    """
    middle = (t[0] + t[-1]) / 2
    half_window = (t[-1] - t[0]) / 2
    x = (np.r_[t, at] - middle) / half_window
    harmonic_count = int(np.clip(2 * _PERIOD * half_window * _HIGHEST_FREQUENCY, _FEWEST_HARMONICS, _MOST_HARMONICS))
    harmonics = np.arange(1, harmonic_count + 1)
    phase = np.outer(x, harmonics) * np.pi / _PERIOD
    waves = np.hstack([np.cos(phase), np.sin(phase)]) / np.tile(harmonics, 2) ** 3.0
    polynomial = np.polynomial.legendre.legvander(x, min(degree, len(t) // _EPOCHS_PER_DEGREE))

    def reference_of(columns: Floats) -> Floats:
        return polynomial @ np.linalg.lstsq(polynomial[: len(t)], columns[: len(t)])[0]

    reference = reference_of(values)
    residual = values - reference[: len(t)]
    waves = waves - reference_of(waves)
    left, singular_values, right = np.linalg.svd(waves[: len(t)], full_matrices=False)
    if len(t) > _DIFFERENCES:
        noise = robust_sigma(np.diff(residual, _DIFFERENCES, axis=0)) ** 2 / _DIFFERENCE_GAIN
    else:
        noise = residual.var(axis=0)
    signal = np.maximum(residual.var(axis=0) - noise, 0) * len(t) / (singular_values**2).sum()
    total_variance = signal * singular_values[:, None] ** 2 + noise + _ROUNDING * signal + _TINY
    gain = signal * singular_values[:, None] / total_variance
    return reference[len(t) :] + waves[len(t) :] @ right.T @ (gain * (left.T @ residual))


def fill_gaps(series: Series, longest: float, degree: int) -> Series:
    """Return the series with flagged epochs in gaps of up to `longest` seconds, but none across a break.

    `degree` is that of the reference polynomial.
    """
    if len(series) < 3:
        return series
    step = series.step
    parts = [series]
    for run in runs(series.has(Flag.NEW_ARC)):
        time = series.time[run]
        values = series.values[run]
        t = seconds(time)
        missing = np.rint(np.diff(t) / step).astype(int) - 1
        for before in np.flatnonzero((missing > 0) & (missing * step <= longest)):
            start = t[before]
            stop = t[before + 1]
            margin = max(_MARGIN, _MARGIN_IN_GAPS * (stop - start), _MARGIN_IN_STEPS * step)
            near = slice(np.searchsorted(t, start - margin), np.searchsorted(t, stop + margin))
            at = np.linspace(start, stop, missing[before] + 2)[1:-1]
            filled = Series.of(time[before] + duration(at - start), _fourier_fit(t[near], values[near], at, degree))
            filled.mark(slice(None), Flag.FILLED | Flag.GAP)
            parts.append(filled)
    result = concatenate(parts)
    return result[np.argsort(result.time, kind="stable")]
