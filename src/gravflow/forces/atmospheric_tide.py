"""The tides of the air, which the Sun's heat drives. Ocean tide models leave them out, and AOD1B does from RL06 on."""

from functools import cache

import numpy as np

from gravflow.arrays import Vectors
from gravflow.forces.track import Track
from gravflow.forces.waves import model_in, pull_of_waves
from gravflow.formats.tides import TideModel
from gravflow.harmonics.field import index_of, size
from gravflow.harmonics.loading import GRAVITY, LOAD_K2, WATER_DENSITY, stokes_per_water_height

# Haurwitz (1956): the surface pressure is 116 Pa · cos³(latitude) · sin(2 t + 158°), at mean local time t.
_PRESSURE = 116.0
_PHASE = np.radians(158)
_S2 = np.array([2, 2, -2, 0, 0, 0])  # Doodson's multipliers; the angle is twice the mean solar time at Greenwich


@cache
def haurwitz() -> TideModel:
    """Return Haurwitz's S2, the largest wave. Degree 2 holds 98 % of its power, and is all that is kept."""
    share = np.sqrt(15) / 8 * (5 * np.pi / 16)  # of P22, with the integral of cos⁶ from pole to pole
    amplitude = share * _PRESSURE / (WATER_DENSITY * GRAVITY) * stokes_per_water_height(2, LOAD_K2)
    sine = np.sin(_PHASE)
    cosine = np.cos(_PHASE)
    patterns = np.zeros((2, size(2)))
    patterns[:, index_of(2, np.array([2, -2]))] = [[sine, cosine], [cosine, -sine]]
    return TideModel(_S2[None], amplitude * patterns[None])


def atmospheric_tide(track: Track, max_degree: int = 2, files: tuple[str, ...] = ()) -> Vectors:
    """Return the acceleration by the atmospheric tides in `files`, or else by Haurwitz's S2."""
    waves, patterns = model_in(files, max_degree) if files else haurwitz()
    return pull_of_waves(track, patterns, max_degree, waves, np.eye(len(waves)))
