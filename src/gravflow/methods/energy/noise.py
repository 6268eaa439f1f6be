"""The noise of the energy, counted as that of the speed: δE = |v| · δv.

From positions alone the observation is the energy's time integral, whose noise is the along-track position's. That is
exact where differentiating would lose the epochs beside each gap, and it leaves white noise white.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gravflow.arrays import Floats, Mask, Matrices, stretches
from gravflow.config import datasets as config
from gravflow.estimation.equations import Variances
from gravflow.estimation.noise_model import Event, NoiseModel, ShockSource
from gravflow.estimation.processes import WHITE, Process
from gravflow.estimation.variance import GIVEN, Component
from gravflow.methods.tracking import (
    LOOSE_SPREAD,
    POSITION_PROCESSES,
    RATE_PROCESSES,
    Channel,
    ForceError,
    add_tracking_noise,
    white_level,
)

_WANDER = RATE_PROCESSES[0]  # what the key `noise.wander` sets
_RATE_PROCESSES = (*RATE_PROCESSES, Process(2, 100), Process(2, 30))
_RADIAL_PROCESSES = POSITION_PROCESSES[:4]  # faster ones drown in the along-track noise
_LEAST_SPEED = 1e-10  # m/s, rounding
_LEAST_POSITION = 1e-7  # m, rounding
_FASTEST_PROCESS = 1.5  # steps of correlation time; a faster one could not be told from white noise
_FORCE = "acceleration"
_UNIT_ENERGY = 1.0  # m²/s², the error of unit weight; the solver scales the formal errors by the residuals


def _with_given(channel: Channel, white: float | None, wander: float | None = None) -> Channel:
    """Return the channel with those standard deviations kept that the config states."""
    if white is not None:
        channel = replace(channel, white=Component(channel.name, max(white, _LEAST_SPEED) ** 2, GIVEN))
    if wander is not None:
        channel = replace(channel, coloured={_WANDER: Component(f"{channel.name}, given", wander**2, GIVEN)})
    return channel


@dataclass(frozen=True)
class UnweightedNoise:
    """The noise that plain least squares takes for granted: white, and the same at every epoch of every day."""

    speed: Channel

    @classmethod
    def of(cls, step: float, speed: float) -> Self:
        """Return the noise for this sampling, in an orbit of this mean speed."""
        return cls(Channel.given("energy", step, _UNIT_ENERGY / speed, {}))

    def model(self, t: Floats, present: Mask, *_: object) -> NoiseModel:
        """Return an arc's noise model, which watches for no event."""
        model = NoiseModel(t, present[:, None])
        model.observe([0], [model.add_process(WHITE, self.speed.white)], np.ones((len(t), 1, 1)))
        return model

    def density(self, levels: Variances, frequency: Floats, *_: object) -> Floats:
        """Return the two-sided power density of the speed's noise."""
        return self.speed.density(levels, frequency)

    def record(self, *_: object) -> dict[str, float]:
        """Return the standard deviations as `DayEnergyNoise` does."""
        return {"position": 0.0, "white": _UNIT_ENERGY, "wander": 0.0}


@dataclass(frozen=True)
class DayEnergyNoise:
    """The noise of a day's energy. `position` is None where the velocities are observed."""

    position: Channel | None
    speed: Channel  # from positions, it stands for what their radial error does to the energy
    force_error: ForceError

    @classmethod
    def of(cls, parts: list[Floats], step: float, rate: float | None, speed: float, stated: config.EnergyNoise) -> Self:
        """Return the noise to start from, by the observations of each arc.

        With the orbit's angular `rate`, they are positions.
        """
        position = None
        white = white_level(parts, _LEAST_POSITION if rate else _LEAST_SPEED)
        if rate:
            position = _with_given(Channel.estimated("position", step, white, POSITION_PROCESSES), stated.position)
            white *= 2 * rate  # a radial error enters both the kinetic and the potential energy
        processes = _RADIAL_PROCESSES if rate else (*_RATE_PROCESSES, Process(2, _FASTEST_PROCESS * step))
        stated_white = None if stated.white is None else stated.white / speed
        stated_wander = None if stated.wander is None else stated.wander / speed
        of_speed = _with_given(Channel.estimated("energy", step, white, processes), stated_white, stated_wander)
        return cls(position, of_speed, ForceError(stated.correlation_time, given=stated.acceleration is not None))

    def model(
        self, t: Floats, present: Mask, shapes: Matrices, steps: Floats, size: Floats, measured: Mask
    ) -> NoiseModel:
        """Return an arc's noise model. `size` and `measured` describe the force's error."""
        model = NoiseModel(t, present[:, None])
        ones = np.ones((len(t), 1, 1))
        elapsed = np.diff(t, prepend=t[0])[:, None, None]
        speed = model.add_states(ones)
        acceleration = self.force_error.add_to(model, size, self.force_error.parts(_FORCE, measured))
        model.couple(speed, [acceleration], elapsed)
        model.watched.append((Event.BURN, speed))
        if self.position is None:
            model.observe([0], speed, ones)
            add_tracking_noise(model, "energy", [0], [self.speed], shapes, None)
            return model
        distance = model.add_states(ones)
        parts = {WHITE: self.speed.white} | self.speed.coloured
        for state in (*speed, *(model.add_process(process, component) for process, component in parts.items())):
            model.couple(distance, [state], elapsed)
        # The integral runs over filled epochs too, whose radial error grows with the gap.
        filling = np.zeros(len(t))
        for gap in stretches(~present):
            filling[gap] = (gap.stop - gap.start) ** 2 * elapsed[gap, 0, 0] ** 2
        if filling.any():
            of_filling = Component("filling", self.speed.white.start, LOOSE_SPREAD)
            model.sources.append(ShockSource(distance[0], of_filling, filling))
        model.observe([0], distance, ones)
        add_tracking_noise(model, "position", [0], [self.position], shapes, steps)
        return model

    def density(self, levels: Variances, frequency: Floats, size: Floats, measured: Mask) -> Floats:
        """Return the two-sided power density of the speed's noise."""
        parts = zip(self.force_error.components(_FORCE), (measured, ~measured), strict=True)
        variance = sum(levels[component] * np.mean(size**2 * epochs) for component, epochs in parts if epochs.any())
        force = variance * Process(1, self.force_error.correlation_time).density(frequency, 0)
        omega_squared = (2 * np.pi * frequency) ** 2
        of_speed = self.speed.density(levels, frequency) + force / omega_squared
        return of_speed + omega_squared * self.position.density(levels, frequency) if self.position else of_speed

    def record(self, levels: Variances, speed: float) -> dict[str, float]:
        """Return the standard deviations of the position, and of the energy's white and coloured noise."""
        white, coloured = self.speed.sizes(levels)
        position = self.position.sizes(levels)[0] if self.position else 0.0
        return {"position": position, "white": speed * white, "wander": speed * coloured}
