"""The least-squares adjustment of a whole day: each epoch's position and clock, and the parameters of the passes.

The epochs' unknowns are eliminated, a few minutes at a time. What is left has a banded normal matrix.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Integers, Matrices, Vectors, runs
from gravflow.gnss.banded import Banded, Factored
from gravflow.gnss.epoch_fit import UNKNOWNS, by_epoch, epoch_design, epoch_inverses
from gravflow.gnss.pass_parameters import Constraints, PassParameters

# The last axis of what a record has two of.
PHASE = 0
CODE = 1


@dataclass(frozen=True)
class ConstraintFit:
    """How well a group of pseudo-observations is met."""

    residuals: Floats
    variances: Floats  # as they were assumed
    redundancies: Floats


@dataclass(frozen=True)
class Adjusted:
    """The solution of a day, with what the weights are estimated from."""

    corrections: Floats  # by epoch: the position and the clock
    covariances: Matrices  # of the positions
    residuals: Floats  # by record and kind
    redundancies: Floats
    parameters: Floats
    constraints: list[ConstraintFit]


class _Piece:
    """The observations between two nodes, with their epochs' unknowns eliminated."""

    def __init__(self, records: slice, epoch: Integers, sight: Vectors, weight: Floats) -> None:
        self.records = records
        self.epochs, self._epoch = np.unique(epoch[records], return_inverse=True)
        self.weight = weight[records]
        self._design = epoch_design(sight[records])
        self.inverse = epoch_inverses(self._epoch, self._design, self.weight.sum(axis=1), len(self.epochs))

    def eliminated(self, columns: Floats) -> tuple[Floats, Floats]:
        """Return what the epochs' unknowns leave of some columns (record, kind, column), and those unknowns."""
        weighted = np.einsum("nk,nkc->nc", self.weight, columns)
        gain = self.inverse @ by_epoch(self._epoch, self._design[:, :, None] * weighted[:, None], len(self.epochs))
        return columns - self._design[:, None] @ gain[self._epoch], gain

    def leverages(self) -> Floats:
        return np.einsum("ni,nij,nj->n", self._design, self.inverse[self._epoch], self._design)

    def product(self, left: Floats, right: Floats) -> Floats:
        """Return leftᵀ · weight · right of two sets of columns."""
        return np.tensordot(left * self.weight[..., None], right, ((0, 1), (0, 1)))


class Adjustment:
    """The normal equations under some weights. `reduced` and `weight` are by record and kind."""

    def __init__(
        self,
        parameters: PassParameters,
        epoch: Integers,
        sight: Vectors,
        reduced: Floats,
        weight: Floats,
        constraints: list[tuple[Constraints, Floats | float]],
    ) -> None:
        """Build and solve the equations. Each of the `constraints` comes with its size."""
        self._parameters = parameters
        self._reduced = reduced
        self._unknowns = np.stack([parameters.of_phase, parameters.of_code], axis=1)
        self._partials = np.stack([parameters.phase_partials, parameters.code_partials], axis=1)
        spans = runs(np.diff(parameters.interval, prepend=0) > 0)
        self._pieces = [_Piece(records, epoch, sight, weight) for records in spans]
        self._constraints = [
            (group, size**2 * group.shape + group.extra) for group, size in [*constraints, *parameters.fixed]
        ]
        widths = [int(np.ptp(self._unknowns[records])) for records in spans]
        widths += [int(np.abs(group.unknown - group.earlier).max(initial=1)) for group, _ in self._constraints]
        matrix = Banded(parameters.size, max(widths))
        right_side = np.zeros(parameters.size)
        for piece, places, columns, _ in self._designs():
            normals = piece.product(columns, columns)
            matrix.add_block(places, normals[:-1, :-1])
            right_side[places] += normals[:-1, -1]
        for group, variances in self._constraints:
            matrix.add(group.unknown, group.unknown, 1 / variances)
            matrix.add(group.earlier, group.earlier, group.kept**2 / variances)
            matrix.add(group.unknown, group.earlier, -group.kept / variances)
        self._factor = Factored(matrix)
        self._solution = self._factor.solve(right_side)

    def _designs(self) -> Iterator[tuple[_Piece, Integers, Floats, Floats]]:
        """Yield each piece with its parameters, and as `eliminated` their partial derivatives and the observations."""
        for piece in self._pieces:
            unknowns = self._unknowns[piece.records]
            places, column = np.unique(unknowns, return_inverse=True)
            columns = np.zeros((*unknowns.shape[:2], len(places) + 1))
            record, kind = np.indices(unknowns.shape[:2])
            for slot in range(unknowns.shape[2]):
                columns[record, kind, column[..., slot]] += self._partials[piece.records, :, slot]
            columns[..., -1] = self._reduced[piece.records]
            yield piece, places, *piece.eliminated(columns)

    def _constraint_fit(self, group: Constraints, variances: Floats, inverse: Banded) -> ConstraintFit:
        explained = inverse.elements(group.unknown, group.unknown) + group.kept**2 * inverse.elements(
            group.earlier, group.earlier
        )
        explained -= 2 * group.kept * inverse.elements(group.unknown, group.earlier)
        residuals = self._solution[group.unknown] - group.kept * self._solution[group.earlier]
        return ConstraintFit(residuals, variances, (1 - explained / variances).clip(0, 1))

    def adjusted(self, epochs: int) -> Adjusted:
        """Return the solution for a day of so many epochs. One without observations has NaN."""
        inverse = self._factor.inverse()
        corrections = np.full((epochs, UNKNOWNS), np.nan)
        covariances = np.full((epochs, 3, 3), np.nan)
        residuals = np.zeros(self._reduced.shape)
        redundancies = np.zeros(self._reduced.shape)
        for piece, places, columns, gain in self._designs():
            combination = np.r_[-self._solution[places], 1]
            covariance = inverse.block(places)
            corrections[piece.epochs] = gain @ combination
            by_parameters = gain[:, :3, :-1]
            spread = by_parameters @ covariance @ by_parameters.transpose(0, 2, 1)
            covariances[piece.epochs] = piece.inverse[:, :3, :3] + spread
            residuals[piece.records] = columns @ combination
            design = columns[..., :-1].reshape(-1, len(places))
            explained = np.einsum("nc,nc->n", design @ covariance, design).reshape(-1, 2) + piece.leverages()[:, None]
            redundancies[piece.records] = (1 - piece.weight * explained).clip(0, 1)
        fits = [self._constraint_fit(group, variances, inverse) for group, variances in self._constraints]
        return Adjusted(corrections, covariances, residuals, redundancies, self._solution, fits)

    def normals_of(self, partials: Callable[[slice], Floats], count: int) -> tuple[Floats, Floats]:
        """Return the normal equations of `count` more unknowns of the phase, with all others eliminated.

        `partials` gives the partial derivatives (record, unknown) of some records.
        """
        matrix = np.zeros((count, count))
        right_side = np.zeros(count)
        coupling = np.zeros((self._parameters.size, count))
        for piece, places, columns, _ in self._designs():
            of_phase = partials(piece.records)
            seen = np.flatnonzero(of_phase.any(axis=0))
            added_columns = np.zeros((len(of_phase), 2, len(seen)))
            added_columns[:, PHASE] = of_phase[:, seen]
            added_columns = piece.eliminated(added_columns)[0]
            matrix[np.ix_(seen, seen)] += piece.product(added_columns, added_columns)
            products = piece.product(columns, added_columns)
            coupling[np.ix_(places, seen)] += products[:-1]
            right_side[seen] += products[-1]
        return matrix - coupling.T @ self._factor.solve(coupling), right_side - self._solution @ coupling
