"""Writes what the report shows of a simulated mission's designs."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.simulation import FlightFile, TruthFile
from gravflow.stages import designs
from gravflow.stages.simulation_settings import DesignsSettings


def main(
    settings: DesignsSettings,
    truth: Path,
    flights: list[Path],
    summary: Path,
    solutions: Sequence[Path] = (),
    quick_looks: Sequence[Path] = (),
    prior: Sequence[Path] = (),
    regions: Sequence[Path] = (),
) -> None:
    """Compare the solutions and the quick looks with the truth, and save the result."""
    settings = settings.reading(prior=prior, regions=regions)
    true_orbits = [FlightFile.load(path).flight for path in flights]
    designs.designs(settings, TruthFile.load(truth), true_orbits, list(solutions), list(quick_looks)).save(summary)
