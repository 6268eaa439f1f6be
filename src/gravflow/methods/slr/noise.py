"""The noise of a week's ranges, as a state-space model for each sphere's points, taken pass by pass.

The points of a pass share a range bias and a shift of the orbit. Those are states, which are drawn anew at each pass.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask, seconds
from gravflow.estimation.equations import Variances
from gravflow.estimation.noise_model import NoiseModel, ShockSource
from gravflow.estimation.state_space_noise import StateSpaceNoise
from gravflow.estimation.variance import GIVEN, Component
from gravflow.methods.slr.parameters import assumed

_PASS_GAP = 1800.0  # s without a point that end a pass
# Assumed sizes in m. A point's variance is the sum of its station's and its sphere's, and so is that of a pass's bias.
_STATION_NOISE = 3e-3
_SPHERE_NOISE = 2e-3
_STATION_PASS_BIAS = 3e-3
_SPHERE_PASS_ERRORS = {"pass bias": 3e-3, "pass along track": 1e-2, "pass cross track": 1e-2}
_BIAS = 0  # the place of the bias among a pass's errors
_UNIT = Component("known", 1.0, GIVEN)

# A variance component with the state that it drives, and its factor at each point.
_Term = tuple[int, Component, Floats]


def passes(time: Epochs, station: Integers, satellite: Integers) -> Integers:
    """Return the number of each point's pass."""
    order = np.lexsort((time, station, satellite))
    is_other_link = (np.diff(station[order]) != 0) | (np.diff(satellite[order]) != 0)
    number = np.zeros(len(time), int)
    number[order[1:]] = np.cumsum(is_other_link | (np.diff(seconds(time[order])) > _PASS_GAP))
    return number


def arc_points(sphere: Integers, pass_numbers: Integers) -> list[Integers]:
    """Return the points of each sphere that has any, pass by pass."""
    order = np.argsort(pass_numbers, kind="stable")
    return [order[sphere[order] == number] for number in np.unique(sphere)]


def _arc_model(pass_numbers: Integers, per_pass_error: Floats, present: Mask, terms: list[_Term]) -> NoiseModel:
    """Return the model of points that go pass by pass. Its states are a pass's errors, and last the white one."""
    count = len(pass_numbers)
    white = len(per_pass_error)
    opens_pass = np.r_[True, np.diff(pass_numbers) != 0]
    model = NoiseModel(np.arange(count, dtype=float), present[:, None], size=white + 1)
    for state, loading in enumerate(per_pass_error):
        model.transition[state, state] = np.where(opens_pass, 0.0, 1.0)
        model.loading[0, state] = loading
    model.transition[white, white] = np.zeros(count)
    model.loading[0, white] = np.ones(count)
    for state, component, factors in terms:
        shape = factors if state == white else np.where(opens_pass, factors, 0.0)
        if shape.any():
            model.sources.append(ShockSource(state, component, shape))
    return model


def _with_conditions(models: list[NoiseModel], count: int) -> StateSpaceNoise:
    """Return the noise of the spheres' arcs, and of a last one that holds the datum's conditions at unit variance."""
    if count:
        unit_noise = [(0, _UNIT, np.ones(count))]
        models = [*models, _arc_model(np.arange(count), np.zeros((0, count)), np.ones(count, bool), unit_noise)]
    return StateSpaceNoise(models)


@dataclass(frozen=True)
class KnownNoise:
    """Each point's white noise, and what one standard deviation of each of its pass's errors does to it."""

    sigma: Floats
    passes: Integers
    pass_errors: Floats  # (kind, point)

    @property
    def variance(self) -> Floats:
        """Each point's whole variance: its white noise and its pass's errors."""
        return self.sigma**2 + np.square(self.pass_errors).sum(axis=0)

    def levelled(self) -> Self:
        """Return independent noise of one size, with the same mean variance."""
        count = len(self.sigma)
        variance = np.mean(self.variance)
        return replace(self, sigma=np.full(count, np.sqrt(variance)), pass_errors=np.zeros((0, count)))

    def of_arcs(self, arcs: list[Integers], conditions: int) -> StateSpaceNoise:
        """Return the noise of arcs with these points, and of so many conditions."""
        white = len(self.pass_errors)
        models = []
        for points in arcs:
            terms = [(state, _UNIT, np.ones(len(points))) for state in range(white)]
            terms.append((white, _UNIT, self.sigma[points] ** 2))
            present = np.ones(len(points), bool)
            models.append(_arc_model(self.passes[points], self.pass_errors[:, points], present, terms))
        noise = _with_conditions(models, conditions)
        noise.weigh({_UNIT: _UNIT.start})
        return noise

    def whiten(self, rows: Floats) -> Floats:
        """Return rows (row, point) whose noise is independent and of unit variance. No value leaves its pass."""
        order = np.argsort(self.passes, kind="stable")
        whiten = self.of_arcs([order], 0).whitener(0)
        white = np.empty(rows.shape[::-1])
        white[order] = whiten(rows.T[order, None], slice(0, len(order)))[:, 0]
        return white.T


@dataclass(frozen=True)
class Tracking:
    """Who measured each point, and to what."""

    station: Integers
    sphere: Integers  # which of the names
    names: list[str]
    passes: Integers
    per_pass_error: Floats  # (kind, point): what a unit of each kind does to the range

    def __getitem__(self, points: Mask | Integers) -> Self:
        return replace(
            self,
            station=self.station[points],
            sphere=self.sphere[points],
            passes=self.passes[points],
            per_pass_error=self.per_pass_error[:, points],
        )

    @property
    def arcs(self) -> list[Integers]:
        """The points of each sphere that has any, pass by pass."""
        return arc_points(self.sphere, self.passes)

    def _terms(self, present: Mask) -> list[_Term]:
        white = len(self.per_pass_error)
        terms = []
        for station in np.unique(self.station[present]):
            of_station = (self.station == station).astype(float)
            terms.append((white, assumed(f"{station} noise", _STATION_NOISE), of_station))
            terms.append((_BIAS, assumed(f"{station} pass bias", _STATION_PASS_BIAS), of_station))
        for number in np.unique(self.sphere):
            name = self.names[number]
            of_sphere = (self.sphere == number).astype(float)
            terms.append((white, assumed(f"{name} noise", _SPHERE_NOISE), of_sphere))
            for state, (error, sigma) in enumerate(_SPHERE_PASS_ERRORS.items()):
                terms.append((state, assumed(f"{name} {error}", sigma), of_sphere))
        return terms

    def noise(self, present: Mask, conditions: int) -> StateSpaceNoise:
        """Return the noise of `arcs` with only these points present, and of so many conditions."""
        models = []
        for points in self.arcs:
            arc = self[points]
            models.append(_arc_model(arc.passes, arc.per_pass_error, present[points], arc._terms(present[points])))
        return _with_conditions(models, conditions)

    def known_noise(self, variances: Variances) -> KnownNoise:
        """Return the noise of all points under these variance components."""
        by_state = np.zeros((len(self.per_pass_error) + 1, len(self.passes)))
        for state, component, factors in self._terms(np.ones(len(self.passes), bool)):
            by_state[state] += variances[component] * factors
        sigmas = np.sqrt(by_state)
        return KnownNoise(sigmas[-1], self.passes, self.per_pass_error * sigmas[:-1])
