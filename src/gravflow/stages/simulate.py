"""Flying a simulated mission, and writing its daily files."""

from functools import partial
from pathlib import Path

import numpy as np

from gravflow.formats import icgem
from gravflow.formats.settings_file import satellite_description
from gravflow.parallel import in_parallel
from gravflow.satellite import Satellite
from gravflow.simulate import goce, grace, lageos, taiji
from gravflow.simulate.flight import World
from gravflow.simulate.instruments import Recorder
from gravflow.simulate.schedule import INSTRUMENTS, STATIONS, TRUTH, file_name, switched_on
from gravflow.simulate.weather import Weather
from gravflow.stages.settings import SimulateSettings

_MISSIONS = {"taiji-1": taiji, "grace": grace, "goce": goce, "lageos": lageos}


def simulate(settings: SimulateSettings, files: dict[str, Path]) -> None:
    """Write the mission's `files`, which go by the names that `simulate.schedule` gives them."""
    chosen, days = settings.simulation, settings.days
    mission, seed, flaws = _MISSIONS[chosen.mission], chosen.seed, chosen.flaws
    truth = mission.field(np.random.default_rng([seed, 0]), *settings.degrees or ())
    weather = Weather(days, seed, settings.space_weather) if flaws else None
    world = World(days, truth, settings.forces, settings.orientation, settings.space_weather, weather)
    flown = mission.flights(
        world, mission.SATELLITE and Satellite.from_description(satellite_description(mission.SATELLITE))
    )
    icgem.write(files[TRUTH], truth, ["The SIMULATED true field: EGM2008 with random offsets."])
    if mission is lageos:
        lageos.write_stations(files[STATIONS])

    def record_day(number: int) -> None:
        for index, instrument in enumerate(INSTRUMENTS[chosen.mission]):
            if (on := switched_on(instrument, len(days), seed, flaws)[number]).any():
                path = files[file_name("", instrument, days[number])]
                recorder = Recorder(path, days[number], on, np.random.default_rng([seed, 2, index, number]), flaws)
                mission.record(instrument, recorder, world, flown)

    list(in_parallel([partial(record_day, number) for number in range(len(days))]))
