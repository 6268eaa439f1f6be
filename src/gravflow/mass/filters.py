"""From Stokes coefficients to water heights, and the filters that are applied on the way."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.special import ive

from gravflow.arrays import Floats
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.formats.ddk import Block
from gravflow.harmonics.field import FIRST_ESTIMATED, degrees_and_orders, index_of, max_degree_of, size
from gravflow.harmonics.loading import NEWTON, load_love_numbers

WATER = 1000.0  # kg/m³
SPHERE_AREA = 4 * np.pi * EARTH_RADIUS**2  # m²
GIGATONNES = SPHERE_AREA * WATER / 1e12  # of a metre of water on the whole sphere
_LOAD_K1 = 0.021  # in the frame of the Earth's figure, as TN-13 asks
_NARROWEST_GAUSSIAN = 1e-8  # as 1 − cos of its radius, which is 900 m: a narrower one changes nothing
# "P4M6" of Chen et al. (2009).
_FIRST_STRIPED_ORDER = 6
_POLYNOMIAL_DEGREE = 4


def water_height_factors(max_degree: int) -> Floats:
    """Return the metres of water per unit of each Stokes coefficient (Wahr et al. 1998, Eq. 13)."""
    degree, _ = degrees_and_orders(max_degree)
    love = np.where(degree == 1, _LOAD_K1, load_love_numbers()[degree])
    love[0] = 0
    return GM_EARTH / (4 * np.pi * NEWTON * EARTH_RADIUS**2 * WATER) * (2 * degree + 1) / (1 + love)


def gaussian(radius: float, max_degree: int) -> Floats:
    """Return Jekeli's (1981) weight of each coefficient, for a kernel that is down to half at `radius` metres.

    This is the closed form in Bessel functions, since the usual recursion is unstable at high degrees.
    """
    degree, _ = degrees_and_orders(max_degree)
    versine = 1 - np.cos(radius / EARTH_RADIUS)
    if versine < _NARROWEST_GAUSSIAN:
        return np.ones(len(degree))
    sharpness = np.log(2) / versine
    return ive(degree + 0.5, sharpness) / ive(0.5, sharpness)


def destriped(coefficients: Floats) -> Floats:
    """Return the coefficients minus a polynomial through every other degree of each order (Swenson and Wahr 2006).

    It is a symmetric projection, so it applies to an averaging kernel as it does to a field.
    """
    result = coefficients.copy()
    max_degree = max_degree_of(coefficients)
    for order in range(_FIRST_STRIPED_ORDER, max_degree + 1):
        for first_degree in (order, order + 1):
            degrees = np.arange(first_degree, max_degree + 1, 2)
            if len(degrees) <= _POLYNOMIAL_DEGREE + 1:
                continue
            powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(degrees)), _POLYNOMIAL_DEGREE)
            basis, _ = np.linalg.qr(powers)
            for index in (index_of(degrees, order), index_of(degrees, -order)):
                result[..., index] -= result[..., index] @ basis @ basis.T
    return result


@dataclass(frozen=True)
class Filter:
    """A linear filter of Stokes coefficients."""

    matrix: csr_array

    @classmethod
    def of_weights(cls, weights: Floats) -> Self:
        """Return the filter that multiplies each coefficient by its weight."""
        return cls(diags_array(weights.astype(float), format="csr"))

    @classmethod
    def of_blocks(cls, blocks: list[Block], max_degree: int) -> Self:
        """Return the filter of these blocks, cut at a degree. Degrees 0 and 1 pass, and no other that they lack."""
        covered = np.concatenate([block.places for block in blocks])
        passing = np.setdiff1d(np.arange(FIRST_ESTIMATED), covered)
        rows = [passing]
        columns = [passing]
        values = [np.ones(len(passing))]
        for places, matrix in blocks:
            kept = places < size(max_degree)
            row, column = np.meshgrid(places[kept], places[kept], indexing="ij")
            rows.append(row.ravel())
            columns.append(column.ravel())
            values.append(matrix[np.ix_(kept, kept)].ravel())
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return cls(coo_array(entries, shape=(size(max_degree),) * 2).tocsr())

    def __call__(self, coefficients: Floats) -> Floats:
        """Return the filtered coefficients, which lie along the last axis."""
        return (self.matrix @ coefficients.T).T

    def then(self, other: "Filter") -> "Filter":
        """Return this filter followed by another."""
        return Filter(other.matrix @ self.matrix)

    @property
    def gains(self) -> Floats:
        """How much of each coefficient stays in its place."""
        return self.matrix.diagonal()

    def on_kernels(self) -> "Filter":
        """Return the adjoint for water heights: what averaging a filtered field does to the averaging kernel."""
        factors = water_height_factors(max_degree_of(self.gains))
        return Filter((diags_array(1 / factors) @ self.matrix.T @ diags_array(factors)).tocsr())


@dataclass(frozen=True)
class Filters:
    """What lies between the Earth's field and the filtered one."""

    producer: Filter  # that the models have passed already
    ours: Filter
    known: Filter  # passes the coefficients that the models hold

    @property
    def producer_has_filtered(self) -> bool:
        """Whether the producer's filter changes anything."""
        return bool((self.producer.gains != 1).any())
