"""Sunlight that the Earth reflects and heat that it emits, summed over the disc that the satellite sees."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats, Matrices, Vectors, dot, norm, unit
from gravflow.constants import EARTH_RADIUS
from gravflow.earth.timescales import years_since_2000
from gravflow.forces.radiation import SOLAR_CONSTANT, light_pressure, solar_flux
from gravflow.forces.settings import CeresMonth
from gravflow.forces.track import Track
from gravflow.rotations import orbit_axes
from gravflow.satellite import Satellite

# From epochs and unit vectors (epoch, place, 3): the albedo, and the emitted flux in W/m².
Surface = Callable[[Epochs, Vectors], tuple[Floats, Floats]]
# The elements that the Earth's disc is cut into.
_RINGS = 4
_SECTORS = 10
_TOP = EARTH_RADIUS + 20e3  # m, the level that CERES fluxes refer to
# The Sun's apparent orbit, as nearly as a month's mean insolation needs it.
_ANOMALY_AT_2000 = -0.034  # rad
_SOLAR_PERIGEE = 4.938  # rad of ecliptic longitude
_TWICE_ECCENTRICITY = 0.0334
_SINE_OF_OBLIQUITY = 0.3978


def zonal_surface(time: Epochs, place: Vectors) -> tuple[Floats, Floats]:
    """Return the albedo and the emitted flux of the seasonal zonal model of Knocke, Ries and Tapley (1988)."""
    season = np.cos(2 * np.pi * (years_since_2000(time) + 10.5 / 365.25))[:, None]  # from 22 December
    p1 = place[..., 2]
    p2 = 1.5 * p1**2 - 0.5
    albedo = 0.34 + 0.10 * season * p1 + 0.29 * p2
    emissivity = 0.68 - 0.07 * season * p1 - 0.18 * p2
    return albedo, emissivity * SOLAR_CONSTANT / 4


def _mean_sunshine(month: np.datetime64, latitude: Floats) -> Floats:
    """Return a month's mean insolation in W/m² at the top of the atmosphere, for grids that come without it."""
    days = np.arange(month, month + 1, dtype="datetime64[D]").astype("datetime64[ns]")
    anomaly = 2 * np.pi * years_since_2000(days) + _ANOMALY_AT_2000
    solar_longitude = anomaly + _TWICE_ECCENTRICITY * np.sin(anomaly) + _SOLAR_PERIGEE
    declination = np.arcsin(_SINE_OF_OBLIQUITY * np.sin(solar_longitude))
    sines = np.outer(np.sin(latitude), np.sin(declination))
    cosines = np.outer(np.cos(latitude), np.cos(declination))
    sunset = np.arccos(np.clip(-sines / cosines, -1, 1))
    solar = SOLAR_CONSTANT * (1 + _TWICE_ECCENTRICITY * np.cos(anomaly))
    daily = solar / np.pi * (sunset * sines + cosines * np.sin(sunset))
    return daily.mean(axis=1, keepdims=True)


def ceres_surface(file: str, month: str) -> Surface:
    """Return the surface of one month of CERES EBAF, cell by cell."""
    from gravflow.formats.netcdf import read_ceres  # scipy.io is slow to import

    grid = read_ceres(Path(file), np.datetime64(month))
    latitudes = np.radians(grid.latitude_deg)
    longitudes = np.radians(grid.longitude_deg)
    incoming = _mean_sunshine(grid.month, latitudes) if grid.incoming is None else grid.incoming
    albedo = np.clip(grid.shortwave / np.maximum(incoming, 1), 0, 1)

    def nearest(axis: Floats, angle: Floats) -> Floats:
        order = np.argsort(axis)
        return order[np.rint(np.interp(angle, axis[order], np.arange(len(axis)))).astype(int)]

    def surface(time: Epochs, place: Vectors) -> tuple[Floats, Floats]:
        start = longitudes.min() - np.pi / len(longitudes)
        longitude = start + (np.arctan2(place[..., 1], place[..., 0]) - start) % (2 * np.pi)
        cell = nearest(latitudes, np.arcsin(place[..., 2].clip(-1, 1))), nearest(longitudes, longitude)
        return albedo[cell], grid.longwave[cell]

    return surface


def earth_surface(ceres: CeresMonth | None) -> Surface:
    """Return the surface of a month of CERES, or without one the zonal model."""
    return ceres_surface(ceres.file, ceres.month) if ceres else zonal_surface


def earth_light(track: Track, surface: Surface) -> tuple[Vectors, Floats, Floats]:
    """Return the directions (epoch, element, 3) to patches of the Earth, and each one's visible and infrared flux."""
    radius = norm(track.position_itrf)[:, None]
    limb = np.sqrt(1 - (_TOP / radius) ** 2)  # the cosine of its angle from nadir
    nodes, weights = (np.repeat(values, _SECTORS) for values in np.polynomial.legendre.leggauss(_RINGS))
    azimuth = 2 * np.pi * (np.arange(_RINGS * _SECTORS) + np.repeat(np.arange(_RINGS), _SECTORS) / 2) / _SECTORS
    cosine = limb + (1 - limb) * (nodes + 1) / 2
    sine = np.sqrt(1 - cosine**2)
    local = np.stack([-cosine, sine * np.cos(azimuth), sine * np.sin(azimuth)], axis=2)
    direction = local @ orbit_axes(track.position_itrf, track.inertial_velocity_itrf)
    distance = radius * cosine - np.sqrt(_TOP**2 - (radius * sine) ** 2)
    place = unit(track.position_itrf[:, None] + distance[..., None] * direction)

    sun = track.body_itrf("sun")
    albedo, emitted = surface(track.time, place)
    reflected = albedo * solar_flux(sun)[:, None] * np.maximum(dot(place, unit(sun)[:, None]), 0)
    share = (1 - limb) * weights / _SECTORS  # the solid angle over π: a Lambertian surface
    return direction, reflected * share, emitted * share


def earth_pressure(track: Track, satellite: Satellite, itrf_to_body: Matrices, surface: Surface) -> Vectors:
    """Return the acceleration by Earth radiation pressure, in the body frame."""
    direction, visible, infrared = earth_light(track, surface)
    direction = direction @ itrf_to_body.transpose(0, 2, 1)
    from_albedo = light_pressure(satellite, satellite.visible, direction, visible)
    from_infrared = light_pressure(satellite, satellite.infrared, direction, infrared)
    return np.sum((*from_albedo, *from_infrared), axis=(0, 2))
