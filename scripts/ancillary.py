"""Models the frames and forces along a day's orbit."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.instrument import DownsampledDay
from gravflow.stages.ancillary import ancillary
from gravflow.stages.settings import ForceSettings


def main(
    settings: ForceSettings,
    day: Path,
    orbit: Path,
    approximate_orbit: Path | None = None,
    accelerometer: Path | None = None,
    attitude: Path | None = None,
    gradients: Path | None = None,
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
    files = {
        "orbit": orbit,
        "approximate_orbit": approximate_orbit,
        "accelerometer": accelerometer,
        "attitude": attitude,
    }
    instruments = {name: DownsampledDay.load(path) for name, path in files.items() if path}
    ancillary(settings, instruments, DownsampledDay.load(gradients) if gradients else None).save(day)
