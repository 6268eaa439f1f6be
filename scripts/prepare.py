"""Cleans and downsamples a day's instruments, and models the forces along its orbits."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages.prepare import prepare
from gravflow.stages.settings import PrepareSettings


def main(
    settings: PrepareSettings,
    cleaned: list[Path],
    downsampled: list[Path],
    ancillary: list[Path],
    files: Sequence[Path] = (),
    thrusters: Sequence[Path] = (),
    mass: Sequence[Path] = (),
    prior: Sequence[Path] = (),
    eop: Sequence[Path] = (),
    ocean_tide: Sequence[Path] = (),
    atmospheric_tide: Sequence[Path] = (),
    ocean_pole_tide: Sequence[Path] = (),
    aod1b: Sequence[Path] = (),
    ceres: Sequence[Path] = (),
    space_weather: Sequence[Path] = (),
) -> None:
    settings = settings.reading(
        files=files,
        thrusters=thrusters,
        mass=mass,
        prior=prior,
        eop=eop,
        ocean_tide=ocean_tide,
        atmospheric_tide=atmospheric_tide,
        ocean_pole_tide=ocean_pole_tide,
        aod1b=aod1b,
        ceres=ceres,
        space_weather=space_weather,
    )
    prepare(settings, cleaned, downsampled, ancillary)
