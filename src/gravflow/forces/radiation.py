"""Radiation pressure on flat panels (Wu et al. 2022, Eq. 13, with diffuse reflection), and sunlight itself."""

import numpy as np

from gravflow.arrays import Floats, Vectors, dot, norm
from gravflow.constants import ASTRONOMICAL_UNIT, EARTH_FLATTENING, EARTH_RADIUS, SPEED_OF_LIGHT
from gravflow.satellite import Satellite

SOLAR_CONSTANT = 1361.0  # W/m² at 1 au, IAU 2015 resolution B3
SUN_RADIUS = 6.957e8  # m, the same
MOON_RADIUS = 1.7374e6  # m, the IAU's mean


def solar_flux(to_sun: Vectors) -> Floats:
    """Return the flux of sunlight in W/m² at these distances from the Sun."""
    return SOLAR_CONSTANT * ASTRONOMICAL_UNIT**2 / dot(to_sun, to_sun)


def sunlit_share(position_itrf: Vectors, sun_itrf: Vectors) -> Floats:
    """Return how much of the Sun's disc the Earth leaves uncovered: 1 in daylight, 0 in the umbra."""
    stretch = [1, 1, 1 / (1 - EARTH_FLATTENING)]  # makes the Earth a sphere
    position = position_itrf * stretch
    to_sun = (sun_itrf - position_itrf) * stretch
    sun_radius = np.arcsin(SUN_RADIUS / norm(to_sun))
    earth_radius = np.arcsin(np.minimum(EARTH_RADIUS / norm(position), 1))
    separation = np.arctan2(norm(np.cross(position, to_sun)), -dot(position, to_sun))
    # Across the Sun's small disc the Earth's limb is nearly straight.
    limb = np.clip((separation - earth_radius) / sun_radius, -1, 1)
    return 0.5 + (np.arcsin(limb) + limb * np.sqrt(1 - limb**2)) / np.pi


def past_the_moon(position_itrf: Vectors, sun_itrf: Vectors, moon_itrf: Vectors) -> Floats:
    """Return how much of the Sun's disc the Moon leaves uncovered. An eclipse can shift a high orbit by decimetres."""
    to_sun = sun_itrf - position_itrf
    to_moon = moon_itrf - position_itrf
    sun_radius = SUN_RADIUS / norm(to_sun)
    moon_radius = MOON_RADIUS / norm(to_moon)
    separation = np.arctan2(norm(np.cross(to_sun, to_moon)), dot(to_sun, to_moon)).clip(1e-12)
    covered = np.zeros(len(separation))
    # The cover is made of the two discs' segments beyond their common chord.
    for radius, other_radius in ((sun_radius, moon_radius), (moon_radius, sun_radius)):
        cosine = (separation**2 + radius**2 - other_radius**2) / (2 * separation * radius)
        angle = np.arccos(np.clip(cosine, -1, 1))
        covered += radius**2 * (angle - np.sin(2 * angle) / 2)
    return 1 - covered / (np.pi * sun_radius**2)


def light_pressure(
    satellite: Satellite, reflectivity: Floats, to_source_body: Vectors, flux: Floats
) -> tuple[Vectors, Vectors]:
    """Return the accelerations by the light that arrives, and by the part that leaves. Only lit panels count."""
    specular, diffuse = reflectivity.T
    cosine = np.maximum(to_source_body @ satellite.normals.T, 0)
    caught = cosine * satellite.areas * (flux / (SPEED_OF_LIGHT * satellite.mass))[..., None]
    arriving = -caught.sum(axis=-1, keepdims=True) * to_source_body
    recoil = -2 * (caught * (specular * cosine + diffuse / 3)) @ satellite.normals
    return arriving, recoil + (caught @ specular)[..., None] * to_source_body
