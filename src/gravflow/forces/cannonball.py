"""The surface forces on a sphere."""

import numpy as np

from gravflow.arrays import Vectors, norm, unit
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.forces.drag import air_density
from gravflow.forces.earth_radiation import Surface, earth_light
from gravflow.forces.radiation import past_the_moon, solar_flux, sunlit_share
from gravflow.forces.track import Track

_SAMPLES = 12  # of the shadow in one step


def radiation_pressure(track: Track, area_over_mass: float, step: float, surface: Surface) -> Vectors:
    """Return the acceleration by sunlight and Earth radiation pressure.

    The area includes the reflection coefficient. The shadow is a mean over the step, which outlasts the penumbra.
    """
    sun = track.body_itrf("sun")
    offsets = step * ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5)
    lit = np.mean([sunlit_share(track.position_itrf + dt * track.inertial_velocity_itrf, sun) for dt in offsets], 0)
    lit *= past_the_moon(track.position_itrf, sun, track.body_itrf("moon"))
    to_sun = sun - track.position_itrf
    direction, visible, infrared = earth_light(track, surface)
    solar = (lit * solar_flux(to_sun))[:, None] * unit(to_sun)
    terrestrial = np.einsum("ep,epi->ei", visible + infrared, direction)
    flux = solar + terrestrial
    return -area_over_mass / SPEED_OF_LIGHT * flux


def drag(track: Track, area_over_mass: float, space_weather: str | None) -> Vectors:
    """Return the acceleration by air that turns with the Earth. The area includes the drag coefficient."""
    mass_flux = air_density(track, space_weather) * norm(track.velocity_itrf)
    return -0.5 * area_over_mass * mass_flux[:, None] * track.velocity_itrf
