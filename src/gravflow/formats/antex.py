"""ANTEX 1.4: the phase centres of transmitters' and receivers' antennas."""

from collections.abc import Container
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import FileError
from gravflow.formats.output import write_text
from gravflow.formats.source import Cursor, fortran_float, parsing

_MM = 1e-3
_WIDTH = 8  # characters of a value in a pattern
_MOST_ANGLES = 10_000


@dataclass(frozen=True)
class PhaseCentre:
    """The phase centre of one frequency. The variation is added to the range from the point `offset`."""

    offset: Floats  # m; x, y, z of a transmitter, or north, east, up of a receiver
    variation: Floats  # m, by azimuth and by the angle from the boresight; a single row holds for all azimuths


@dataclass
class Antenna:
    """One entry of the file."""

    type: str  # of a transmitter its block, such as BLOCK IIA
    serial: str = ""  # of a transmitter its name, such as G01
    is_transmitter: bool = False
    model: str = ""  # such as IGS05_1402
    valid_from: datetime = datetime.min
    valid_until: datetime = datetime.max
    angles_deg: Floats = field(default_factory=lambda: np.zeros(0))  # from the boresight
    frequencies: dict[str, PhaseCentre] = field(default_factory=dict)  # by the system's letter and the band: G1


def recognises(head: str) -> bool:
    """Return whether a file's start is that of ANTEX."""
    return "ANTEX VERSION / SYST" in head[:200]


def _epoch(line: str) -> datetime:
    year, month, day, hour, minute = map(int, line.split()[:5])
    return datetime(year, month, day, hour, minute)


def _phase_centre(lines: Cursor, angles: int) -> PhaseCentre:
    offset = _MM * np.array([fortran_float(cell) for cell in next(lines)[:60].split()])
    rows = []
    while "END OF FREQUENCY" not in (line := next(lines)):
        rows.append([fortran_float(line[_WIDTH * n : _WIDTH * (n + 1)]) for n in range(1, angles + 1)])
    if len(offset) != 3 or not rows:
        raise ValueError("no pattern")
    return PhaseCentre(offset, _MM * np.array(rows[1:] or rows))


def _antenna(lines: Cursor, is_wanted: Container[bool]) -> Antenna | None:
    antenna = Antenna("")
    while "END OF ANTENNA" not in (line := next(lines)):
        label = " ".join(line[60:].split())
        if label.startswith("TYPE / SERIAL NO"):
            serial = line[20:40].strip()
            is_transmitter = len(serial) == 3 and serial[0].isalpha() and serial[1:].isdigit()
            antenna = Antenna(" ".join(line[:20].split()), serial, is_transmitter)
        elif antenna.is_transmitter not in is_wanted:
            continue
        elif label.startswith("ZEN1 / ZEN2 / DZEN"):
            first, last, step = map(fortran_float, line[:60].split())
            if not 0 < (last - first) < _MOST_ANGLES * step:
                raise ValueError("no angles")
            antenna.angles_deg = np.linspace(first, last, round((last - first) / step) + 1)
        elif label.startswith("VALID FROM"):
            antenna.valid_from = _epoch(line)
        elif label.startswith("VALID UNTIL"):
            antenna.valid_until = _epoch(line)
        elif label.startswith("SINEX CODE"):
            antenna.model = line[:10].strip()
        elif label.startswith("START OF FREQUENCY"):
            name = f"{line[3].strip() or 'G'}{int(line[4:6])}"
            antenna.frequencies[name] = _phase_centre(lines, len(antenna.angles_deg))
    if not antenna.type:
        raise ValueError("no type")
    return antenna if antenna.frequencies and len(antenna.angles_deg) else None


def read(path: Path, transmitters: bool = True, receivers: bool = True) -> list[Antenna]:
    """Return the file's antennas of these kinds. The IGS's files are mostly receivers, which take long to read."""
    is_wanted = {kind for kind, asked in ((True, transmitters), (False, receivers)) if asked}
    antennas = []
    with parsing(path, "ANTEX") as lines:
        while "END OF HEADER" not in (line := next(lines)):
            if "PCV TYPE / REFANT" in line and line[0] == "R":
                raise lines.error("its phase centres are relative to another antenna.", "Give an absolute model.")
        for line in lines:
            if "START OF ANTENNA" in line and (antenna := _antenna(lines, is_wanted)):
                antennas.append(antenna)
    if not antennas:
        if len(is_wanted) > 1:
            whose = "antenna"
        elif transmitters:
            whose = "transmitter's antenna"
        else:
            whose = "receiver's antenna"
        raise FileError(path, f"the file has no {whose}.", "Give another ANTEX file.")
    return antennas


def _line(content: str, label: str) -> str:
    return f"{content:<60}{label}"


def _lines_of(antenna: Antenna) -> list[str]:
    angles = antenna.angles_deg
    azimuths = len(next(iter(antenna.frequencies.values())).variation)
    azimuth_step = 360 / (azimuths - 1) if azimuths > 1 else 0.0
    lines = [
        _line("", "START OF ANTENNA"),
        _line(f"{antenna.type[:20]:<20}{antenna.serial[:20]}", "TYPE / SERIAL NO"),
        _line(f"{'FIELD':<20}{'gravflow':<20}{0:6d}", "METH / BY / # / DATE"),
        _line(f"{azimuth_step:8.1f}", "DAZI"),
        _line(f"{angles[0]:8.1f}{angles[-1]:6.1f}{angles[1] - angles[0]:6.1f}", "ZEN1 / ZEN2 / DZEN"),
        _line(f"{len(antenna.frequencies):6d}", "# OF FREQUENCIES"),
    ]
    for name, centre in antenna.frequencies.items():
        frequency = f"   {name[0]}{int(name[1:]):02d}"
        labels = ["   NOAZI"]
        rows = [centre.variation[0]]
        if azimuth_step:
            labels += [f"{azimuth_step * number:8.1f}" for number in range(azimuths)]
            rows = [centre.variation[:-1].mean(axis=0), *centre.variation]
        lines.append(_line(frequency, "START OF FREQUENCY"))
        lines.append(_line("".join(f"{value / _MM:10.2f}" for value in centre.offset), "NORTH / EAST / UP"))
        lines += [label + "".join(f"{v / _MM:8.2f}" for v in row) for label, row in zip(labels, rows, strict=True)]
        lines.append(_line(frequency, "END OF FREQUENCY"))
    return [*lines, _line("", "END OF ANTENNA")]


def write(path: Path, antennas: list[Antenna], comments: list[str]) -> None:
    """Write antennas that are valid at all times."""
    lines = [_line("     1.4            M", "ANTEX VERSION / SYST"), _line("A", "PCV TYPE / REFANT")]
    lines += [_line(comment[:60], "COMMENT") for comment in comments]
    lines.append(_line("", "END OF HEADER"))
    lines += [line for antenna in antennas for line in _lines_of(antenna)]
    write_text(path, "\n".join(lines) + "\n")
