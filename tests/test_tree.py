"""The tree of jobs: monthly stacks, days without matrices, and what a run is estimated to cost."""

import shutil
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest
from equations_support import Group, day_file, packed, solve_settings
from support import own_copy, plan_of, record, run_stages, with_dataset

from gravflow import read_model, read_results
from gravflow.arrays import rms
from gravflow.cli import main
from gravflow.dayfiles.normals import DayRecord, NormalsFile
from gravflow.errors import ConfigError
from gravflow.estimation.parameters import FREE, Lifetime, Name, ParameterGroup
from gravflow.stages.settings import StackSettings
from gravflow.stages.solve import estimate
from gravflow.stages.stack import stack
from gravflow.workflow import daily, sizing, tree

PRIOR = read_model("EGM2008", 3)
DAYS = np.arange("2019-10-28", "2019-11-05", dtype="datetime64[D]").astype(str).tolist()
BAD_DAY = "2019-11-02"


def synthetic_days(folder):
    """Return days with two groups of observations, a scale for each month and a bias for all. One day is noisy."""
    rng = np.random.default_rng(0)
    truth = np.r_[1e-9 * rng.normal(size=12), 0.05, 3.0]
    paths = []
    for day in DAYS:
        groups = []
        for name, sigma in (("range_rate", 10.0 if day == BAD_DAY else 1.0), ("position", 2.0)):
            design = np.vstack([1e10 * rng.normal(size=(12, 400)), rng.normal(size=(2, 400))])
            groups.append(Group(design, truth @ design + sigma * rng.normal(size=400), name))
        parameters = [
            ParameterGroup([Name("b", "scale", span=day[:7])], Lifetime.MONTH, [0.1]),
            ParameterGroup([Name("a", "bias")], Lifetime.SOLUTION, [FREE]),
        ]
        paths.append(day_file(folder, "pair", day, packed(PRIOR, groups, parameters, rng.normal(size=2) / 100)))
    return paths


def stacks_of(paths, estimates_weights=True):
    settings = StackSettings(dataset="pair", max_degree=3, daily_degree=0, estimates_weights=estimates_weights)
    stacks = []
    for month in ("2019-10", "2019-11"):
        days = [path for path in paths if path.parent.name.startswith(month)]
        stacks.append(days[0].with_name("first.weighted.stack.h5"))
        stack(settings, days).save(stacks[-1])
    return stacks


def test_under_stated_weights_the_stacks_give_exactly_what_their_days_give(tmp_path):
    paths = synthetic_days(tmp_path)
    settings = solve_settings(paths, 3, {"weights": {"pair": 2}})
    direct = estimate(settings, paths).field
    stacked = estimate(settings, stacks_of(paths, estimates_weights=False)).field
    assert stacked.model.coefficients == pytest.approx(direct.model.coefficients, rel=0, abs=1e-18)
    assert stacked.model.errors == pytest.approx(direct.model.errors, rel=1e-8, abs=0)
    assert [entry.name for entry in stacked.parameters] == [entry.name for entry in direct.parameters]
    assert [entry.value for entry in stacked.parameters] == pytest.approx([entry.value for entry in direct.parameters])


def test_a_month_finds_the_weight_of_each_day_and_group(tmp_path):
    paths = synthetic_days(tmp_path)
    settings = solve_settings(paths, 3)
    direct = estimate(settings, paths)
    stacked = estimate(settings, stacks_of(paths))
    weights = stacked.file_weights["pair"]
    assert weights[BAD_DAY].by_group == pytest.approx({"range_rate": 100, "position": 4}, rel=0.2)
    for day in DAYS:
        assert weights[day].by_group == pytest.approx(direct.file_weights["pair"][day].by_group, rel=0.02)
    assert sum(weight.determined for weight in weights.values()) == pytest.approx(15, abs=0.5)
    moved = (stacked.field.model.coefficients - direct.field.model.coefficients)[4:] / direct.field.model.errors[4:]
    assert rms(moved) < 0.02


def test_a_month_without_a_usable_day_is_an_empty_stack(tmp_path):
    paths = synthetic_days(tmp_path)
    for path in paths[:4]:
        file = NormalsFile.load(path)
        file.days = {path.parent.name: DayRecord(left_out="unusable: a test")}
        file.save(path)
    assert estimate(solve_settings(paths, 3), stacks_of(paths)).whole.days_used == DAYS[4:]


@pytest.fixture(scope="module")
def config(exact, tmp_path_factory):
    """Three days of positions with white noise. The third starts a week, and so a stack of its own."""
    rng = np.random.default_rng(3)

    def noisy(day, time, state):
        return time, state[:, :3] + 0.01 * rng.normal(size=(len(time), 3))

    config = with_dataset(
        own_copy(exact, tmp_path_factory.mktemp("tree"), 30, noisy), accelerometer=None, attitude=None
    )
    solution = {"datasets": ["gps"], "interval": "week", "sinex": True}
    return config | {"max_degree": 4, "prior": {"max_degree": 20}, "solutions": {"gps": solution}}


@pytest.fixture(scope="module")
def one_job(config):
    return read_results(run_stages(config), "gps")


def keys(tree):
    return {key: keys(value) for key, value in tree.items()} if isinstance(tree, dict) else None


@pytest.mark.parametrize("is_deferred", [False, True])
def test_a_tree_gives_the_results_of_one_job(config, one_job, tmp_path, monkeypatch, is_deferred):
    if is_deferred:
        monkeypatch.setattr(daily, "DEFERRED_ABOVE", 3)
    output = run_stages(config | {"output": str(tmp_path), "job_tree": None if is_deferred else True})
    results = read_results(output, "gps")
    tolerance = 0.3 if is_deferred else 0.02  # formal errors; a deferred day keeps its own weight
    models = {"all": results.model} | results.intervals
    for name, expected in ({"all": one_job.model} | one_job.intervals).items():
        assert rms((models[name].coefficients - expected.coefficients)[4:] / expected.errors[4:]) < tolerance
        assert models[name].errors == pytest.approx(expected.errors, rel=0.1, abs=0)
    assert results.record["counts"]["observations"] == one_job.record["counts"]["observations"]
    assert results.record["inputs"] == one_job.record["inputs"]
    assert keys(results.record["datasets"]["gps"]["days"]) == keys(one_job.record["datasets"]["gps"]["days"])
    assert rms(results.residuals().residual.values) == pytest.approx(rms(one_job.residuals().residual.values), rel=0.01)
    assert results.covariance().values.diagonal() ** 0.5 == pytest.approx(results.model.errors[4:], rel=1e-5, abs=0)
    assert results.flags("gps", "orbit").equals(one_job.flags("gps", "orbit"))
    with h5py.File(output / "work/gps/2019-11-01/first.normals.h5") as file:
        assert ("triangle" in file["normals"]) != is_deferred
    for path in output.glob("work/**/*.h5"):
        assert main(["inspect", str(path)]) == 0


def test_a_changed_day_costs_one_stack(config, tmp_path):
    orbits = shutil.copytree(Path(config["datasets"]["gps"]["orbit"]).parent, tmp_path / "orbits")
    config = with_dataset(config, orbit=f"{orbits}/*") | {"output": str(tmp_path / "out"), "job_tree": True}
    config["solutions"] = {"gps": {"datasets": ["gps"], "interval": "week"}}
    run_stages(config)
    path = orbits / "day2.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:2000]))
    jobs = []
    run_stages(config, jobs=jobs)
    once = dict.fromkeys(["prepare", "normals", "stack", "solve_interval", "solve_stacks", "solve", "intervals"], 1)
    assert Counter(job.script.stem for job in jobs) == once | {"residuals": 3}
    jobs.clear()
    run_stages(config | {"references": []}, jobs=jobs)
    assert [job.script.stem for job in jobs] == ["solve", "intervals"]


def test_a_day_that_lacks_an_instrument_is_prepared_by_a_rule_of_its_own(exact, tmp_path):
    readings = exact["datasets"]["gps"]["accelerometer"].replace("*", "2019-11-0[13]*")
    config = with_dataset(exact, accelerometer=readings) | {"output": str(tmp_path), "job_tree": True}
    usual, rare = tree.layouts(plan_of(config).daily["gps"])
    assert (usual.sources, rare.sources) == (("orbit", "accelerometer", "attitude"), ("orbit", "attitude"))
    target = "work/gps/2019-11-02/satellite.ancillary.h5"
    together = (run_stages(config, "prepare_2", targets=[target]) / target).read_bytes()
    assert (run_stages(config | {"job_tree": False}, "ancillary", targets=[target]) / target).read_bytes() == together


def simulated_plan(folder, days, max_degree, job_tree=None, **keys):
    """Return the plan of a mission that is yet to be flown, which needs no files."""
    dataset = {"method": "dynamic", "satellite": "goce", "orbit": f"{folder}/orbit_*"} | keys
    period = {"start": "2009-11-01", "end": str(np.datetime64("2009-11-01") + days - 1)}
    config = {"output": str(folder), "max_degree": max_degree, "job_tree": job_tree, "datasets": {"orbit": dataset}}
    return plan_of(config | period | {"simulate": {"mission": "goce", "folder": str(folder)}})


@pytest.mark.parametrize(
    ("days", "degree", "keys", "stacks", "is_deferred"),
    [
        (45, 60, {}, 0, False),
        (92, 60, {}, 3, False),
        (2, 61, {}, 1, True),
        (92, 61, {"job_tree": False}, 0, False),
        (4, 120, {"days_per_file": 2}, 0, False),
        (92, 120, {"days_per_file": 10}, 3, False),
    ],
)
def test_the_length_and_the_degree_choose_the_jobs(tmp_path, days, degree, keys, stacks, is_deferred):
    plan = simulated_plan(tmp_path, days, degree, **keys)
    assert sum(bool(file.stack) for file in plan.jobs["orbit"].equations) == stacks
    assert plan.jobs["orbit"].is_tree == bool(stacks)
    assert plan.daily["orbit"].is_deferred == is_deferred


def test_at_a_high_degree_only_a_month_writes_a_matrix(tmp_path):
    dataset = simulated_plan(tmp_path, 30, 120).daily["orbit"]
    assert sizing.normals(dataset, "2009-11-01").written_mb < 10
    assert sizing.stack(dataset, dataset.first_days).written_mb == pytest.approx(14637**2 * 4 / 2**20, rel=0.01)


def test_datasets_have_their_own_periods_and_forces(config, tmp_path):
    dataset = config["datasets"]["gps"]
    datasets = {
        "early": dataset | {"end": "2019-11-02"},
        "late": dataset | {"start": "2019-11-03"},
        "no_tide": dataset | {"start": "2019-11-03", "forces": ["sun", "moon", "solid_tide"]},
        "short_tide": dataset | {"start": "2019-11-03", "ocean_tide": {"max_degree": 2}},
    }
    solutions = {"both": {"datasets": ["early", "late"]}} | {name: {"datasets": [name]} for name in list(datasets)[1:]}
    output = run_stages(config | {"output": str(tmp_path), "datasets": datasets, "solutions": solutions})
    both = record(output, "both")
    assert [own["days_used"] for own in both["datasets"].values()] == [["2019-11-01", "2019-11-02"], ["2019-11-03"]]
    assert not any("missing" in warning or "same observations" in warning for warning in both["warnings"])
    assert record(output, "no_tide")["forces"] == ["sun", "moon", "solid_tide"]
    full, *others = (read_model(output / f"{name}.gfc").coefficients for name in list(datasets)[1:])
    assert all(1e-11 < rms(other - full) < 1e-8 for other in others)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": "2019-10-31"}, "must run forward and lie inside"),
        ({"start": "2019-11-03", "end": "2019-11-02"}, "must run forward"),
        ({"forces": ["sun"], "ocean_tide": "tide.gfc"}, "its `forces` do not list it"),
    ],
)
def test_a_dataset_s_own_keys_are_checked(config, keys, message):
    with pytest.raises(ConfigError, match=message):
        plan_of(with_dataset(config, **keys))
