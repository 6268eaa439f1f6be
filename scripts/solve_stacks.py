"""Solves for the model of the whole period."""

from pathlib import Path

from gravflow.stages import solve
from gravflow.stages.settings import ProblemSettings


def main(
    settings: ProblemSettings, normals: list[Path], estimate: Path, field: Path, prior: Path | None = None
) -> None:
    solved = solve.estimate(settings.reading(prior=prior), normals)
    solved.save(estimate)
    solved.field.save(field)
