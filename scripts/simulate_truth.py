"""Writes a simulated mission's true field."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages import simulate
from gravflow.stages.simulation_settings import TruthSettings


def main(
    settings: TruthSettings,
    truth: Path,
    mean: Path,
    static: Sequence[Path] = (),
    monthly: Sequence[Path] = (),
    aod1b: Sequence[Path] = (),
) -> None:
    """Save the true field, and write its mean over the period."""
    true_field = simulate.true_field(settings.reading(static=static, monthly=monthly, aod1b=aod1b))
    true_field.save(truth)
    simulate.write_mean(mean, true_field, settings.days)
