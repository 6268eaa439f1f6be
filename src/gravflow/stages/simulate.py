"""Flying a simulated mission, and writing its daily files."""

from functools import partial
from pathlib import Path

import numpy as np

from gravflow.formats import antex, icgem, rinex_writer, sp3_writer
from gravflow.formats.settings_file import satellite_description
from gravflow.parallel import in_parallel
from gravflow.satellite import Satellite
from gravflow.simulate import constellations, goce, grace, lageos, raw_gnss, schedule, taiji
from gravflow.simulate.flight import Flight, World
from gravflow.simulate.instruments import Recorder
from gravflow.simulate.schedule import STATIONS, TRUTH, file_name, instruments_of, switched_on
from gravflow.simulate.weather import Weather
from gravflow.stages.settings import SimulateSettings

_SIMULATED = "Simulated by gravflow."
_MISSIONS = {"taiji-1": taiji, "grace": grace, "goce": goce, "lageos": lageos}


def _record_raw_gnss(settings: SimulateSettings, files: dict[str, Path], world: World, flight: Flight) -> None:
    chosen = settings.simulation
    description = satellite_description(chosen.mission)
    assert chosen.raw_gnss
    assert description.gnss_antenna
    step = chosen.raw_gnss.step
    ellipses = (
        constellations.of_file(Path(settings.constellation)) if settings.constellation else constellations.nominal()
    )
    satellite = Satellite.from_description(description)
    mission = raw_gnss.Mission(world, flight, satellite, description.gnss_antenna, ellipses, step, chosen.flaws)
    antex.write(files[schedule.ANTENNAS], [constellations.antenna_of(name) for name in ellipses], [_SIMULATED])
    antex.write(files[schedule.TRUE_MAP], [raw_gnss.true_map()], [_SIMULATED, "Without flaws, it is not applied."])

    def record_day(number: int) -> None:
        day = settings.days[number]
        rng = np.random.default_rng([chosen.seed, 3, number])
        on = switched_on(schedule.TRUE_ORBIT, 1, chosen.seed, False)[0]
        observations, orbits, clocks, true_orbit = (
            Recorder(files[file_name("", name, day)], day, on, rng, chosen.flaws)
            for name in (*schedule.RAW_GNSS, schedule.TRUE_ORBIT)
        )
        raw = raw_gnss.raw_day(mission, day, rng)
        observations.text(rinex_writer.observations_text(raw.observations, _SIMULATED))
        orbits.text(sp3_writer.text_of(raw.orbits, [_SIMULATED]))
        clocks.text(rinex_writer.clocks_text(raw.clocks, _SIMULATED))
        true_orbit.table("x,y,z", ["%.5f"] * 3, *flight.on_day("position_itrf", day, step))

    list(in_parallel([partial(record_day, number) for number in range(len(settings.days))]))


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
        for index, instrument in enumerate(instruments_of(chosen)):
            if (on := switched_on(instrument, len(days), seed, flaws)[number]).any():
                path = files[file_name("", instrument, days[number])]
                recorder = Recorder(path, days[number], on, np.random.default_rng([seed, 2, index, number]), flaws)
                mission.record(instrument, recorder, world, flown)

    list(in_parallel([partial(record_day, number) for number in range(len(days))]))
    if chosen.raw_gnss:
        _record_raw_gnss(settings, files, world, flown)
