"""A prior that varies in time is taken anew for each file of normal equations."""

from datetime import datetime

import numpy as np
import pytest
from support import epochs, plan_of, run_stages, write_table

from gravflow import read_model, read_results
from gravflow.dayfiles.normals import Feedback, NormalsFile
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import GravflowError
from gravflow.formats import icgem
from gravflow.harmonics.field import C20
from gravflow.orbit.propagation import propagate
from gravflow.simulate.orbits import circular_state
from gravflow.solution.residuals import fits_of

STATIC = read_model("EGM2008", 4)
DAILY_TREND = 1e-9  # of C20, from the start of each interval
NOVEMBER = ("20191101", "20191201")


def varying_model(folder, *intervals):
    """EGM2008 as ICGEM 2.0, with a trend in C20."""
    path = folder / "varying.gfc"
    icgem.write(path, STATIC, [])
    lines = [line for line in path.read_text().splitlines() if line.split()[:3] != ["gfc", "2", "0"]]
    for start, stop in intervals:
        lines.append(f"gfct 2 0 {STATIC.coefficients[C20]:.16e} 0 0 0 {start}.0000 {stop}.0000")
        lines.append(f"trnd 2 0 {365.25 * DAILY_TREND:.16e} 0 0 0 {start}.0000 {stop}.0000")
    path.write_text("\n".join(lines).replace("product_type", "format icgem2.0\nproduct_type") + "\n")
    return str(path)


@pytest.fixture(scope="module")
def orbits(tmp_path_factory):
    """Three hours on each of the first five days of November 2019."""
    folder = tmp_path_factory.mktemp("orbits")
    rng = np.random.default_rng(1)
    for number in range(1, 6):
        day = f"2019-11-{number:02d}"
        time = epochs(np.arange(3600, 4 * 3600, 30), day)
        start = circular_state(day, 470e3, 89, 40 * number)
        track = propagate(start, time, STATIC, lambda track: 0 * track.position_itrf, EarthOrientation())
        positions = track.position_itrf + 0.01 * rng.normal(size=(len(time), 3))
        write_table(folder / f"{day}.csv", "time_gps,x,y,z", time, positions)
    return f"{folder}/*.csv"


def config_of(folder, orbits, prior, start=1, end=2, **keys):
    dataset = {"method": "energy", "satellite": "grace", "orbit": orbits, "surface_forces": False} | keys
    period = {"start": f"2019-11-{start:02d}", "end": f"2019-11-{end:02d}"}
    config = {"output": str(folder / "out"), "max_degree": 2, "prior": prior, "forces": []}
    return config | period | {"datasets": {"low": dataset}}


def epochs_of(config):
    """By day, the epoch of the prior, which its forces and its equations must share."""
    dataset = plan_of(config).daily["low"]
    found = {day: dataset.normals(first).prior.epoch for first, days in dataset.blocks.items() for day in days}
    assert found == {day: dataset.forces(day, "satellite").prior.epoch for day in dataset.days}
    return found


def test_each_day_has_its_own_prior_and_a_longer_period_reruns_only_the_new_day(orbits, tmp_path):
    prior = varying_model(tmp_path, NOVEMBER)
    work = run_stages(config_of(tmp_path, orbits, prior), "normals") / "work/low"
    written = {path: path.stat().st_mtime_ns for path in work.glob("*/*.h5")}
    run_stages(config_of(tmp_path, orbits, prior, end=3), "normals")
    assert len(written) == 8
    assert written == {path: path.stat().st_mtime_ns for path in written}
    for number in (1, 2, 3):
        normals = NormalsFile.load(work / f"2019-11-0{number}/first.normals.h5").normals
        change = normals.approximate[normals.index == C20] - STATIC.coefficients[C20]
        assert change == pytest.approx((number - 0.5) * DAILY_TREND, abs=1e-15)


def test_residuals_keep_the_day_s_prior_where_the_solution_does_not_estimate_it(orbits, tmp_path):
    config = config_of(tmp_path, orbits, varying_model(tmp_path, NOVEMBER))
    config["solutions"] = {"low": {"datasets": "low", "coefficients": "C22"}}
    results = read_results(run_stages(config), "low")
    assert results.record["on_daily_prior"] == ["low"]
    expected = []
    for number in (1, 2):
        field = read_model(config["prior"], 2, datetime(2019, 11, number, 12))
        field.coefficients[8] = results.model.coefficients[8]
        fits = next(fits_of(results.output / f"work/low/2019-11-0{number}/first.normals.h5", field)).arcs
        expected += [part.values for fit in fits for part in fit.residuals]
    assert results.residuals()["residual"].to_numpy() == pytest.approx(np.concatenate(expected), abs=1e-6)

    config["datasets"]["low"]["prior"] = "EGM2008"
    assert plan_of(config).solutions["low"].on_daily_prior == []


def test_the_second_pass_gets_one_first_solution_on_every_day(orbits, tmp_path):
    prior = varying_model(tmp_path, NOVEMBER)
    output = run_stages(config_of(tmp_path, orbits, prior, end=3) | {"second_pass": True}, "feedback")
    feedback = Feedback.load(output / "work/low/feedback.h5")
    solution = read_model(prior, 2, datetime(2019, 11, 2, 12)).coefficients + feedback.correction
    for day in (1, 3):
        days_prior = read_model(prior, 2, datetime(2019, 11, day, 12))
        corrected = days_prior.coefficients + feedback.correction_to(days_prior).coefficients
        assert corrected == pytest.approx(solution, abs=1e-15, rel=0)


def test_a_block_s_epoch_does_not_move_with_the_period(orbits, tmp_path):
    """Blocks of four days start on 2019-10-31 and 2019-11-04, which are days 18200 and 18204 from 1970."""
    prior = varying_model(tmp_path, ("20191001", "20191201"))
    whole = epochs_of(config_of(tmp_path, orbits, prior, end=5, days_per_file=4))
    assert list(whole.values()) == ["2019-11-02T00:00:00"] * 3 + ["2019-11-06T00:00:00"] * 2
    part = epochs_of(config_of(tmp_path, orbits, prior, start=3, end=4, days_per_file=4))
    assert part == {day: whole[day] for day in ("2019-11-03", "2019-11-04")}


def test_a_given_epoch_holds_for_all_days_even_outside_the_validity(orbits, tmp_path):
    prior = {"model": varying_model(tmp_path, ("20100101", "20110101")), "epoch": "2010-06-01"}
    assert set(epochs_of(config_of(tmp_path, orbits, prior)).values()) == {"2010-06-01T12:00:00"}


def test_a_week_of_laser_ranges_has_the_prior_of_its_wednesday(tmp_path):
    files = {"normal_points": "points_*", "orbit": "prediction_*", "stations": "stations.snx"}
    dataset = {"method": "slr"} | {key: f"{tmp_path}/{name}" for key, name in files.items()}
    config = config_of(tmp_path, "", varying_model(tmp_path, NOVEMBER), start=5, end=11)
    config |= {"datasets": {"lageos": dataset}, "simulate": {"mission": "lageos", "folder": str(tmp_path)}}
    weeks = plan_of(config).datasets["lageos"].weeks
    assert [week.prior.epoch for week in weeks.values()] == ["2019-11-06T12:00:00", "2019-11-13T12:00:00"]


@pytest.mark.parametrize(
    ("intervals", "day"),
    [
        ([("20191101", "20191105")], "2019-11-05"),
        ([("20191102", "20191201")], "2019-11-01"),
        ([("20191101", "20191102"), ("20191103", "20191201")], "2019-11-02"),
    ],
)
def test_a_day_outside_the_validity_intervals_is_refused_at_planning(orbits, tmp_path, intervals, day):
    with pytest.raises(GravflowError, match=f"varying.gfc: the prior's validity intervals do not cover {day}"):
        plan_of(config_of(tmp_path, orbits, varying_model(tmp_path, *intervals), end=5))
