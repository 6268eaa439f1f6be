"""Time scales. The library counts in GPS time, as datetime64[ns]; the others exist at its edges."""

from functools import cache

import numpy as np

from gravflow.arrays import SECOND, Epochs, Floats, Integers, duration
from gravflow.constants import DAY
from gravflow.errors import GravflowError
from gravflow.resources import packaged_file

MJD_ZERO = np.datetime64("1858-11-17", "ns")
J2000 = np.datetime64("2000-01-01T12:00", "ns")
_JULIAN_DATE_OF_J2000 = 2451545.0
GPS_ZERO = np.datetime64("1980-01-06", "ns")
# Seconds by which each uniform scale is ahead of GPS time.
AHEAD_OF_GPS = {"gps": 0.0, "tai": 19.0, "tt": 51.184, "bdt": -14.0}
SCALES = ("utc", *AHEAD_OF_GPS)


@cache
def _leap_seconds() -> tuple[Epochs, Integers]:
    """Return the UTC dates from which each value of GPS - UTC holds."""
    table = np.loadtxt(packaged_file("astropy_iers_data", "Leap_Second.dat"))
    return from_mjd(table[:, 0]), (table[:, 4] - AHEAD_OF_GPS["tai"]).astype(np.int64)


def gps_minus_utc(utc: Epochs) -> Integers:
    """Return the whole seconds by which GPS time is ahead at these UTC epochs."""
    dates, offsets = _leap_seconds()
    index = np.searchsorted(dates, utc, side="right") - 1
    if np.any(index < 0):
        raise GravflowError(f"The UTC epoch {np.min(utc)} lies before 1972, when leap seconds began. Check the dates.")
    return offsets[index]


def to_gps(time: Epochs, scale: str, past_minute: Floats | float = 0.0) -> Epochs:
    """Return the GPS time of clock readings.

    Giving the seconds apart lets 23:59:60 UTC be told from the next midnight.
    """
    offset = gps_minus_utc(time) * SECOND if scale == "utc" else -duration(AHEAD_OF_GPS[scale])
    return time + offset + duration(past_minute)


def to_utc(time: Epochs) -> Epochs:
    """Return the UTC readings of GPS epochs. A leap second reads as the second after it."""
    dates, offsets = _leap_seconds()
    index = np.maximum(np.searchsorted(dates + offsets * SECOND, time, side="right") - 1, 0)
    return time - offsets[index] * SECOND


def from_mjd(day: Floats, fraction: Floats | float = 0.0) -> Epochs:
    """Return the clock readings of modified Julian dates, which come in two parts when a double is too coarse."""
    whole = np.floor(day)
    return MJD_ZERO + whole.astype(np.int64) * DAY * SECOND + duration((day - whole + fraction) * DAY)


def from_calendar(year: Integers, month: Integers, day: Integers, hour: Integers, minute: Integers) -> Epochs:
    """Return the clock readings of whole minutes, or NaT where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    is_valid = (year > 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    is_valid &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60)
    days = np.where(is_valid, days, np.datetime64("NaT", "D"))
    return days.astype("datetime64[ns]") + (hour * 60 + minute) * is_valid * 60 * SECOND


def julian_date(time: Epochs, ahead: Floats | float = AHEAD_OF_GPS["tt"]) -> tuple[Floats, Floats]:
    """Return the two-part Julian date in the scale that is `ahead` of GPS time by so many seconds, by default TT."""
    days, rest = np.divmod(time - J2000, DAY * SECOND)
    return _JULIAN_DATE_OF_J2000 + days, (rest / SECOND + ahead) / DAY


def years_since_2000(time: Epochs) -> Floats:
    """Return the Julian years since noon of 1 January 2000."""
    return (time - J2000) / SECOND / (365.25 * DAY)


def interval_start(day: str, interval: str) -> str:
    """Return the first of the month, or the Sunday on or before the day."""
    return f"{day[:7]}-01" if interval == "month" else str(np.busday_offset(day, 0, "backward", "Sun"))
