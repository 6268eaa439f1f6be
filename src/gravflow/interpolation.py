"""Local polynomials through samples that need not be evenly spaced: values, derivatives and integrals.

A local polynomial keeps a day's result independent of how far the table reaches, and its weights propagate noise.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from gravflow.arrays import Floats, Integers, Mask

_SAME_OFFSET = 1e-10  # offsets that differ by less differ by rounding, so one set of weights serves all places
_HIGHEST_CUTOFF = 0.25  # cycles a sample, which is half the Nyquist frequency
_GAP_WEIGHT = 1e-9  # of an unknown sample; it keeps the smoother's matrix positive definite


def neighbours(nodes: Floats, at: Floats, points: int) -> Integers:
    """Return for each place the indices of the `points` nodes around it."""
    points = min(points, len(nodes))
    first = np.clip(np.searchsorted(nodes, at) - points // 2, 0, len(nodes) - points)
    return first[:, None] + np.arange(points)


def lagrange_weights(offsets: Floats, derivative: bool = False) -> Floats:
    """Return the weights of nodes at `offsets` (places, points) for the polynomial, or its slope, at offset zero."""
    if len(offsets) > 1 and np.ptp(offsets, axis=0).max() < _SAME_OFFSET:
        return np.broadcast_to(lagrange_weights(offsets[:1], derivative), offsets.shape)
    nodes = np.ascontiguousarray(offsets.T)
    value = np.ones_like(nodes)
    slope = np.zeros_like(nodes)
    for index, node in enumerate(nodes):
        apart = nodes - node
        apart[index] = np.inf
        factor = -node / apart
        factor[index] = 1
        if derivative:
            slope = slope * factor + value / apart
        value *= factor
    return (slope if derivative else value).T


def interpolate(nodes: Floats, values: Floats, at: Floats, points: int = 8, derivative: bool = False) -> Floats:
    """Return the values (nodes first, any further axes), or their rate, at other places."""
    index = neighbours(nodes, at, points)
    weights = lagrange_weights(nodes[index] - at[:, None], derivative)
    return np.einsum("ij,ij...->i...", weights, values[index])


def interpolate_linearly(nodes: Floats, values: Floats, at: Floats) -> Floats:
    """Return each column interpolated between its two nearest nodes. Beyond the ends, the last value holds."""
    return np.stack([np.interp(at, nodes, column) for column in values.T], axis=1)


def integration_weights(nodes: Floats, points: int) -> tuple[Integers, Floats]:
    """Return the node indices and weights that integrate the local polynomial over each interval between nodes."""
    step = np.diff(nodes)
    middle = nodes[:-1] + step / 2
    index = neighbours(nodes, middle, points)
    abscissae, gauss_weights = np.polynomial.legendre.leggauss((points + 1) // 2)
    weights = np.zeros(index.shape)
    for abscissa, gauss_weight in zip(abscissae, gauss_weights, strict=True):
        weights += gauss_weight * lagrange_weights(nodes[index] - (middle + abscissa * step / 2)[:, None])
    return index, weights * step[:, None] / 2


def running_integral(nodes: Floats, values: Floats, points: int = 6) -> Floats:
    """Return the integral from the first node to each node."""
    total = np.zeros(values.shape)
    if len(nodes) > 1:
        index, weights = integration_weights(nodes, points)
        np.cumsum(np.einsum("ij,ij...->i...", weights, values[index]), axis=0, out=total[1:])
    return total


def _as_matrix(index: Integers, weights: Floats, columns: int) -> sparse.csr_array:
    rows = np.arange(len(index) + 1) * index.shape[1]
    matrix = sparse.csr_array((weights.flatten(), index.ravel(), rows), (len(index), columns))
    matrix.eliminate_zeros()
    return matrix


def interpolation_matrix(nodes: Floats, at: Floats, points: int = 8) -> sparse.csr_array:
    """Return `interpolate` as a sparse matrix, for use on many columns."""
    index = neighbours(nodes, at, points)
    return _as_matrix(index, lagrange_weights(nodes[index] - at[:, None]), len(nodes))


class Integrator:
    """The weights of `running_integral`, kept for use on many columns."""

    def __init__(self, nodes: Floats, points: int) -> None:
        self._intervals = _as_matrix(*integration_weights(nodes, points), len(nodes))

    def __call__(self, values: Floats) -> Floats:
        """Return the integral from the first node to each node."""
        total = np.zeros(values.shape)
        np.cumsum(self._intervals @ values, axis=0, out=total[1:])
        return total


def smoothed(values: Floats, is_known: Mask, step: float, cutoff: float) -> Floats:
    """Return an even series without what lies above `cutoff` Hz, and carried across its gaps.

    This is Whittaker's smoother on third differences.
    """
    penalty = (2 * np.pi * min(cutoff * step, _HIGHEST_CUTOFF)) ** -6.0
    band = np.zeros((4, len(values)))
    third_difference = np.array([-1, 3, -3, 1])
    for row in range(4):
        for lag in range(4 - row):
            band[lag, row : len(values) - 3 + row] += penalty * third_difference[row] * third_difference[row + lag]
    weight = is_known + _GAP_WEIGHT
    band[0] += weight
    return solveh_banded(band, weight[:, None] * values, lower=True)
