"""A harmonic's derivative along x, y or z is a sum of two harmonics of the next degree (Cunningham 1970).

So accelerations and gradients are harmonic series too, and one kernel serves them all.
"""

from functools import cache

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.harmonics.field import degrees_and_orders, index_of, max_degree_of, size


@cache
def derivative_terms(max_degree: int) -> tuple[Integers, Floats]:
    """Return the indices and factors, shaped (axis, term, coefficient), for lengths counted in reference radii."""
    n, order = degrees_and_orders(max_degree)
    m = np.abs(order)
    sign = np.where(order < 0, -1, 1)
    ratio = (2 * n + 1) / (2 * n + 3)
    up = np.sqrt(ratio * (n + m + 1) * (n + m + 2) * np.where(m == 0, 2, 1)) / 2
    down = np.sqrt(ratio * (n - m + 1) * (n - m + 2) * np.where(m == 1, 2, 1)) / 2 * (m > 0)
    level = np.sqrt(ratio * (n + m + 1) * (n - m + 1))
    # There is no sine of order zero, so the terms that would lead to one vanish.
    terms = [
        [(sign * (m + 1), -up), (sign * (m - 1), down * (order != -1))],
        [(-sign * (m + 1), -sign * up), (-sign * (m - 1), -sign * down * (order != 1))],
        [(order, -level), (order, 0 * level)],
    ]
    index = np.array([[index_of(n + 1, to) for to, _ in axis] for axis in terms])
    return index, np.array([[factor for _, factor in axis] for axis in terms])


def differentiate(coefficients: Floats) -> Floats:
    """Return the series of the three derivatives (..., axis, coefficient) of series (..., coefficient)."""
    max_degree = max_degree_of(coefficients)
    index, factor = derivative_terms(max_degree)
    result = np.zeros((*coefficients.shape[:-1], 3, size(max_degree + 1)))
    for axis, term in np.ndindex(3, 2):
        used = factor[axis, term] != 0
        result[..., axis, :][..., index[axis, term, used]] += (factor[axis, term] * coefficients)[..., used]
    return result


@cache
def second_derivative_terms(max_degree: int) -> tuple[Integers, Floats]:
    """Return what `derivative_terms` does, but for xx, yy, zz, xy, xz and yz, with four terms each."""
    index, factor = derivative_terms(max_degree)
    next_index, next_factor = derivative_terms(max_degree + 1)
    pairs = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
    indices = [next_index[second][:, index[first]].reshape(4, -1) for first, second in pairs]
    factors = [(next_factor[second][:, index[first]] * factor[first]).reshape(4, -1) for first, second in pairs]
    return np.array(indices), np.array(factors)
