"""Killed runs, full disks, shared checkouts and installed packages."""

import fcntl
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from support import (
    BIN,
    ROOT,
    command,
    long_case,
    needs_shared,
    record,
    run_stages,
    small_config,
    snakemake,
    swarm_config,
    with_dataset,
)

from gravflow import read_model
from gravflow.errors import FileError
from gravflow.formats import store


@pytest.fixture(scope="module")
def config(exact, tmp_path_factory):
    return small_config(exact, tmp_path_factory.mktemp("faults"))


def results(config):
    return {
        name: Path(config["output"], name).read_bytes()
        for name in ("gps.gfc", "gps.json", "gps.arcs.csv", "report.html")
    }


@pytest.fixture(scope="module")
def uninterrupted(config):
    """Also two runs at once in one checkout, with different outputs."""
    twin = config | {"output": config["output"] + "2"}
    with ThreadPoolExecutor() as pool:
        list(pool.map(snakemake, [config, twin]))
    assert results(config) == results(twin)
    return results(config)


def kill_after(config, seconds):
    """Ends the run that it started, and that run's jobs, by their ids."""
    path = Path(f"{config['output']}.yaml")
    path.write_text(yaml.safe_dump(config))
    run = subprocess.Popen(
        [BIN / "snakemake", "--configfile", path, "--cores", "2"],
        cwd=ROOT,
        start_new_session=True,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    with suppress(subprocess.TimeoutExpired):
        run.wait(seconds)
        return False
    run.send_signal(signal.SIGSTOP)
    for process in [*psutil.Process(run.pid).children(recursive=True), run]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    run.wait()
    return True


@pytest.mark.accuracy
def test_a_killed_run_ends_with_the_uninterrupted_result(config, uninterrupted, tmp_path):
    """test_interruptions.py has the quick case."""
    points = 20
    rng = random.Random(1)
    timed, started = config | {"output": str(tmp_path / "timed")}, time.monotonic()
    snakemake(timed)
    lasts = time.monotonic() - started
    for point in range(points):
        victim = config | {"output": str(tmp_path / f"out{point}")}
        delay = lasts * (point + rng.random()) / points
        while not kill_after(victim, delay):  # it ended first
            shutil.rmtree(victim["output"])
            delay *= 0.9
        snakemake(victim)
        assert results(victim) == uninterrupted
        assert not list(Path(victim["output"]).rglob("*.part"))


def test_a_second_run_on_one_output_is_refused(config, uninterrupted):
    with Path(config["output"], "work/lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is writing" in snakemake(config, "--forceall", check=False, cores=1).stdout
    assert results(config) == uninterrupted


def test_a_write_that_fails_leaves_the_earlier_file(tmp_path):
    path, limits = tmp_path / "day.h5", resource.getrlimit(resource.RLIMIT_FSIZE)
    store.write(path, "clean", {"values": np.arange(3.0)})
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        with pytest.raises(FileError, match="cannot be written"):
            store.write(path, "clean", {"values": np.random.default_rng(0).random(10**6)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert store.read(path, "clean")["values"].tolist() == [0, 1, 2]
    assert list(tmp_path.iterdir()) == [path]


def test_a_full_disk_is_named_and_leaves_the_earlier_results_whole(config, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if command("mount", "-t", "tmpfs", "-o", "size=20m", "none", disk, check=False).returncode:
        pytest.skip("a small disk cannot be mounted here")
    try:
        small = config | {"output": str(disk / "deep" / "out")}
        (disk / "deep").mkdir()
        run_stages(small, "report")
        before = results(small)
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 40_000))
        result = snakemake(
            small | {"solutions": {"gps": {"datasets": ["gps"], "regularization": "kaula"}}, "max_degree": 20},
            check=False,
            cores=1,
        )
        assert result.returncode != 0
        assert "Free some space" in result.stdout
        assert "Traceback" not in result.stdout
        assert results(small) == before
    finally:
        command("umount", disk)


def test_skipped_days_are_listed(config, tmp_path):
    (tmp_path / "day2.csv").write_text("<html>Service unavailable</html>")
    orbit = [config["datasets"]["gps"]["orbit"].replace("*", "day1"), str(tmp_path / "day2.csv")]
    broken = with_dataset(config, orbit=orbit) | {"output": str(tmp_path / "out")}
    assert "day2.csv: this is a web page" in snakemake(broken, check=False, cores=1).stdout
    snakemake(broken | {"skip_bad_days": True}, "--until", "solve", cores=1)
    dataset = record(broken["output"], "gps")["datasets"]["gps"]
    assert (list(dataset["skipped_files"]), list(dataset["days_left_out"])) == (orbit[1:], ["2019-11-02"])


def test_kernels_compile_in_parallel_jobs_where_no_cache_can_be_written(tmp_path):
    """A plain file in the place of each cache folder stops even root."""
    package = Path(
        shutil.copytree(ROOT / "src/gravflow", tmp_path / "gravflow", ignore=shutil.ignore_patterns("__pycache__"))
    )
    (package / "harmonics/__pycache__").touch()
    (tmp_path / "home").touch()
    code = "import gravflow, numpy; from gravflow.harmonics.evaluate import potential as v; "
    code += "print(gravflow.__file__, v(gravflow.read_model('EGM2008'), numpy.array([[7e6, 0, 0]])).round(-5))"
    environment = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    with ThreadPoolExecutor() as pool:
        for result in pool.map(lambda _: command(sys.executable, "-c", code, cwd=tmp_path, env=environment), range(2)):
            assert result.stdout.split() == [str(package / "__init__.py"), "[57000000.]"]


def lend_compiled_kernels(package):
    """Copy the checkout's Numba cache into an installed package. Numba knows a source by its size and its date."""
    checkout = ROOT / "src/gravflow"
    for cached in checkout.rglob("*.nb[ic]"):
        source = cached.parents[1] / f"{cached.name.partition('.')[0]}.py"
        copy = package / cached.relative_to(checkout)
        if source.exists():
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(cached, copy)
            shutil.copystat(source, package / source.relative_to(checkout))


@needs_shared
@pytest.mark.parametrize("source", ["wheel alone", long_case("wheel"), long_case("git")])
def test_an_installed_package_runs_outside_the_checkout(tmp_path, source):
    """The wheel alone borrows this environment's dependencies and compiled kernels, which take minutes to make."""
    command(sys.executable, "-m", "venv", tmp_path / "env")
    pip, package, flags = tmp_path / "env/bin/pip", f"git+{ROOT.as_uri()}", ["--quiet", "--no-compile"]
    if source != "git":
        command(
            sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT
        )
        package = next(tmp_path.glob("gravflow-*.whl"))
    flags += ["--no-deps"] if source == "wheel alone" else ["--constraint", ROOT / "envs/requirements.txt"]
    command(pip, "install", *flags, package, env={"PYTHONPATH": ""})
    if source == "wheel alone":
        packages = next(tmp_path.glob("env/lib/*/site-packages"))
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        lend_compiled_kernels(packages / "gravflow")
    (folder := tmp_path / "my données").mkdir()
    (folder / "swarm.yaml").write_bytes(yaml.safe_dump(swarm_config("out", end="2019-09-06")).encode("utf-16"))
    isolated = {"PATH": os.defpath, "PYTHONPATH": ""}
    command(tmp_path / "env/bin/gravflow", "run", "swarm.yaml", "--cores", 2, cwd=folder, env=isolated)
    assert (
        np.abs(read_model(folder / "out/swarm.gfc").coefficients - read_model("EGM2008", 20).coefficients).max() < 3e-9
    )
    assert (folder / "out/report.html").exists()
    shutil.rmtree(tmp_path / "env")
