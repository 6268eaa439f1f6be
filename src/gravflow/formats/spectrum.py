"""A table of amplitude spectral density: rows of frequency and value, below any lines of text."""

import re
from pathlib import Path

from gravflow.errors import FileError
from gravflow.formats.source import fortran_float, parsing

_NUMBER_FIRST = re.compile(r'\s*"?[-+]?\.?\d')


def _cells(line: str) -> list[str]:
    """Where semicolons or tabs part the cells, a comma is a decimal one."""
    line = line.partition("#")[0].replace('"', "")
    if ";" in line or "\t" in line:
        line = line.replace(",", ".")
    return re.findall(r"[^\s,;]+", line)


def read(path: Path) -> list[tuple[float, float]]:
    """Return the frequencies in Hz with their densities. A row for 0 Hz is left out."""
    rows: list[tuple[float, float]] = []
    with parsing(path, "a table of frequency and amplitude spectral density") as lines:
        for line in lines:
            cells = _cells(line)
            if not cells or not (rows or _NUMBER_FIRST.match(line)):
                continue
            if len(cells) != 2:
                raise lines.error(f"the row has {len(cells)} cells.", "Give two: frequency and density.")
            frequency, density = map(fortran_float, cells)
            if frequency < 0 or (frequency > 0 and not density > 0):
                raise lines.error("frequency and density must be positive.", "Correct the row, or remove it.")
            if frequency > 0:
                rows.append((frequency, density))
    if len(rows) < 2:
        raise FileError(path, "it has under two rows of frequency and density.", "Give a table of those two columns.")
    return rows
