"""An arc's observation equations: the energy over the mean speed or, from positions alone, its time integral."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gravflow.arrays import Floats, Integers, Vectors
from gravflow.estimation.equations import ArcEquations, FieldPartials, ObservationGroup, Partials
from gravflow.estimation.parameters import FREE, Lifetime, Name, ParameterGroup
from gravflow.harmonics.evaluate import potential, potential_design
from gravflow.harmonics.field import GravityField
from gravflow.interpolation import Integrator
from gravflow.orbit.variational import BLOCK

POINTS = 10  # of the local polynomials that integrate the velocities; fewer would show at a step of 60 s
_OWNER = "satellite"


@dataclass(frozen=True)
class EnergyDesign:
    """How an arc's observations depend on the field, and on the parameters of the surface force and the antenna."""

    t: Floats
    position: Vectors
    speed: float
    from_positions: bool
    drift: bool
    names: list[str]
    sigma: list[float]  # the parameters' assumed sizes
    partials: Floats  # of the energy (epoch, parameter)

    @cached_property
    def integrate(self) -> Integrator:
        """The running integral over the arc's epochs."""
        return Integrator(self.t, POINTS)

    def observed(self, energy: Floats) -> Floats:
        """Return the observations (epoch, 1, column) that columns of energy (epoch, column) give."""
        return (self.integrate(energy) if self.from_positions else energy)[:, None] / self.speed

    def response(self, correction: GravityField) -> Floats:
        """Return what a correction to the field adds to the observations."""
        return self.observed(potential(correction, self.position).reshape(len(self.t), -1))

    def _by_field(self, field: GravityField, index: Integers, blocks: list[slice]) -> Iterator[Iterator[Floats]]:
        """Return the design matrix, as `estimation.equations.Design` has it."""
        integral = np.zeros(len(index))  # up to the block's first epoch

        def within(block: slice) -> Iterator[Floats]:
            first = max(block.start - POINTS, 0)
            window = slice(first, block.stop + POINTS)
            inside = slice(block.start - first, block.stop - first)
            rows = potential_design(field, self.position[window])
            integrate = None
            if self.from_positions:
                integrate = self.integrate if len(blocks) == 1 else Integrator(self.t[window], POINTS)
            for group in (slice(start, start + BLOCK) for start in range(0, len(index), BLOCK)):
                series = rows[index[group]].T.copy()
                if integrate:
                    series = integrate(series)
                    series += integral[group] - series[inside.start]
                    integral[group] = series[min(inside.stop, len(series) - 1)]
                yield series[inside, None] / self.speed

        return map(within, blocks)

    def by_parameters(self) -> list[Partials]:
        """Return the partial derivatives by the arc's constants, and then by the parameters `names`."""
        # From positions the observation is an integral, which has a constant of its own.
        terms = 1 + self.drift + self.from_positions
        polynomial = np.vander(self.t / self.t[-1] - 0.5, terms, increasing=True)
        powers = [Name(_OWNER, "energy", f"power {power}") for power in range(terms)]
        constants = ParameterGroup(powers, Lifetime.ARC, [FREE] * terms)
        forces = ParameterGroup([Name(_OWNER, name) for name in self.names], Lifetime.ARC, self.sigma)
        return [Partials(constants, polynomial[:, None]), Partials(forces, self.observed(self.partials))]

    def equations(self, reduced: Floats, groups: list[ObservationGroup], field: GravityField) -> ArcEquations:
        """Return the equations of these observations, for corrections to the coefficients of `field`."""
        by_field = FieldPartials(partial(self._by_field, field), self.response)
        return ArcEquations(self.t, reduced, groups, self.by_parameters(), by_field)
