"""The ILRS's tables of one sphere's centre-of-mass offset by station.

Those of Rodríguez et al. (2019), such as com_lg1.dat, give a wavelength and an offset. The older ones, such as
com_lageos.txt, describe the station's laser and detector, and end with the highest, the lowest and the adopted offset
and a flag.
"""

import re
from datetime import datetime
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gravflow.errors import FileError, OtherContentError, note
from gravflow.formats.source import parsing, read_head

_DATE = r"\d\d?[ \t]+\d\d?[ \t]+\d{4}"
_START = rf"(?m)^[ \t]*(?P<station>\d{{4}})[ \t]+(?P<first>{_DATE})[ \t]+(?P<last>{_DATE})"
_ROW = re.compile(rf"{_START}[ \t]+(?P<wavelength>\d{{3,4}}(\.\d*)?)[ \t]+(?P<offset>-?[\d.]+)\s*$")
# Its offsets have four columns each, which Ajisai's fill.
_OLD_ROW = re.compile(
    rf"{_START}[ \t\d.]+[A-Za-z].*?( *\d{{2,4}}){{2}} *(?P<offset>(?<= )\d{{2,3}}|\d{{4}}) +\d\d?\s*$"
)
_MILLIMETRES = 10, 3000  # the sizes that an offset may have


class StationOffset(NamedTuple):
    """A station's offset from its first to its last day, both included."""

    station: int
    first_day: np.datetime64
    last_day: np.datetime64
    wavelength: float  # m; NaN where the offset holds for any
    offset: float  # m


def recognises(head: str) -> bool:
    """Return whether a file's start has a row of either kind of table."""
    return bool(_ROW.search(head) or _OLD_ROW.search(head))


def _day(text: str) -> np.datetime64:
    return np.datetime64(datetime.strptime(text, "%d %m %Y").date())


def _offset(line: str) -> StationOffset:
    row = _ROW.match(line) or _OLD_ROW.match(line.expandtabs())
    if not row:
        raise ValueError("no row")
    wavelength = 1e-9 * float(row.groupdict().get("wavelength", "nan"))
    return StationOffset(
        int(row["station"]), _day(row["first"]), _day(row["last"]), wavelength, 1e-3 * float(row["offset"])
    )


def _stations_with_two_offsets(rows: list[StationOffset]) -> list[int]:
    """Return the stations of an older table that ran two systems at once, which only a wavelength would tell apart."""
    stations = set()
    for one, other in combinations([row for row in rows if np.isnan(row.wavelength)], 2):
        is_rival = one.station == other.station and one.offset != other.offset
        if is_rival and max(one.first_day, other.first_day) < min(one.last_day, other.last_day):
            stations.add(one.station)
    return sorted(stations)


def read(path: Path) -> list[StationOffset]:
    """Return the rows in the order of the file."""
    if not recognises(read_head(path)):
        remedy = "Give rows of station, first and last date as day month year, wavelength in nm and offset in mm."
        raise OtherContentError(path, "this is no table of centre-of-mass offsets.", remedy)
    rows: list[StationOffset] = []
    with parsing(path, "a table of centre-of-mass offsets") as lines:
        for line in filter(str.strip, lines):
            is_title = not rows and not line.lstrip()[0].isdigit()
            if not is_title and line.lstrip()[0] not in "*#":
                rows.append(_offset(line))
    if not all(_MILLIMETRES[0] <= 1e3 * abs(row.offset) <= _MILLIMETRES[1] for row in rows):
        raise FileError(path, "not all of its offsets look like millimetres.", "Give them in mm.")
    if stations := _stations_with_two_offsets(rows):
        note(path, f"the stations {', '.join(map(str, stations))} have two offsets at one time; the later row is used")
    return rows
