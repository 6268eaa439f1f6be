"""An arc's equation of motion, linearised about an approximate orbit, and its response to each kind of parameter.

The model is linear in the field's coefficients and in every force parameter. So the partial derivatives hold however
wrong the prior is, as long as the approximate orbit is within metres of the true one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from gravflow.arrays import Epochs, Floats, Integers, Matrices, Vectors, rotate_back, seconds
from gravflow.forces.track import Track
from gravflow.harmonics.evaluate import DerivativeDesign, acceleration
from gravflow.harmonics.field import GravityField
from gravflow.orbit.gauss_jackson import LinearMotion, Stepwise
from gravflow.orbit.propagation import linearised
from gravflow.records import Quaternions, SixComponents
from gravflow.rotations import orbit_axes

Response = tuple[Floats, Floats]  # positions and velocities in the GCRF, (epoch, 3, column)
BLOCK = 64  # columns integrated together; more would leave the cache


@dataclass(frozen=True)
class Arc:
    """An approximate orbit with its gravity gradient, on an even grid of epochs."""

    time: Epochs
    position_itrf: Annotated[Vectors, Field(alias="position")]
    gcrf_to_itrf: Annotated[Quaternions, Field(alias="turn")]
    gradient: SixComponents  # in the GCRF

    @classmethod
    def about(cls, track: Track, field: GravityField, perturbation_itrf: Vectors) -> tuple[Self, Vectors]:
        """Return the arc about a track, and the forcing of the orbit itself."""
        gradient, forcing = linearised(field, track, perturbation_itrf)
        return cls(track.time, track.position_itrf, track.rotation.gcrf_to_itrf, gradient), forcing

    @cached_property
    def t(self) -> Floats:
        """The seconds since the arc's first epoch."""
        return seconds(self.time)

    @cached_property
    def motion(self) -> LinearMotion:
        """The integrator for this arc's gravity gradient."""
        return LinearMotion(self.gradient, float(self.t[1]))

    @cached_property
    def axes_gcrf(self) -> Matrices:
        """The radial, along-track and cross-track directions, as rows."""
        position = rotate_back(self.gcrf_to_itrf, self.position_itrf)
        return orbit_axes(position, np.gradient(position, axis=0))

    def orbit(self, forcing: Vectors, start: Floats) -> tuple[Vectors, Vectors]:
        """Return the positions and velocities in the GCRF under a forcing, from an initial state."""
        position, velocity = self.motion.solve(forcing[..., None], start[:, None])
        return position[..., 0], velocity[..., 0]

    def by_state(self) -> Response:
        """Return the response to the six elements of the initial state."""
        return self.motion.solve(np.zeros((len(self.time), 3, 6)), np.eye(6))

    def by_field(
        self, field: GravityField, index: Integers, velocity: bool, windows: list[slice]
    ) -> Iterator[Iterator[Response]]:
        """Return the response to the coefficients `index`, by `gauss_jackson.windows` and then by groups of columns."""
        groups = [index[start : start + BLOCK] for start in range(0, len(index), BLOCK)]
        motions = [Stepwise(self.motion, windows) for _ in groups]

        def within(window: slice) -> Iterator[Response]:
            design = DerivativeDesign(field, self.position_itrf[window], 1)
            for group, motion in zip(groups, motions, strict=True):
                # A column of the rotation is an axis of the GCRF, seen from the ITRF.
                along = [design.along(self.gcrf_to_itrf[window, :, axis], group).T for axis in range(3)]
                yield motion.solve(np.stack(along, axis=1), velocity)

        return map(within, windows)

    def pull_of(self, fields: GravityField) -> Floats:
        """Return the acceleration (epoch, 3, series) in the GCRF, of a field that holds one series or several."""
        fields = replace(fields, coefficients=np.atleast_2d(fields.coefficients))
        return (acceleration(fields, self.position_itrf) @ self.gcrf_to_itrf).transpose(0, 2, 1)
