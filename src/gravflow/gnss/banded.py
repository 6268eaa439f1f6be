"""Normal equations in which each unknown meets only its neighbours in time."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from gravflow.arrays import Floats, Integers


class Banded:
    """A symmetric matrix, as LAPACK keeps it: element (i, j) of the lower triangle lies at [i - j, j]."""

    def __init__(self, size: int, width: int) -> None:
        self.values = np.zeros((width + 1, size))

    def add(self, rows: Integers, columns: Integers, values: Floats) -> None:
        """Add to elements of either triangle, and so to their mirror images."""
        np.add.at(self.values, (np.abs(rows - columns), np.minimum(rows, columns)), values)

    def add_block(self, places: Integers, block: Floats) -> None:
        """Add a symmetric block, whose `places` ascend."""
        rows, columns = np.tril_indices(len(places))
        self.values[places[rows] - places[columns], places[columns]] += block[rows, columns]

    def elements(self, rows: Integers, columns: Integers) -> Floats:
        """Return elements of either triangle, which must lie inside the band."""
        return self.values[np.abs(rows - columns), np.minimum(rows, columns)]

    def block(self, places: Integers) -> Floats:
        """Return the full square block of these unknowns."""
        return self.elements(places[:, None], places)


class Factored:
    """The Cholesky factor of such a matrix."""

    def __init__(self, matrix: Banded) -> None:
        self._factor = cholesky_banded(matrix.values, lower=True)

    def solve(self, right: Floats) -> Floats:
        """Return the solution for one or several right-hand sides."""
        return cho_solve_banded((self._factor, True), right)

    def inverse(self) -> Banded:
        """Return the inverse's elements inside the band, by Takahashi's recurrence from the last unknown back."""
        width = len(self._factor) - 1
        size = self._factor.shape[1]
        inverse = Banded(size, width)
        window = np.zeros((width, width))  # of the unknowns after the current one, each at its number modulo the width
        for unknown in reversed(range(size)):
            pivot = self._factor[0, unknown]
            slots = (unknown + 1 + np.arange(width)) % width
            below = np.zeros(width)
            below[slots] = self._factor[1:, unknown] / pivot
            column = -window @ below
            inverse.values[1:, unknown] = column[slots]
            inverse.values[0, unknown] = column[unknown % width] = pivot**-2 - below @ column
            window[unknown % width] = window[:, unknown % width] = column
        return inverse
