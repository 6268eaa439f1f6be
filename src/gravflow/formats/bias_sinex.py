"""Bias-SINEX 1.00: the transmitters' code biases."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from gravflow.constants import SPEED_OF_LIGHT
from gravflow.errors import FileError
from gravflow.formats.source import fortran_float, parsing
from gravflow.unpacking import FETCH_AGAIN

_METRES = {"ns": 1e-9 * SPEED_OF_LIGHT, "m": 1.0}
_RECORD = re.compile(r"(\d+:\d+:\d+) +(\d+:\d+:\d+) +(\w+) +(\S+)")
_CENTURY_TURNS = 50  # of the two-digit years in drafts of the format


@dataclass(frozen=True)
class CodeBias:
    """What a signal's code is too long by; or, with `minus`, what it is longer than that signal's."""

    transmitter: str
    signal: str
    minus: str
    start: datetime
    end: datetime
    value: float  # m


def recognises(head: str) -> bool:
    """Return whether a file's start is that of Bias-SINEX."""
    return head.lstrip().startswith("%=BIA")


def _epoch(text: str, unlimited: datetime) -> datetime:
    year, day, second = map(int, text.split(":"))
    if not (year or day):
        return unlimited
    if year < 100:
        year += 1900 if year > _CENTURY_TURNS else 2000
    return datetime(year, 1, 1) + timedelta(day - 1, second)


def read(path: Path) -> list[CodeBias]:
    """Return the biases of satellites. Those of stations and of phases are of no use to a float solution."""
    biases = []
    with parsing(path, "Bias-SINEX") as lines:
        next(line for line in lines if line.startswith("+BIAS/SOLUTION"))
        while not (line := next(lines)).startswith("-BIAS/SOLUTION"):
            transmitter = line[11:14].strip()
            station = line[15:24].strip("- ")
            signal = line[25:29].strip()
            is_bias = line[:5].strip() in ("OSB", "DSB", "DCB")
            if not (is_bias and len(transmitter) == 3 and signal.startswith("C")) or station:
                continue
            if (cells := _RECORD.search(line, 34)) is None:
                raise ValueError("no value")
            start = _epoch(cells[1], datetime.min)
            end = _epoch(cells[2], datetime.max)
            value = _METRES[cells[3].lower()] * fortran_float(cells[4])
            biases.append(CodeBias(transmitter, signal, line[30:34].strip(), start, end, value))
    if not biases:
        raise FileError(path, "the file has no code biases of satellites.", FETCH_AGAIN)
    return biases
