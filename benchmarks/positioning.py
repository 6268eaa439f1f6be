"""The part of the benchmark that computes kinematic orbits."""

import re
from pathlib import Path

import support
from measuring import run, show


def _measure(what: str, config: dict[str, object], limit: str) -> None:
    result = run(config, "--until", "positions", cores=1)
    (log,) = Path(str(config["output"])).glob("logs/*/*/positions.log")
    seconds = float(re.findall(r"done in (\S+) s of CPU", log.read_text())[0])
    show(f"{what}, seconds of CPU", seconds, limit, f"{result.peak_mb['positions']} MB")


def positions(folder: Path) -> None:
    """The job's own time, with the reading of its files."""
    if support.SHARED.is_dir():
        _measure("the real day of GPS at 10 s", support.example("grace-gnss", folder), "< 15")
    config = support.example("taiji-gnss", folder, end="2019-11-01", solutions={"gps": {"datasets": ["gps"]}})
    config["simulate"]["raw_gnss"] = {"step": 1}
    del config["datasets"]["beidou"]
    _measure("GPS from a simulated day of three systems at 1 Hz", config, "< 150")
