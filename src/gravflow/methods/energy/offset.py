"""A radial antenna offset, which the energy's constant absorbs, from Kepler's third law.

The virial theorem, d(r·v)/dt = v² + r·a, is missed by 3 g δr if the positions lie δr too high.
"""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Vectors, dot, norm, seconds, unit
from gravflow.constants import DAY
from gravflow.harmonics.evaluate import acceleration, potential
from gravflow.harmonics.field import GravityField, degree_and_order
from gravflow.methods.ancillary import SatelliteDay
from gravflow.records import Double

APPARENT_NAMES = [f"apparent_offset_{axis}" for axis in "xyz"]
_GRAVITY_STEP = 30.0  # s; the field is smooth enough to be averaged from fewer epochs
_SHORTEST = 10_000.0  # s of an arc; in less, the errors of the field do not average out
_DAILY_ERROR = 0.02  # m, assumed of a whole day: what omitted degrees and radial forces mimic


def _window(t: Floats) -> tuple[Floats, Floats]:
    """Return a taper and its rate. It stands for the terms at the arc's ends, which one epoch's noise would swamp."""
    phase = np.pi * t / t[-1]
    return np.sin(phase) ** 2, np.pi / t[-1] * np.sin(2 * phase)


@dataclass(frozen=True)
class RadialOffset:
    """An arc's apparent radial offset under the prior."""

    height: float  # m
    gravity: float  # m/s²
    up_body: Double

    @classmethod
    def of(cls, satellite: SatelliteDay, rows: slice, velocity: Vectors, prior: GravityField) -> "RadialOffset | None":
        """Return the offset in these rows of a day, or None if they are too short.

        `velocity` is the positions' own derivative, for the whole day.
        """
        day = satellite.day
        t = seconds(satellite.day.orbit.time[rows])
        if t[-1] < _SHORTEST:
            return None
        position = day.position[rows]
        window, rate = _window(t)
        velocity = velocity[rows] + np.cross(day.omega[rows], position)
        other_forces = (day.perturbation + day.to_itrf(satellite.fusion.acceleration_body))[rows]
        missed = window @ (dot(velocity, velocity) + dot(position, other_forces)) + rate @ dot(position, velocity)
        thinned = slice(None, None, max(1, round(_GRAVITY_STEP / day.orbit.step)))
        gravity = acceleration(prior, position[thinned])
        virial, usual_gravity = np.average([dot(position[thinned], gravity), norm(gravity)], 1, window[thinned])
        height = (missed / window.sum() + virial) / (3 * usual_gravity)
        return cls(float(height), float(usual_gravity), day.to_body(unit(day.position))[rows].mean(axis=0))

    def under(self, correction: GravityField, t: Floats, position: Vectors) -> list[tuple[str, float, float]]:
        """Return the offset in the body frame under the solution, for which r·a of degree n is -(n + 1) V."""
        degree = degree_and_order(np.arange(len(correction.coefficients)))[0]
        virial = potential(replace(correction, coefficients=-(degree + 1) * correction.coefficients), position)
        height = self.height + np.average(virial, weights=_window(t)[0]) / (3 * self.gravity)
        error = _DAILY_ERROR * DAY / t[-1]
        return [(name, float(height * up), error) for name, up in zip(APPARENT_NAMES, self.up_body, strict=True)]
