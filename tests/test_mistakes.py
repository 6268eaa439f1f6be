"""Ordinary mistakes in a config or its files are named, and sound input gets no warning."""

from dataclasses import replace

import erfa
import numpy as np
import pytest
from support import circular_orbit, epochs, record, run_stages, write_table

from gravflow.arrays import rotate, unit
from gravflow.dayfiles.normals import DayRecord, Estimate
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.earth.timescales import julian_date
from gravflow.formats import icgem
from gravflow.formats.settings_file import satellite_description
from gravflow.harmonics.field import size
from gravflow.methods.ancillary import check_pointing
from gravflow.methods.antenna import OFFSET_NAMES
from gravflow.orbit.propagation import propagate
from gravflow.preprocess import sensor_check
from gravflow.preprocess.overlaps import Piece, disagreements
from gravflow.rotations import about_axis
from gravflow.satellite import Satellite
from gravflow.series import Series
from gravflow.simulate.orbits import circular_state
from gravflow.simulate.truth import true_field
from gravflow.solution.day_doubts import of_days

DAY, DEGREE = "2019-11-01", 6
TRUTH = true_field(np.random.default_rng(0), 30, DEGREE, 3e-8)
T = 10.0 * np.arange(2 * 8640)


@pytest.fixture(scope="module")
def position():
    start = circular_state(DAY, 500e3, 88, 40)
    return propagate(start, epochs(T), TRUTH, lambda track: 0 * track.position_itrf, EarthOrientation()).position_itrf


def warnings_of(folder, values, methods=("energy", "dynamic"), stride=3, days=1, top=None, **options):
    """By method. The positions get 2 cm of noise, and the prior is 3e-8 off in the estimated degrees."""
    rng, rows = np.random.default_rng(1), slice(0, days * 8640, stride)
    orbit = write_table(folder / "orbit.csv", "time_gps,x,y,z", epochs(T[rows]), rng.normal(values, 0.02)[rows])
    coefficients = TRUTH.coefficients.copy()
    coefficients[4 : size(DEGREE)] += 3e-8 * rng.normal(size=size(DEGREE) - 4)
    icgem.write(folder / "prior.gfc", replace(TRUTH, coefficients=coefficients), [])
    dataset = {"satellite": "taiji-1", "orbit": {"files": str(orbit)} | options, "surface_forces": False}
    config = {
        "output": str(folder / "out"),
        "start": DAY,
        "end": f"2019-11-0{days}",
        "max_degree": DEGREE,
        "forces": [],
    }
    config |= {"prior": str(folder / "prior.gfc"), "datasets": {name: dataset | {"method": name} for name in methods}}
    output = run_stages(config | (top or {}))
    return {method: " ".join(record(output, method)["warnings"]) for method in methods}


def celestial(position):
    return EarthRotation.at(epochs(T), EarthOrientation()).to_gcrf(position)


def test_a_sound_celestial_orbit_at_sixty_seconds_gets_no_warning(tmp_path, position):
    assert warnings_of(tmp_path, celestial(position), stride=6, frame="gcrf") == {"energy": "", "dynamic": ""}


def test_true_of_date_taken_for_the_gcrf(tmp_path, position):
    of_date = rotate(erfa.pnm06a(*julian_date(epochs(T))), celestial(position))
    found = warnings_of(tmp_path, of_date, frame="gcrf")
    assert all("true of date is taken for the GCRF" in text and "antenna" not in text for text in found.values())
    assert "do not fit as expected" in found["dynamic"]
    assert warnings_of(tmp_path, of_date, ["energy"], frame="tod") == {"energy": ""}


def test_a_celestial_orbit_in_the_wrong_time_scale_under_a_poor_prior(tmp_path, position):
    found = warnings_of(tmp_path, celestial(position), frame="gcrf", time_scale="utc")
    assert "about 18 s of Earth rotation" in found["dynamic"]
    assert "Check the orbit's time scale" in found["energy"]


def test_the_energy_integral_names_an_antenna_offset(tmp_path, position):
    text = warnings_of(tmp_path, position + 0.45 * unit(position), ["energy"])["energy"]
    assert float(text.partition("positions lie ")[2][:4]) == pytest.approx(0.45, abs=0.06)


def test_a_day_that_the_weights_remove(tmp_path, position):
    noisy = position + (T >= 86400)[:, None] * np.random.default_rng(2).normal(0, 3, position.shape)
    assert "all but removed 2019-11-02" in warnings_of(tmp_path, noisy, ["energy"], days=2)["energy"]


def test_a_fault_that_no_special_check_knows_gets_the_general_warning(tmp_path, position):
    text = warnings_of(tmp_path, position, ["dynamic"], top={"prior": {"max_degree": DEGREE}})["dynamic"]
    assert "do not fit as expected" in text
    assert "a prior of too low a degree" in text


def piece(name, first, last, shift=0.0, step=10):
    t = np.arange(3600 * first, 3600 * last, step)
    return Piece(name, Series.of(epochs(t), circular_orbit(t)[:, :3] + shift), (epochs(t[0]), epochs(t[-1])))


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (piece("b", 0, 24), None),
        (piece("b", 20, 44, 0.03), None),
        (piece("b", 0, 24, 0.03), "a and b overlap and differ by 0.052 m"),
        (piece("b", 12, 36, 0.03, 30), "a and b overlap and differ"),
        (piece("b", 0.001, 24), "a and b overlap with other epochs"),
        (piece("b", 23, 47, 1e5), "a and b lie 173 km apart"),
    ],
    ids=["a copy", "the next arc", "a version", "cut otherwise", "interleaved", "another satellite"],
)
def test_files_that_overlap(other, expected):
    notes = disagreements("orbit", [piece("a", 0, 24), other])
    assert [note[: len(expected or "")] for note in notes] == [expected] * bool(expected)


def test_two_versions_in_one_glob_are_both_named(tmp_path, position):
    write_table(tmp_path / "other.csv", "time_gps,x,y,z", epochs(T[:8640:3]), position[:8640:3] + 0.3)
    text = warnings_of(tmp_path, position, ["energy"], files=f"{tmp_path}/o*.csv")["energy"]
    assert f"{tmp_path}/orbit.csv and {tmp_path}/other.csv overlap" in text


ANGLE = 2 * np.pi * T[:8640] / 5700
LIT = (np.cos(ANGLE) > -0.4)[:, None]
DRAG = np.outer(-6e-8 * np.exp(0.6 * np.cos(ANGLE - 0.5)), [1, 0.03, 0.02])
SUNLIGHT = 3e-8 * LIT * np.column_stack([np.sin(ANGLE), 0.5 + 0 * ANGLE, np.cos(ANGLE)])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda a: a, None),
        (lambda a: -a, "x follows the model's -x"),
        (lambda a: a * [1, 1, -1], "axes: its z follows the model's -z."),
        (lambda a: a[:, [2, 1, 0]], "its x follows the model's z, its z follows the model's x"),
        (lambda a: 1000 * a, "units are probably wrong"),
        (lambda a: a / 1000, "units are probably wrong"),
        (lambda a: a * [1, 0, 1], "y column is empty"),
    ],
)
@pytest.mark.parametrize("density", [0.5, 2])
def test_an_accelerometer_against_the_force_model(change, expected, density):
    rng = np.random.default_rng(0)
    drift = 2e-11 * rng.normal(size=DRAG.shape).cumsum(axis=0) + 1e-9 * rng.normal(size=DRAG.shape)
    measured = change(density * DRAG + 0.9 * SUNLIGHT + drift + [1e-6, 3e-5, -5e-7])
    found = sensor_check.doubts(10, measured, np.zeros(len(DRAG), int), np.stack([DRAG, SUNLIGHT], axis=1))
    assert [expected in note for note in found] == [True] * bool(expected)


@pytest.mark.parametrize(
    ("name", "lag", "warned"), [("grace", 18, 0), ("grace", 34, 1), ("grace", -5, 1), ("swarm", 18, 1)]
)
def test_pointing_at_a_partner_is_no_wrong_time_scale(name, lag, warned):
    state, satellite = circular_orbit(T[:100], frame_rate=0), Satellite.from_description(satellite_description(name))
    nominal = satellite.nominal_attitude(state[:, :3], state[:, 3:])
    pitched = about_axis(1, np.full(100, -lag * np.sqrt(3.986e14 / 6978e3**3))) @ nominal
    assert pitched[0, 0] @ unit(state[:, :3])[0] * lag < 0  # the nose dips
    assert len(check_pointing(satellite, Series.of(epochs(T[:100]), state), pitched, nominal)[1]) == warned


@pytest.mark.parametrize(("along", "is_named"), [([-1.5, -1.9, -1.3, -2.0], True), ([-2.5, -3.9, -1.3, 1.0], False)])
def test_a_fitted_offset_is_an_antennas_only_if_the_days_agree(along, is_named):
    """The second case is what a simulated GOCE orbit to degree 90 makes of the prior's errors above that."""
    days = {
        f"2009-11-0{day}": DayRecord(
            arc_parameters={name: Estimate(value, 0.5) for name, value in zip(OFFSET_NAMES, (x, 0, 0), strict=True)}
        )
        for day, x in enumerate(along, 1)
    }
    assert any("antenna_offset" in doubt for doubt in of_days(days)) == is_named
