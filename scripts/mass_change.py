"""Writes the water heights, and the regions' masses with their record."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.mass import KernelsFile, MassRow
from gravflow.dayfiles.solution import SolutionFile
from gravflow.formats.output import write_csv, write_json
from gravflow.mass.output import write_water_heights
from gravflow.stages.mass_change import OwnSolution, mass_change
from gravflow.stages.settings import MassSettings


def main(
    settings: MassSettings,
    kernels: Path,
    table: Path,
    water_heights: Path,
    record: Path,
    summary: Path,
    solution: Sequence[Path] = (),
    normals: Sequence[Path] = (),
    models: Sequence[Path] = (),
    corrections: Sequence[Path] = (),
) -> None:
    settings = settings.reading(models=models, corrections=corrections)
    own = OwnSolution(SolutionFile.load(solution[0], ["fits"]), list(normals)) if solution else None
    file, periods, heights = mass_change(settings, KernelsFile.load(kernels), own)
    file.save(summary)
    write_csv(table, MassRow._fields, file.rows)
    write_json(record, file.record.as_tree())
    write_water_heights(water_heights, file, periods, heights)
