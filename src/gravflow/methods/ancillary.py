"""Everything that can be modelled along a day's orbit before any unknown is set up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import model_validator

from gravflow.arrays import (
    Epochs,
    Floats,
    Integers,
    Mask,
    Matrices,
    Vectors,
    dot,
    duration,
    norm,
    rotate,
    rotate_back,
    runs,
    seconds,
    unit,
)
from gravflow.constants import GM_EARTH
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.timescales import gps_minus_utc
from gravflow.errors import GravflowError
from gravflow.interpolation import interpolate
from gravflow.preprocess.fusion import Calibration, Fusion, fuse
from gravflow.records import Quaternions, Record, Single
from gravflow.satellite import Satellite
from gravflow.series import Flag, Series, concatenate

_POINTS = 9  # of the local polynomials
_UNFILLED = 1.75  # steps between two epochs; normal points may lie off the middles of their bins
# Cosines: 37° and 26° are beyond the manoeuvres of an Earth-pointing satellite.
_STEADY_NADIR = 0.8
_SAME_NADIR = 0.9
_SAME_LAG = 0.3  # s by which a lag may differ from that between two time scales
_TAI_MINUS_GPS = 19  # s
# s. Pointing at a partner looks like a lag of half the flight time to it: none, up to 22 s at 340 km.
_PARTNER_LAGS = -1.0, 22.0


def stretch_starts(orbit: Series) -> Mask:
    """Return where the orbit starts anew: after a break, or after a gap that was not filled."""
    return orbit.has(Flag.NEW_ARC) | (np.diff(seconds(orbit.time), prepend=-np.inf) > _UNFILLED * orbit.step)


def with_velocities(orbit: Series) -> tuple[Series, Vectors]:
    """Return the stretches long enough to differentiate, and their velocities, good enough for the forces."""
    starts = stretch_starts(orbit) if len(orbit) else np.zeros(0, bool)
    stretch = np.cumsum(starts)
    is_long = np.bincount(stretch)[stretch] >= _POINTS
    orbit = orbit[is_long]
    starts = starts[is_long]
    orbit.mark(starts, Flag.NEW_ARC)
    velocity = orbit.values[:, 3:] if orbit.values.shape[1] == 6 else derived_velocities(orbit)
    return orbit, velocity


def derived_velocities(orbit: Series) -> Vectors:
    """Return the velocities that local polynomials derive from the positions."""
    velocity = np.zeros((len(orbit), 3))
    t = seconds(orbit.time)
    for run in runs(orbit.has(Flag.NEW_ARC)):
        velocity[run] = interpolate(t[run], orbit.values[run, :3], t[run], _POINTS, derivative=True)
    return velocity


def even_grid(orbit: Series, step: float, from_midnight: bool) -> Epochs:
    """Return epochs `step` seconds apart over the orbit's span.

    They start at its first epoch, or lie on a grid from midnight that satellites share.
    """
    origin = orbit.time[0].astype("datetime64[D]") if from_midnight else orbit.time[0]
    return np.arange(origin.astype("datetime64[ns]"), orbit.time[-1] + duration(1e-9), duration(step))


def resampled(orbit: Series, velocity: Vectors, time: Epochs) -> tuple[Series, Vectors]:
    """Return the orbit at those of the epochs that lie within its stretches."""
    parts = []
    velocities = []
    for run in runs(orbit.has(Flag.NEW_ARC)):
        inside = time[(time >= orbit.time[run][0]) & (time <= orbit.time[run][-1])]
        t = seconds(orbit.time[run])
        at = seconds(inside, orbit.time[run][0])
        state = interpolate(t, np.hstack([orbit.values[run, :3], velocity[run]]), at, _POINTS + 1)
        part = Series.of(inside, state[:, :3])
        parts.append(part)
        following = np.searchsorted(t, at).clip(0, len(t) - 1)
        part.mark(orbit.has(Flag.FILLED)[run][following], Flag.FILLED | Flag.GAP)
        part.mark(slice(0, 1), Flag.NEW_ARC)
        velocities.append(state[:, 3:])
    return concatenate(parts), np.vstack(velocities)


def check_pointing(
    satellite: Satellite, orbit: Series, measured: Matrices, nominal: Matrices
) -> tuple[float, list[str]]:
    """Return how far, in degrees, the attitude usually is from the nominal one; and what that suggests is wrong."""
    offset = measured @ nominal.transpose(0, 2, 1)
    cosine = np.clip((np.trace(offset, axis1=1, axis2=2) - 1) / 2, -1, 1)
    angle = float(np.degrees(np.median(np.arccos(cosine))))
    if not satellite.earth_pointing:
        return angle, []
    nadir = offset @ satellite.nadir
    usual_nadir = unit(np.median(nadir, axis=0) + 1e-12)
    if np.median(dot(nadir, usual_nadir)) < _STEADY_NADIR:
        raise GravflowError(
            "the attitude does not keep one side of the satellite toward the Earth. The angles may be in radians, or "
            "the rotation may be the inverse or start from another frame.\nGive the rotation from the GCRF to the body "
            "frame, with `units` as needed; or set `earth_pointing: false` in the satellite's description."
        )
    if usual_nadir @ satellite.nadir < _SAME_NADIR:
        return angle, [
            f"the body's nadir direction is {usual_nadir.round(2)}, not the description's {satellite.nadir + 0}"
        ]
    # A wrong time scale tips the satellite forward by the angle that it flies in the difference.
    rate = np.sqrt(GM_EARTH / np.median(norm(orbit.values[:, :3])) ** 3)
    lag = np.median(nadir @ satellite.along_track) / rate
    leap_seconds = int(gps_minus_utc(orbit.time[:1])[0])
    if satellite.points_at_partner:
        lag = 0 if _PARTNER_LAGS[0] < lag < _PARTNER_LAGS[1] else lag
        is_wrong = lag != 0
    else:
        scale_differences = leap_seconds, _TAI_MINUS_GPS, leap_seconds + _TAI_MINUS_GPS
        is_wrong = min(abs(abs(lag) - difference) for difference in scale_differences) < _SAME_LAG
    if is_wrong:
        return angle, [f"the attitude seems {abs(lag):.0f} s apart from the orbit; check both time scales"]
    return angle, []


class Ancillary(Record):
    """A satellite's day on the orbit's epochs. Vectors are in the ITRF's axes unless named otherwise."""

    orbit: Series
    velocity: Vectors
    prior_potential: Floats
    perturbation: Single  # all gravitational forces but the static field
    omega: Vectors
    omega_rate: Single
    itrf_to_body: Quaternions
    surface_parts_body: Single  # (epoch, part of SURFACE_PARTS, 3); zero where they are not modelled
    measured_body: Vectors  # NaN where the accelerometer gives nothing
    bias_level: Integers
    attitude_known: Mask
    tidal_gradient: Single  # xx, yy, zz, xy, xz, yz of `perturbation`; zero unless asked for

    @property
    def position(self) -> Vectors:
        """The satellite's positions in the ITRF."""
        return self.orbit.values[:, :3]

    def fused(self, calibration: Calibration | None) -> Fusion:
        """Return the surface force from the readings and the model, under this calibration."""
        return fuse(seconds(self.orbit.time), self.measured_body, self.bias_level, self.surface_parts_body, calibration)

    def to_itrf(self, vector_body: Vectors) -> Vectors:
        """Return vectors of the body frame in the ITRF's axes."""
        return rotate_back(self.itrf_to_body, vector_body)

    def to_body(self, vector_itrf: Vectors) -> Vectors:
        """Return vectors of the ITRF's axes in the body frame."""
        return rotate(self.itrf_to_body, vector_itrf)

    @model_validator(mode="before")
    @classmethod
    def _with_velocity(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """Return the stored fields with a velocity. Format version 1 left it out where the orbit has it."""
        return stored if "velocity" in stored else stored | {"velocity": stored["orbit"]["values"][:, 3:]}


@dataclass(frozen=True)
class WithRejections:
    """Observations that remember which of their epochs were rejected."""

    rejected: dict[str, Epochs]  # by kind, the epochs that cleaning took out

    def rejected_within(self, kind: str, span: Epochs) -> int:
        """Return how many epochs of this kind were rejected from the first to the last of `span`."""
        return int(((self.rejected[kind] >= span[0]) & (self.rejected[kind] <= span[-1])).sum())


@dataclass(frozen=True)
class SatelliteDay(WithRejections):
    """One satellite's day, the surface force that it felt, and its orbit at the epochs where it was observed."""

    name: str
    day: Ancillary
    fusion: Fusion
    observed: Series
    orientation: EarthOrientation
    estimate_antenna_offset: bool = False


@dataclass(frozen=True)
class RangingLink(WithRejections):
    """One link's day of range rates."""

    name: str
    between: tuple[str, str]  # the names of its satellites
    range_rates: Series
    has_scale_and_time_shift: bool = False  # whether those of its instrument are estimated

    def within(self, span: Epochs) -> Series:
        """Return the range rates from the first to the last epoch of `span`."""
        time = self.range_rates.time
        return self.range_rates[(time >= span[0]) & (time <= span[-1])]


@dataclass(frozen=True)
class ObservedDay(WithRejections):
    """What a method is given of a day: the satellites that have it, the links between them, and any gradients."""

    satellites: list[SatelliteDay]
    links: list[RangingLink]
    series: dict[str, Series]  # by kind, what a lone satellite observes beside its orbit
    dataset_has_links: bool  # on any of its days
