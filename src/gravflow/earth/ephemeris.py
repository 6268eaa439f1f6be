"""Sun, Moon and planets from JPL's DE421 (Folkner et al. 2009)."""

from functools import cache
from itertools import pairwise

import numpy as np
from skyfield.jpllib import SpiceKernel

from gravflow.arrays import Epochs, Vectors
from gravflow.earth.rotation import from_slow_grid, slow_grid
from gravflow.earth.timescales import julian_date
from gravflow.resources import packaged_file

# m³/s², DE421; a planet counts with its moons.
GM = {
    "sun": 1.32712440040944e20,
    "moon": 4.902800076e12,
    "mercury": 2.2032090e13,
    "venus": 3.24858592e14,
    "mars": 4.2828375214e13,
    "jupiter": 1.267127648e17,
    "saturn": 3.79405852e16,
}
# Chains of NAIF codes, from the barycentre of the solar system outward.
_CHAINS = {"earth": (0, 3, 399), "moon": (0, 3, 301), "sun": (0, 10)}
_CHAINS |= {"mercury": (0, 1), "venus": (0, 2), "mars": (0, 4), "jupiter": (0, 5), "saturn": (0, 6)}


@cache
def _kernel() -> SpiceKernel:
    return SpiceKernel(str(packaged_file("skyfield_data", "de421.bsp")))


def geocentric_position(body: str, time: Epochs, derivative: bool = False) -> Vectors:
    """Return a body's geometric position in the GCRF, or its rate.

    TT stands in for TDB: their 2 ms change no force by 1e-13 m/s².
    """
    nodes = slow_grid(time)

    def barycentric(name: str) -> Vectors:
        chain = _CHAINS[name]
        return np.sum([_kernel().spk[link].compute(*julian_date(nodes)) for link in pairwise(chain)], axis=0)

    position_km = (barycentric(body) - barycentric("earth")).T
    return from_slow_grid(nodes, 1000 * position_km, time, derivative)
