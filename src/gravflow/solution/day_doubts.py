"""Signs in a dataset's days that its input is not what the config says."""

from collections import defaultdict

import numpy as np

from gravflow.arrays import Floats
from gravflow.config.datasets import PARTNER, SATELLITE, qualified
from gravflow.constants import ARCSECOND, SURFACE_PARTS
from gravflow.dayfiles.normals import DayRecord, SatelliteRecord
from gravflow.methods.antenna import OFFSET_NAMES
from gravflow.methods.energy.offset import APPARENT_NAMES
from gravflow.methods.turn import TIME_OFFSET
from gravflow.preprocess.cleaning import SMOOTH_ORBIT, is_smooth

# An antenna offset is reported beyond both: what a steady unmodelled force could mimic, and what chance could.
_LEAST_OFFSET = 0.1  # m
_SURE_OFFSET = 5.0  # standard deviations
_LEAST_TILT = 30 * ARCSECOND  # a year of precession makes 20; a very poor prior or missing forces mimic about 10
_LEAST_LAG = 7.0  # s: half of that between the nearest two time scales, and beyond a poor prior's effect
_SURE_ANGLE = 4.0  # standard deviations
_LISTED_DAYS = 4  # in a warning; more are counted
_LEAST_WEIGHT = 0.02  # of a usual day's, per observation; days of real code positions stay above 0.2
_MOST_VARIANCE_FACTOR = 10.0  # sound days lie between 0.8 and 1.5, and reduced-dynamic ones below 5
_MOST_FORCE_ERROR = 100.0  # times its assumed size; real air and unmodelled tides make up to 20
_MOST_POSITION_ERROR = 50.0  # m; a receiver's own navigation solution is better
_MOST_SENSOR_SCALE = 0.3  # a departure from 1 that no sensor has
_MOST_MODEL_SCALE = 5.0  # and one that no density model has
_SURE_SCALE = 5.0  # standard deviations
_CAUSES = (
    "Likely causes: the orbit's frame (true of date is not the GCRF) or time scale, the accelerometer or the attitude, "
    "a prior of too low a degree, forces left out, or thrusting"
)


def _listed(days: list[str]) -> str:
    return ", ".join(days) if len(days) <= _LISTED_DAYS else f"{len(days)} arcs or days from {days[0]} to {days[-1]}"


def _notes(days: dict[str, DayRecord]) -> list[str]:
    """Return each note once, with its days."""
    noted = defaultdict(list)
    for day, known in days.items():
        for note in known.notes:
            noted[note].append(day)
    return [f"{note} ({_listed(when)})." for note, when in noted.items()]


def _is_reduced_dynamic(days: list[DayRecord]) -> bool:
    """Between sparse epochs the orbit's own roughness hides the noise. Then only the fit's noise level tells."""
    orbits = [known.quality["orbit"] for known in days if "orbit" in known.quality]
    noise, step = np.median([(max(orbit.noise[:3]), orbit.step or 0) for orbit in orbits] or [(np.inf, 0)], axis=0)
    fitted = [known.position_noise for known in days if known.position_noise is not None]
    return is_smooth(noise, step) and (noise < SMOOTH_ORBIT or bool(fitted and np.median(fitted) < SMOOTH_ORBIT))


def _smooth_orbit(days: list[DayRecord]) -> list[str]:
    if not _is_reduced_dynamic(days):
        return []
    return [
        "the orbit is smoother than any tracking, so it is reduced-dynamic or an exact simulation. A reduced-dynamic "
        "orbit carries the gravity field that its producer used: a model from it is no independent measurement."
    ]


def _mean(daily: list[tuple[list[float], list[float]]], with_scatter: bool = False) -> tuple[Floats, Floats]:
    """Return the days' weighted mean, and its error, which may grow with their scatter (Birge's ratio)."""
    values, errors = np.transpose(daily, (1, 0, 2))
    weights = np.maximum(errors, np.finfo(float).eps) ** -2
    mean = np.average(values, 0, weights)
    scatter = (weights * (values - mean) ** 2).sum(axis=0) / max(len(values) - 1, 1) if with_scatter else 1
    return mean, np.sqrt(np.maximum(scatter, 1) / weights.sum(axis=0))


def _estimated(days: list[DayRecord], names: list[str], with_scatter: bool = False) -> tuple[Floats, Floats]:
    """Return the mean of arc parameters and its error, which are zero where the days have none."""
    daily = [[known.arc_parameters[name] for name in names] for known in days if names[0] in known.arc_parameters]
    pairs = [([estimate.value for estimate in day], [estimate.error for estimate in day]) for day in daily]
    return _mean(pairs, with_scatter) if pairs else (np.zeros(len(names)), np.zeros(len(names)))


def _records_of(days: list[DayRecord], satellite: str) -> list[SatelliteRecord]:
    return [known.by_satellite[satellite] for known in days if satellite in known.by_satellite]


def _whose(satellite: str) -> str:
    return f"the {satellite}'s" if satellite in (SATELLITE, PARTNER) else f"satellite {satellite}'s"


def _antenna_offset(days: list[DayRecord], satellite: str, names: list[str]) -> list[str]:
    """Return the warning of an offset that the fits have found under these names, and that the config lacks."""
    craft = next(iter(_records_of(days, satellite)), None)
    if craft is None or craft.antenna_offset == "estimated":
        return []
    # Fitted offsets also absorb signal that the dataset omits. Unlike an antenna's, that part differs from day to day.
    is_fitted = names == OFFSET_NAMES
    offset, error = _estimated(days, [qualified(satellite, name) for name in names], with_scatter=is_fitted)
    if not (clear := np.abs(offset) > np.maximum(_LEAST_OFFSET, _SURE_OFFSET * error)).any():
        return []
    whole = ((offset * clear + (craft.antenna_offset or 0)).round(2) + 0).tolist()
    allowance = " The fit has allowed for that." if is_fitted else ""
    return [
        f"{_whose(satellite)} positions lie {np.linalg.norm(offset[clear]):.2f} m from its "
        f"centre of mass, as those of an antenna do.{allowance} "
        f"Check the orbit, and set `antenna_offset: {whole}` or `antenna_offset: estimated`."
    ]


def _misaligned(days: list[DayRecord], satellite: str) -> list[str]:
    """Return the warning of an orbit that came in a celestial frame, and is tilted or turned."""
    crafts = _records_of(days, satellite)
    whose = "the" if satellite == SATELLITE else _whose(satellite)
    if tilts := [(craft.tilt.angles, craft.tilt.errors) for craft in crafts if craft.tilt]:
        angles, errors = _mean(tilts)
        if (angle := np.hypot(*angles)) > _LEAST_TILT and (np.abs(angles) > _SURE_ANGLE * errors).any():
            return [
                f"{whose} orbit's pole is about {angle / ARCSECOND:.0f} arcseconds from the Earth's. Its frame is "
                "probably not the stated one, as when true of date is taken for the GCRF: set `frame` to tod, mod, "
                "teme or gcrf."
            ]
    (lag,), (error,) = _estimated(days, [qualified(satellite, TIME_OFFSET)])
    if abs(lag) <= max(_LEAST_LAG, _SURE_ANGLE * error):
        return []
    return [
        f"{whose} orbit is turned against the gravity field by about {abs(lag):.0f} s of Earth rotation. "
        "Check the orbit's time scale, and set `time_scale`."
    ]


def _odd_scales(known: DayRecord) -> list[str]:
    odd = []
    for name, estimate in known.arc_parameters.items():
        is_sensor = "sensor_scale" in name or "transplant_scale" in name
        limit = _MOST_SENSOR_SCALE if is_sensor else _MOST_MODEL_SCALE if "_scale" in name else np.inf
        is_coupling = is_sensor and len(name.rpartition("_")[2]) == 2  # such as `sensor_scale_xy`
        if abs(estimate.value) > max(limit, _SURE_SCALE * estimate.error):
            odd.append(f"{name} is {estimate.value if is_coupling else 1 + estimate.value:.2g}")
    scales = known.model_scales or {}
    limits = {name: max(_MOST_MODEL_SCALE, _SURE_SCALE * sigma) for name, sigma in SURFACE_PARTS.items()}
    return odd + [
        f"the model's {name} needs a scale of {s:.2g}" for name, s in scales.items() if abs(s - 1) > limits[name]
    ]


def _symptoms(known: DayRecord) -> list[str]:
    """Return the ways in which a day is far from what its noise model expects."""
    found = _odd_scales(known)
    factor = known.variance_factor or 0
    if known.step and factor > _MOST_VARIANCE_FACTOR and not known.is_unweighted:
        found.append(f"the variance factor is {factor:.0f}")
    levels = known.noise_levels
    if (force := max((size for name, size in levels.items() if "acceleration" in name), default=0)) > _MOST_FORCE_ERROR:
        found.append(f"the forces miss the orbit by {force:.0f} times their expected error")
    if (error := max((size for name, size in levels.items() if "position" in name), default=0)) > _MOST_POSITION_ERROR:
        found.append(f"the positions miss the fitted orbit by {error:.0f} m")
    return found


def _unexpected(days: dict[str, DayRecord]) -> list[str]:
    odd = {day: found for day, known in days.items() if (found := _symptoms(known))}
    if not odd:
        return []
    day = max(odd, key=lambda day: len(odd[day]))
    symptoms = "; ".join(odd[day][:_LISTED_DAYS])
    return [f"the data do not fit as expected ({_listed(list(odd))}). On {day}, {symptoms}. {_CAUSES}."]


def _without_weight(days: dict[str, DayRecord]) -> list[str]:
    weights = {day: known.unknowns_determined / known.used for day, known in days.items() if known.unknowns_determined}
    usual = sorted(weights.values())[len(weights) // 2] if weights else 0
    faint = [day for day, weight in weights.items() if weight < _LEAST_WEIGHT * usual]
    if not faint:
        return []
    share = max(weights[day] for day in faint) / usual
    return [
        f"the weights have all but removed {_listed(faint)}: its data count {share:.1g} times as much as usual, "
        "being that much noisier or fitting that badly. Check its files, or `exclude` it."
    ]


def of_days(days: dict[str, DayRecord]) -> list[str]:
    """Of one dataset."""
    used = {day: known for day, known in days.items() if not known.left_out}
    records = list(used.values())
    satellites = dict.fromkeys(name for known in records for name in known.by_satellite)
    gross = [doubt for name in satellites for doubt in _misaligned(records, name)] + _unexpected(used)
    found = [(name, OFFSET_NAMES) for name in satellites] + [(SATELLITE, APPARENT_NAMES)]
    offsets = (
        [] if gross else [doubt for offset in found for doubt in _antenna_offset(records, *offset)]
    )  # they mimic one
    return _notes(days) + _smooth_orbit(records) + gross + offsets + _without_weight(used)
