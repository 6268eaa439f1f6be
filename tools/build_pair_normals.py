"""Rebuild src/gravflow/data/pair_normals.npz: the normal matrix behind the built-in decorrelation filter.

A GRACE-like pair is flown for a month. As in Kusche (2007), its observation is the difference of the potential between
the two satellites, with white noise. Only the blocks of one order are kept, as in Kusche et al. (2009).
"""

import numpy as np

from gravflow import read_model
from gravflow.arrays import duration
from gravflow.constants import DAY, EARTH_RADIUS
from gravflow.earth.orientation import EarthOrientation
from gravflow.harmonics.evaluate import solid_harmonics
from gravflow.mass.decorrelation import PAIR_DEGREE, PAIR_NORMALS, order_index
from gravflow.orbit.propagation import propagate
from gravflow.simulate.orbits import circular_state

FIRST_DAY = "2003-08-01"  # the month of the published filters
DAYS = 31
ALTITUDE = 480e3  # m
INCLINATION = 89.0  # degrees
SEPARATION = 220e3  # m
STEP = 15.0  # s; the shortest wave of degree 120 takes 47 s
EPOCHS_AT_ONCE = 2000


def positions(ahead: float) -> np.ndarray:
    """Return the Earth-fixed positions of a satellite that starts so many metres past the node."""
    time = np.datetime64(FIRST_DAY, "ns") + duration(np.arange(0, DAYS * DAY, STEP))
    start = circular_state(FIRST_DAY, ALTITUDE, INCLINATION, 0, ahead)
    field = read_model("EGM2008", 20)
    return propagate(start, time, field, lambda track: 0 * track.position_itrf, EarthOrientation()).position_itrf


def main() -> None:
    """Write one block for each order: the mean of the cosines' and the sines', which differ only by chance."""
    lead = positions(SEPARATION / 2)
    trail = positions(-SEPARATION / 2)
    orders = range(PAIR_DEGREE + 1)
    blocks = {order: np.zeros((len(order_index(order, PAIR_DEGREE)),) * 2) for order in orders}
    for first in range(0, len(lead), EPOCHS_AT_ONCE):
        epochs = slice(first, first + EPOCHS_AT_ONCE)
        design = solid_harmonics(lead[epochs], PAIR_DEGREE, EARTH_RADIUS)
        design -= solid_harmonics(trail[epochs], PAIR_DEGREE, EARTH_RADIUS)
        for order in orders:
            for signed_order in (order, -order):
                rows = design[order_index(signed_order, PAIR_DEGREE)]
                blocks[order] += rows @ rows.T / (2 * len(lead))
    triangles = []
    for block in blocks.values():
        row, column = np.indices(block.shape)
        block[(row + column) % 2 == 1] = 0  # the ground track covers both hemispheres alike
        triangles.append(block[row >= column])
    np.savez_compressed(PAIR_NORMALS, triangles=np.concatenate(triangles).astype(np.float32))


if __name__ == "__main__":
    main()
