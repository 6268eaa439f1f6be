"""The calibration of a ranging satellite's accelerometer, and of a link's instrument.

    surface force = (1 + S) · (readings - bias) + spline(t) + warmth · (cos u, sin u),   u the angle from orbit noon

The sizes stated here are loose and assumed. The solver estimates from all days how far each parameter goes from day
to day; see `estimation/departures.py`.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from gravflow.arrays import Epochs, Floats, Mask, Matrices, Vectors, rotate, seconds, unit
from gravflow.config.datasets import qualified
from gravflow.constants import DAY
from gravflow.earth.ephemeris import geocentric_position
from gravflow.estimation.parameters import Lifetime, Name, ParameterGroup, daily_component
from gravflow.estimation.variance import Component
from gravflow.interpolation import interpolate, smoothed
from gravflow.methods.antenna import OFFSET_NAMES, OFFSET_SIGMA
from gravflow.methods.fit import Known
from gravflow.preprocess.fusion import Fusion
from gravflow.records import Double, Single

AXES = "xyz"
_SCALE = 0.05  # of an accelerometer's axis
_COUPLING = 0.02  # between two axes: a misalignment of a degree
_WARMTH = 1e-8  # m/s²
_BIAS_CHANGE = 1e-7  # m/s² within a day
_ANTENNA = 1.0  # m; the ranges may be of an antenna on the front panel, without any correction
_ANTENNA_CHANGE = 1e-3  # of that, from day to day
_LINK_SCALE = 1e-5  # a laser's frequency is known better than this
_TIME_SHIFT = 1e-3  # s
_DAILY_CHANGE = 0.1  # of a monthly parameter's size, from day to day
_OFFSET_SHARE = 0.01  # of an antenna's offset: a centimetre, by which the orbits of two producers differ
_OFFSETS = Component("antenna offsets", _OFFSET_SHARE**2, 4.0)
_UNRESOLVED = 1e-3  # relative strength below which an arc does not show a mixture of the spline's nodes
_FASTEST_SWING = 0.015  # Hz; above it a measured attitude is mostly noise
_CUBIC = 3
_POINTS = 8  # that a derivative is taken from


def _day_of(time: Epochs) -> np.datetime64:
    return time[0].astype("datetime64[D]")


def _month_of(time: Epochs) -> str:
    return str(time[0].astype("datetime64[M]"))


def _spline(time: Epochs, interval: float) -> Floats:
    from scipy.interpolate import BSpline  # slow to import, and only a ranging satellite needs it

    intervals = max(1, round(DAY / interval))
    knots = np.arange(-_CUBIC, intervals + _CUBIC + 1) * DAY / intervals
    return BSpline.design_matrix(seconds(time, _day_of(time)), knots, _CUBIC).toarray()


def _monthly(owner: str, label: str, sizes: dict[str, float], time: Epochs, change: float) -> ParameterGroup:
    """Return parameters with a value for the month, from which each day departs by about `change` of their sizes."""
    names = [Name(owner, quantity, span=_month_of(time)) for quantity in sizes]
    daily = daily_component(qualified(owner, label), change)
    return ParameterGroup(names, Lifetime.MONTH, list(sizes.values()), daily=daily)


@dataclass(frozen=True)
class Accelerometer:
    """The readings that a ranging satellite flies by, on the epochs of an arc."""

    kind: str  # `sensor` for its own, `transplant` for another satellite's
    # What S acts on: the readings, or their mean with the partner's, without the slow part. That is mostly the bias's
    # drift, which a scale would otherwise be drawn to shrink.
    acceleration_body: Single
    slow_nodes: Double  # (node, axis) of the readings' slow part
    bias_body: Double  # the first guess of the bias, which is not in either
    sun_gcrf: Double  # the direction
    bias_interval: float  # s between the nodes of the spline

    @classmethod
    def of(cls, fusion: Fusion, rows: slice, time: Epochs, bias_interval: float) -> Self:
        """Return the readings of these rows of a day, whose epochs are `time`."""
        readings = fusion.acceleration_body[rows]
        measured = fusion.measured[rows]
        spline = _spline(time, bias_interval)
        to_nodes = np.linalg.pinv(spline[measured], _UNRESOLVED)
        scaled = readings if fusion.pair_mean_body is None else fusion.pair_mean_body[rows]
        return cls(
            kind="transplant" if fusion.is_transplant else "sensor",
            acceleration_body=scaled - spline @ (to_nodes @ scaled[measured]),
            slow_nodes=to_nodes @ readings[measured],
            bias_body=fusion.bias_body,
            sun_gcrf=unit(geocentric_position("sun", time[[0, -1]]).mean(axis=0)),
            bias_interval=bias_interval,
        )

    def spline(self, time: Epochs) -> Floats:
        """Return the basis (epoch, node) of the day's spline."""
        return _spline(time, self.bias_interval)

    def bias_group(self, owner: str, axis: str, time: Epochs) -> ParameterGroup:
        """Return the coefficients of one axis's spline."""
        quantity = f"{self.kind}_bias_{axis}"
        nodes = range(self.spline(time[:1]).shape[1])
        names = [Name(owner, quantity, f"node {node}", str(_day_of(time))) for node in nodes]
        daily = daily_component(qualified(owner, quantity))
        return ParameterGroup(names, Lifetime.DAY, [_BIAS_CHANGE] * len(names), daily=daily)

    def _element(self, row: int, column: int) -> str:
        """Return the name of an element of S. That ending in `xy` is what the reading along y adds along x."""
        axes = AXES[row] if row == column else AXES[row] + AXES[column]
        return f"{self.kind}_scale_{axes}"

    def biases(self, owner: str, time: Epochs, of_arc: Vectors, known: Known) -> Vectors:
        """Return what the readings would be without any force, from the arc's constant force and the day's values."""
        matrix = np.eye(3)
        for row, column in product(range(3), repeat=2):
            matrix[row, column] += known[Name(owner, self._element(row, column), span=_month_of(time))][0]
        nodes = [[known[name][0] for name in self.bias_group(owner, axis, time).names] for axis in AXES]
        slow = self.spline(time) @ self.slow_nodes
        steady_force = slow + of_arc + self.spline(time) @ np.transpose(nodes)
        return self.bias_body + slow - np.linalg.solve(matrix, steady_force.T).T

    def _scale_matrix(self, owner: str, time: Epochs) -> list[tuple[ParameterGroup, Floats]]:
        groups = []
        for label, size, is_diagonal in (("scale", _SCALE, True), ("coupling", _COUPLING, False)):
            pairs = [(row, column) for row, column in product(range(3), repeat=2) if (row == column) == is_diagonal]
            forces = np.zeros((len(time), 3, len(pairs)))
            sizes = {}
            for number, (row, column) in enumerate(pairs):
                forces[:, row, number] = self.acceleration_body[:, column]
                sizes[self._element(row, column)] = size
            groups.append((_monthly(owner, f"{self.kind}_{label}", sizes, time, _DAILY_CHANGE), forces))
        return groups

    def parameters(self, owner: str, time: Epochs, orbit_axes_gcrf: Matrices) -> list[tuple[ParameterGroup, Floats]]:
        """Return each group of parameters with its forces (epoch, body axis, parameter)."""
        radial, along_track, _ = (orbit_axes_gcrf @ self.sun_gcrf).T
        from_noon = np.arctan2(-along_track, radial)
        waves = np.column_stack([np.cos(from_noon), np.sin(from_noon)])
        spline = self.spline(time)
        groups = self._scale_matrix(owner, time)
        for axis, direction in zip(AXES, np.eye(3)[:, :, None], strict=True):
            label = f"{self.kind}_warmth_{axis}"
            sizes = {f"{label}_cos": _WARMTH, f"{label}_sin": _WARMTH}
            groups.append((_monthly(owner, label, sizes, time, _DAILY_CHANGE), direction * waves[:, None]))
            groups.append((self.bias_group(owner, axis, time), direction * spline[:, None]))
        return groups


def position_offset(satellite: str, time: Epochs, is_expected: bool) -> ParameterGroup:
    """Return the offset of a ranging satellite's positions from its centre of mass.

    Range rates cannot tell C20 from the distance between the satellites, which the positions must give. So unless an
    offset `is_expected`, the one along track is taken to be no larger than those that the orbits do show.
    """
    group = _monthly(satellite, "antenna_offset", dict.fromkeys(OFFSET_NAMES, OFFSET_SIGMA), time, _OFFSET_SHARE)
    return group if is_expected else replace(group, component=_OFFSETS)


def antenna_centre(link: str, satellite: str, time: Epochs) -> ParameterGroup:
    """Return the offset of one end's phase centre from where the ranges were reduced to, in the body frame."""
    label = qualified(satellite, "phase_centre")
    return _monthly(link, label, {f"{label}_{axis}": _ANTENNA for axis in AXES}, time, _ANTENNA_CHANGE)


def by_antenna_centre(grid: Epochs, away_gcrf: Vectors, gcrf_to_body: Matrices, is_known: Mask) -> Floats:
    """Return the range rate's derivatives (epoch, axis) by that offset. `away_gcrf` points away from the other end.

    The range changes by the offset's part along that direction. Only a measured attitude shows how that swings.
    """
    t = seconds(grid)
    away_body = smoothed(rotate(gcrf_to_body, away_gcrf), is_known, t[1], _FASTEST_SWING)
    rate = interpolate(t, away_body, t, _POINTS + 1, derivative=True)
    return rate * is_known[:, None]


def scale_and_time_shift(link: str, time: Epochs) -> list[ParameterGroup]:
    """Return the parameters of: measured(t) = (1 + scale) · range rate(t + time shift)."""
    sizes = {"range_scale": _LINK_SCALE, "time_shift": _TIME_SHIFT}
    return [_monthly(link, quantity, {quantity: size}, time, _DAILY_CHANGE) for quantity, size in sizes.items()]


def by_scale_and_time_shift(grid: Epochs, range_rate: Floats) -> Floats:
    """Return the range rate's derivatives (epoch, parameter) by those two."""
    t = seconds(grid)
    range_acceleration = interpolate(t, range_rate[:, None], t, _POINTS + 1, derivative=True)
    return np.column_stack([range_rate, range_acceleration])
