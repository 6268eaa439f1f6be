"""The transmitters' clocks, from RINEX clock files of versions 2 and 3."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from gravflow.errors import FileError
from gravflow.formats import calendar
from gravflow.formats.gnss_observations import transmitter_name
from gravflow.formats.rinex import TIME_SCALES
from gravflow.formats.source import CORRECT_IT, fortran_float, parsing
from gravflow.series import Series
from gravflow.unpacking import MAX_STREAMED

_FIRST_NUMBER = re.compile(r"[-+]?\d*\.\d+[EeDd][-+]\d\d")  # a negative one may touch the count before it
_LARGEST = 0.1  # s; no transmitter's clock is off by more, and SP3's mark for none is


def recognises(head: str) -> bool:
    """Return whether a file's start is that of RINEX clock data."""
    return bool(re.match(r"\s*\d\.?\d* +C.*RINEX VERSION / TYPE", head))


def read(path: Path) -> dict[str, Series]:
    """Return by transmitter its clock's offset in seconds."""
    system = "GPS"
    epochs: dict[tuple[str, ...], int] = {}
    fields: list[list[float]] = []
    records: dict[str, list[tuple[int, float]]] = defaultdict(list)
    with parsing(path, "RINEX clock data", MAX_STREAMED) as lines:
        while "END OF HEADER" not in (line := next(lines)):
            if "TIME SYSTEM ID" in line:
                system = line.split()[0].upper()
        for line in lines:
            if line.startswith("AS "):
                _, name, *stamp, rest = line.split(maxsplit=8)
                if (key := tuple(stamp)) not in epochs:
                    epochs[key] = len(fields)
                    fields.append([float(cell) for cell in stamp])
                offset = _FIRST_NUMBER.search(rest, 1)
                if offset is None or len(stamp) != 6:
                    raise ValueError("no offset")
                records[name].append((epochs[key], fortran_float(offset[0])))
        names = {name: transmitter_name(name) for name in records}
    if not records:
        raise FileError(path, "the file has no satellite clocks, which are its records AS.", "Give another file.")
    if system not in TIME_SCALES:
        raise FileError(path, f"the time system '{system}' is not known.", CORRECT_IT)
    time, _ = calendar.epochs(path, np.array(fields), TIME_SCALES[system])
    clocks = {}
    for name, pairs in records.items():
        table = np.array(pairs)
        table = table[np.abs(table[:, 1]) < _LARGEST]
        clocks[names[name]] = Series.of(time[table[:, 0].astype(int)], table[:, 1:])
    return clocks
