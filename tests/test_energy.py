"""The chain on three simulated days. test_accuracy.py checks it against flights that we did not make."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import samples
from support import (
    elsewhere,
    error,
    one_day,
    own_copy,
    plan_of,
    record,
    run_stages,
    solved_error,
    with_dataset,
    write_table,
)

from gravflow import read_model, read_results
from gravflow.arrays import seconds, unit
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import GravflowError, SingularError
from gravflow.formats import icgem, store
from gravflow.formats.instruments import read_recording
from gravflow.series import Flag


def noisy_positions(day, time, state):
    return time, state[:, :3] + 0.02 * np.random.default_rng(day).normal(size=(len(time), 3))


@pytest.fixture(scope="module")
def base(exact, tmp_path_factory):
    config = own_copy(exact, tmp_path_factory.mktemp("base"))
    run_stages(config)
    return config


def test_exact_data_give_the_true_field(base):
    assert error(f"{base['output']}/gps.gfc", base["references"][0])[0] < 1e-12  # the prior is 3e-8 off


def test_the_result_does_not_follow_the_prior(base, tmp_path):
    config = one_day(base, tmp_path)
    prior = read_model(config["prior"]).in_tide_system("zero_tide").rescaled(3.986004415e14, 6378137.0)
    prior.coefficients[4:81] += 1e-7
    icgem.write(Path(config["prior"]), prior, [])
    assert solved_error(config)[0] < 1e-12
    assert read_model(tmp_path / "out/gps.gfc").tide_system == "zero_tide"


def test_a_force_that_is_switched_off_is_missed(base, tmp_path):
    assert solved_error(one_day(base, tmp_path) | {"forces": ["sun", "moon", "solid_tide"]})[0] > 3e-11
    assert record(tmp_path / "out", "gps")["forces"] == ["sun", "moon", "solid_tide"]


def test_without_an_accelerometer_the_arc_finds_the_model_s_scales(base, tmp_path):
    assert solved_error(with_dataset(one_day(base, tmp_path), accelerometer=None, attitude=None))[0] < 2e-11
    scales = record(tmp_path / "out", "gps")["datasets"]["gps"]["days"]["2019-11-02"]["arc_parameters"]
    assert scales["drag_scale"]["value"] == pytest.approx(0.2, abs=0.1)


@pytest.mark.parametrize("second_pass", [False, True])
def test_positions_alone_have_honest_formal_errors(exact, tmp_path, second_pass):
    config = one_day(own_copy(exact, tmp_path, change=noisy_positions), tmp_path)
    _, ratio = solved_error(config | {"second_pass": second_pass})
    day = record(tmp_path / "out", "gps")["datasets"]["gps"]["days"]["2019-11-02"]
    assert 0.7 < ratio < 1.4
    assert day["noise"]["position"] == pytest.approx(0.02, rel=0.1)
    assert day["variance_factor"] == pytest.approx(1, abs=0.25)


def test_unweighted_is_plain_least_squares(exact, tmp_path):
    def noisy_velocities(day, time, state):
        noise = 1e-4 * (1 + day) * np.random.default_rng(day).normal(size=(len(time), 3))
        return time, state + np.hstack([0 * noise, noise])

    config = with_dataset(own_copy(exact, tmp_path, change=noisy_velocities), unweighted=True)
    _, ratio = solved_error(config)
    assert 0.7 < ratio < 1.4  # white noise is what it assumes, so the scaled formal errors are about true
    assert set(plan_of(config).config.solutions["gps"].weights.values()) == {1.0}
    days = record(Path(config["output"]), "gps")["datasets"]["gps"]["days"].values()
    assert {day["noise"]["white"] for day in days} == {1.0}
    warnings = " ".join(record(Path(config["output"]), "gps")["warnings"])
    assert "formal errors are not the true ones" in warnings
    assert "do not fit as expected" not in warnings


def test_velocities_made_from_noisy_positions_are_seen_through(exact, tmp_path):
    def derived(day, time, state):
        noise = noisy_positions(day, time, state)[1] - state[:, :3]
        return time, state + np.hstack([noise, np.gradient(noise, 10, axis=0) + 0.1 * np.roll(noise, 99, axis=0)])

    run_stages(one_day(own_copy(exact, tmp_path, change=derived), tmp_path))
    assert record(tmp_path / "out", "gps")["datasets"]["gps"]["days"]["2019-11-02"]["source"] == "positions"


def test_coarse_exact_positions(exact, tmp_path):
    config = own_copy(exact, tmp_path, 30, lambda day, time, state: (time, state[:, :3]))
    assert solved_error(one_day(config, tmp_path))[0] < 5e-11


def test_a_celestial_orbit_gives_the_same_field(exact, tmp_path):
    def celestial(day, time, state):
        return time, np.hstack(EarthRotation.at(time, EarthOrientation()).state_to_gcrf(state[:, :3], state[:, 3:]))

    config = one_day(own_copy(exact, tmp_path, change=celestial), tmp_path)
    files = config["datasets"]["gps"]["orbit"]
    assert solved_error(with_dataset(config, orbit={"files": files, "frame": "gcrf"}))[0] < 1e-12
    config["prior"] = config["references"][0]  # as near the truth as a real prior; EGM2008 is further off than the turn
    run_stages(with_dataset(config, orbit={"files": files, "frame": "gcrf", "time_scale": "utc"}))
    warnings = " ".join(record(config["output"], "gps")["warnings"])
    assert "turned by 18 s of Earth rotation" in warnings
    assert "attitude seems 18 s apart" in warnings


def test_gaps_glitches_and_burns_do_no_harm_and_filled_epochs_stay_out(exact, tmp_path):
    def spoil(day, time, state):
        t, along = seconds(time), unit(state[:, 3:])
        gained = 0.002 * np.clip((t - 30_000) / 400, 0, 1) + 0.01 * (t > 60_100)  # a gentle burn, and one inside a gap
        state[:, 3:] += (gained * 7600 / np.linalg.norm(state[:, 3:], axis=1))[:, None] * along * (day == 2)
        state[700, 3:] += 1e-4 * along[700]
        kept = ~(((t > 9000) & (t < 9200)) | ((t > 60_000) & (t < 60_300)) | ((t > 70_000) & (t < 72_000)))
        return time[kept], state[kept]

    config = one_day(own_copy(exact, tmp_path, change=spoil), tmp_path) | {"start": "2019-11-01"}
    assert solved_error(config)[0] < 5e-12
    assert record(config["output"], "gps")["datasets"]["gps"]["days"]["2019-11-02"]["screened"]["manoeuvres"] == 2
    fit = store.read(tmp_path / "out/work/gps/2019-11-01/first.normals.h5", "normals")["fits"]["2019-11-01"]
    filled, used = (
        fit["time"][fit["flags"] & Flag.FILLED > 0],
        np.concatenate([arc["time"] for arc in fit["arcs"].values()]),
    )
    assert (len(filled), len(fit["arcs"])) == (48, 2)
    assert not np.isin(filled, used).any()


def test_attitude_in_radians_is_refused(exact, tmp_path):
    rows = pd.read_csv(exact["datasets"]["gps"]["attitude"].replace("*", "2019-11-01.csv.gz"), comment="#")
    write_table(
        tmp_path / "turned.csv", ",".join(rows), rows.time_gps.to_numpy("datetime64[ns]"), np.radians(rows.iloc[:, 1:])
    )
    with pytest.raises(GravflowError, match=r"turned\.csv: the attitude does not keep one side"):
        run_stages(with_dataset(own_copy(exact, tmp_path), attitude=str(tmp_path / "turned.csv")))


def test_too_few_days_are_explained_and_a_constraint_mends_it(base, tmp_path):
    config, held = elsewhere(base, tmp_path, end="2019-11-01", max_degree=30), {"type": "kaula", "weight": 1e9}
    with pytest.raises(SingularError, match="too few days for this degree"):
        run_stages(config)
    assert not (tmp_path / "out/gps.gfc").exists()
    run_stages(config | {"solutions": {"gps": {"datasets": ["gps"], "regularization": "kaula"}}}, "solve")
    assert 0.3 < record(config["output"], "gps")["share_from_data"] < 0.95
    run_stages(config | {"solutions": {"gps": {"datasets": ["gps"], "regularization": held}}}, "solve")
    assert "the constraint's assumption" in " ".join(record(config["output"], "gps")["warnings"])


def test_settings_reach_the_arcs(base, tmp_path):
    config = with_dataset(elsewhere(base, tmp_path), arc_length=10800, noise={"white": 0.5})
    config |= {
        "preprocess": {"low_pass": 0.008, "step": 20},
        "exclude": [["2019-11-03", "2019-11-03"]],
        "max_degree": 8,
    }
    dataset = record(run_stages(config), "gps")["datasets"]["gps"]
    day = dataset["days"]["2019-11-01"]
    assert day["noise"]["white"] == pytest.approx(0.5, rel=1e-14)  # divided by the speed, and multiplied again
    assert (day["low_pass"], day["step"]) == (0.008, 20)
    assert "8640 by the config" in dataset["days_left_out"]["2019-11-03"]
    assert len(store.read(tmp_path / "out/work/gps.solution.h5", "solution")["fits"]["0"]["arcs"]) == 16


def test_aod1b_is_applied(base, tmp_path):
    """A steady C30 in the de-aliasing files, which the orbit did not feel, comes back with the other sign."""
    pattern = np.zeros((2, 5, 5))
    pattern[0, 3, 0] = 1e-9
    for day in (1, 2, 3):
        samples.put(tmp_path, samples.aod1b(f"2019-11-0{day}", lambda hour: pattern), f"AOD1B_{day}")
    aod1b = {"aod1b": str(tmp_path / "AOD1B_*")}
    dataset = plan_of(elsewhere(base, tmp_path) | aod1b).daily["gps"]
    assert [len(dataset.forces(day, "satellite").forces.aod1b.files) for day in dataset.days] == [2, 2, 1]
    config = one_day(base, tmp_path)
    plain = read_model(run_stages(config) / "gps.gfc")
    change = read_model(run_stages(config | aod1b) / "gps.gfc").cilm - plain.cilm
    assert change[:, :5, :5] == pytest.approx(-pattern, abs=1e-12)


def test_a_day_without_readings_borrows_from_its_neighbours(base, tmp_path):
    sensor = base["datasets"]["gps"]["accelerometer"]
    config = with_dataset(elsewhere(base, tmp_path), accelerometer=sensor.replace("*", "2019-11-0[13]*"))
    assert solved_error(config)[0] < 3e-12
    day = record(config["output"], "gps")["datasets"]["gps"]["days"]["2019-11-02"]
    assert (day["calibrated_by"], day["measured_share"]) == ("2019-11-01, 2019-11-03", 0)
    assert day["drag_coefficient"] == pytest.approx(2.2 * 1.2, rel=0.02)


def test_flawed_receivers_combine_by_their_variances(flawed_run):
    output, truth = Path(flawed_run["output"]), flawed_run["references"][0]
    sizes = {name: error(output / f"{name}.gfc", truth) for name in ("gps", "beidou", "both")}
    assert all(0.7 < ratio < 1.4 for _, ratio in sizes.values())
    assert sizes["both"][0] < sizes["gps"][0] < sizes["beidou"][0]
    bias = record(output, "gps")["datasets"]["gps"]["days"]["2019-11-01"]["sensor_bias"]
    assert bias == pytest.approx([-2e-7, 5e-8, 3e-8], abs=1e-8)


def test_intervals_come_from_the_same_daily_normals(flawed_run):
    """The three days are Friday to Sunday, and one day cannot give degree 20."""
    results = read_results(flawed_run["output"], "both")
    assert results.record["intervals"]["2019-10-27"]["days_used"] == ["2019-11-01", "2019-11-02"]
    assert (results.intervals["2019-10-27"].errors >= results.model.errors).all()
    assert len(results.record["intervals"]) == 2
    assert {path.stem for path in Path(flawed_run["output"], "both").glob("[!.]*")} == set(results.intervals)


def test_thruster_and_mass_files_reach_the_day(base, tmp_path):
    files = {
        key: str(samples.put(tmp_path, samples.level_1b(p, "binary"), p))
        for key, p in (("thrusters", "THR"), ("mass", "MAS"))
    }
    config = with_dataset(elsewhere(base, tmp_path, end="2019-11-01"), **files)
    run_stages(config, "ancillary")
    ours, plain = (
        store.read(Path(c["output"], "work/gps/2019-11-01/satellite.ancillary.h5"), "ancillary") for c in (config, base)
    )
    assert ours["quality"]["orbit"]["counts"]["rejected"] >= 15
    ratio = ours["day"]["surface_parts_body"][-1, 1] / plain["day"]["surface_parts_body"][-1, 1]
    assert ratio == pytest.approx(180 / read_recording(Path(files["mass"])).series.values[0, 0], rel=1e-5)
