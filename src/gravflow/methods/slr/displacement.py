"""How tides move a station (IERS section 7.1). Local vectors are up, north and east; the frame is tide-free."""

import numpy as np

from gravflow.arrays import Floats, Matrices, Vectors, dot, norm, rotate_back, unit
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.earth.ephemeris import GM
from gravflow.earth.tidal_arguments import wave_table
from gravflow.forces.ocean_tide import admittance

# Doodson multipliers of the waves in `formats.blq`, and the quarter turns that their phases are counted from.
_LOADING_WAVES = (
    *((2, 0, 0, 0, 0, 0), (2, 2, -2, 0, 0, 0), (2, -1, 0, 1, 0, 0), (2, 2, 0, 0, 0, 0)),
    *((1, 1, 0, 0, 0, 0), (1, -1, 0, 0, 0, 0), (1, 1, -2, 0, 0, 0), (1, -2, 0, 1, 0, 0)),
    *((0, 2, 0, 0, 0, 0), (0, 1, 0, -1, 0, 0), (0, 0, 2, 0, 0, 0)),
)
_QUARTER_TURNS = np.array([0, 0, 0, 0, 1, -1, -1, -1, 0, 0, 0])


def _angles(position: Vectors) -> tuple[Floats, Floats]:
    """Return the geocentric latitude and the longitude."""
    return np.arcsin(unit(position)[..., 2]), np.arctan2(position[..., 1], position[..., 0])


def local_axes(latitude: Floats, longitude: Floats) -> Matrices:
    """Return the local axes as rows: up, north and east."""
    up = np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)
    east = np.stack([-np.sin(longitude), np.cos(longitude), 0 * longitude], -1)
    return np.stack([up, np.cross(up, east), east], -2)


def _in_phase(station: Vectors, body: Vectors) -> Vectors:
    """Return the displacement in phase with the tide, per unit of the degree-2 factor (Eqs. 7.5 and 7.6)."""
    up = unit(station)
    toward = unit(body)
    cosine = dot(up, toward)[:, None]
    legendre = 1.5 * up[:, 2:] ** 2 - 0.5
    horizontal = toward - cosine * up
    degree_2 = (0.6078 - 0.0006 * legendre) * (1.5 * cosine**2 - 0.5) * up
    degree_2 += 3 * (0.0847 + 0.0002 * legendre) * cosine * horizontal
    degree_3 = 0.292 * (2.5 * cosine**3 - 1.5 * cosine) * up + 0.015 * (7.5 * cosine**2 - 1.5) * horizontal
    return degree_2 + EARTH_RADIUS / norm(body)[:, None] * degree_3


def _small_terms(latitude: Floats, hour_angle: Floats, declination: Floats) -> Vectors:
    """Return the local displacement by the Shida number's change with latitude, and by the parts out of phase.

    These are Eqs. 7.8 to 7.11.
    """
    sine = np.sin(latitude)
    cosine = np.cos(latitude)
    cosine_of_double = np.cos(2 * latitude)
    diurnal = np.sin(2 * declination) * np.exp(1j * hour_angle)
    semidiurnal = np.cos(declination) ** 2 * np.exp(2j * hour_angle)
    up = 0.75 * (0.0025 * 2 * sine * cosine * diurnal.imag + 0.0022 * cosine**2 * semidiurnal.imag)
    north = 1.5 * 0.0007 * (cosine_of_double * diurnal.imag - sine * cosine * semidiurnal.imag)
    north -= 1.5 * sine * (0.0012 * sine * diurnal.real + 0.0024 * cosine * semidiurnal.real)
    east = 1.5 * 0.0007 * (sine * diurnal.real + cosine * semidiurnal.real)
    east += 1.5 * sine * (0.0012 * cosine_of_double * diurnal.imag - 0.0024 * sine * cosine * semidiurnal.imag)
    return np.column_stack([up, north, east])


def _frequency_dependence(latitude: Floats, longitude: Floats, arguments: Floats) -> Vectors:
    """Return the local displacement by the Love numbers' change with frequency (Eqs. 7.12 and 7.13)."""
    multipliers, table = wave_table("station_tide")
    waves = np.exp(1j * (arguments @ multipliers.T + np.outer(longitude, multipliers[:, 0])))
    amplitudes = 1e-3 * (table[:, 0::2] + 1j * table[:, 1::2])
    is_diurnal = multipliers[:, :1] == 1
    diurnal = waves @ (amplitudes * is_diurnal)
    long_period = (waves @ (amplitudes.conj() * ~is_diurnal)).real
    up = diurnal[:, 0].imag * np.sin(2 * latitude) + long_period[:, 0] * (1.5 * np.sin(latitude) ** 2 - 0.5)
    north = diurnal[:, 1].imag * np.cos(2 * latitude) + long_period[:, 1] * np.sin(2 * latitude)
    return np.column_stack([up, north, diurnal[:, 1].real * np.sin(latitude)])


def solid_tide(station: Vectors, bodies_itrf: dict[str, Vectors], arguments: Floats) -> Vectors:
    """Return the solid tide's displacement in the ITRF, from the Sun's and Moon's positions and Doodson's arguments."""
    latitude, longitude = _angles(station)
    total = np.zeros(station.shape)
    local = _frequency_dependence(latitude, longitude, arguments)
    for name, body in bodies_itrf.items():
        factor = GM[name] / GM_EARTH * EARTH_RADIUS**4 / norm(body)[:, None] ** 3
        declination, meridian = _angles(body)
        total += factor * _in_phase(station, body)
        local += factor * _small_terms(latitude, longitude - meridian, declination)
    return total + rotate_back(local_axes(latitude, longitude), local)


def pole_tide(station: Vectors, wobble_arcsec: Floats) -> Vectors:
    """Return the pole tide's local displacement (Eq. 7.26)."""
    latitude, longitude = _angles(station)
    wobble = 1e-3 * (wobble_arcsec @ [1, -1j]) * np.exp(1j * longitude)
    up = -33 * np.sin(2 * latitude) * wobble.real
    north = -9 * np.cos(2 * latitude) * wobble.real
    return np.column_stack([up, north, 9 * np.sin(latitude) * wobble.imag])


def ocean_loading(coefficients: Floats, arguments: Floats) -> Vectors:
    """Return the local displacement by ocean loading, from BLQ coefficients (epoch, 3, wave).

    The minor waves, nodal ones included, follow by admittance.
    """
    waves, shares = admittance(_LOADING_WAVES)
    main = np.exp(1j * arguments @ waves.T) @ shares * 1j**_QUARTER_TURNS
    return np.einsum("eaw,ew->ea", coefficients, main).real
