"""Random series: Gauss-Markov processes, outliers and gaps."""

import numpy as np

from gravflow.arrays import Floats, Mask


def gauss_markov(rng: np.random.Generator, shape: tuple[int, ...], sigma: float, correlation: float) -> Floats:
    """Return first-order Gauss-Markov noise; `correlation` counts samples."""
    frequency = np.fft.rfftfreq(shape[0])[:, None]
    keep = np.exp(-1 / correlation)
    gain = sigma * np.sqrt(1 - keep**2) / (1 - keep * np.exp(-2j * np.pi * frequency))
    return np.fft.irfft(gain * np.fft.rfft(rng.normal(size=shape), axis=0), shape[0], axis=0)


def outliers(rng: np.random.Generator, shape: tuple[int, ...], share: float, size: Floats | float) -> Floats:
    """Return errors that are zero but in a random `share` of the rows."""
    return size * rng.normal(size=shape) * (rng.random(shape[0]) < share)[:, None]


def between_gaps(rng: np.random.Generator, count: int, gaps: int, longest: int) -> Mask:
    """Return which of `count` samples lie in none of some random gaps, of up to `longest` samples."""
    kept = np.ones(count, bool)
    for start in rng.integers(count, size=gaps):
        kept[start : start + rng.integers(1, longest)] = False
    return kept
