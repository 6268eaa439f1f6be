"""The loops of the Kalman filter and the disturbance smoother (Durbin and Koopman 2012, sections 4.3 and 4.5).

A sparse matrix is a `pattern` and its `values` (epoch, entry); `kalman.Sparse` describes them. Products take three
terms at a time, which spares loads and stores.
"""

import numpy as np

from gravflow.arrays import Floats, Integers, Mask
from gravflow.compilation import compiled

_LANES = 8  # rows are padded with zeros to a multiple of this, since a loop's last few values are the slowest
_SYMMETRISE = 8  # epochs; rounding would otherwise grow along the orbit's unstable direction


@compiled
def _multiply(pattern: Integers, values: Floats, right: Floats, out: Floats) -> None:
    """Set `out` to sparse · right."""
    for k in range(len(pattern)):
        row = pattern[k, 0]
        a = pattern[k, 1]
        b = pattern[k, 2]
        c = pattern[k, 3]
        u = values[pattern[k, 4]]
        v = values[pattern[k, 5]]
        w = values[pattern[k, 6]]
        if k > 0 and row == pattern[k - 1, 0]:
            for i in range(out.shape[1]):
                out[row, i] += u * right[a, i] + v * right[b, i] + w * right[c, i]
        else:
            for i in range(out.shape[1]):
                out[row, i] = u * right[a, i] + v * right[b, i] + w * right[c, i]


@compiled
def _add_product(out: Floats, sign: float, left: Floats, right: Floats) -> None:
    """Add sign · left · right to `out`, for matrices too small for BLAS."""
    whole = len(right) - len(right) % 3
    for k in range(0, whole, 3):
        for row in range(len(out)):
            u = sign * left[row, k]
            v = sign * left[row, k + 1]
            w = sign * left[row, k + 2]
            for i in range(out.shape[1]):
                out[row, i] += u * right[k, i] + v * right[k + 1, i] + w * right[k + 2, i]
    for k in range(whole, len(right)):
        for row in range(len(out)):
            u = sign * left[row, k]
            for i in range(out.shape[1]):
                out[row, i] += u * right[k, i]


@compiled
def _transpose(matrix: Floats, out: Floats) -> None:
    """Set `out` to the matrix's transpose. Either matrix may have padded rows."""
    for i in range(len(out)):
        for j in range(len(matrix)):
            out[i, j] = matrix[j, i]


@compiled
def _padded(size: int) -> int:
    return -(-size // _LANES) * _LANES


@compiled
def _sandwich(pattern: Integers, values: Floats, matrix: Floats, work: Floats, symmetrise: bool) -> None:
    """Replace the matrix by sparse · matrix · sparseᵀ."""
    _multiply(pattern, values, matrix, work[0])
    _transpose(work[0], work[1])
    _multiply(pattern, values, work[1], matrix)
    if symmetrise:
        for i in range(len(matrix)):
            for j in range(i):
                matrix[i, j] = matrix[j, i] = (matrix[i, j] + matrix[j, i]) / 2


@compiled
def _inverse_root(covariance: Floats, least: Floats, present: Mask, out: Floats) -> None:
    """Set `out` to the inverse of the Cholesky factor, with zeros for what is absent.

    No conditional variance is below `least`.
    """
    for row in range(len(out)):
        if present[row]:
            out[row, row] = 1.0
            variance = covariance[row, row]
            for before in range(row):
                shared = 0.0
                for k in range(before + 1):
                    shared += out[before, k] * covariance[row, k]
                variance -= shared * shared
                for k in range(before + 1):
                    out[row, k] -= shared * out[before, k]
            scale = 1 / np.sqrt(max(variance, least[row]))
            for k in range(row + 1):
                out[row, k] *= scale


@compiled
def _present_rows(whitener: Floats) -> tuple[int, int]:
    """Return the range of an epoch's rows outside which all are absent.

    Instruments with a faster sampling make it short.
    """
    first = 0
    last = len(whitener)
    while first < last and whitener[first, first] == 0:
        first += 1
    while first < last and whitener[last - 1, last - 1] == 0:
        last -= 1
    return first, last


@compiled
def gains(
    moves: Integers, transition: Floats, sees: Integers, loading: Floats, present: Mask, shocks: Floats, least: Floats
) -> tuple[Floats, Floats]:
    """Return for each epoch the matrix that whitens the innovations, and their gain (observation, state) after it."""
    count, rows = present.shape
    size = shocks.shape[1]
    width = _padded(size)
    whitener = np.zeros((count, rows, rows))
    gain = np.zeros((count, rows, width))
    covariance = np.zeros((size, width))
    work = np.zeros((2, size, width))
    shared = np.empty((rows, width))
    turned = np.empty((size, rows))
    expected = np.empty((rows, rows))
    for epoch in range(count):
        _sandwich(moves, transition[epoch], covariance, work, epoch % _SYMMETRISE == 0)
        for state in range(size):
            covariance[state, state] = max(covariance[state, state], 0.0) + shocks[epoch, state]
        _multiply(sees, loading[epoch], covariance, shared)
        _transpose(shared, turned)
        _multiply(sees, loading[epoch], turned, expected)
        _inverse_root(expected, least[epoch], present[epoch], whitener[epoch])
        first, last = _present_rows(whitener[epoch])
        _add_product(gain[epoch, first:last], 1.0, whitener[epoch, first:last, first:last], shared[first:last])
        _add_product(covariance, -1.0, gain[epoch, first:last].T, gain[epoch, first:last])
    return whitener, gain


@compiled
def innovations(
    moves: Integers,
    transition: Floats,
    sees: Integers,
    loading: Floats,
    whitener: Floats,
    gain: Floats,
    series: Floats,
    carried: Floats,
) -> Floats:
    """Return the innovations of each column of `series` (epoch, observation, column), at unit variance.

    `carried` (state, column) holds the states before the first epoch, and then those at the last.
    """
    states = carried.copy()
    before = np.zeros(carried.shape)
    out = np.zeros(series.shape)
    miss = np.empty(series.shape[1:])
    row_starts = np.searchsorted(sees[:, 0], np.arange(len(miss) + 1))
    for epoch in range(len(series)):
        states, before = before, states
        _multiply(moves, transition[epoch], before, states)
        first, last = _present_rows(whitener[epoch])
        _multiply(sees[row_starts[first] : row_starts[last]], loading[epoch], states, miss)
        for row in range(first, last):
            for i in range(series.shape[2]):
                miss[row, i] = series[epoch, row, i] - miss[row, i]
        _add_product(out[epoch, first:last], 1.0, whitener[epoch, first:last, first:last], miss[first:last])
        _add_product(states, 1.0, gain[epoch, first:last].T, out[epoch, first:last])
    carried[:] = states
    return out


@compiled
def scores(
    moves: Integers,
    transition: Floats,
    sees: Integers,
    loading: Floats,
    whitener: Floats,
    gain: Floats,
    white: Floats,
    split: int,
) -> tuple[Floats, Floats, Floats]:
    """Return the smoother's scores r (epoch, state) for the first column of `white`, and two sums of r².

    The first sum is over the next `split` columns, and the second over the rest.

    The patterns are the transposed ones. `white` is used up.
    """
    size = moves[-1, 0] + 1
    width = white.shape[2]
    score = np.zeros((size, width))
    after = np.zeros((size, width))
    pull = np.empty(white.shape[1:])
    flat_score = score.reshape(-1)
    flat_after = after.reshape(-1)
    first = np.empty((len(white), size))
    squares = np.zeros((2, len(white), size))
    for epoch in range(len(white) - 1, -1, -1):
        top, bottom = _present_rows(whitener[epoch])
        _add_product(white[epoch, top:bottom], -1.0, gain[epoch, top:bottom], after)
        pull[:] = 0.0
        _add_product(pull, 1.0, whitener[epoch].T, white[epoch])
        _multiply(sees, loading[epoch], pull, score)
        for i in range(len(flat_score)):
            flat_score[i] += flat_after[i]
        for state in range(size):
            first[epoch, state] = score[state, 0]
            total = 0.0
            for i in range(np.uint64(1), np.uint64(1 + split)):
                total += score[state, i] * score[state, i]
            squares[0, epoch, state] = total
            total = 0.0
            for i in range(np.uint64(1 + split), np.uint64(width)):
                total += score[state, i] * score[state, i]
            squares[1, epoch, state] = total
        _multiply(moves, transition[epoch], score, after)
    return first, squares[0], squares[1]


@compiled
def score_variances(
    moves: Integers, transition: Floats, sees: Integers, loading: Floats, whitener: Floats, gain: Floats
) -> Floats:
    """Return the diagonal of the smoother's N (epoch, state), which is the variance of r. The patterns are transposed.

    With the whitened loading H and its gain G, N grows by Hᵀ W + Wᵀ H, where W = (1 + G N Gᵀ) H / 2 - G N.
    """
    count, rows, width = gain.shape
    size = moves[-1, 0] + 1
    information = np.zeros((size, width))
    work = np.zeros((2, size, width))
    out = np.empty((count, size))
    half = np.empty((rows, width))
    seen = np.zeros((rows, width))
    turned = np.empty((size, rows))
    weight = np.eye(rows)
    for epoch in range(count - 1, -1, -1):
        _transpose(whitener[epoch], weight)
        _multiply(sees, loading[epoch], weight, turned)
        _transpose(turned, seen)
        half[:] = 0.0
        first, last = _present_rows(whitener[epoch])
        _add_product(half[first:last], -1.0, gain[epoch, first:last], information)
        for i in range(first, last):
            for j in range(first, i + 1):
                total = 1.0 if i == j else 0.0
                for state in range(size):
                    total -= half[i, state] * gain[epoch, j, state]
                weight[i, j] = weight[j, i] = total
        _add_product(half[first:last], 0.5, weight[first:last, first:last], seen[first:last])
        _add_product(information, 1.0, turned[:, first:last], half[first:last])
        _add_product(information, 1.0, half[first:last].T, seen[first:last])
        for state in range(size):
            out[epoch, state] = max(information[state, state], 0.0)
        _sandwich(moves, transition[epoch], information, work, epoch % _SYMMETRISE == 0)
    return out


@compiled
def driven(
    moves: Integers,
    transition: Floats,
    sees: Integers,
    loading: Floats,
    shocks: Floats,
    hit: Integers,
    columns: Integers,
    width: int,
) -> Floats:
    """Return what shocks (epoch, source) add to each observation. Each source has its state in `hit` and its column."""
    size = moves[-1, 0] + 1
    states = np.zeros((size, width))
    before = np.zeros((size, width))
    out = np.empty((len(shocks), sees[-1, 0] + 1, width))
    for epoch in range(len(shocks)):
        states, before = before, states
        _multiply(moves, transition[epoch], before, states)
        for source in range(len(hit)):
            states[hit[source], columns[source]] += shocks[epoch, source]
        _multiply(sees, loading[epoch], states, out[epoch])
    return out
