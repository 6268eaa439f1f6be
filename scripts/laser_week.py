"""Fits a week of laser ranges."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages.laser_week import laser_week
from gravflow.stages.settings import LaserSettings


def main(
    settings: LaserSettings,
    normals: Path,
    normal_points: Sequence[Path] = (),
    orbits: Sequence[Path] = (),
    stations: Sequence[Path] = (),
    eccentricities: Sequence[Path] = (),
    post_seismic: Sequence[Path] = (),
    ocean_loading: Sequence[Path] = (),
    data_handling: Sequence[Path] = (),
    centre_of_mass: Sequence[Path] = (),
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
        normal_points=normal_points,
        orbits=orbits,
        stations=stations,
        eccentricities=eccentricities,
        post_seismic=post_seismic,
        ocean_loading=ocean_loading,
        data_handling=data_handling,
        centre_of_mass=centre_of_mass,
        prior=prior,
        eop=eop,
        ocean_tide=ocean_tide,
        atmospheric_tide=atmospheric_tide,
        ocean_pole_tide=ocean_pole_tide,
        aod1b=aod1b,
        ceres=ceres,
        space_weather=space_weather,
    )
    laser_week(settings).save(normals)
