"""The three terms of general relativity (IERS Eq. 10.12)."""

import numpy as np

from gravflow.arrays import Vectors, dot, norm
from gravflow.constants import GM_EARTH, SPEED_OF_LIGHT
from gravflow.earth.ephemeris import GM, geocentric_position
from gravflow.forces.track import Track

_SPIN = np.array([0, 0, 9.8e8])  # m²/s, the Earth's angular momentum per unit mass


def schwarzschild(track: Track) -> Vectors:
    """Return the acceleration of the Schwarzschild term, from the Earth's mass."""
    r = track.position_itrf
    v = track.inertial_velocity_itrf
    radius = norm(r)[:, None]
    bracket = (4 * GM_EARTH / radius - dot(v, v)[:, None]) * r + 4 * dot(r, v)[:, None] * v
    return GM_EARTH / (SPEED_OF_LIGHT**2 * radius**3) * bracket


def lense_thirring(track: Track) -> Vectors:
    """Return the acceleration of the Lense-Thirring term, from the Earth's spin."""
    r = track.position_itrf
    v = track.inertial_velocity_itrf
    radius = norm(r)[:, None]
    bracket = 3 / radius**2 * np.cross(r, v) * (r @ _SPIN)[:, None] + np.cross(v, _SPIN)
    return 2 * GM_EARTH / (SPEED_OF_LIGHT**2 * radius**3) * bracket


def de_sitter(track: Track) -> Vectors:
    """Return the acceleration of geodesic precession, from the Earth's motion about the Sun."""
    sun = track.body_itrf("sun")
    sun_velocity = track.rotation.to_itrf(geocentric_position("sun", track.time, derivative=True))
    precession = 3 * GM["sun"] / SPEED_OF_LIGHT**2 * np.cross(sun, sun_velocity) / norm(sun)[:, None] ** 3
    return np.cross(precession, track.inertial_velocity_itrf)
