"""Writes a simulated mission's files."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages.settings import SimulateSettings
from gravflow.stages.simulate import simulate


def main(
    settings: SimulateSettings,
    files: list[Path],
    eop: Sequence[Path] = (),
    ocean_tide: Sequence[Path] = (),
    atmospheric_tide: Sequence[Path] = (),
    ocean_pole_tide: Sequence[Path] = (),
    space_weather: Sequence[Path] = (),
    constellation: Sequence[Path] = (),
) -> None:
    settings = settings.reading(
        eop=eop,
        ocean_tide=ocean_tide,
        atmospheric_tide=atmospheric_tide,
        ocean_pole_tide=ocean_pole_tide,
        space_weather=space_weather,
        constellation=constellation,
    )
    simulate(settings, {path.name: path for path in files})
