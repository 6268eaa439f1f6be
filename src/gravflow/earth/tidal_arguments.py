"""The angles of which every tidal wave's phase is a whole-number combination (IERS sections 5.7 and 6.2)."""

from functools import cache

import erfa
import numpy as np

from gravflow.arrays import Epochs, Floats
from gravflow.earth.timescales import julian_date
from gravflow.resources import DATA


def doodson_arguments(time: Epochs, ut1_minus_gps: Floats) -> Floats:
    """Return τ, s, h, p, N' and ps in radians, one row per epoch."""
    tt = julian_date(time)
    centuries = (tt[0] - erfa.DJ00 + tt[1]) / erfa.DJC
    node = erfa.faom03(centuries)
    moon = erfa.faf03(centuries) + node
    sun = moon - erfa.fad03(centuries)
    lunar_time = erfa.gmst06(*julian_date(time, ut1_minus_gps), *tt) + np.pi - moon
    lunar_perigee = moon - erfa.fal03(centuries)
    solar_perigee = sun - erfa.falp03(centuries)
    return np.column_stack([lunar_time, moon, sun, lunar_perigee, -node, solar_perigee])


@cache
def wave_table(name: str) -> tuple[Floats, Floats]:
    """Return a built-in table of waves: their Doodson multipliers, and the columns that follow."""
    table = np.loadtxt(DATA / f"{name}.txt", encoding="utf-8")
    return table[:, :6], table[:, 6:]


def wave_sum(name: str, arguments: Floats) -> Floats:
    """Return the series of a table whose columns come in pairs: amplitudes of the sine and of the cosine."""
    multipliers, amplitudes = wave_table(name)
    phase = arguments @ multipliers.T
    return np.sin(phase) @ amplitudes[:, 0::2] + np.cos(phase) @ amplitudes[:, 1::2]
