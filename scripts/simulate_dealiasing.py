"""Writes the de-aliasing files of a simulated mission."""

from pathlib import Path

from gravflow.dayfiles.simulation import TruthFile
from gravflow.stages import simulate
from gravflow.stages.simulation_settings import DealiasingSettings


def main(settings: DealiasingSettings, truth: Path, files: list[Path]) -> None:
    simulate.write_dealiasing(settings, TruthFile.load(truth), {path.name: path for path in files})
