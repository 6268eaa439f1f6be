"""Downsampling by normal points: each bin's mean residual to a smooth reference, put back on that reference.

Averaging the positions themselves would move them by metres. Averaging residuals leaves the signal untouched, keeps
white noise white, and needs no filled epoch.
"""

import numpy as np

from gravflow.arrays import SECOND, Floats, duration, runs, seconds, unit
from gravflow.interpolation import interpolate
from gravflow.preprocess.screening import longest_hole
from gravflow.rotations import without_sign_flips
from gravflow.series import Flag, Series, concatenate

_POINTS = 8  # of the reference's local polynomials
_BINS_PER_NODE = 3  # of the reference, which thus cannot follow the noise within a bin
_ROUNDING = 1e-9  # of a count of samples that comes from a ratio of steps


def _normal_points(series: Series, step: float, native: float, smooth: bool) -> Series:
    """Return the normal points of an unbroken stretch. A series that is not `smooth` is simply averaged."""
    midnight = series.time[0].astype("datetime64[D]").astype("datetime64[ns]")
    width = duration(step)
    bins = (series.time - midnight + width // 2) // width
    first = np.flatnonzero(np.diff(bins, prepend=-1))
    count = np.diff(first, append=len(bins))
    centres = midnight + bins[first] * width

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(values, first, axis=0) / count[:, None]

    if smooth:
        t = seconds(series.time)
        node_count = max(_POINTS, round(t[-1] / (_BINS_PER_NODE * step)) + 1)
        nodes = np.unique(np.linspace(0, len(t) - 1, node_count).round().astype(int))
        at = np.r_[t, seconds(centres, series.time[0])]
        reference = interpolate(t[nodes], series.values[nodes], at, _POINTS)
        values = reference[len(t) :] + mean(series.values - reference[: len(t)])
    else:
        values = mean(series.values)
    extras = {name: mean(value) for name, value in series.extras.items()}
    # A bin with half of its samples or fewer is a gap.
    is_full_enough = count > step / native / 2 + _ROUNDING
    result = Series.of(centres, values, samples=count, **extras)[is_full_enough]
    result.flags[:1] = series.flags[0] & int(Flag.NEW_ARC | Flag.JUMP | Flag.MANOEUVRE)
    return result


def downsample(kind: str, series: Series, step: float) -> Series:
    """Return the series at `step` seconds, on a grid from midnight.

    One that is not at least twice as fine keeps its epochs.
    """
    if kind == "attitude":
        series = Series(series.time, without_sign_flips(series.values), series.flags)
    native = series.step if len(series) > 1 else np.inf
    if native > step / 2:
        return series
    smooth = kind != "accelerometer"
    starts = series.has(Flag.NEW_ARC)
    if smooth:
        starts |= np.r_[True, np.diff(series.time) / SECOND > longest_hole(native)]
    result = concatenate([_normal_points(series[run], step, native, smooth) for run in runs(starts)])
    is_later = np.r_[True, np.diff(result.time) > np.timedelta64(0)][: len(result)]
    result = result[is_later]
    return Series(result.time, unit(result.values), result.flags, result.extras) if kind == "attitude" else result
