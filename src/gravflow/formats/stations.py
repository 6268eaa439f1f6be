"""Laser stations in SINEX: coordinates, eccentricities, post-seismic terms and the ILRS data-handling file."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats, Vectors, norm
from gravflow.errors import FileError, OtherContentError
from gravflow.formats import sinex
from gravflow.formats.source import fortran_float, parsing

HANDLING_BLOCKS = {"SOLUTION/DATA_HANDLING", "MODEL/RANGE_BIAS", "MODEL/TIME_BIAS"}
_RATE_COLUMN = 15  # a number that ends further than this after the value is its rate, with no deviation between
_UNITS = {"m": 1.0, "mm": 1e-3, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "mb": 1.0, "hpa": 1.0, "%": 1.0}
_HANDLING = re.compile(rf"\s*(\d{{4}})\s+(\S+)\s+(\S+)\s+(?:\S\s+)?({sinex.EPOCH})\s+({sinex.EPOCH})\s+([A-Z])\b(.*)")


@dataclass(frozen=True)
class Spanned:
    """What holds for a station from `start` to `end`."""

    station: int
    start: np.datetime64
    end: np.datetime64


@dataclass(frozen=True)
class Marker(Spanned):
    """One solution of a station's marker, in the ITRF."""

    domes: str
    epoch: np.datetime64
    position: Vectors
    velocity: Vectors  # m per year


@dataclass(frozen=True)
class Eccentricity(Spanned):
    """From the marker to the telescope: x, y, z, or else up, north, east."""

    occupation: int  # the system's and the occupation's two digits each
    is_local: bool
    vector: Vectors


@dataclass(frozen=True)
class Relaxation:
    """One term of the motion after an earthquake."""

    station: int
    start: np.datetime64
    logarithmic: bool
    axis: int  # up, north or east
    amplitude: float
    years: float


@dataclass(frozen=True)
class Instruction(Spanned):
    """What the ILRS asks of a station's data. The value is in m, s, hPa or %."""

    satellite: str  # the number in its SP3 identifier, or empty for all
    wavelength: float  # m, or 0 for all
    action: str
    value: float  # in the middle of the span; or at its start, if it has no end
    rate: float = 0.0  # per day

    def value_at(self, time: Epochs) -> Floats:
        """Return the value at these epochs, with its rate applied."""
        middle = self.start if self.end == sinex.LATEST else self.start + (self.end - self.start) // 2
        return self.value + self.rate * (time - middle) / np.timedelta64(1, "D")


def _or_refused(path: Path, found: list, what: str) -> list:
    if not found:
        raise OtherContentError(path, f"the file holds no {what}.", "Check that each file is under its own key.")
    return found


def read_markers(path: Path) -> list[Marker]:
    """Return every solution of each station's position and velocity, with the span that it holds for."""
    domes = {}
    spans = {}
    epochs = {}
    values: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    with parsing(path, "SINEX") as lines:
        for block, line in sinex.records(lines):
            cells = line.split()
            if block == "SITE/ID":
                domes[cells[0], cells[1]] = cells[2]
            elif block == "SOLUTION/EPOCHS":
                spans[tuple(cells[:3])] = sinex.span(cells[4], cells[5])
            elif block == "SOLUTION/ESTIMATE" and re.fullmatch("(STA|VEL)[XYZ]", cells[1]) and cells[2].isdigit():
                if cells[6] != ("m" if cells[1].startswith("STA") else "m/y"):
                    raise lines.error(f"the unit {cells[6]} is not known.", "Give m and m/y.")
                key = tuple(cells[2:5])
                values[key][cells[1]] = fortran_float(cells[8])
                epochs[key] = sinex.epoch(cells[5])
        markers = []
        for key, estimates in values.items():
            position = np.array([estimates.get(f"STA{axis}", np.nan) for axis in "XYZ"])
            if not 6.3e6 < norm(position.clip(-1e9, 1e9)) < 6.4e6:
                raise FileError(path, f"station {key[0]} does not lie on the Earth.", "Correct its STAX, STAY, STAZ.")
            velocity = np.array([estimates.get(f"VEL{axis}", 0.0) for axis in "XYZ"])
            start, end = spans.get(key, (sinex.EARLIEST, sinex.LATEST))
            number = domes.get((key[0], key[1]), "")
            markers.append(Marker(int(key[0]), start, end, number, epochs[key], position, velocity))
    return _or_refused(path, markers, "station coordinates")


def read_eccentricities(path: Path) -> list[Eccentricity]:
    """Return the eccentricities of each station's occupations."""
    found = []
    with parsing(path, "SINEX") as lines:
        for block, line in sinex.records(lines):
            if block == "SITE/ECCENTRICITY":
                station, _, _, _, start, end, rest = line.split(None, 6)
                x, y, z = map(float, re.findall(r"[-+]?\d*\.\d+", rest)[:3])  # long values touch
                system = re.search(r" \d{4}(\d{4})\s*$", rest)
                occupation = int(system[1]) if system else -1
                is_local = {"UNE": True, "XYZ": False}[rest[:3].upper()]
                vector = np.array([x, y, z])
                found.append(Eccentricity(int(station), *sinex.span(start, end), occupation, is_local, vector))
    return _or_refused(path, found, "eccentricities")


def read_relaxations(path: Path) -> list[Relaxation]:
    """Return the post-seismic terms, each from its amplitude and the relaxation time that follows it."""
    found = []
    amplitudes = {}
    with parsing(path, "SINEX") as lines:
        for block, line in sinex.records(lines):
            cells = line.split()
            term = re.fullmatch("([AT])(EXP|LOG)_([HUNE])", cells[1]) if block == "SOLUTION/ESTIMATE" else None
            if not term or not cells[2].isdigit():
                continue
            key = (cells[2], cells[5], term[2], term[3])
            value = fortran_float(cells[8])
            if term[1] == "A":
                amplitudes[key] = value
            elif value <= 0:
                raise ValueError("no relaxation time")
            else:
                axis = "UNE".index(term[3].replace("H", "U"))
                start = sinex.epoch(cells[5])
                found.append(Relaxation(int(cells[2]), start, term[2] == "LOG", axis, amplitudes.pop(key), value))
    if amplitudes:
        raise FileError(path, f"a term of station {next(iter(amplitudes))[0]} has no time.", "Add its relaxation time.")
    return _or_refused(path, found, "post-seismic terms")


def _value_and_rate(third: str, rest: str) -> tuple[float, float]:
    """Return an instruction's value and its rate.

    `rest` has the value, perhaps its deviation and its rate, and then the unit unless that is the `third` cell.
    """
    unit = next(_UNITS[cell] for cell in (third.lower(), *rest.lower().split()) if cell in _UNITS)
    first, *others = re.finditer(r"\S+", rest)
    numbers = list(takewhile(lambda cell: re.fullmatch(r"[-+]?\d*\.\d*([eE][-+]?\d+)?", cell[0]), others))[:2]
    has_rate = len(numbers) == 2 or (numbers and numbers[0].end() - first.end() > _RATE_COLUMN)
    value = unit * fortran_float(first[0])
    rate = unit * fortran_float(numbers[-1][0]) if has_rate else 0.0
    return value, rate


def read_instructions(path: Path) -> list[Instruction]:
    """Return the data-handling records, in either layout: with the unit before the span, or after the values."""
    found = []
    with parsing(path, "ILRS data handling") as lines:
        for block, line in sinex.records(lines):
            if block not in HANDLING_BLOCKS:
                continue
            if not (match := _HANDLING.match(line)):
                raise ValueError("no instruction")
            station, target, third, start, end, action, rest = match.groups()
            value, rate = _value_and_rate(third, rest) if action in "RTPH" else (0.0, 0.0)
            satellite = target.lstrip("L") if target.lstrip("L").isdigit() else ""
            # The solution number's hundreds give the colour: 501 is near 500 nm.
            wavelength = int(third) // 100 * 1e-7 if third.isdigit() else 0.0
            span = sinex.span(start, end)
            found.append(Instruction(int(station), *span, satellite, wavelength, action, value, rate))
    return _or_refused(path, found, "data-handling records")
