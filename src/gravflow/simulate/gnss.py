"""A receiver's errors, as point positioning makes them from the errors of its ranges. All sizes are assumed.

So they are largest radially and over the poles, change with the geometry, and jump as satellites rise and set.
"""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Epochs, Floats, Matrices, Vectors, seconds, unit
from gravflow.config.noise import RangeErrors
from gravflow.constants import EARTH_RATE, GM_EARTH
from gravflow.series import sampling
from gravflow.simulate.noise import gauss_markov_density
from gravflow.simulate.randomness import gauss_markov

_GEOMETRY_STEP = 5.0  # s, for which the satellites in view are held
_LOWEST = np.sin(np.radians(5))  # elevation that is tracked
_MULTIPATH_TIME = 60.0  # s of correlation
_SLOW_TIME = 3600.0
_AURORAL = np.sin(np.radians(65))  # of the latitude beyond which fast errors grow
_SCINTILLATION = 2.0  # the factor by which they do
_GEOMETRY_TIME = 400.0  # s in which a low orbit's sky changes, so that the slow errors mix anew
_TAILS = 8  # degrees of freedom of the white noise's t-distribution


@dataclass(frozen=True)
class Constellation:
    """Circular orbits at 55°, in Walker's pattern."""

    planes: int
    per_plane: int
    radius: float

    def positions_itrf(self, t: Floats) -> Floats:
        """Return the positions, shaped (epoch, satellite, 3)."""
        plane, slot = np.divmod(np.arange(self.planes * self.per_plane), self.per_plane)
        latitude_argument = 2 * np.pi * (slot + plane / self.planes) / self.per_plane
        in_plane = np.outer(np.exp(1j * np.sqrt(GM_EARTH / self.radius**3) * t), np.exp(1j * latitude_argument))
        node = np.outer(np.exp(-1j * EARTH_RATE * t), np.exp(2j * np.pi * plane / self.planes))
        tilted = in_plane.imag * np.exp(1j * np.radians(55))
        equatorial = node * (in_plane.real + 1j * tilted.real)
        return self.radius * np.stack([equatorial.real, equatorial.imag, tilted.imag], axis=2)


GPS = Constellation(6, 5, 26_560e3)
BEIDOU = Constellation(3, 8, 27_906e3)
CONSTELLATIONS = {"gps": GPS, "beidou": BEIDOU}


class Sky:
    """The transmitters in view along an evenly sampled day."""

    def __init__(self, constellation: Constellation, time: Epochs, position_itrf: Vectors) -> None:
        self.step = sampling(time)
        self.held = max(1, round(_GEOMETRY_STEP / self.step))
        position = position_itrf[:: self.held]
        t = seconds(time[:: self.held], np.datetime64(0, "s"))
        sight = constellation.positions_itrf(t) - position[:, None]
        up = unit(position)
        sight /= np.linalg.norm(sight, axis=2, keepdims=True)
        height = np.einsum("esi,ei->es", sight, up)
        by_elevation = np.maximum(height, _LOWEST) ** -0.5
        design = np.concatenate([-sight, np.ones((*height.shape, 1))], axis=2)  # the position and the clock
        weighted = design.transpose(0, 2, 1) * ((height > _LOWEST) / by_elevation**2)[:, None]
        self.gain = np.linalg.solve(weighted @ design, weighted)[:, :3].transpose(0, 2, 1)
        self.fast_size = by_elevation * np.where(np.abs(up[:, 2:]) > _AURORAL, _SCINTILLATION, 1)

    def errors(self, rng: np.random.Generator, sizes: RangeErrors) -> Vectors:
        """Return the errors of the position or the velocity, in the ITRF's axes."""
        shape = self.fast_size.shape
        step = self.held * self.step
        white = sizes.white * np.sqrt(1 - 2 / _TAILS) * rng.standard_t(_TAILS, (shape[0], self.held, shape[1]))
        fast = (white + gauss_markov(rng, shape, sizes.multipath, _MULTIPATH_TIME / step)[:, None]) * self.fast_size[
            :, None
        ]
        return ((fast + gauss_markov(rng, shape, sizes.slow, _SLOW_TIME / step)[:, None]) @ self.gain).reshape(-1, 3)

    def density(self, sizes: RangeErrors, axes: Matrices, frequency: Floats, step: float) -> Floats:
        """Return the errors' mean power spectral density along three `axes`, for a receiver that samples at `step`."""
        squared_gain = np.square(self.gain @ axes.transpose(0, 2, 1))
        of_fast = (squared_gain * self.fast_size[..., None] ** 2).sum(axis=1).mean(axis=0)
        of_slow = squared_gain.sum(axis=1).mean(axis=0)
        fast = 2 * step * sizes.white**2 + gauss_markov_density(sizes.multipath, _MULTIPATH_TIME, frequency)
        slow = gauss_markov_density(sizes.slow, _GEOMETRY_TIME, frequency)
        return np.outer(fast, of_fast) + np.outer(slow, of_slow)
