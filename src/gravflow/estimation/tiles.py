"""A symmetric matrix as the square tiles of its lower triangle, factored and inverted in place.

That halves the memory. And no BLAS call sees more than a tile, so its 32-bit indices cannot overflow, as they would
above degree 214. The algorithms are LAPACK's blocked ones (Agullo et al. 2011). BLAS counts by columns, so it sees each
tile transposed: the upper triangle, and the factor R of N = RᵀR.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.linalg import blas, lapack

from gravflow.arrays import Floats, Integers
from gravflow.estimation.triangle import Strips, mirror, offset, strip_rows

TILE = 2048  # rows at most; BLAS is at full speed from about half of that


def _add_product(out: Floats, sign: float, left: Floats, right: Floats, transposed: str = "") -> None:
    """Add sign · left · right to `out`, in place. `transposed` names the factor to transpose."""
    blas.dgemm(sign, left, right, 1.0, out, transposed == "left", transposed == "right", overwrite_c=True)


class Tiled:
    """A symmetric matrix in tiles, which starts as zero. Above the diagonal, the diagonal tiles hold nothing of use."""

    def __init__(self, size: int) -> None:
        edges = np.linspace(0, size, -(-size // TILE) + 1).round().astype(int).tolist()
        self.size = size
        self.spans = [slice(*pair) for pair in pairwise(edges)]
        self._rows = []
        for number, rows in enumerate(self.spans):
            height = rows.stop - rows.start
            memory = np.zeros(height * rows.stop)  # in one piece, which the system takes back when it is freed
            tiles = (memory[height * span.start : height * span.stop] for span in self.spans[: number + 1])
            self._rows.append([tile.reshape(height, -1) for tile in tiles])

    def _upper(self, row: int, column: int) -> Floats:
        return self._rows[column][row].T

    def diagonal(self) -> Floats:
        """Return a copy of the diagonal."""
        return np.concatenate([row[-1].diagonal() for row in self._rows])

    def add_to_diagonal(self, values: Floats) -> None:
        """Add these values to the diagonal."""
        for span, row in zip(self.spans, self._rows, strict=True):
            np.einsum("ii->i", row[-1])[:] += values[span]

    def add_squares(self, design: Floats, factor: float = 1.0) -> None:
        """Add factor · design · designᵀ, for rows (unknown, observation) in C order."""
        for j, across in enumerate(self.spans):
            blas.dsyrk(factor, design[across].T, beta=1.0, c=self._upper(j, j), trans=1, overwrite_c=True)
            for i, down in enumerate(self.spans[:j]):
                _add_product(self._upper(i, j), factor, design[down].T, design[across].T, "left")

    def add(self, other: "Tiled") -> None:
        """Add another matrix of the same size."""
        for tiles, other_tiles in zip(self._rows, other._rows, strict=True):
            for tile, other_tile in zip(tiles, other_tiles, strict=True):
                tile += other_tile

    def overlaps(
        self, rows: Integers, columns: Integers
    ) -> Iterator[tuple[Floats, tuple[slice | Integers, ...], slice, slice]]:
        """Yield where a block of the lower triangle lies, whose `rows` and `columns` ascend.

        For each tile that it reaches, that is the tile, the place in it, and the block's rows and columns there.
        """
        edges = [0, *(span.stop for span in self.spans)]
        downs = [slice(*pair) for pair in pairwise(np.searchsorted(rows, edges).tolist())]
        acrosses = [slice(*pair) for pair in pairwise(np.searchsorted(columns, edges).tolist())]
        for i, down in enumerate(downs):
            for j, across in enumerate(acrosses[: i + 1]):
                if down.start < down.stop and across.start < across.stop:
                    place = _block(rows[down] - edges[i], columns[across] - edges[j])
                    yield self._rows[i][j], place, down, across

    def elements(self, rows: Integers, columns: Integers) -> Floats:
        """Return one element of the lower triangle for each pair of a row and a column."""
        values = np.zeros(len(rows))
        for down, tiles in zip(self.spans, self._rows, strict=True):
            for across, tile in zip(self.spans, tiles, strict=False):
                inside = (down.start <= rows) & (rows < down.stop) & (across.start <= columns) & (columns < across.stop)
                values[inside] = tile[rows[inside] - down.start, columns[inside] - across.start]
        return values

    def strips(self) -> Strips:
        """Yield copies of the lower triangle's rows, a strip at a time."""
        for rows in strip_rows(self.size):
            strip = np.zeros((rows.stop - rows.start, rows.stop))
            for tile, place, down, across in self.overlaps(np.arange(rows.start, rows.stop), np.arange(rows.stop)):
                strip[down, across] = tile[place]
            yield rows, np.tril(strip, rows.start)

    def add_block(self, rows: Integers, columns: Integers, block: Floats) -> None:
        """Add to a block of the lower triangle, whose `rows` and `columns` ascend."""
        for tile, place, down, across in self.overlaps(rows, columns):
            tile[place] += block[down, across]

    def factor(self) -> bool:
        """Replace the matrix by its Cholesky factor R. Return False if it is not positive definite."""
        tile = self._upper
        count = len(self.spans)
        for k in range(count):
            if lapack.dpotrf(tile(k, k), overwrite_a=True, clean=False)[1]:
                return False
            for j in range(k + 1, count):
                blas.dtrsm(1.0, tile(k, k), tile(k, j), trans_a=1, overwrite_b=True)
                blas.dsyrk(-1.0, tile(k, j), beta=1.0, c=tile(j, j), trans=1, overwrite_c=True)
                for i in range(k + 1, j):
                    _add_product(tile(i, j), -1.0, tile(k, i), tile(k, j), "left")
        return True

    def forward(self, right: Floats) -> Floats:
        """Return R⁻ᵀ · right for columns (unknown, column), once the matrix is factored."""
        parts = [np.array(right[span], order="F") for span in self.spans]
        for j, part in enumerate(parts):
            for i in range(j):
                _add_product(part, -1.0, self._upper(i, j), parts[i], "left")
            blas.dtrsm(1.0, self._upper(j, j), part, trans_a=1, overwrite_b=True)
        return np.vstack(parts)

    def backward(self, right: Floats) -> Floats:
        """Return R⁻¹ · right for columns (unknown, column), once the matrix is factored."""
        parts = [np.array(right[span], order="F") for span in self.spans]
        for j in reversed(range(len(parts))):
            blas.dtrsm(1.0, self._upper(j, j), parts[j], overwrite_b=True)
            for i in range(j):
                _add_product(parts[i], -1.0, self._upper(i, j), parts[j])
        return np.vstack(parts)

    def solve(self, right: Floats) -> Floats:
        """Return N⁻¹ · right for a vector or for columns, once the matrix is factored."""
        return self.backward(self.forward(right.reshape(self.size, -1))).reshape(right.shape)

    def invert(self) -> None:
        """Replace the factor by R⁻¹, and that by the matrix's inverse R⁻¹R⁻ᵀ."""
        tile = self._upper
        count = len(self.spans)
        for k in range(count):
            lapack.dtrtri(tile(k, k), overwrite_c=True)
            for j in range(k + 1, count):
                blas.dtrmm(-1.0, tile(k, k), tile(k, j), overwrite_b=True)
                for i in range(k):
                    _add_product(tile(i, j), 1.0, tile(i, k), tile(k, j))
            for i in range(k):
                blas.dtrmm(1.0, tile(k, k), tile(i, k), side=1, overwrite_b=True)
        for k in range(count):
            for i in range(k):
                blas.dsyrk(1.0, tile(i, k), beta=1.0, c=tile(i, i), overwrite_c=True)
                for j in range(i + 1, k):
                    _add_product(tile(i, j), 1.0, tile(i, k), tile(j, k), "right")
                blas.dtrmm(1.0, tile(k, k), tile(i, k), side=1, trans_a=1, overwrite_b=True)
            lapack.dlauum(tile(k, k), overwrite_c=True)

    def dense(self) -> Floats:
        """Return the whole square matrix."""
        matrix = np.zeros((self.size, self.size))
        for rows, tiles in zip(self.spans, self._rows, strict=True):
            np.concatenate(tiles, axis=1, out=matrix[rows, : rows.stop])
        return mirror(matrix)

    def packed(self) -> Floats:
        """Return the triangle of `triangle.py`. That uses the matrix up, since a large one could not be held twice."""
        packed = np.empty(offset(self.size))
        for rows in self.spans:
            tiles = self._rows.pop(0)
            for in_tile, row in enumerate(range(rows.start, rows.stop)):
                pieces = [*(tile[in_tile] for tile in tiles[:-1]), tiles[-1][in_tile, : in_tile + 1]]
                np.concatenate(pieces, out=packed[offset(row) : offset(row + 1)])
        return packed


def _block(down: Integers, across: Integers) -> tuple[slice | Integers, ...]:
    """Return the index of these rows and columns, as slices where that is possible, which are much faster."""
    if all(index[-1] - index[0] == len(index) - 1 for index in (down, across)):
        return slice(down[0], down[-1] + 1), slice(across[0], across[-1] + 1)
    return np.ix_(down, across)
