"""The background models as a laser satellite feels them."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gravflow.arrays import Floats, Vectors, norm
from gravflow.config import ForceName
from gravflow.config.sphere import Sphere
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.forces import cannonball
from gravflow.forces.catalogue import perturbations
from gravflow.forces.earth_radiation import earth_surface
from gravflow.forces.settings import Aod1bFiles, Perturbations, SurfaceTables
from gravflow.forces.track import Track
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField

# Degrees of the field.
LEAST_DEGREE = 30  # what LAGEOS feels to 0.1 mm
HIGHEST_DEGREE = 120  # the built-in model's
_DAMPING = 3e-9  # (R / r)ⁿ at the last degree that counts, as for LAGEOS at degree 30
_STEPS = 60.0, 30.0, 20.0  # s
_STEPS_IN_A_REVOLUTION = 180  # at least: one and a half for each wave of the highest degree
_TOP_OF_THE_AIR = 2500e3  # m; above, the constant along track takes up what drag there is
_WITH_RELATIVITY: list[ForceName] = ["lense_thirring", "de_sitter"]


class Regime(NamedTuple):
    """What an orbit's height asks of the models."""

    step: float  # s
    degree: int
    is_low: bool

    @classmethod
    def of(cls, state_gcrf: Floats) -> Self:
        """Return the regime of the orbit through this state."""
        position = state_gcrf[:3]
        velocity = state_gcrf[3:]
        semi_major_axis = 1 / (2 / norm(position) - velocity @ velocity / GM_EARTH)
        eccentricity = norm(np.cross(velocity, np.cross(position, velocity)) / GM_EARTH - position / norm(position))
        perigee = semi_major_axis * (1 - eccentricity)
        period = 2 * np.pi * np.sqrt(semi_major_axis**3 / GM_EARTH)
        degree = round(np.log(_DAMPING) / np.log(EARTH_RADIUS / perigee), -1)
        step = next((step for step in _STEPS if period / step >= _STEPS_IN_A_REVOLUTION), _STEPS[-1])
        is_low = bool(perigee - EARTH_RADIUS < _TOP_OF_THE_AIR)
        return cls(step, int(np.clip(degree, LEAST_DEGREE, HIGHEST_DEGREE)), is_low)


def on_spheres(chosen: Perturbations, degree: int = LEAST_DEGREE) -> Perturbations:
    """Return the chosen forces as they act on a sphere, to this degree at most.

    Frame dragging and geodetic precession turn the orbit's plane as C20 does, so they go with `relativity`.

    AOD1B is held beyond the days with data, which the plan has checked.
    """
    names = chosen.names
    aod1b = chosen.aod1b
    ocean, air, pole = (
        replace(tide, max_degree=min(tide.max_degree, degree)) for tide in (chosen.ocean, chosen.air, chosen.ocean_pole)
    )
    return replace(
        chosen,
        names=list(dict.fromkeys([*names, *_WITH_RELATIVITY])) if "relativity" in names else names,
        ocean=ocean,
        air=air,
        ocean_pole=pole,
        aod1b=aod1b and Aod1bFiles(aod1b.files, min(aod1b.max_degree, degree), np.inf),
    )


def as_felt(field: GravityField, degree: int, zero_degree_one: bool) -> GravityField:
    """Return the field to this degree with a central term of one, and without degree 1 if `zero_degree_one`."""
    coefficients = field.to_degree(degree).coefficients
    coefficients[0] = 1
    if zero_degree_one:
        coefficients[1:FIRST_ESTIMATED] *= 0
    return replace(field, coefficients=coefficients, errors=None)


class Accelerations(NamedTuple):
    """The accelerations of a sphere beside the static field's, in the ITRF's axes."""

    gravitational: Vectors
    radiation: Vectors
    drag: Vectors


@dataclass
class SphereForces:
    """All forces on a sphere but the static field. Called with a track, it gives their sum."""

    sphere: Sphere
    regime: Regime
    chosen: Perturbations
    tide_system: str
    tables: SurfaceTables

    def __post_init__(self) -> None:
        self._gravitational = perturbations(on_spheres(self.chosen, self.regime.degree), self.tide_system)
        self._surface = earth_surface(self.tables.ceres)

    def parts(self, track: Track) -> Accelerations:
        """Return the accelerations along a track, by kind."""
        sphere = self.sphere
        zero = np.zeros_like(track.position_itrf)
        for_drag = sphere.drag_coefficient * sphere.area_over_mass
        for_radiation = sphere.reflection * sphere.area_over_mass
        return Accelerations(
            sum((force(track) for force in self._gravitational.values()), zero),
            cannonball.radiation_pressure(track, for_radiation, self.regime.step, self._surface),
            cannonball.drag(track, for_drag, self.tables.space_weather) if self.regime.is_low else zero,
        )

    def __call__(self, track: Track) -> Vectors:
        """Return the sum of the accelerations along a track."""
        return np.sum(self.parts(track), axis=0)
