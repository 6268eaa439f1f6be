"""Writes the water heights, and the regions' masses and trends with their record."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.mass import KernelsFile, MassRow
from gravflow.formats.output import write_csv, write_json
from gravflow.mass.output import write_region_heights, write_terms, write_water_heights
from gravflow.stages.mass_change import mass_change
from gravflow.stages.mass_kernels import OwnSolution
from gravflow.stages.mass_settings import MassSettings


def main(
    settings: MassSettings,
    kernels: Path,
    table: Path,
    region_heights: Path,
    trends: Path,
    water_heights: Path,
    record: Path,
    summary: Path,
    solution: Sequence[Path] = (),
    normals: Sequence[Path] = (),
    models: Sequence[Path] = (),
    gad: Sequence[Path] = (),
    corrections: Sequence[Path] = (),
) -> None:
    """Turn the models into masses and water heights, and write each product."""
    settings = settings.reading(models=models, gad=gad, corrections=corrections)
    file, heights = mass_change(settings, KernelsFile.load(kernels), OwnSolution.of(solution, normals))
    file.save(summary)
    write_csv(table, MassRow._fields, file.rows)
    write_region_heights(region_heights, file)
    write_terms(trends, file.record)
    write_json(record, file.record.as_tree())
    write_water_heights(water_heights, file.record, heights)
