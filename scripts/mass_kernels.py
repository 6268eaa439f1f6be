"""Writes each region's averaging kernels."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages import mass_change
from gravflow.stages.settings import KernelSettings


def main(settings: KernelSettings, kernels: Path, regions: Sequence[Path] = ()) -> None:
    mass_change.kernels(settings.reading(regions=regions)).save(kernels)
