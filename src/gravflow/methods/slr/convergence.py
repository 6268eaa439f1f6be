"""Each sphere's orbit, brought to within a metre of its ranges."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gravflow.arrays import Floats, Vectors, dot
from gravflow.config.sphere import Sphere
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import GravflowError
from gravflow.estimation.equations import Partials
from gravflow.estimation.linear_model import LinearModel
from gravflow.forces.settings import Perturbations, SurfaceTables
from gravflow.harmonics.field import GravityField
from gravflow.methods.slr.adjustment import robust_fit
from gravflow.methods.slr.models import Regime, SphereForces
from gravflow.methods.slr.network import Network
from gravflow.methods.slr.orbits import Orbit, first_guess
from gravflow.methods.slr.ranges import Ranges

_ITERATIONS = 10  # at most
_NEAR_ENOUGH = 1.0  # m; the linear model errs by the square of this over the range
_WORST_FIT = 1.0  # m, of the median point
_FURTHEST_STEP = 3e5  # m; a fit that moves the orbit further has lost it


class NoOrbitError(GravflowError):
    """No orbit was found for a sphere. The message gives the cause, as a clause."""


@dataclass(frozen=True)
class Models:
    """The background models and the stations that a week is fitted with."""

    field: GravityField
    forces: Perturbations
    surface: SurfaceTables
    orientation: EarthOrientation
    network: Network


@dataclass(frozen=True)
class Linearised:
    """One sphere's ranges about its orbit."""

    orbit: Orbit
    ranges: Ranges
    parameters: list[Partials]
    reduced: Floats  # observed minus computed, without the empirical accelerations
    line_gcrf: Vectors
    sine_of_elevation: Floats

    @classmethod
    def about(cls, orbit: Orbit, ranges: Ranges) -> Self:
        """Return the ranges linearised about this orbit."""
        states = orbit.at(ranges.ground.time, orbit.states(orbit.values))
        computed, line, sine = ranges.computed(states[:, :3], states[:, 3:])
        parameters = orbit.parameters(ranges.ground.time, line)
        reduced = ranges.observed - computed + orbit.applied @ LinearModel.of(parameters).partials
        return cls(orbit, ranges, parameters, reduced, line, sine)

    @property
    def per_pass_error(self) -> Floats:
        """What a range bias, and a shift along and across track, do to each range."""
        _, along, cross = self.orbit.at(self.ranges.ground.time, self.orbit.arc.axes_gcrf).transpose(1, 0, 2)
        return np.array([np.ones(len(along)), dot(along, self.line_gcrf), dot(cross, self.line_gcrf)])


def converged(sphere: Sphere, start_itrf: tuple[np.datetime64, Floats], ranges: Ranges, models: Models) -> Linearised:
    """Return a sphere's ranges about the orbit that fits them, iterated from a starting epoch and state."""
    epoch, state = start_itrf
    time = ranges.ground.time
    rotation = EarthRotation.at(np.array([epoch]), models.orientation)
    state = np.hstack(rotation.state_to_gcrf(state[None, :3], state[None, 3:]))[0]
    regime = Regime.of(state)
    field = models.field.to_degree(regime.degree)
    force = SphereForces(sphere, regime, models.forces, field.tide_system, models.surface)
    track = first_guess((epoch, state), np.array([time.min(), time.max()]), field, force, models.orientation)
    orbit = Orbit(track, field, force)
    for _ in range(_ITERATIONS):
        linearised = Linearised.about(orbit, ranges)
        values, residuals = robust_fit(LinearModel.of(linearised.parameters), linearised.reduced)
        step = orbit.distance_to(values)
        if not step < _FURTHEST_STEP:
            break
        orbit.improve(values)
        if step < _NEAR_ENOUGH:
            if np.median(np.abs(residuals)) > _WORST_FIT:
                raise NoOrbitError("no orbit fits the ranges")
            return Linearised.about(orbit, ranges)
    raise NoOrbitError("the orbit does not converge")
