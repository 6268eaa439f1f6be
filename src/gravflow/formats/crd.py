"""Normal points in the ILRS Consolidated Ranging Data format, versions 1 and 2."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.constants import DAY
from gravflow.earth.timescales import to_gps
from gravflow.errors import FileError
from gravflow.formats.laser_points import BOUNCE, POINT, RECEIVE, TRANSMIT, WEATHER, Points, is_plausible_weather
from gravflow.formats.source import fortran_float, parsing
from gravflow.unpacking import FETCH_AGAIN

_AFTER_A_PASS = ("h1", "h2", "h3", "h4", "h9")
_OTHER_RECORDS = re.compile(r"h[1589]|c[1-7]|00|1[02]|21|30|4[0-2]|50|60|9\d")
_LONGEST_FLIGHT = 10  # s; to the Moon and back takes under 3


def recognises(head: str) -> bool:
    """Return whether a file's start is that of CRD."""
    return re.match(r"(?i)\s*(00[^\n]*\n\s*)*h1\s+crd\s", head) is not None


def _number(text: str) -> float:
    return np.nan if text.lstrip("-") == "na" else fortran_float(text)


@dataclass
class _Pass:
    station: int = 0
    occupation: int = 0
    satellite: int = 0
    header: list[int] = field(default_factory=list)  # H4
    wavelengths: dict[str, float] = field(default_factory=dict)
    ranges: list[tuple[float, float, str, int]] = field(default_factory=list)
    weather: list[list[float]] = field(default_factory=list)

    def _since_midnight(self, second: Floats) -> Floats:
        """Return the seconds since the midnight before the pass. The file's start anew when it runs over midnight."""
        hour, minute = self.header[4:6]
        if not (np.abs(second - DAY) <= DAY).all():
            raise ValueError("no second of a day")
        return second + DAY * np.rint((3600 * hour + 60 * minute - second) / DAY)

    def points(self, left_out: Counter[str]) -> Points:
        start = datetime(self.header[1], self.header[2], self.header[3])  # the time of day may overflow
        release, troposphere, centre_of_mass, _, _, _, way = self.header[13:20]
        if not (self.station and self.satellite and 1972 < start.year < 2200):
            raise ValueError("a header is missing")
        second, flight_time, systems, events = map(np.array, zip(*self.ranges, strict=True))
        second = self._since_midnight(second)
        points = np.zeros(len(second), POINT)
        days = (second // DAY).astype(int)
        points["time"] = to_gps(np.datetime64(start.date(), "ns") + days.astype("m8[D]"), "utc", second - days * DAY)
        points["wavelength"] = [self.wavelengths[system] for system in systems]
        weather = np.array(sorted(self.weather)).reshape(-1, 4)
        weather = weather[is_plausible_weather(weather[:, 1:])]
        read_at = self._since_midnight(weather[:, 0])
        for name, column in zip(WEATHER, weather[:, 1:].T, strict=True):
            points[name] = np.interp(second, np.sort(read_at), column[read_at.argsort()]) if len(column) else np.nan
        points["event"] = events.clip(-1, 9)
        points["flight_time"] = flight_time
        points["release"] = release
        points["station"] = self.station
        points["occupation"] = self.occupation
        points["satellite"] = self.satellite
        points["troposphere_applied"] = troposphere == 1
        points["centre_of_mass_applied"] = centre_of_mass == 1
        has_flight_time = np.abs(flight_time - _LONGEST_FLIGHT / 2) < _LONGEST_FLIGHT / 2
        two_way = np.isin(events, (RECEIVE, BOUNCE, TRANSMIT)) & (way in (2, 4)) & has_flight_time
        left_out["normal points without a two-way range"] += int((~two_way).sum())
        return points[two_way]


def read(path: Path) -> tuple[Points, list[str]]:
    """Return the points, as an array of `POINT`; and notes on what else the file holds."""
    parts = [np.zeros(0, POINT)]
    current = _Pass()
    left_out = Counter[str]()
    unended = 0
    with parsing(path, "CRD") as lines:
        for line in chain(lines, ["h9"]):
            key, *cells = line.lower().split() or ["00"]
            if key == "h8" or (current.ranges and key in _AFTER_A_PASS):
                if key != "h8" and not lines.is_whole and lines.line[:2].lower() != "h9":
                    raise FileError(path, "the file is cut short: its last pass has no H8 record.", FETCH_AGAIN)
                left_out["passes without normal points"] += not current.ranges
                if current.ranges:
                    parts.append(current.points(left_out))
                if key != "h8":
                    unended += 1
                current = replace(current, header=[], ranges=[], weather=[])
            if key == "h2":  # the name before the number may hold blanks, or be absent
                at = next(
                    i for i, cell in enumerate(cells[:-3]) if re.fullmatch(r"\d{4}", cell) and len(cells[i + 1]) < 3
                )
                current.station = int(cells[at])
                current.occupation = 100 * int(cells[at + 1]) + int(cells[at + 2])
            elif key == "h3":
                current.satellite = int(next(cell for cell in cells if re.fullmatch(r"\d{6,8}", cell)))
            elif key == "h4":
                current.header = [-1 if cell.lstrip("-") == "na" else int(cell) for cell in cells]
            elif key == "c0":
                current.wavelengths[cells[2]] = 1e-9 * _number(cells[1])
            elif key == "11":
                current.ranges.append((fortran_float(cells[0]), _number(cells[1]), cells[2], int(cells[3])))
            elif key == "20":
                current.weather.append([fortran_float(cells[0]), *(_number(cells[i]) for i in (1, 2, 3))])
            elif not _OTHER_RECORDS.fullmatch(key):
                raise ValueError("unknown record")
    if current.header or not (left_out or parts[1:]):
        raise FileError(path, "the file is cut short: its last pass has no H8 record.", FETCH_AGAIN)
    notes = [f"{count} {what} are not used" for what, count in left_out.items() if count]
    if unended:
        notes.append(f"{unended} passes lack their end record H8")
    return np.concatenate(parts), notes
