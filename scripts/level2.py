"""Writes each interval's Level-2 products."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.solution import SolutionFile
from gravflow.stages.level2 import write_products
from gravflow.stages.settings import Level2Settings


def main(
    settings: Level2Settings, solution: Path, normals: list[Path], products: Path, aod1b: Sequence[Path] = ()
) -> None:
    settings = settings.reading(aod1b=aod1b)
    write_products(products, settings, SolutionFile.load(solution, ["fits"]), normals)
