"""The workflow as a module, on a cluster, on a terminal, under Ctrl-C, and where it cannot write."""

import os
import pty
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import yaml
from support import BIN, ROOT, command, long_case, record, run_stages, small_config

from gravflow import read_model

PARENT = """
import yaml

pathvars:
    mine="own",

module gravity:
    snakefile: {snakefile!r}
    config: yaml.safe_load(open("config.yaml"))

use rule * from gravity as gravity_*

rule degree:
    default_target: True
    input: "out/gps.json"
    output: "<mine>/degree.txt"
    script: "degree.py"
"""
SCRIPT = "import json\nprint(json.load(open(snakemake.input[0]))['max_degree'], file=open(snakemake.output[0], 'w'))"


@pytest.fixture
def config(exact, tmp_path, monkeypatch):
    """One day, also as config.yaml in the working directory."""
    monkeypatch.chdir(tmp_path)
    config = small_config(exact, tmp_path) | {"output": "out", "end": "2019-11-01"}
    Path("config.yaml").write_text(yaml.safe_dump(config))
    return config


def gravflow_run(*words, **options):
    return command("gravflow", "run", *words, cwd=".", **options)


def started(*words, on_ctrl_c=signal.default_int_handler, **options):
    """The run would else inherit how the tests themselves treat Ctrl-C."""
    before = signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        return subprocess.Popen(
            [BIN / "gravflow", "run", "config.yaml", "-c", "1", *words], start_new_session=True, **options
        )
    finally:
        signal.signal(signal.SIGINT, before)


def wait_for(path):
    deadline = time.monotonic() + 120
    while not Path(path).exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def read_only(path):
    """Permissions do not stop root, but a read-only mount does."""
    if os.geteuid():
        Path(path).chmod(0o555)
        yield
        Path(path).chmod(0o755)
    elif command("mount", "--bind", "-o", "ro", path, path, cwd=".", check=False).returncode:
        pytest.skip("nothing can be mounted here")
    else:
        try:
            yield
        finally:
            command("umount", path, cwd=".")


@pytest.mark.parametrize(
    "runs",
    [[(4, ["--force-use-threads"])], long_case([(4, ["--force-use-threads"]), (3, [])])],
    ids=["in threads", "then without threads"],
)
def test_as_a_module_beside_a_parent_s_script_and_path_variables(config, runs):
    Path("Snakefile").write_text(PARENT.format(snakefile=str(ROOT / "Snakefile")))
    Path("degree.py").write_text(SCRIPT)
    for degree, flags in runs:
        Path("config.yaml").write_text(yaml.safe_dump(config | {"max_degree": degree}))
        command("snakemake", "--cores", 2, *flags, cwd=".")
        assert Path("own/degree.txt").read_text() == f"{degree}\n"
    assert "Nothing to be done" in command("snakemake", "--cores", 1, cwd=".").stdout


def test_on_a_cluster_that_passes_on_no_environment(config):
    name = "it's my: $config #1.yaml"
    Path(name).write_bytes(yaml.safe_dump(config).encode("utf-16"))
    Path("submit").write_text(
        '#!/bin/sh\nenv -i PATH="$PATH" HOME="$HOME" PYTHONPATH="$PYTHONPATH" sh "$1" >>node.log 2>&1\n'
    )
    run_stages(config, "ancillary")
    cluster = "--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh submit", "--jobs", 1
    gravflow_run(name, *cluster, "--seconds-between-status-checks", 1, "--config", "max_degree=3", "--until", "normals")
    assert "rule normals" in Path("node.log").read_text()
    assert (
        record(run_stages(config | {"max_degree": 3}, only=["solve"], targets=["gps.json"]), "gps")["max_degree"] == 3
    )


def test_a_terminal_shows_a_bar_for_each_stage(config):
    ours, theirs = pty.openpty()
    run, shown = started("--until", "normals", stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}), b""
    os.close(theirs)
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert run.wait() == 0
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert re.search(r"normals +━+ 1/1", text)
    assert "jobs done" not in text


def test_a_local_run_starts_no_timers(config):
    code = "import sys, threading; threading.Timer.start = None; from gravflow.cli import main; main(sys.argv[1:])"
    assert (
        "Stopped early"
        in command(sys.executable, "-c", code, "run", "config.yaml", "-c", "1", "--until", "downsample", cwd=".").stdout
    )


def test_without_the_warm_process_the_day_files_are_the_same(config):
    files = []
    for warm in (True, False):
        gravflow_run("config.yaml", "--until", "clean", "--config", f"warm_process={warm}", f"output=out{warm}")
        files.append(Path(f"out{warm}/work/gps/2019-11-01/orbit.clean.h5").read_bytes())
    assert files[0] == files[1]


def test_ctrl_c_ends_every_process_with_one_line(config, tmp_path):
    (tmp_path / "tmp").mkdir()
    run = started(
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    )
    wait_for("out/logs/gps/2019-11-01/first.normals.log")
    others = psutil.Process(run.pid).children(recursive=True)
    os.killpg(run.pid, signal.SIGINT)
    printed = run.communicate(timeout=60)[0]
    assert run.returncode != 0
    assert printed.splitlines()[-1].startswith("Interrupted")
    assert not re.search("Traceback|Exception|Error", printed)
    assert all(each.status() == psutil.STATUS_ZOMBIE for each in psutil.wait_procs(others, 10)[1])
    assert not list((tmp_path / "tmp").iterdir())
    assert read_model(run_stages(config) / "gps.gfc").max_degree == 4


def test_a_run_in_the_background_outlives_ctrl_c_and_names_a_killed_job(config):
    run = started(on_ctrl_c=signal.SIG_IGN, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    wait_for("out/logs/gps/2019-11-01/first.normals.log")
    os.killpg(run.pid, signal.SIGINT)
    wait_for("out/logs/report.log")
    for server in psutil.Process(run.pid).children():
        for job in server.children():
            job.kill()
    assert "Error in report: the job was killed" in run.communicate(timeout=60)[0]


def test_a_read_only_output_is_named_and_nothing_is_left_behind(config, tmp_path):
    run_stages(config)
    (tmp_path / "tmp").mkdir()
    for path, cause in (("out", "out"), ("out/gps.gfc", "out/gps.gfc")):
        with read_only(path):
            result = gravflow_run(
                "config.yaml",
                "--cores",
                1,
                "--config",
                "max_degree=3",
                check=False,
                env={"TMPDIR": str(tmp_path / "tmp")},
            )
        assert result.returncode == 1
        assert re.search(rf"Error: {cause}\S*: cannot be written", result.stdout)
        assert not re.search("Traceback|Exception", result.stdout)
    assert not list((tmp_path / "tmp").iterdir())


def test_a_home_that_cannot_be_written(config, tmp_path):
    """A plain file in its place stops even root."""
    (tmp_path / "home").touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": ""}
    assert "Done." in gravflow_run("config.yaml", env=home).stdout
    assert not list(tmp_path.glob(".gravflow-*"))
    result = command("snakemake", "--cores", 1, "--until=clean", env=home, check=False)
    assert "set XDG_CACHE_HOME" in result.stdout
    assert "Traceback" not in result.stdout
