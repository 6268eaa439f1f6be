"""Writes a simulated mission's description, and the truth of each interval."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.simulation import TruthFile
from gravflow.stages import simulate
from gravflow.stages.simulation_settings import SimulateSettings


def main(
    settings: SimulateSettings,
    truth: Path,
    description: Path,
    files: Sequence[Path] = (),
    intervals: Sequence[Path] = (),
) -> None:
    simulate.write_description(description, settings, list(files))
    true = TruthFile.load(truth)
    for path, days in zip(intervals, settings.intervals.values(), strict=True):
        simulate.write_mean(path, true, days)
