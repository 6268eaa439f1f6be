"""A gravity field as one vector of fully normalized coefficients.

The coefficient of degree n and order m stands at n² + n + m, with m < 0 for the sines (Wu et al. 2022, Eq. 2).
Truncating a field is then slicing its vector.
"""

from dataclasses import dataclass, replace
from math import isqrt
from typing import TYPE_CHECKING, Self

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.constants import EARTH_RADIUS, EARTH_RATE, GM_EARTH

if TYPE_CHECKING:
    from pyshtools import SHGravCoeffs

C20 = 6
FIRST_ESTIMATED = 4  # degrees 0 and 1 are fixed by GM and by the origin
LOVE_NUMBER_K20 = 0.30190  # of the anelastic Earth (IERS table 6.3), as the solid tide applies it
_PERMANENT_POTENTIAL = 4.4228e-8 * -0.31460  # the mean tide-generating potential as a C20: A0·H0 (IERS Eq. 6.14)
# What the permanent tide adds to a tide-free C20: the Earth's response, and in the mean-tide system the tide too.
# The response is the mean of the solid tide, so a zero-tide C20 is the mean C20 that an orbit feels.
PERMANENT_TIDE = {
    "tide_free": 0.0,
    "zero_tide": LOVE_NUMBER_K20 * _PERMANENT_POTENTIAL,
    "mean_tide": (1 + LOVE_NUMBER_K20) * _PERMANENT_POTENTIAL,
}
_GRS80_ZONALS = {0: -1, 2: 1.08263e-3, 4: -2.37091222e-6, 6: 6.08347e-9, 8: -1.427e-11}  # Jₙ by degree


def size(max_degree: int) -> int:
    """Return the number of coefficients from degree 0 to this one."""
    return (max_degree + 1) ** 2


def max_degree_of(coefficients: Floats) -> int:
    """Return the highest degree of the coefficients along the last axis."""
    return isqrt(coefficients.shape[-1]) - 1


def index_of(degree: Integers | int, order: Integers | int) -> Integers:
    """Return a coefficient's place in the vector. A negative order means the sine."""
    return np.asarray(degree * (degree + 1) + order)


def degree_and_order(index: Integers) -> tuple[Integers, Integers]:
    """Return the degree and the signed order at these places in the vector."""
    degree = np.sqrt(index).astype(int)
    return degree, index - degree * (degree + 1)


def degrees_and_orders(max_degree: int) -> tuple[Integers, Integers]:
    """Return the degree and the signed order of every coefficient up to a degree."""
    return degree_and_order(np.arange(size(max_degree)))


def resized(coefficients: Floats, max_degree: int) -> Floats:
    """Return the coefficients cut, or padded with zeros, along the last axis."""
    result = np.zeros((*coefficients.shape[:-1], size(max_degree)))
    shared = min(size(max_degree), coefficients.shape[-1])
    result[..., :shared] = coefficients[..., :shared]
    return result


def degree_mean(values: Floats) -> Floats:
    """Return the mean over the orders of each degree, from degree 0."""
    degree, _ = degrees_and_orders(max_degree_of(values))
    return np.bincount(degree, values) / np.bincount(degree)


def degree_rms(coefficients: Floats) -> Floats:
    """Return the root mean square per degree, from degree 0 (Wu et al. 2022, Eq. 17)."""
    return np.sqrt(degree_mean(coefficients**2))


def as_cilm(coefficients: Floats) -> Floats:
    """Return the coefficients in the layout of pyshtools: [cosine or sine, degree, order]."""
    degree, order = degrees_and_orders(max_degree_of(coefficients))
    cilm = np.zeros((2, degree[-1] + 1, degree[-1] + 1))
    cilm[(order < 0).astype(int), degree, np.abs(order)] = coefficients
    return cilm


def normal_field(max_degree: int) -> Floats:
    """Return the even zonals of the GRS80 ellipsoid (Moritz 1980), which geoid heights are counted from."""
    coefficients = np.zeros(size(max(max_degree, *_GRS80_ZONALS)))
    for degree, j in _GRS80_ZONALS.items():
        coefficients[index_of(degree, 0)] = -j / np.sqrt(2 * degree + 1)
    return resized(coefficients, max_degree)


@dataclass(frozen=True)
class GravityField:
    """A model of the field: coefficients, the constants that scale them, and their errors if known."""

    name: str
    coefficients: Floats
    gm: float = GM_EARTH
    radius: float = EARTH_RADIUS
    tide_system: str = "tide_free"
    errors: Floats | None = None
    assumptions: tuple[str, ...] = ()  # what its file did not state
    lacks_coefficients: bool = False  # whether its file leaves some out, which are zero here

    @property
    def max_degree(self) -> int:
        """The highest degree of the coefficients."""
        return max_degree_of(self.coefficients)

    @property
    def cilm(self) -> Floats:
        """The coefficients in the layout of pyshtools: [cosine or sine, degree, order]."""
        return as_cilm(self.coefficients)

    @property
    def cilm_errors(self) -> Floats | None:
        """The errors in the layout of `cilm`, or None if they are not known."""
        return None if self.errors is None else as_cilm(self.errors)

    def to_pyshtools(self) -> "SHGravCoeffs":
        """Return the field for pyshtools, with the formal errors and the Earth's rate of rotation."""
        from pyshtools import SHGravCoeffs  # slow to import

        errors = {} if self.errors is None else {"errors": self.cilm_errors, "error_kind": "formal"}
        return SHGravCoeffs.from_array(self.cilm, self.gm, self.radius, omega=EARTH_RATE, name=self.name, **errors)

    def to_degree(self, max_degree: int) -> Self:
        """Return the field cut at a degree, or padded to it with zeros."""
        errors = None if self.errors is None else resized(self.errors, max_degree)
        return replace(self, coefficients=resized(self.coefficients, max_degree), errors=errors)

    def in_tide_system(self, tide_system: str) -> Self:
        """Return the field with its C20 converted to another tide system."""
        coefficients = self.coefficients.copy()
        coefficients[C20 : C20 + 1] += PERMANENT_TIDE[tide_system] - PERMANENT_TIDE[self.tide_system]
        return replace(self, coefficients=coefficients, tide_system=tide_system)

    def rescaled(self, gm: float, radius: float) -> Self:
        """Return the same potential, written with other constants."""
        factor = self.gm / gm * (self.radius / radius) ** degrees_and_orders(self.max_degree)[0]
        errors = None if self.errors is None else self.errors * factor
        return replace(self, coefficients=self.coefficients * factor, errors=errors, gm=gm, radius=radius)

    def like(self, other: "GravityField") -> Self:
        """Return this field in the other's degree, constants and tide system, so that the two can be subtracted."""
        return self.to_degree(other.max_degree).rescaled(other.gm, other.radius).in_tide_system(other.tide_system)
