"""A file's normal equations, as whitened rows are added to them: by group of observations, and by parameter name."""

from typing import Protocol

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.equations import ObservationGroup
from gravflow.estimation.normals import GroupNormals, Normals, PackedNormals
from gravflow.estimation.parameters import ParameterGroup, merged, names_of
from gravflow.estimation.triangle import offset
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.records import Record

# Up to this degree each group of observations keeps a matrix of its own. Above it, one matrix is over 55 MB a day.
SEPARATE_GROUPS_DEGREE = 60
_ALL_GROUPS = ObservationGroup("all", [])
_NO_PLACES = np.zeros(0, int)


class Weighing(Record):
    """What a day's estimate of its noise has found, beside the noise structure that its arcs keep."""

    groups: list[list[ObservationGroup]]  # by arc
    weights: dict[str, float] = {}  # by group, where the groups share one matrix
    discounts: dict[str, float] = {}  # by group, the observations that add nothing to the residuals' square sum
    variances: dict[str, float] = {}  # by the name of the component


class Accumulator(Protocol):
    """What the driver adds whitened rows to. `FileNormals` describes the methods."""

    index: Integers

    def include(self, parameters: list[ParameterGroup]) -> Integers:
        """Add those of the parameters whose names are new, and return the places of all of them."""

    def add(self, group: ObservationGroup, rows: Floats, places: Integers) -> None:
        """Add whitened rows: those of the parameters at `places`, of the coefficients, and last the observations."""

    def discount(self, group: ObservationGroup, observations: float) -> None:
        """Take so many observations off a group's count."""


class _Bordered:
    """Normal equations of the gravity coefficients, with a border for named parameters that grows as they come."""

    def __init__(self, approximate: GravityField, is_assumed: bool) -> None:
        self.normals = Normals(approximate)
        self.is_assumed = is_assumed
        self._coupling = np.zeros((0, len(self.normals.index) + 1))  # with the coefficients and the observations
        self._among = np.zeros((0, 0))

    def _grow(self, count: int) -> None:
        more = count - len(self._among)
        self._coupling = np.pad(self._coupling, ((0, more), (0, 0)))
        self._among = np.pad(self._among, (0, more))

    def add(self, places: Integers, named: Floats, rows: Floats) -> None:
        self._grow(max(len(self._among), places.max(initial=-1) + 1))
        self._coupling[places] += named @ rows.T
        self._among[np.ix_(places, places)] += named @ named.T
        self.normals.add(rows)

    def packed(self, name: str, count: int) -> GroupNormals:
        """Use the matrix up, with a border of `count` parameters."""
        self._grow(count)
        normals = self.normals
        unknowns = len(normals.index)
        triangle = normals.matrix.packed()
        triangle.resize(offset(unknowns + count), refcheck=False)  # in place: a large one could not be held twice
        for number in range(count):
            row = unknowns + number
            triangle[offset(row) : offset(row + 1)] = np.r_[
                self._coupling[number, :-1], self._among[number, : number + 1]
            ]
        return GroupNormals(
            name=name,
            is_assumed=self.is_assumed,
            triangle=triangle,
            right_side=np.r_[normals.right_side, self._coupling[:, -1]],
            square_sum=normals.square_sum,
            count=normals.count,
        )


class FileNormals:
    """The equations of one file, for corrections to the field `approximate` from degree 2 on.

    One that `is_deferred` takes no rows. It collects each day's `Weighing`, with which a later job accumulates them.
    In one that `is_pooled`, as in any above `SEPARATE_GROUPS_DEGREE`, all groups of observations share one matrix.
    """

    def __init__(self, approximate: GravityField, is_deferred: bool = False, is_pooled: bool = False) -> None:
        self.approximate = approximate
        self.index = np.arange(FIRST_ESTIMATED, len(approximate.coefficients))
        self.is_deferred = is_deferred
        self.weighings: list[Weighing] = []
        self.keeps_groups = approximate.max_degree <= SEPARATE_GROUPS_DEGREE and not (is_deferred or is_pooled)
        self.parameters: list[ParameterGroup] = []
        self._groups: dict[str, _Bordered] = {}

    @property
    def count(self) -> int:
        """The independent observations so far."""
        return sum(group.normals.count for group in self._groups.values())

    def _of(self, group: ObservationGroup) -> _Bordered:
        group = group if self.keeps_groups else _ALL_GROUPS
        # Days that differ in whether a group's noise is assumed must not share its weight.
        name = f"{group.name} (assumed)" if group.is_assumed else group.name
        if name not in self._groups:
            self._groups[name] = _Bordered(self.approximate, group.is_assumed)
        return self._groups[name]

    def include(self, parameters: list[ParameterGroup]) -> Integers:
        """Add those of the parameters whose names are new, and return the places of all of them in the file."""
        self.parameters = merged([*self.parameters, *parameters])
        place_of = {name: place for place, name in enumerate(names_of(self.parameters))}
        return np.array([place_of[name] for name in names_of(parameters)], int)

    def add(self, group: ObservationGroup, rows: Floats, places: Integers = _NO_PLACES) -> None:
        """Add whitened rows: those of the parameters at `places`, of the coefficients, and last the observations."""
        self._of(group).add(places, rows[: len(places)], rows[len(places) :])

    def discount(self, group: ObservationGroup, observations: float) -> None:
        """Count so many of a group's observations less, since they add nothing to the residuals' square sum."""
        normals = self._of(group).normals
        normals.count = max(normals.count - round(observations), 1)

    def packed(self) -> PackedNormals:
        """Use the matrices up, so that nothing can be added afterwards."""
        count = len(names_of(self.parameters))
        values = np.r_[self.approximate.coefficients[self.index], np.zeros(count)]
        groups = []
        if not self.is_deferred:
            sets = self._groups or {_ALL_GROUPS.name: _Bordered(self.approximate, False)}
            groups = [bordered.packed(name.removesuffix(" (assumed)"), count) for name, bordered in sets.items()]
        return packed_normals(self.approximate, self.index, self.parameters, values, groups)


def packed_normals(
    field: GravityField, index: Integers, parameters: list[ParameterGroup], values: Floats, groups: list[GroupNormals]
) -> PackedNormals:
    """Return the sum of the groups' equations about these `values`, in the constants of `field`.

    It uses the groups up. Without any group, there is no matrix.
    """
    diagonal = np.cumsum(np.arange(1, len(index) + 1)) - 1
    # The first group is stored as a difference, so it must be the one that outweighs the others.
    groups = sorted(groups, key=lambda group: -np.asarray(group.triangle)[diagonal].sum())
    triangle = None
    if groups:
        triangle = np.asarray(groups[0].triangle)
        groups[0].triangle = None
        for group in groups[1:]:
            triangle += group.triangle
    return PackedNormals(
        index=index,
        parameters=parameters,
        groups=groups,
        approximate=values,
        gm=field.gm,
        radius=field.radius,
        tide_system=field.tide_system,
        triangle=triangle,
        right_side=sum((group.right_side for group in groups), np.zeros(len(values))),
        square_sum=sum(group.square_sum for group in groups),
        count=sum(group.count for group in groups),
    )
