"""A day's departures where its normal matrix is never formed.

The day's equations go straight into its month's matrix N. Only their rows R for the unknowns that depart are kept
apart, since those are all that is needed to estimate the departures' sizes, and then to eliminate them:

    N - Rᵀ (R[:, departing] + D)⁻¹ R,   with the departures' precision D
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from gravflow.arrays import Floats, Integers
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.departure_sizes import DepartureEquations
from gravflow.estimation.departures import DepartingFile, DepartureSizes, constrained_factor
from gravflow.estimation.equations import ObservationGroup
from gravflow.estimation.normals import GroupNormals
from gravflow.estimation.parameters import ParameterGroup, names_of
from gravflow.estimation.reduction import Equations
from gravflow.estimation.scratch import Scratch
from gravflow.estimation.tiles import Tiled


@dataclass(frozen=True)
class DepartureRows:
    """The rows R of one day in a scratch file, with the right side as their last column."""

    file: DepartingFile
    places: Integers  # in the month's matrix, of the day's unknowns that stay
    count: int  # of the day's observations
    scratch: Scratch
    start: int

    def _read(self) -> tuple[Floats, Floats]:
        departs = self.file.departs
        shape = int(departs.sum()), len(departs) + 1
        values = self.scratch.read(self.start, shape[0] * shape[1]).reshape(shape)
        return values[:, :-1], values[:, -1]

    def about(self, correction: Floats) -> DepartureEquations:
        """Return the equations of the departures alone, from this correction to the coefficients.

        The day keeps its own weight, so its square sum is set to what that weight expects.
        """
        rows, right_side = self._read()
        matrix = rows[:, self.file.departs]
        right_side = right_side - rows[:, : len(correction)] @ correction
        explained = solve_triangular(constrained_factor(matrix, self.file.shared_sigma), right_side, lower=True)
        square_sum = self.count + float(explained @ explained)
        equations = Equations.of(matrix[np.tril_indices(len(matrix))], right_side, square_sum)
        return DepartureEquations(self.file, [equations], np.array([self.count], float))

    def eliminate(self, sizes: DepartureSizes, matrix: Tiled, month: GroupNormals) -> None:
        """Take the departures out of the month's matrix, its right side and its square sum."""
        rows, right_side = self._read()
        factor = constrained_factor(rows[:, self.file.departs], self.file.sigma(sizes.variances))
        design = np.zeros((matrix.size, len(factor)))
        design[self.places] = solve_triangular(factor, rows[:, self.file.stays], lower=True).T
        observed = solve_triangular(factor, right_side, lower=True)
        matrix.add_squares(design, -1.0)
        month.right_side = month.right_side - design @ observed
        month.square_sum -= float(observed @ observed)


class DepartingDay:
    """Adds one day to a month, and keeps its rows R. The class follows `accumulation.Accumulator`.

    `lasting` are the day's parameters that stay, under the names that they have in the month.
    """

    def __init__(self, file: DepartingFile, month: FileNormals, lasting: list[ParameterGroup]) -> None:
        self.index = month.index
        self._file = file
        self._month = month
        self._count_before = month.count
        self._places = month.include(lasting)
        coefficients = len(self.index)
        parameters = len(file.departs) - coefficients
        # The driver's rows have the parameters first, and the observations last.
        self._order = np.r_[parameters + np.arange(coefficients), np.arange(parameters), parameters + coefficients]
        self._staying = np.r_[file.stays[coefficients:], np.ones(coefficients + 1, bool)]
        self._rows = np.zeros((file.departs.sum(), len(self._order)))

    def include(self, parameters: list[ParameterGroup]) -> Integers:
        """Return the places of the day's parameters, which must be those of its file."""
        names = names_of(parameters)
        assert names == names_of(self._file.normals.parameters)
        return np.arange(len(names))

    def add(self, group: ObservationGroup, rows: Floats, places: Integers) -> None:
        """Add whitened rows to the rows R, and those of the unknowns that stay to the month."""
        self._rows += rows[self._order[:-1][self._file.departs]] @ rows.T
        self._month.add(group, rows[self._staying], self._places)

    def discount(self, group: ObservationGroup, observations: float) -> None:
        """Take so many observations off a group's count in the month."""
        self._month.discount(group, observations)

    def stored(self, scratch: Scratch) -> DepartureRows:
        """Return the rows, once the whole day has been added."""
        places = np.r_[np.arange(len(self.index)), len(self.index) + self._places]
        count = self._month.count - self._count_before
        return DepartureRows(self._file, places, count, scratch, scratch.append(self._rows[:, self._order]))
