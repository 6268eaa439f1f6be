"""Setting up an arc's observables and parameters."""

from dataclasses import replace

import numpy as np

from gravflow.arrays import Floats, Matrices, dot, norm, rotate_back
from gravflow.config.datasets import DynamicOptions, qualified
from gravflow.constants import GM_EARTH
from gravflow.errors import GravflowError
from gravflow.estimation.parameters import ParameterGroup
from gravflow.harmonics.field import GravityField
from gravflow.methods.ancillary import RangingLink, SatelliteDay
from gravflow.methods.dynamic import calibration
from gravflow.methods.dynamic.calibration import Accelerometer
from gravflow.methods.dynamic.fitting import FittedOrbit, fit_orbit
from gravflow.methods.dynamic.observables import Observable, SlowError, State, range_rate
from gravflow.methods.dynamic.parameters import Parameters
from gravflow.methods.dynamic.spans import ArcSpan
from gravflow.methods.dynamic.system import ArcSystem

_CLOSEST = 10.0  # m between two satellites; nearer ones are one orbit given twice
# Range rates that miss the orbits' by more than the sum of these two are of other orbits.
_RATE_MISS = 0.02  # m/s
_RATE_SHARE = 0.5  # of the rate
_FEWEST_RANGE_RATES = 60  # of a link in an arc


def _body_axes(satellite: SatelliteDay, rows: slice, fitted: FittedOrbit) -> Matrices:
    """Return the rotation from the GCRF to the body frame."""
    return satellite.day.itrf_to_body[rows] @ fitted.arc.gcrf_to_itrf


def _instrument(
    link: RangingLink, span: ArcSpan, fitted: dict[str, FittedOrbit]
) -> tuple[list[ParameterGroup], Floats]:
    """Return the parameters of a link's instrument, and the range rates' derivatives by them on the arc's grid."""
    first, second = (fitted[name] for name in link.between)
    relative_state = first.integrated[0] - second.integrated[0], first.integrated[1] - second.integrated[1]
    rate, _, line = range_rate(relative_state)
    groups = []
    derivatives = [np.zeros((len(span.time), 0))]
    for satellite in span.satellites:
        rows = span.rows(satellite)
        is_known = satellite.day.attitude_known[rows]
        if satellite.name in link.between and is_known.any():
            away = line if satellite.name == link.between[0] else -line
            to_body = _body_axes(satellite, rows, fitted[satellite.name])
            groups.append(calibration.antenna_centre(link.name, satellite.name, span.time))
            derivatives.append(calibration.by_antenna_centre(span.time, away, to_body, is_known))
    if link.has_scale_and_time_shift:
        groups += calibration.scale_and_time_shift(link.name, span.time)
        derivatives.append(calibration.by_scale_and_time_shift(span.time, rate))
    return groups, np.hstack(derivatives)


def _range_rates(link: RangingLink, span: ArcSpan, fitted: dict[str, FittedOrbit]) -> Observable:
    """Return one link's equations. `fitted` has all the arc's satellites, by name."""
    first, second = (fitted[name] for name in link.between)
    grid = first.arc.time
    ranging = link.within(grid)
    sign_of = dict(zip(link.between, (1, -1), strict=True))
    signs = [sign_of.get(name, 0) for name in fitted]
    empty = np.zeros(0)
    rejected = link.rejected_within("ranging", grid)
    sampler = Observable("range_rate", link.name, ranging.time, grid, signs, empty, empty, empty, rejected)

    def apart(state: State, other: State) -> State:
        return sampler.sample(state[0] - other[0]), sampler.sample(state[1] - other[1])

    approximate = apart(first.approximate, second.approximate)
    integrated = apart(first.integrated, second.integrated)
    ends = " and ".join(f"`{name}`" for name in link.between)
    if norm(approximate[0]).min() < _CLOSEST:
        raise GravflowError(f"{ends} are in one place.\nGive each its own orbit files.")
    rate, by_position, by_velocity = range_rate(approximate)
    usual_miss = np.median(np.abs(ranging.values[:, 0] - rate))
    if usual_miss > _RATE_MISS + _RATE_SHARE * np.median(np.abs(rate)):
        raise GravflowError(
            f"the range rates do not follow the two orbits of {ends}.\n"
            f"Check the `units`, sign and time scale of `{qualified(link.name, 'ranging', '.')}`."
        )
    computed = (
        rate + dot(by_position, integrated[0] - approximate[0]) + dot(by_velocity, integrated[1] - approximate[1])
    )
    instrument, by_instrument = _instrument(link, span, fitted)
    return replace(
        sampler,
        by_position=by_position[:, None],
        by_velocity=by_velocity[:, None],
        reduced=ranging.values - computed[:, None],
        shapes=np.ones((len(ranging), 1, 1)),
        instrument=instrument,
        by_instrument=sampler.sample(by_instrument) if instrument else None,
    )


def _parameters(
    satellite: SatelliteDay, rows: slice, fitted: FittedOrbit, options: DynamicOptions, is_ranged: bool
) -> Parameters:
    """Return one satellite's parameters in an arc, which takes these rows of its day."""
    fusion = satellite.fusion
    accelerometer = None
    if is_ranged and fusion.measured[rows].any():
        accelerometer = Accelerometer.of(fusion, rows, fitted.arc.time, options.bias_interval)
    present = [parameter for parameter in fusion.parameters if parameter.acceleration_body[rows].any()]
    if accelerometer:
        present = [parameter for parameter in present if not parameter.name.startswith(f"{accelerometer.kind}_scale")]
    to_body = _body_axes(satellite, rows, fitted)
    forces = np.zeros((len(to_body), 3, len(present)))
    for index, parameter in enumerate(present):
        # The post-fit residuals are made from these stored in seven digits.
        forces[..., index] = rotate_back(to_body, parameter.acceleration_body[rows]).astype(np.float32)
    stated_sigma = options.empirical.sigma
    offset = calibration.position_offset(satellite.name, fitted.arc.time, satellite.estimate_antenna_offset)
    return Parameters(
        owner=satellite.name,
        arc=fitted.arc,
        size=fusion.noise[rows] if stated_sigma is None else np.full(len(to_body), float(stated_sigma)),
        measured=fusion.measured[rows],
        names=[parameter.name for parameter in present],
        forces_gcrf=forces,
        force_sigma=np.array([parameter.sigma for parameter in present]),
        gcrf_to_body=to_body,
        accelerometer=accelerometer,
        position_offset=offset if is_ranged else None,
    )


def set_up(
    span: ArcSpan, prior: GravityField, cutoff: float, velocities: dict[str, bool], options: DynamicOptions
) -> tuple[ArcSystem, int]:
    """Return one arc's equations, and the iterations that its orbits took.

    `velocities` says which satellites' velocities are observations.
    """
    fitted = {}
    for satellite in span.satellites:
        signs = [int(other is satellite) for other in span.satellites]
        fitted[satellite.name] = fit_orbit(
            satellite, span.rows(satellite), prior, cutoff, signs, velocities[satellite.name]
        )
    links = [link for link in span.links if len(link.within(span.time)) > _FEWEST_RANGE_RATES]
    observables = [observable for orbit in fitted.values() for observable in orbit.observables]
    observables += [_range_rates(link, span, fitted) for link in links]
    slow = None
    if links:
        radius = np.mean(norm(fitted[links[0].between[0]].arc.position_itrf))
        period = float(2 * np.pi * np.sqrt(radius**3 / GM_EARTH))
        slow = SlowError(period, options.range_rate_interval or period)
    ranged = {name for link in links for name in link.between}
    parameters = [
        _parameters(satellite, span.rows(satellite), fitted[satellite.name], options, satellite.name in ranged)
        for satellite in span.satellites
    ]
    return ArcSystem(observables, parameters, slow), max(orbit.iterations for orbit in fitted.values())
