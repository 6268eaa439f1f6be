"""Running the frames and forces along a day's orbit."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Mask, Matrices, Vectors
from gravflow.constants import SURFACE_PARTS
from gravflow.earth.orientation import EarthOrientation
from gravflow.forces.settings import SurfaceTables
from gravflow.forces.surface import surface_forces
from gravflow.forces.track import Force, Track
from gravflow.harmonics.evaluate import potential
from gravflow.harmonics.field import GravityField
from gravflow.methods.ancillary import Ancillary, check_pointing
from gravflow.methods.antenna import at_centre_of_mass
from gravflow.preprocess import sensor_check
from gravflow.preprocess.alignment import acceleration_at, attitude_at
from gravflow.rotations import symmetric_rows
from gravflow.satellite import Satellite
from gravflow.series import Series

_NEAR_NOMINAL = 10.0  # degrees; within this, the nominal attitude stands in for a missing one
_NUDGE = 10.0  # m; the forces are so small that a one-sided difference is exact enough


def force_gradient(track: Track, forces: dict[str, Force]) -> Floats:
    """Return the derivative of the forces' sum by position: xx, yy, zz, xy, xz, yz."""
    on_track = sum((force(track) for force in forces.values()), 0 * track.position_itrf)
    moved = (track.moved(track.position_itrf + _NUDGE * axis, track.velocity_itrf) for axis in np.eye(3))
    tensor = np.stack(
        [sum((force(nudged) for force in forces.values()), -on_track) / _NUDGE for nudged in moved], axis=2
    )
    return symmetric_rows(tensor + tensor.transpose(0, 2, 1)) / 2


@dataclass(frozen=True)
class Craft:
    """A satellite, and what its sensors gave on the day."""

    satellite: Satellite
    accelerometer: Series | None
    attitude: Series | None


@dataclass(frozen=True)
class Environment:
    """The models along its orbit. Without `surface`, no surface forces; with `gradients`, also the forces' gradient."""

    prior: GravityField
    forces: dict[str, Force]
    orientation: EarthOrientation
    surface: SurfaceTables | None
    gradients: bool


def _body_axes(track: Track, craft: Craft) -> tuple[Matrices, Matrices, Mask]:
    """Return two rotations from the ITRF to the body, and where the attitude was measured.

    The first is as measured, or else nominal. The second is the nominal one throughout.
    """
    nominal = craft.satellite.nominal_attitude(track.position_itrf, track.inertial_velocity_itrf)
    gcrf_to_body, known = attitude_at(craft.attitude, track.time)
    best = nominal.copy()
    best[known] = gcrf_to_body[known] @ track.rotation.gcrf_to_itrf[known].transpose(0, 2, 1)
    return best, nominal, known


def without_antenna_offset(
    orbit: Series, velocity: Vectors, craft: Craft, orientation: EarthOrientation, offset_body: Vectors
) -> tuple[Series, Vectors]:
    """Return the orbit and the velocity of the centre of mass."""
    track = Track.along(orbit.time, orbit.values[:, :3], velocity, orientation)
    return at_centre_of_mass(orbit, velocity, _body_axes(track, craft)[0], offset_body)


def model_day(
    orbit: Series, velocity: Vectors, craft: Craft, models: Environment, notes: list[str]
) -> tuple[Ancillary, dict[str, Vectors]]:
    """Return the day, and each gravitational force apart."""
    track = Track.along(orbit.time, orbit.values[:, :3], velocity, models.orientation)
    itrf_to_body, nominal, known = _body_axes(track, craft)
    measured, level = acceleration_at(craft.accelerometer, orbit.time, orbit.step)
    if known.any():
        angle, remarks = check_pointing(craft.satellite, orbit, itrf_to_body[known], nominal[known])
        notes += remarks
        if angle > _NEAR_NOMINAL:  # the nominal attitude would turn the readings the wrong way
            measured[~known] = np.nan
    parts = np.zeros((len(orbit), len(SURFACE_PARTS), 3))
    if tables := models.surface:
        parts = surface_forces(track, craft.satellite, itrf_to_body, tables.space_weather, tables.ceres)
    notes += sensor_check.doubts(orbit.step, measured, level, parts)
    measured += parts.sum(axis=1) * sensor_check.dead_axes(measured)
    by_force = {name: force(track) for name, force in models.forces.items()}
    day = Ancillary(
        orbit=orbit,
        velocity=velocity,
        prior_potential=potential(models.prior, track.position_itrf),
        perturbation=sum(by_force.values(), np.zeros((len(orbit), 3))),
        omega=track.rotation.omega_itrf,
        omega_rate=track.rotation.omega_rate_itrf,
        itrf_to_body=itrf_to_body,
        surface_parts_body=parts,
        measured_body=measured,
        bias_level=level,
        attitude_known=known,
        tidal_gradient=force_gradient(track, models.forces) if models.gradients else np.zeros((len(orbit), 6)),
    )
    return day, by_force
