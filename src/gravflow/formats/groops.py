"""TU Graz's products: `groops instrument` text, in the celestial frame; and its older tables of kinematic orbits."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats
from gravflow.earth.timescales import from_mjd
from gravflow.errors import OtherContentError
from gravflow.formats.recording import COVARIANCE_KIND, ReadOptions, Recording
from gravflow.formats.source import Cursor, fortran_float, miscounted, parsing
from gravflow.series import Series

# By the file's type code: the kind, and the columns that it needs.
_TYPES = {-5: (COVARIANCE_KIND, 6), -6: ("orbit", 3), -7: ("attitude", 4), -8: ("accelerometer", 3)}
_TABLE_HEADER = re.compile(r"MJD GPS time \[days\]\s+x \[m\]\s+y \[m\]\s+z \[m\](\s+xx \[m\^2\])?.*")


def recognises(head: str) -> bool:
    """Return whether a file's start is that of GROOPS instrument text."""
    return head.lstrip().startswith("groops instrument")


def recognises_table(head: str) -> bool:
    """Return whether a file's start has the column titles of TU Graz's older tables."""
    return _TABLE_HEADER.search(head[:2000]) is not None


def _day_and_fraction(text: str) -> tuple[float, float]:
    """Return an MJD's day and its fraction. A double would lose 0.6 µs, so the digits are split first."""
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, decimals = mantissa.partition(".")
    point = len(whole) + int(exponent or 0)
    digits = (whole + decimals).ljust(5, "0")
    if point != 5 or not digits.isdigit():
        raise ValueError("not an MJD")
    return float(digits[:5]), float(f"0.{digits[5:]}0")


def _rows(lines: Cursor) -> Iterator[list[str]]:
    return (cells for line in lines if (cells := line.partition("#")[0].split()))


def _epochs(lines: Cursor, width: int) -> tuple[Epochs, Floats, int]:
    """Return the epochs and values of the remaining rows, and the sum of the counts that stand before each arc."""
    dates = []
    values = []
    declared = 0
    for date, *cells in _rows(lines):
        if not cells and lines.is_whole:
            declared += int(date)
            continue
        dates.append(_day_and_fraction(date))
        values.append([fortran_float(cell) for cell in cells])
        if len(cells) < width or len(cells) != len(values[0]):
            raise ValueError("short row")
    if len(dates) < declared and not lines.is_whole:
        raise ValueError("cut in the last number")
    table = np.array(values).reshape(len(dates), -1 if dates else width)
    return from_mjd(*np.reshape(dates, (-1, 2)).T), table, declared


def read(path: Path, options: ReadOptions) -> Recording:
    """Return the series of an instrument file, with all its arcs joined."""
    with parsing(path, "GROOPS instrument text") as lines:
        rows = _rows(lines)
        next(rows)  # the format's name
        code, _ = map(int, next(rows))
        if code not in _TYPES:
            cause = f"the GROOPS instrument type {code} is none of orbit, covariance, star camera and accelerometer."
            raise OtherContentError(path, cause, "Narrow the glob.", lines.number)
        kind, width = _TYPES[code]
        time, table, declared = _epochs(lines, width)
    if kind == "orbit" and table.shape[1] >= 6 and table[:, 3:6].any():
        width = 6
        table[~table[:, 3:6].any(axis=1), 3:6] = np.nan  # zeros stand for absent velocities
    frame = {"orbit": options.frame or "gcrf", COVARIANCE_KIND: "its orbit's"}.get(kind, "body")
    notes = miscounted(declared, len(time), "epochs")
    return Recording(kind, Series.of(time, table[:, :width]), "GROOPS instrument", "gps", frame, notes)


def read_table(path: Path, options: ReadOptions) -> Recording:
    """Return the Earth-fixed positions of an older table, with their covariances if it has them."""
    with parsing(path, "as TU Graz's table of a kinematic orbit") as lines:
        has_covariance = bool(next(filter(None, map(_TABLE_HEADER.search, lines)))[1])
        time, table, _ = _epochs(lines, 9 if has_covariance else 3)
    series = Series.of(time, table[:, :3])
    if has_covariance:
        series.extras["covariance"] = table[:, 3:9]
    return Recording("orbit", series, "TU Graz kinematic orbit", "gps", options.frame or "itrf")
