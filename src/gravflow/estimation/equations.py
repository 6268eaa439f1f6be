"""What a method hands to the driver: observations, partial derivatives by parameter group, and a noise structure.

Series are shaped (epoch, row, column), with a row for each component of each observable.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from gravflow.arrays import Floats, Integers, Mask
from gravflow.estimation.parameters import Lifetime, ParameterGroup
from gravflow.estimation.variance import Component
from gravflow.harmonics.field import GravityField

Variances: TypeAlias = dict[Component, float]
# For the coefficients and the blocks of epochs given: block by block, the series in groups of columns.
Design: TypeAlias = Callable[[Integers, list[slice]], Iterable[Iterable[Floats]]]
# Whitens the same columns block after block, from the first epoch on.
Whitener: TypeAlias = Callable[[Floats, slice], Floats]


@dataclass(frozen=True)
class ObservationGroup:
    """Observations that share one variance component in the solver."""

    name: str
    rows: list[int]
    cutoff: float = np.inf  # Hz, above which they hold no signal
    is_assumed: bool = False  # whether their noise is assumed because their residuals do not show it
    lowest: float = 0.0  # Hz; groups may share rows, each with a band of frequencies from here to its cutoff


@dataclass(frozen=True)
class Partials:
    """The partial derivatives (epoch, row, parameter) of an arc's observations by a group of parameters."""

    parameters: ParameterGroup
    values: Floats


@dataclass(frozen=True)
class FieldPartials:
    """The partial derivatives by the gravity coefficients, which are too many to be held at once."""

    design: Design
    response: Callable[[GravityField], Floats]  # the series that a field with several rows of coefficients adds


@dataclass(frozen=True)
class ArcEquations:
    """One arc's observation equations, at the times `t` in seconds."""

    t: Floats
    reduced: Floats  # observed minus computed (epoch, row)
    groups: list[ObservationGroup]
    partials: list[Partials]
    field: FieldPartials | None

    def living(self, *lifetimes: Lifetime) -> list[Partials]:
        """Return the partial derivatives by the parameters with these lifetimes."""
        return [partials for partials in self.partials if partials.parameters.lifetime in lifetimes]


@dataclass(frozen=True)
class WhiteResiduals:
    """An arc's whitened residuals. Beside the data's are those of probes: simulated noise that was fitted alike."""

    data: Floats  # (epoch, row)
    left: Floats  # (epoch, row, probe), what the fit leaves of the probes
    absorbed: Floats  # what it takes of some of them


@dataclass(frozen=True)
class NoiseShares:
    """How residuals divide among a noise structure's components. `variance.Evidence` has the formulas."""

    square_sums: Floats
    redundancies: Floats
    absorbed: Floats  # the degrees of freedom that the fit takes from each
    parts: list[Floats]  # by arc, the whitened part of the residuals (epoch, row, component) that each explains
    rises: Floats  # the share by which the structure itself has just raised each variance, for the next `weigh`
    unsettled: float  # the share by which that, and what screening has just found, will move the formal errors


class NoiseStructure(Protocol):
    """The structure of the noise of a day's arcs."""

    def present(self, arc: int) -> Mask:
        """Return which whitened values (epoch, row) of an arc exist."""

    def whitener(self, arc: int) -> Whitener:
        """Return a filter that turns an arc's noise into independent values of unit variance."""


class EstimatedNoise(NoiseStructure, Protocol):
    """A noise structure with variances to estimate."""

    @property
    def components(self) -> Sequence[Component]:
        """The variances that it depends on."""

    def weigh(self, variances: Variances) -> None:
        """Take these variances, and whatever the last `examine` has found."""

    def usual(self, variances: Variances) -> Variances:
        """Return the variances at a usual epoch, where they change along the day."""

    def examine(self, residuals: list[WhiteResiduals], screen: bool) -> NoiseShares:
        """Return the components' shares in the residuals. With `screen`, also look for observations that stand out."""
