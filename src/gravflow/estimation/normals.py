"""Normal equations over gravity coefficients, built arc by arc with each arc's own parameters eliminated."""

from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy.linalg import lapack, solve_triangular

from gravflow.arrays import Floats, Integers
from gravflow.estimation.parameters import Name, ParameterGroup, coefficient_names, names_of
from gravflow.estimation.tiles import Tiled
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField, size
from gravflow.records import Numbered, Record

# LAPACK's workspace for Householder reflections: its largest block size, and room for one block's triangular factor.
_LAPACK_BLOCK = 64
_LAPACK_TRIANGLE = (_LAPACK_BLOCK + 1) * _LAPACK_BLOCK


@dataclass(frozen=True)
class Recovery:
    """How eliminated parameters follow from the unknowns x that stay: value - coupling · x."""

    value: Floats
    coupling: Floats
    sigma: Floats  # their formal errors with x held fixed

    def __getitem__(self, chosen: slice | Integers) -> "Recovery":
        return Recovery(self.value[chosen], self.coupling[chosen], self.sigma[chosen])

    def given(self, correction: Floats) -> Floats:
        """Return the eliminated parameters' values under this correction to the unknowns that stay."""
        return self.value - self.coupling @ correction


class GroupNormals(Record):
    """The share of one group of observations in a file's normal equations."""

    name: str
    is_assumed: bool = False  # whether its noise is assumed, so that its residuals say nothing of its weight
    triangle: Floats | None = None  # the first group has none: its matrix is the whole one minus the others'
    right_side: Floats
    square_sum: float
    count: int


class PackedNormals(Record):
    """`Normals` as they are stored, for corrections to the values `approximate`.

    The unknowns are the gravity coefficients `index`, and after them the `parameters` that outlive the day. The
    equations hold none of their constraints, which the solver adds once.
    """

    index: Integers
    parameters: list[ParameterGroup] = []  # format versions 1 and 2 have none
    groups: Numbered[GroupNormals] = []  # empty if all observations share one weight
    approximate: Floats
    gm: float
    radius: float
    tide_system: str
    triangle: Floats | None = None  # see `triangle.py`; a large one is left on disk
    right_side: Floats
    square_sum: float
    count: int

    @property
    def names(self) -> list[Name]:
        """The names of all unknowns, in the matrix's order."""
        return coefficient_names(self.index) + names_of(self.parameters)

    def field(self, coefficients: Floats) -> GravityField:
        """Return a field with these coefficients, in the equations' constants and tide system."""
        return GravityField("", coefficients, self.gm, self.radius, self.tide_system)

    def approximate_field(self) -> GravityField:
        """Return the approximate coefficients as a field, which is zero where it has no unknown."""
        coefficients = np.zeros(size(isqrt(int(self.index.max()))))
        coefficients[self.index] = self.approximate[: len(self.index)]
        return self.field(coefficients)


class Elimination:
    """Projects out local parameters from block after block of equations, by orthogonal transformations.

    `sigma` holds their assumed sizes, infinite for a free one. Of all the equations so far, only one for each local
    parameter still involves them, and those are carried to the next block.
    """

    def __init__(self, sigma: Floats, height: int) -> None:
        """Start from the constraints alone. `height` is the number of rows in a block."""
        self._local = np.diag(1 / sigma)[:, np.isfinite(sigma)]
        self._rows = np.zeros((height, self._local.shape[1]))

    def reduce(self, rows: Floats, local: Floats) -> Floats:
        """Return a block's rows with the local parameters eliminated, which costs one column for each free one.

        `rows` are the whitened design matrix, one row per coefficient, and last the observations. `local` are the local
        parameters' rows.
        """
        count = len(local)
        if not count:
            return rows
        system = np.hstack([local, self._local])
        right = np.hstack([rows, self._rows])
        factor, reflectors, _, _ = lapack.dgeqrf(
            np.asfortranarray(system.T), lwork=_LAPACK_BLOCK * count, overwrite_a=True
        )
        workspace = _LAPACK_BLOCK * len(rows) + _LAPACK_TRIANGLE
        turned = lapack.dormqr("L", "T", factor, reflectors, right.T, lwork=workspace, overwrite_c=True)[0]
        self._local = np.triu(factor[:count]).T
        self._rows = turned[:count].T.copy()
        return turned[count:].T

    def _solved(self) -> tuple[Floats, Floats]:
        """Return the coupling with the value as its last column, and a root of the covariance matrix."""
        root = solve_triangular(self._local.T, np.eye(len(self._local)))
        return root @ self._rows.T, root

    def recovery(self, later: "Elimination | None" = None) -> Recovery:
        """Return how the local parameters follow from the unknowns that stay.

        If a `later` elimination has taken the first of those unknowns, its parameters are recovered too, after these.
        """
        solved, root = self._solved()
        if later:
            later_solved, later_root = later._solved()
            coupling = solved[:, : len(later_root)]
            solved = np.vstack([solved[:, len(later_root) :] - coupling @ later_solved, later_solved])
            below = np.zeros((len(later_root), len(root)))
            root = np.block([[root, -coupling @ later_root], [below, later_root]])
        return Recovery(solved[:, -1], solved[:, :-1], np.linalg.norm(root, axis=1))


def eliminate(rows: Floats, local: Floats, sigma: Floats) -> tuple[Floats, Recovery]:
    """Return a single block's rows with the local parameters eliminated, and how to recover those."""
    elimination = Elimination(sigma, len(rows))
    return elimination.reduce(rows, local), elimination.recovery()


class Normals:
    """AᵀA, Aᵀl and lᵀl for corrections to the coefficients `index` of an approximate field."""

    def __init__(self, approximate: GravityField, index: Integers | None = None) -> None:
        self.approximate = approximate
        self.index = np.arange(FIRST_ESTIMATED, len(approximate.coefficients)) if index is None else index
        self.matrix = Tiled(len(self.index))
        self.right_side = np.zeros(len(self.index))
        self.square_sum = 0.0
        self.count = 0  # independent observations, minus the eliminated parameters

    def add(self, rows: Floats) -> None:
        """Add whitened rows, as `eliminate` gives them."""
        design = np.ascontiguousarray(rows[:-1])
        observations = rows[-1]
        if design.size:
            self.matrix.add_squares(design)
        self.right_side += design @ observations
        self.square_sum += float(observations @ observations)
        self.count += len(observations)

    def packed(self) -> PackedNormals:
        """Return the equations as they are stored. That uses the matrix up, so nothing can be added afterwards."""
        field = self.approximate
        return PackedNormals(
            index=self.index,
            approximate=field.coefficients[self.index],
            gm=field.gm,
            radius=field.radius,
            tide_system=field.tide_system,
            triangle=self.matrix.packed(),
            right_side=self.right_side,
            square_sum=self.square_sum,
            count=self.count,
        )
