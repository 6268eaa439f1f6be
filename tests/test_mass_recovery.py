"""Kernels, filters and trends against loads, files and noise that are made here without them."""

import struct
from functools import cache

import numpy as np
import pyshtools
import pytest
import samples_background as background
import shapely
from support import DATA, needs_shared

from gravflow.arrays import rms
from gravflow.errors import GravflowError
from gravflow.estimation.triangle import strips
from gravflow.formats import ddk
from gravflow.harmonics.field import degree_rms, degrees_and_orders, index_of, size
from gravflow.harmonics.functionals import centres
from gravflow.harmonics.loading import load_love_numbers
from gravflow.mass import decorrelation, grid, trends
from gravflow.mass.filters import Filter, Filters, gaussian
from gravflow.mass.kernels import KernelMaker

DEGREE = 60
DEGREES, ORDERS = degrees_and_orders(DEGREE)
LATITUDE, LONGITUDE = np.meshgrid(*centres(720), indexing="ij")
SQUARED_ECCENTRICITY = 0.00669438
SINE, COSINE = np.sin(np.radians(LATITUDE[:, 0])), np.cos(np.radians(LATITUDE[:, 0]))
NORMAL = 1 / np.sqrt(1 - SQUARED_ECCENTRICITY * SINE**2)
AREA = (COSINE * NORMAL**4)[:, None]
OUTLINES = {
    "ice sheet": shapely.Polygon([(-45, 58), (-17, 69), (-10, 82), (-35, 84.5), (-60, 82.1), (-74, 78), (-56, 66)]),
    "basin": shapely.Polygon([(-77, 2), (-58, 3), (-50, -2), (-54, -14), (-65, -19), (-78, -8)]),
    "polar cap": shapely.box(-180, -90, 180, -60),
}


@cache
def legendre():
    z = NORMAL * (1 - SQUARED_ECCENTRICITY) * SINE
    radius = np.hypot(NORMAL * COSINE, z)
    functions = np.array([pyshtools.legendre.PlmBar(DEGREE, sine) for sine in z / radius])
    return functions[:, DEGREES * (DEGREES + 1) // 2 + abs(ORDERS)] * radius[:, None] ** DEGREES


def field_of(gigatonnes):
    """The Stokes coefficients of point masses on the ellipsoid, one in each cell."""
    angles = np.radians(np.outer(LONGITUDE[0], np.arange(DEGREE + 1)))
    by_order = np.where(ORDERS < 0, *((gigatonnes @ wave(angles))[:, abs(ORDERS)] for wave in (np.sin, np.cos)))
    love = np.where(DEGREES == 1, 0.021, load_love_numbers()[DEGREES] * (DEGREES > 0))
    return (legendre() * by_order).sum(axis=0) * 1e12 / 5.9722e24 * (1 + love) / (2 * DEGREES + 1)


def spread(weights, gigatonnes):
    return gigatonnes * AREA * weights / (AREA * weights).sum()


@cache
def world():
    """Uneven loads on the three regions at once, which the ocean balances; their masses; and their field."""
    uneven = {
        "ice sheet": (84 - LATITUDE) ** 2,
        "basin": 1 + 0.8 * np.cos(np.radians(12 * (LONGITUDE + 60))),
        "polar cap": 0.2 + np.exp(-(((LONGITUDE + 105) / 25) ** 2)),
    }
    masses = {"ice sheet": -1000.0, "basin": 600.0, "polar cap": -700.0, "ocean": 1100.0}
    load = spread(~grid.land(), masses["ocean"])
    for name, outline in OUTLINES.items():
        load += spread(uneven[name] * grid.land() * shapely.contains_xy(outline, LONGITUDE, LATITUDE), masses[name])
    return load, masses, field_of(load)


def filter_named(name):
    if name.startswith("DDK"):
        return Filter.of_blocks(decorrelation.built_in_filter(int(name[3])), DEGREE)
    return Filter.of_weights(gaussian(1e3 * float(name), DEGREE))


def maker_of(ours, producer="0"):
    return KernelMaker(Filters(filter_named(producer), filter_named(ours), Filter.of_weights(DEGREES > 0)), False)


@pytest.mark.parametrize(
    ("ours", "producer"),
    [
        ("300", "0"),
        ("0", "DDK2"),
        pytest.param("DDK3", "0", marks=pytest.mark.accuracy),
        pytest.param("0", "400", marks=pytest.mark.accuracy),
    ],
)
def test_an_ice_sheet_a_basin_a_polar_cap_and_the_ocean_come_back(ours, producer):
    _, masses, field = world()
    maker = maker_of(ours, producer)
    kernels = {name: maker.of_region(name, background.land_in(outline)) for name, outline in OUTLINES.items()}
    kernels["ocean"] = maker.of_ocean("ocean", 300e3)
    found = {name: kernel.restored @ filter_named(producer)(field) / masses[name] for name, kernel in kernels.items()}
    print(
        f"\nour filter {ours}, the producer's {producer}:", *(f"{name} {share:.3f};" for name, share in found.items())
    )
    assert list(found.values()) == pytest.approx([1] * 4, abs=0.05)
    assert kernels["ocean"].area == pytest.approx(362e12, rel=0.01)


@pytest.mark.parametrize("box", [(-180, -60, 180, 60), (-180, -55, -80, 55)])
def test_a_region_with_much_sea_gets_its_part_of_the_ocean(box):
    load, _, field = world()
    true = load[shapely.contains_xy(shapely.box(*box), LONGITUDE, LATITUDE)].sum()
    assert maker_of("300").of_region("sea", shapely.box(*box)).restored @ field == pytest.approx(true, rel=0.03)


def test_gad_gives_the_water_that_moves_and_not_the_weight_of_the_air():
    sea = ~grid.land()
    pacific = shapely.box(-170, -40, -110, 10)
    moved = spread(shapely.contains_xy(pacific, LONGITUDE, LATITUDE) * sea, 500) - spread(sea * (LATITUDE < -50), 500)
    air = field_of(spread(sea, 3000))
    maker = maker_of("300")
    kernel = maker.of_region("pacific", pacific.buffer(8, join_style="mitre")).of_gad
    assert kernel @ (field_of(moved) + air) == pytest.approx(500, rel=0.05)
    assert abs(maker.of_ocean("ocean", 300e3).of_gad @ air) < 3


@pytest.mark.parametrize(
    ("box", "message"), [((130, -25, 130.2, -24.8), "scale factor"), ((-180, -90, 180, 90), "whole Earth")]
)
def test_an_absurd_region_is_an_error(box, message):
    with pytest.raises(GravflowError, match=message):
        maker_of("300").of_region("it", shapely.box(*box))


def ddk_file(blocks, version=2.1, order="<"):
    """In the layout that GRACE-filter's documentation gives."""
    names = b"".join(
        f"G{'S' if m < 0 else 'C'}N {n:3d}{abs(m):3d}".ljust(24).encode()
        for places, _ in blocks
        for n, m in zip(DEGREES[places], ORDERS[places], strict=True)
    )
    sides = [len(places) for places, _ in blocks]
    content = struct.pack(f"{order}H", 18754) + f"NV{version} BDFULLV0{'a test':80}".encode()
    content += struct.pack(f"{order}4I", 1, 1, sum(sides), 0)
    content += struct.pack(f"{order}2{'I' if version < 2.4 else 'Q'}", sum(np.square(sides)), 0)
    content += struct.pack(f"{order}2I", 0, 0) * (version > 2.1) + struct.pack(f"{order}I", len(blocks))
    content += b"Lmax".ljust(24) + struct.pack(f"{order}I", 4) + b"Plaw_power:".ljust(24) + struct.pack(f"{order}d", 4)
    content += names + np.cumsum(sides).astype(f"{order}u4").tobytes() + names * (version > 2.2)
    return content + b"".join(matrix.astype(f"{order}f8").tobytes("F") for _, matrix in blocks)


@pytest.mark.parametrize(("version", "order"), [(2.1, "<"), (2.1, ">"), (2.4, "<")])
def test_a_published_filter_is_read_by_column_and_applied_by_row(tmp_path, version, order):
    zonals = ddk.Block(np.array([6, 12]), np.array([[0.9, 0.2], [0.0, 0.5]]))
    content = ddk_file([zonals, ddk.Block(np.array([5]), np.array([[0.25]]))], version, order)
    (path := tmp_path / "Wbd").write_bytes(content)
    filtered = Filter.of_blocks(ddk.read(path), 3)(np.arange(16.0))
    assert filtered.tolist() == pytest.approx([0, 1, 2, 3, 0, 1.25, 7.8, 0, 0, 0, 0, 0, 6, 0, 0, 0])
    path.write_bytes(content[:-4])
    with pytest.raises(GravflowError, match="cut short"):
        ddk.read(path)


def test_a_filter_of_other_normal_equations_is_kusche_s_with_the_same_strength():
    rng = np.random.default_rng(0)
    index = rng.permutation(np.r_[-1, -1, np.arange(4, size(30))])
    design = rng.normal(size=(1200, len(index))) * 1e7 * 0.8 ** np.sqrt(abs(index))
    normal = design.T @ design
    blocks = decorrelation.order_blocks(strips(normal[np.tril_indices(len(index))], len(index)), index)
    ours = Filter.of_blocks(decorrelation.filter_of(blocks, 1), 30)
    assert ours.gains.sum() == pytest.approx(Filter.of_blocks(decorrelation.built_in_filter(1), 30).gains.sum())
    places = index_of(np.arange(7, 31), -7)
    rows = [index.tolist().index(place) for place in places]
    block, applied = normal[np.ix_(rows, rows)], ours.matrix[np.ix_(places, places)].toarray()
    constraint = block @ (np.linalg.inv(applied) - np.eye(len(places)))
    assert constraint / constraint[0, 0] == pytest.approx(np.diag((np.arange(7, 31) / 7) ** 4), abs=1e-5)


def test_the_built_in_ddk3_begins_as_the_published_one():
    """The first number has set the scale; the others, from GRACE-filter's documentation too, have not."""
    column = decorrelation.built_in_filter(3)[0].matrix[:, 0]
    assert column[0] == pytest.approx(0.999995413476564, abs=1e-9)
    assert column[2] == pytest.approx(6.68e-7, rel=0.5)


@needs_shared
def test_the_built_in_ddk2_filters_a_real_month_as_the_published_one_does():
    def month(ending):
        degree, order, cosine, sine = np.loadtxt(*DATA.glob(f"monthly/ddk2/*_{ending}.txt"), skiprows=1).T
        heights = np.zeros(size(DEGREE))
        heights[index_of(degree, -order).astype(int)] = sine
        heights[index_of(degree, order).astype(int)] = cosine
        return heights

    to_water = (2 * DEGREES + 1) / (1 + load_love_numbers()[DEGREES] * (DEGREES > 1))
    ours, theirs = to_water * filter_named("DDK2")(month("in")), to_water * month("out")
    blurred = to_water * filter_named("340")(month("in"))
    correlation = np.corrcoef([theirs, ours, blurred])[0]
    by_degree = degree_rms(ours)[2:] / degree_rms(theirs)[2:]
    print(
        f"\ncorrelation {correlation[1]:.4f}, a Gaussian's {correlation[2]:.3f}; {rms(ours - theirs) / rms(theirs):.1%}"
    )
    print("RMS over theirs, from degree 2:", by_degree.round(2))
    assert correlation[1] > 0.99
    assert by_degree[:39] == pytest.approx(1, abs=0.25)


YEARS = np.delete(2.3 + np.arange(240) / 12, np.r_[5, 13, 110, 117, 140, 183:194])  # with GRACE's kind of gaps
NOISES = {
    "white": np.eye(len(YEARS)),
    "a year's memory": 0.3 * np.eye(len(YEARS)) + np.exp(-abs(YEARS[:, None] - YEARS)),
    "three years' memory": 0.1 * np.eye(len(YEARS)) + np.exp(-abs(YEARS[:, None] - YEARS) / 3),
    "flicker": sum(np.exp(-abs(YEARS[:, None] - YEARS) / time) for time in (0.03, 0.1, 0.3, 1, 3, 10)),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("months", [60, len(YEARS)])
def test_each_term_lies_within_its_error_over_many_seeds(noise, months):
    years = YEARS[:months]
    true = {"trend": -200, "acceleration": 0, "annual_amplitude": 30, "annual_phase": 0.3 * 365.25}
    true |= {"semiannual_amplitude": 20, "semiannual_phase": 0.2 * 365.25}
    signal = -200 * years + 30 * np.cos(2 * np.pi * (years - 0.3)) + 20 * np.cos(4 * np.pi * (years - 0.2))
    drawn = np.linalg.cholesky(NOISES[noise][:months, :months]) @ np.random.default_rng(1).normal(size=(months, 1000))
    terms = trends.fit(years, signal[:, None] + drawn)
    ratios = {name: rms((value - true[name]) / sigma) for name, (value, sigma) in terms.items()}
    print(f"\n{noise}, {months} months:", *(f"{name} {ratio:.2f};" for name, ratio in ratios.items()))
    assert list(ratios) == list(true)
    slow, seasonal = np.split(list(ratios.values()), [2])
    assert seasonal == pytest.approx(1, abs=0.1)
    # Five years cannot tell a noise with years of memory from a trend, as docs/mass-change.md says.
    most = 2.0 if months == 60 and "memory" in noise else 1.25
    assert 0.65 < slow.min() <= slow.max() < most


def test_an_acceleration_is_twice_the_parabola_and_short_series_get_fewer_terms():
    values = 3 * (YEARS - 9) ** 2 + np.random.default_rng(0).normal(size=len(YEARS))
    assert trends.fit(YEARS, values)["acceleration"].value == pytest.approx(6, abs=0.02)
    assert "acceleration" not in trends.fit(YEARS[:14], values[:14])
    assert trends.fit(YEARS[:7], values[:7]) == trends.fit(np.arange(12.0), values[:12]) == {}
