"""A linear model that is small enough to be held whole, and its constrained least-squares fit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from scipy.linalg import cho_solve, cholesky

from gravflow.arrays import Floats, Integers, Mask
from gravflow.estimation.equations import Partials, Variances
from gravflow.estimation.parameters import Name, ParameterGroup, names_of, sigmas_of
from gravflow.estimation.reml import constraints_of
from gravflow.records import Single

# Turns the noise in rows (row, observation) into independent values of unit variance.
Whitening: TypeAlias = Callable[[Floats], Floats]


def independent(sigma: Floats) -> Whitening:
    """Return the whitening of independent observations with these standard deviations."""
    return lambda rows: rows / sigma


@dataclass(frozen=True)
class LinearModel:
    """The model observations = values · partials + noise, with 0 = values · conditions + noise of unit variance.

    Every parameter has a finite constraint. A variance component counts with its starting value.
    """

    groups: list[ParameterGroup]
    partials: Single  # (parameter, observation); most of a laser week's file
    conditions: Floats  # (parameter, condition)

    @classmethod
    def of(cls, partials: list[Partials]) -> Self:
        """Return the model of observations with one row, without conditions."""
        rows = np.vstack([group.values[:, 0].T for group in partials])
        return cls([group.parameters for group in partials], rows, np.zeros((len(rows), 0)))

    @property
    def names(self) -> list[Name]:
        """The names of all parameters, in the order of the rows."""
        return names_of(self.groups)

    @property
    def sigma(self) -> Floats:
        """The standard deviations of the constraints."""
        return sigmas_of(self.with_variances({}).groups)

    def _spans(self) -> Iterator[tuple[ParameterGroup, slice]]:
        start = 0
        for group in self.groups:
            yield group, slice(start, start + len(group))
            start += len(group)

    def places(self, names: list[Name]) -> Integers:
        """Return where these parameters stand."""
        place_of = {name: place for place, name in enumerate(self.names)}
        return np.array([place_of[name] for name in names], int)

    def __getitem__(self, observations: Mask) -> Self:
        return replace(self, partials=self.partials[:, observations])

    def without(self, is_dropped: Callable[[Name], bool]) -> Self:
        """Return the model without the parameters whose names pass this test."""
        kept = np.array([not is_dropped(name) for name in self.names], bool)
        groups = []
        for group, span in self._spans():
            members = np.flatnonzero(kept[span]).tolist()
            if members:
                names = [group.names[member] for member in members]
                groups.append(replace(group, names=names, sigma=[group.sigma[member] for member in members]))
        return type(self)(groups, self.partials[kept], self.conditions[kept])

    def with_variances(self, variances: Variances) -> Self:
        """Return the model with constraints that are fixed at these variance components, or else at their starts."""
        starts = {group.component: group.component.start for group in self.groups if group.component}
        groups = [
            replace(group, sigma=constraints_of([group], starts | variances).tolist(), component=None)
            for group in self.groups
        ]
        return replace(self, groups=groups)

    def _by_group(self, rows: Floats) -> list[Partials]:
        return [Partials(group, rows[span].T[:, None]) for group, span in self._spans() if rows[span].any()]

    def partials_of(self, observations: Integers) -> list[Partials]:
        """Return the partial derivatives of some observations, by the groups that they depend on."""
        return self._by_group(self.partials[:, observations])

    def partials_of_conditions(self) -> list[Partials]:
        """Return the partial derivatives of the conditions, by the groups that they depend on."""
        return self._by_group(self.conditions)

    def _factor(self, white: Floats) -> Floats:
        """Return the lower Cholesky factor of the normal matrix, for parameters in units of their constraints."""
        matrix = white @ white.T + self.conditions @ self.conditions.T
        sigma = self.sigma
        matrix *= np.outer(sigma, sigma)
        return cholesky(matrix + np.eye(len(matrix)), lower=True, check_finite=False)

    def fit(self, observations: Floats, whiten: Whitening) -> tuple[Floats, Floats]:
        """Return the values and the residuals, of one row of observations or of several."""
        white = whiten(self.partials)
        sigma = self.sigma
        right_sides = whiten(np.atleast_2d(observations)) @ white.T * sigma
        scaled = cho_solve((self._factor(white), True), right_sides.T, check_finite=False).T
        values = sigma * scaled.reshape(*observations.shape[:-1], len(sigma))
        return values, observations - values @ self.partials

    def covariance(self, names: list[Name], whiten: Whitening) -> Floats:
        """Return the covariance matrix of these parameters' estimates."""
        scaled = np.diag(self.sigma)[self.places(names)]
        return scaled @ cho_solve((self._factor(whiten(self.partials)), True), scaled.T)
