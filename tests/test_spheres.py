"""Low spheres beside LAGEOS, on simulated ranges; spheres as data; and the noise of passes."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import samples
import yaml
from support import ROOT, elsewhere, epochs, example, plan_of, record, run_stages, simulated, with_dataset

from gravflow import read_model
from gravflow.cli import main
from gravflow.errors import ConfigError, FileError, GravflowError
from gravflow.estimation import variance
from gravflow.estimation.linear_model import LinearModel
from gravflow.estimation.normals import Normals
from gravflow.estimation.parameters import Name
from gravflow.estimation.reduction import eliminated
from gravflow.estimation.screening import settle
from gravflow.formats import centre_of_mass, laser_points
from gravflow.formats.settings_file import built_in_spheres
from gravflow.methods.slr import equations, noise, offsets
from gravflow.methods.slr.geocentre import geocentre
from gravflow.methods.slr.models import Regime
from gravflow.methods.slr.parameters import WEEK, constrained
from gravflow.simulate import laser
from gravflow.simulate.orbits import circular_state

LOW = {"starlette": (900, 49.8, 80), "lares": (1450, 69.5, 250)}
SHIFT = np.array([0.03, -0.02, 0.05])  # of the catalogue's stations
C20, C30 = 6, 12
MEAN = Name("ball", "mean")
OWN = "name: ball\nilrs_id: 9900101\nmass: 47\ndiameter: 0.24\ncentre_of_mass: 0.078\n"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Two days of four spheres, whose true drag is 1.4 times the model's and whose C30 is not the prior's."""
    config = example("lageos-simulated", tmp_path_factory.mktemp("spheres"), start="2019-11-04", end="2019-11-05")
    folder = Path(config["output"]).parent
    mission = yaml.safe_load((ROOT / "config/missions/lageos.yaml").read_text())
    starlette = built_in_spheres()["starlette"].model_dump(mode="json", exclude_unset=True)
    samples.put(folder, yaml.safe_dump(starlette | {"drag_coefficient": 1.4 * 2.4}), "starlette.yaml")
    for name, sphere in (("starlette", "starlette.yaml"), ("lares", "lares")):
        orbit = dict(zip(("altitude_km", "inclination_deg", "node_deg"), LOW[name], strict=True))
        mission["satellites"][name] = {"sphere": sphere} | orbit
    mission["truth"]["shifts"]["C30"] = 2e-9
    config["simulate"]["mission"] = str(samples.put(folder, yaml.safe_dump(mission, sort_keys=False), "mission.yaml"))
    config = simulated(config)
    note = str(samples.put(Path(config["output"]), samples.technical_note()))
    solutions = {"field": {"datasets": "lageos", "interval": "week", "c20_reference": note}}
    solutions["noted"] = {"datasets": "lageos", "coefficients": "C20", "replace_c30": note}
    solutions["lent"] = {"datasets": "lageos", "coefficients": "C20", "replace_c30": "field"}
    config |= {"max_degree": 3, "prior": {"max_degree": 30}, "solutions": solutions, "validation": None}
    run_stages(config, "report")
    return config


def table(config, name):
    return pd.read_csv(Path(config["output"], name))


def relabelled(config, folder):
    """The dataset's keys, with Starlette's files under a number that no built-in sphere has."""
    for path in Path(config["output"], "simulated").glob("p*.gz"):
        samples.put(folder, gzip.decompress(path.read_bytes()).decode().replace("7501001", "9900101"), path.stem)
    return {"normal_points": f"{folder}/points_*", "orbit": f"{folder}/prediction_*"}


def test_low_spheres_give_the_field_and_c30_with_true_errors(config):
    model, truth = read_model(Path(config["output"], "field.gfc")), read_model(config["references"][0], 3)
    apart = (model.coefficients - truth.coefficients)[4:] / model.errors[4:]
    assert np.abs(apart).max() < 3.5
    assert model.errors[C30] < 2e-10
    assert table(config, "field.series.csv").C30[0] == pytest.approx(model.coefficients[C30], rel=1e-12)


def test_each_sphere_gets_its_own_models_and_its_residuals(config):
    spheres = table(config, "lageos.satellites.csv").set_index("satellite")
    assert spheres.degree.to_dict() == {"lageos1": 30, "lageos2": 30, "lares": 100, "starlette": 120}
    assert spheres.step.tolist() == [60, 60, 30, 30]
    assert spheres.drag_coefficient.notna().tolist() == [False, False, True, True]
    assert spheres.residual_rms.between(0.003, 0.0055).all()
    assert any("prior stops at degree 30" in warning for warning in record(config["output"], "field")["warnings"])


def test_the_spheres_shares_add_up_and_c30_is_the_low_ones(config):
    shares = pd.DataFrame(record(config["output"], "field")["sphere_shares"])
    assert shares.sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-3)
    assert shares.loc["C30", list(LOW)].sum() > 0.95
    drawn = {path.stem for path in Path(config["output"], "figures").iterdir()}
    assert {"field.spheres", "field.c30", "lageos.residuals", "lageos.geocentre"} <= drawn


def test_c30_is_compared_with_a_note_and_replaced_from_it_or_from_a_solution(config):
    noted, lent, own = (read_model(Path(config["output"], f"{name}.gfc")) for name in ("noted", "lent", "field"))
    assert (noted.coefficients[C30], noted.errors[C30]) == pytest.approx((9.57e-7, 2e-11), rel=1e-9, abs=0)
    assert lent.coefficients[C30] == pytest.approx(own.coefficients[C30], rel=1e-12, abs=0)
    assert record(config["output"], "field")["c30"]["series"][1]["reference"] == pytest.approx(9.57e-7, rel=1e-9, abs=0)


def test_what_a_solution_leaves_out_does_not_leak_into_it(config):
    """C30 is 2e-9 off the prior, and is not estimated here."""
    model, truth = read_model(Path(config["output"], "noted.gfc")), read_model(config["references"][0])
    assert abs(model.coefficients[C20] - truth.coefficients[C20]) < 3 * model.errors[C20] < 3e-10


def test_c30_is_refused_from_where_there_is_none(config, tmp_path):
    older = str(samples.put(tmp_path, samples.technical_note(11)))
    for source, message in ((older, "no series of the Earth's C30"), ("noted", "take C30 only from")):
        solutions = config["solutions"] | {"lent": {"datasets": "lageos", "replace_c30": source}}
        with pytest.raises(GravflowError, match=message):
            plan_of(elsewhere(config, tmp_path, solutions=solutions))


def test_an_unknown_sphere_is_named_and_a_description_brings_it_in(config, tmp_path):
    trial = with_dataset(elsewhere(config, tmp_path), **relabelled(config, tmp_path))
    assert sum("satellite 9900101" in warning and "`spheres`" in warning for warning in plan_of(trial).warnings) == 2
    with pytest.raises(ConfigError, match=r"satellite 9900101.*no sphere that gravflow knows"):
        plan_of(with_dataset(trial, normal_points=f"{tmp_path}/points_starlette*"))
    wrong = samples.put(tmp_path, OWN.replace("0.078", "0.178"), "ball.yaml")
    output = run_stages(with_dataset(trial, spheres=str(wrong)) | {"solutions": {}}, "report")
    assert pd.read_csv(output / "lageos.satellites.csv").set_index("satellite").used["ball"] > 50
    assert any("to ball" in w and "centre-of-mass" in w for w in record(output, "lageos")["warnings"])


def test_descriptions_and_tables_are_checked_before_the_run(config, tmp_path):
    for keys, message in (
        ({"spheres": str(samples.put(tmp_path, OWN.replace("ball", "stella"), "a.yaml"))}, "two spheres are called"),
        ({"spheres": str(samples.put(tmp_path, OWN.replace("0.078", "78"), "b.yaml"))}, "centre_of_mass"),
        ({"centre_of_mass_tables": {"starlet": "x"}}, "Did you mean `starlette`"),
        ({"centre_of_mass_tables": {"stella": str(tmp_path / "a.yaml")}}, "no table of centre-of-mass offsets"),
    ):
        with pytest.raises(GravflowError, match=message):
            plan_of(with_dataset(elsewhere(config, tmp_path), **keys))


def test_the_config_s_offset_is_lageos_s_alone(config, tmp_path):
    trial = with_dataset(elsewhere(config, tmp_path), centre_of_mass=0.251, station_centre_of_mass={9001: 0.24})
    (week,) = plan_of(trial).datasets["lageos"].weeks.values()
    assert [(each.centre_of_mass, each.station_centre_of_mass) for each in week.spheres] == [
        *[(0.251, {9001: 0.24})] * 2,
        (0.133, {}),
        (0.078, {}),
    ]


def test_a_table_gives_the_offset_by_station_date_and_colour(tmp_path, capsys):
    points, notes, stella = np.zeros(5, laser_points.POINT), [], built_in_spheres()["stella"]
    points["satellite"], points["station"] = stella.ilrs_id, [7840, 7840, 7840, 7090, 7110]
    points["time"] = np.array(["2017-12-31T23:00", *["2019-11-01"] * 4], "datetime64[ns]")
    points["wavelength"] = [532e-9, 532.1e-9, 1064e-9, 532e-9, 532e-9]
    rows = centre_of_mass.read(path := samples.put(tmp_path, samples.centre_of_mass_table()))
    own = stella.model_copy(update={"station_centre_of_mass": {7110: 0.07}})
    found = offsets.centre_of_mass(points, [own], {"stella": rows}, notes)
    assert found == pytest.approx([0.081, 0.0765, 0.079, 0.078, 0.07])
    assert notes == ["the centre-of-mass table of stella lacks 7090; 0.078 m is used"]
    assert main(["inspect", str(path), str(samples.put(tmp_path, OWN, "ball.yaml"))]) == 0
    assert {"0.0765", "(9900101):"} <= set(capsys.readouterr().out.split())
    with pytest.raises(FileError, match="look like millimetres"):
        centre_of_mass.read(samples.put(tmp_path, samples.centre_of_mass_table().replace("76.5", "0.0765")))


@pytest.mark.parametrize(("height", "expected"), [(19100e3, (60, 30, False)), (690e3, (30, 120, True))])
def test_the_height_sets_the_step_and_the_degree(height, expected):
    assert Regime.of(circular_state("2019-11-01", height, 65, 0)) == expected


def test_the_geocentre_is_opposite_to_the_network_s_shift_whatever_its_turn():
    stations = laser._STATIONS
    place, errors = geocentre(stations, SHIFT + np.cross([1e-8, -2e-8, 3e-8], stations), np.zeros((36, 36)))
    assert place == pytest.approx(-SHIFT, abs=1e-9)
    assert errors == pytest.approx(0.01 / np.sqrt(12), rel=0.05)


def screened_passes(tolerance):
    """A mean of 150 passes of 10 points, whose shared bias outweighs their own noise. One pass is 20 cm off."""
    rng = np.random.default_rng(0)
    number = np.arange(1500) % 150  # so the passes' points are interleaved
    station = number % 3
    sphere = np.zeros(1500, int)
    passes = noise.passes(epochs(7200 * number + 30 * (np.arange(1500) // 150)), station, sphere)
    per_pass_error = np.vstack([np.ones(1500), np.zeros((2, 1500))])
    tracking = noise.Tracking(station, sphere, ["ball"], passes, per_pass_error)
    model = LinearModel.of([constrained([MEAN], WEEK, 1.0, np.ones((1500, 1, 1)))])
    ranges = 0.002 * rng.normal(size=1500) + 0.01 * rng.normal(size=150)[number] + 0.2 * (number == 7)
    screened = equations.screen(model, ranges, ranges, tracking, read_model("EGM2008", 2), 3.5, tolerance)
    known = tracking[screened.accepted].known_noise(screened.variances)
    return screened, known, np.sqrt(model[screened.accepted].covariance([MEAN], known.whiten)[0, 0])


def test_the_errors_of_passes_are_found_and_make_the_formal_error_true():
    screened, known, formal_error = screened_passes(0.02)
    assert np.flatnonzero(~screened.accepted).tolist() == list(range(7, 1500, 150))
    assert (known.sigma.mean(), known.pass_errors[0].mean()) == pytest.approx((0.002, 0.01), rel=0.15)
    assert formal_error == pytest.approx(0.01 / np.sqrt(150), rel=0.15)
    assert not screened.summary.notes
    assert screened_passes(0.002)[2] == pytest.approx(formal_error, rel=0.02)


def test_a_noise_that_does_not_settle_gets_a_note(monkeypatch):
    monkeypatch.setattr(variance, "_MOST_ITERATIONS", 1)
    assert "did not settle" in screened_passes(0.02)[0].summary.notes[0]


def test_a_point_that_passes_only_while_it_is_out_stays_out():
    assert settle(np.array([True, True]), lambda accepted: np.array([True, not accepted[1]])).tolist() == [True, False]


def test_the_whitening_of_passes_undoes_their_covariance():
    rng = np.random.default_rng(0)
    passes = rng.integers(5, size=30)
    known = noise.KnownNoise(0.5 + rng.random(30), passes, rng.normal(size=(3, 30)))
    covariance = np.diag(known.sigma**2) + known.pass_errors.T @ known.pass_errors * (passes[:, None] == passes)
    assert known.whiten(known.whiten(covariance).T) == pytest.approx(np.eye(30), abs=1e-12)


def test_omitted_coefficients_count_as_noise_of_their_size():
    rng, normals = np.random.default_rng(0), Normals(read_model("EGM2008", 2))
    rows, sigma, kept = rng.normal(size=(6, 40)), rng.random(5), np.array([True, False, True, False, False])
    normals.add(rows)
    packed = normals.packed()
    reduced, omitted = eliminated(packed, kept, sigma), rows[:5][~kept].T * sigma[~kept]
    stay = rows[[0, 2, 5]]
    expected = stay @ np.linalg.solve(np.eye(40) + omitted @ omitted.T, stay.T)
    assert [*reduced.triangle, *reduced.right_side, reduced.square_sum] == pytest.approx(expected[np.tril_indices(3)])
