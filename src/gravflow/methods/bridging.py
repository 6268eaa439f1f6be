"""Filling a kinematic orbit's gaps from a reduced-dynamic one (Zhou et al. 2019)."""

import numpy as np

from gravflow.arrays import Epochs, duration, norm, seconds
from gravflow.errors import GravflowError
from gravflow.interpolation import interpolate_linearly
from gravflow.methods.ancillary import resampled, with_velocities
from gravflow.series import Flag, Series, concatenate

_SAME_ORBIT = 100.0  # m; code positions are well within it, and a second of time is 7 km
_ROUNDING = 1e-6  # s, so that an epoch at the very end of a span is kept


def _missing(time: Epochs, span: Epochs, step: float) -> Epochs:
    """Return evenly spaced epochs in the gaps of `time`, and beyond its ends as far as `span` reaches."""
    t = seconds(time)
    first, last = seconds(span[[0, -1]], time[0])
    counts = np.rint(np.diff(t) / step).astype(int)
    inside = [np.linspace(t[epoch], t[epoch + 1], counts[epoch] + 1)[1:-1] for epoch in np.flatnonzero(counts > 1)]
    before = -np.arange(step, -first + _ROUNDING, step)[::-1]
    after = np.arange(t[-1] + step, last + _ROUNDING, step)
    return time[0] + duration(np.concatenate([before, *inside, after]))


def bridged(orbit: Series, approximate: Series, flags: Flag = Flag.FILLED | Flag.GAP | Flag.BRIDGED) -> Series:
    """Return the orbit with flagged epochs of the `approximate` one in its gaps.

    They are shifted to meet the orbit at both ends, and are never observations.
    """
    measured = orbit[orbit.measured]
    approximate, velocity = with_velocities(approximate)
    if len(measured) < 2 or not len(approximate):
        return orbit

    def states(time: Epochs) -> Series:
        positions, velocities = resampled(approximate, velocity, time)
        return Series.of(positions.time, np.hstack([positions.values, velocities])[:, : orbit.values.shape[1]])

    common = states(measured.time)
    filled = states(_missing(measured.time, approximate.time, orbit.step))
    if not len(common):
        return orbit
    difference = measured.values[np.isin(measured.time, common.time)] - common.values
    distance = np.median(norm(difference[:, :3]))
    if distance > _SAME_ORBIT:
        raise GravflowError(
            f"`approximate_orbit` lies {distance:.0f} m from `orbit`.\nCheck its satellite, frame and time scale."
        )
    filled.values[:] += interpolate_linearly(seconds(common.time), difference, seconds(filled.time, common.time[0]))
    filled.mark(slice(None), flags)
    # A gap that the Fourier series has filled keeps that filling, unless all of it is bridged.
    gap = np.searchsorted(measured.time, filled.time)
    fourier_filled = orbit[~orbit.measured]
    fourier_gap = np.searchsorted(measured.time, fourier_filled.time)
    gap_count = len(measured) + 1
    is_bridged = np.bincount(gap, minlength=gap_count) >= np.bincount(fourier_gap, minlength=gap_count)
    whole = concatenate([measured, filled[is_bridged[gap]], fourier_filled[~is_bridged[fourier_gap]]])
    return whole[np.argsort(whole.time)]
