"""One ordered series from files that may overlap, repeat epochs or be out of order."""

import numpy as np

from gravflow.arrays import Epochs, Mask, duration
from gravflow.series import Flag, Series, concatenate

_DUPLICATE = Flag.REJECTED | Flag.DUPLICATE
_REACH = 0.75  # steps within which an epoch has a neighbour in another series, unless that has a gap
_SAME = 1e-10  # relative: what printing with other digits leaves


def _covered(time: Epochs, by: Series) -> Mask:
    """Return for each epoch whether the other series has a good one within its own step."""
    good = by.time[by.measured]
    if len(good) < 2:
        return np.isin(time, good)
    reach = duration(_REACH * by.step)
    return np.searchsorted(good, time + reach) > np.searchsorted(good, time - reach)


def _hand_over(earlier: Series, later: Series) -> None:
    """Change from one file to the next in the middle of their overlap, where both orbits are at their best."""
    _, in_earlier, in_later = np.intersect1d(earlier.time, later.time, return_indices=True)
    width = min(earlier.values.shape[1], later.values.shape[1])
    earlier_values = earlier.values[in_earlier, :width]
    later_values = later.values[in_later, :width]
    agree = len(in_earlier) > 0 and np.allclose(earlier_values, later_values, rtol=_SAME, atol=0, equal_nan=True)
    extends = later.time[-1] > earlier.time[-1]
    middle = later.time[0] + (earlier.time[-1] - later.time[0]) // 2 if extends else earlier.time[-1]
    later.mark((later.time <= middle) & _covered(later.time, earlier), _DUPLICATE)
    earlier.mark((earlier.time > middle) & _covered(earlier.time, later), _DUPLICATE)
    if extends and not agree:
        later.mark(np.flatnonzero(later.measured & (later.time > middle))[:1], Flag.NEW_ARC | Flag.JUMP)


def _ordered(series: Series) -> Series:
    return series if (series.time[1:] >= series.time[:-1]).all() else series[np.argsort(series.time, kind="stable")]


def merge(parts: list[Series]) -> Series:
    """Return one series with every epoch, in order. Of several at one time, all but the first good one are flagged."""
    parts = sorted((_ordered(part) for part in parts if len(part)), key=lambda part: part.time[0])
    for index, later in enumerate(parts):
        for earlier in parts[:index]:
            if later.time[0] <= earlier.time[-1]:
                _hand_over(earlier, later)
    series = _ordered(concatenate(parts))
    good = np.flatnonzero(series.measured)
    series.mark(good[1:][np.diff(series.time[good]) == np.timedelta64(0)], _DUPLICATE)
    return series
