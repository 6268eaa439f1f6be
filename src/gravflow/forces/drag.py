"""Air drag on flat panels, in an atmosphere that turns with the Earth (Wu et al. 2022, Eq. 12)."""

from dataclasses import dataclass

import erfa
import numpy as np
import pymsis

from gravflow.arrays import SECOND, Floats, Vectors, duration
from gravflow.constants import DAY
from gravflow.earth.timescales import to_utc
from gravflow.forces.track import Track
from gravflow.formats.space_weather import indices
from gravflow.satellite import Satellite


@dataclass(frozen=True)
class Air:
    """The air's density in kg/m³ and its wind in m/s, along a track."""

    density: Floats
    wind_itrf: Vectors


def air_density(track: Track, space_weather: str | None = None, version: float = 0) -> Floats:
    """Return the density in kg/m³ from NRLMSISE-00 (Picone et al. 2002) or a later `version`.

    The model runs in its standard mode, with the day's Ap.
    """
    longitude, latitude, height = erfa.gc2gd(erfa.WGS84, track.position_itrf)
    utc = to_utc(track.time)
    sun = track.body_itrf("sun")
    # The model wants apparent solar time, and pymsis derives the mean one: shift its clock by the difference.
    clock = (utc - utc.astype("datetime64[D]")) / SECOND / DAY
    ahead = (1 - np.arctan2(sun[:, 1], sun[:, 0]) / (2 * np.pi) - clock) % 1 - 0.5
    flux, mean_flux, ap = indices(utc, space_weather).T
    place = np.degrees(longitude), np.degrees(latitude), height / 1000
    activity = flux, mean_flux, np.tile(ap[:, None], 7)
    air = pymsis.calculate(utc + duration(ahead * DAY), *place, *activity, version=version)
    return air[..., pymsis.Variable.MASS_DENSITY].reshape(len(utc)).astype(float)


def drag(satellite: Satellite, density: Floats, airspeed_body: Vectors) -> Vectors:
    """Return the acceleration in the body frame. Only the windward panels count."""
    swept = np.maximum(airspeed_body @ satellite.normals.T, 0) @ satellite.areas  # windward area times speed
    return -0.5 * satellite.drag_coefficient / satellite.mass * (density * swept)[:, None] * airspeed_body
