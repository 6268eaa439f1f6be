"""A wrong time scale turns a celestial orbit against the Earth. The angle is estimated as an error of the forces."""

from dataclasses import replace

import numpy as np

from gravflow.arrays import Floats
from gravflow.constants import EARTH_RATE
from gravflow.harmonics.evaluate import acceleration
from gravflow.harmonics.field import GravityField, degree_and_order, index_of, size
from gravflow.methods.ancillary import SatelliteDay
from gravflow.preprocess.fusion import Parameter

TIME_OFFSET = "time_offset"  # s
_SIGMA = 30.0  # s, about what lies between two time scales


def turn_rate(field: GravityField) -> Floats:
    """Return how the coefficients change for each second of Earth rotation."""
    degree, order = degree_and_order(np.arange(len(field.coefficients)))
    return np.asarray(EARTH_RATE * order * field.coefficients[index_of(degree, -order)])


def with_time_offset(satellite: SatelliteDay, prior: GravityField, max_degree: int) -> SatelliteDay:
    """Return the day with a time offset among its force's parameters.

    The solution's own degrees would turn with the orbit, so only those above them can tell.
    """
    rate = turn_rate(prior)
    rate[: size(max_degree)] = 0
    if not rate.any():
        return satellite
    force = satellite.day.to_body(acceleration(replace(prior, coefficients=rate), satellite.day.position))
    parameters = [*satellite.fusion.parameters, Parameter(TIME_OFFSET, force, _SIGMA)]
    return replace(satellite, fusion=replace(satellite.fusion, parameters=parameters))
