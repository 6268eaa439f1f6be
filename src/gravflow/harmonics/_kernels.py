"""Compiled loops over solid harmonics (R/r)ⁿ⁺¹ P̄nm(sin φ) exp(imλ), with the epochs innermost.

Each harmonic is a sectorial factor, a polynomial in x + iy, times a column term, a polynomial in z. Nothing is divided
by cos φ, so the poles are ordinary points. The column terms stay in range to degree 1400.
"""

import numpy as np

from gravflow.arrays import Floats
from gravflow.compilation import compiled

BLOCK = 128  # epochs whose columns fit the cache together


@compiled
def _start(position: Floats, first: int, state: Floats) -> None:
    """Fill `state` for the block of epochs from `first` on.

    Its rows are x, y, z and 1, each over r², and the sectorial factor's two parts. Lengths are in radii.
    """
    for e in range(BLOCK):
        x, y, z = position[min(first + e, len(position) - 1)]
        inverse = 1 / (x * x + y * y + z * z)
        state[0, e] = x * inverse
        state[1, e] = y * inverse
        state[2, e] = z * inverse
        state[3, e] = inverse
        state[4, e] = np.sqrt(inverse)
        state[5, e] = 0.0


@compiled
def _turn(m: int, state: Floats) -> None:
    """Raise the sectorial factor to order m."""
    x = state[0]
    y = state[1]
    real = state[4]
    imaginary = state[5]
    gain = np.sqrt(3.0 if m == 1 else 1 + 0.5 / max(m, 1))
    for e in range(BLOCK if m else 0):
        turned = gain * (real[e] * x[e] - imaginary[e] * y[e])
        imaginary[e] = gain * (real[e] * y[e] + imaginary[e] * x[e])
        real[e] = turned


@compiled
def _advance(m: int, recursion: Floats, state: Floats, column: Floats) -> None:
    """Go on to order m, and fill its column."""
    _turn(m, state)
    z = state[2]
    inverse = state[3]
    column[m] = 1.0
    for n in range(m + 1, len(column)):
        a = recursion[m, n, 0]
        b = recursion[m, n, 1]
        new = column[n]
        last = column[n - 1]
        before = column[max(n - 2, m)]
        for e in range(BLOCK):
            new[e] = a * z[e] * last[e] - b * inverse[e] * before[e]


@compiled
def basis(position: Floats, recursion: Floats, out: Floats) -> None:
    """Write every harmonic at every position into out[coefficient, epoch]."""
    state = np.empty((6, BLOCK))
    column = np.empty((len(recursion), BLOCK))
    for first in range(0, len(position), BLOCK):
        last = min(first + BLOCK, len(position))
        _start(position, first, state)
        for m in range(len(recursion)):
            _advance(m, recursion, state, column)
            for n in range(m, len(recursion)):
                for part in range(2 if m else 1):
                    row = out[n * (n + 1) + (-m if part else m), first:last]
                    factor = state[4 + part]
                    term = column[n]
                    for e in range(last - first):
                        row[e] = term[e] * factor[e]


@compiled
def _add_order(sums: Floats, state: Floats, total: Floats) -> None:
    """Add an order to `total`. `sums` has each series' column sums with its cosine and its sine coefficients."""
    real = state[4]
    imaginary = state[5]
    for series in range(len(total)):
        target = total[series]
        cosine = sums[2 * series]
        sine = sums[2 * series + 1]
        for e in range(BLOCK):
            target[e] += cosine[e] * real[e] + sine[e] * imaginary[e]


@compiled
def _store(total: Floats, first: int, out: Floats) -> None:
    for series in range(len(out)):
        for e in range(min(BLOCK, out.shape[1] - first)):
            out[series, first + e] = total[series, e]


@compiled
def synthesis(position: Floats, recursion: Floats, packed: Floats, out: Floats) -> None:
    """Write several series at every position into out[series, epoch].

    `packed` has a row per order and degree, with each series' cosine and sine coefficient side by side.
    """
    state = np.empty((6, BLOCK))
    column = np.empty((len(recursion), BLOCK))
    sums = np.empty((packed.shape[1], BLOCK))
    total = np.empty((len(out), BLOCK))
    for first in range(0, len(position), BLOCK):
        _start(position, first, state)
        total[:] = 0.0
        row = 0
        for m in range(len(recursion)):
            _advance(m, recursion, state, column)
            np.dot(packed[row : row + len(recursion) - m].T, column[m:], sums)
            row += len(recursion) - m
            _add_order(sums, state, total)
        _store(total, first, out)


@compiled
def _four_degrees(row: Floats, work: Floats) -> None:
    """Run the column recursion four degrees on, and add the terms to six sums.

    `row` holds, for each degree, the recursion's factor and six coefficients. `work` holds z/r², 1/r², the last two
    terms and the sums, a block each: in one array, the compiler sees that they do not overlap, and vectorises.
    """
    for e in range(BLOCK):
        z = work[e]
        inverse = work[BLOCK + e]
        before = work[2 * BLOCK + e]
        p = work[3 * BLOCK + e]
        q = row[0] * z * p - inverse * before
        r = row[7] * z * q - inverse * p
        s = row[14] * z * r - inverse * q
        following = row[21] * z * s - inverse * r
        work[2 * BLOCK + e] = s
        work[3 * BLOCK + e] = following
        for k in range(6):
            at = (4 + k) * BLOCK + e
            work[at] = work[at] + row[1 + k] * p + row[8 + k] * q + row[15 + k] * r + row[22 + k] * s


@compiled
def three_series(position: Floats, table: Floats, ends: Floats, out: Floats) -> None:
    """Do `synthesis` for up to three series, too few for a matrix product to pay. Order m's rows stop at `ends[m]`."""
    state = np.empty((6, BLOCK))
    work = np.empty(10 * BLOCK)
    total = np.empty((3, BLOCK))
    blocks = work.reshape(10, BLOCK)
    for first in range(0, len(position), BLOCK):
        _start(position, first, state)
        for e in range(BLOCK):
            blocks[0, e] = state[2, e]
            blocks[1, e] = state[3, e]
        total[:] = 0.0
        for m in range(len(ends)):
            _turn(m, state)
            blocks[2:] = 0.0
            blocks[3] = 1.0
            for row in range(ends[m - 1] if m else 0, ends[m]):
                _four_degrees(table[row], work)
            _add_order(blocks[4:], state, total)
        _store(total, first, out)


@compiled
def combine(harmonics: Floats, index: Floats, factor: Floats, weights: Floats, out: Floats) -> None:
    """Fill `out` with the weighted derivatives of the harmonics.

    out[k, e] = Σ factor[direction, term, k] · weights[direction, e] · harmonics[index[direction, term, k], e].
    """
    for first in range(0, out.shape[1], 8 * BLOCK):
        last = min(first + 8 * BLOCK, out.shape[1])
        for k in range(len(out)):
            target = out[k, first:last]
            target[:] = 0.0
            for direction in range(len(weights)):
                weight = weights[direction, first:last]
                for term in range(0, index.shape[1], 2):
                    a = factor[direction, term, k]
                    b = factor[direction, term + 1, k]
                    one = harmonics[index[direction, term, k], first:last]
                    other = harmonics[index[direction, term + 1, k], first:last]
                    for e in range(len(target)):
                        target[e] += weight[e] * (a * one[e] + b * other[e])
