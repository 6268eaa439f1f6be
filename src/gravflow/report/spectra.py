"""Amplitude spectra of series with gaps."""

import numpy as np
from matplotlib.axes import Axes

from gravflow.arrays import Epochs, Floats, Mask, seconds
from gravflow.report import canvas
from gravflow.series import sampling

FEWEST_EPOCHS = 128  # two of the shortest segments
_SHORTEST_SEGMENT = 64  # epochs
_LONGEST_SEGMENT = 21600.0  # s: four revolutions, and several segments in a day
_GAP = 3.5  # steps; a few missing epochs are simply interpolated
_BRIDGE_AVERAGE = 15  # epochs averaged at a gap's ends, so that a bridge is not one epoch's noise writ large
_LEAST_PRESENT = 0.9  # of a segment's epochs
_KAISER_BETA = 8  # its side lobes are 58 dB down
_BANDS = 400  # evenly spaced in the logarithm of the frequency: about a panel's pixels


def _evenly_sampled(time: Epochs, values: Floats, step: float) -> tuple[Floats, Mask]:
    """Return the values on an even grid, with lines across the gaps; and which epochs lie in no gap."""
    t = seconds(time)
    grid = np.arange(0, t[-1], step)
    after = np.searchsorted(t, grid).clip(1, len(t) - 1)
    is_present = t[after] - t[after - 1] < _GAP * step
    even = np.interp(grid, t, values)
    padded = np.pad(values, _BRIDGE_AVERAGE // 2, "edge")
    averaged = np.convolve(padded, np.ones(_BRIDGE_AVERAGE) / _BRIDGE_AVERAGE, "valid")
    even[~is_present] = np.interp(grid[~is_present], t, averaged)
    return even, is_present


def _welch(segments: list[Floats], step: float) -> tuple[Floats, Floats]:
    length = len(segments[0])
    window = np.kaiser(length, _KAISER_BETA)
    centred = np.array([segment - segment.mean() for segment in segments])
    power = (np.abs(np.fft.rfft(centred * window)) ** 2).mean(axis=0) * 2 * step / (window @ window)
    edges = np.unique(np.geomspace(2, len(power), _BANDS).astype(int))
    frequency = (edges[1:] + edges[:-1] - 1) / (2 * length * step)
    return frequency, np.sqrt(np.add.reduceat(power, edges[:-1]) / np.diff(edges))


def amplitude_spectrum(time: Epochs, values: Floats, longest: float = _LONGEST_SEGMENT) -> tuple[Floats, Floats] | None:
    """Return the frequencies and Welch's one-sided amplitude density, averaged in bands; or None of too few epochs.

    Gaps are bridged by lines, which suits residuals but no orbit. A segment has at most `longest` seconds.
    """
    if len(time) < FEWEST_EPOCHS:
        return None
    step = sampling(time)
    even, is_present = _evenly_sampled(time, values, step)
    length = int(min(longest / step, len(time) / 2))
    while length >= _SHORTEST_SEGMENT:
        windows = [slice(start, start + length) for start in range(0, len(even) - length + 1, length // 2)]
        if segments := [even[window] for window in windows if is_present[window].mean() > _LEAST_PRESENT]:
            return _welch(segments, step)
        length //= 2
    return None


def draw_spectra(axes: Axes, curves: dict[str, tuple[Epochs, Floats]], title: str, unit: str) -> None:
    """Draw the amplitude spectrum of each labelled series that has one."""
    for label, (time, values) in curves.items():
        spectrum = amplitude_spectrum(time, values)
        if spectrum is not None and spectrum[1].any():
            axes.plot(*spectrum, label=label)
    axes.set(title=title, xlabel="frequency (Hz)", ylabel=f"{unit}/√Hz")
    if axes.get_lines():
        canvas.logarithmic(axes, "xy")
        canvas.legend(axes)
