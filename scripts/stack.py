"""Stacks a month of one dataset's days."""

from pathlib import Path

from gravflow.stages import stack as stage
from gravflow.stages.settings import StackSettings


def main(settings: StackSettings, normals: list[Path], stack: Path) -> None:
    stage.stack(settings, normals).save(stack)
