"""Small files of tides, and of what mass change needs."""

import json
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pyshtools
import shapely

from gravflow import read_model
from gravflow.forces.ocean_tide import published_fes2004
from gravflow.formats import icgem
from gravflow.formats.periods import Period
from gravflow.harmonics.field import as_cilm, degrees_and_orders, resized
from gravflow.harmonics.functionals import centres
from gravflow.mass import grid

FIRSTS = [date(2018 + n // 12, n % 12 + 1, 1) for n in range(37)]
MONTHS = [Period(first, after - timedelta(1)) for first, after in pairwise(FIRSTS)]
LOAD_K = np.array([0, 0.021, -0.303, -0.194, -0.132, -0.104, -0.089, -0.081, -0.076, -0.072, -0.069])  # Wahr et al.
RADIUS, DENSITY = 6378136.3, 5496.0  # of the Earth, for that radius


def rows(*series):
    """Degree and order, and then C and S of each series."""
    cilm = np.concatenate([as_cilm(each) for each in series])
    return [(n, m, *cilm[:, n, m]) for n, m in zip(*np.tril_indices(cilm.shape[1]), strict=True)]


def doodson_number(wave):
    return "{:d}{:x}{:x}.{:x}{:x}{:x}".format(wave[0], *(wave[1:] + 5))


def iers_table(degree=8, waves=slice(None), unit="10^-11"):
    """FES2004, split again into prograde and retrograde parts."""
    model, lines = published_fes2004(), []
    for wave, patterns in zip(model.multipliers[waves], 1e11 * resized(model.patterns[waves], degree), strict=True):
        for n, m, a, b, c, d in rows(*patterns):  # C and S of the cosine, and of the sine
            parts = ((a - d) / 2, (b + c) / 2, (a + d) / 2, (c - b) / 2) if m else (a, c, 0, 0)
            lines.append(f"{doodson_number(wave).lstrip('0'):>7} X {n} {m} " + " ".join(f"{x:.6f}" for x in parts))
    head = [f"Coefficients of a test (unit = {unit})", "Doodson Darw  l   m    DelC+     DelS+       DelC-     DelS-"]
    return "\n".join([*head, *lines, ""])


def write_icgem_tides(folder, name, degree=8):
    """`name` gives a file's name from the wave and `cos` or `sin`."""
    model, like = published_fes2004(), read_model("EGM2008", 2)
    for wave, patterns in zip(model.multipliers, resized(model.patterns, degree), strict=True):
        for kind, coefficients in zip(("cos", "sin"), patterns, strict=True):
            icgem.write(folder / name(wave, kind), replace(like, coefficients=coefficients, errors=None), [])


def partial_tide(name, patterns, medium="ATM"):
    head = {"FILE TYPE ipAOD1BF": 999, "PARTIAL TIDE": name, "PRESSURE TYPE (ATM OR OCN)": medium, "MAXIMUM DEGREE": 2}
    lines = [*(f"{key:<30}: {value}" for key, value in head.items()), "END OF HEADER"]
    for number, (kind, coefficients) in enumerate(zip(("cos", "sin"), patterns, strict=True), 1):
        lines += [f"DATA SET 0{number}:  6 COEFFICIENTS OF TYPE {kind}"]
        lines += ["{:3d} {:3d} {:.9E} {:.9E}".format(*row) for row in rows(coefficients)]
    return "\n".join([*lines, ""])


def desai(real=(-0.2, 0.0), imaginary=(0.0, -0.15)):
    values = {(2, 1): (*real, *imaginary)}
    lines = [
        f"{n} {m} " + " ".join(f"{x:.6e}" for x in values.get((n, m), [0] * 4)) for n in (1, 2, 3) for m in range(n + 1)
    ]
    return "\n".join(["  n    m     Anm (Real)     Bnm (Real)     Anm (Imaginary)     Bnm (Imaginary)", *lines, ""])


def technical_note_13(periods, values):
    """`values` are S11, C10 and C11 of each period."""
    lines = ["GRACE Technical Note 13", "end of header ====="]
    for (first, last), (s11, c10, c11) in zip(periods, values, strict=True):
        tail = f"1.0e-13 1.0e-13 {first:%Y%m%d}.0000 {last + timedelta(1):%Y%m%d}.0000"
        lines += [f"GRCOF2 1 0 {c10:+.9e} 0.0e+00 {tail}", f"GRCOF2 1 1 {c11:+.9e} {s11:+.9e} {tail}"]
    return "\n".join([*lines, ""])


def technical_note_14(periods, c20, c30):
    lines = ["Title: a test", "Product:"]
    for period, *values in zip(periods, c20, c30, strict=True):
        first, last = ((day - date(1858, 11, 17)).days for day in period)
        lines.append("{}.0 0 {:.15E} 0 0.001 {:.15E} 0 0.001 {}.0 0".format(first, *values, last + 1))
    return "\n".join([*lines, ""])


def gia_table(rates):
    """In Peltier's layout, with a decoy where the values for sea level stand."""
    lines, decoy = (["{:5d}{:5d} {:.8E} {:.8E}".format(*row) for row in rows(each)] for each in (rates, 9 * rates))
    head = ["GRACE Approximation for degrees 0 to 2", *lines[:6], "", "Absolute Sea-level Values for degrees 0 to 2"]
    return "\n".join([*head, *decoy[:6], "", "GRACE Approximation/Absolute Sea-level Values", *lines[6:], ""])


def box(west, south, east, north):
    return json.dumps({"type": "Feature", "geometry": shapely.geometry.mapping(shapely.box(west, south, east, north))})


def land_in(outline):
    """The cells of the built-in land whose centres lie in an outline, as one geometry."""
    latitude, longitude = np.meshgrid(*centres(720), indexing="ij")
    inside = grid.land() & shapely.contains_xy(outline, longitude, latitude)
    edges = np.diff(np.pad(inside, ((0, 0), (1, 1))).astype(int))
    rows, first = np.nonzero(edges == 1)
    last = np.nonzero(edges == -1)[1]
    return shapely.union_all(shapely.box(first / 4 - 180, rows / 4 - 90, last / 4 - 180, (rows + 1) / 4 - 90))


def load_in(inside, max_degree):
    """The Stokes coefficients of 1 Gt, spread evenly where `inside(longitude, latitude)`; by pyshtools."""
    latitude, longitude = np.meshgrid(90 - np.arange(720) / 4, np.arange(1440) / 4, indexing="ij")
    cilm = pyshtools.expand.SHExpandDH(
        1.0 * inside((longitude + 180) % 360 - 180, latitude), sampling=2, lmax_calc=max_degree
    )
    degree, order = degrees_and_orders(max_degree)
    love = np.interp(degree, [*range(11), 15, 20, 30, 40], [*LOAD_K, -0.058, -0.051, -0.040, -0.033])
    density = 1e12 / (4 * np.pi * RADIUS**2) * cilm[1 * (order < 0), degree, abs(order)] / cilm[0, 0, 0]
    return 3 * (1 + love) / (2 * degree + 1) / (RADIUS * DENSITY) * density * (degree > 0)
