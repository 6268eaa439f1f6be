"""Writes the filters, and each region's averaging kernels."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages import mass_kernels
from gravflow.stages.mass_kernels import OwnSolution
from gravflow.stages.mass_settings import KernelSettings


def main(
    settings: KernelSettings,
    kernels: Path,
    regions: Sequence[Path] = (),
    companions: Sequence[Path] = (),
    filters: Sequence[Path] = (),
    solution: Sequence[Path] = (),
    normals: Sequence[Path] = (),
) -> None:
    """Make the filters and the kernels, and save them."""
    settings = settings.reading(regions=regions, companions=companions, filters=filters)
    mass_kernels.kernels(settings, OwnSolution.of(solution, normals)).save(kernels)
