"""The parts of the benchmark that run the GRACE/GOCE paper's degrees, on simulated missions."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import support
from measuring import Run, run, show

from gravflow import read_model
from gravflow.harmonics.field import degree_and_order

_START = np.datetime64("2009-11-01")


def _combination(folder: Path, degree: int, days: int, missions: tuple[str, ...] = ("grace", "goce")) -> dict[str, Any]:
    """Both missions fly through one true field, since they have the same seed and degrees."""
    common = {"max_degree": degree, "prior": {"max_degree": 120}, "end": str(_START + days - 1), "start": str(_START)}
    datasets = {}
    folder.mkdir(exist_ok=True)
    for mission in missions:
        config = support.example(f"{mission}-simulated", folder, **common)
        config.pop("solutions", None)
        support.snakemake(config, "--until", "simulate")
        datasets |= config["datasets"]
    return common | {"output": str(folder / "out"), "references": config["references"], "datasets": datasets}


def _disk_gb(config: dict[str, Any]) -> float:
    return sum(path.stat().st_size for path in Path(config["output"]).rglob("*")) / 2**30


def _report(what: str, config: dict[str, Any], result: Run, limit: str) -> None:
    output, truth = Path(config["output"]), read_model(config["references"][0])
    disk = _disk_gb(config)
    show(what, result.wall / 60, limit, f"{result.cpu / 60:.0f} of CPU; {disk:.1f} GB of disk; {result.memory}")
    for name in config["solutions"]:
        model, record = read_model(output / f"{name}.gfc"), support.record(output, name)
        misses, errors = (model.coefficients - truth.like(model).coefficients)[4:], model.errors[4:]
        band = (degree_and_order(np.arange(4, len(model.errors)))[0] - 1) // 30
        ratios = np.sqrt(np.bincount(band, misses**2) / np.bincount(band, errors**2))
        size, ratio = support.error(output / f"{name}.gfc", config["references"][0])
        print(
            f"  {name}: error {size:.3g}, {ratio:.2f} times the formal errors; by 30 degrees {ratios.round(2)};",
            f"{record['share_from_data']:.0%} from the data; {record['counts']}; warnings {record['warnings']}",
        )


def _compare(estimate: str, config: dict[str, Any], result: Run) -> None:
    """Show a dry run's estimate over what the run took."""
    hours, memory, disk = map(float, re.findall(r"([\d.]+) (?:core-hours|GB)", estimate))
    show("  estimated core-hours over the CPU time", hours * 3600 / result.cpu, "0.5 - 2", estimate)
    show("  estimated memory over the largest job's", memory * 1024 / max(result.peak_mb.values()), "0.5 - 2", "")
    show("  estimated disk over the output's", disk / _disk_gb(config), "0.5 - 2", "")


def pair_days(folder: Path) -> None:
    for degree, limit in ((96, "< 2.5"), (160, "< 9")):
        config = _combination(folder / str(degree), degree, 1, ("grace",))
        result = run(config, "--until", "stack")
        largest = max(result.peak_mb.values()) / 1024
        show(f"a pair's day to degree {degree}, GB", largest, limit, f"{result.wall:.0f} s; {result.memory}")


def degree_120(folder: Path, days: int = 4) -> None:
    config = _combination(folder, 120, days)
    for dataset in config["datasets"].values():
        dataset.pop("days_per_file", None)
    parts = {name: [name] for name in config["datasets"]} | {"combined": list(config["datasets"])}
    config["solutions"] = {name: {"datasets": own, "regularization": "kaula"} for name, own in parts.items()}
    estimate = support.snakemake(config, "--dry-run", "--quiet").stdout.splitlines()[-1]
    result = run(config)
    _report("pair, orbit and gradients to degree 120, minutes", config, result, "< 45")
    _compare(estimate, config, result)
    script, threads = Path(__file__).with_name("solver_time.py"), {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    print(support.command("python", script, config["output"], env=threads).stdout)  # a process of its own, for those


def degree_210(folder: Path, days: int = 2) -> None:
    """The pair goes to degree 160, as in the paper. The radial gradient alone costs a third of all three."""
    config = _combination(folder, 210, days)
    del config["datasets"]["orbit"]
    config["datasets"]["pair"]["max_degree"] = 160
    config["datasets"]["gradients"] |= {"days_per_file": 1, "components": ["vzz"]}
    config["solutions"] = {"combined": {"datasets": ["pair", "gradients"], "regularization": "kaula"}}
    _report("gradients and a pair to degree 210, minutes", config, run(config), "< 100")
