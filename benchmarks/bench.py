"""The speed figures of docs/speed.md, as ratios within one run. Give the names of parts to run only those.

Run it on an idle machine. The parts that need ../shared are skipped without it.
"""

import os

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # before NumPy loads

import gzip
import resource
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.linalg import blas

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import support
from high_degrees import degree_120, degree_210, pair_days
from long_runs import paper_plan, three_years
from measuring import cpu_time, run, show
from positioning import positions

from gravflow import read_model
from gravflow.estimation.normals import Normals
from gravflow.harmonics.evaluate import acceleration, potential_design

RELEASE = "10f1f5a"
EPOCHS = 241_920  # of the Swarm month
ORBIT = support.circular_orbit(10.0 * np.arange(EPOCHS))[:, :3]


@cache
def yardstick() -> float:
    from pyshtools.gravmag import MakeGravGridPoint

    field, radius = read_model("EGM2008"), np.linalg.norm(ORBIT, axis=1)
    places = np.degrees([np.arcsin(ORBIT[:, 2] / radius), np.arctan2(ORBIT[:, 1], ORBIT[:, 0])]).T
    cilm = field.cilm  # in C order, as pyshtools reads a model
    seconds = cpu_time(lambda: [MakeGravGridPoint(cilm, field.gm, field.radius, radius[0], *place) for place in places])
    print(f"yardstick: {seconds:.1f} s")
    return seconds


def own_peak() -> str:
    return f"this process so far {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB"


def kernels(folder: Path) -> None:
    field, low = read_model("EGM2008"), read_model("EGM2008", 60)
    ours = cpu_time(lambda: acceleration(field, ORBIT), 3)
    show(
        "acceleration at degree 120, times pyshtools",
        yardstick() / ours,
        ">= 15",
        f"{1e6 * ours / EPOCHS:.1f} µs a point; {own_peak()}",
    )
    day, normals = ORBIT[:8640], Normals(low)
    rows = np.random.default_rng(0).normal(size=(len(normals.index), len(day)))
    whole_matrix = np.zeros((len(rows), len(rows)), order="F")
    bare = cpu_time(lambda: blas.dsyrk(1.0, rows.T, beta=1.0, c=whole_matrix, trans=1, overwrite_c=True), 3)
    whole = cpu_time(lambda: normals.add(potential_design(low, day)[3:]), 3)  # its last row stands for the observations
    show(
        "accumulation at degree 60, share of a bare dsyrk", bare / whole, ">= 0.7", f"{whole:.2f} s a day; {own_peak()}"
    )


def swarm(folder: Path) -> None:
    """Three rounds, of which each kind of run's median counts."""
    data = Path(shutil.copytree(support.DATA / "swarm-a-2019-09", folder / "data", copy_function=shutil.copyfile))
    changed, rounds = sorted(data.glob("*.gz"))[12], []

    def config(name: str) -> dict[str, Any]:
        return support.with_dataset(support.swarm_config(folder / name), orbit=f"{data}/*.gz")

    run(config("warm") | {"end": "2019-09-06"})  # fills the compiler's cache
    for number in range(3):
        whole = run(config(f"round{number}"))
        changed.write_bytes(gzip.compress(gzip.decompress(changed.read_bytes()) + b"\n"))
        rounds.append((whole, run(config(f"round{number}"))))
    whole, again = (sorted(kind, key=lambda each: each.wall)[1] for kind in zip(*rounds, strict=True))
    detail = f"{whole.cpu:.0f} s of CPU in {whole.wall:.0f} s; {whole.memory}"
    show("Swarm month, energy integral, yardsticks", whole.cpu / yardstick(), "<= 2", detail)
    show("rerun after one changed day, seconds", again.wall, "<= 8", f"{again.wall / yardstick():.2f} yardsticks")


def dynamic(folder: Path) -> None:
    config = support.with_dataset(support.reference_flight("taiji", "kinematic", folder), method="dynamic")
    run(config | {"output": str(folder / "warm"), "end": "2019-11-03"})
    month = run(config)
    show("kinematic month, dynamic, yardsticks", month.cpu / yardstick(), "<= 4", f"{month.cpu:.0f} s; {month.memory}")


def noisy(folder: Path) -> None:
    """The dynamic approach on real and on realistic tracking errors."""
    week = support.example("grace-code", folder)
    month = support.with_dataset(support.reference_flight("taiji", "gnss", folder / "gnss"), method="dynamic")
    run(week | {"output": str(folder / "warm"), "end": "2008-08-03"})
    for what, config, limit in (("real code week", week, "<= 1.2"), ("gnss month", month, "<= 3")):
        result = run(config)
        show(f"{what}, dynamic, yardsticks", result.cpu / yardstick(), limit, f"{result.cpu:.0f} s; {result.memory}")


def pair_fortnight(folder: Path) -> None:
    """The GRACE-FO flight to degree 40, beside release 0.2.0 from the repository's history."""
    config = support.pair_flight("flight", folder / "data")
    release = folder / "release"
    support.command("git", "clone", "--quiet", support.ROOT, release)
    support.command("git", "checkout", "--quiet", RELEASE, cwd=release)
    times = []
    for number, checkout in enumerate((support.ROOT, release)):
        warm = config | {"output": str(folder / f"warm{number}"), "end": config["start"], "max_degree": 4}
        run(warm, checkout=checkout)  # fills the compiler's cache
        times.append(run(config | {"output": str(folder / f"out{number}")}, checkout=checkout))
    ours, theirs = times
    detail = f"{ours.cpu:.0f} s against {theirs.cpu:.0f} s; {ours.memory}"
    show("a pair's fortnight, CPU over release 0.2.0's", ours.cpu / theirs.cpu, "<= 1", detail)


def mass_change(folder: Path) -> None:
    """CSR's months, with the ocean, the example's two regions and 27 boxes."""
    config = support.example("mass-change", folder)
    for number in range(27):
        west = -130 + 30 * (number % 9)
        south = 15 + 15 * (number // 9)
        path = folder / f"box{number}.geojson"
        path.write_text(shapely.to_geojson(shapely.box(west, south, west + 25, south + 15)))
        config["mass_change"]["regions"][path.stem] = str(path)
    result = run(config, cores=1)
    show("mass change, 216 months and 30 regions, seconds", result.wall, "< 60", result.memory)


def day_jobs(folder: Path) -> None:
    """The largest single jobs, each in a run of its own."""
    pair = support.reference_flight("combined", "flight", folder / "pair", "--days", 1)
    pair |= {"solutions": {"pair": {"datasets": ["pair"], "regularization": "kaula"}}}
    week = support.example("lageos", folder, start="2026-01-11", end="2026-01-17", validation=None)
    spheres = support.example("spheres", folder / "ten", start="2026-04-19", end="2026-04-25", validation=None)
    for what, config, limit in (
        ("a degree-60 day of the pair", pair, "< 120"),
        ("a week of both LAGEOS", week, "< 60"),
        ("a week of ten spheres", spheres, "< 120"),
    ):
        result = run(config, cores=1)
        show(f"{what}, whole run, seconds", result.wall, limit, result.memory)


def fast_sensor(folder: Path) -> None:
    config = support.simulated_config(folder, flaws=True, days=1) | {"max_degree": 4}
    with (path := folder / "grs_100hz.csv").open("w") as stream:
        stream.write("time_gps,ax,ay,az\n")
        for hour in range(24):
            stamps = np.datetime_as_string(support.epochs(3600 * hour + np.arange(360_000) / 100), "ms").tolist()
            values = (1e-7 + 1e-9 * np.random.default_rng(hour).normal(size=(3, len(stamps)))).tolist()
            stream.writelines(f"{t},{x:.6e},{y:.6e},{z:.6e}\n" for t, x, y, z in zip(stamps, *values, strict=True))
    result = run(support.with_dataset(config, accelerometer=str(path)))
    show(
        "a 100 Hz accelerometer day, GB",
        max(result.peak_mb.values()) / 1024,
        "< 2",
        f"{result.wall:.0f} s; {result.memory}",
    )


USUAL, LONG = (
    (kernels, swarm, noisy, dynamic, positions),
    (mass_change, day_jobs, fast_sensor, three_years, paper_plan, pair_fortnight, pair_days, degree_120, degree_210),
)

if __name__ == "__main__":
    parts = {part.__name__: part for part in (*USUAL, *LONG)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"{unknown.pop()} is no part. Choose from {', '.join(parts)}.")
    for part in [parts[name] for name in sys.argv[1:]] or USUAL:
        if part in (swarm, noisy, dynamic, mass_change, day_jobs, pair_fortnight) and not support.SHARED.is_dir():
            print(f"{part.__name__}: skipped, since ../shared is absent")
            continue
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))
