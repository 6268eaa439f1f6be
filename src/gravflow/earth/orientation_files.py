"""The IERS's daily series of Earth orientation: finals2000A, and C04 in its layouts of 2008, 2014 and 2020."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.constants import ARCSECOND
from gravflow.errors import FileError, OtherContentError
from gravflow.unpacking import MAX_WHOLE, cached_until_changed, open_text

REMEDY = (
    "Set `eop:` to a current finals2000A.all or C04 series from the IERS, or upgrade the package astropy-iers-data."
)
# Columns of xp, yp, UT1-UTC, dX and dY in finals2000A: the final Bulletin B values, and the rapid Bulletin A ones.
_FINAL = [(134, 144), (144, 154), (154, 165), (165, 175), (175, 185)]
_RAPID = [(18, 27), (37, 46), (58, 68), (97, 106), (116, 125)]
_MILLI = np.array([1, 1, 1, 1e-3, 1e-3])
_TO_SI = np.array([ARCSECOND, ARCSECOND, 1, ARCSECOND, ARCSECOND])
_FINALS_ROW = re.compile(r"(?m)^[ \d]{6} (\d{5})\.00 [IP] .{40}.*\d.*")
_C04_ROW = re.compile(r"(?m)^ *\d{4} +\d\d? +\d\d? +(?:0 +(?=\d{5}\.00 )|(?=\d{5} ))(\d{5})\S* .*")
# Since 1990, dX has stayed within 1 mas, while dPsi of the IAU 1980 theory has grown from 5 to 120 mas.
_MJD_OF_1990 = 47892
_LARGEST_DX = 3e-3 * ARCSECOND
_SAMPLED_DAYS = 30
_LARGEST_VALUE = 2  # arcseconds and seconds; none has passed 1
_UT1_FLAG = 57  # the column of finals2000A that has P for a prediction


def _finals(line: str) -> Floats:
    cells = [
        line[slice(*final)].strip() or line[slice(*rapid)].strip() or 0
        for final, rapid in zip(_FINAL, _RAPID, strict=True)
    ]
    return np.array(cells, float) * _MILLI


def _c04(line: str) -> Floats:
    """Return a C04 line's values. The layout of 2020 has an hour before the MJD, the older ones LOD before dX."""
    cells = line.split()
    has_hour = cells[3] == "0"
    columns = (5, 6, 7, 8, 9) if has_hour else (4, 5, 6, 8, 9)
    return np.array([cells[column] for column in columns], float)


@dataclass(frozen=True)
class OrientationFile:
    """A series' daily lines, with the function that parses them."""

    path: Path
    format: str
    lines: dict[int, str]  # by MJD; only those that are needed are parsed
    parse: Callable[[str], Floats]

    def values(self, days: Iterable[int]) -> Floats:
        """Return for these days the columns xp, yp (rad), UT1 - UTC (s), dX, dY (rad)."""
        try:
            table = np.array([self.parse(self.lines[day]) for day in days]).reshape(-1, 5)
        except (ValueError, IndexError):
            table = np.full((1, 5), np.nan)
        if not (np.abs(table) < _LARGEST_VALUE).all():
            raise FileError(self.path, f"some of its lines are not in the layout of {self.format}.", REMEDY)
        return table * _TO_SI

    def is_predicted(self, day: int) -> bool:
        """Return whether the values of a day, given as MJD, are a prediction."""
        return self.parse is _finals and self.lines[day][_UT1_FLAG] == "P"


def recognises(head: str) -> bool:
    """Return whether a file's start is that of finals2000A or of a C04 series."""
    return bool(_FINALS_ROW.search(head) or (_C04_ROW.search(head) and re.search(r"UT1|^\s*\d{4} ", head)))


@cached_until_changed
def read(path: Path) -> OrientationFile:
    """Return the series in a file, which must have the nutation offsets dX and dY."""
    with open_text(path, MAX_WHOLE) as stream:
        text = stream.read()
    is_finals = bool(_FINALS_ROW.search(text))
    rows = list((_FINALS_ROW if is_finals else _C04_ROW).finditer(text))
    if not rows:
        raise OtherContentError(path, "this is neither finals2000A nor a C04 series sampled at midnight.", REMEDY)
    lines = {int(row[1]): row[0] for row in rows}
    file = OrientationFile(path, "IERS finals2000A" if is_finals else "IERS C04", lines, _finals if is_finals else _c04)
    recent = [day for day in lines if day >= _MJD_OF_1990]
    offsets = np.abs(file.values(recent[:: len(recent) // _SAMPLED_DAYS + 1])[:, 3])
    header = text[: rows[0].start()]
    if "dpsi" in header.lower() or (offsets.any() and np.median(offsets[offsets > 0]) > _LARGEST_DX):
        cause = "its nutation offsets are dPsi and dEps, as in the IAU 1980 series, where dX and dY are needed."
        raise FileError(path, cause, "Use the IAU 2000 series beside it: finals2000A, or the C04 file with dX and dY.")
    return file
