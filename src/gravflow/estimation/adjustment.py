"""A day's own adjustment, kept as a projection that can be applied to any whitened series.

Each constraint counts as one more observation, of zero. So a series has low-passed values in each arc, and a value for
each constraint of the arcs' own parameters and of those that the arcs share.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from gravflow.arrays import Floats
from gravflow.errors import SingularError
from gravflow.estimation.blocks import WhiteBlock
from gravflow.estimation.tiles import Tiled

_ROUNDING = 1e-13  # relative weight that keeps a day's singular matrix positive definite


@dataclass(frozen=True)
class Values:
    """Several series at unit variance, each a row of every array."""

    observations: list[Floats]  # by arc
    constraints: list[Floats]  # of each arc's own parameters, and last of the shared ones


@dataclass(frozen=True)
class FittedSeries:
    """A least-squares fit to several series."""

    values: Values  # what the parameters explain
    parameters: list[Floats]  # (series, parameter), listed as the constraints are


class _ProjectedArc:
    """An arc's whitened equations, and an orthonormal basis of what its own parameters can explain."""

    def __init__(self, blocks: list[WhiteBlock], sigma: Floats) -> None:
        self.blocks = blocks
        edges = np.cumsum([0, *(block.block.size for block in blocks)]).tolist()
        self.spans = [slice(edges[number], edges[number + 1]) for number in range(len(blocks))]
        self.count = edges[-1]
        local = np.hstack([*(block.local for block in blocks), np.diag(1 / sigma)])
        self.basis, self.triangle = qr(local.T, mode="economic", check_finite=False)
        self.coupling = self.times(self.basis.T).T  # (shared unknown, basis vector)

    def times(self, values: Floats) -> Floats:
        """Return the products (series, unknown) of values with the rows of the shared unknowns."""
        pairs = zip(self.blocks, self.spans, strict=True)
        return np.sum([values[:, span] @ block.rows[:-1].T for block, span in pairs], axis=0)

    def add_to(self, matrix: Tiled) -> None:
        """Add the part of the design matrix that the arc's own parameters cannot explain."""
        for block, span in zip(self.blocks, self.spans, strict=True):
            if block.block.size:
                matrix.add_squares(block.rows[:-1] - self.coupling @ self.basis[span].T)
        if len(self.triangle):
            matrix.add_squares(self.coupling @ self.basis[self.count :].T)

    def right_sides(self, values: Floats) -> Floats:
        # Taking the basis out before and after keeps the digits that large values of the arc's parameters would cost.
        rest = values - values @ self.basis @ self.basis.T
        return self.times(rest) - rest @ self.basis @ self.coupling.T

    def fit(self, values: Floats, shared: Floats) -> tuple[Floats, Floats]:
        """Return the fitted values and the arc's own parameters, under these values of the shared unknowns."""
        along_basis = values @ self.basis - shared @ self.coupling
        fitted = along_basis @ self.basis.T
        for block, span in zip(self.blocks, self.spans, strict=True):
            fitted[:, span] += shared @ block.rows[:-1]
        return fitted, solve_triangular(self.triangle, along_basis.T, check_finite=False).T


class DayAdjustment:
    """The factored normal equations of a day's arcs.

    `sigmas` holds the constraints of each arc's own parameters, and last those of the shared unknowns.
    """

    def __init__(self, arcs: list[list[WhiteBlock]], sigmas: list[Floats]) -> None:
        self.blocks = arcs
        self._arcs = [_ProjectedArc(blocks, sigma) for blocks, sigma in zip(arcs, sigmas[:-1], strict=True)]
        self._weights = 1 / sigmas[-1]
        self._matrix = Tiled(len(self._weights))
        for arc in self._arcs:
            arc.add_to(self._matrix)
        self._damping = _ROUNDING * self._matrix.diagonal()
        self._matrix.add_to_diagonal(self._damping + self._weights**2)
        if not self._matrix.factor():
            raise SingularError("the day's own equations cannot be solved.\nCheck its files, or `exclude` it.")

    def unresolved(self, fitted: FittedSeries) -> Floats:
        """Return for each series a bound on the square sum that rounding has kept the fit from taking."""
        return fitted.parameters[-1] ** 2 @ self._damping

    def fit(self, values: Values, share: Floats | float = 1.0) -> FittedSeries:
        """Return the least-squares fit to each series. The shared unknowns get only a `share` of their estimates."""
        by_arc = [np.hstack(pair) for pair in zip(values.observations, values.constraints[:-1], strict=True)]
        right_sides = values.constraints[-1] * self._weights
        for arc, arc_values in zip(self._arcs, by_arc, strict=True):
            right_sides += arc.right_sides(arc_values)
        shared = self._matrix.solve(right_sides.T).T * share
        observations = []
        constraints = []
        parameters = []
        for arc, arc_values in zip(self._arcs, by_arc, strict=True):
            fitted, local = arc.fit(arc_values, shared)
            observations.append(fitted[:, : arc.count])
            constraints.append(fitted[:, arc.count :])
            parameters.append(local)
        return FittedSeries(Values(observations, [*constraints, shared * self._weights]), [*parameters, shared])
