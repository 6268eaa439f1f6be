"""Bringing attitude and accelerations to the orbit's epochs."""

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask, Matrices, Vectors, runs, seconds
from gravflow.interpolation import interpolate, interpolate_linearly, running_integral
from gravflow.rotations import quaternion_to_matrix, without_sign_flips
from gravflow.series import Flag, Series

_REACH = 1.01  # steps that a series is extended by at each end
_LONGEST_HOLE = 2.5  # steps between two epochs that are interpolated over: one missing epoch
_FINER = 0.75  # of the wanted step, below which a sensor's readings are averaged
_POINTS = 4  # of the local polynomials, which are cubic


def _pieces(series: Series | None, time: Epochs) -> list[tuple[Floats, Floats, Mask, Floats]]:
    """Return each unbroken stretch's times and values, which of the wanted epochs it covers, and their times."""
    if series is None or len(series) < 2 or not len(time):
        return []
    t = seconds(series.time, time[0])
    wanted_t = seconds(time)
    step = series.step
    pieces = []
    for run in runs((np.diff(t, prepend=t[0]) > _LONGEST_HOLE * step) | series.has(Flag.NEW_ARC)):
        inside = (wanted_t >= t[run][0] - _REACH * step) & (wanted_t <= t[run][-1] + _REACH * step)
        if run.stop - run.start > 1 and inside.any():
            pieces.append((t[run], series.values[run], inside, wanted_t[inside]))
    return pieces


def attitude_at(attitude: Series | None, time: Epochs) -> tuple[Matrices, Mask]:
    """Return the rotation from the GCRF to the body frame, and where it is known."""
    quaternion = np.tile([1.0, 0, 0, 0], (len(time), 1))
    known = np.zeros(len(time), bool)
    for t, values, inside, wanted_t in _pieces(attitude, time):
        quaternion[inside] = interpolate(t, without_sign_flips(values), wanted_t, _POINTS)
        known[inside] = True
    return quaternion_to_matrix(quaternion), known


def acceleration_at(sensor: Series | None, time: Epochs, step: float) -> tuple[Vectors, Integers]:
    """Return the readings, NaN where there are none; and a count that rises with each jump of the sensor's bias.

    A finer series is averaged over `step`, so that no impulse is lost between the epochs.
    """
    measured = np.full((len(time), 3), np.nan)
    if sensor is None or len(sensor) < 2:
        return measured, np.zeros(len(time), int)
    is_finer = sensor.step < _FINER * step
    for t, values, inside, wanted_t in _pieces(sensor, time):
        if not is_finer:
            measured[inside] = interpolate(t, values, wanted_t, _POINTS)
        else:
            measured[inside] = interpolate_linearly(t, values, wanted_t)
            whole = (wanted_t - step / 2 >= t[0]) & (wanted_t + step / 2 <= t[-1])
            impulse = running_integral(t, values, _POINTS)
            at_start, at_end = (interpolate(t, impulse, wanted_t[whole] + side * step / 2, _POINTS) for side in (-1, 1))
            measured[np.flatnonzero(inside)[whole]] = (at_end - at_start) / step
    return measured, np.searchsorted(sensor.time[sensor.has(Flag.NEW_ARC)], time, side="right")
