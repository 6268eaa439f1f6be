"""The parameters on the ground, their datum, and a fit that outliers do not disturb."""

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask, Vectors, seconds
from gravflow.constants import ARCSECOND, DAY, EARTH_RADIUS, EARTH_RATE
from gravflow.estimation import screening
from gravflow.estimation.equations import Partials
from gravflow.estimation.linear_model import LinearModel
from gravflow.estimation.parameters import Lifetime, Name
from gravflow.methods.slr.parameters import ORIENTATION, WEEK, assumed, constrained, orientation_name, pair_offset_name
from gravflow.methods.slr.ranges import Ranges

# Assumed sizes of the corrections. UT1 turns the Earth as C20 turns the orbits, so it is held near the IERS series.
_ORIENTATION_SIGMA = 1e-3 * ARCSECOND, 1e-3 * ARCSECOND, 2e-5
_ORIENTATION_AXES = np.array([[0, -1, 0], [-1, 0, 0], [0, 0, EARTH_RATE]])
_STATION_SIGMA = 1.0  # m, practically free
_DOUBTFUL_SIGMA = 10.0  # m, of a station that the catalogue does not describe in full
_BIAS_SIGMA = 1.0  # m, of a range bias that is asked for: practically free
_SMALL_BIAS = 0.005  # m, assumed, of any station
_PAIR_BIAS = 0.003  # m, assumed, of a station to one sphere
_OFFSET_SIGMA = 0.01  # m, assumed, of a sphere's centre-of-mass offset
_DATUM_SIGMA = 1e-4  # m, of the core stations' mean rotation
LEAST_SIGMA = 1e-3  # m; no ranges are better
_WIDEST_SCALE = 3.0  # m; above the stations' constraint, so that the orbit settles before they give way
_CORE_POINTS = 30  # that a core station has at least
_CORE_SHIFT = 0.1  # m that it lies from its catalogue position at most
_FEWEST_CORE = 3  # stations that fix a rotation


def _hat(time: Epochs, midnight: np.datetime64) -> Floats:
    """Return the weight of one midnight's Earth orientation at each epoch. It is linear between midnights."""
    return np.maximum(1 - np.abs(seconds(time, midnight)) / DAY, 0)


def estimated_turn(corrections: dict[str, dict[str, float]], time: Epochs) -> Vectors:
    """Return the small rotation vector by which each day's corrections turn the Earth."""
    hats = np.array([_hat(time, np.datetime64(day)) for day in corrections])
    return hats.T @ [[of_day[name] for name in ORIENTATION] for of_day in corrections.values()] @ _ORIENTATION_AXES


def coordinate_names(station: int) -> list[Name]:
    """Return the names of a station's three coordinates."""
    return [Name(str(station), axis) for axis in "xyz"]


def _indicators(station: Integers, codes: list[int]) -> Floats:
    """Return the partial derivatives (point, 1, station) by a range bias of each of these stations."""
    return (station[:, None, None] == codes).astype(float)


def ground_parameters(ranges: Ranges, line_gcrf: Vectors, trusted: Mask, biased: set[int]) -> list[Partials]:
    """Return the partial derivatives by station coordinates, range biases and Earth orientation."""
    line = ranges.ground.rotation.to_itrf(line_gcrf)
    codes = ranges.points["station"]
    partials = []
    for station in np.unique(codes).tolist():
        of_station = _indicators(codes, [station])
        sigma = _STATION_SIGMA if trusted[codes == station].all() else _DOUBTFUL_SIGMA
        partials.append(constrained(coordinate_names(station), WEEK, sigma, -line[:, None] * of_station))
        if station in biased:
            partials.append(constrained([Name(str(station), "bias")], WEEK, _BIAS_SIGMA, of_station))
    turning = -np.cross(ranges.ground.position_itrf, line) @ _ORIENTATION_AXES.T
    days = ranges.ground.time.astype("datetime64[D]")
    midnights = np.union1d(days, days + 1)
    hats = np.column_stack([_hat(ranges.ground.time, midnight) for midnight in midnights])
    for quantity, sigma, column in zip(ORIENTATION, _ORIENTATION_SIGMA, turning.T, strict=True):
        names = [orientation_name(quantity, str(midnight)) for midnight in midnights]
        partials.append(constrained(names, WEEK, sigma, (hats * column[:, None])[:, None]))
    return partials


def bias_parameters(station: Integers, sphere: Integers, sphere_names: list[str]) -> list[Partials]:
    """Return the partial derivatives by small range biases: of each station, each sphere's offset, and each pair."""
    codes = np.unique(station).tolist()
    names = [Name(str(code), "small_bias") for code in codes]
    partials = [constrained(names, WEEK, assumed("station biases", _SMALL_BIAS), _indicators(station, codes))]
    for number, name in enumerate(sphere_names):
        of_sphere = _indicators(sphere, [number])
        partials.append(constrained([Name(name, "offset")], Lifetime.ARC, _OFFSET_SIGMA, of_sphere))
        codes = np.unique(station[sphere == number]).tolist()
        names = [pair_offset_name(code, name) for code in codes]
        component = assumed(f"{name} offsets", _PAIR_BIAS)
        partials.append(constrained(names, Lifetime.ARC, component, of_sphere * _indicators(station, codes)))
    return partials


def no_net_rotation(model: LinearModel, core: dict[int, Vectors]) -> Floats:
    """Return the minimum constraint: ranges fix the network's origin and scale, but not how it is turned."""
    conditions = np.zeros((len(model.partials), 3))
    for station, position in core.items():
        turning = np.cross(position / EARTH_RADIUS, np.eye(3))
        conditions[model.places(coordinate_names(station))] = turning / (len(core) * _DATUM_SIGMA)
    return conditions


def core_stations(model: LinearModel, values: Floats, ranges: Ranges, good: Mask) -> dict[int, Vectors]:
    """Return the well-observed stations near their catalogue positions, or all if those are too few."""
    positions = {}
    core = {}
    for station in np.unique(ranges.points["station"][good]).tolist():
        points = good & (ranges.points["station"] == station)
        positions[station] = ranges.ground.position_itrf[points][0]
        shift = values[model.places(coordinate_names(station))]
        if points.sum() >= _CORE_POINTS and np.linalg.norm(shift) < _CORE_SHIFT:
            core[station] = positions[station]
    return core if len(core) >= _FEWEST_CORE else positions


def robust_fit(model: LinearModel, reduced: Floats) -> tuple[Floats, Floats]:
    """Return the values and the residuals of a fit that outliers do not disturb."""
    return screening.robust_fit(model, reduced, _WIDEST_SCALE, LEAST_SIGMA)
