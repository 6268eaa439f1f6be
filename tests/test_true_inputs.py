"""A script opens its rule's inputs, and nothing else. So a parent can replace one, and a storage hold them."""

import inspect
import re
import runpy
import shutil
import sys
import tarfile
from pathlib import Path

import h5py
import pytest
import yaml
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, OutputSettings, ResourceSettings
from support import ROOT, command, ran, record, run_stages, small_config

from gravflow import read_model
from gravflow.constants import CONFIG_FILE
from gravflow.errors import GravflowError
from gravflow.formats import icgem
from gravflow.stages.user_files import Locator, as_list
from gravflow.workflow.job import Job

PARENT = """
import yaml

storage:
    provider="fs",

module gravity:
    snakefile: {snakefile!r}
    config: yaml.safe_load(open("config.yaml"))

use rule * from gravity exclude clean

use rule clean from gravity with:
    input:
        files=storage("elsewhere/short.csv"),
"""
needs_rsync = pytest.mark.skipif(not shutil.which("rsync"), reason="the storage plugin copies with rsync")
opened = []  # while a test listens, the list that it takes the opened files in
sys.addaudithook(lambda event, arguments: opened and event == "open" and opened[0].append(arguments[0]))


@pytest.fixture
def config(exact, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = small_config(exact, tmp_path) | {"output": "out", "end": "2019-11-01"}
    Path("config.yaml").write_text(yaml.safe_dump(config))
    return config


def test_every_named_file_of_every_rule_reaches_its_script(tmp_path):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text().replace("results/", f"{tmp_path}/"))
    config["solutions"] = {"weekly": {"datasets": list(config["datasets"]), "interval": "week"}}
    mission = (ROOT / "config/missions/taiji-1.yaml").read_text() + "aliasing: {geoid_mm: 1}\n"
    (tmp_path / "mission.yaml").write_text(mission)
    config["simulate"]["mission"] = str(tmp_path / "mission.yaml")
    config |= {"job_tree": True, "mass_change": {"models": "weekly"}, "warm_process": False}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    with SnakemakeApi(OutputSettings(enable_file_logging=False)) as api:
        settings = ConfigSettings({CONFIG_FILE: str(tmp_path / "config.yaml")})
        rules = api.workflow(ResourceSettings(cores=1), settings, snakefile=ROOT / "Snakefile")._workflow.rules
    scripts = {rule: re.sub(r"_\d+$", "", rule.name) for rule in rules if rule.name != "all"}
    assert set(scripts.values()) == {path.stem for path in ROOT.glob("scripts/*.py")}
    for rule, script in scripts.items():
        taken = inspect.signature(runpy.run_path(ROOT / f"scripts/{script}.py")["main"]).parameters
        assert {*rule.input.keys(), *rule.output.keys()} - {"changes", "receipt"} == set(taken) - {"settings"}, script
        assert rule.conda_env


@pytest.mark.parametrize("job_tree", [False, True])
def test_a_job_opens_all_its_inputs_and_no_other_file_of_the_run(config, tmp_path, monkeypatch, job_tree):
    icgem.write(tmp_path / "prior.gfc", read_model("EGM2008", 20), [])
    config |= {"prior": str(tmp_path / "prior.gfc"), "end": "2019-11-02", "job_tree": job_tree}
    config["references"] = [str(shutil.copy(config["references"][0], tmp_path))]
    config["solutions"] = {"gps": {"datasets": ["gps"], "interval": "month"}}
    call, open_hdf5, checked = Job.call, h5py.File.__init__, set()

    def resolved(files):
        return {Path(file).resolve() for file in files if isinstance(file, str | Path)}

    def watched_call(job):
        opened.append([])
        try:
            call(job)
        finally:
            files = {path for path in resolved(opened.pop()) if path.is_relative_to(tmp_path) and path.is_file()}
        files = {path for path in files if ".snakemake" not in path.parts}  # another thread keeps those notes
        written = resolved(path for output in job.outputs.values() for path in as_list(output))
        assert files - written == resolved(path for given in job.inputs.values() for path in as_list(given)), job.label
        checked.add(job.script.stem)

    def watched_hdf5(self, name, *arguments, **options):
        for files in opened:
            files.append(name)
        open_hdf5(self, name, *arguments, **options)

    monkeypatch.setattr(Job, "call", watched_call)
    monkeypatch.setattr(h5py.File, "__init__", watched_hdf5)
    run_stages(config)
    assert len(checked) == (8 if job_tree else 6)


def test_an_input_that_the_script_does_not_take_fails_the_job(tmp_path):
    job = Job(ROOT / "scripts/downsample.py", {}, None, {"spare": tmp_path / "x"}, {}, tmp_path / "log", 1)
    with pytest.raises(GravflowError, match="no use for `spare`"):
        job.call()


def test_a_copy_of_an_archive_stands_for_the_planned_member(tmp_path):
    (tmp_path / "day.csv").write_text("time_gps,x,y,z")
    for name in ("planned.tar", "copy.tar"):
        with tarfile.open(tmp_path / name, "w") as archive:
            archive.add(tmp_path / "day.csv", "orbits/day.csv")
    planned = [f"{tmp_path}/planned.tar/orbits/day.csv"]
    inputs = Locator({"files": planned}, {"files": [tmp_path / "copy.tar"]})
    assert inputs.files("files", planned) == [f"{tmp_path}/copy.tar/orbits/day.csv"]


@needs_rsync
def test_a_parent_replaces_an_input_by_a_file_from_a_storage(config):
    Path("elsewhere").mkdir()
    Path("elsewhere/short.csv").write_text("".join(Path("orbits/day1.csv").read_text().splitlines(True)[:2001]))
    Path("Snakefile").write_text(PARENT.format(snakefile=str(ROOT / "Snakefile")))
    command("snakemake", "--cores", 1, "--force-use-threads", "out/gps.json", cwd=".")
    summary = record("out", "gps")
    assert summary["datasets"]["gps"]["days"]["2019-11-01"]["quality"]["orbit"]["counts"]["read"] == 2000
    assert not any(file.endswith("day1.csv") for file in summary["inputs"])


@needs_rsync
@pytest.mark.accuracy
def test_the_results_can_lie_in_a_storage(config):
    flags = "--default-storage-provider", "fs", "--default-storage-prefix", "remote", "--until", "solve"
    command("gravflow", "run", "config.yaml", "--cores", 1, *flags, cwd=".")
    assert not Path("out/gps.gfc").exists()
    assert ran(command("gravflow", "run", "config.yaml", "--cores", 1, *flags, cwd=".")) == []
    local = run_stages(config | {"output": "local"})
    assert Path("remote/out/gps.gfc").read_bytes() == (local / "gps.gfc").read_bytes()
