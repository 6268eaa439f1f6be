"""How far the days depart from what they share: variance components from all days of a dataset.

One day cannot tell its departures from the field, but several can. The unknowns that have departures take a value of
their own in each month, so that the field's slower changes are not counted. All other unknowns are held fixed.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.departures import DepartingFile, DepartureSizes, FileWeights, constrained_inverse
from gravflow.estimation.parameters import Name
from gravflow.estimation.reduction import Equations
from gravflow.estimation.variance import GIVEN, Component, Evidence, estimate_variances

_TOLERANCE = 0.03  # the share by which the sizes may still move, in the mean
_DETERMINED = 5.0  # degrees of freedom, from which a size counts fully in that mean
_FILE_SPREAD = 2.0  # of the logarithm of a file's variance factor about its dataset's, as in the solver
_LEAST_SQUARES = 1e-3  # of its redundancy: a group's square sum is no smaller, whatever rounding has made of it


@dataclass(frozen=True)
class DepartureEquations:
    """A file's equations of its departures, by group of observations."""

    file: DepartingFile
    groups: list[Equations]
    counts: Floats  # of the observations, minus what the fixed unknowns have taken


def _factors(day: DepartureEquations) -> list[Component]:
    """Return the variance factors of a file's groups."""
    factors = []
    for number, group in enumerate(day.file.normals.groups):
        name = f"{day.file.first_day}, group {number}"
        level = None if group.is_assumed else Component(group.name, 1.0)
        factors.append(Component(name, 1.0, _FILE_SPREAD if level else GIVEN, level))
    return factors


class _WeightedDay:
    """A day's equations under some variances. Its values are y = shared + departures."""

    def __init__(self, equations: DepartureEquations, variances: dict[str, float], places: Integers) -> None:
        self.equations = equations
        self.places = places  # of its unknowns that stay, among the month's
        self._stays = equations.file.stays[equations.file.departs]
        self._sigma = equations.file.sigma(variances)
        self.weights = [1 / variances[factor.name] for factor in _factors(equations)]
        self._covariance = np.zeros(0)  # of its values, with the shared ones held fixed

    def _matrices(self) -> list[Floats]:
        """Return the groups' weighted matrices. They are read anew, since a month of them would fill the memory."""
        return [weight * group.dense() for weight, group in zip(self.weights, self.equations.groups, strict=True)]

    def _right_sides(self) -> Floats:
        return np.array(self.weights)[:, None] * [group.right_side for group in self.equations.groups]

    def _followed(self) -> Floats:
        """Return how the day's values follow the shared ones."""
        return self._covariance[:, self._stays] / self._sigma[self._stays] ** 2

    def add_to(self, matrix: Floats, right_side: Floats) -> None:
        """Add the equations of the shared values, with the departures eliminated. This comes before `evidence`."""
        whole = np.sum(self._matrices(), axis=0)
        self._covariance = constrained_inverse(whole, self._sigma)
        followed = self._followed()
        reduced = whole[self._stays] @ followed
        matrix[np.ix_(self.places, self.places)] += (reduced + reduced.T) / 2
        right_side[self.places] += self._right_sides().sum(axis=0) @ followed

    def evidence(self, shared: Floats, shared_covariance: Floats) -> "_DayEvidence":
        """Return what the day says of its components, and then of its groups."""
        matrices = self._matrices()
        right_sides = self._right_sides()
        followed = self._followed()
        of_shared = shared_covariance[np.ix_(self.places, self.places)]
        values = self._covariance @ right_sides.sum(axis=0) + followed @ shared[self.places]
        departures = values.copy()
        departures[self._stays] -= shared[self.places]
        spread = followed @ of_shared
        value_covariance = self._covariance + spread @ followed.T
        departure_variances = value_covariance.diagonal().copy()
        departure_variances[self._stays] += of_shared.diagonal() - 2 * spread[self._stays].diagonal()

        by_departure = self.equations.file.components
        components = list(dict.fromkeys(by_departure))
        members = np.array([[member == component for member in by_departure] for component in components])
        pulls = departures / self._sigma**2
        residuals = right_sides - [matrix @ values for matrix in matrices]
        observed = np.array(self.weights) * [group.square_sum for group in self.equations.groups]
        redundancies = self.equations.counts - [np.vdot(matrix, value_covariance) for matrix in matrices]
        square_sums = np.maximum(observed - (right_sides + residuals) @ values, _LEAST_SQUARES * redundancies)
        gradients = np.vstack([-(members * pulls), residuals])
        by_shared = gradients @ followed
        by_shared[: len(members)] -= gradients[: len(members), self._stays]
        return _DayEvidence(
            components=[*components, *_factors(self.equations)],
            square_sums=np.r_[members @ (departures * pulls), square_sums],
            redundancies=np.r_[members @ (1 - departure_variances / self._sigma**2).clip(0, 1), redundancies].clip(0),
            coupling=gradients @ self._covariance @ gradients.T,
            by_shared=by_shared,
            absorbed=[float(np.vdot(matrix, self._covariance)) for matrix in matrices],
        )


@dataclass(frozen=True)
class _DayEvidence:
    """The fields of `variance.Evidence`. The information is the square sums' diagonal minus the gradients' products."""

    components: list[Component]
    square_sums: Floats
    redundancies: Floats
    coupling: Floats  # the products with the shared values held fixed
    by_shared: Floats  # the gradients by the shared values, with the departures eliminated
    absorbed: list[float]  # the degrees of freedom that the departures take from each group


class _Estimation:
    def __init__(self, days: list[DepartureEquations]) -> None:
        self._months = [list(month) for _, month in groupby(days, lambda day: day.file.first_day[:7])]
        self._sizes = list(dict.fromkeys(component for day in days for component in day.file.components))
        factors = [factor for day in days for factor in _factors(day)]
        levels = dict.fromkeys(factor.follows for factor in factors if factor.follows)
        self.components = [*self._sizes, *factors, *levels]
        self._number_of = {component: number for number, component in enumerate(self.components)}
        self.found = DepartureSizes()

    def _add_month(self, month: list[DepartureEquations], variances: dict[str, float], total: Evidence) -> None:
        sigmas: dict[Name, float] = {}
        for file in (equations.file for equations in month):
            stays = file.stays[file.departs]
            by_unknown = zip(file.names, file.shared_sigma, stays, strict=True)
            sigmas |= {name: sigma for name, sigma, is_staying in by_unknown if is_staying}
        place_of = {name: place for place, name in enumerate(sigmas)}
        matrix = np.zeros((len(sigmas), len(sigmas)))
        right_side = np.zeros(len(sigmas))
        days = []
        for equations in month:
            places = np.array([place_of[name] for name in equations.file.names if name in place_of], int)
            day = _WeightedDay(equations, variances, places)
            days.append(day)
            day.add_to(matrix, right_side)
        covariance = constrained_inverse(matrix, np.array(list(sigmas.values()))) if sigmas else matrix
        by_shared: dict[int, Floats] = {}
        for day in days:
            evidence = day.evidence(covariance @ right_side, covariance)
            numbers = [self._number_of[component] for component in evidence.components]
            total.square_sums[numbers] += evidence.square_sums
            total.redundancies[numbers] += evidence.redundancies
            total.information[np.ix_(numbers, numbers)] += np.diag(evidence.square_sums) - evidence.coupling
            for number, gradient in zip(numbers, evidence.by_shared, strict=True):
                by_shared.setdefault(number, np.zeros(len(sigmas)))[day.places] += gradient
            self.found.files[day.equations.file.first_day] = FileWeights(
                weights=day.weights, absorbed=evidence.absorbed
            )
        gradients = np.array(list(by_shared.values()))
        total.information[np.ix_(list(by_shared), list(by_shared))] -= gradients @ covariance @ gradients.T

    def evidence(self, values: Floats) -> Evidence:
        variances = {component.name: value for component, value in zip(self.components, values.tolist(), strict=True)}
        self.found = DepartureSizes(variances={size.name: variances[size.name] for size in self._sizes}, files={})
        count = len(self.components)
        total = Evidence(np.zeros(count), np.zeros(count), np.zeros((count, count)), np.zeros(count))
        for month in self._months:
            self._add_month(month, variances, total)
        # Rounding may leave the information of a component that nothing shows a little negative.
        strengths, directions = np.linalg.eigh(total.information)
        information = directions * strengths.clip(0) @ directions.T
        influence = np.minimum(total.redundancies, _DETERMINED)
        influence[len(self._sizes) :] /= sum(map(len, self._months))
        return replace(total, information=information, influence=influence / max(influence.sum(), 1))


def estimate_sizes(days: list[DepartureEquations]) -> DepartureSizes:
    """Return the sizes of the departures of one dataset's files, which come in the order of their days."""
    estimation = _Estimation(days)
    result = estimate_variances(estimation.components, estimation.evidence, _TOLERANCE)
    found = estimation.found
    squares = defaultdict(list)
    for file in (day.file for day in days):
        for component, sigma in zip(file.components, file.sigma(found.variances), strict=True):
            squares[component.name].append(sigma**2)
    return DepartureSizes(
        field_degree=days[0].file.field_degree,
        variances=found.variances,
        rms={name: float(np.sqrt(np.mean(values))) for name, values in squares.items()},
        files=found.files,
        converged=result.converged,
    )
