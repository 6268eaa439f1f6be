"""Snakemake itself: what runs, what reruns, and what a failure leaves behind."""

import logging
import os
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pytest
from support import DAY_RULES, command, elsewhere, own_copy, ran, record, rules_run, run_stages, snakemake, with_dataset

from gravflow import read_model
from gravflow.config import Config
from gravflow.errors import ConfigError
from gravflow.formats.settings_file import validated
from gravflow.report.terminal import merged
from gravflow.workflow import sizing
from gravflow.workflow.session import Session


@pytest.fixture(scope="module")
def config(exact, tmp_path_factory):
    """In a folder whose name would upset a shell or a glob."""
    folder = tmp_path_factory.mktemp("flow") / 'it\'s "重力" [1] $(touch pwned)'
    config = with_dataset(own_copy(exact, folder, step=30), accelerometer=None, attitude=None)
    config |= {"max_degree": 6, "solutions": {"<B>é & $x$": {"datasets": ["gps"]}}}
    result = snakemake(config)
    assert ran(result) == sorted(DAY_RULES * 3 + ["report", "solve"])
    assert f"The results are in {config['output']}" in result.stdout
    assert len(result.stdout.splitlines()) <= 40
    summary = record(config["output"], "<B>é & $x$")
    assert (
        f"formal error {summary['formal_error_rms']:.2e}; {summary['references']['simulated_truth']['rms']:.2e} from"
        in result.stdout
    )
    assert result.stdout.count("Warning: gps: the orbit is smoother") == 1
    return config


def model_file(config):
    return Path(config["output"], f"{next(iter(config['solutions']))}.gfc")


def orbit_file(config, day):
    return Path(config["output"]).parent / f"orbits/day{day}.csv"


def equals_a_fresh_run(config, folder):
    fresh = config | {"output": str(folder / "fresh")}
    shutil.rmtree(fresh["output"], ignore_errors=True)
    run_stages(fresh)
    return (
        np.abs(read_model(model_file(config)).coefficients - read_model(model_file(fresh)).coefficients).max() < 1e-16
    )


def test_the_outputs_are_those_of_the_interface(config):
    output = Path(config["output"])
    assert list(pd.read_csv(output / "gps.arcs.csv")) == ["start", "observable", "used", "rejected", "residual_rms"]
    summary = record(output, "<B>é & $x$")
    assert len(summary["inputs"][str(orbit_file(config, 1))]) == 64
    assert {"counts", "regularization", "days_used", "forces", "versions"} <= set(summary)
    assert len(list(output.glob("logs/**/*.log"))) == 14
    for path in output.rglob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 4
    assert not Path("pwned").exists()


def test_a_second_run_does_nothing(config):
    assert "Nothing to be done" in snakemake(config, cores=1).stdout


def test_a_changed_day_reruns_alone_even_with_an_old_date(config, tmp_path):
    path = orbit_file(config, 2)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:2000]))
    os.utime(path, (1e9, 1e9))
    assert ran(snakemake(config)) == [*DAY_RULES, "report", "solve"]
    assert equals_a_fresh_run(config, tmp_path)


def test_a_removed_day_is_a_warning_and_an_added_one_runs_alone(config, tmp_path):
    path = orbit_file(config, 3)
    content = path.read_text()
    path.unlink()
    result = snakemake(config)
    assert ran(result) == ["report", "solve"]
    assert equals_a_fresh_run(config, tmp_path)
    for text in (
        result.stdout,
        Path(config["output"], "report.html").read_text(),
        model_file(config).with_suffix(".json").read_text(),
    ):
        assert "2019-11-03 is missing" in text
    path.with_name("another {name}.csv").write_text(content)
    assert rules_run(config, "report") == [*DAY_RULES, "report", "solve"]
    assert equals_a_fresh_run(config, tmp_path)


def test_regularization_reruns_the_solver_and_the_report_only(config):
    next(iter(config["solutions"].values()))["regularization"] = "kaula"
    assert rules_run(config, "report") == ["report", "solve"]


def test_a_damaged_day_file_is_named_and_the_results_stay_whole(config):
    before, damaged = model_file(config).read_bytes(), Path(config["output"], "work/gps/2019-11-02/first.normals.h5")
    with h5py.File(damaged) as file:
        place = file["normals/triangle"].id.get_chunk_info(0).byte_offset + 100
    with damaged.open("r+b") as stream:
        stream.seek(place)
        stream.write(b"12345678")
    result = snakemake(config, check=False, cores=1)
    assert result.returncode != 0
    assert f"{damaged}: the file is damaged" in result.stdout[-1500:]
    assert "Traceback" not in result.stdout
    assert model_file(config).read_bytes() == before
    damaged.unlink()
    assert rules_run(config, "report") == ["normals", "report", "solve"]
    assert model_file(config).read_bytes() == before


def test_a_mistyped_key_is_named_also_in_a_dry_run(config):
    result = snakemake(config | {"refrences": []}, "--dry-run", check=False)
    assert (result.returncode, ran(result)) == (1, [])
    assert "Did you mean `references`?" in result.stdout
    assert "Traceback" not in result.stdout


def test_a_degree_too_large_for_the_machine_is_refused_at_the_start(config, tmp_path):
    if sizing.machine_mb() > sizing.solve_mb(300):
        pytest.skip("this machine could hold degree 300")
    result = snakemake(config | {"output": str(tmp_path / "out"), "max_degree": 300}, check=False, cores=1)
    assert (result.returncode, ran(result)) == (1, [])
    assert re.search(r"degree 300 needs about \d+\.\d GB", result.stdout)


def planned(name, **resources):
    return SimpleNamespace(name=name, resources=resources, output=["no such file"])


@pytest.mark.parametrize(("cores", "resources", "is_warned"), [(2, [], True), (1, [], False), (2, ["mem_mb"], False)])
def test_days_that_fit_only_singly_get_the_flag(exact, tmp_path, monkeypatch, caplog, cores, resources, is_warned):
    session = Session(
        validated(Config, elsewhere(exact, tmp_path), "config"), cores, logging.getLogger("session"), True
    )
    monkeypatch.setattr(sizing, "machine_mb", lambda: 3001)
    session.start([planned("normals", mem_mb=3000)] * 3, True, resources, is_stored=False)
    assert ("--resources mem_mb=3001" in caplog.text) == is_warned


def test_a_run_that_cannot_fit_the_disk_is_refused_before_it_starts(exact, tmp_path, caplog):
    session = Session(validated(Config, elsewhere(exact, tmp_path), "config"), 1, logging.getLogger("session"), True)
    half = shutil.disk_usage(tmp_path).free // 2048
    with pytest.raises(SystemExit):
        session.start([planned("stack", written_kb=half)] * 3, False, [], is_stored=False)
    assert re.search(r"this run writes about \S+ GB, and the disk of \S+ has \S+ GB free", caplog.text)


@pytest.mark.parametrize("keys", [{"output": "a<b>c"}, {"solutions": {"<name>": {"datasets": ["gps"]}}}])
def test_a_name_that_snakemake_takes_for_a_variable_is_refused(exact, keys):
    with pytest.raises(ConfigError, match=r"Snakemake takes <.*> in a path for a variable"):
        validated(Config, exact | keys, "config")


def test_the_default_config_plans_the_paper_s_experiment():
    jobs = dict(
        re.findall(r"(?m)^(\w+) +(\d+)$", command("snakemake", "--dry-run", "--forceall", "--quiet", "rules").stdout)
    )
    assert (jobs["simulate_flight"], jobs["normals"], jobs["solve"]) == ("1", "59", "3")


def test_snakemake_s_lint_has_no_complaint():
    assert command("snakemake", "--lint", check=False).returncode == 0


def test_verbose_gives_snakemake_s_own_output(config):
    flags = "--forcerun", "solve", "--until", "solve", "--verbose"
    assert "localrule solve:" in snakemake(config, *flags, cores=1).stdout


def test_like_warnings_are_merged():
    missing = [f"a: 2019-11-0{day} is missing: no orbit data." for day in (1, 2, 3)]
    other = "b: 2019-11-01 is missing: no orbit data."
    assert merged([*missing, other]) == [f"{missing[0]} And 2 more like it, in the report.", other]
