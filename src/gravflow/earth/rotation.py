"""The rotation between the celestial frame (GCRF) and the terrestrial one (ITRF), after IERS chapter 5."""

from dataclasses import dataclass
from typing import Self

import erfa
import numpy as np

from gravflow.arrays import SECOND, Epochs, Floats, Matrices, Vectors, rotate, rotate_back, seconds
from gravflow.constants import EARTH_RATE
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.timescales import J2000, julian_date
from gravflow.interpolation import interpolate
from gravflow.rotations import about_axis

_POINTS = 6
_STEP = 1200 * SECOND  # six points then follow a semidiurnal wave to 2e-7 of its amplitude


def slow_grid(time: Epochs) -> Epochs:
    """Return nodes around the epochs, for what changes no faster than the tides. They lie alike for every caller."""
    first = (time.min() - J2000) // _STEP
    last = (time.max() - J2000) // _STEP
    return J2000 + np.arange(first - _POINTS, last + _POINTS + 1) * _STEP


def from_slow_grid(nodes: Epochs, values: Floats, time: Epochs, derivative: bool = False) -> Floats:
    """Return values at the nodes of `slow_grid`, or their rate, interpolated to the epochs."""
    return interpolate(seconds(nodes), values, seconds(time, nodes[0]), _POINTS, derivative)


def _angular_velocity(nodes: Epochs, matrix: Matrices) -> Vectors:
    """Return how fast the frame that a slowly changing matrix leads to turns, in that frame."""
    spin = -from_slow_grid(nodes, matrix, nodes, derivative=True) @ matrix.transpose(0, 2, 1)
    return spin[:, [2, 0, 1], [1, 2, 0]]


@dataclass(frozen=True)
class EarthRotation:
    """The Earth's orientation at a set of epochs, and the true rotation vector with its rate."""

    gcrf_to_itrf: Matrices
    omega_itrf: Vectors
    omega_rate_itrf: Vectors
    ut1_minus_gps: Floats

    @classmethod
    def at(cls, time: Epochs, orientation: EarthOrientation) -> Self:
        """Return the Earth's rotation at these epochs."""
        nodes = slow_grid(time)
        xp, yp, ut1, dx, dy = orientation.at(nodes).T
        tt = julian_date(nodes)
        x, y, s = erfa.xys06a(*tt)
        celestial = erfa.c2ixys(x + dx, y + dy, s)
        polar = erfa.pom00(xp, yp, erfa.sp00(*tt))

        # The three rotations' angular velocities add: precession-nutation, spin and polar motion.
        intermediate = rotate(about_axis(2, erfa.era00(*julian_date(nodes, ut1))), _angular_velocity(nodes, celestial))
        intermediate[:, 2] += EARTH_RATE * (1 + from_slow_grid(nodes, ut1, nodes, derivative=True))
        omega = rotate(polar, intermediate) + _angular_velocity(nodes, polar)
        omega_rate = from_slow_grid(nodes, omega, nodes, derivative=True)

        table = np.column_stack([x + dx, y + dy, s, xp, yp, erfa.sp00(*tt), ut1, omega, omega_rate])
        at_epochs = from_slow_grid(nodes, table, time)
        spin = erfa.era00(*julian_date(time, at_epochs[:, 6]))
        matrix = erfa.c2tcio(erfa.c2ixys(*at_epochs[:, :3].T), spin, erfa.pom00(*at_epochs[:, 3:6].T))
        return cls(matrix, at_epochs[:, 7:10], at_epochs[:, 10:], at_epochs[:, 6])

    def __getitem__(self, index: slice | Floats) -> Self:
        return type(self)(*(value[index] for value in vars(self).values()))

    def to_itrf(self, vector_gcrf: Vectors) -> Vectors:
        """Return vectors of the GCRF in the ITRF's axes."""
        return rotate(self.gcrf_to_itrf, vector_gcrf)

    def to_gcrf(self, vector_itrf: Vectors) -> Vectors:
        """Return vectors of the ITRF in the GCRF's axes."""
        return rotate_back(self.gcrf_to_itrf, vector_itrf)

    def state_to_itrf(self, position_gcrf: Vectors, velocity_gcrf: Vectors) -> tuple[Vectors, Vectors]:
        """Return the position in the ITRF, and the velocity relative to the turning Earth."""
        position = self.to_itrf(position_gcrf)
        return position, self.to_itrf(velocity_gcrf) - np.cross(self.omega_itrf, position)

    def state_to_gcrf(self, position_itrf: Vectors, velocity_itrf: Vectors) -> tuple[Vectors, Vectors]:
        """Return the position and the inertial velocity in the GCRF."""
        return self.to_gcrf(position_itrf), self.to_gcrf(velocity_itrf + np.cross(self.omega_itrf, position_itrf))
