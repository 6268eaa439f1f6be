"""Solid and ocean pole tides (IERS sections 6.4 and 6.5), about the secular pole of the 2018 update."""

from functools import cache
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Vectors
from gravflow.constants import ARCSECOND, EARTH_RADIUS, EARTH_RATE, GM_EARTH
from gravflow.earth.rotation import from_slow_grid, slow_grid
from gravflow.earth.timescales import years_since_2000
from gravflow.forces.track import Track
from gravflow.formats import desai
from gravflow.harmonics.evaluate import varying_acceleration
from gravflow.harmonics.field import degrees_and_orders, index_of, max_degree_of
from gravflow.harmonics.loading import load_love_numbers, stokes_per_water_height
from gravflow.resources import DATA

_OCEAN_RESPONSE = 0.6870 + 0.0036j  # 1 + k2 - h2, IERS Eq. 6.23
_SECULAR_POLE = np.array([0.0550, 0.3205])  # arcseconds in 2000, IERS section 7.1.4
_SECULAR_DRIFT = np.array([0.001677, 0.003460])  # arcseconds a year
_SOLID_RESPONSE = -1.333e-9 * np.array([[1, -0.0115], [0.0115, 1]])  # C21 and S21 per arcsecond, IERS section 6.4


def wobble(track: Track) -> Floats:
    """Return the wobble variables m1 and m2 in arcseconds."""
    nodes = slow_grid(track.time)
    pole = from_slow_grid(nodes, track.orientation.at(nodes)[:, :2], track.time) / ARCSECOND
    secular = _SECULAR_POLE + years_since_2000(track.time)[:, None] * _SECULAR_DRIFT
    return (pole - secular) * [1, -1]


def _desai(file: str, max_degree: int) -> Floats:
    """Return Desai's coefficients times Rₙ of IERS Eq. 6.23, per arcsecond."""
    table = desai.read(Path(file), max_degree)
    degree = degrees_and_orders(max_degree_of(table))[0]
    height = EARTH_RATE**2 * EARTH_RADIUS**4 / GM_EARTH * ARCSECOND
    return table * height * stokes_per_water_height(degree, load_love_numbers()[degree]) * (degree >= 2)


@cache
def ocean_patterns(file: str | None = None, max_degree: int = 30) -> Floats:
    """Return the coefficients per arcsecond of m1 and of m2, from Desai's table or else our own to degree 30."""
    with np.load(DATA / "ocean_pole_tide.npz") as table:
        equilibrium = _desai(file, max_degree) if file else table["coefficients"].astype(float)
    real = _OCEAN_RESPONSE.real
    imaginary = _OCEAN_RESPONSE.imag
    return np.array([[real, -imaginary], [imaginary, real]]) @ equilibrium


def pole_tide(track: Track, file: str | None = None, max_degree: int = 30) -> Vectors:
    """Return the acceleration by the solid and the ocean pole tide."""
    patterns = ocean_patterns(file, max_degree).copy()
    patterns[:, index_of(2, np.array([1, -1]))] += _SOLID_RESPONSE
    return varying_acceleration(patterns, wobble(track), track.position_itrf)
