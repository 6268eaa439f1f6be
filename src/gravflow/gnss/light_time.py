"""The signal's way from a transmitter, which moves on while the signal travels, as the Earth turns."""

import numpy as np

from gravflow.arrays import Floats, Vectors, norm
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.gnss.orbits import turned

USUAL_TRAVEL = 0.08  # s; from a medium orbit it is 0.065 to 0.09, and from a geostationary one 0.14
_ITERATIONS = 3  # each gains a factor of 1e5


def at_emission(position: Vectors, velocity: Vectors, lead: Floats, receiver: Vectors) -> tuple[Vectors, Floats]:
    """Return where a transmitter was when the signal left, in the ITRF's axes at reception; and the travel time.

    `position` and `velocity` are the transmitter's `lead` seconds before the reception, in the axes of that moment.
    Over the 0.06 s from there to the emission, a straight line is right to 0.4 mm.
    """
    position = turned(position, lead)
    velocity = turned(velocity, lead)
    travel = np.full(len(position), USUAL_TRAVEL)
    for _ in range(_ITERATIONS):
        emitter = position + velocity * (lead - travel)[:, None]
        travel = norm(emitter - receiver) / SPEED_OF_LIGHT
    return emitter, travel
