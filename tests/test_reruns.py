"""Whether a result is up to date is told by what lies beside it, and not by dates or by the working directory."""

import os
import re
import shutil
import time
from pathlib import Path

import pytest
import yaml
from support import DAY_RULES, command, ran, record, run_stages, small_config

NOTHING = "Nothing to be done"


@pytest.fixture(scope="module")
def finished(exact, tmp_path_factory):
    """A project with relative paths, and its results."""
    folder = tmp_path_factory.mktemp("finished")
    config = small_config(exact, folder) | {"output": "out", "references": []}
    config["datasets"]["gps"]["orbit"] = "orbits/*.csv"
    config["solutions"] = {"gps": {"datasets": ["gps"], "interval": "month", "sinex": True}}
    run(config, folder)
    return config, folder


@pytest.fixture
def config(finished, tmp_path, monkeypatch):
    """In a copy without Snakemake's notes."""
    monkeypatch.chdir(shutil.copytree(finished[1], tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake")))
    return finished[0]


def run(config, folder=".", *flags):
    """On one core, where no libraries are loaded ahead for jobs that may not come."""
    Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
    return command("gravflow", "run", "--cores", 1, *flags, "config.yaml", cwd=folder)


def test_a_copy_is_up_to_date_whatever_the_dates_of_its_inputs(config):
    Path("orbits/day1.csv").touch()
    os.utime("orbits/day2.csv", (time.time() + 1e7,) * 2)
    assert NOTHING in run(config).stdout


def test_a_copy_knows_that_a_setting_has_changed_and_a_dry_run_costs_nothing(config):
    def dates():
        return {path: path.stat().st_mtime_ns for path in Path("out").rglob("*.*") if path.name != "index.json"}

    before = dates()
    printed = run(config | {"max_degree": 5}, ".", "--dry-run").stdout
    assert "rule normals" in printed
    assert re.search(r"Estimate: 6 jobs, \S+ core-hours, \S+ GB of memory .* GB of disk", printed)
    assert dates() == before
    assert NOTHING in run(config).stdout
    assert ran(run(config | {"max_degree": 5})) == [
        "export_normals",
        "intervals",
        "normals",
        "normals",
        "report",
        "solve",
    ]
    assert record("out", "gps")["max_degree"] == 5


@pytest.mark.parametrize("date", [1e9, time.time() + 1e7], ids=["older", "in the future"])
def test_a_replaced_input_reruns_its_day(config, date):
    path = Path("orbits/day2.csv")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:2001]))
    os.utime(path, (date, date))
    before = Path("out/work/gps/2019-11-01/first.normals.h5").stat().st_mtime_ns
    days = record(run_stages(config), "gps")["datasets"]["gps"]["days"]
    assert days["2019-11-02"]["quality"]["orbit"]["counts"]["read"] == 2000
    assert Path("out/work/gps/2019-11-01/first.normals.h5").stat().st_mtime_ns == before


def test_runs_from_two_folders_never_leave_a_stale_model(exact, tmp_path, monkeypatch):
    config = small_config(exact, tmp_path)
    for folder, degree in (("one", 4), ("two", 5), ("one", 4)):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        assert record(run_stages(config | {"max_degree": degree}), "gps")["max_degree"] == degree


def test_a_run_that_stopped_early_says_so_and_is_finished_whatever_the_dates(config):
    config = config | {"exclude": [["2019-11-02T03:00", "2019-11-02T04:00"]]}
    result = run(config, ".", "--until", "normals")
    assert ran(result) == DAY_RULES
    assert "Stopped early" in result.stdout
    assert not any(word in result.stdout for word in ("Done", "gps.gfc", "formal error"))
    for path in Path("out").rglob("*"):
        os.utime(path, (1e9, 1e9))
    days = record(run_stages(config), "gps")["datasets"]["gps"]["days"]
    assert days["2019-11-02"]["quality"]["orbit"]["counts"]["excluded"] == 121


def test_deleting_all_output_leaves_no_result(config):
    run(config, ".", "--delete-all-output")
    left = {str(path) for path in Path("out").rglob("*") if path.is_file() and path.parts[1] != "logs"}
    assert left == {"out/work/index.json", "out/work/lock"}
    assert len(list(Path("orbits").iterdir())) == 3
