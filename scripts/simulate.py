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
    """Write the description as it was flown, and each interval's mean field."""
    simulate.write_description(description, settings, list(files))
    true_field = TruthFile.load(truth)
    for path, days in zip(intervals, settings.intervals.values(), strict=True):
        simulate.write_mean(path, true_field, days)
