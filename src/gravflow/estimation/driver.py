"""The one way from a day's observation equations to normal equations, whatever the method.

It screens the observations and estimates their noise, then whitens, eliminates and accumulates.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from math import isqrt

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.accumulation import Accumulator, FileNormals, Weighing
from gravflow.estimation.blocks import BlockedArc, WhiteBlock, block_doubles, side_by_side
from gravflow.estimation.day_fit import FirstPass
from gravflow.estimation.equations import (
    ArcEquations,
    EstimatedNoise,
    NoiseStructure,
    ObservationGroup,
    Partials,
    Variances,
)
from gravflow.estimation.normals import Elimination, Recovery, eliminate
from gravflow.estimation.parameters import Lifetime, Name, merged, names_of, sigmas_of
from gravflow.estimation.reml import DayNoise, NoiseSummary, constraints_of
from gravflow.harmonics.field import GravityField, degree_and_order, size

# The day's own field has all coefficients to this degree, and above it only the low orders. Along one day's 16
# revolutions the orders m and m + 16 look alike, so twice that many can stand in for all.
_OWN_DEGREE = 60
_OWN_ORDER = 32
_VALUES_PER_DEGREE = 110  # that a day's low-passed observations have at most: 37 for each of three rows
_LEAST_REDUNDANCY = 10.0  # below this, a group's variance factor cannot be estimated


@dataclass(frozen=True)
class DayEstimate:
    """What the driver found of a day."""

    variances: Variances  # at a usual epoch
    summary: NoiseSummary
    # By arc: its own parameters, and after them those of the day. None while the accumulation is deferred.
    recoveries: list[Recovery] | None
    arc_parameters: int  # how many the arcs have, each with those of the day


def _own_coefficients(index: Integers) -> Integers:
    degree, order = degree_and_order(index)
    return index[(degree <= _OWN_DEGREE) | (np.abs(order) <= _OWN_ORDER)]


@cache
def own_unknowns(max_degree: int) -> int:
    """Return how many coefficients the day's own field has."""
    return len(_own_coefficients(np.arange(size(max_degree))))


def working_doubles(unknowns: int) -> float:
    """Return what `estimate` holds: the day's own equations and their matrix, and a block or a cached design matrix."""
    fitted = own_unknowns(isqrt(unknowns) - 1)
    return fitted * (fitted / 2 + _VALUES_PER_DEGREE * np.sqrt(unknowns)) + block_doubles(unknowns)


class _BlockedDay:
    """A day's arcs, with what they share in the order of its rows: the day's own parameters, then the stored."""

    def __init__(self, arcs: list[ArcEquations], noise: NoiseStructure, normals: Accumulator) -> None:
        groups = [partials.parameters for arc in arcs for partials in arc.partials]
        stored = merged([group for group in groups if group.is_stored])
        self._places = normals.include(stored)
        self.normals = normals
        self.daily = merged([group for group in groups if group.lifetime == Lifetime.DAY and not group.is_stored])
        # The size of what is stored is the solver's to estimate. Here it has the loose one that is stated.
        self.shared = [*self.daily, *(replace(group, component=None) for group in stored)]
        names = names_of(self.shared)
        self.arcs = [BlockedArc(arc, noise, number, names, len(normals.index)) for number, arc in enumerate(arcs)]

    def whitened(self) -> list[Iterable[WhiteBlock]]:
        index = self.normals.index
        return [arc.whitened(arc.design(index), len(index)) for arc in self.arcs]

    @property
    def arc_parameters(self) -> int:
        return sum(arc.local.shape[2] + len(names_of(self.daily)) for arc in self.arcs)

    def accumulate(self, whitened: Iterable[Iterable[WhiteBlock]], weighing: Weighing) -> list[Recovery]:
        """Eliminate each arc's parameters and then the day's, and add what is left with its group's weight."""
        components = (partials.parameters.component for arc in self.arcs for partials in arc.equations.partials)
        eliminated = (component for component in components if component and component.name in weighing.variances)
        variances = {component: weighing.variances[component.name] for component in eliminated}
        daily = len(names_of(self.daily))
        height = len(names_of(self.shared)) + len(self.normals.index) + 1
        of_day = Elimination(constraints_of(self.daily, variances), height - daily)
        of_arcs = []
        for arc, blocks in zip(self.arcs, whitened, strict=True):
            groups = [partials.parameters for partials in arc.equations.living(Lifetime.ARC)]
            of_arc = Elimination(constraints_of(groups, variances), height)
            for block in blocks:
                for group, values in block.block.groups:
                    scale = np.sqrt(weighing.weights.get(group.name, 1.0))
                    rows = of_arc.reduce(_scaled(block.rows[:, values], scale), _scaled(block.local[:, values], scale))
                    self.normals.add(group, of_day.reduce(rows[daily:], rows[:daily]), self._places)
            of_arcs.append(of_arc)
        for name, group in _groups_by_name(weighing.groups).items():
            if name in weighing.discounts:
                self.normals.discount(group, weighing.discounts[name])
        return [of_arc.recovery(of_day) for of_arc in of_arcs]


def _scaled(rows: Floats, scale: float) -> Floats:
    return rows if scale == 1 else rows * scale


def _groups_by_name(by_arc: list[list[ObservationGroup]]) -> dict[str, ObservationGroup]:
    return {group.name: group for groups in by_arc for group in groups}


def _weighing(arcs: list[ArcEquations], day_noise: DayNoise, keeps_groups: bool) -> Weighing:
    """Return the groups' weights and the variance components that a day's estimate has found.

    Groups that will share one matrix get their weights from their variance factors under the day's own fit.
    """
    weighing = Weighing(
        groups=[arc.groups for arc in arcs],
        weights={},
        discounts={},
        variances={component.name: variance for component, variance in day_noise.variances.items()},
    )
    groups = _groups_by_name(weighing.groups)
    if keeps_groups or len(groups) == 1:
        return weighing
    for name, fit in day_noise.group_fits().items():
        if groups[name].is_assumed:
            weighing.discounts[name] = fit.redundancy - fit.square_sum
        elif fit.redundancy > _LEAST_REDUNDANCY:
            weighing.weights[name] = fit.redundancy / fit.square_sum
    return weighing


def accumulate(arcs: list[ArcEquations], noise: NoiseStructure, normals: FileNormals) -> list[Recovery] | None:
    """Add the arcs' equations under a noise that is known, and return how to recover what was eliminated."""
    day = _BlockedDay(arcs, noise, normals)
    weighing = Weighing(groups=[arc.groups for arc in arcs])
    if normals.is_deferred:
        normals.weighings.append(weighing)
        return None
    return day.accumulate(day.whitened(), weighing)


def accumulate_deferred(
    arcs: list[ArcEquations], noise: NoiseStructure, weighing: Weighing, normals: Accumulator, correction: GravityField
) -> None:
    """Add the equations of a day whose noise an earlier job has estimated, about its prior plus a `correction`."""
    if correction.coefficients.any():
        arcs = [replace(arc, reduced=arc.reduced - arc.field.response(correction)[..., 0]) for arc in arcs if arc.field]
    day = _BlockedDay(arcs, noise, normals)
    day.accumulate(day.whitened(), weighing)


def estimate(
    arcs: list[ArcEquations],
    noise: EstimatedNoise,
    normals: FileNormals,
    tolerance: float,
    first_pass: FirstPass | None = None,
) -> DayEstimate:
    """Screen the arcs' observations and estimate their noise to the `tolerance`, then add their equations."""
    day = _BlockedDay(arcs, noise, normals)
    index = _own_coefficients(normals.index)
    day_noise = DayNoise(day.arcs, noise, day.shared, normals.approximate, index, first_pass)
    summary = day_noise.estimate(tolerance)
    variances = day_noise.variances | noise.usual(day_noise.variances)
    weighing = _weighing(arcs, day_noise, normals.keeps_groups)
    if normals.is_deferred:
        normals.weighings.append(weighing)
        return DayEstimate(variances, summary, None, day.arc_parameters)
    whitened = day_noise.fit.equations if len(index) == len(normals.index) else day.whitened()
    del day_noise  # its matrix must go before the file's is filled
    return DayEstimate(variances, summary, day.accumulate(whitened, weighing), day.arc_parameters)


@dataclass(frozen=True)
class Refit:
    """An arc's eliminated parameters, recovered from its observations under a known field."""

    names: list[Name]
    values: Floats
    errors: Floats  # with the field held fixed
    residuals: Floats  # (epoch, row)


def refit(partials: list[Partials], reduced: Floats, whiten: Callable[[Floats], Floats]) -> Refit:
    """Return the fit of these parameters to observations (epoch, row) from which the field's correction is gone."""
    groups = [group.parameters for group in partials]
    design = side_by_side(partials, reduced)
    white = whiten(np.dstack([design, reduced])).reshape(reduced.size, -1).T
    recovery = eliminate(white[-1:], white[:-1], sigmas_of(groups))[1]
    return Refit(names_of(groups), recovery.value, recovery.sigma, reduced - design @ recovery.value)
