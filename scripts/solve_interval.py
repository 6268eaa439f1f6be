"""Solves for the model of one week or month."""

from pathlib import Path

from gravflow.stages.settings import IntervalSettings
from gravflow.stages.solve import solve_interval


def main(settings: IntervalSettings, normals: list[Path], interval: Path, prior: Path | None = None) -> None:
    solve_interval(settings.reading(prior=prior), normals).save(interval)
