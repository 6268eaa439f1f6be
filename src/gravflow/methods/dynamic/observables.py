"""Positions, velocities and range rates as linear functions of the satellites' states on the integration grid."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator
from scipy.sparse import sparray

from gravflow.arrays import Epochs, Floats, Integers, Vectors, dot, norm, seconds, unit
from gravflow.config.datasets import qualified
from gravflow.estimation.parameters import Lifetime, Name, ParameterGroup, daily_component
from gravflow.interpolation import interpolation_matrix
from gravflow.orbit.variational import Response
from gravflow.records import Single

State = tuple[Vectors, Vectors]  # position and velocity in the GCRF
POINTS = 8  # of the grid, that an observation is interpolated from
_SLOW_ERROR = 1e-5  # m/s, the size of a range rate's low-frequency noise that the solver's estimate starts from


@dataclass(frozen=True)
class Observable:
    """The equations of one kind of observation, by epoch and component.

    reduced = Σ over satellites of sign · (by_position · δr + by_velocity · δv) + noise
    """

    name: str
    owner: str  # the name of its satellite or link
    time: Epochs
    grid: Epochs
    signs: list[int]  # per satellite of the arc
    by_position: Floats  # (epoch, component, 3), or empty
    by_velocity: Floats  # the same
    reduced: Floats
    rejected: int
    shapes: Single = field(default_factory=lambda: np.zeros(0))  # `tracking.epoch_shapes`; none in format version 1
    steps: Single | None = None  # of positions: `tracking.geometry_steps`
    # Of range rates: the parameters of the link's instrument, and the derivatives (epoch, parameter) by them.
    instrument: list[ParameterGroup] = field(default_factory=list)
    by_instrument: Single | None = None

    @property
    def label(self) -> str:
        """The name with its owner, such as `partner_position`."""
        return qualified(self.owner, self.name)

    @cached_property
    def _sampler(self) -> sparray:
        return interpolation_matrix(seconds(self.grid), seconds(self.time, self.grid[0]), POINTS)

    @cached_property
    def _places(self) -> Integers | None:
        """Where the epochs lie in the grid, if they all do."""
        places = np.searchsorted(self.grid, self.time).clip(0, len(self.grid) - 1)
        return places if np.array_equal(self.grid[places], self.time) else None

    def sample(self, values: Floats) -> Floats:
        """Return values on the grid at the observations' epochs."""
        if not values.size:
            return np.zeros((len(self.time), *values.shape[1:]))
        if self._places is not None:
            return values if len(self._places) == len(values) else values[self._places]
        return (self._sampler @ values.reshape(len(values), -1)).reshape(len(self.time), *values.shape[1:])

    def within(self, span: Epochs, window: slice) -> "Observable":
        """Return its equations from the first to the last of these epochs, on a window of the grid."""
        rows = slice(np.searchsorted(self.time, span[0]), np.searchsorted(self.time, span[-1], side="right"))
        equations = {name: getattr(self, name)[rows] for name in ("time", "by_position", "by_velocity", "reduced")}
        return replace(self, grid=self.grid[window], **equations)

    def of(self, response: Response) -> Floats:
        """Return what the response of a satellite with the sign +1 adds, shaped (epoch, component, column)."""
        pairs = zip((self.by_position, self.by_velocity), response, strict=True)
        first, *other = (partial @ self.sample(part) for partial, part in pairs if partial.size)
        return sum(other, first)


def range_rate(apart: State) -> tuple[Floats, Vectors, Vectors]:
    """Return a relative state's range rate, and its derivatives by the relative position and velocity."""
    position, velocity = apart
    line = unit(position)
    rate = dot(line, velocity)
    return rate, (velocity - rate[:, None] * line) / norm(position)[:, None], line


@dataclass(frozen=True)
class SlowError:
    """The form of the range rates' slow error, in seconds. Each link of an arc has parameters of its own for it."""

    period: float
    interval: float  # between nodes


OptionalSlowError = Annotated[SlowError | None, BeforeValidator(lambda stored: stored or None)]  # version 1 has {}


def low_frequency_terms(t: Floats, slow: SlowError) -> Floats:
    """Return rows that span a range rate's slow errors: a bias and a once-per-revolution wave.

    Each of them is linear between nodes.
    """
    count = max(1, round((t[-1] - t[0]) / slow.interval)) + 1
    place = (t - t[0]) / (t[-1] - t[0]) * (count - 1)
    hats = np.maximum(1 - np.abs(place - np.arange(count)[:, None]), 0)
    phase = 2 * np.pi * t / slow.period
    return np.vstack([hats, hats * np.cos(phase), hats * np.sin(phase)])


def link_parameters(link: Observable, slow: SlowError) -> list[tuple[ParameterGroup, Floats]]:
    """Return each group of a link's own parameters, with the range rates' derivatives (epoch, parameter) by them."""
    terms = low_frequency_terms(seconds(link.time), slow).T
    start = str(link.grid[0].astype("datetime64[s]"))
    biases, waves = np.split(terms, [terms.shape[1] // 3], axis=1)
    groups = []
    for quantity, values in (("slow_bias", biases), ("slow_wave", waves)):
        names = [Name(link.owner, quantity, f"term {term}", start) for term in range(values.shape[1])]
        daily = daily_component(qualified(link.owner, quantity))
        groups.append((ParameterGroup(names, Lifetime.DAY, [_SLOW_ERROR] * len(names), daily=daily), values))
    if link.by_instrument is not None:
        edges = np.cumsum([len(group) for group in link.instrument])
        groups += zip(link.instrument, np.split(link.by_instrument, edges[:-1], axis=1), strict=True)
    return groups
