"""Writes the daily files of one simulated satellite, or of one link."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.simulation import FlightFile, TruthFile
from gravflow.stages import simulate
from gravflow.stages.simulation_settings import InstrumentSettings


def main(
    settings: InstrumentSettings,
    truth: Path,
    flights: list[Path],
    files: list[Path],
    eop: Sequence[Path] = (),
    ocean_tide: Sequence[Path] = (),
    atmospheric_tide: Sequence[Path] = (),
    ocean_pole_tide: Sequence[Path] = (),
    space_weather: Sequence[Path] = (),
    constellation: Sequence[Path] = (),
) -> None:
    """Write what the instruments read along the true orbits."""
    settings = settings.reading(
        eop=eop,
        ocean_tide=ocean_tide,
        atmospheric_tide=atmospheric_tide,
        ocean_pole_tide=ocean_pole_tide,
        space_weather=space_weather,
        constellation=constellation,
    )
    true_orbits = [FlightFile.load(path).flight for path in flights]
    simulate.write_readings(settings, TruthFile.load(truth), true_orbits, {path.name: path for path in files})
