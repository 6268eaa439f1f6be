"""Stationary noise processes of unit variance. A sum of a few has nearly any spectrum that tracking noise has."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats


@dataclass(frozen=True)
class Process:
    """White noise (order 0), or a Gauss-Markov process: white noise through Butterworth's filter of that order.

    Above 1 / (2π · correlation time) the power falls as the frequency to twice the order. A negative order is a
    difference of white noise between successive epochs, whose power rises in the same way.
    """

    order: int
    correlation_time: float = 0.0

    @property
    def name(self) -> str:
        """The process as it is called in the name of a variance component."""
        if self.is_difference:
            return f"difference {-self.order}"
        return f"order {self.order}, {self.correlation_time:g} s" if self.order else "white"

    @property
    def is_difference(self) -> bool:
        """Whether it is a difference of white noise."""
        return self.order < 0

    @property
    def difference_weights(self) -> Floats:
        """The weights of the latest values of white noise in a difference."""
        weights = np.diff(np.eye(1 - self.order), -self.order)[:, 0]
        return weights / np.linalg.norm(weights)

    @property
    def _drive(self) -> float:
        """The shocks' variance per correlation time."""
        return float(2 * self.order * np.sin(np.pi / (2 * self.order)))

    def density(self, frequency: Floats, step: float) -> Floats:
        """Return the two-sided power density, for a sampling of `step` seconds."""
        time = self.correlation_time
        if self.order == 0:
            return np.full(np.shape(frequency), step)
        if self.is_difference:
            return step * self.difference_weights[0] ** 2 * (2 * np.sin(np.pi * frequency * step)) ** (-2 * self.order)
        return self._drive * time / (1 + (2 * np.pi * frequency * time) ** (2 * self.order))

    def discrete(self, t: Floats) -> tuple[Floats, Floats]:
        """Return the transitions (epoch, state, state) and the shocks' variances (epoch, state).

        The value is state 0.
        """
        if self.order == 0:
            return np.zeros((len(t), 1, 1)), np.ones((len(t), 1))
        elapsed = np.diff(t, prepend=t[0]) / self.correlation_time
        if self.order == 1:
            transition = np.exp(-elapsed)[:, None, None]
            shocks = -np.expm1(-2 * elapsed)[:, None]
        else:  # the other states are the derivatives, and only the last is driven
            poles = 1j * np.exp(1j * np.pi * (np.arange(self.order) + 0.5) / self.order)
            modes = np.vander(poles, increasing=True).T
            steps, step_of_epoch = np.unique(elapsed, return_inverse=True)
            transition = ((modes * np.exp(steps[:, None, None] * poles)) @ np.linalg.inv(modes)).real[step_of_epoch]
            shocks = np.outer(self._drive * elapsed, np.eye(self.order)[-1])
        shocks[0] = 1
        return transition, shocks


WHITE = Process(0)
