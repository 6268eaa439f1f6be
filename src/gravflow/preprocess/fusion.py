"""Fusing the accelerometer with the force model (Wu et al. 2022, Fig. 8).

Along each body axis, reading = bias + Σ scale · modelled part. The model tells the sensor its bias, and the sensor
tells the model its drag and reflection. A steady force cannot be told from a bias, nor the sensor's scale from the
model's: those stay uncertain here, and are estimated with the arc, where the orbit feels the true force.
"""

from dataclasses import astuple, dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers, Mask, Vectors, norm, rms
from gravflow.constants import SURFACE_PARTS
from gravflow.interpolation import interpolate_linearly
from gravflow.records import Double

_PART_SIGMA = np.array(list(SURFACE_PARTS.values()))
_CORRELATION = 600.0  # s, over which the model's misfit is alike (assumed)
_SENSOR_SCALE = 0.05  # assumed uncertainty of a sensor's scale
_UNKNOWN_FORCE = 1e-7  # m/s², assumed size of the surface forces where they are not modelled
_MODEL_ERROR = 0.3  # assumed share of the force that an uncalibrated model misses
_DAILY_CHANGE = 0.2  # assumed share of a part's uncertainty by which its scale changes from day to day
_FLOOR = 1e-9  # m/s², assumed error of the best sensor and the gravitational models together
_LEAST_MISFIT = 0.1 * _FLOOR  # m/s²; keeps the weight of exact readings finite
_LEAST_SCALE_ERROR = 0.1  # share of a part's uncertainty that no calibration removes
_CALIBRATION_ROUNDS = 3  # the misfit that weighs the data against the assumed scales is itself a result
LEAST_COVER = 5400.0  # s of readings that a calibration needs: about a revolution


@dataclass(frozen=True)
class Calibration:
    """The parts' scales with their errors (part, axis), and what the scaled model still misses on each body axis."""

    scales: Double
    scale_errors: Double
    misfit: Double


def mean_calibration(days: list[Calibration]) -> Calibration:
    """Return the mean of other days' calibrations, for a day with too few readings.

    The air changes from day to day, so it is trusted less.
    """
    scales, errors, misfit = (np.mean(values, axis=0) for values in zip(*map(astuple, days), strict=True))
    return Calibration(scales, np.hypot(errors, _DAILY_CHANGE * _PART_SIGMA[:, None]), 2 * misfit)


def without_bias(values: Floats, level: Integers) -> Floats:
    """Return the values minus their mean in each stretch of one bias, which `level` numbers."""
    result = values.copy()
    for number in np.unique(level):
        result[level == number] -= values[level == number].mean(axis=0)
    return result


def calibrate(step: float, measured: Vectors, level: Integers, parts: Floats) -> Calibration | None:
    """Return the model's scales that fit the readings, or None if those span too little of an orbit.

    `level` numbers the stretches of one bias.
    """
    is_measured = np.isfinite(measured[:, 0])
    if is_measured.sum() * step < LEAST_COVER:
        return None
    design = without_bias(parts[is_measured], level[is_measured])
    excess = without_bias(measured[is_measured], level[is_measured]) - design.sum(axis=1)
    scales = np.ones(parts.shape[1:])
    errors = np.zeros(parts.shape[1:])
    misfit = np.zeros(3)
    for axis in range(3):
        columns = design[:, :, axis]
        residual = excess[:, axis]
        for _ in range(_CALIBRATION_ROUNDS):
            variance = max(rms(residual), _LEAST_MISFIT) ** 2 * max(_CORRELATION / step, 1)
            covariance = np.linalg.inv(columns.T @ columns / variance + np.diag(_PART_SIGMA**-2))
            change = covariance @ columns.T @ excess[:, axis] / variance
            residual = excess[:, axis] - columns @ change
        scales[:, axis] = 1 + change
        errors[:, axis] = np.sqrt(np.diag(covariance))
        misfit[axis] = rms(residual)
    return Calibration(scales, errors, misfit)


@dataclass(frozen=True)
class Parameter:
    """An error of the fused force that the arc may estimate: its acceleration per unit, and its assumed size."""

    name: str
    acceleration_body: Vectors
    sigma: float


@dataclass(frozen=True)
class Fusion:
    """A day's surface force from the accelerometer and the model together, with the errors that it may have."""

    acceleration_body: Vectors
    measured: Mask
    modelled_body: Vectors
    bias_body: Vectors  # the mean over the measured epochs
    noise: Floats  # m/s² at each epoch, of what no parameter describes
    parameters: list[Parameter]
    is_transplant: bool = False  # whether the readings are another satellite's
    pair_mean_body: Vectors | None = None  # this force with the mean of its noise and a partner's

    def as_transplant(self, error: float) -> "Fusion":
        """Return the force as one from another satellite's readings, with this assumed error in m/s²."""
        parameters = [replace(entry, name=entry.name.replace("sensor", "transplant")) for entry in self.parameters]
        noise = np.where(self.measured, max(error, _FLOOR), self.noise)
        return replace(self, noise=noise, parameters=parameters, is_transplant=True)


def _sensor_parameters(force: Vectors, is_measured: Mask, level: Integers, bias_error: Vectors) -> list[Parameter]:
    parameters = []
    for name, axis, error in zip("xyz", np.eye(3), bias_error, strict=True):
        parameters.append(Parameter(f"sensor_scale_{name}", force * axis * is_measured[:, None], _SENSOR_SCALE))
        for number in np.unique(level[is_measured]):
            has_this_bias = is_measured & (level == number)
            parameters.append(Parameter(f"sensor_bias_{name}", axis * has_this_bias[:, None], error))
    return parameters


def fuse(t: Floats, measured: Vectors, level: Integers, parts: Floats, calibration: Calibration | None) -> Fusion:
    """Return the surface force: the readings minus their bias where there are any, and the calibrated model elsewhere.

    The two are joined without a step.
    """
    is_measured = np.isfinite(measured[:, 0])
    scales = calibration.scales if calibration else np.ones(parts.shape[1:])
    errors = calibration.scale_errors if calibration else np.tile(_PART_SIGMA[:, None], 3)
    model = (parts * scales).sum(axis=1)
    if not parts.any():
        model_error = _UNKNOWN_FORCE
    elif calibration:
        model_error = 2 * rms(calibration.misfit)
    else:
        model_error = _MODEL_ERROR * rms(norm(model))

    force = model.copy()
    bias = np.zeros(3)
    parameters = []
    if is_measured.any():
        excess = without_bias(measured[is_measured] - model[is_measured], level[is_measured])
        bias = (measured[is_measured] - model[is_measured]).mean(axis=0)
        # Into an outage the last misfit fades away, so that the model takes over smoothly.
        after = np.searchsorted(t[is_measured], t).clip(1, max(is_measured.sum() - 1, 1)) % is_measured.sum()
        distance = np.minimum(np.abs(t - t[is_measured][after - 1]), np.abs(t[is_measured][after] - t))
        force += interpolate_linearly(t[is_measured], excess, t) * np.exp(-distance / _CORRELATION)[:, None]
        steady_force_error = np.sqrt(((parts[is_measured].mean(axis=0) * errors) ** 2).sum(axis=0))
        bias_error = np.hypot(steady_force_error, max(model_error, _FLOOR))
        parameters += _sensor_parameters(force, is_measured, level, bias_error)
    if not is_measured.all():
        for index, name in enumerate(SURFACE_PARTS):
            sigma = max(float(errors[index].max()), _LEAST_SCALE_ERROR * SURFACE_PARTS[name])
            parameters.append(Parameter(f"{name}_scale", parts[:, index] * ~is_measured[:, None], sigma))
    noise = np.where(is_measured, _FLOOR, max(model_error, 2 * _FLOOR))
    parameters = [parameter for parameter in parameters if parameter.acceleration_body.any()]
    return Fusion(force, is_measured, model, bias, noise, parameters)
