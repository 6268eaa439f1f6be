"""Potential, acceleration and design matrix of a field, at many Earth-fixed positions at once."""

from functools import cache

import numpy as np

from gravflow.arrays import Floats, Integers, Matrices, Vectors
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.harmonics import _kernels
from gravflow.harmonics.derivatives import derivative_terms, differentiate, second_derivative_terms
from gravflow.harmonics.field import GravityField, index_of, max_degree_of, size
from gravflow.rotations import symmetric_matrices, symmetric_rows

_STRETCH = 256  # epochs that share their mixtures of the patterns
_NEGLIGIBLE = 3e-7  # of the largest weight, which makes under 1e-13 m/s²
_FEW_SERIES = 6  # up to which a matrix product does not pay


@cache
def _recursion(max_degree: int) -> Floats:
    """Return the two factors of the Legendre recursion in degree, shaped (order, degree, 2)."""
    m, n = np.triu_indices(max_degree + 1, 1)
    table = np.zeros((max_degree + 1, max_degree + 1, 2))
    table[m, n, 0] = np.sqrt((4 * n * n - 1) / (n * n - m * m))
    table[m, n, 1] = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m * m) / (np.abs(2 * n - 3) * (n * n - m * m)))
    return table


def solid_harmonics(position_itrf: Vectors, max_degree: int, radius: float) -> Floats:
    """Return the solid harmonics (R/r)ⁿ⁺¹ Ynm, shaped (coefficient, epoch)."""
    out = np.empty((size(max_degree), len(position_itrf)))
    _kernels.basis(np.ascontiguousarray(position_itrf / radius), _recursion(max_degree), out)
    return out


@cache
def _in_fours(max_degree: int) -> tuple[Integers, Floats, Floats, Integers]:
    """Return the layout for `_kernels.three_series`, whose terms are scaled so that the recursion has one factor.

    It is each term's slot and scale, the factor in every slot, and where each order's rows of four slots end.
    """
    m, n = np.triu_indices(max_degree + 1)
    a, b = _recursion(max_degree).transpose(2, 0, 1)
    scale = np.ones(a.shape)
    factor = np.zeros(a.shape)
    for degree in range(1, max_degree + 1):
        scale[: degree - 1, degree] = (b[:, degree] * scale[:, degree - 2])[: degree - 1]
        factor[:, degree - 1] = a[:, degree] * scale[:, degree - 1] / scale[:, degree]
    ends = np.cumsum((max_degree + 4 - np.arange(max_degree + 1)) // 4)
    slots = 4 * np.r_[0, ends][m] + n - m
    factors = np.zeros(4 * ends[-1])
    factors[slots] = factor[m, n]
    return slots, scale[m, n], factors, ends


def _packed(series: Floats) -> Floats:
    """Return series (series, coefficient) as a row per order and degree, with each one's cosine and sine together."""
    m, n = np.triu_indices(max_degree_of(series) + 1)
    pairs = np.stack([series[:, index_of(n, m)].T, series[:, index_of(n, -m)].T * (m > 0)[:, None]], axis=2)
    return np.ascontiguousarray(pairs.reshape(len(m), -1))


def synthesize(coefficients: Floats, position_itrf: Vectors, radius: float) -> Floats:
    """Return the sums of solid harmonics, shaped (epoch, ...), for series shaped (..., coefficient)."""
    max_degree = max_degree_of(coefficients)
    position = np.ascontiguousarray(position_itrf / radius)
    packed = _packed(coefficients.reshape(-1, size(max_degree)))
    out = np.empty((packed.shape[1] // 2, len(position)))
    if len(out) > _FEW_SERIES:
        _kernels.synthesis(position, _recursion(max_degree), packed, out)
    else:
        slots, scale, factors, ends = _in_fours(max_degree)
        for first in range(0, len(out), 3):
            table = np.zeros((len(factors), 7))
            three = packed[:, 2 * first : 2 * first + 6]
            table[:, 0] = factors
            table[slots, 1 : 1 + three.shape[1]] = three * scale[:, None]
            _kernels.three_series(position, table.reshape(-1, 28), ends, out[first : first + 3])
    return out.T.reshape(len(position), *coefficients.shape[:-1])


def varying_acceleration(patterns: Floats, weights: Floats, position_itrf: Vectors) -> Vectors:
    """Return the acceleration of fixed patterns (pattern, coefficient) with slowly changing weights (epoch, pattern).

    Over a short stretch a few mixtures of the patterns span all that the weights do, and only those are evaluated.
    """
    packed = _packed(differentiate(patterns).reshape(3 * len(patterns), -1))
    packed = packed.reshape(len(packed), len(patterns), 6).transpose(1, 0, 2).reshape(len(patterns), -1)
    recursion = _recursion(max_degree_of(patterns) + 1)
    parts = []
    for start in range(0, len(weights), _STRETCH):
        rows = slice(start, start + _STRETCH)
        strength, mixtures = np.linalg.eigh(weights[rows].T @ weights[rows])
        mixtures = mixtures[:, strength >= _NEGLIGIBLE**2 * strength[-1]]
        mixed = (mixtures.T @ packed).reshape(mixtures.shape[1], -1, 6).transpose(1, 0, 2)
        out = np.empty((3 * mixtures.shape[1], len(weights[rows])))
        position = np.ascontiguousarray(position_itrf[rows] / EARTH_RADIUS)
        _kernels.synthesis(position, recursion, np.ascontiguousarray(mixed).reshape(len(mixed), -1), out)
        parts.append(np.einsum("ep,pie->ei", weights[rows] @ mixtures, out.reshape(-1, 3, out.shape[1])))
    return GM_EARTH / EARTH_RADIUS**2 * np.concatenate(parts)


def potential(field: GravityField, position_itrf: Vectors) -> Floats:
    """Return the gravitational potential in m²/s², which is positive."""
    return field.gm / field.radius * synthesize(field.coefficients, position_itrf, field.radius)


def acceleration(field: GravityField, position_itrf: Vectors) -> Vectors:
    """Return the acceleration in the ITRF's axes. A field that holds several series gives (epoch, series, 3)."""
    return field.gm / field.radius**2 * synthesize(differentiate(field.coefficients), position_itrf, field.radius)


def gradient_tensor(field: GravityField, position_itrf: Vectors) -> Matrices:
    """Return the potential's second derivatives, in the ITRF's axes."""
    series = symmetric_rows(differentiate(differentiate(field.coefficients)).transpose(2, 0, 1)).T
    return field.gm / field.radius**3 * symmetric_matrices(synthesize(series, position_itrf, field.radius))


def potential_design(field: GravityField, position_itrf: Vectors) -> Floats:
    """Return the potential's partial derivatives by the field's coefficients, shaped (coefficient, epoch)."""
    design = solid_harmonics(position_itrf, field.max_degree, field.radius)
    design *= field.gm / field.radius
    return design


class DerivativeDesign:
    """The partial derivatives, by a field's coefficients, of its acceleration (order 1) or gradient tensor (2)."""

    def __init__(self, field: GravityField, position_itrf: Vectors, order: int) -> None:
        self.harmonics = solid_harmonics(position_itrf, field.max_degree + order, field.radius)
        terms = derivative_terms if order == 1 else second_derivative_terms
        self.index, self.factor = terms(field.max_degree)
        self.scale = field.gm / field.radius ** (order + 1)

    def along(self, weights: Floats, coefficients: Integers) -> Floats:
        """Return the partial derivatives (coefficient, epoch) of a weighted sum of the ITRF components.

        Those are x, y, z; or xx, yy, zz, xy, xz, yz.
        """
        out = np.empty((len(coefficients), len(weights)))
        index, factor = (np.ascontiguousarray(table[:, :, coefficients]) for table in (self.index, self.factor))
        _kernels.combine(self.harmonics, index, factor, np.multiply(weights.T, self.scale, order="C"), out)
        return out
