"""A run that is interrupted in any rule ends, once it is started again, with the bytes of a clean run."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import yaml
from support import BIN, command, small_config

# By rule, the log of one of its jobs, which appears as that job starts.
LOGS = {
    "clean": "gps/*/orbit.clean.log",
    "downsample": "gps/*/orbit.downsample.log",
    "ancillary": "gps/*/satellite.ancillary.log",
    "prepare": "gps/*/prepare.log",
    "normals": "gps/*/first.normals.log",
    "stack": "gps/*/first.weighted.stack.log",
    "solve_stacks": "gps.solve_stacks.log",
    "solve_interval": "gps.intervals/*.log",
    "residuals": "gps.residuals/gps/*.log",
    "solve": "gps.solve.log",
    "intervals": "gps.intervals.log",
    "export_normals": "gps.export_normals.log",
    "level2": "gps.level2.log",
    "report": "report.log",
}
OF_A_TREE = ["prepare", "stack", "solve_stacks", "solve_interval", "residuals"]
OF_ONE_JOB = ["clean", "downsample", "ancillary"]
COMMAND = "run", "config.yaml", "--cores", "1"


def results():
    files = (path for path in Path("out").rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if path.parts[1] not in ("work", "logs")}


def interrupt(rule, how):
    """Start the run, and end it with this signal once a job of the rule has begun."""
    for log in Path("out/logs").glob(LOGS[rule]):
        log.unlink()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # the run would inherit an ignored Ctrl-C
    # Rules that do not wait for one another would else run in any order, and some before their turn.
    words = [BIN / "gravflow", *COMMAND, "--until", rule]
    run = subprocess.Popen(words, start_new_session=True, stderr=subprocess.DEVNULL)
    signal.signal(signal.SIGINT, before)
    while not any(Path("out/logs").glob(LOGS[rule])):
        assert run.poll() is None, f"{rule} has not run"
        time.sleep(0.002)
    others = psutil.Process(run.pid).children(recursive=True)
    os.killpg(run.pid, how)
    assert run.wait(60) != 0
    for process in others:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def write_config(config, **changes):
    Path("config.yaml").write_text(yaml.safe_dump(config | changes))


@pytest.fixture
def config(exact, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solution = {"datasets": ["gps"], "sinex": True, "level2": True}
    return small_config(exact, tmp_path) | {"output": "out", "solutions": {"gps": solution}}


def test_a_rerun_that_is_killed_while_it_draws_the_report_is_carried_on(config):
    write_config(config, end="2019-11-01", solutions={})
    command("gravflow", *COMMAND, cwd=".")
    clean = results()
    Path("out/work/report.json").unlink()
    interrupt("report", signal.SIGKILL)
    assert Path(".snakemake/backups/out/figures").exists()
    command("gravflow", *COMMAND, cwd=".")
    assert results() == clean


@pytest.mark.accuracy
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill"])
@pytest.mark.parametrize("job_tree", [False, True], ids=["one job", "tree"])
def test_each_rule_is_interrupted_in_turn_on_a_first_run_and_on_a_rerun(config, job_tree, how):
    rules = [rule for rule in LOGS if rule not in (OF_ONE_JOB if job_tree else OF_A_TREE)]
    first = config | {"job_tree": job_tree}
    changed = first | {"exclude": [["2019-11-02T03:00", "2019-11-02T04:00"]]}
    expected = []
    for keys in (first, changed):
        write_config(keys)
        command("gravflow", *COMMAND, cwd=".")
        expected.append(results())
        shutil.rmtree("out")
    for keys, clean in zip((first, changed), expected, strict=True):
        write_config(keys)
        for rule in rules:
            interrupt(rule, how)
        command("gravflow", *COMMAND, cwd=".")
        assert results() == clean
        assert not list(Path("out").rglob("*.part"))
