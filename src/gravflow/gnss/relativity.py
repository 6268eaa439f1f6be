"""What general relativity adds to a range (IERS chapters 10 and 11)."""

import numpy as np

from gravflow.arrays import Floats, Vectors, dot, norm
from gravflow.constants import GM_EARTH, SPEED_OF_LIGHT


def eccentric_clock(position: Vectors, velocity: Vectors) -> Floats:
    """Return the periodic part of a transmitter's clock in metres, which the clock products leave out."""
    return -2 * dot(position, velocity) / SPEED_OF_LIGHT


def shapiro_delay(transmitter: Vectors, receiver: Vectors) -> Floats:
    """Return the signal's delay in the Earth's field, in metres."""
    radii = norm(transmitter) + norm(receiver)
    distance = norm(transmitter - receiver)
    return 2 * GM_EARTH / SPEED_OF_LIGHT**2 * np.log((radii + distance) / (radii - distance))
