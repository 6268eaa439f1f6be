"""The decorrelation filter of Kusche (2007), in the blocks of one order of Kusche et al. (2009).

With a normal matrix N and a signal whose variance falls as n⁻⁴, the filter is W = (N + a · diag(n⁴))⁻¹ N.
"""

from functools import cache

import numpy as np
from scipy.linalg import eigvalsh
from scipy.optimize import brentq

from gravflow.arrays import Floats, Integers
from gravflow.errors import GravflowError
from gravflow.estimation.triangle import Strips, mirror, offset, strip_of
from gravflow.formats.ddk import Block
from gravflow.harmonics.field import FIRST_ESTIMATED, degree_and_order, index_of
from gravflow.resources import DATA

PAIR_DEGREE = 120
PAIR_NORMALS = DATA / "pair_normals.npz"  # from tools/build_pair_normals.py
_POWER = 4  # of the degree, in the inverse of the signal's variance
# The weight a of the published filters DDK1 to DDK8 (R. Rietbroek's GRACE-filter).
_WEIGHTS = {1: 1e14, 2: 1e13, 3: 1e12, 4: 5e11, 5: 1e11, 6: 5e10, 7: 1e10, 8: 5e9}
_DDK3_DAMPS_C20_BY = 1 - 0.999995413476564  # its first element, which fixes the scale of the built-in matrix
_WIDEST_SEARCH = 60.0  # in the weight's natural logarithm, to either side of the largest eigenvalue's


def order_index(order: int, max_degree: int) -> Integers:
    """Return the places of one order's coefficients, from degree 2 on. The sines have negative orders."""
    return index_of(np.arange(max(abs(order), 2), max_degree + 1), order)


def _inverse_signal(index: Integers) -> Floats:
    degree, _ = degree_and_order(index)
    return degree.astype(float) ** _POWER


@cache
def _pair_normals() -> list[Block]:
    """Return the blocks of a simulated pair's month, scaled so that the published weights apply."""
    with np.load(PAIR_NORMALS) as table:
        triangles = table["triangles"].astype(float)
    blocks = []
    for order in range(PAIR_DEGREE + 1):
        index = order_index(order, PAIR_DEGREE)
        matrix = mirror(strip_of(triangles, slice(0, len(index))))
        triangles = triangles[offset(len(index)) :]
        blocks.append(Block(index, matrix))
        if order:
            blocks.append(Block(order_index(-order, PAIR_DEGREE), matrix))
    c20_variance = np.linalg.inv(blocks[0].matrix)[0, 0]
    scale = _WEIGHTS[3] * 2**_POWER * c20_variance / _DDK3_DAMPS_C20_BY
    return [Block(index, scale * matrix) for index, matrix in blocks]


def order_blocks(strips: Strips, index: Integers) -> list[Block]:
    """Return the blocks of a normal matrix whose unknowns are the coefficients `index`; others have negative ones."""
    is_coefficient = index >= FIRST_ESTIMATED
    _, orders = degree_and_order(np.where(is_coefficient, index, 0))
    members = [np.flatnonzero(is_coefficient & (orders == order)) for order in np.unique(orders[is_coefficient])]
    matrices = [np.zeros((len(places), len(places))) for places in members]
    for rows, strip in strips:
        for places, matrix in zip(members, matrices, strict=True):
            first, last = np.searchsorted(places, [rows.start, rows.stop])
            matrix[first:last, :last] = strip[np.ix_(places[first:last] - rows.start, places[:last])]
    return [Block(index[places], mirror(matrix)) for places, matrix in zip(members, matrices, strict=True)]


def _filter(normals: list[Block], weight: float) -> list[Block]:
    blocks = []
    for index, matrix in normals:
        constrained = matrix + np.diag(weight * _inverse_signal(index))
        blocks.append(Block(index, np.linalg.solve(constrained, matrix)))
    return blocks


def built_in_filter(strength: int) -> list[Block]:
    """Return our likeness of the published filter DDK1 to DDK8, to degree 120."""
    return _filter(_pair_normals(), _WEIGHTS[strength])


def filter_of(normals: list[Block], strength: int) -> list[Block]:
    """Return the filter of these normal equations that passes as much as the built-in one of this strength.

    The published weights belong to one matrix and its units. So the weight is chosen to give the same trace, which is
    the effective number of coefficients that pass.
    """
    estimated = np.concatenate([block.places for block in normals])
    passed = sum(matrix.diagonal()[np.isin(index, estimated)].sum() for index, matrix in built_in_filter(strength))
    signal_to_noise = [eigvalsh(matrix, np.diag(_inverse_signal(index))) for index, matrix in normals]
    eigenvalues = np.concatenate(signal_to_noise).clip(0)

    def excess(log_weight: float) -> float:
        return float((eigenvalues / (eigenvalues + np.exp(log_weight))).sum() - passed)

    middle = np.log(max(eigenvalues.max(), np.finfo(float).tiny))
    if excess(middle - _WIDEST_SEARCH) <= 0:
        raise GravflowError(
            f"mass_change.ddk: its normal equations determine too few coefficients for DDK{strength}.\n"
            "Give those of a whole month, or remove `normals`."
        )
    log_weight = brentq(excess, middle - _WIDEST_SEARCH, middle + _WIDEST_SEARCH)
    return _filter(normals, float(np.exp(log_weight)))
