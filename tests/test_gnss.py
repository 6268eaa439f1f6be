"""Kinematic orbits from raw GNSS: simulated hours, the real day, and bad input."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from samples_gnss import DAY, MIDNIGHT, receiver_files
from support import DATA, example, long_case, needs_shared, plan_of, record, run_stages, write_table

from gravflow.arrays import duration, norm, rms
from gravflow.cli.starter import init
from gravflow.errors import GravflowError
from gravflow.fetch.wanted import wanted_files
from gravflow.formats import antex, gnss_files, rinex_writer, sp3_writer
from gravflow.formats.instruments import read_recording
from gravflow.formats.settings_file import read_config
from gravflow.gnss import yaw
from gravflow.gnss.wind_up import wind_up
from gravflow.rotations import about_axis, symmetric_matrices
from gravflow.simulate.constellations import antenna_of
from gravflow.simulate.raw_gnss import true_map
from gravflow.stages.positions import kinematic_orbit

REAL = DATA / "grace-a-2007-03-21"


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    return receiver_files(tmp_path_factory.mktemp("noisy"), hours=5)


def config_of(folder, gnss, **keys):
    dataset = {"method": "dynamic", "satellite": "taiji-1", "gnss": gnss} | keys
    return {"output": str(folder / "out"), "start": DAY, "end": DAY, "max_degree": 3, "datasets": {"a": dataset}}


def positioned(folder, config):
    """Return the day's orbit as its SP3 file has it, and its summary."""
    (dataset,) = plan_of(config).daily.values()
    summary = kinematic_orbit(dataset.positions(dataset.days[0], "satellite"), folder / "orbit.sp3")
    return read_recording(folder / "orbit.sp3").series, summary


def errors_of(orbit, flight):
    time, true = flight.on_day("position_itrf", DAY, 30)
    return orbit.values - true[np.isin(time, orbit.time)]


def test_exact_ranges_give_the_centre_of_mass_under_a_measured_attitude(tmp_path):
    gnss, flight = receiver_files(tmp_path, hours=2, flaws=False, systems="G", yaw=1.0)
    attitude = write_table(tmp_path / "attitude.csv", "time_gps,q0,q1,q2,q3", flight.time, flight.gcrf_to_body, "%.9f")
    orbit, _ = positioned(tmp_path, config_of(tmp_path, gnss, attitude=str(attitude)))
    assert len(orbit) == 240
    assert rms(norm(errors_of(orbit, flight))) < 0.004
    nominal, _ = positioned(tmp_path, config_of(tmp_path, gnss))
    assert rms(norm(errors_of(nominal, flight))) > 0.08


@pytest.mark.parametrize(
    "systems", [["gps"], long_case(["galileo"]), long_case(["beidou"]), ["gps", "galileo", "beidou"]]
)
def test_slips_and_outliers_leave_centimetres_with_true_errors(noisy, tmp_path, systems):
    gnss, flight = noisy
    antex.write(tmp_path / "map.atx", [true_map()], [])
    keys = {"systems": systems, "phase_centre_map": str(tmp_path / "map.atx")}
    orbit, summary = positioned(tmp_path, config_of(tmp_path, gnss | keys))
    errors = errors_of(orbit, flight)
    scaled = np.linalg.solve(np.linalg.cholesky(symmetric_matrices(orbit.extras["covariance"])), errors[..., None])
    assert list(summary.systems) == systems
    assert summary.is_solved.mean() > 0.99
    assert 0 < summary.is_flagged.sum() < len(summary.slips)
    assert rms(norm(errors)) < 0.05
    assert 0.6 < rms(scaled) < 1.6
    assert 0 < orbit.extras["new_ambiguity"].mean() < 0.8


def test_no_prior_and_no_other_orbit_moves_a_position(noisy, tmp_path):
    gnss, flight = noisy
    gnss = gnss | {"systems": ["gps"]}
    plain, _ = positioned(tmp_path, config_of(tmp_path, gnss))
    other = write_table(tmp_path / "other.csv", "time_gps,x,y,z", flight.time, flight.position_itrf + 2, "%.4f")
    config = config_of(tmp_path, gnss, approximate_orbit=str(other)) | {"prior": {"max_degree": 2}}
    orbit, summary = positioned(tmp_path, config)
    assert np.array_equal(orbit.values, plain.values)
    assert rms(norm(summary.differences.values)) == pytest.approx(2 * np.sqrt(3), abs=0.05)


def test_the_workflow_goes_from_rinex_through_the_map_to_the_report(noisy, tmp_path):
    gnss = noisy[0] | {"systems": ["gps"], "phase_centre_map": "estimated"}
    config = config_of(tmp_path, gnss, method="energy", surface_forces=False) | {"forces": []}
    jobs = []
    output = run_stages(config, until="report", jobs=jobs)
    assert [job.script.stem for job in jobs][:4] == ["phase_centres", "phase_centre_map", "positions", "clean"]
    assert gnss_files.read_receiver_antenna(output / "orbits/a/antenna.atx").frequencies.keys() == {"G1", "G2"}
    assert {gnss["observations"], str(output / f"orbits/a/{DAY}.kinematic.sp3")} <= record(output, "a")["inputs"].keys()
    assert "Kinematic orbit a" in (output / "report.html").read_text()
    run_stages(config | {"prior": {"max_degree": 4}}, until="ancillary", jobs=(again := []))
    assert [job.script.stem for job in again] == ["ancillary"]


def test_a_pair_s_satellites_have_their_own_files(noisy, tmp_path):
    craft = {"satellite": "taiji-1", "gnss": noisy[0]}
    dataset = {"method": "dynamic", "satellites": {"one": craft, "two": craft}}
    plan = plan_of(config_of(tmp_path, None) | {"datasets": {"a": dataset}})
    assert plan.daily["a"].files("two.orbit", DAY) == [str(tmp_path / f"out/orbits/a/{DAY}.two.kinematic.sp3")]


def one_frequency(gnss, path):
    found = gnss_files.read_observations(Path(gnss["observations"]))
    found = found[found.transmitter == "G01"]
    single = replace(found, values={name: found.values[name] for name in ("C1W", "L1C")})
    path.write_text(rinex_writer.observations_text(single, ""))
    return {"observations": str(path)}


def another_day(gnss, path):
    orbits = gnss_files.read_orbits(Path(gnss["orbits"]))
    later = {name: replace(orbit, time=orbit.time + duration(86400.0)) for name, orbit in orbits.items()}
    path.write_text(sp3_writer.text_of(later, []))
    return {"orbits": str(path)}


def other_antennas(gnss, path):
    antex.write(path, [antenna_of("G99")], [])
    return {"antennas": str(path)}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (one_frequency, "two frequencies"),
        (another_day, "files are of 2019-11-02, but the observations of 2019-11-01"),
        (other_antennas, "lack an antenna entry"),
        (lambda *_: {"clocks": None}, "has no clocks"),
        (lambda gnss, _: {"orbits": gnss["clocks"]}, "no SP3 file"),
        (lambda *_: {"antenna": {"offset": [0.45, 0, 0], "boresight": "-x"}}, "offset's sign"),
        (lambda *_: {"antenna": {"offset": [0.45, 0, 0], "boresight": "x"}}, "points at the Earth"),
    ],
)
def test_bad_input_is_named(noisy, tmp_path, fault, cause):
    with pytest.raises(GravflowError, match=cause):
        positioned(tmp_path, config_of(tmp_path, noisy[0] | fault(noisy[0], tmp_path / "bad")))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"orbit": "a.sp3"}, "in place of `orbit`"),
        ({"gnss": None}, "`orbit` is needed"),
        ({"antenna_offset": [0, 0, 1]}, "gnss.antenna"),
        ({"satellite": "goce"}, "does not tell where"),
    ],
)
def test_contradicting_keys_are_refused(noisy, tmp_path, keys, cause):
    config = config_of(tmp_path, noisy[0])
    config["datasets"]["a"] |= keys
    with pytest.raises(GravflowError, match=cause):
        plan_of(config)


def test_coarse_clocks_that_end_early_are_told_of_and_not_extrapolated(noisy, tmp_path):
    gnss, flight = noisy
    end = MIDNIGHT + duration(3 * 3600.0)
    clocks = gnss_files.read_clocks(Path(gnss["clocks"]))
    coarse = {name: clock[clock.time <= end][::10] for name, clock in clocks.items() if name != "G07"}
    (tmp_path / "coarse").write_text(rinex_writer.clocks_text(coarse, ""))
    config = config_of(tmp_path, gnss | {"clocks": str(tmp_path / "coarse"), "systems": ["gps"]})
    assert "300 s apart" in plan_of(config).warnings[0]
    orbit, summary = positioned(tmp_path, config)
    assert orbit.time[-1] == end
    assert "G07 are left out for lack of a clock" in summary.notes
    assert any("end at 03:00:00" in note for note in read_recording(tmp_path / "orbit.sp3").notes)
    assert rms(norm(errors_of(orbit, flight))) < 0.1


def test_init_takes_the_products_or_else_writes_their_addresses(noisy, tmp_path):
    init(Path(noisy[0]["orbits"]).parent, tmp_path / "whole.yaml")
    (dataset,) = yaml.safe_load((tmp_path / "whole.yaml").read_text())["datasets"].values()
    assert dataset["gnss"] == noisy[0]
    (tmp_path / "data").mkdir()
    shutil.copy(noisy[0]["observations"], tmp_path / "data")
    init(tmp_path / "data", tmp_path / "bare.yaml")
    names = {file.path.name for file in wanted_files(read_config([tmp_path / "bare.yaml"]))}
    assert {"COD20775.EPH.Z", "COD20776.CLK.Z", "igs14.atx"} <= names


def test_one_turn_of_an_antenna_winds_the_phase_by_one_cycle():
    up = np.tile(np.eye(3), (37, 1, 1))
    turning = about_axis(2, np.radians(np.arange(0, 361.0, 10))) @ up
    cycles = wind_up(-up[:, 2], up * [1, -1, -1], turning)
    assert abs(cycles[-1] - cycles[0]) == pytest.approx(1)


def test_a_transmitter_cannot_turn_at_noon_as_fast_as_the_sun_asks():
    t = np.arange(-3000.0, 3000, yaw.STEP)
    angle = 1.458e-4 * t
    position = 26.56e6 * np.column_stack([np.cos(angle), np.sin(angle), 0 * t])
    sun = np.tile([1.5e11, 0, 1e9], (len(t), 1))
    turn = yaw.yaw_of("BLOCK IIF", t, position, np.cross([0, 0, 1.458e-4], position), sun)
    assert np.degrees(np.abs(np.diff(turn.angle)).max()) / yaw.STEP == pytest.approx(0.11)
    assert 0.1 < turn.is_uncertain.mean() < 0.4
    assert turn.axes(t, position, np.cross([0, 0, 1], position))[[0, -1], 0, 0].min() > 0


@needs_shared
def test_the_real_day_of_grace_a_agrees_with_jpl(tmp_path):
    """It is 3.9 cm, against an aim of 3.8: docs/gnss.md tells why."""
    orbit, summary = positioned(tmp_path, example("grace-gnss", tmp_path))
    jpl = read_recording(REAL / "GRAA_07_080.sp3.gz").series
    _, ours, theirs = np.intersect1d(orbit.time, jpl.time, return_indices=True)
    assert len(ours) > 0.98 * 1440
    assert rms(norm(orbit.values[ours] - jpl.values[theirs, :3])) < 0.04
    assert "end at 23:45:00" in summary.notes[0]
