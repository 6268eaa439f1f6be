"""Ocean loading coefficients in the BLQ format."""

import re
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import FileError
from gravflow.formats.source import fortran_float, parsing
from gravflow.unpacking import FETCH_AGAIN

WAVES = ("M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "Mf", "Mm", "Ssa")
_SITE_ROWS = re.compile(r"(?m)(^(?: *+-?\d*+\.\d++){11} *\n){6}")


def recognises(head: str) -> bool:
    """Return whether a file starts with a BLQ comment, or soon has a site's six rows."""
    return head.lstrip().startswith("$$") or _SITE_ROWS.search(head[:4096]) is not None


def read(path: Path) -> dict[str, Floats]:
    """Return by the site's name amplitude · exp(-i lag) in metres, shaped (up, north or east; wave)."""
    sites = {}
    with parsing(path, "BLQ") as lines:
        rows = (line.split() for line in lines if line.strip() and not line.lstrip().startswith("$$"))
        for name, *_ in rows:
            table = np.array([[fortran_float(cell) for cell in next(rows)] for _ in range(6)])
            if table.shape != (6, len(WAVES)) or np.abs(table[:3]).max() > 1:
                raise ValueError("not 11 amplitudes in metres")
            up, west, south = table[:3] * np.exp(-1j * np.radians(table[3:]))
            sites[name.upper()] = np.array([up, -south, -west])
    if not sites:
        raise FileError(path, "the file holds no site.", FETCH_AGAIN)
    return sites
