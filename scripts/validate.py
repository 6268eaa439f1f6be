"""Tries other models on a week of laser ranges."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.normals import NormalsFile
from gravflow.dayfiles.solution import SolutionFile
from gravflow.stages.settings import ValidateSettings
from gravflow.stages.validate import validate


def main(
    settings: ValidateSettings,
    normals: Path,
    validation: Path,
    models: Sequence[Path] = (),
    solutions: Sequence[Path] = (),
) -> None:
    solved = [SolutionFile.load(path, ["fits"]).model for path in solutions]
    week = NormalsFile.load(normals, ["triangle"])
    validate(settings.reading(models=models), week, {model.name: model for model in solved}).save(validation)
