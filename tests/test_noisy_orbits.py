"""Both orbit methods on a simulated flight, with the errors that real positions have."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from support import epochs, error, long_case, record, run_stages, with_dataset, write_table

from gravflow import read_model
from gravflow.arrays import rms, seconds, unit
from gravflow.config.noise import RangeErrors
from gravflow.earth.orientation import EarthOrientation
from gravflow.formats import icgem
from gravflow.harmonics.field import C20
from gravflow.interpolation import interpolate
from gravflow.orbit.propagation import propagate
from gravflow.simulate.gnss import GPS, Sky
from gravflow.simulate.orbits import circular_state
from gravflow.simulate.truth import true_field
from gravflow.solution.residuals import fits_of

DAY, DEGREE, METHODS = "2019-11-01", 6, ["energy", "dynamic"]
TRUTH = true_field(np.random.default_rng(0), DEGREE, DEGREE, 3e-8)
T = 10.0 * np.arange(8640)
# For what the shared estimator does. The dynamic approach takes three times as long.
ENERGY_FIRST = ["energy", long_case("dynamic")]


def fly(burn=0.0):
    """A day under the field alone; and a burn along track at noon, in m/s."""

    def thrust(track):
        pulse = np.exp(-(((seconds(track.time, np.datetime64(DAY)) - 43_200) / 30) ** 2) / 2) / np.sqrt(2 * np.pi) / 30
        return burn * pulse[:, None] * unit(track.inertial_velocity_itrf)

    track = propagate(circular_state(DAY, 500e3, 88, 40), epochs(T), TRUTH, thrust, EarthOrientation())
    return np.hstack([track.position_itrf, track.velocity_itrf])


@pytest.fixture(scope="module")
def state():
    return fly()


@dataclass
class Result:
    error: float
    ratio: float  # the RMS of errors over formal errors
    formal: float
    day: dict
    warnings: list
    output: Path


def solve(folder, method, values, t=T, top=None, **keys):
    icgem.write(folder / "truth.gfc", TRUTH, [])
    header = ",".join(["time_gps", "x", "y", "z", "vx", "vy", "vz"][: 1 + values.shape[1]])
    orbit = write_table(folder / "orbit.csv", header, epochs(t), values)
    config = {"output": str(folder / "out"), "start": DAY, "end": DAY, "max_degree": DEGREE, "forces": []}
    dataset = {"method": method, "satellite": "grace", "orbit": str(orbit), "surface_forces": False}
    config |= {"prior": {"max_degree": DEGREE}, "datasets": {"x": dataset}} | (top or {})
    output = run_stages(with_dataset(config, **keys))
    model, summary = read_model(output / "x.gfc"), record(output, "x")
    ratio = rms((model.coefficients - TRUTH.like(model).coefficients)[4:] / model.errors[4:])
    size, day = error(output / "x.gfc", folder / "truth.gfc")[0], summary["datasets"]["x"]["days"][DAY]
    return Result(size, ratio, summary["formal_error_rms"], day, summary["warnings"], output)


def fits(result):
    arcs = next(fits_of(result.output / f"work/x/{DAY}/first.normals.h5", read_model(result.output / "x.gfc"))).arcs
    return arcs


def white(seed, size=0.02):
    return size * np.random.default_rng(seed).normal(size=(len(T), 3))


def receiver(state, seed):
    return Sky(GPS, epochs(T), state[:, :3]).errors(
        np.random.default_rng(seed), RangeErrors(white=0.3, multipath=0.5, slow=0.8)
    )


def smooth(state, seed):
    """White above 2 mHz, so the noise in the band cannot be told from the noise above it."""
    slow = gaussian_filter1d(white(seed), 30, axis=0)
    return 0.02 * slow / rms(slow) + white(seed + 100, 0.005)


@pytest.fixture(scope="module")
def with_receiver(state, tmp_path_factory):
    """By method, the solution from positions with the receiver's errors of seed 0."""
    positions = state[:, :3] + receiver(state, 0)
    return {method: solve(tmp_path_factory.mktemp(method), method, positions) for method in METHODS}


@pytest.fixture(scope="module")
def with_white_noise(state, tmp_path_factory):
    """By method, the solution from positions with the white noise of seed 3."""
    positions = state[:, :3] + white(3)
    return {method: solve(tmp_path_factory.mktemp(method), method, positions) for method in METHODS}


def test_a_receiver_s_noise_gives_true_errors_and_the_dynamic_approach_wins(with_receiver):
    for method, result in with_receiver.items():
        assert 0.7 < result.ratio < 1.35, method
    assert with_receiver["dynamic"].error < with_receiver["energy"].error


@pytest.mark.accuracy
@pytest.mark.parametrize("noise", [receiver, smooth])
def test_coloured_noise_gives_true_errors_and_the_dynamic_approach_wins(state, tmp_path, noise):
    results = {m: [solve(tmp_path, m, state[:, :3] + noise(state, seed)) for seed in range(3)] for m in METHODS}
    for method in METHODS:
        assert 0.7 < rms(np.array([result.ratio for result in results[method]])) < 1.35, method
    assert sum(result.error for result in results["dynamic"]) < sum(result.error for result in results["energy"])


@pytest.mark.parametrize("method", ENERGY_FIRST)
def test_a_ten_times_smaller_tolerance_leaves_the_formal_errors(state, with_receiver, tmp_path, method):
    strict = solve(tmp_path, method, state[:, :3] + receiver(state, 0), top={"noise_tolerance": 0.002})
    errors, rounds = [], []
    for result in (with_receiver[method], strict):
        assert result.day["noise_model"]["settled"]
        errors.append(read_model(result.output / "x.gfc").errors[4:])
        rounds.append(result.day["noise_model"]["rounds"])
    assert rounds[1] > rounds[0]
    assert errors[1] == pytest.approx(errors[0], rel=0.05)


@pytest.mark.parametrize("method", ENERGY_FIRST)
def test_a_spectrum_steeper_than_the_model_s_does_not_understate_the_errors(state, tmp_path, method):
    noise = gaussian_filter1d(white(0, 0.3), 6, axis=0) + white(100, 0.002)
    assert solve(tmp_path, method, state[:, :3] + noise).ratio < 1.3


@pytest.mark.parametrize("method", METHODS)
def test_the_prior_s_error_is_not_taken_for_noise(state, with_receiver, tmp_path, method):
    positions = state[:, :3] + receiver(state, 0)
    good = with_receiver[method]
    before = read_model(good.output / "x.gfc")
    kept = np.isin(np.arange(len(TRUTH.coefficients)), [0, C20])
    icgem.write(tmp_path / "poor.gfc", replace(TRUTH, coefficients=TRUTH.coefficients * kept), [])
    poor = solve(tmp_path, method, positions, top={"prior": str(tmp_path / "poor.gfc")})
    assert rms((read_model(poor.output / "x.gfc").coefficients - before.coefficients)[4:]) < good.formal / 3
    assert poor.formal == pytest.approx(good.formal, rel=0.1)
    assert poor.day["screened"]["manoeuvres"] == 0


@pytest.mark.parametrize("method", ENERGY_FIRST)
def test_slow_excursions_lose_their_weight_and_noisy_epochs_are_kept(state, tmp_path, method):
    noise = white(1, 0.5) * np.where(T // 3600 == 3, 4, 1)[:, None]
    calm = solve(tmp_path, method, state[:, :3] + noise)
    bumps = sum(np.exp(-(((T - middle) / 100) ** 2) / 2) for middle in (20_000, 41_000, 70_000))
    result = solve(
        tmp_path, method, state[:, :3] + noise + 25 * bumps[:, None] * unit(state[:, :3] + 900 * state[:, 3:])
    )
    assert result.error < 1.5 * calm.error
    assert result.ratio < 1.4
    assert calm.day["used"] > 0.998 * len(T)
    (arc,) = fits(result)
    curves = arc.residuals[0].noise
    assert curves.weight[np.abs(seconds(curves.time) - 41_000) < 100].mean() < 0.1 * np.median(curves.weight)


@pytest.mark.parametrize("method", METHODS)
def test_jumps_and_offsets_across_gaps_do_not_end_the_arc(state, tmp_path, method):
    starts, rng = 4000.0 * np.arange(1, 21), np.random.default_rng(2)
    offsets = 0.3 * rng.normal(size=(21, 3))[np.searchsorted(starts, T)]
    kept = (np.abs(T[:, None] - starts[::2]) > 60).all(axis=1)  # every other jump lies in a gap
    result = solve(tmp_path, method, (state[:, :3] + white(2) + offsets)[kept], T[kept])
    assert len(fits(result)) == 1
    assert result.day["used"] > 0.995 * kept.sum()
    assert 0.6 < result.ratio < 1.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("burn", [0.005, long_case(0.05)])
def test_a_burn_is_found_and_does_no_harm(with_white_noise, tmp_path, method, burn):
    calm = with_white_noise[method]
    result = solve(tmp_path, method, fly(burn)[:, :3] + white(3))
    assert (calm.day["screened"]["manoeuvres"], result.day["screened"]["manoeuvres"]) == (0, 1)
    assert result.error < 1.5 * result.formal < 2.5 * calm.formal


def test_doppler_velocities_help_and_derived_ones_do_not_count_twice(state, with_receiver, tmp_path):
    noise = receiver(state, 0)
    alone = with_receiver["dynamic"]
    doppler = solve(tmp_path, "dynamic", state + np.hstack([noise, white(4, 1e-3)]))
    derived = solve(tmp_path, "dynamic", state + np.hstack([noise, np.gradient(noise, 10, axis=0)]))
    assert (doppler.day["source"], derived.day["source"]) == ("positions and velocities", "positions")
    assert doppler.day["noise"]["velocity_along_track"] == pytest.approx(1e-3, rel=0.1)
    assert doppler.error < alone.error / 2
    assert 0.6 < doppler.ratio < 1.4
    assert derived.formal == pytest.approx(alone.formal, rel=0.05)


@pytest.fixture(scope="module")
def antenna(state):
    """The positions of `with_white_noise`, 45 cm higher."""
    centre = state[:, :3] + white(3)
    return centre + 0.45 * unit(centre)


@pytest.fixture(scope="module")
def offset(antenna, tmp_path_factory):
    """The setting that the only warning proposes, where none is stated."""
    (warning,) = solve(tmp_path_factory.mktemp("unstated"), "dynamic", antenna).warnings
    return json.loads(warning.split("`antenna_offset: ")[1].partition("`")[0])


@pytest.mark.parametrize("is_estimated", [False, long_case(True)])
def test_an_antenna_offset_is_named_and_its_setting_removes_it(
    with_white_noise, antenna, offset, tmp_path, is_estimated
):
    plain = with_white_noise["dynamic"]
    assert offset == pytest.approx([0, 0, -0.45], abs=0.011)  # GRACE's z points down
    assert not plain.warnings
    stated = solve(tmp_path, "dynamic", antenna, antenna_offset="estimated" if is_estimated else offset)
    assert (stated.error, stated.warnings) == (pytest.approx(plain.error, rel=0.02), [])


@pytest.mark.accuracy
def test_an_antenna_offset_with_the_wrong_sign_is_corrected(antenna, offset, tmp_path):
    wrong = solve(tmp_path, "dynamic", antenna, antenna_offset=[0, 0, 0.45])
    assert "lie 0.90 m" in wrong.warnings[0]
    assert str(offset) in wrong.warnings[0]


def test_the_energy_integral_takes_an_antenna_offset_too(state, tmp_path):
    up = unit(state[:, :3])
    antenna = state + 2 * np.hstack([up, np.gradient(up, 10, axis=0, edge_order=2)])
    settings = (None, [0, 0, -2], "estimated")
    unstated, *stated = (solve(tmp_path, "energy", antenna, antenna_offset=each).error for each in settings)
    assert max(stated) < unstated / 10


@pytest.mark.parametrize(
    ("method", "step", "gaps", "sizes", "correlation_time", "order"),
    [
        ("energy", 30, [], (0.02, 0.01), 10, 1),
        ("energy", 60, [(900, 200)], (0.02, 0.01), 10, 1),
        ("dynamic", 60, [(900, 200)], (0, 3.0), 300, 2),
    ],
)
def test_coarse_sampling_gives_a_model_with_sound_errors(
    state, tmp_path, method, step, gaps, sizes, correlation_time, order
):
    assert_sound_errors(state, tmp_path, method, step, gaps, sizes, correlation_time, order)


@pytest.mark.accuracy
@settings(max_examples=16, phases=[Phase.generate])  # shrinking would take minutes
@given(
    method=st.sampled_from(METHODS),
    step=st.integers(1, 60),
    gaps=st.lists(st.tuples(st.integers(0, 43_200), st.integers(1, 1500)), max_size=8),
    sizes=st.tuples(st.sampled_from([0, 0.002, 0.05, 1.0]), st.sampled_from([0.01, 0.3, 3.0])),
    correlation_time=st.floats(10, 3000),
    order=st.integers(1, 3),
)
def test_any_sampling_gaps_and_colour_give_a_model_with_sound_errors(
    state, tmp_path, method, step, gaps, sizes, correlation_time, order
):
    assert_sound_errors(state, tmp_path, method, step, gaps, sizes, correlation_time, order)


def assert_sound_errors(state, tmp_path, method, step, gaps, sizes, correlation_time, order):
    t, rng = np.arange(100.0, 43_200, step), np.random.default_rng(step)
    plain, coloured = rng.normal(size=(2, len(t), 3))
    for _ in range(order):
        coloured = lfilter([1], [1, -np.exp(-step / correlation_time)], coloured, axis=0)
    positions = interpolate(T, state[:, :3], t, 10) + sizes[0] * plain + sizes[1] * coloured / rms(coloured)
    kept = np.all([t > 0, *((t < start) | (t > start + length) for start, length in gaps)], axis=0)
    top = {"max_degree": 3, "prior": str(tmp_path / "truth.gfc")}
    result = solve(tmp_path, method, positions[kept], t[kept], top)
    assert all(0 < size < np.inf for size in result.day["noise_model"]["components"].values())
    assert 0 < result.formal < np.inf
    assert result.ratio < 4  # half a day holds few independent values of the slowest colours
