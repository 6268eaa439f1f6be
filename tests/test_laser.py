"""The range model against the IERS test values, and weekly arcs on simulated and real ranges."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import samples
from support import (
    SHARED,
    elsewhere,
    epochs,
    example,
    needs_shared,
    own_copy,
    plan_of,
    record,
    run_stages,
    simulated,
    snakemake,
    with_dataset,
)

from gravflow import read_model
from gravflow.dayfiles.normals import NormalsFile
from gravflow.earth.tidal_arguments import doodson_arguments
from gravflow.errors import ConfigError, GravflowError, SingularError
from gravflow.estimation.parameters import Lifetime, Name
from gravflow.formats import icgem, store
from gravflow.formats.models import ModelSource
from gravflow.methods.slr import displacement, troposphere
from gravflow.methods.slr.method import LaserRanging
from gravflow.methods.slr.migration import migrated
from gravflow.solution.residuals import fits_of
from gravflow.stages.settings import Candidate, ValidateSettings
from gravflow.stages.validate import validate

RELEASE = SHARED / "releases/10f1f5a/laser"
RELEASED_WEEK = RELEASE / "work/lageos/2019-11-03/laser.normals.h5"
LATITUDE = np.radians([30.67166667])


def test_the_troposphere_has_the_iers_test_values():
    """Of the routines FCUL_ZD_HPA and FCUL_A."""
    assert troposphere.zenith_delay(LATITUDE, 2003.344, 798.4188, 14.322, 532e-9) == pytest.approx(
        1.935225925, abs=1e-6
    )
    mapped = troposphere.mapping(np.sin(np.radians(15)), LATITUDE, np.array([2075.0]), np.array([300.15]))
    assert mapped == pytest.approx(3.800243667, abs=1e-8)
    assert troposphere.vapour_pressure(1013.25, 293.15, 100) == pytest.approx(23.39 * 1.004, abs=0.02)


def test_the_solid_tide_has_the_iers_test_value():
    """Of the routine DEHANTTIDEINEL."""
    bodies = {"sun": np.array([[137859926952.015, 54228127881.4350, 23509422341.6960]])}
    bodies["moon"] = np.array([[-179996231.920342, -312468450.131567, -169288918.592160]])
    arguments = doodson_arguments(epochs([15], "2009-04-13"), -15.0)
    moved = displacement.solid_tide(np.array([[4075578.385, 931852.890, 4801570.154]]), bodies, arguments)
    assert moved[0] == pytest.approx([0.07700420357, 0.06304056322, 0.05516568153], abs=1e-4)


@pytest.mark.parametrize(("wave", "multipliers", "quarters"), [(0, [2, 0], 0), (4, [1, 1], 1), (5, [1, -1], -1)])
def test_ocean_loading_has_each_wave_s_amplitude_and_lag(wave, multipliers, quarters):
    """Over a nodal cycle, against the wave's astronomical argument in Schwiderski's convention."""
    arguments = doodson_arguments(epochs(np.random.default_rng(0).random(20_000) * 5.87e8, "2000-01-01"), -15.0)
    coefficients = np.zeros((len(arguments), 3, 11), complex)
    coefficients[:, 0, wave] = 0.03 * np.exp(-0.7j)
    up, phase = (
        displacement.ocean_loading(coefficients, arguments)[:, 0],
        arguments[:, :2] @ multipliers + quarters * np.pi / 2,
    )
    assert 2 * np.mean(up * np.exp(-1j * phase)) == pytest.approx(0.03 * np.exp(-0.7j), abs=6e-4)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Through Snakemake: the last two days of a week, and the first two of the next."""
    config = example("lageos-simulated", tmp_path_factory.mktemp("laser"), start="2019-11-08", end="2019-11-11")
    config = simulated(config | {"max_degree": 4})
    config["solutions"]["c20"] |= {
        "sinex": True,
        "c20_reference": str(samples.put(Path(config["output"]), samples.technical_note())),
    }
    snakemake(config)
    return config


def table(config, name):
    return pd.read_csv(Path(config["output"], name))


def one_week(config, folder, **changes):
    return with_dataset(elsewhere(config, folder, start="2019-11-10", validation=None), **changes)


def test_c20_comes_back_week_by_week_and_for_the_month(config):
    series, truth = table(config, "c20.series.csv"), read_model(config["references"][0]).coefficients[6]
    assert series.interval.tolist() == ["all", "month", "week", "week"]
    assert (np.abs(series.C20 - truth) < 4 * series.C20_sigma).all()
    assert np.abs(series.C20 - truth).max() < 6e-11
    assert series.C20_sigma.max() < 5e-11  # two days cannot rule out the weather's share in C20
    assert sorted(path.stem for path in Path(config["output"], "c20").iterdir()) == ["2019-11-03", "2019-11-10"]
    assert {"c20.c20", "validation", "lageos.weeks"} <= {
        path.stem for path in Path(config["output"], "figures").iterdir()
    }


def test_the_fit_finds_the_noise_the_outliers_and_the_stations(config):
    arcs, sites = table(config, "lageos.arcs.csv"), table(config, "lageos.stations.csv")
    assert arcs.start.tolist() == ["2019-11-03T00:00:00", "2019-11-10T00:00:00"]
    assert arcs.residual_rms.to_numpy() == pytest.approx(0.005, rel=0.15)
    assert 0.005 < arcs.rejected.sum() / arcs.used.sum() < 0.025
    assert (sites.used.sum(), sites.outlier.sum()) == (arcs.used.sum(), arcs.rejected.sum())


def test_a_wrong_c20_hides_under_strategy_a_and_shows_under_b(config):
    sizes = table(config, "validation.csv").set_index(["model", "cross_track_opr"]).residual_rms
    assert sizes["EGM2008", True] == pytest.approx(sizes["c20", True], rel=0.01)
    assert sizes["EGM2008", False] > 2 * sizes["c20", False]


def test_a_changed_day_reruns_its_week_alone(config):
    path = Path(config["output"], "simulated/points_lageos1_2019-11-11.np2.gz")
    path.write_bytes(gzip.decompress(path.read_bytes()))
    assert re.findall(r"(?m)^laser_week +(\d+)", snakemake(config, "--dry-run").stdout)[0] == "1"


def test_biases_offsets_and_exclusions_reach_the_fit(config, tmp_path):
    keys = {"station_centre_of_mass": {9003: 0.295}, "range_biases": [9003], "exclude_stations": [9004]}
    keys |= {"data_handling": str(samples.put(tmp_path, samples.handling(9005))), "cross_track_opr": True}
    trial = one_week(config, tmp_path, exclude=[["2019-11-10T00:00", "2019-11-10T03:00"]], **keys) | {"solutions": {}}
    run_stages(trial, "report")
    sites = table(trial, "lageos.stations.csv").set_index("station")
    assert sites.bias.dropna().to_dict() == pytest.approx({9003: 0.05, 9007: 0}, abs=0.012)
    assert (sites.used[9004], sites.used[9006]) == (0, 0)
    assert sites.data_handling[9006] > 0
    assert sites.excluded.drop(9004).sum() > 0


def test_the_classical_parameters_are_the_paper_s_and_a_model_can_be_validated_in_several_ways(config, tmp_path):
    truth = read_model(config["references"][0])
    truth.coefficients[2] = 3e-8  # a geocentre of 30 cm, which the stations' coordinates take up
    icgem.write(tmp_path / "shifted.gfc", truth, [])
    models = [
        {"model": str(tmp_path / "shifted.gfc"), "label": "zeroed"},
        {"model": str(tmp_path / "shifted.gfc"), "label": "kept", "zero_degree_one": False},
        {"model": str(tmp_path / "shifted.gfc"), "label": "cut", "max_degree": 6},
    ]
    classical = one_week(config, tmp_path, parameter_set="classical")
    output = run_stages(classical | {"validation": {"dataset": "lageos", "models": models}}, "all")
    (week,) = NormalsFile.load(output / "work/lageos/2019-11-10/laser.normals.h5").fits["2019-11-10"].arcs
    of_sphere = {name.quantity for name in week.model(True).names if name.owner == "lageos1"}
    once_per_revolution = {"along_cosine", "along_sine", "cross_cosine", "cross_sine"}
    assert of_sphere == {"x", "y", "z", "vx", "vy", "vz", "along_track"} | once_per_revolution
    assert sum(name.owner == "lageos1" for name in week.model(False).names) == 9
    assert np.ptp(week.sigma) == 0
    assert sum(share["C20"] for share in record(output, "c20")["sphere_shares"].values()) == pytest.approx(1, abs=0.01)
    assert read_model(output / "c20.gfc").coefficients[6] == pytest.approx(truth.coefficients[6], abs=1e-10)
    sizes = pd.read_csv(output / "validation.csv").query("cross_track_opr").set_index("model").residual_rms
    assert 0 < abs(sizes["kept"] / sizes["zeroed"] - 1) < 1e-3
    assert sizes["cut"] > 3 * sizes["zeroed"]


def test_a_poor_starting_orbit_from_days_before_is_enough(config, tmp_path):
    for path in Path(config["output"], "simulated").glob("prediction_*2019-11-08*"):
        rows = [line.split() for line in gzip.decompress(path.read_bytes()).decode().splitlines()]
        rows = [[*row[:5], *(str(float(x) + 50) for x in row[5:])] if row[0] == "10" else row for row in rows]
        samples.put(tmp_path, "".join(" ".join(row) + "\n" for row in rows), path.stem)
    result = read_model(run_stages(one_week(config, tmp_path, orbit=f"{tmp_path}/*.cpf")) / "c20.gfc")
    assert result.coefficients[6] == pytest.approx(table(config, "c20.series.csv").C20[3], abs=2e-12)


def test_c20_can_be_replaced_from_a_note_or_from_another_solution(config, tmp_path):
    solutions = {"c20": {"datasets": "lageos", "coefficients": "C20"}}
    for name, source in (("noted", config["solutions"]["c20"]["c20_reference"]), ("lent", "c20")):
        solutions[name] = {"datasets": "lageos", "coefficients": ["C21", "s21"], "replace_c20": source}
    output = run_stages(one_week(config, tmp_path) | {"solutions": solutions})
    noted, lent, own = (read_model(output / f"{name}.gfc").coefficients[6] for name in ("noted", "lent", "c20"))
    assert (noted, lent) == pytest.approx((-4.841698e-4 + 4.200675485e-9, own), abs=1e-16, rel=0)
    solutions["noted"]["replace_c20"] = str(samples.put(tmp_path, samples.technical_note().replace("58818", "58789")))
    with pytest.raises(GravflowError, match="does not cover 2019-11-10"):
        run_stages(one_week(config, tmp_path) | {"solutions": solutions}, "solve")


def test_what_cannot_be_estimated_is_refused_with_the_reason(config, tmp_path):
    with pytest.raises(ConfigError, match="absorbs C20"):
        plan_of(with_dataset(config, cross_track_opr=True))
    trial = one_week(config, tmp_path, max_degree=30) | {"max_degree": 30, "solutions": {"all": {"datasets": "lageos"}}}
    with pytest.raises(SingularError, match="List a few under `coefficients`"):
        run_stages(trial | {"end": "2019-11-10"})


def test_laser_normals_combine_with_another_method_s(config, exact, tmp_path):
    datasets = config["datasets"] | own_copy(exact, tmp_path, step=30)["datasets"]
    solutions = {"both": {"datasets": ["lageos", "gps"], "weights": {"lageos": 1, "gps": 1e-8}}}
    trial = elsewhere(exact, tmp_path, datasets=datasets, solutions=solutions, end="2019-11-09")
    shares = pd.read_csv(run_stages(trial) / "both.contributions.csv").set_index(["type", "degree", "order"]).lageos
    assert shares["C", 2, 0] > 0.5 > shares["C", 20, 3]
    assert record(trial["output"], "both")["days_used"][-3:] == ["2019-11-03", "2019-11-08", "2019-11-09"]


@needs_shared
def test_a_real_week(tmp_path):
    config = example("lageos", tmp_path, start="2026-01-11", end="2026-01-17", solutions={}, validation=None)
    config = with_dataset(
        config,
        cross_track_opr=True,
        normal_points=config["datasets"]["lageos"]["normal_points"].replace("*", "*2026011*"),
    )
    (arc,) = pd.read_csv(run_stages(config, "report") / "lageos.arcs.csv").itertuples()
    assert arc.residual_rms < 0.010
    assert arc.rejected < 0.07 * arc.used


def test_the_names_of_format_version_2_are_migrated():
    expected = {
        "stella vx": ("stella:vx:constant:", Lifetime.ARC),
        "stella drag_scale_12": ("stella:drag_scale:node 12:", Lifetime.ARC),
        "stella offset_7840": ("7840-stella:offset:constant:", Lifetime.ARC),
        "7840 small_bias": ("7840:small_bias:constant:", Lifetime.DAY),
        "2019-11-03 ut1": ("earth:ut1:node:2019-11-03", Lifetime.DAY),
        "field 6": ("earth:C 2 0:constant:", Lifetime.DAY),
        "gravity 0_12": ("earth:C 3 0:non-tidal 0:", Lifetime.DAY),
        "gravity 1_4": ("earth:S 2 2:diurnal cosine:", Lifetime.DAY),
        "gravity 2_4": ("earth:S 2 2:diurnal sine:", Lifetime.DAY),
        "gravity 3_4": ("earth:S 2 2:semidiurnal cosine:", Lifetime.DAY),
        "gravity 4_4": ("earth:S 2 2:semidiurnal sine:", Lifetime.DAY),
    }
    sigma = 1.0 + np.arange(len(expected))
    model = migrated({"names": list(expected), "sigma": sigma, "partials": np.diag(sigma), "datum": np.diag(sigma)})
    assert [(str(name), group.lifetime) for group in model.groups for name in group.names] == list(expected.values())
    assert model.sigma.tolist() == sigma.tolist()


@needs_shared
def test_a_week_of_format_version_2_gives_its_released_residuals_validation_and_shares():
    solution = read_model(RELEASE / "c20.gfc")
    (fit,) = next(fits_of(RELEASED_WEEK, solution)).arcs
    released = pd.read_csv(RELEASE / "lageos.arcs.csv").residual_rms[0]
    assert fit.residuals[0].values.std() == pytest.approx(released, rel=1e-4)

    file = NormalsFile.load(RELEASED_WEEK)
    candidate = Candidate(source=ModelSource("c20"), solution="c20")
    trials = validate(ValidateSettings.model_construct(models={"c20": candidate}), file, {"c20": solution}).rows
    released = pd.read_csv(RELEASE / "validation.weeks.csv").query("model == 'c20'").residual_rms
    assert [trial.residual_rms for trial in trials] == pytest.approx(released.tolist(), rel=1e-5)

    (week,) = file.fits["2019-11-03"].arcs
    by_sphere = {name: matrix[0, 0] for name, matrix in week.normals_by_sphere(np.array([6]), False).items()}
    for name, released in record(RELEASE, "c20")["sphere_shares"].items():
        assert by_sphere[name] / sum(by_sphere.values()) == pytest.approx(released["C20"], rel=1e-5)


@needs_shared
def test_a_week_of_format_version_1_is_fitted_with_independent_points():
    """No such week was kept, so this is a later one without what version 2 added."""
    stored = store.read(RELEASED_WEEK, "normals")["fits"]["2019-11-03"]["arcs"]["0"]
    system = stored["system"]
    kept = np.array([not re.match(r"field|gravity|.*(offset|small_bias|_\d)", name) for name in system["names"]])
    system = {key: np.asarray(values)[kept] for key, values in system.items()}
    stored = {key: value for key, value in stored.items() if key not in ("names", "passes", "pass_errors")}
    week = LaserRanging().read_arc(stored | {"system": system | {"names": system["names"].tolist()}})
    assert Name("lageos1", "cross_sine") in week.system.names

    design = np.hstack([system["partials"] / week.sigma, system["datum"]]) * system["sigma"][:, None]
    observations = np.pad(week.reduced / week.sigma, (0, 3 + len(design)))
    values = np.linalg.lstsq(np.vstack([design.T, np.eye(len(design))]), observations)[0] * system["sigma"]
    expected = week.reduced - values @ system["partials"]
    assert week.residuals(week.reduced, np.array([6]), True) == pytest.approx(expected, abs=1e-6)
    assert week.misfit(week.reduced, True) == pytest.approx(expected, abs=1e-6)
