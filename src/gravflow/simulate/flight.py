"""A satellite's true flight through the true field."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from gravflow.arrays import Epochs, Floats, Matrices, Vectors, duration, rotate_back, seconds
from gravflow.config.sphere import Sphere
from gravflow.constants import DAY
from gravflow.dayfiles.simulation import Change, Flight
from gravflow.earth.orientation import EarthOrientation
from gravflow.forces.catalogue import perturbations
from gravflow.forces.dealiasing import linear_in_time
from gravflow.forces.settings import Perturbations, SurfaceTables
from gravflow.forces.surface import surface_forces
from gravflow.forces.track import Force, Track
from gravflow.harmonics.field import GravityField
from gravflow.methods.slr.models import Regime, SphereForces
from gravflow.orbit.propagation import propagate
from gravflow.rotations import matrix_to_quaternion, turned_by, without_sign_flips
from gravflow.satellite import Satellite
from gravflow.simulate.weather import Weather

_MARGIN = 30  # epochs flown before and after the period, for interpolation
# The true drag and reflection differ from the description's, as they would in orbit.
_TRUE_SCALES = np.array([1.2, 1.0, 0.8, 1.1])
_SWING_PERIODS = np.array([300.0, 480.0, 720.0])  # s about each axis; assumed, after GRACE's dead band


@dataclass(frozen=True)
class World:
    """The true field with its change, and the true forces and Earth orientation."""

    days: list[str]
    field: GravityField
    forces: Perturbations
    orientation: EarthOrientation
    space_weather: str | None
    weather: Weather | None = None  # without it, the air is as the force model has it
    change: Change | None = None

    @property
    def moving_field(self) -> dict[str, Force]:
        """The force of the field's change, if it has one."""
        if self.change is None:
            return {}
        return {"change": partial(linear_in_time, epochs=self.change.epochs, patterns=self.change.coefficients)}

    @property
    def gravitational(self) -> dict[str, Force]:
        """All gravitational forces but that of the static field."""
        return perturbations(self.forces, self.field.tide_system) | self.moving_field

    def grid(self, step: float) -> Epochs:
        """Return the epochs to fly at."""
        steps = np.arange(-_MARGIN, len(self.days) * DAY // step + _MARGIN)
        return np.datetime64(self.days[0], "ns") + duration(step * steps)


@dataclass(frozen=True)
class Pointing:
    """How a satellite departs from its nominal attitude, in radians about its body axes."""

    turn: Vectors
    swing: float
    phases: Floats

    def at(self, t: Floats) -> Matrices:
        """Return the rotation from the nominal body frame to the true one."""
        swings = self.swing * np.sin(2 * np.pi * t[:, None] / _SWING_PERIODS + self.phases)
        return turned_by(swings) @ turned_by(self.turn)


def fly(
    world: World, satellite: Satellite, start_gcrf: Floats, step: float, pointing: Pointing | None = None
) -> Flight:
    """Return a flight under the gravitational and the surface forces."""
    gravitational = world.gravitational
    time = world.grid(step)
    felt = np.zeros((len(time), 3))

    def attitude(track: Track) -> Matrices:
        nominal = satellite.nominal_attitude(track.position_itrf, track.inertial_velocity_itrf)
        return pointing.at(seconds(track.time, time[0])) @ nominal if pointing else nominal

    def perturbation(track: Track) -> Vectors:
        part = np.searchsorted(time, track.time)
        to_body = attitude(track)
        felt[part] = _TRUE_SCALES @ surface_forces(
            track, satellite, to_body, world.space_weather, weather=world.weather
        )
        return sum((force(track) for force in gravitational.values()), rotate_back(to_body, felt[part]))

    track = propagate(start_gcrf, time, world.field, perturbation, world.orientation)
    quaternion = without_sign_flips(matrix_to_quaternion(attitude(track) @ track.rotation.gcrf_to_itrf))
    return Flight(time, track.position_itrf, track.velocity_itrf, quaternion, felt)


def fly_sphere(world: World, sphere: Sphere, start_gcrf: Floats) -> Flight:
    """Return a geodetic sphere's flight. It has no attitude and no accelerometer, so those fields are zero."""
    regime = Regime.of(start_gcrf)
    modelled = SphereForces(sphere, regime, world.forces, world.field.tide_system, SurfaceTables(world.space_weather))

    def perturbation(track: Track) -> Vectors:
        return sum((force(track) for force in world.moving_field.values()), modelled(track))

    track = propagate(start_gcrf, world.grid(regime.step), world.field, perturbation, world.orientation)
    epochs = len(track.time)
    return Flight(track.time, track.position_itrf, track.velocity_itrf, np.zeros((epochs, 4)), np.zeros((epochs, 3)))
