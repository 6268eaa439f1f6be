"""The Earth's centre of mass, about which the spheres orbit, in the frame of the station catalogue."""

import numpy as np

from gravflow.arrays import Floats, Vectors
from gravflow.constants import EARTH_RADIUS

_STATION_ERROR = 0.01  # m, assumed: the catalogue's own error, and loading by air and water, which is not modelled
_LEAST_STATIONS = 3  # which fix a shift and a rotation


def geocentre(positions: Vectors, shifts: Vectors, covariance: Floats) -> tuple[Vectors, Vectors] | None:
    """Return the geocentre and its errors, by a Helmert transformation without scale.

    The network shifts the opposite way. With too few stations, return None.
    """
    if len(positions) < _LEAST_STATIONS:
        return None
    design = np.vstack([np.hstack([-np.eye(3), np.cross(np.eye(3), place / EARTH_RADIUS).T]) for place in positions])
    weighted = np.linalg.solve(covariance + _STATION_ERROR**2 * np.eye(len(design)), design)
    inverse = np.linalg.inv(design.T @ weighted)
    return (inverse @ weighted.T @ shifts.ravel())[:3], np.sqrt(inverse.diagonal()[:3])
