"""What a thin load on the Earth's surface does to the field."""

from functools import cache

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.resources import DATA

# As in IERS Eq. 6.21.
NEWTON = 6.67428e-11  # m³/(kg s²)
WATER_DENSITY = 1025.0  # kg/m³, of the sea
GRAVITY = 9.7803278  # m/s²
LOAD_K2 = -0.3075  # the load Love number of degree 2 that the IERS's tides go with, section 6.3


@cache
def load_love_numbers() -> Floats:
    """Return k' of an elastic PREM by degree, after Gégout."""
    return np.loadtxt(DATA / "load_love_numbers.txt")


def stokes_per_water_height(degree: Integers | int, load_k: Floats | float) -> Floats:
    """Return a Stokes coefficient per metre of that of sea water, with the Earth's yield (IERS Eq. 6.21)."""
    return np.asarray(4 * np.pi * NEWTON * WATER_DENSITY / GRAVITY * (1 + load_k) / (2 * degree + 1))
