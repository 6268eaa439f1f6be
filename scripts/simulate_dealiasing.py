"""Writes the de-aliasing files of a simulated mission."""

from pathlib import Path

from gravflow.dayfiles.simulation import TruthFile
from gravflow.stages import simulate
from gravflow.stages.simulation_settings import DealiasingSettings


def main(settings: DealiasingSettings, truth: Path, files: list[Path]) -> None:
    """Write the true atmosphere plus its error as AOD1B files."""
    simulate.write_dealiasing(settings, TruthFile.load(truth), {path.name: path for path in files})
