"""The unknowns of one solution, and where each part's equations lie among them.

First come the static coefficients, then a block for each function of time, and last the named parameters.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.constraints import Constraint
from gravflow.estimation.parameters import Name, ParameterGroup
from gravflow.estimation.stacking import Part
from gravflow.estimation.tiles import Tiled

_STATED_SIZES = "stated sizes"  # the name of the parameters' constraints that have no variance component


@dataclass(frozen=True)
class Terms:
    """How the first `count` coefficients go with time: each is its static value plus Σ factor · term."""

    count: int
    factors: Floats  # by part and function of time
    kinds: list[str]  # by function; those of one kind, such as a sine and a cosine, share the weight of a constraint


@dataclass(frozen=True)
class PartFit:
    """How one part fits a correction, before it is weighted."""

    square_sum: float
    gradient: Floats  # its right side minus its matrix times the correction, in the solution's unknowns


@dataclass(frozen=True)
class PlacedPart:
    """A part in a solution. Its unknowns are J times the solution's, so that its matrix N counts as JᵀN J."""

    part: Part
    size: int  # of the solution
    places: Integers  # of the part's coefficients and parameters
    term_places: Integers  # by function of time, of those of its coefficients that vary
    factors: Floats  # by function of time

    def _gathered(self, values: Floats) -> Floats:
        """Return J · values."""
        gathered = values[self.places]
        for places, factor in zip(self.term_places, self.factors, strict=True):
            gathered[: len(places)] += factor * values[places]
        return gathered

    def _scattered(self, values: Floats, power: int = 1) -> Floats:
        """Return Jᵀ · values, with J's elements raised to `power`."""
        scattered = np.zeros(self.size)
        scattered[self.places] = values
        for places, factor in zip(self.term_places, self.factors, strict=True):
            scattered[places] = factor**power * values[: len(places)]
        return scattered

    def _blocks(self, rows: slice, half: Floats) -> Iterator[tuple[Integers, Integers, Floats]]:
        """Yield the rows, columns and elements that a strip of the half matrix gives the solution's lower triangle."""
        yield self.places[rows], self.places[: rows.stop], half
        varying = self.term_places.shape[1]
        tall = half[:, :varying]  # its columns vary
        wide = half[: max(varying - rows.start, 0)]  # its rows vary
        corner = wide[:, :varying]
        for number, (places, factor) in enumerate(zip(self.term_places, self.factors, strict=True)):
            if rows.start >= len(self.part.places):  # parameters come after the terms, and coefficients before
                yield self.places[rows], places, factor * tall
                continue
            yield places[: rows.stop], self.places[rows], factor * tall.T
            if not len(wide):
                continue
            yield places[rows], self.places[: rows.stop], factor * wide
            yield places[rows], places[: rows.stop], factor**2 * corner
            for earlier_places, earlier_factor in zip(self.term_places[:number], self.factors, strict=False):
                block = factor * earlier_factor * corner
                yield places[rows], earlier_places[: rows.stop], block
                yield places[: rows.stop], earlier_places[rows], block.T

    def add_to(self, matrix: Tiled, right_side: Floats, weight: float) -> None:
        """Add the weighted equations to the solution's."""
        half_diagonal = np.zeros(len(self.places))
        for rows, half in self.part.halves():
            half *= weight
            half_diagonal[rows] = half.diagonal(rows.start)
            for down, across, block in self._blocks(rows, half):
                matrix.add_block(down, across, block)
        matrix.add_to_diagonal(self._scattered(half_diagonal, power=2))
        right_side += weight * self._scattered(self.part.right_side)

    def _fit(self, correction: Floats, product: Floats) -> PartFit:
        square_sum = self.part.residual_square_sum(correction, product)
        return PartFit(square_sum, self._scattered(self.part.right_side - product))

    def probed(self, correction: Floats, probes: Floats) -> tuple[PartFit, float]:
        """Return the fit, and the sum of probeᵀ · matrix · probe over the columns of `probes`."""
        columns = self._gathered(np.column_stack([correction, probes]))
        correction = columns[:, 0].copy()
        product = np.zeros(len(correction))
        quadratic = 0.0
        for rows, half in self.part.halves():
            lower = half @ columns[: rows.stop]
            quadratic += 2 * float(np.einsum("ic,ic->", columns[rows, 1:], lower[:, 1:]))
            product[rows] += lower[:, 0]
            product[: rows.stop] += correction[rows] @ half
        return self._fit(correction, product), quadratic

    def against(self, correction: Floats, covariance: Tiled) -> tuple[PartFit, Floats]:
        """Return the fit, and the diagonal of covariance × matrix."""
        correction = self._gathered(correction)
        product = np.zeros(len(correction))
        diagonal = np.zeros(self.size)
        for rows, half in self.part.halves():
            product[rows] += half @ correction[: rows.stop]
            product[: rows.stop] += correction[rows] @ half
            for block_rows, block_columns, block in self._blocks(rows, half):
                for tile, place, down, across in covariance.overlaps(block_rows, block_columns):
                    elements = block[down, across] * tile[place]
                    diagonal[block_rows[down]] += elements.sum(axis=1)
                    diagonal[block_columns[across]] += elements.sum(axis=0)
        return self._fit(correction, product), diagonal


class Unknowns:
    """What some parts solve for together: the `coefficients`, their `terms`, and the parts' parameters by name."""

    def __init__(self, parts: list[Part], coefficients: int, terms: Terms | None = None) -> None:
        self.coefficients = coefficients
        self.terms = terms or Terms(0, np.zeros((len(parts), 0)), [])
        self.names = sorted({name for part in parts for name in part.names})
        self.field_size = coefficients + len(self.terms.kinds) * self.terms.count
        self.size = self.field_size + len(self.names)
        self.term_places = np.arange(coefficients, self.field_size).reshape(len(self.terms.kinds), self.terms.count)
        self._place_of = {name: place for place, name in enumerate(self.names, self.field_size)}
        self.parts = [self._placed(part, factors) for part, factors in zip(parts, self.terms.factors, strict=True)]

        self.approximate = {name: value for part in parts for name, value in part.approximate.items()}
        # The first part that has a parameter says how it is constrained.
        self.groups: dict[Name, ParameterGroup] = {}
        self.sigmas: dict[Name, float] = {}
        for group in (group for part in parts for group in part.parameters):
            for name, sigma in zip(group.names, group.sigma, strict=True):
                self.groups.setdefault(name, group)
                self.sigmas.setdefault(name, sigma)

    def _placed(self, part: Part, factors: Floats) -> PlacedPart:
        places = np.r_[part.places, np.array([self._place_of[name] for name in part.names], int)]
        varying = part.places[part.places < self.terms.count]
        return PlacedPart(part, self.size, places, self.term_places[:, varying], factors)

    def stacked(self, weights: Floats) -> tuple[Tiled, Floats]:
        """Return the matrix and the right side of the weighted parts, without any constraint."""
        matrix = Tiled(self.size)
        right_side = np.zeros(self.size)
        for part, weight in zip(self.parts, weights, strict=True):
            if weight:
                part.add_to(matrix, right_side, weight)
        return matrix, right_side

    def constraints(self, regularization: Constraint | None) -> list[Constraint]:
        """Return every constraint over all unknowns, with any regularization of the static coefficients first."""
        return [*(self._regularizations(regularization) if regularization else []), *self._parameter_constraints()]

    def _regularizations(self, static: Constraint) -> Iterator[Constraint]:
        """Yield the regularization of the static coefficients, and then that of each kind of term.

        Each kind is pulled toward zero with the static coefficients' shape, under a weight of its own.
        """
        padding = (0, self.size - self.coefficients)
        yield replace(static, shape=np.pad(static.shape, padding), target=np.pad(static.target, padding))
        for kind in dict.fromkeys(self.terms.kinds):
            shape = np.zeros(self.size)
            shape[self.term_places[np.array(self.terms.kinds) == kind]] = static.shape[: self.terms.count]
            if shape.any():
                yield replace(static, shape=shape, target=np.zeros(self.size), name=kind)

    def _parameter_constraints(self) -> Iterator[Constraint]:
        target = np.r_[np.zeros(self.field_size), [-self.approximate[name] for name in self.names]]
        members = defaultdict(list)
        for name in self.names:
            if np.isfinite(self.sigmas[name]):
                component = self.groups[name].component
                members[component.name if component else _STATED_SIZES].append(name)
        for label, names in members.items():
            shape = np.zeros(self.size)
            shape[[self._place_of[name] for name in names]] = [self.sigmas[name] ** -2 for name in names]
            component = self.groups[names[0]].component
            if component is None:
                yield Constraint(shape, target, 1.0, name=label)
            else:
                weight = 1 / component.start if component.is_given else None
                yield Constraint(shape, target, weight, name=label, component=component)
