"""Orbit predictions in the ILRS Consolidated Prediction Format, versions 1 and 2."""

import re
from pathlib import Path

import numpy as np

from gravflow.earth.timescales import from_mjd, to_gps
from gravflow.errors import FileError
from gravflow.formats.recording import Recording
from gravflow.formats.source import fortran_float, parsing
from gravflow.series import Series
from gravflow.unpacking import FETCH_AGAIN

_MJD_RANGE = 41_317, 120_000  # from 1972, when leap seconds began, to well within what datetime64[ns] holds
_LONGEST_DAY = 86_401  # s, with a leap second


def recognises(head: str) -> bool:
    """Return whether a file's start is that of CPF."""
    return re.match(r"(?i)\s*(00[^\n]*\n\s*)*h1\s+cpf\s", head) is not None


def read(path: Path) -> Recording:
    """Return the predicted orbit, which must be Earth-fixed."""
    rows = []
    satellite = ""
    ended = False
    with parsing(path, "CPF") as lines:
        for line in lines:
            key, *cells = line.lower().split() or ["00"]
            if key == "h2":
                satellite = str(int(cells[0]))
                if int(cells[18]) != 0:
                    raise lines.error("the positions are not Earth-fixed.", "Use a prediction in the ITRF.")
            elif key == "10" and int(cells[0]) == 0:  # other directions are the legs of a lunar range
                mjd = int(cells[1])
                second = fortran_float(cells[2])
                position = [fortran_float(cells[column]) for column in (4, 5, 6)]
                if not (_MJD_RANGE[0] < mjd < _MJD_RANGE[1] and 0 <= second <= _LONGEST_DAY):
                    raise ValueError("no such time")
                rows.append([mjd, second, *position])
            ended |= key == "99"
    if not (rows and satellite and ended):
        raise FileError(path, "the prediction lacks its header, its positions or its last record, 99.", FETCH_AGAIN)
    table = np.array(rows)
    series = Series.of(to_gps(from_mjd(table[:, 0]), "utc", table[:, 1]), table[:, 2:])
    return Recording("orbit", series, "CPF", "utc", "itrf", satellite=satellite)
