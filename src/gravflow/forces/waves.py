"""The pull of a tide model's waves."""

from functools import cache

import numpy as np

from gravflow.arrays import Floats, Integers, Vectors
from gravflow.forces.track import Track
from gravflow.formats import tides
from gravflow.formats.tides import TideModel
from gravflow.harmonics.evaluate import varying_acceleration
from gravflow.harmonics.field import max_degree_of, resized


@cache
def model_in(files: tuple[str, ...], max_degree: int) -> TideModel:
    """Return the tide model in these files, which are read once."""
    return tides.read(files, max_degree)


def pull_of_waves(track: Track, patterns: Floats, max_degree: int, waves: Integers, shares: Floats) -> Vectors:
    """Return the acceleration by the waves of a tide model.

    `shares` (wave, main wave) tell how much of each main wave's patterns each of the `waves` has.
    """

    def weights(arguments: Floats) -> Floats:
        phase = arguments @ waves.T
        return np.stack([np.cos(phase) @ shares, np.sin(phase) @ shares], axis=2).reshape(len(phase), -1)

    patterns = resized(patterns, min(max_degree, max_degree_of(patterns))).reshape(2 * len(patterns), -1)
    return varying_acceleration(patterns, track.tidal_series(weights), track.position_itrf)
