"""The frames that orbits and attitudes are delivered in, and their rotations to the library's."""

from dataclasses import replace

import erfa
import numpy as np

from gravflow.arrays import Epochs, Matrices, rotate
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation, from_slow_grid, slow_grid
from gravflow.earth.timescales import julian_date
from gravflow.rotations import (
    about_axis,
    matrix_to_quaternion,
    quaternion_to_matrix,
    symmetric_matrices,
    symmetric_rows,
)
from gravflow.series import Series

FRAMES = ("itrf", "gcrf", "eme2000", "mod", "tod", "teme")
_NORM_TOLERANCE = 0.01  # a quaternion whose length is further from one is a fill value or damaged, not rounded


def _to_gcrf_at_nodes(frame: str, nodes: Epochs, orientation: EarthOrientation) -> Matrices:
    tt = julian_date(nodes)
    if frame in ("eme2000", "mod"):
        bias, _, bias_and_precession = erfa.bp06(*tt)
        return np.asarray(bias if frame == "eme2000" else bias_and_precession).transpose(0, 2, 1)
    # Both share the true pole, and differ from the intermediate frame in where right ascension starts. So the way to
    # the ITRF is by sidereal time alone, whatever model of nutation the producer used.
    _, _, ut1, dx, dy = orientation.at(nodes).T
    ut = julian_date(nodes, ut1)
    sidereal = erfa.gst06a(*ut, *tt) if frame == "tod" else erfa.gmst82(*ut)
    x, y, s = erfa.xys06a(*tt)
    intermediate_to_gcrf = np.asarray(erfa.c2ixys(x + dx, y + dy, s)).transpose(0, 2, 1)
    return intermediate_to_gcrf @ about_axis(2, sidereal - erfa.era00(*ut))


def to_gcrf(frame: str, time: Epochs, orientation: EarthOrientation) -> tuple[Matrices, Matrices]:
    """Return the rotation from a celestial frame to the GCRF, and its time derivative."""
    nodes = slow_grid(time)
    matrix = _to_gcrf_at_nodes(frame, nodes, orientation)
    return from_slow_grid(nodes, matrix, time), from_slow_grid(nodes, matrix, time, derivative=True)


def orbit_to_itrf(orbit: Series, orientation: EarthOrientation, frame: str = "gcrf") -> Series:
    """Return an orbit in the ITRF, with its velocities and covariances where it has them."""
    if frame == "itrf" or not len(orbit):
        return orbit
    rotation = EarthRotation.at(orbit.time, orientation)
    position = orbit.values[:, :3]
    velocity = orbit.values[:, 3:]
    to_itrf = rotation.gcrf_to_itrf
    if frame != "gcrf":
        matrix, rate = to_gcrf(frame, orbit.time, orientation)
        if velocity.size:
            velocity = rotate(matrix, velocity) + rotate(rate, position)
        position = rotate(matrix, position)
        to_itrf = to_itrf @ matrix
    values = np.hstack(rotation.state_to_itrf(position, velocity)) if velocity.size else rotation.to_itrf(position)
    extras = dict(orbit.extras)
    if "covariance" in extras:
        covariance = symmetric_matrices(extras["covariance"])
        extras["covariance"] = symmetric_rows(to_itrf @ covariance @ to_itrf.transpose(0, 2, 1))
    return replace(orbit, values=values, extras=extras)


def attitude_from_gcrf(attitude: Series, orientation: EarthOrientation, frame: str) -> Series:
    """Return the attitude from the GCRF, of quaternions that start from `frame`.

    Those that are no rotation stay as they are, for cleaning to flag.
    """
    valid = np.abs(np.linalg.norm(attitude.values, axis=1) - 1) < _NORM_TOLERANCE
    if frame == "gcrf" or not valid.any():
        return attitude
    time = attitude.time[valid]
    values = attitude.values.copy()
    if frame == "itrf":
        from_gcrf = EarthRotation.at(time, orientation).gcrf_to_itrf
    else:
        from_gcrf = to_gcrf(frame, time, orientation)[0].transpose(0, 2, 1)
    values[valid] = matrix_to_quaternion(quaternion_to_matrix(values[valid]) @ from_gcrf)
    return replace(attitude, values=values)
