"""Solid Earth tides to degree 4, for an anelastic Earth (IERS section 6.2)."""

import numpy as np

from gravflow.arrays import Floats, Vectors
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.earth.ephemeris import GM
from gravflow.earth.tidal_arguments import wave_sum
from gravflow.forces.track import Track
from gravflow.harmonics.evaluate import solid_harmonics, varying_acceleration
from gravflow.harmonics.field import C20, FIRST_ESTIMATED, LOVE_NUMBER_K20, PERMANENT_TIDE, index_of, size

# IERS table 6.3, by the forcing's degree and order and the response's degree.
_LOVE_NUMBERS = {
    (2, 0, 2): LOVE_NUMBER_K20,
    (2, 1, 2): 0.29830 - 0.00144j,
    (2, 2, 2): 0.30102 - 0.00130j,
    (3, 0, 3): 0.093,
    (3, 1, 3): 0.093,
    (3, 2, 3): 0.093,
    (3, 3, 3): 0.094,
    (2, 0, 4): -0.00089,
    (2, 1, 4): -0.00080,
    (2, 2, 4): -0.00057,
}


def _coefficients(track: Track) -> Floats:
    forcing = sum(
        GM[body] / GM_EARTH * solid_harmonics(track.body_itrf(body), 3, EARTH_RADIUS) for body in ("sun", "moon")
    )
    change = np.zeros((size(4), len(track.time)))
    for (n, m, response), love in _LOVE_NUMBERS.items():  # step 1, Eqs. 6.6 and 6.7
        cosine, sine = np.asarray(forcing)[[index_of(n, m), index_of(n, -m)]]
        tide = love / (2 * n + 1) * (cosine - 1j * sine * (m > 0))
        change[index_of(response, -m)] = -tide.imag
        change[index_of(response, m)] = tide.real
    frequency_dependence = track.tidal_series(lambda arguments: wave_sum("solid_tide", arguments))  # step 2
    change[index_of(2, np.array([0, 1, -1, 2, -2]))] += 1e-12 * frequency_dependence.T
    return change.T


def solid_tide(track: Track, tide_system: str = "tide_free") -> Vectors:
    """Return the acceleration by the solid tides, without the permanent part that a field in `tide_system` holds."""
    change = _coefficients(track)
    change[:, C20] -= PERMANENT_TIDE[tide_system]
    return varying_acceleration(np.eye(size(4))[FIRST_ESTIMATED:], change[:, FIRST_ESTIMATED:], track.position_itrf)
