"""What every force is given: where the satellite is, when, and how the Earth stands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from gravflow.arrays import Epochs, Floats, Vectors
from gravflow.earth.ephemeris import geocentric_position
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation, from_slow_grid, slow_grid
from gravflow.earth.tidal_arguments import doodson_arguments


@dataclass(frozen=True)
class Track:
    """A satellite's path in the ITRF, with the Earth's rotation at its epochs."""

    time: Epochs
    position_itrf: Vectors
    velocity_itrf: Vectors  # the rate of `position_itrf`
    orientation: EarthOrientation
    rotation: EarthRotation
    _bodies: dict[str, Vectors] = field(default_factory=dict)

    @classmethod
    def along(cls, time: Epochs, position_itrf: Vectors, velocity_itrf: Vectors, orientation: EarthOrientation) -> Self:
        """Return the track of these states, with the rotation that `orientation` gives."""
        return cls(time, position_itrf, velocity_itrf, orientation, EarthRotation.at(time, orientation))

    def moved(self, position_itrf: Vectors, velocity_itrf: Vectors) -> Self:
        """Return another path through the same epochs."""
        return replace(self, position_itrf=position_itrf, velocity_itrf=velocity_itrf)

    def __getitem__(self, index: slice | Floats) -> Self:
        vectors = self.position_itrf[index], self.velocity_itrf[index]
        bodies = {name: position[index] for name, position in self._bodies.items()}
        return type(self)(self.time[index], *vectors, self.orientation, self.rotation[index], bodies)

    @cached_property
    def inertial_velocity_itrf(self) -> Vectors:
        """The velocity in the GCRF, in the ITRF's axes."""
        return self.velocity_itrf + np.cross(self.rotation.omega_itrf, self.position_itrf)

    def body_itrf(self, name: str) -> Vectors:
        """Return the geocentric position of the Sun, the Moon or a planet, which is computed once."""
        if name not in self._bodies:
            self._bodies[name] = self.rotation.to_itrf(geocentric_position(name, self.time))
        return self._bodies[name]

    def tidal_series(self, of_arguments: Callable[[Floats], Floats]) -> Floats:
        """Return a function of the Doodson arguments, evaluated on a coarse grid to spare the sines."""
        nodes = slow_grid(self.time)
        arguments = doodson_arguments(nodes, self.orientation.at(nodes)[:, 2])
        return from_slow_grid(nodes, of_arguments(arguments), self.time)


Force = Callable[[Track], Vectors]  # the acceleration in m/s², in the ITRF's axes
