"""The ocean pole tide of Desai (2002), as the IERS publishes it in desaiscopolecoef.txt."""

import re
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import FileError, OtherContentError
from gravflow.formats.source import fortran_float, parsing, read_head
from gravflow.harmonics.field import index_of, resized, size
from gravflow.unpacking import FETCH_AGAIN


def recognises(head: str) -> bool:
    """Return whether a file's start has the column titles of Desai's table."""
    return re.search(r"(?i)Anm\s*\(Real\)\s*Bnm\s*\(Real\)", head[:2000]) is not None


def read(path: Path, max_degree: int) -> Floats:
    """Return the real and the imaginary coefficients (IERS Eq. 6.23), to `max_degree` if the table goes that far."""
    if not recognises(read_head(path)):
        raise OtherContentError(path, "this is not Desai's table of the ocean pole tide.", "Give desaiscopolecoef.txt.")
    table = np.zeros((2, size(max_degree)))
    places = set()
    with parsing(path, "Desai's table") as lines:
        next(line for line in lines if recognises(line))
        for degree, order, *cells in filter(None, map(str.split, lines)):
            n = int(degree)
            m = int(order)
            a_real, b_real, a_imaginary, b_imaginary = map(fortran_float, cells)
            if not 0 <= m <= n or (n, m) in places:
                raise ValueError("no new coefficient")
            places.add((n, m))
            if n <= max_degree:
                table[:, index_of(n, -m)] = (b_real, b_imaginary)
                table[:, index_of(n, m)] = (a_real, a_imaginary)
    highest = max(places, default=(0, 0))[0]
    if highest < 2 or sum(n >= 2 for n, _ in places) < (highest + 1) * (highest + 2) // 2 - 3:
        raise FileError(path, f"the table lacks coefficients up to its degree {highest}.", FETCH_AGAIN)
    return resized(table, min(highest, max_degree))
