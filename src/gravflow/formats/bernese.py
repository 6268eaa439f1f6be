"""Kinematic positions in the Bernese software's KIN format, as AIUB publishes them."""

import re
from pathlib import Path

import numpy as np

from gravflow.arrays import SECOND, duration
from gravflow.constants import DAY
from gravflow.earth.timescales import GPS_ZERO
from gravflow.errors import EmptyProductError
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.formats.source import Cursor, fortran_float, parsing
from gravflow.series import Flag, Series

_COLUMNS = re.compile(r"STATION NAME\s+WEEK\s+SECONDS\s+X \(M\)")
_ROW = re.compile(
    r"\s*(?P<week>\d+)\s+(?P<second>\d+\.?\d*)(?P<position>.*?)\s(?P<flag>[A-Za-z])(?![A-Za-z])(?P<cofactors>.*)"
)
_NAME_WIDTH = 18
_POSITION_WIDTH = 15
_COFACTOR_WIDTH = 13
# K is a sound position and G one from GOCE's processing; X is missing and S has too few satellites.
_SOUND = "KG"
_FLAGS = "KGXS"


def recognises(head: str) -> bool:
    """Return whether a file's start has the column titles of a KIN file."""
    return _COLUMNS.search(head[:2000]) is not None


def _number(cell: str) -> float:
    """Return NaN for a field that has overflowed into stars."""
    return np.nan if "*" in cell else fortran_float(cell)


def _numbers(text: str, count: int, width: int) -> list[float]:
    """Return the numbers that blanks part; or else, since full fields touch, those of the last columns."""
    cells = text.split()
    if len(cells) != count:
        text = text.rstrip()
        first_column = len(text) - count * width
        if first_column < 0 or text[:first_column].strip():
            raise ValueError("short row")
        cells = [text[start : start + width] for start in range(first_column, len(text), width)]
    return list(map(_number, cells))


def _row(lines: Cursor) -> list[float]:
    """Return whether the epoch is sound, its week and second, the position and six cofactors."""
    fields = _ROW.match(lines.line[_NAME_WIDTH:])
    if not fields or not (int(fields["week"]) < 9999 and float(fields["second"]) <= 7 * DAY):
        raise ValueError("short row")
    if fields["flag"] not in _FLAGS:
        raise lines.error(f"the flag '{fields['flag']}' is none of {', '.join(_FLAGS)}.")
    is_sound = fields["flag"] in _SOUND
    position = [np.nan] * 3
    cofactors = [np.nan] * 6
    try:
        position = _numbers(fields["position"], 3, _POSITION_WIDTH)
        if fields["cofactors"].strip():
            cofactors = _numbers(fields["cofactors"], 6, _COFACTOR_WIDTH)
    except ValueError:
        if is_sound or not lines.is_whole:  # nothing of a rejected epoch is used
            raise
    return [is_sound, int(fields["week"]), float(fields["second"]), *position, *cofactors]


def read_all(path: Path, options: ReadOptions) -> dict[str, Recording]:
    """Return the orbits by the satellite's identifier, or else its name.

    Cofactors times the square of the header's RMS are covariances.
    """
    rows: dict[str, list[list[float]]] = {}
    with parsing(path, "Bernese KIN") as lines:
        unit_weight = 1.0
        for line in lines:
            if stated := re.search(r"RMS[^\d\n]*?(\d*\.\d+(?:[DE][-+]?\d+)?)", line):
                unit_weight = fortran_float(stated[1])
            if _COLUMNS.search(line):
                break
        for line in filter(str.strip, lines):
            rows.setdefault(line[:_NAME_WIDTH].split()[-1], []).append(_row(lines))
    if not rows:
        raise EmptyProductError(path, "the file holds no positions.")
    recordings = {}
    for name, table in zip(rows, map(np.array, rows.values()), strict=True):
        time = GPS_ZERO + table[:, 1].astype(int) * 7 * DAY * SECOND + duration(table[:, 2])
        series = Series.of(time, table[:, 3:6])
        if (table[:, 6:9] > 0).any():
            series.extras["covariance"] = np.square(unit_weight) * table[:, 6:]
        series.mark(table[:, 0] == 0, Flag.REJECTED | Flag.INVALID)
        recordings[name] = Recording("orbit", series, "Bernese KIN", "gps", options.frame or "itrf", satellite=name)
    return recordings
