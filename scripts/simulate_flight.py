"""Flies one simulated satellite."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.simulation import FlightFile, TruthFile
from gravflow.stages import simulate
from gravflow.stages.simulation_settings import FlightSettings


def main(
    settings: FlightSettings,
    truth: Path,
    flight: Path,
    eop: Sequence[Path] = (),
    ocean_tide: Sequence[Path] = (),
    atmospheric_tide: Sequence[Path] = (),
    ocean_pole_tide: Sequence[Path] = (),
    space_weather: Sequence[Path] = (),
) -> None:
    """Integrate the satellite's orbit through the true field, and save it."""
    settings = settings.reading(
        eop=eop,
        ocean_tide=ocean_tide,
        atmospheric_tide=atmospheric_tide,
        ocean_pole_tide=ocean_pole_tide,
        space_weather=space_weather,
    )
    FlightFile(flight=simulate.flight(settings, TruthFile.load(truth))).save(flight)
