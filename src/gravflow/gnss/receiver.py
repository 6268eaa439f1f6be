"""The receiver's antenna along an approximate orbit."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Mask, Matrices, Vectors, runs
from gravflow.constants import EARTH_RATE, SPEED_OF_LIGHT
from gravflow.formats.antex import Antenna
from gravflow.interpolation import interpolate
from gravflow.satellite import Satellite

FEWEST_IN_A_ROW = 3  # epochs, which give a velocity
_LONGEST_STEP = 300.0  # s between two epochs of one stretch
_POINTS = 5  # epochs that a velocity is derived from
_PARALLEL = 0.9  # the cosine above which the boresight is too near the direction of flight for that to be north


@dataclass(frozen=True)
class Receiver:
    """A satellite with its antenna, and its measured attitude at the day's epochs."""

    satellite: Satellite
    offset_body: Floats  # of the ionosphere-free phase centre from the centre of mass
    boresight_body: Floats
    pattern: Antenna | None
    itrf_to_body: Matrices
    is_measured: Mask  # elsewhere the attitude is the nominal one

    @property
    def body_to_antenna(self) -> Floats:
        """The antenna's axes as rows: east, north and up. North is the direction of flight, as far as it can be."""
        up = self.boresight_body
        along = self.satellite.along_track
        forward = along if abs(along @ up) < _PARALLEL else -self.satellite.nadir
        east = np.cross(forward, up)
        east /= np.linalg.norm(east)
        return np.array([east, np.cross(up, east), up])


@dataclass(frozen=True)
class Trajectory:
    """The centre of mass at the epochs `t`, as the receiver's clock names them, and that clock's offset in metres."""

    t: Floats
    position: Vectors  # NaN where it is unknown
    clock: Floats

    def velocity(self) -> Vectors:
        """Return the velocity in the ITRF, which is NaN in a stretch that is too short."""
        velocity = np.full(self.position.shape, np.nan)
        known = np.flatnonzero(np.isfinite(self.position[:, 0]))
        for run in runs(np.diff(self.t[known], prepend=0) > _LONGEST_STEP):
            epochs = known[run]
            if len(epochs) >= FEWEST_IN_A_ROW:
                t = self.t[epochs]
                velocity[epochs] = interpolate(t, self.position[epochs], t, _POINTS, derivative=True)
        return velocity


@dataclass(frozen=True)
class Received:
    """The antenna at each epoch's true moment of reception."""

    t: Floats
    position: Vectors
    axes: Matrices


def received(receiver: Receiver, trajectory: Trajectory, velocity: Vectors) -> Received:
    """Return where the antenna was. A clock that is a millisecond ahead names a moment 7 m further along the orbit."""
    position = trajectory.position
    inertial_velocity = velocity + np.cross([0, 0, EARTH_RATE], position)
    nominal = receiver.satellite.nominal_attitude(position, inertial_velocity)
    itrf_to_body = np.where(receiver.is_measured[:, None, None], receiver.itrf_to_body, nominal)
    ahead = trajectory.clock / SPEED_OF_LIGHT
    antenna = position - velocity * ahead[:, None] + receiver.offset_body @ itrf_to_body
    return Received(trajectory.t - ahead, antenna, receiver.body_to_antenna @ itrf_to_body)
