"""Epochs given as calendar fields, which some writers let run past their range, as in hour 24 or January 0."""

from itertools import product
from pathlib import Path

import numpy as np

from gravflow.arrays import SECOND, Epochs, Floats, Mask, seconds
from gravflow.earth.timescales import from_calendar, to_gps
from gravflow.errors import FileError
from gravflow.formats.source import CORRECT_IT

_FULL = np.array([24, 60, 60])  # of the hour, the minute and the second
_PERIODS = np.array([86400, 3600, 60])  # s, which each of them stands for when it is full
_MINUTE = 60 * SECOND
_DAY = np.timedelta64(1, "D")
_LONGEST_STEP = np.timedelta64(12, "h")  # within which a field below its range must put its epoch beside another


def _expected(time: Epochs, regular: Floats, index: int) -> float:
    """Return the seconds from an epoch to where its nearest regular neighbour and the usual step put it."""
    nearest = int(regular[np.abs(regular - index).argmin()])
    step = np.median(np.diff(seconds(time[regular])) / np.diff(regular)) if len(regular) > 1 else 0.0
    return float((time[nearest] - time[index]) / SECOND + (index - nearest) * step)


def _whole_minutes(fields: Floats) -> tuple[Epochs, Mask, Mask]:
    """Return the clock's readings, or NaT; where a field is one below its range; and where a day is past its month."""
    year, month, day, hour, minute = fields[:, :5].clip(-2, 9999).astype(int).T
    no_month = month == 0
    no_day = day == 0
    no_hour = hour == -1
    no_minute = minute == -1
    year = np.where(no_month, year - 1, year)
    month = np.where(no_month, 12, month)
    day = np.where(no_day, 1, day)
    hour = np.where(no_hour, 0, hour)
    minute = np.where(no_minute, 0, minute)

    minutes = from_calendar(year, month, day, hour, minute)
    past_month = np.isnat(minutes) & (day > 1)
    minutes[past_month] = from_calendar(year, month, day - 1, hour, minute)[past_month] + _DAY
    minutes[no_day] -= _DAY
    minutes[no_hour] -= 60 * _MINUTE
    minutes[no_minute] -= _MINUTE
    return minutes, no_month | no_day | no_hour | no_minute | (fields[:, 5] < 0), past_month


def _out_of_sequence(minutes: Epochs) -> Mask:
    """Return for each epoch whether the file runs backwards there, or leaps both to it and from it."""
    steps = np.diff(minutes)
    is_backwards = steps < np.timedelta64(0)
    is_leap = steps > _LONGEST_STEP
    is_apart = np.r_[True, is_leap] & np.r_[is_leap, True] & (len(minutes) > 1)
    return np.r_[False, is_backwards] | np.r_[is_backwards, False] | is_apart


def epochs(path: Path, fields: Floats, scale: str) -> tuple[Epochs, list[str]]:
    """Return the GPS time of rows of year, month, day, hour, minute and second; and notes on fields out of range.

    A writer may or may not have carried a full field into the one before it. The neighbouring epochs tell which.
    A field below its range borrows from the one before it, if that puts the epoch in sequence.
    """
    second = fields[:, 5]
    minutes, below_range, past_month = _whole_minutes(fields)
    is_bad = np.isnat(minutes) | ~((second >= -1) & (second <= 61))
    if below_range.any():
        is_bad |= below_range & _out_of_sequence(minutes)
    if is_bad.any():
        shown = " ".join(f"{field:g}" for field in fields[is_bad.argmax()])
        raise FileError(path, f"the epoch {shown} is no date.", CORRECT_IT)

    time = to_gps(minutes, scale, second)
    full = fields[:, 3:] >= _FULL
    full[:, 2] &= to_gps(minutes + _MINUTE, scale) - to_gps(minutes, scale) == _MINUTE  # no leap second
    regular = np.flatnonzero(~full.any(axis=1))
    if len(regular):
        for index in np.flatnonzero(full.any(axis=1)):
            choices = product(*({0, int(is_full)} for is_full in full[index]))
            carried = np.array([_PERIODS @ choice for choice in choices])
            misses = np.abs(carried + _expected(time, regular, int(index)))
            time[index] -= carried[misses.argmin()] * SECOND

    notes = []
    if count := (full.any(axis=1) | past_month).sum():
        notes.append(f"{count} epochs have a calendar field that overflows, such as hour 24 or second 60")
    if count := below_range.sum():
        notes.append(f"{count} epochs have a calendar field below its range, such as January 0")
    return time, notes
