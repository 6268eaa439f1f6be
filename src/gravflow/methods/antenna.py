"""The offset of the tracking antenna from the centre of mass, in the satellite's frame."""

from dataclasses import replace

import numpy as np

from gravflow.arrays import Matrices, Vectors, runs, seconds
from gravflow.series import Flag, Series

OFFSET_SIGMA = 1.0  # m, assumed size of an offset that is estimated: no satellite of this kind is larger
OFFSET_NAMES = [f"antenna_offset_{axis}" for axis in "xyz"]


def rate_along(orbit: Series, values: Vectors) -> Vectors:
    """Return the time derivative of a slowly turning vector, stretch by stretch."""
    t = seconds(orbit.time)
    rate = np.zeros(values.shape)
    for run in runs(orbit.has(Flag.NEW_ARC)):
        if run.stop - run.start > 2:
            rate[run] = np.gradient(values[run], t[run], axis=0, edge_order=2)
    return rate


def at_centre_of_mass(
    orbit: Series, velocity: Vectors, itrf_to_body: Matrices, offset: Vectors
) -> tuple[Series, Vectors]:
    """Return the antenna's orbit and velocity, minus the offset."""
    lever = offset @ itrf_to_body
    rate = rate_along(orbit, lever)
    state_offset = np.hstack([lever, rate])[:, : orbit.values.shape[1]]
    return replace(orbit, values=orbit.values - state_offset), velocity - rate
