"""The dynamic approach's noise: each observable's own, and the orbit's answer to the errors of the forces."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Matrices, seconds
from gravflow.config.datasets import qualified
from gravflow.estimation.noise_model import Event, NoiseModel, ShockSource
from gravflow.interpolation import interpolate
from gravflow.methods.dynamic import range_noise
from gravflow.methods.dynamic.parameters import Parameters
from gravflow.methods.dynamic.system import ArcSystem
from gravflow.methods.tracking import Channel, ForceError, add_tracking_noise

DIRECTIONS = ("radial", "along_track", "cross_track")
_ROUNDING = 12  # decimals; what is left of a zero in a product of rotations would only cost time


@dataclass(frozen=True)
class ArcNoise:
    """An arc's noise model, and which of its states belong to what."""

    model: NoiseModel
    orbit_states: list[range]  # per satellite
    tracking_states: list[range]  # per observable; the last ones are its white noise


def _orbit_transition(satellite: Parameters, at: Floats) -> tuple[Matrices, Matrices]:
    """Return the transitions between the epochs for a deviation in the orbit's own axes, and those axes' inverse."""
    arc = satellite.arc
    axes = interpolate(arc.t, arc.axes_gcrf, at)
    by_state = np.concatenate([axes @ interpolate(arc.t, part, at) for part in arc.by_state()], axis=1)
    transposed = np.linalg.solve(by_state[:-1].transpose(0, 2, 1), by_state[1:].transpose(0, 2, 1))
    return np.concatenate([np.eye(6)[None], transposed.transpose(0, 2, 1)]), np.linalg.inv(axes)


def _add_common_errors(model: NoiseModel, system: ArcSystem, force_error: ForceError) -> list[int]:
    """Return by direction the states, if there are any, of the force that linked satellites feel alike.

    Without accelerometers that is most of the force model's error. It moves the orbits, but hardly the range.
    """
    if (
        not force_error.is_shared
        or system.slow is None
        or any(satellite.accelerometer for satellite in system.satellites)
    ):
        return []
    size = np.full(len(model.t), np.mean([satellite.size.mean() for satellite in system.satellites]))
    everywhere = np.ones(len(model.t), bool)
    components = (force_error.components(f"common_acceleration_{direction}")[1] for direction in DIRECTIONS)
    return [force_error.add_to(model, size, {component: everywhere}) for component in components]


def _add_force_errors(
    model: NoiseModel, satellite: Parameters, at: Floats, velocity: list[int], force_error: ForceError, is_ranged: bool
) -> list[int]:
    """Return the states of the error of a satellite's force, by direction. A white part goes into the `velocity`."""
    nearest = np.searchsorted(satellite.arc.t, at).clip(0, len(satellite.size) - 1)
    measured = satellite.measured[nearest]
    has_own_sensor = satellite.accelerometer is not None and satellite.accelerometer.kind == "sensor"
    by_sensor = measured & has_own_sensor
    sensor = range_noise.sensor_component(satellite.owner)
    rough = range_noise.rough_component(satellite.owner)
    states = []
    for direction, speed in zip(DIRECTIONS, velocity, strict=True):
        size = satellite.size[nearest]
        parts = force_error.parts(qualified(satellite.owner, f"acceleration_{direction}"), measured)
        # Ranging feels the two directions in the orbit's plane, and up to frequencies at which white noise shows.
        if is_ranged and direction != "cross_track" and not force_error.given:
            size = np.where(by_sensor, range_noise.SENSOR_WANDER, size)
            parts = {part: epochs & ~by_sensor for part, epochs in parts.items()} | {sensor: by_sensor}
            shocks = range_noise.velocity_shocks(size, np.diff(at, prepend=at[0]))
            white_parts = {sensor: by_sensor, rough: ~by_sensor}
            model.sources += [
                ShockSource(speed, part, shocks * epochs) for part, epochs in white_parts.items() if epochs.any()
            ]
        states.append(force_error.add_to(model, size, parts))
    return states


def _add_orbit(model: NoiseModel, system: ArcSystem, number: int, force_error: ForceError, common: list[int]) -> range:
    """Add the states of one satellite's deviation from its orbit and of its force's errors, and return them."""
    satellite = system.satellites[number]
    first = model.size
    at = seconds(system.time, satellite.arc.time[0])
    transition, to_gcrf = _orbit_transition(satellite, at)
    states = model.add_states(transition)
    model.watched.append((Event.BURN, states[3:]))
    if satellite.size.any():
        is_ranged = any(link.name == "range_rate" and link.signs[number] for link in system.observables)
        errors = _add_force_errors(model, satellite, at, states[3:], force_error, is_ranged)
        elapsed = np.diff(at, prepend=at[0])
        for axis, acceleration in (*enumerate(errors), *enumerate(common)):
            model.couple(states[axis::3], [acceleration], np.column_stack([elapsed**2 / 2, elapsed])[..., None])
    for observable, epochs, rows in zip(system.observables, system.epochs, system.rows, strict=True):
        for partial, seen_states in ((observable.by_position, states[:3]), (observable.by_velocity, states[3:])):
            if observable.signs[number] and partial.size:
                loading = np.zeros((len(at), *partial.shape[1:]))
                loading[epochs] = observable.signs[number] * np.round(partial @ to_gcrf[epochs], _ROUNDING)
                model.observe(list(range(rows.start, rows.stop)), seen_states, loading)
    return range(first, model.size)


def arc_noise(system: ArcSystem, channels: list[list[Channel]], force_error: ForceError) -> ArcNoise:
    """Return an arc's noise model. `channels` holds those of each observable."""
    model = NoiseModel(seconds(system.time), system.present)
    common = _add_common_errors(model, system, force_error)
    orbits = [_add_orbit(model, system, number, force_error, common) for number in range(len(system.satellites))]
    tracking = []
    for observable, rows, of_observable in zip(system.observables, system.rows, channels, strict=True):
        first = model.size
        add_tracking_noise(
            model,
            observable.label,
            list(range(rows.start, rows.stop)),
            of_observable,
            observable.shapes,
            observable.steps,
        )
        tracking.append(range(first, model.size))
    return ArcNoise(model, orbits, tracking)
