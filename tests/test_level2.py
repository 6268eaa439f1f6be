"""Each interval's GSM, GAA to GAD, ICGEM file and SINEX."""

import json
import re

import numpy as np
import pytest
import samples
import yaml
from equations_support import Group, day_file, packed, solve_settings
from support import ROOT, command, epochs, plan_of, run_stages, write_table
from test_varying_prior import NOVEMBER, varying_model

from gravflow import GravflowError, read_model
from gravflow.config.solutions import Level2
from gravflow.earth.orientation import EarthOrientation
from gravflow.estimation.parameters import Lifetime, Name, ParameterGroup
from gravflow.forces.settings import Aod1bFiles
from gravflow.formats import sinex_normals
from gravflow.formats.models import ModelSource
from gravflow.formats.periods import period_of
from gravflow.orbit.propagation import propagate
from gravflow.simulate.orbits import circular_state
from gravflow.solution import outputs
from gravflow.stages.level2 import write_products
from gravflow.stages.settings import Level2Settings
from gravflow.stages.solve import solve

PRIOR = read_model("EGM2008", 3)
DAYS = ["2019-10-30", "2019-10-31", "2019-11-01", "2019-11-03"]
NOVEMBER_NAME = "{}-2_2019305-2019307_GRFO_GFZOP_BX01_0603"
SET_FACTORS = {"GAA": 3, "GAB": -2, "GAC": 1, "GAD": 5}  # of the sample's sets over its glo
PEERS = ROOT / ".venv/peers/bin/python"
READER = """
import json, sys, gravity_toolkit as gt
shm = [gt.read_GRACE_harmonics(path, 3) for path in sys.argv[2:]]
gfc = gt.harmonics().from_gfc(sys.argv[1])
models = [[one["clm"].tolist(), one["slm"].tolist()] for one in shm]
gsm = shm[0]
print(json.dumps([[gfc.clm.tolist(), gfc.slm.tolist()], models, gsm["eclm"].tolist(), gsm["start"], gsm["header"]]))
"""


def aod1b_file(folder, day, without=None):
    """Every coefficient of glo is 1e-11 times the day of the month plus the hour, whose mean is 10.5."""
    text = samples.aod1b(day, lambda hour: np.full((2, 4, 4), 1e-11 * (int(day[8:]) + hour)))
    if without:
        text = re.sub(rf"DATA SET.* {without}\n(?: .*\n)+", "", text).replace(": 32\n", ": 24\n")
    return str(samples.put(folder, text, f"AOD1B_{day}.asc"))


def products(folder, incomplete=None, keys=None, **changes):
    """Solve four days with a parameter for each month, and write the products. Return the solution."""
    rng = np.random.default_rng(0)
    paths = []
    for number, day in enumerate(DAYS, 1):
        design = np.vstack([1e10 * rng.normal(size=(12, 60)), rng.normal(size=(1, 60))])
        design[12] += design[0] / 1e10
        scale = ParameterGroup([Name("a", "scale", span=day[:7])], Lifetime.MONTH, [0.1])
        observed = 1e-9 * design[:12].sum(axis=0) + number * rng.normal(size=60)
        paths.append(day_file(folder, "a", day, packed(PRIOR, [Group(design, observed)], [scale], [0.0])))
    keys = {"level2": True, "model_name": "Centre_{year}-{month}"} | (keys or {})
    solution, _ = solve(solve_settings(paths, 3, keys, **changes), paths)
    files = [aod1b_file(folder, day, "oba" if day == incomplete else None) for day in [*DAYS, "2019-11-02"]]
    settings = Level2Settings(
        naming=Level2(centre="GFZOP", release=6, version=3),
        mission="GRFO",
        has_ranging=True,
        prior_varies=changes.get("prior_varies", False),
        aod1b=Aod1bFiles(files, 3),
    )
    write_products(folder / "products", settings, solution, paths)
    return solution


def solved_from(path):
    """Return the coefficients and the formal errors that a SINEX file's equations give."""
    normals = sinex_normals.read(path)
    matrix = np.zeros((len(normals.index),) * 2)
    matrix[np.tril_indices(len(matrix))] = normals.triangle
    covariance = np.linalg.inv(matrix + np.tril(matrix, -1).T)
    return normals.approximate + covariance @ normals.right_side, covariance.diagonal() ** 0.5


def test_each_month_has_its_model_in_three_forms(tmp_path):
    solution = products(tmp_path)
    outputs.write_interval_models(tmp_path / "s", solution)
    folder = tmp_path / "products"
    assert len(list(folder.iterdir())) == 14
    assert (folder / "Centre_2019-11.gfc").read_bytes() == (tmp_path / "s/2019-11-01.gfc").read_bytes()
    model = read_model(folder / "Centre_2019-11.gfc")
    assert model.name == "Centre_2019-11"

    path = folder / NOVEMBER_NAME.format("GSM")
    gsm = read_model(path)
    assert (gsm.gm, gsm.radius, gsm.tide_system, gsm.assumptions) == (model.gm, model.radius, model.tide_system, ())
    assert gsm.coefficients == pytest.approx(model.coefficients, rel=1e-11, abs=0)
    assert gsm.errors == pytest.approx(model.errors, rel=1e-4, abs=0)
    assert period_of(path.rename(tmp_path / "unnamed")).days == ["2019-11-01", "2019-11-02", "2019-11-03"]
    header, _, records = (tmp_path / "unnamed").read_text().partition("# End of YAML header\n")
    assert list(map(str, yaml.safe_load(header)["header"]["global_attributes"]["unused_days"])) == ["2019-11-02"]
    assert records.splitlines()[3].split()[-3:] == ["20191101.0000", "20191104.0000", "ynnn"]

    for month in ("10", "11"):
        model = read_model(folder / f"Centre_2019-{month}.gfc")
        coefficients, errors = solved_from(folder / f"Centre_2019-{month}.snx")
        assert coefficients == pytest.approx(model.coefficients[4:], abs=1e-17, rel=0)
        assert errors == pytest.approx(model.errors[4:], rel=1e-4, abs=0)


def test_an_interval_s_sinex_follows_its_degree_its_prior_and_the_tide_system(tmp_path):
    prior = ModelSource(varying_model(tmp_path, ("20191001", "20191101"), NOVEMBER), epoch="2019-11-01T12:00:00")
    keys = {"interval": {"length": "month", "max_degree": 2}, "tide_system": "mean_tide"}
    products(tmp_path, keys=keys, prior=prior, prior_varies=True)
    model = read_model(tmp_path / "products/Centre_2019-10.gfc")
    coefficients, _ = solved_from(tmp_path / "products/Centre_2019-10.snx")
    assert coefficients == pytest.approx(model.coefficients[4:9], abs=1e-17, rel=0)
    approximate = sinex_normals.read(tmp_path / "products/Centre_2019-10.snx").approximate
    in_the_middle = read_model(prior.model, 2, "2019-10-31T00:00:00").in_tide_system("mean_tide")
    assert approximate == pytest.approx(in_the_middle.coefficients[4:], abs=1e-17, rel=0)
    gsm = read_model(next(tmp_path.glob("products/GSM-2_2019303-*")))
    assert gsm.tide_system == "zero_tide"
    assert gsm.like(model).coefficients == pytest.approx(model.coefficients, abs=1e-15, rel=0)


def test_gaa_to_gad_are_means_over_the_days_used_and_never_of_a_part(tmp_path):
    (tmp_path / "products").mkdir()
    stale = samples.put(tmp_path / "products", "", "GAD-2_2019303-2019304_GRFO_GFZOP_BX01_0603")
    products(tmp_path, incomplete="2019-10-31")
    assert not stale.exists()
    assert [path.name for path in tmp_path.glob("products/GAD*")] == [NOVEMBER_NAME.format("GAD")]
    assert len(list(tmp_path.glob("products/GAA*"))) == 2
    for product, factor in SET_FACTORS.items():
        mean = read_model(tmp_path / "products" / NOVEMBER_NAME.format(product))
        assert mean.coefficients == pytest.approx(np.full(16, factor * 12.5e-11), rel=1e-6, abs=0)
    october = read_model(next(tmp_path.glob("products/GAC-2_2019303-2019304_*")))
    assert october.coefficients == pytest.approx(np.full(16, 41e-11), rel=1e-6, abs=0)


def config_of(folder, end="2019-11-01", **keys):
    dataset = {"method": "energy", "satellite": "grace", "orbit": str(samples.put(folder, samples.table(), "orbit"))}
    config = {"output": str(folder / "out"), "start": "2019-11-01", "end": end, "max_degree": 2}
    return config | {"datasets": {"a": dataset}, "solutions": {"s": {"datasets": "a"} | keys}}


def test_planning_names_what_aod1b_cannot_give(tmp_path):
    config = config_of(tmp_path, level2=True)
    assert "GAA to GAD are not written" in " ".join(plan_of(config).warnings)
    plan = plan_of(config | {"aod1b": aod1b_file(tmp_path, "2019-11-01", without="ocn")})
    (warning,) = [warning for warning in plan.solutions["s"].warnings if "level2" in warning]
    assert re.search("the set ocn is absent.*AOD1B_2019-11-01.asc.* no GAB", warning)
    assert plan.solutions["s"].solution.interval == "month"
    assert plan.level2["s"].mission == "GRAC"
    assert plan.level2["s"].aod1b.max_degree == 3  # the files', below the config's


def test_one_key_makes_the_workflow_write_them(tmp_path):
    config = config_of(tmp_path, level2=True) | {"forces": [], "prior": {"max_degree": 3}}
    config["aod1b"] = aod1b_file(tmp_path, "2019-11-01")
    config["datasets"]["a"]["surface_forces"] = False
    time = epochs(np.arange(3600, 4 * 3600, 30))
    start = circular_state("2019-11-01", 470e3, 89, 40)
    track = propagate(start, time, PRIOR, lambda track: 0 * track.position_itrf, EarthOrientation())
    noise = 0.01 * np.random.default_rng(0).normal(size=(len(time), 3))
    write_table(tmp_path / "orbit", "time_gps,x,y,z", time, track.position_itrf + noise)
    written = {path.name for path in run_stages(config).glob("s.level2/[!.]*")}
    shm_files = {f"{kind}-2_2019305-2019305_GRAC_GFLOW_XX01_0100" for kind in ("GSM", *SET_FACTORS)}
    assert written == shm_files | {"s_2019-11-01.gfc", "s_2019-11-01.snx"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"interval": "week", "model_name": "A_{year}-{month}"}, "two intervals the same name"),
        ({"level2": True, "model_name": "../{year}"}, "it names files"),
        ({"level2": True, "model_name": "A_{yaer}"}, "it names files"),
        ({"model_name": "A"}, "add one, or set `level2: true`"),
        ({"level2": True, "restore_aod1b": True}, "remove `restore_aod1b`"),
        ({"level2": True, "weights": "spectral"}, "remove `level2`"),
    ],
)
def test_products_that_cannot_be_right_are_refused(tmp_path, keys, message):
    with pytest.raises(GravflowError, match=message):
        plan_of(config_of(tmp_path, "2019-11-20", **keys))


@pytest.mark.accuracy
@pytest.mark.skipif(not PEERS.exists(), reason="`make accuracy` installs gravity-toolkit")
def test_gravity_toolkit_reads_the_products(tmp_path):
    products(tmp_path)
    paths = [tmp_path / "products" / NOVEMBER_NAME.format(product) for product in ("GSM", *SET_FACTORS)]
    icgem_file = tmp_path / "products/Centre_2019-11.gfc"
    printed = command(PEERS, "-c", READER, icgem_file, *paths).stdout.splitlines()[-1]
    from_icgem, from_shm, errors, start, header = json.loads(printed)
    model = read_model(icgem_file)
    assert np.array(from_icgem) == pytest.approx(model.cilm, rel=1e-12, abs=0)
    assert np.array(from_shm[0]) == pytest.approx(model.cilm, rel=1e-11, abs=0)
    assert np.array(errors) == pytest.approx(model.cilm_errors[0], rel=1e-4, abs=0)
    for mean, factor in zip(from_shm[1:], SET_FACTORS.values(), strict=True):
        assert [mean[0][0][0], mean[1][3][2]] == pytest.approx([factor * 12.5e-11] * 2, rel=1e-6, abs=0)
    assert start == 2458788.5
    assert header["non-standard_attributes"]["product_id"] == "GSM-2"
