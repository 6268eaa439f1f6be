"""The turn of a circularly polarised wave's phase with the two antennas (Wu et al. 1993)."""

import numpy as np

from gravflow.arrays import Floats, Vectors, dot


def _dipole(x: Vectors, y: Vectors, direction: Vectors, handedness: float) -> Vectors:
    return x - direction * dot(direction, x)[:, None] + handedness * np.cross(direction, y)


def wind_up(direction: Vectors, transmitter_axes: Floats, receiver_axes: Floats) -> Floats:
    """Return the cycles that are added to one transmitter's phase, without jumps along the epochs.

    `direction` is that of the signal. Each antenna's axes are rows of a right-handed frame, the boresight last.
    """
    sent = _dipole(transmitter_axes[:, 0], transmitter_axes[:, 1], direction, -1)
    received = _dipole(receiver_axes[:, 0], receiver_axes[:, 1], direction, 1)
    angle = np.arctan2(dot(direction, np.cross(sent, received)), dot(sent, received))
    return np.unwrap(angle) / (2 * np.pi)
