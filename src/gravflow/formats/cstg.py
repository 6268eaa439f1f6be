"""Normal points in the ILRS's historic format, also called CSTG, which stations sent until 2012.

A pass is a line `99999`, a header and its points, all in fixed columns. `88888` opens samples for engineers instead.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gravflow.constants import DAY
from gravflow.earth.timescales import to_gps
from gravflow.errors import FileError
from gravflow.formats.laser_points import POINT, TRANSMIT, WEATHER, Points, is_plausible_weather
from gravflow.formats.source import parsing
from gravflow.unpacking import FETCH_AGAIN

_NORMAL_POINTS = "99999"
_SAMPLES = "88888"
# The header's columns.
_SATELLITE = slice(0, 7)
_YEAR = slice(7, 9)
_DAY_OF_YEAR = slice(9, 12)
_STATION = slice(12, 16)
_OCCUPATION = slice(16, 20)
_WAVELENGTH = slice(20, 24)
_WINDOW = slice(42, 43)
# A point's columns.
_FIRING = slice(0, 12)  # in 0.1 µs of the UTC day
_FLIGHT_TIME = slice(12, 24)  # ps
_WEATHER = slice(31, 36), slice(36, 40), slice(40, 43)
_WEATHER_UNITS = 0.1, 0.1, 1.0  # hPa, K and %
_RELEASE = slice(47, 48)
_CHECKSUM = slice(52, 54)  # of both kinds of line; it may be blank

_LUNAR_WINDOW = "2"
_FIRST_IN_TENTHS = 3000  # from here a wavelength counts tenths of a nanometre, and below whole ones
_FIRST_YEAR = 1960  # of the century that two digits cover
_LONGEST_YEAR = 366  # days
_LONGEST_SECOND = DAY + 1  # a day may have a leap second


def recognises(head: str) -> bool:
    """Return whether a file's start is that of this format."""
    return re.match(rf"\s*({_NORMAL_POINTS}|{_SAMPLES})\s*\n\d{{9}}[\d ]{{2}}\d{{5}}", head) is not None


def _number(cell: str) -> float:
    """Return a cell's number, or NaN for one that is blank or filled with dashes."""
    return float(cell) if cell.strip(" -") else np.nan


def _fails_its_checksum(line: str) -> bool:
    stated = _number(line[_CHECKSUM])
    digits = sum(int(character) for character in line[: _CHECKSUM.start] if character.isdigit())
    return not np.isnan(stated) and digits % 100 != stated


@dataclass
class _Pass:
    """A header, and the points that have been read of it."""

    header: str
    first_day: np.datetime64
    rows: list[list[float]] = field(default_factory=list)

    @classmethod
    def of(cls, header: str) -> "_Pass":
        """Return the pass that a header opens."""
        year = _FIRST_YEAR + (int(header[_YEAR]) - _FIRST_YEAR) % 100
        day_of_year = int(header[_DAY_OF_YEAR])
        if not 1 <= day_of_year <= _LONGEST_YEAR or len(header) < _WINDOW.stop:
            raise ValueError("no header")
        return cls(header, np.datetime64(f"{year}-01-01", "ns") + np.timedelta64(day_of_year - 1, "D"))

    def add(self, line: str) -> None:
        """Read a point."""
        second = 1e-7 * int(line[_FIRING])
        if not 0 <= second < _LONGEST_SECOND or len(line) < _WEATHER[-1].stop:
            raise ValueError("no point")
        weather = [unit * _number(line[cell]) for cell, unit in zip(_WEATHER, _WEATHER_UNITS, strict=True)]
        release = np.nan_to_num(_number(line[_RELEASE]))
        self.rows.append([second, 1e-12 * int(line[_FLIGHT_TIME]), release, *weather])

    def points(self) -> Points:
        """Return the points. Their seconds start anew when the pass runs over midnight."""
        rows = np.reshape(self.rows, (-1, 3 + len(WEATHER)))
        second, flight_time, release = rows[:, :3].T
        points = np.zeros(len(rows), POINT)
        days = (second < second[:1] - DAY / 2).astype("m8[D]")
        points["time"] = to_gps(self.first_day + days, "utc", second)
        points["event"] = TRANSMIT
        points["flight_time"] = flight_time
        points["release"] = release
        points["satellite"] = int(self.header[_SATELLITE])
        points["station"] = int(self.header[_STATION])
        points["occupation"] = int(self.header[_OCCUPATION])
        wavelength = int(self.header[_WAVELENGTH])
        points["wavelength"] = wavelength * (1e-10 if wavelength >= _FIRST_IN_TENTHS else 1e-9)
        is_plausible = is_plausible_weather(rows[:, 3:])
        for name, readings in zip(WEATHER, rows[:, 3:].T, strict=True):
            points[name] = np.where(is_plausible, readings, np.nan)
        return points


def read(path: Path) -> tuple[Points, list[str]]:
    """Return the points, as an array of `POINT`; and notes on what else the file holds."""
    parts = [np.zeros(0, POINT)]
    counts = Counter[str]()
    block = ""
    current = None
    with parsing(path, "CSTG") as lines:
        for line in (line.rstrip() for line in lines):
            if not line:
                continue
            if not lines.is_whole and len(line) < _CHECKSUM.start:
                raise FileError(path, "the file is cut short.", FETCH_AGAIN, lines.number)
            if line.strip() in (_NORMAL_POINTS, _SAMPLES):
                parts += [current.points()] if current else []
                block = line.strip()
                current = None
                counts["passes of engineering samples are not used"] += block == _SAMPLES
            elif block == _NORMAL_POINTS and line[_WINDOW] == _LUNAR_WINDOW and current is None:
                block = ""
                counts["passes to the Moon are not used"] += 1
            elif block == _NORMAL_POINTS:
                counts["lines fail their checksum, and are used as they stand"] += _fails_its_checksum(line)
                if current:
                    current.add(line)
                else:
                    current = _Pass.of(line)
        parts += [current.points()] if current else []
    return np.concatenate(parts), [f"{count} {what}" for what, count in counts.items() if count]
