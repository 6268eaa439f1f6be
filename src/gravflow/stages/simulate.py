"""The work of a simulation's rules: the truth, the flights, and the files that the processing reads."""

from functools import partial
from pathlib import Path
from zlib import crc32

import numpy as np
import yaml

from gravflow.config.satellite import SatelliteDescription
from gravflow.config.sphere import Sphere
from gravflow.constants import DAY
from gravflow.dayfiles.simulation import Change, Flight, TruthFile
from gravflow.forces.dealiasing import Dealiasing
from gravflow.formats import antex, aod1b, icgem, rinex_writer, sp3_writer
from gravflow.formats.output import write_text
from gravflow.formats.periods import period_of_days
from gravflow.parallel import in_parallel
from gravflow.satellite import Satellite
from gravflow.simulate import constellations, laser, raw_gnss, schedule, truth
from gravflow.simulate.flight import Pointing, World, fly, fly_sphere
from gravflow.simulate.instruments import Recorder, write_compressed, write_table
from gravflow.simulate.orbits import start_of
from gravflow.simulate.schedule import file_name
from gravflow.simulate.weather import Weather
from gravflow.stages.simulation_settings import (
    DealiasingSettings,
    FlightSettings,
    InstrumentSettings,
    SimulateSettings,
    TruthSettings,
    WorldSettings,
)

_SIMULATED = "Simulated by gravflow."
# The second number of a seed, which keeps the streams apart. The sensors and the air have 1 to 4.
_STREAMS = {"static": 0, "raw_gnss": 3, "water": 5, "atmosphere": 6, "aliasing": 7, "pointing": 8}


def _stream(seed: int, name: str, *more: int) -> np.random.Generator:
    return np.random.default_rng([seed, _STREAMS[name], *more])


def true_field(settings: TruthSettings) -> TruthFile:
    """Return the static field, the signal that moves it slowly, and the atmosphere."""
    keys = settings.keys
    static = truth.static_field(settings.static.read(), keys, _stream(settings.seed, "static"))
    daily = truth.nodes(settings.days, DAY)
    slow = [truth.monthly_change(settings.monthly, static)] if settings.monthly else []
    if keys.water_cm:
        rng = _stream(settings.seed, "water")
        slow.append(truth.seasonal_water(daily, keys.water_cm / 100, settings.water_degree, rng))
    atmosphere = []
    if settings.aod1b:
        product = Dealiasing(settings.aod1b.files, settings.aod1b.max_degree)
        atmosphere.append(Change(product.epochs, product.patterns))
    if keys.atmosphere:
        atmosphere.append(truth.random_weather(keys.atmosphere, settings.days, _stream(settings.seed, "atmosphere")))
    return TruthFile(
        static=static,
        slow=truth.total(daily, slow),
        atmosphere=truth.total(truth.nodes(settings.days, truth.WEATHER_STEP), atmosphere),
    )


def write_mean(path: Path, true: TruthFile, days: list[str]) -> None:
    """Write the true field's mean over some days."""
    description = ["The SIMULATED true field: its mean over these days, without the atmosphere and the ocean."]
    icgem.write(path, true.mean_over(days), [*description, period_of_days(days).header_line()])


def write_dealiasing(settings: DealiasingSettings, true: TruthFile, files: dict[str, Path]) -> None:
    """Write the AOD1B files of the period and of the day after it."""
    error = None
    if settings.error:
        error = truth.random_weather(settings.error, settings.days, _stream(settings.seed, "aliasing"))
    sets = truth.dealiasing_sets(true.atmosphere, error, settings.days, settings.max_degree)
    dates = sets.epochs.astype("datetime64[D]")
    for date in np.unique(dates[dates >= np.datetime64(settings.days[0])])[: len(settings.days) + 1]:
        text = aod1b.text_of(sets.epochs[dates == date], sets.coefficients[dates == date], "SIMULATED")
        write_compressed(files[file_name(schedule.DEALIASING, str(date))], text)


def _world(settings: WorldSettings, true: TruthFile, weather: Weather | None = None) -> World:
    changes = [change for change in (true.slow, true.atmosphere) if change]
    change = truth.total(changes[-1].epochs, changes) if changes else None
    return World(
        settings.days, true.static, settings.forces, settings.orientation, settings.space_weather, weather, change
    )


def flight(settings: FlightSettings, true: TruthFile) -> Flight:
    """Return one satellite's flight through the whole period."""
    weather = Weather(settings.days, settings.seed, settings.space_weather) if settings.has_weather else None
    world = _world(settings, true, weather)
    start = start_of(settings.orbit, settings.days[0], world.field, world.orientation)
    if isinstance(settings.body, Sphere):
        return fly_sphere(world, settings.body, start)
    pointing = None
    if settings.keys.swing_deg or any(settings.keys.turned_deg):
        phases = 2 * np.pi * _stream(settings.seed, "pointing", crc32(settings.name.encode())).random(3)
        pointing = Pointing(np.radians(settings.keys.turned_deg), np.radians(settings.keys.swing_deg), phases)
    return fly(world, Satellite.from_description(settings.body), start, settings.step, pointing)


def _write_raw_gnss(settings: InstrumentSettings, files: dict[str, Path], world: World, flown: Flight) -> None:
    assert settings.raw_gnss
    assert isinstance(settings.body, SatelliteDescription)
    assert settings.body.gnss_antenna
    step = settings.raw_gnss.step
    ellipses = (
        constellations.of_file(Path(settings.constellation)) if settings.constellation else constellations.nominal()
    )
    satellite = Satellite.from_description(settings.body)
    is_flawed = "positions" in settings.sources
    mission = raw_gnss.Mission(world, flown, satellite, settings.body.gnss_antenna, ellipses, step, is_flawed)
    antex.write(files[schedule.ANTENNAS], [constellations.antenna_of(name) for name in ellipses], [_SIMULATED])
    antex.write(files[schedule.TRUE_MAP], [raw_gnss.true_map()], [_SIMULATED, "Without flaws, it is not applied."])

    def write_day(number: int) -> None:
        day = settings.days[number]
        raw = raw_gnss.raw_day(mission, day, _stream(settings.seed, "raw_gnss", number))
        observations, orbits, clocks = (files[file_name(name, day)] for name in schedule.RAW_GNSS)
        write_compressed(observations, rinex_writer.observations_text(raw.observations, _SIMULATED))
        write_compressed(orbits, sp3_writer.text_of(raw.orbits, [_SIMULATED]))
        write_compressed(clocks, rinex_writer.clocks_text(raw.clocks, _SIMULATED))
        true_orbit = flown.on_day("position_itrf", day, step)
        write_table(files[file_name(schedule.TRUE_ORBIT, day)], "x,y,z", ["%.5f"] * 3, *true_orbit)

    list(in_parallel([partial(write_day, number) for number in range(len(settings.days))]))


def write_readings(
    settings: InstrumentSettings, true: TruthFile, flights: list[Flight], files: dict[str, Path]
) -> None:
    """Write the `files` of one satellite's sensors, or of one link. They go by the names of `simulate.schedule`."""
    world = _world(settings, true)
    recorders = [Recorder(sensor, world, flights, settings.seed, settings.sources) for sensor in settings.sensors]

    def write_day(number: int) -> None:
        for recorder in recorders:
            if not recorder.switched_on[number].any():
                continue
            path = files[recorder.sensor.file_name(settings.days[number])]
            if isinstance(settings.body, Sphere):
                laser.write(recorder, settings.body, path, number)
            else:
                recorder.write(path, number)

    list(in_parallel([partial(write_day, number) for number in range(len(settings.days))]))
    if schedule.STATIONS in files:
        laser.write_stations(files[schedule.STATIONS])
    if settings.raw_gnss:
        _write_raw_gnss(settings, files, world, flights[0])


def write_description(path: Path, settings: SimulateSettings, files: list[Path]) -> None:
    """Write the description as it was flown, with every noise spelt out."""
    keys = settings.mission.model_dump(mode="json", exclude_defaults=True)
    head = f"# {_SIMULATED} With the seed {settings.seed}, this mission gave {len(files)} files."
    write_text(path, f"{head}\n{yaml.safe_dump(keys, sort_keys=False, default_flow_style=None)}")
