"""A day's departures from what the days share, and their elimination from its normal equations.

On each day an unknown is its shared value plus a departure, which is constrained to zero. The low degrees of the field
depart so (the daily fields of Kvas and Mayer-Gürr 2019), and so does a month's calibration. A parameter that lives for
a day is all departure. A departure has the same partial derivatives as its unknown, so the stored equations hold all
that is needed, and its size can be estimated later from all days.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.linalg import lapack, pinvh

from gravflow.arrays import Floats, Mask
from gravflow.constants import KAULA
from gravflow.estimation.constraints import PRIOR_ERROR
from gravflow.estimation.normals import PackedNormals
from gravflow.estimation.parameters import FREE, Lifetime, Name, ParameterGroup, daily_component, sigmas_of
from gravflow.estimation.reduction import Equations, Reduction
from gravflow.estimation.scratch import Scratch
from gravflow.estimation.triangle import Packed, Strips, mirror, selected
from gravflow.estimation.variance import Component
from gravflow.harmonics.field import degree_and_order
from gravflow.records import Record

# The daily field follows Kaula's rule within each octave of degrees, and each octave has a size of its own.
_FIELD_SHARE = 1e-5  # of the static field, from which that estimate starts: about a tenth of the atmosphere's changes
_ROUNDING = 1e-13  # relative weight that keeps a singular matrix positive definite


class FileWeights(Record):
    """Each group of observations' weight in eliminating a file's departures, and the freedom that they take from it."""

    weights: list[float]
    absorbed: list[float]
    variances: dict[str, float] | None = None  # of its departures, where they are its month's and not its dataset's


class DepartureSizes(Record):
    """What a dataset's days have shown of their departures. What is not listed keeps its starting value."""

    field_degree: int = 0  # up to which the field departs
    variances: dict[str, float] = {}  # by the component's name
    rms: dict[str, float] = {}  # the same as sizes, in the parameters' units
    files: dict[str, FileWeights] = {}  # by first day
    converged: bool = True

    @classmethod
    def of_months(cls, months: list["DepartureSizes"]) -> "DepartureSizes":
        """Return the sizes of a dataset whose months each have their own. The RMS is that over the files."""
        files = {}
        squares = defaultdict(list)
        for month in months:
            for first_day, weights in month.files.items():
                files[first_day] = weights.model_copy(update={"variances": month.variances})
                for name, size in month.rms.items():
                    squares[name].append(size**2)
        return cls(
            field_degree=max(month.field_degree for month in months),
            rms={name: float(np.sqrt(np.mean(values))) for name, values in squares.items()},
            files=files,
            converged=all(month.converged for month in months),
        )

    def of_file(self, first_day: str) -> "DepartureSizes":
        """Return the sizes as they hold for one file."""
        weights = self.files.get(first_day)
        if weights and weights.variances is not None:
            return self.model_copy(update={"variances": weights.variances})
        # A file that was alone in its month has no daily field.
        return self if weights or self.variances else DepartureSizes()


def _octave(degree: int, highest: int) -> Component:
    first = 1 << (degree.bit_length() - 1)
    return daily_component(f"field, degrees {first} to {min(2 * first - 1, highest)}", _FIELD_SHARE)


@dataclass(frozen=True)
class Departure:
    """A day's estimated departures, with the formal errors of its whole values."""

    field: Floats  # by the file's coefficients, up to the daily field's degree
    field_errors: Floats
    parameters: dict[Name, tuple[float, float]]  # each one's whole value on that day, and its error


def constrained_inverse(matrix: Floats, sigma: Floats) -> Floats:
    """Return the inverse of a normal matrix whose unknowns are constrained with these standard deviations."""
    diagonal = matrix.diagonal().clip(0) * (1 + _ROUNDING) + sigma**-2.0
    scale = diagonal**-0.5  # the unknowns have all kinds of units
    scaled = matrix * scale * scale[:, None]
    np.fill_diagonal(scaled, 1)
    factor, failed = lapack.dpotrf(scaled, lower=True)
    inverse = pinvh(scaled, rtol=_ROUNDING) if failed else mirror(lapack.dpotri(factor, lower=True)[0])
    return inverse * scale * scale[:, None]


def constrained_factor(matrix: Floats, sigma: Floats) -> Floats:
    """Return the lower Cholesky factor of that constrained matrix, with as much more weight as rounding asks for."""
    diagonal = matrix.diagonal().clip(0) + sigma**-2.0
    scale = np.sqrt(diagonal)
    scaled = matrix / scale / scale[:, None]
    for excess in np.geomspace(_ROUNDING, 1, 14):
        np.fill_diagonal(scaled, 1 + excess)
        factor, failed = lapack.dpotrf(scaled, lower=True)
        if not failed:
            break
    return factor * scale[:, None]


def _stored(equations: Equations, scratch: Scratch) -> tuple[Equations, Packed]:
    """Return equations whose matrix has been computed once, and its triangle."""
    triangle = scratch.store(equations.strips())
    return Equations.of(triangle, equations.right_side, equations.square_sum), triangle


def _weighted_sum(groups: list[Equations], weights: list[float]) -> Equations:
    """Return the sum of equations over the same unknowns, whose matrices come in the same strips."""

    def strips() -> Strips:
        for alike in zip(*(group.strips() for group in groups), strict=True):
            yield alike[0][0], np.sum([weight * strip for weight, (_, strip) in zip(weights, alike, strict=True)], 0)

    right_side = np.array(weights) @ [group.right_side for group in groups]
    return Equations(strips, right_side, float(np.dot(weights, [group.square_sum for group in groups])))


def _with_copies(equations: Equations, copied: Mask) -> Equations:
    """Return the equations with some unknowns once more at the end."""
    if not copied.any():
        return equations
    rows = equations.rows(copied)
    count = len(copied)

    def strips() -> Strips:
        yield from equations.strips()
        yield slice(count, count + len(rows)), np.hstack([rows, np.tril(rows[:, copied])])

    return Equations(strips, np.r_[equations.right_side, equations.right_side[copied]], equations.square_sum)


@dataclass(frozen=True)
class DepartingFile:
    """One file's equations, by group of observations. It holds `days` days, which depart together."""

    first_day: str
    normals: PackedNormals
    groups: list[Equations]
    days: int
    field_degree: int

    @cached_property
    def _degrees(self) -> list[int]:
        """The degrees of the coefficients that depart, which come first."""
        degrees = degree_and_order(self.normals.index)[0]
        return list(degrees[degrees <= self.field_degree].tolist())

    @cached_property
    def _components(self) -> list[Component | None]:
        of_field = [_octave(degree, self._degrees[-1]) for degree in self._degrees]
        steady = [None] * (len(self.normals.index) - len(of_field))
        return [*of_field, *steady, *(group.daily for group in self.normals.parameters for _ in group.names)]

    @cached_property
    def departs(self) -> Mask:
        """Which of the file's unknowns have a departure. The other arrays are by departure."""
        return np.array([component is not None for component in self._components])

    @property
    def components(self) -> list[Component]:
        """The variance component of each departure."""
        return [component for component in self._components if component]

    @property
    def names(self) -> list[Name]:
        """The names of the unknowns that depart."""
        return list(compress(self.normals.names, self.departs))

    @cached_property
    def stays(self) -> Mask:
        """Which of the file's unknowns outlive it."""
        outlives = [group.lifetime != Lifetime.DAY for group in self.normals.parameters for _ in group.names]
        return np.r_[np.ones(len(self.normals.index), bool), np.array(outlives, bool)]

    @property
    def lasting_parameters(self) -> list[ParameterGroup]:
        """The parameters that stay once the departures are eliminated."""
        return [replace(group, daily=None) for group in self.normals.parameters if group.lifetime != Lifetime.DAY]

    def _stated(self, of_field: float) -> Floats:
        of_parameters = sigmas_of(self.normals.parameters)[self.departs[len(self.normals.index) :]]
        return np.r_[of_field / np.square(self._degrees), of_parameters]

    @property
    def shared_sigma(self) -> Floats:
        """The sizes that the shared values stay within."""
        return self._stated(PRIOR_ERROR)

    def sigma(self, variances: Mapping[str, float]) -> Floats:
        """Return the departures' standard deviations. That of several days is their mean."""
        factors = np.array([variances.get(component.name, component.start) for component in self.components])
        return self._stated(KAULA) * np.sqrt(factors / np.where(self.stays[self.departs], self.days, 1))

    def field_precision(self, sizes: DepartureSizes) -> Floats:
        """Return the inverse variances of the coefficients' departures."""
        return self.sigma(sizes.variances)[: len(self._degrees)] ** -2.0

    def weights(self, sizes: DepartureSizes) -> FileWeights:
        """Return the groups' weights, which are one unless they have been estimated."""
        count = len(self.groups)
        return sizes.files.get(self.first_day, FileWeights(weights=[1.0] * count, absorbed=[0.0] * count))

    def _reduced_groups(self, sizes: DepartureSizes, scratch: Scratch) -> list[tuple[Equations, Packed]]:
        """Return each group's equations with the departures eliminated, and its triangle.

        The constraints go to the first group, which outweighs the others.
        """
        copied = self.departs & self.stays
        groups = [_with_copies(group, copied) for group in self.groups]
        by_unknown = np.full(len(copied), FREE)
        by_unknown[self.departs] = self.sigma(sizes.variances)
        weights = self.weights(sizes).weights
        kept = np.r_[self.stays, np.zeros(copied.sum(), bool)]
        reduction = Reduction(_weighted_sum(groups, weights), kept, np.r_[by_unknown, by_unknown[copied]])
        others = [_stored(reduction.share_of(group), scratch) for group in groups[1:]]
        whole = _stored(reduction.reduced(), Scratch())[0]  # in the same strips as the others
        shares = [1 / weights[0], *(-weight / weights[0] for weight in weights[1:])]
        first = _weighted_sum([whole, *(equations for equations, _ in others)], shares)
        return [_stored(first, scratch), *others]

    def reduced(self, sizes: DepartureSizes, scratch: Scratch) -> tuple[PackedNormals, list[Packed]]:
        """Return the file's equations with the departures eliminated, and the triangle of each group."""
        reduced, triangles = zip(*self._reduced_groups(sizes, scratch), strict=True)
        taken = [round(absorbed) for absorbed in self.weights(sizes).absorbed[1:]]
        groups = []
        for group, equations, fewer in zip(self.normals.groups, reduced, [-sum(taken), *taken], strict=True):
            sums = {"right_side": equations.right_side, "square_sum": equations.square_sum}
            groups.append(group.model_copy(update=sums | {"count": group.count - fewer}))
        changes = {
            "parameters": self.lasting_parameters,
            "groups": groups,
            "approximate": self.normals.approximate[self.stays],
            "right_side": np.sum([group.right_side for group in groups], axis=0),
            "square_sum": sum(group.square_sum for group in groups),
        }
        return self.normals.model_copy(update=changes), list(triangles)

    def _of_departures(self, equations: Equations, shared: Floats) -> Equations:
        shifted = equations.shifted(shared)
        places = np.flatnonzero(self.departs)
        return Equations(lambda: selected(equations.strips(), places), shifted.right_side[places], shifted.square_sum)

    def about(self, shared: Floats, scratch: Scratch) -> list[Equations]:
        """Return each group's equations of the departures alone, from these corrections to the file's unknowns."""
        return [_stored(self._of_departures(group, shared), scratch)[0] for group in self.groups]

    def recovered(self, shared: Floats, shared_errors: Floats, sizes: DepartureSizes) -> Departure:
        """Return the departures from these corrections to the file's unknowns, which have these formal errors."""
        equations = self._of_departures(_weighted_sum(self.groups, self.weights(sizes).weights), shared)
        sigma = self.sigma(sizes.variances)
        covariance = constrained_inverse(equations.dense(), sigma)
        departures = covariance @ equations.right_side
        # What the day cannot tell, it takes from the shared values. Their errors are taken as uncorrelated.
        borrowed = covariance / sigma**2 * shared_errors[self.departs]
        errors = np.sqrt(covariance.diagonal() + np.square(borrowed).sum(axis=1))
        values = shared[self.departs] + departures
        field = len(self._degrees)
        pairs = zip(values[field:].tolist(), errors[field:].tolist(), strict=True)
        return Departure(departures[:field], errors[:field], dict(zip(self.names[field:], pairs, strict=True)))
