"""The simulated thermosphere, which differs from the force model's as the real one does. All sizes are assumed."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, dot, seconds, unit
from gravflow.constants import DAY
from gravflow.forces.drag import Air, air_density
from gravflow.forces.track import Track
from gravflow.interpolation import interpolate

_DENSITY_MODEL = 2.1  # NRLMSIS 2.1 (Emmert et al. 2022); the force model has NRLMSISE-00
# Seconds between independent values, and their standard deviation in the density's logarithm.
_DENSITY_VARIATIONS = {43_200.0: 0.15, 1800.0: 0.1, 240.0: 0.05}
_WIND_TIME = 600.0  # s between independent values
_WIND = 70.0  # m/s per axis, at the equator
_POLAR_WIND = 250.0  # m/s that are added at the poles


@dataclass(frozen=True)
class Weather:
    """The air of some days, which is the same whenever it is asked for."""

    days: list[str]
    seed: int
    space_weather: str | None

    def _variation(self, t: Floats, interval: float, width: int) -> Floats:
        """Return a smooth random series of about unit variance."""
        nodes = np.arange(-DAY, (len(self.days) + 1) * DAY + interval, interval)
        values = np.random.default_rng([self.seed, 3, int(interval)]).normal(size=(len(nodes), width))
        return interpolate(nodes, values, t, 4)

    def __call__(self, track: Track) -> Air:
        """Return the density and the wind along a track."""
        t = seconds(track.time, np.datetime64(self.days[0]))
        up = unit(track.position_itrf)
        excess = sum(size * self._variation(t, interval, 1)[:, 0] for interval, size in _DENSITY_VARIATIONS.items())
        wind = self._variation(t, _WIND_TIME, 3) * (_WIND + _POLAR_WIND * up[:, 2:] ** 8)
        density = air_density(track, self.space_weather, _DENSITY_MODEL) * np.exp(excess)
        return Air(density, wind - up * dot(up, wind)[:, None])
