"""Writes a dataset's normal matrix under its stated noise."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.simulation import FlightFile
from gravflow.stages import designs
from gravflow.stages.simulation_settings import QuickLookSettings


def main(settings: QuickLookSettings, flights: list[Path], normals: Path, eop: Sequence[Path] = ()) -> None:
    """Form the normal matrix along the true orbits, and save it."""
    true_orbits = [FlightFile.load(path).flight for path in flights]
    designs.quick_normals(settings.reading(eop=eop), true_orbits).save(normals)
