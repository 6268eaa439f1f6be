"""A plain table's cells as numbers and epochs, however they are spelled. A column's index is its line numbers."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from gravflow.arrays import SECOND, Epochs, Floats, Mask, duration
from gravflow.constants import DAY
from gravflow.earth.timescales import GPS_ZERO, J2000, MJD_ZERO, to_gps
from gravflow.errors import FileError

_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")
_NUMBER = re.compile(r"\d+([.,]\d*)?([eE]\+?\d+)?")
# The origin and the unit, in seconds, of each way of counting time.
_COUNTS = {
    "mjd": (MJD_ZERO, DAY),
    "gps_seconds": (GPS_ZERO, 1),
    "j2000_seconds": (J2000, 1),
    "unix_seconds": (np.datetime64("1970-01-01", "ns"), 1),
}
_FULL_FIELDS = {1: (r"(?<=:\d\d):60", ":59"), 60: (r"(?<=[T ]\d\d):60", ":59"), 3600: (r"(?<=[T ])24(?=:00)", "23")}
_CLOCKS = ["%H:%M:%S", "%H:%M:%S.%f", "%I:%M:%S %p", "%H:%M", "%I:%M %p"]
_DATES = ["%Y/%m/%d", "%Y.%m.%d", "%Y年%m月%d日", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"]
_DATES += ["%d %b %Y", "%d-%b-%Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %d, %Y", "%B %d, %Y", "%Y-%j"]

_MJD_RANGE = 51_000, 70_000  # below it, a spreadsheet's own day numbers begin
_GPS_SECONDS_RANGE = 1e9, 1.55e9  # counted from 2000 instead, so many seconds would lie past 2031
_LARGEST_COUNT = 7e9  # s, which datetime64[ns] holds from any of the origins
_DOUBLE_RESOLUTION = 7e-7  # s, of an MJD in a double, however many digits were printed
_COARSEST_RESOLUTION = 1e-6  # s, in which a satellite moves under a centimetre
_ORBITAL_SPEED = 7600  # m/s, in a low orbit


def _refuse(path: Path, cells: pd.Series, bad: Mask | pd.Series, cause: str, remedy: str) -> FileError:
    line = cells.index[np.argmax(np.asarray(bad))]
    return FileError(path, f"{str(cells[line])[:60]!r} {cause}", remedy, int(line))


def numbers(path: Path, cells: pd.Series) -> Floats:
    """Return a column's numbers, with NaN for empty cells."""
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(float)
    text = cells.astype("str").str.replace("[\\s\xa0\u202f']", "", regex=True).str.replace("−", "-").fillna("")
    text = text.str.replace(r"(?<=\d)[dD](?=[-+]?\d)", "e", regex=True)
    grouped = text.str.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?")
    if (grouped & text.str.contains(r",.*[,.]")).any():
        text = text.mask(grouped, text.str.replace(",", ""))
    elif (commas := text.str.contains(",")).any():
        if (grouped == commas).all() and not text.str.match(r"[-+]?0,").any() and text.str.contains(r"\.").any():
            raise _refuse(path, cells, grouped, "may mean thousands or decimals.", "Save it without digit grouping.")
        dotted = text.str.fullmatch(r"[-+]?\d{1,3}(\.\d{3})+,\d*")
        text = text.mask(dotted, text.str.replace(".", "")).str.replace(",", ".")
    empty = text.str.lower().isin(["", "nan", "na", "n/a", "null", "-"])
    values = pd.to_numeric(text.mask(empty), errors="coerce").to_numpy(float)
    if (bad := np.isnan(values) & ~empty.to_numpy()).any():
        raise _refuse(path, cells, bad, "is not a number.", "Correct the cell, or empty it.")
    return values


def _counting(path: Path, cells: pd.Series, name: str, scale: str, first: float) -> str:
    if name.startswith("mjd") or _MJD_RANGE[0] < first < _MJD_RANGE[1]:
        return "mjd"
    if name == "gps_seconds" or (scale == "gps" and _GPS_SECONDS_RANGE[0] < first < _GPS_SECONDS_RANGE[1]):
        return "gps_seconds"
    remedy = f"Set `time_format` for this input to one of {', '.join(_COUNTS)}."
    raise _refuse(path, cells, [True], "is a count of time whose origin is not clear.", remedy)


def counted_epochs(path: Path, cells: pd.Series, origin: np.datetime64, unit: int) -> tuple[Epochs, float]:
    """Return the clock readings of decimal counts, and their printed resolution in seconds. No digit is lost."""
    parts = cells.str.replace(",", ".").str.extract(r"^(\d{1,10})(?:\.(\d*))?$")
    bad = parts[0].isna()
    if not bad.any():
        bad = parts[0].astype(float) * unit > _LARGEST_COUNT
    if bad.any():
        raise _refuse(path, cells, bad, "is not a plain count of time.", "Write the time in full, with no exponent.")
    decimals = parts[1].fillna("")
    fraction = ("0." + decimals + "0").astype(float).to_numpy()
    time = origin + parts[0].astype(np.int64).to_numpy() * unit * SECOND + duration(fraction * unit)
    return time, unit * 10.0 ** -int(decimals.str.len().max())


def _snapped(path: Path, cells: pd.Series, time: Epochs, resolution: float) -> Epochs:
    """Undo the rounding of an MJD, which would move an orbit by metres, where the epochs lie on a plain grid."""
    blur = max(resolution, _DOUBLE_RESOLUTION)
    for grid in (1.0, 0.1, 0.01, 0.001):
        rounded = J2000 + (time - J2000 + duration(grid / 2)) // duration(grid) * duration(grid)
        if blur <= grid / 4 and np.abs(rounded - time).max() <= duration(blur):
            return rounded
    if resolution > _COARSEST_RESOLUTION:
        distance = _ORBITAL_SPEED * resolution
        cause = f"gives the time to {resolution:.1g} s only, in which a satellite moves {distance:.1g} m."
        raise _refuse(path, cells, [True], cause, "Write the MJD with 12 decimals or more, or use ISO 8601.")
    return time


def _spelled(path: Path, cells: pd.Series, text: pd.Series, time_format: str | None) -> Epochs:
    def parsed(part: pd.Series, form: str) -> pd.Series:
        times = pd.to_datetime(part, format=form, errors="coerce", utc=True)
        return times.where(times.dt.year.between(1972, 2199)).dt.as_unit("ns")

    def whole(date: str) -> pd.Series:
        result = parsed(text, f"{date} {_CLOCKS[0]}")
        for clock in _CLOCKS[1:]:
            result = result.fillna(parsed(text[result.isna()], f"{date} {clock}"))
        return result

    if time_format or re.match(r"\d{4}-\d\d?-\d|\d{8}T", text.iloc[0]):
        readings = [parsed(text, time_format or "ISO8601")]
    else:
        text = text.str.replace(r"(?<=\d)T(?=\d)", " ", regex=True)
        fits = [d for d in _DATES if any(parsed(text.iloc[:1], f"{d} {c}").notna().all() for c in _CLOCKS)]
        readings = [whole(date) for date in fits or _DATES[:1]]
    remedy = "Use ISO 8601, or set `time_format` for this input, such as '%d/%m/%Y %H:%M:%S'."
    complete = [reading for reading in readings if reading.notna().all()]
    if not complete:
        raise _refuse(path, cells, readings[0].isna(), "is not a date and time.", remedy)
    if any((other != complete[0]).any() for other in complete[1:]):
        raise _refuse(path, cells, [True], "may have the day first or the month first.", remedy)
    return complete[0].dt.tz_localize(None).to_numpy("datetime64[ns]")


def _plain_iso(cells: pd.Series) -> Epochs | None:
    """Return the clock readings quickly if all cells have the usual spelling, or else None."""
    if not _ISO.fullmatch(cells.iloc[0]):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # numpy warns of time zones
        try:
            text = cells.to_numpy(object)
            time = text.astype("datetime64[ns]")
        except (ValueError, Warning, OverflowError):
            return None
    # A year out of range would wrap around, and a cell cut short would pass.
    sane = min(text) >= "1972" and max(text) < "2200" and min(map(len, text)) >= 19
    return time if sane else None


def epochs(path: Path, cells: pd.Series, name: str, scale: str, time_format: str | None) -> Epochs:
    """Return the gPS time of a column with no empty cell."""
    if time_format is None and (time := _plain_iso(cells)) is not None:
        return to_gps(time, scale)
    text = cells.str.replace(r"\s+", " ", regex=True).str.strip().str.upper()
    if time_format in _COUNTS or (time_format is None and _NUMBER.fullmatch(text.iloc[0])):
        counting = time_format or _counting(path, cells, name, scale, float(text.iloc[0].replace(",", ".")))
        time, resolution = counted_epochs(path, text, *_COUNTS[counting])
        if (early := time < np.datetime64("1972")).any():
            raise _refuse(path, cells, early, f"lies before 1972, read as {counting}.", "Set `time_format`.")
        return to_gps(_snapped(path, cells, time, resolution) if counting == "mjd" else time, scale)
    text = text.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True).str.replace(f" ?{scale.upper()}$", "", regex=True)
    # A full field is read as its last value, and the rest is added. Second 60 may be a leap second.
    full = {}
    for seconds, (pattern, last) in _FULL_FIELDS.items():
        full[seconds] = text.str.contains(pattern).to_numpy()
        text = text.str.replace(pattern, last, regex=True)
    time = _spelled(path, cells, text, time_format) + (3600 * full[3600] + 60 * full[60]) * SECOND
    return to_gps(time, scale, full[1].astype(float))
