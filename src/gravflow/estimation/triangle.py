"""A symmetric matrix as its lower triangle, row after row. A lower degree's triangle is the start of a higher one's."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from gravflow.arrays import Floats, Integers

_BLOCK = 2**21  # elements handled at a time
Strips = Iterator[tuple[slice, Floats]]  # rows of the triangle, and their elements


class Packed(Protocol):
    """The triangle in an array, or on disk."""

    def __getitem__(self, part: slice, /) -> Floats: ...


def offset(row: int) -> int:
    """Return where a row starts."""
    return row * (row + 1) // 2


def mirror(matrix: Floats) -> Floats:
    """Copy the lower triangle to the upper one in place, and return the matrix."""
    for row in range(len(matrix)):
        matrix[row, row:] = matrix[row:, row]
    return matrix


def strip_of(packed: Packed, rows: slice) -> Floats:
    """Return these rows of the triangle, up to the diagonal and zero beyond it."""
    values = packed[offset(rows.start) : offset(rows.stop)]
    strip = np.empty((rows.stop - rows.start, rows.stop))
    strip[:, rows.start :] = 0
    for row in range(rows.start, rows.stop):  # faster than a mask
        first = offset(row) - offset(rows.start)
        strip[row - rows.start, : row + 1] = values[first : first + row + 1]
    return strip


def packed_values(rows: slice, strip: Floats) -> Floats:
    """Return a strip's elements up to the diagonal, as the triangle holds them. This undoes `strip_of`."""
    return strip[np.tri(len(strip), rows.stop, rows.start, bool)]


def strip_rows(size: int) -> list[slice]:
    """Return the rows of each strip that a triangle of this size is handled in."""
    height = max(1, _BLOCK // max(size, 1))
    return [slice(start, min(start + height, size)) for start in range(0, size, height)]


def strips(packed: Packed, size: int) -> Strips:
    """Yield the triangle's first `size` rows in strips."""
    for rows in strip_rows(size):
        yield rows, strip_of(packed, rows)


def selected(whole: Strips, kept: Integers) -> Strips:
    """Yield the strips of the smaller triangle that the ascending rows and columns `kept` make."""
    for rows, strip in whole:
        first, last = np.searchsorted(kept, [rows.start, rows.stop]).tolist()
        if last < rows.stop:
            strip = strip[np.ix_(kept[first:last] - rows.start, kept[:last])]
        if first < last:
            yield slice(first, last), strip


def reordered(packed: Floats, order: Integers) -> Floats:
    """Return the triangle whose unknown number i is this one's number `order[i]`."""
    result = np.empty(offset(len(order)))
    for row, source in enumerate(order.tolist()):
        larger = np.maximum(order[: row + 1], source)
        smaller = np.minimum(order[: row + 1], source)
        result[offset(row) : offset(row + 1)] = packed[larger * (larger + 1) // 2 + smaller]
    return result
