"""RINEX observation files of versions 2, 3 and 4, plain or in Hatanaka's compression.

Only the code and phase of GPS, Galileo and BeiDou are kept.
"""

import re
import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.errors import FileError
from gravflow.formats import calendar
from gravflow.formats.gnss_observations import FREQUENCIES, SYSTEMS, GnssObservations, joined, transmitter_name
from gravflow.formats.source import CORRECT_IT, Cursor, parsing
from gravflow.unpacking import FETCH_AGAIN, MAX_WHOLE, open_text

TIME_SCALES = {"GPS": "gps", "GAL": "gps", "QZS": "gps", "BDT": "bdt", "BDS": "bdt", "GLO": "utc", "UTC": "utc"}
_FIELD = 16  # characters: a value of 14, the flag for a loss of lock, and the signal's strength
_VALUE = 14
_FIELDS_IN_A_LINE = 5  # in version 2, as are the next two
_NAMES_IN_A_LINE = 12
_CENTURY_TURNS = 80
# Version 2 does not name the tracking mode. With A, a spaceborne receiver's file names the signals of the C/A code.
_GPS_IN_VERSION_2 = {"C1": "C1C", "CA": "C1C", "LA": "L1C", "P1": "C1W", "L1": "L1W", "P2": "C2W", "L2": "L2W"}
_POWER_FAILURE = 1  # the epoch's flag; 2 to 5 announce lines of a header, and 6 records of repaired slips
_SLIP_RECORDS = 6
_KEPT_SYSTEMS = "".join(SYSTEMS.values())


def _is_compact(head: str) -> bool:
    return "CRINEX VERS" in head[:100]


def recognises(head: str) -> bool:
    """Return whether a file's start is that of RINEX observations, plain or compact."""
    return _is_compact(head) or bool(re.match(r"\s*\d\.?\d* +O.*RINEX VERSION / TYPE", head))


def _expanded(path: Path) -> str:
    """Return the text of a file in Hatanaka's compression."""
    import hatanaka

    with open_text(path, MAX_WHOLE) as stream:
        compact = stream.read().encode("ascii", "replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # it would pass over damaged epochs
            return str(hatanaka.crx2rnx(compact).decode("latin-1"))
    except (hatanaka.HatanakaException, UserWarning) as error:
        cause = f"this Hatanaka file is damaged or cut short ({' '.join(str(error).split())[:150]})."
        raise FileError(path, cause, FETCH_AGAIN) from None


@dataclass
class _Header:
    version: float = 0.0
    types: dict[str, list[str]] = field(default_factory=dict)  # by system; version 2 has one list, under ""
    factors: dict[str, float] = field(default_factory=dict)  # by system and type, or by system alone
    time_system: str = ""
    marker: str = ""
    _system: str = ""  # of the line that the next may continue
    _factor: float = 1.0

    def read(self, line: str) -> None:
        label = line[60:].strip().upper()
        if label.startswith("RINEX VERSION"):
            self.version = float(line[:9])
            self.time_system = {"C": "BDT", "R": "GLO"}.get(line[40], "GPS")
        elif label.startswith("# / TYPES OF OBS"):
            earlier = [] if line[:6].strip() else self.types[""]  # a line without a count continues the list
            self.types[""] = earlier + line[6:60].split()
        elif label.startswith("SYS / # / OBS TYPES"):
            self._system = line[0].strip() or self._system
            earlier = [] if line[0].strip() else self.types[self._system]
            self.types[self._system] = earlier + line[6:60].split()
        elif label.startswith("SYS / SCALE FACTOR"):
            if line[0].strip():
                self._system = line[0]
                self._factor = float(line[1:6])
            self.factors |= {self._system + name: self._factor for name in line[10:60].split() or [""]}
        elif label.startswith("TIME OF FIRST OBS"):
            self.time_system = line[48:51].strip().upper() or self.time_system
        elif label.startswith("MARKER NAME"):
            self.marker = line[:60].strip()

    def signals(self, system: str) -> tuple[tuple[str, float], ...]:
        """Return for each field the signal's name in version 3.04, and what its values are multiplied by."""
        if self.version < 3:
            of_gps = _GPS_IN_VERSION_2 if system == "G" else {}
            return tuple((of_gps.get(name, f"{name}X"), 1.0) for name in self.types[""])
        signals = []
        for name in self.types[system]:
            factor = self.factors.get(system + name, self.factors.get(system, 1.0))
            is_old_b1 = system == "C" and name[1] == "1" and (name[2:] in ("I", "Q") or self.version < 3.03)
            signals.append((f"{name[0]}2{name[2:]}" if is_old_b1 else name, factor))
        return tuple(signals)


@dataclass
class _Records:
    """The records of one system that have the same fields."""

    epochs: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # their numbers


class _Body:
    def __init__(self, lines: Cursor, header: _Header) -> None:
        self._lines = lines
        self._header = header
        self._current: dict[str, _Records] = {}  # by system
        self.epochs: list[list[float]] = []
        self.after_power_failure: list[bool] = []
        self.records: dict[tuple[str, tuple[tuple[str, float], ...]], _Records] = defaultdict(_Records)

    def _add(self, name: str, text: str, line: int) -> None:
        system = name[0]
        if system not in _KEPT_SYSTEMS:
            return
        if system not in self._current:
            self._current[system] = self.records[system, self._header.signals(system)]
        records = self._current[system]
        records.epochs.append(len(self.epochs) - 1)
        records.names.append(name)
        records.texts.append(text)
        records.lines.append(line)

    def _version_2(self, line: str, count: int) -> list[tuple[str, str]]:
        width = 3 * _NAMES_IN_A_LINE
        names = line[32:68].ljust(width)
        for _ in range((count - 1) // _NAMES_IN_A_LINE):
            names += next(self._lines)[32:68].ljust(width)
        rows = range(-(-len(self._header.types[""]) // _FIELDS_IN_A_LINE))
        width = _FIELD * _FIELDS_IN_A_LINE
        texts = ["".join([next(self._lines).rstrip()[:width].ljust(width) for _ in rows]) for _ in range(count)]
        return [(names[3 * number : 3 * number + 3], text) for number, text in enumerate(texts)]

    def _version_3(self, count: int) -> list[tuple[str, str]]:
        lines = [next(self._lines) for _ in range(count)]
        return [(line[:3], line[3:].rstrip()) for line in lines]

    def read(self) -> None:
        is_old = self._header.version < 3
        for line in self._lines:
            if not line.strip("\x1a \n"):
                continue
            if not is_old and line[0] != ">":
                raise ValueError("no epoch")
            end = 26 if is_old else 29
            flag = int(line[end : end + 3].strip() or 0)
            count = int(line[end + 3 : end + 6])
            if _POWER_FAILURE < flag < _SLIP_RECORDS:
                for _ in range(count):
                    self._header.read(next(self._lines))
                self._current = {}
                continue
            records = self._version_2(line, count) if is_old else self._version_3(count)
            if flag == _SLIP_RECORDS:
                continue
            year, month, day, hour, minute, second = map(float, line[1:end].split())
            if is_old:
                year += 1900 if year >= _CENTURY_TURNS else 2000
            self.epochs.append([year, month, day, hour, minute, second])
            self.after_power_failure.append(flag == _POWER_FAILURE)
            lines_each = -(-len(self._header.types[""]) // _FIELDS_IN_A_LINE) if is_old else 1
            for number, (name, text) in enumerate(records):
                self._add(transmitter_name(name), text, self._lines.number - (count - number) * lines_each + 1)
        last = self._lines.line.rstrip("\x1a")[0 if is_old else 3 :]
        if last.strip() and not last.endswith("\n") and 0 < len(last) % _FIELD < _VALUE:
            raise ValueError("cut in a value")


def _numbers(path: Path, cells: np.ndarray, lines: list[int]) -> Floats:
    """Return the values of one field (record, character). A blank or a zero is none."""
    cells = np.where((cells == ord(" ")).all(axis=1, keepdims=True), np.uint8(ord("0")), cells)
    texts = np.ascontiguousarray(cells).view(f"S{_VALUE}")[:, 0]
    try:
        values = texts.astype(float)
    except ValueError:
        number = next(n for n, text in enumerate(texts) if not re.fullmatch(rb" *[-+]?(\d+\.?\d*|\.\d+) *", text))
        cause = f"'{texts[number].decode('latin-1').strip()}' is no number of a RINEX record."
        raise FileError(path, cause, CORRECT_IT, lines[number]) from None
    return np.where((values == 0) | ~np.isfinite(values), np.nan, values)


def _observations(
    path: Path, system: str, signals: tuple[tuple[str, float], ...], records: _Records, body: _Body, time: Epochs
) -> GnssObservations:
    width = _FIELD * len(signals)
    text = "".join([record[:width].ljust(width) for record in records.texts])
    fields = np.frombuffer(text.encode("latin-1", "replace"), np.uint8).reshape(-1, len(signals), _FIELD)
    values = {}
    lost_lock = {}
    for number, (name, factor) in enumerate(signals):
        frequency = FREQUENCIES.get(system + name[1:2])
        if name[0] in "CL" and frequency and factor:
            values[name] = _numbers(path, fields[:, number, :_VALUE], records.lines) / factor
            if name[0] == "L":
                values[name] *= SPEED_OF_LIGHT / frequency
                # Only the lowest bit means a slip. The third tells of anti-spoofing, and is mostly set.
                is_odd = np.isin(fields[:, number, _VALUE], list(b"1357"))
                lost_lock[name] = is_odd | np.array(body.after_power_failure)[records.epochs]
    return GnssObservations(time[records.epochs], np.array(records.names), values, lost_lock, "")


def read(path: Path, head: str) -> GnssObservations:
    """Return the file's records. `head` is its first text."""
    header = _Header()
    with parsing(path, "RINEX", text=_expanded(path) if _is_compact(head) else None) as lines:
        while "END OF HEADER" not in (line := next(lines)):
            header.read(line)
        body = _Body(lines, header)
        body.read()
    if not body.records:
        raise FileError(path, "the file has no observations of GPS, Galileo or BeiDou.", "Leave it out.")
    if header.time_system not in TIME_SCALES:
        raise FileError(path, f"the time system '{header.time_system}' is not known.", CORRECT_IT)
    time, notes = calendar.epochs(path, np.array(body.epochs), TIME_SCALES[header.time_system])
    parts = [_observations(path, *key, records, body, time) for key, records in body.records.items()]
    whole = joined(parts)
    form = f"RINEX {header.version:.2f} observations" + (", Hatanaka" if _is_compact(head) else "")
    return GnssObservations(whole.time, whole.transmitter, whole.values, whole.lost_lock, form, header.marker, notes)
