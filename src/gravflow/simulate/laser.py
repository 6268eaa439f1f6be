"""Laser ranges to a geodetic sphere from twelve made-up stations, and the predictions that go with them."""

from pathlib import Path

import erfa
import numpy as np

from gravflow.arrays import SECOND, seconds
from gravflow.config.sphere import Sphere
from gravflow.constants import DAY, SPEED_OF_LIGHT
from gravflow.dayfiles.simulation import day_grid
from gravflow.earth.rotation import EarthRotation
from gravflow.earth.timescales import MJD_ZERO, to_utc
from gravflow.formats import laser_points
from gravflow.formats.laser_points import Points
from gravflow.formats.output import write_text
from gravflow.interpolation import interpolate
from gravflow.methods.slr.network import Sites
from gravflow.methods.slr.orbits import POINTS
from gravflow.methods.slr.ranges import Ranges, middle_of_flight
from gravflow.simulate.instruments import Recorder, SensorDay, write_compressed

_CODES = 9001 + np.arange(12)
_STATIONS = erfa.gd2gc(erfa.GRS80, 2.4 * np.arange(12), np.arcsin(np.linspace(-0.8, 0.85, 12)), 300.0)
_CATALOGUE_ERROR = 0.015  # m
_WEATHER = {"pressure": 980.0, "temperature": 285.0, "humidity": 60.0}
_SPELL = 10_800  # s for which a station's sky stays clear or cloudy
_CLEAR_SHARE = 0.5
_LOWEST_SINE = np.sin(np.radians(20))  # of the elevation that is tracked
_LIGHT_TIME_ITERATIONS = 3
_PREDICTION_LEAD = 1e-3  # s by which a flawed prediction runs ahead, which is a few metres
_OCEAN_LOADING_WAVES = 11


def write_stations(path: Path) -> None:
    """Write the stations' catalogue, which is a centimetre or two off."""
    catalogue = _STATIONS + _CATALOGUE_ERROR * np.sin(np.arange(_STATIONS.size)).reshape(-1, 3)
    lines = [
        f"{3 * number + axis + 1:6d} STA{'XYZ'[axis]}   {_CODES[number]}  A    1 15:001:00000 m    2 {value:21.14e} 0"
        for (number, axis), value in np.ndenumerate(catalogue)
    ]
    block = ["%=SNX 2.02 SIMULATED", "+SOLUTION/ESTIMATE", *lines, "-SOLUTION/ESTIMATE", "%ENDSNX", ""]
    write_text(path, "\n".join(block))


def _exact_points(recorder: Recorder, sphere: Sphere, day: SensorDay) -> Points:
    """Return the points of the stations that have the sphere high in a clear sky."""
    world = recorder.world
    flight = recorder.flights[0]
    step = recorder.sensor.keys.step
    rotation = EarthRotation.at(flight.time, world.orientation)
    states = np.hstack(rotation.state_to_gcrf(flight.position_itrf, flight.velocity_itrf))
    bins, station = (index.ravel() for index in np.mgrid[1 : DAY // step, : len(_CODES)])
    points = np.zeros(len(bins), laser_points.POINT)
    points["time"] = day_grid(day.date, step)[bins]
    points["station"] = _CODES[station]
    points["event"] = laser_points.TRANSMIT
    points["wavelength"] = 532e-9
    for name, value in _WEATHER.items():
        points[name] = value
    sites = Sites(_STATIONS[station], np.zeros((len(bins), 3, _OCEAN_LOADING_WAVES)), np.ones(len(bins), bool))
    is_clear = day.rng.random((DAY // _SPELL, len(_CODES))) < _CLEAR_SHARE
    is_seen = is_clear[bins * step // _SPELL, station]
    for _ in range(_LIGHT_TIME_ITERATIONS):
        points = points[is_seen]
        sites = sites[is_seen]
        offsets = np.full(len(points), sphere.centre_of_mass)
        ranges = Ranges.of(points, sites, offsets, world.orientation, world.forces.names)
        state = interpolate(seconds(flight.time), states, seconds(middle_of_flight(points), flight.time[0]), POINTS)
        length, _, sine = ranges.computed(state[:, :3], state[:, 3:])
        points["flight_time"] = 2 * length / SPEED_OF_LIGHT
        is_seen = sine > _LOWEST_SINE
    return points


def _points(recorder: Recorder, sphere: Sphere, day: SensorDay) -> Points:
    points = _exact_points(recorder, sphere, day)
    grid = day_grid(day.date, recorder.sensor.keys.step)
    sample = np.searchsorted(grid, points["time"])
    error = np.zeros(len(points))
    for code in _CODES:
        is_its = points["station"] == code
        error[is_its] = recorder.noise(day)[sample[is_its], 0]
    error += recorder.outliers(day, (len(points), 1))[:, 0]
    points["flight_time"] += 2 * error / SPEED_OF_LIGHT
    return points[recorder.kept(day, grid)[sample]]


def _crd(sphere: Sphere, points: Points, day: str, step: int) -> list[str]:
    date = day.replace("-", " ")
    lines = ["00 SIMULATED by gravflow"]
    for code in np.unique(points["station"]):
        of_station = points[points["station"] == code]
        clock = seconds(to_utc(of_station["time"]), np.datetime64(day))
        lines += [f"H1 CRD 2 {date} 0", f"H2 SIML {code} 1 1 3 na", f"H3 {sphere.name} {sphere.ilrs_id} 0 0 0 1 1"]
        lines += [f"H4 1 {date} 12 0 0 {date} 23 59 59 0 0 0 0 1 0 2 0", "C0 0 532.000 std"]
        lines += [f"20 {clock[0]:.3f} {' '.join(map(str, _WEATHER.values()))} 0"]
        for second, flight_time in zip(clock, of_station["flight_time"], strict=True):
            lines.append(f"11 {second:.7f} {flight_time:.13f} std 2 {step} 100")
        lines += ["H8"]
    return [*lines, "H9"]


def _cpf(recorder: Recorder, sphere: Sphere, day: str) -> list[str]:
    flight = recorder.flights[0]
    step = recorder.sensor.keys.step
    time = day_grid(day, step)[1:]
    lead = _PREDICTION_LEAD if recorder.is_noisy else 0.0
    position = interpolate(seconds(flight.time), flight.position_itrf, seconds(time, flight.time[0]) + lead, POINTS)
    mjd, rest = np.divmod(to_utc(time) - MJD_ZERO, DAY * SECOND)
    date = day.replace("-", " ")
    lines = [
        f"H1 CPF 2 SIM {date} 0 1 1 {sphere.name}",
        f"H2 {sphere.ilrs_id} 0 0 {date} 0 0 0 {date} 23 59 59 {step} 1 1 0 0 0 1",
        "H9",
    ]
    for number, second, (x, y, z) in zip(mjd, rest / SECOND, position, strict=True):
        lines.append(f"10 0 {number} {second:.6f} 0 {x:.3f} {y:.3f} {z:.3f}")
    return [*lines, "99"]


def write(recorder: Recorder, sphere: Sphere, path: Path, number: int) -> None:
    """Write a day's normal points, or its prediction."""
    day = recorder.day(number)
    if recorder.sensor.kind == "laser_ranges":
        lines = _crd(sphere, _points(recorder, sphere, day), day.date, recorder.sensor.keys.step)
    else:
        lines = _cpf(recorder, sphere, day.date)
    write_compressed(path, "\n".join(lines) + "\n")
