"""An arc's noise model: its states, and the variance components that drive them."""

from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from gravflow.arrays import Floats, Mask, Matrices
from gravflow.estimation.kalman import Entries, StateSpace
from gravflow.estimation.processes import Process
from gravflow.estimation.variance import Component


class Event(Enum):
    """A shock far beyond the stationary noise."""

    OUTLIER = "outlier"
    JUMP = "jump"
    BURN = "burn"


@dataclass(frozen=True)
class Stretch:
    """Sources with the same `Stretch` share a local variance factor, with nodes `spacing` seconds apart."""

    name: str
    spacing: float


@dataclass(frozen=True)
class ShockSource:
    """Shocks to one state, of variance component · shape · local factor."""

    state: int
    component: Component
    shape: Floats
    stretch: Stretch | None = None


@dataclass
class NoiseModel:
    """An arc's noise model, which a method fills in part by part.

    `present` tells which observations (epoch, row) exist at the times `t`.
    """

    t: Floats
    present: Mask
    size: int = 0
    transition: Entries = field(default_factory=dict)
    loading: Entries = field(default_factory=dict)
    sources: list[ShockSource] = field(default_factory=list)
    watched: list[tuple[Event, list[int]]] = field(default_factory=list)  # the states that each event may hit

    def add_states(self, transition: Matrices) -> list[int]:
        """Add states with this transition (epoch, state, state), and return their numbers."""
        states = list(range(self.size, self.size + transition.shape[1]))
        self.size += len(states)
        self.couple(states, states, transition)
        return states

    def couple(self, targets: list[int], origins: list[int], matrices: Matrices) -> None:
        """Let the states `origins` at the epoch before enter the `targets` through these matrices."""
        _enter(self.transition, targets, origins, matrices)

    def observe(self, rows: list[int], states: list[int], matrices: Matrices) -> None:
        """Let the observations in `rows` see the `states` through these matrices."""
        _enter(self.loading, rows, states, matrices)

    def add_process(
        self, process: Process, component: Component, shape: Floats | float = 1.0, stretch: Stretch | None = None
    ) -> int:
        """Add a process, and return the state that holds its value. `shape` is its relative variance at each epoch."""
        transition, shocks = process.discrete(self.t)
        states = self.add_states(transition)
        for state, variance in zip(states, shocks.T, strict=True):
            self.sources.append(ShockSource(state, component, shape * variance, stretch))
        return states[0]

    def add_difference(self, row: int, process: Process, component: Component, starts: Mask, stretch: Stretch) -> None:
        """Add a difference of white noise between the epochs of one row. Its memory is lost at the `starts`.

        The states hold the latest values of that white noise, and wait while the row is absent.
        """
        weights = process.difference_weights
        is_present = self.present[:, row]
        transition = np.where(is_present[:, None, None], np.eye(len(weights), k=-1), np.eye(len(weights)))
        transition[starts] = 0
        states = self.add_states(transition)
        latest, *earlier = states
        self.sources.append(ShockSource(latest, component, is_present.astype(float), stretch))
        self.sources += [ShockSource(state, component, starts.astype(float), stretch) for state in earlier]
        self.observe([row], states, np.tile(weights, (len(self.t), 1, 1)))

    @cached_property
    def state_space(self) -> StateSpace:
        """The model's sparse matrices. Nothing may be added once they have been formed."""
        return StateSpace.of(self.transition, self.loading, self.present, self.size)

    @cached_property
    def step(self) -> float:
        """The usual time between two epochs, in seconds."""
        return float(np.median(np.diff(self.t)))


def _enter(entries: Entries, rows: list[int], columns: list[int], matrices: Matrices) -> None:
    for i, j in np.argwhere(matrices.any(axis=0)).tolist():
        entries[rows[i], columns[j]] = matrices[:, i, j]
