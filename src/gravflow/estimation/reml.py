"""A day's noise from its own residuals, by restricted maximum likelihood with the field's correction as a nuisance.

Whitening the design matrix is the costly part of an iteration. So while the variances are far off, an earlier fit of
the day's own field stands in for a new one. The iteration only ends on a new fit.
"""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.blocks import BlockedArc
from gravflow.estimation.day_fit import PROBES, FirstPass, ProbedDayFit
from gravflow.estimation.equations import EstimatedNoise, Variances, WhiteResiduals
from gravflow.estimation.parameters import Lifetime, ParameterGroup, sigmas_of
from gravflow.estimation.variance import Evidence, estimate_variances
from gravflow.harmonics.field import GravityField

_ABSORBED_PROBES = 4  # whose fitted part tells which components the formal errors depend on
_ROUGH = 0.05  # the movement of the formal errors above which the bias of an earlier fit's projection does not matter
_MOST_REUSES = 2  # iterations in a row on one fit; more would follow that bias
_ROUGHLY_RIGHT = 0.5  # the movement below which screening starts; before that, anything might look like an outlier
_ROUNDING_MARGIN = 4.0  # keeps the residuals that rounding leaves to a few percent of the square sum
_TINY = 1e-300  # keeps 0 / 0 at zero


@dataclass(frozen=True)
class NoiseSummary:
    """How a day's estimation went."""

    rounds: int
    settled: bool
    components: dict[str, float]  # each variance component's square root

    @property
    def notes(self) -> list[str]:
        """A warning if the estimate did not settle."""
        return [] if self.settled else ["the estimate of the noise did not settle, so the formal errors are less sure"]


@dataclass(frozen=True)
class GroupFit:
    """A group of observations under the day's own fit, inside the signal's band."""

    square_sum: float
    redundancy: float


def constraints_of(groups: list[ParameterGroup], variances: Variances) -> Floats:
    """Return the standard deviations of the groups' constraints, under these variance components."""
    factors = [variances[group.component] if group.component else 1.0 for group in groups]
    return sigmas_of(groups) * np.sqrt(np.repeat(factors, [len(group) for group in groups]))


class DayNoise:
    """The arcs of a day, with the variance components that they share.

    `shared` holds the parameters that the arcs have in common, and `index` the coefficients of the day's own field.
    """

    def __init__(
        self,
        arcs: list[BlockedArc],
        noise: EstimatedNoise,
        shared: list[ParameterGroup],
        field: GravityField,
        index: Integers,
        first_pass: FirstPass | None,
        probe_count: int = PROBES,
    ) -> None:
        self._arcs = arcs
        self._noise = noise
        local = [[partials.parameters for partials in arc.equations.living(Lifetime.ARC)] for arc in arcs]
        self._groups = [*local, shared]
        of_parameters = [group.component for groups in self._groups for group in groups if group.component]
        self.components = list(dict.fromkeys([*noise.components, *of_parameters]))
        self.variances: Variances = {
            component: component.first_guess or component.start for component in self.components
        }
        self.fit = ProbedDayFit(arcs, field, index, self._sigmas(), first_pass, probe_count)
        self._has_free_constraints = bool(of_parameters)
        self._members = [self._members_of(groups) for groups in self._groups]
        self._members[-1] = np.pad(self._members[-1], ((0, 0), (0, len(index))))
        self._last: Evidence | None = None
        self._screens = False
        self._reuses = 0  # iterations since the last fit

    @property
    def parameters(self) -> list[Floats]:
        """The last fit's values of each arc's own parameters, and last of the shared ones."""
        return self.fit.parameters

    def _sigmas(self) -> list[Floats]:
        return [constraints_of(groups, self.variances) for groups in self._groups]

    def _members_of(self, groups: list[ParameterGroup]) -> Floats:
        """Return which parameters (component, parameter) each component constrains."""
        members = np.zeros((len(self.components), sum(map(len, groups))))
        start = 0
        for group in groups:
            if group.component:
                members[self.components.index(group.component), start : start + len(group)] = 1
            start += len(group)
        return members

    def estimate(self, tolerance: float) -> NoiseSummary:
        """Iterate until a further step would move the formal errors by less than the share `tolerance`."""
        start = np.array(list(self.variances.values()))
        found = estimate_variances(self.components, self._iterate, tolerance, start, at_mean=True)
        self._last = None
        if self._reuses:  # only an iteration that was cut off ends so
            self._white = self.fit.fit(self._sigmas())
        usual = self.variances | self._noise.usual(self.variances)
        sizes = {component.name: variance**0.5 for component, variance in usual.items()}
        return NoiseSummary(found.iterations, found.converged, sizes)

    def _iterate(self, variances: Floats) -> Evidence:
        moved = self._movement_to(variances)
        self._screens |= moved < _ROUGHLY_RIGHT
        self.variances = dict(zip(self.components, variances.tolist(), strict=True))
        self._noise.weigh(self.variances)
        if self._last and moved > _ROUGH and self._may_reuse_fit:
            self._reuses += 1
            self._white = self.fit.reweighed()
        else:
            self._reuses = 0
            self._white = self.fit.fit(self._sigmas())
        self._last = self._evidence()
        if self._screens and not self._reuses:
            return self._last
        return replace(self._last, is_final=False)

    @property
    def _may_reuse_fit(self) -> bool:
        """Whether the last fit can stand in once more. Its constraints and its rounding do not follow new variances."""
        return self._reuses < _MOST_REUSES and not self._has_free_constraints and self.fit.unresolved < 1

    def _movement_to(self, variances: Floats) -> float:
        """Return the share by which the formal errors move from the last iteration's variances to these."""
        if self._last is None:
            return np.inf
        before = np.array(list(self.variances.values()))
        return self._last.movement(np.log((variances + _TINY) / (before + _TINY)))

    def _evidence(self) -> Evidence:
        residuals = []
        for white, probes in zip(self._white, self.fit.probes, strict=True):
            left = white[..., 1:]
            absorbed = probes[..., :_ABSORBED_PROBES] - left[..., :_ABSORBED_PROBES]
            residuals.append(WhiteResiduals(white[..., 0], left, absorbed))
        shares = self._noise.examine(residuals, self._screens)

        beyond = (0, len(self.components) - len(shares.square_sums))  # the components of the parameters come last
        square_sums = np.pad(shares.square_sums, beyond)
        redundancies = np.pad(shares.redundancies, beyond)
        absorbed = np.pad(shares.absorbed, beyond)
        unknowns = absorbed.sum()
        constraint_parts = []
        for members, left, probes in zip(
            self._members, self.fit.constraint_residuals, self.fit.constraint_probes, strict=True
        ):
            constraint_parts.append(members * left[0])
            square_sums += members @ left[0] ** 2
            # A constraint has one degree of freedom. The probes tell which share of it the observations determine.
            kept = members @ np.sum(left[1:] ** 2, axis=0)
            taken = members @ np.sum((probes - left[1:]) ** 2, axis=0)
            determined = members.sum(axis=1) * kept / (kept + taken + _TINY)
            redundancies += determined
            absorbed += determined
        parts = [np.pad(part, ((0, 0), (0, 0), beyond)) for part in shares.parts]
        information, leverage = self.fit.products(parts, constraint_parts)
        # Exact data would drive the noise down until the fit's own rounding shows. So that counts as noise, amply.
        rounding = _ROUNDING_MARGIN * self.fit.unresolved * absorbed / absorbed.sum()
        square_sums += rounding
        information += np.diag(rounding)
        # The step is to start from where the structure's own changes will lead, or it would make them once more.
        square_sums = np.maximum(square_sums - information @ np.pad(shares.rises, beyond), square_sums / 2)
        return Evidence(
            square_sums=square_sums,
            redundancies=redundancies,
            information=information,
            influence=absorbed / unknowns,
            unsettled=shares.unsettled,
            leverage=leverage / unknowns,
        )

    def group_fits(self) -> dict[str, GroupFit]:
        """Return how each group of observations fits, by its name."""
        sums: dict[str, Floats] = {}
        for arc, white in zip(self._arcs, self._white, strict=True):
            for block in arc.blocks:
                squares = block.kept(white[block.epochs]) ** 2
                for group, values in block.groups:
                    sums[group.name] = sums.get(group.name, 0) + squares[:, values].sum(axis=1)
        return {name: GroupFit(float(total[0]), float(total[1:].mean())) for name, total in sums.items()}
