"""A ranging pair's instruments, on nine simulated hours around a midnight: calibration, transplant and gaps."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import samples_level_1b
from samples_level_1b import product, ranging_rows
from scipy.spatial.transform import Rotation
from support import epochs, error, plan_of, record, run_stages, write_table

from gravflow import read_model, read_results
from gravflow.arrays import dot, norm, rms, rotate, rotate_back, seconds, unit
from gravflow.dayfiles.ancillary import AncillaryDay
from gravflow.dayfiles.normals import NormalsFile
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import ConfigError, FileError
from gravflow.forces.track import Track
from gravflow.formats import icgem
from gravflow.formats.recording import LASER_RANGING, MICROWAVE_RANGING, ReadOptions
from gravflow.interpolation import interpolate
from gravflow.methods.gaps import without_gaps
from gravflow.methods.transplant import Passage
from gravflow.orbit.propagation import propagate
from gravflow.rotations import orbit_axes
from gravflow.series import Flag, Series
from gravflow.simulate.orbits import circular_state
from gravflow.simulate.truth import true_field
from gravflow.stages.clean import clean
from gravflow.stages.settings import CleanSettings
from gravflow.workflow import daily

DAY, NEXT_DAY = "2009-11-01", "2009-11-02"
TIME = epochs(np.arange(19.5 * 3600, 28.5 * 3600, 10), DAY)
T = seconds(TIME)
FIRST_DAY = np.datetime64(NEXT_DAY) > TIME
GAP = (T > 5000) & (T < 7400)  # in the leader's positions
SCALE = np.array([[0.97, 0.004, -0.01], [0.003, 1.02, 0.0], [0.006, 0.0, 0.98]])  # readings = SCALE · force + bias
PHASE_CENTRE = np.array([0.0, 0.0, 4e-3])  # m, of the leader's microwave antenna
LASER_SCALE, LASER_SHIFT = 2e-6, 8e-5  # and s
RANGE_NOISE = 2e-7  # m
SPEED = 7630  # m/s


def drag(ahead, track):
    """It has short waves that no force model knows, which a satellite `ahead` by so many metres meets earlier."""
    angle = 2 * np.pi * (seconds(track.time, TIME[0]) + ahead / SPEED)[:, None] / 5640
    along_track = -(1 + 0.4 * np.sin(4.3 * angle) + 0.3 * np.cos(9.1 * angle)) * unit(track.inertial_velocity_itrf)
    return 2e-7 * (along_track + 0.3 * np.sin(6.7 * angle) * unit(track.position_itrf))


def bias(t):
    return np.array([1e-6, 2e-5, -4e-7]) + 8e-9 * np.sin(t / 12_000)[:, None]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("instruments")
    rng = np.random.default_rng(2)
    truth = true_field(rng, 8, 3, 1e-9)
    icgem.write(folder / "truth.gfc", truth, [])

    def write(name, columns, values, kept=True):
        for number, day in enumerate((FIRST_DAY, ~FIRST_DAY)):
            write_table(folder / f"{name}_{number}.csv", f"time_gps,{columns}", TIME[day & kept], values[day & kept])

    states = {}
    to_body = {}
    for name, ahead in {"a": 110e3, "b": -110e3}.items():
        track = propagate(
            circular_state(DAY, 470e3, 89, 40, ahead), TIME, truth, partial(drag, ahead), EarthOrientation()
        )
        states[name] = track.rotation.state_to_gcrf(track.position_itrf, track.velocity_itrf)
        radial, along_track, cross_track = orbit_axes(*states[name]).transpose(1, 0, 2)
        way = -1 if name == "a" else 1  # the leader flies backward
        swing = 2e-3 * np.sin(2 * np.pi * T[:, None] / [310, 470, 730] + 7 * rng.random(3))
        nominal = np.stack([way * along_track, -way * cross_track, -radial], axis=1)
        to_body[name] = Rotation.from_rotvec(swing).as_matrix() @ nominal
        angles = Rotation.from_matrix(to_body[name]).inv().as_euler("ZYX", degrees=True)[:, ::-1]
        write(f"attitude_{name}", "theta_deg,phi_deg,psi_deg", angles)
        force = rotate(to_body[name], track.rotation.to_gcrf(drag(ahead, track)))
        write(f"sensor_{name}", "ax,ay,az", force @ SCALE.T + bias(T) + 3e-11 * rng.normal(size=force.shape))
        noisy = track.position_itrf + 0.01 * rng.normal(size=force.shape)
        write(f"orbit_{name}", "x,y,z", noisy, ~GAP if name == "a" else True)

    line = unit(states["a"][0] - states["b"][0])
    rate = dot(line, states["a"][1] - states["b"][1])[:, None]
    to_antenna = dot(line, rotate_back(to_body["a"], np.tile(PHASE_CENTRE, (len(T), 1))))[:, None]
    range_noise = np.diff(RANGE_NOISE * rng.normal(size=(len(T) + 1, 1)), axis=0) / 10
    write("microwave", "range_rate", rate + interpolate(T, to_antenna, T, derivative=True) + range_noise)
    shifted = interpolate(T, rate, T + LASER_SHIFT)
    write("laser", "range_rate", (1 + LASER_SCALE) * shifted + 2e-9 * rng.normal(size=rate.shape))
    return folder


def config_of(data, output, sensors="ab", links=("microwave",), **keys):
    satellites = {
        name: {"satellite": "grace", "orbit": f"{data}/orbit_{name}_*", "attitude": f"{data}/attitude_{name}_*"}
        | ({"accelerometer": f"{data}/sensor_{name}_*"} if name in sensors else {})
        for name in "ab"
    }
    dataset = {"method": "dynamic", "surface_forces": False, "step": 10, "satellites": satellites}
    dataset["links"] = {name: {"between": ["a", "b"], "ranging": f"{data}/{name}_*"} for name in links}
    config = {"output": str(output), "start": DAY, "end": NEXT_DAY, "max_degree": 3, "prior": {"max_degree": 8}}
    return config | {"forces": [], "datasets": {"pair": dataset | keys}}


@pytest.fixture(scope="module")
def output(data, tmp_path_factory):
    config = config_of(data, tmp_path_factory.mktemp("out"), links=("microwave", "laser"))
    config["solutions"] = {"pair": {"datasets": ["pair"], "daily_fields": {"write": True}}}
    return run_stages(config, "all")


@pytest.fixture(scope="module")
def table(output):
    return pd.read_csv(output / "pair.calibration.csv").set_index(["owner", "quantity"]).sort_index()


def test_the_field_comes_back_from_miscalibrated_instruments(data, output):
    size, ratio = error(output / "pair.gfc", data / "truth.gfc")
    assert size < 2e-11  # the prior is 1e-9 off
    assert ratio < 2
    daily = read_model(output / f"pair.daily/pair/{NEXT_DAY}.gfc")
    assert rms((daily.coefficients - read_model(data / "truth.gfc", 3).coefficients)[4:]) < 2e-11
    assert (output / "figures/pair.calibration.a.png").exists()


@pytest.mark.parametrize(
    ("owner", "quantity", "truth", "largest_error"),
    [
        ("a", "sensor_scale_x", np.linalg.inv(SCALE)[0, 0] - 1, 5e-3),
        ("microwave", "a_phase_centre_z", PHASE_CENTRE[2], 1e-4),
        ("laser", "a_phase_centre_z", 0, 1e-4),
        ("laser", "range_scale", LASER_SCALE, 4e-7),
        ("laser", "time_shift", LASER_SHIFT, 2e-5),
    ],
)
def test_the_table_has_each_day_s_calibration_within_its_errors(table, owner, quantity, truth, largest_error):
    rows = table.loc[owner, quantity]
    assert list(rows.time) == [f"{DAY}T00:00:00", f"{NEXT_DAY}T00:00:00"]
    assert (rows.error < largest_error).all()
    assert (np.abs(rows.value - truth) < 4 * rows.error).all()


def test_the_coupling_of_the_axes_is_found_as_far_as_the_range_feels_it(table):
    found = np.mean([table.loc[owner, "sensor_scale_xz"].value for owner in "ab"])
    assert found == pytest.approx(np.linalg.inv(SCALE)[0, 2], rel=0.1)


def test_the_first_link_sets_the_scale_and_the_time(table):
    assert ("microwave", "time_shift") not in table.index


def test_the_bias_along_track_is_followed_in_time(table):
    rows = table.loc["b", "sensor_bias_x"]
    truth = bias(seconds(rows.time.to_numpy("datetime64[ns]"), TIME[0]))[:, 0]
    assert len(rows) == 9
    assert np.ptp(truth) > 5e-9
    assert rows.value.to_numpy() == pytest.approx(truth, abs=5e-10)


def test_noise_that_is_white_in_the_range_is_found_to_be_so(output):
    found = record(output, "pair")["datasets"]["pair"]["days"][DAY]["noise_model"]["components"]
    assert found["microwave_range_rate, difference 1"] == pytest.approx(np.sqrt(2) * RANGE_NOISE / 10, rel=0.1)
    assert found["microwave_range_rate"] < 0.2 * found["microwave_range_rate, difference 1"]
    assert found["laser_range_rate"] == pytest.approx(2e-9, rel=0.25)


def test_ranging_goes_on_through_a_long_gap_in_the_positions(output):
    arcs = pd.read_csv(output / "pair.arcs.csv")
    assert len(arcs) == 2 * 4  # one arc a day
    residuals = read_results(output, "pair").residuals()
    laser = residuals[residuals.observable == "laser_range_rate"]
    inside = laser.residual[laser.time_gps.isin(TIME[GAP])]
    assert len(inside) == GAP.sum()
    assert rms(inside.to_numpy()) < 3e-9
    assert not residuals[residuals.observable == "a_position_radial"].time_gps.isin(TIME[GAP]).any()


def test_a_gap_that_hides_a_manoeuvre_still_ends_the_arc():
    field = read_model("EGM2008", 8)
    time = TIME[:900]

    def flown(start, epochs):
        return propagate(start, epochs, field, lambda track: 0 * track.position_itrf, EarthOrientation())

    track = flown(circular_state(DAY, 470e3, 89, 40), time)
    state = np.hstack(track.rotation.state_to_gcrf(track.position_itrf, track.velocity_itrf))[600]
    state[3:] += 0.3 * unit(state[3:])
    burnt = np.vstack([track.position_itrf[:600], flown(state, time[600:]).position_itrf])
    kept = ~GAP[:900]
    filled = without_gaps(Series.of(time[kept], track.position_itrf[kept]), field, EarthOrientation())
    assert (filled.has(Flag.FILLED) == ~kept).all()
    assert norm(filled.values - track.position_itrf).max() < 0.5
    assert len(without_gaps(Series.of(time[kept], burnt[kept]), field, EarthOrientation())) == kept.sum()


def test_a_satellite_without_readings_takes_its_partner_s(data, tmp_path):
    """The leader flies backward, so the readings must be turned as well as delayed."""
    output = run_stages(config_of(data, tmp_path, sensors="b") | {"start": NEXT_DAY})
    assert record(output, "pair")["datasets"]["pair"]["days"][NEXT_DAY]["satellites"]["a"]["transplanted_from"] == "b"
    assert error(output / "pair.gfc", data / "truth.gfc")[1] < 2.5

    receiver, donor = (AncillaryDay.load(output / f"work/pair/{NEXT_DAY}/{name}.ancillary.h5") for name in "ab")
    fusion = Passage(receiver.day, donor.day, donor.calibration).transplanted()
    time = receiver.day.orbit.time
    track = Track.along(time, receiver.day.position, receiver.day.velocity, EarthOrientation())
    felt = receiver.day.to_body(drag(110e3, track))[fusion.measured, 0]
    missed = fusion.acceleration_body[fusion.measured, 0] - SCALE[0, 0] * felt
    assert fusion.measured.mean() > 0.99
    # From epoch to epoch, where the other's drifting bias does not show, a missing delay would leave a quarter.
    assert np.diff(missed).std() < 0.03 * np.diff(felt).std()


def test_days_that_share_a_file_keep_their_own_splines(data, tmp_path):
    output = run_stages(config_of(data, tmp_path, days_per_file=7))
    (path,) = output.glob("work/pair/*/first.normals.h5")
    spans = {name.span for name in NormalsFile.load(path).normals.names if name.quantity == "sensor_bias_x"}
    assert spans == {DAY, NEXT_DAY}
    size, ratio = error(output / "pair.gfc", data / "truth.gfc")
    assert size < 1e-10
    assert ratio < 2


def test_daily_fields_cannot_be_asked_of_one_day(data, tmp_path):
    config = config_of(data, tmp_path) | {"end": DAY}
    config["solutions"] = {"pair": {"datasets": ["pair"], "daily_fields": {"write": True}}}
    with pytest.raises(ConfigError, match="only a dataset with ranging on two days or more"):
        plan_of(config)


def level_1b_day(folder, *names):
    files = {}
    for name in names:
        files |= product(name, "Y", ranging_rows(np.arange(0.0, 600, 5), 2e5, 0.5))
    for name, text in files.items():
        (folder / name).write_text(text)
    settings = CleanSettings(
        kind="ranging",
        day=samples_level_1b.DAY,
        files=[str(folder / name) for name in files],
        options=ReadOptions(),
        outlier_sigma=5,
        exclude=[],
        thrusters=[],
        orientation=None,
    )
    return clean(settings)


def test_the_two_ranging_instruments_are_told_apart_and_never_merged(tmp_path):
    assert LASER_RANGING in level_1b_day(tmp_path, "LRI").formats[0]
    assert MICROWAVE_RANGING in level_1b_day(tmp_path, "KBR").formats[0]
    with pytest.raises(FileError, match=r"(?s)LRI1B_.*holds laser ranging.*KBR1B_.*under `links`"):
        level_1b_day(tmp_path, "KBR", "LRI")


def test_days_that_leave_their_matrices_to_the_month_give_the_field_too(data, tmp_path, monkeypatch):
    monkeypatch.setattr(daily, "DEFERRED_ABOVE", 2)
    results = read_results(run_stages(config_of(data, tmp_path)), "pair")
    size, ratio = error(tmp_path / "pair.gfc", data / "truth.gfc")
    assert size < 2e-11
    assert ratio < 2
    assert "field, degrees 2 to 3" in results.record["datasets"]["pair"]["day_to_day"]
    rates = results.residuals().query("observable.str.contains('range_rate')")
    assert rms(rates.residual.to_numpy()) == pytest.approx(RANGE_NOISE * 2**0.5 / 10, rel=0.2)
