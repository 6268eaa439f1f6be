"""The projects that earlier releases left, with day files of format versions 1 and 2."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml
from support import SHARED, command, needs_shared, run_stages

from gravflow import read_model, read_results
from gravflow.cli import main
from gravflow.dayfiles.ancillary import AncillaryDay
from gravflow.dayfiles.instrument import CleanDay, DownsampledDay
from gravflow.dayfiles.mass import KernelsFile, MassFile
from gravflow.dayfiles.normals import Feedback, NormalsFile, ValidationWeek
from gravflow.dayfiles.solution import SolutionFile
from gravflow.formats import store

pytestmark = needs_shared
RELEASES = SHARED / "releases"
FIRST = "b5cad83"
SECOND = "10f1f5a"
RECORDS = {
    kind.content: kind
    for kind in (
        *(CleanDay, DownsampledDay, AncillaryDay, NormalsFile, Feedback, SolutionFile),
        *(ValidationWeek, KernelsFile, MassFile),
    )
}
SOLUTIONS = [(FIRST, "config.yaml", "both"), (SECOND, "config.yaml", "all"), (SECOND, "laser.yaml", "c20")]


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Return a function that enters a copy of a release, and gives one of its configs."""

    def enter(release, file):
        monkeypatch.chdir(shutil.copytree(RELEASES / release, tmp_path / "project", copy_function=shutil.copyfile))
        for folder in (tmp_path / "project").glob("**/"):
            folder.chmod(0o755)
        return yaml.safe_load(Path(file).read_text())

    return enter


def moved(release, model):
    """Return the RMS distance from the released model, in its formal errors."""
    new = read_model(model)
    old = read_model(RELEASES / release / model)
    estimated = old.errors > 0
    return np.sqrt(np.mean(((new.coefficients - old.coefficients)[estimated] / old.errors[estimated]) ** 2))


def keys(tree, above=""):
    """Of all its values, at any depth."""
    return {
        name
        for key, value in tree.items()
        for name in (keys(value, f"{above}/{key}") if isinstance(value, dict) else [f"{above}/{key}"])
    }


def renamed_in_laser_weeks(stored, loaded):
    """Return the keys that the migration has renamed, having checked that their values are all there."""
    renamed = set()
    for week, fit in stored["fits"].items() if stored.get("method") == "slr" else ():
        before, after = fit["arcs"]["0"]["system"], loaded.fits[week].arcs[0].system
        assert len(set(after.names)) == len(before["names"])
        assert np.array_equal(after.sigma, before["sigma"])
        assert np.array_equal(after.conditions, before["datum"])
        renamed |= {f"/fits/{week}/arcs/0/system/{key}" for key in ("names", "sigma", "datum")}
    return renamed


@pytest.mark.parametrize(("release", "version", "count"), [(FIRST, 1, 19), (SECOND, 2, 33)])
def test_every_file_opens(release, version, count):
    files = list((RELEASES / release).rglob("*.h5"))
    for path in files:
        with h5py.File(path, locking=False) as file:
            assert file.attrs["format_version"] == version
            content = file.attrs["content"].decode()
        stored, loaded = store.read(path, content), RECORDS[content].load(path)
        lost = keys(stored) - keys(loaded.as_tree()) - renamed_in_laser_weeks(stored, loaded)
        assert lost <= {"/day/parts"}  # a label
        assert main(["inspect", str(path)]) == 0
    assert len(files) == count


@pytest.mark.parametrize(("release", "file", "name"), SOLUTIONS)
def test_its_equations_under_its_weights_give_its_model_and_its_residuals(release, file, name):
    output = RELEASES / release / yaml.safe_load((RELEASES / release / file).read_text())["output"]
    results = read_results(output, name)
    estimated = results.model.errors > 0
    errors = results.model.errors[estimated]
    covariance = results.covariance().to_numpy()
    assert covariance.diagonal() ** 0.5 == pytest.approx(errors, rel=1e-5, abs=0)
    equations = results.normal_equations()
    coefficients = equations.approximate.to_numpy() + covariance @ equations.right_side.to_numpy()
    assert np.sqrt(np.mean(((coefficients - results.model.coefficients[estimated]) / errors) ** 2)) < 1e-6

    for dataset, arcs in results.arcs.groupby("dataset"):
        residuals = results.residuals(dataset)
        assert residuals.argument_of_latitude_deg.between(0, 360).all()
        for observable, rows in arcs.groupby("observable"):
            values = residuals["residual"][residuals["observable"].str.contains(observable)]
            assert len(values) == rows["used"].sum() * (3 if observable in ("position", "velocity") else 1)
            released = np.average(rows["residual_rms"] ** 2, weights=rows["used"]) ** 0.5
            assert np.mean(values**2) ** 0.5 == pytest.approx(released, rel=1e-6, abs=0)


@pytest.mark.parametrize(("release", "file", "name"), SOLUTIONS)
def test_its_normal_equations_are_solved_anew(project, release, file, name):
    """The weights are found again. Their iteration stops at 0.2 %, as the release's did."""
    config = project(release, file)
    rules = ["solve", "report"]
    targets = [f"{name}.gfc", "report.html"]
    if config["solutions"][name].get("sinex"):
        rules += ["intervals", "export_normals"]
        targets += [name, f"{name}.snx"]
    output = run_stages(config, only=rules, targets=targets)
    assert moved(release, output / f"{name}.gfc") < 4e-3
    for path in output.glob("*.arcs.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(RELEASES / release / path), rtol=1e-3, atol=0)


@pytest.mark.accuracy
def test_its_config_runs_and_its_early_day_files_lead_to_the_same_model(project):
    config = project(FIRST, "config.yaml")
    carried_on = read_model(
        run_stages(config, only=["normals", "feedback", "solve"], targets=["both.gfc"]) / "both.gfc"
    )
    assert moved(FIRST, "results/both.gfc") > 0.1  # the noise model is another
    shutil.rmtree("results/work")
    command("gravflow", "run", "config.yaml", "--cores", 2, cwd=".")
    fresh = read_model("results/both.gfc")
    assert (np.abs(fresh.coefficients - carried_on.coefficients) <= 0.01 * fresh.errors).all()


@pytest.mark.accuracy
@pytest.mark.parametrize(("release", "file", "name"), SOLUTIONS[1:])
def test_its_configs_rerun_in_place(project, release, file, name):
    """The same observations under another noise model give a model within about one formal error."""
    output = Path(project(release, file)["output"])
    command("gravflow", "run", file, "--cores", 1, cwd=".")
    with h5py.File(output / f"work/{name}.solution.h5", locking=False) as solution:
        assert solution.attrs["format_version"] == store.FORMAT_VERSION
    print(f"\n{file} of {release} moves by {moved(release, output / f'{name}.gfc'):.2g} formal errors")
    assert moved(release, output / f"{name}.gfc") < 1.5


@pytest.mark.accuracy
def test_its_mass_change_reruns_in_place(project):
    project(SECOND, "mass.yaml")
    Path("mass/mass_change.csv").unlink()
    command("gravflow", "run", "mass.yaml", "--cores", 1, cwd=".")
    released = pd.read_csv(RELEASES / SECOND / "mass/mass_change.csv")
    pd.testing.assert_frame_equal(pd.read_csv("mass/mass_change.csv"), released, rtol=1e-6)
