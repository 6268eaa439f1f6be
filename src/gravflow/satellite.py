"""A satellite as the surface forces see it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gravflow.arrays import Floats, Matrices, Vectors, unit
from gravflow.config.satellite import Reflectivity, SatelliteDescription
from gravflow.rotations import orbit_axes


def body_axis(name: str) -> Vectors:
    """Return the unit vector that x, -x, y and so on stand for."""
    return np.eye(3)["xyz".index(name[-1])] * (-1 if name.startswith("-") else 1)


@dataclass(frozen=True)
class Satellite:
    """Flat panels in the body frame. `visible` and `infrared` hold each one's specular and diffuse reflectivity."""

    mass: float
    drag_coefficient: float
    along_track: Vectors
    nadir: Vectors
    areas: Floats
    normals: Vectors
    visible: Floats
    infrared: Floats
    drag_free: bool = False
    earth_pointing: bool = True
    points_at_partner: bool = False

    @classmethod
    def from_description(cls, description: SatelliteDescription) -> Self:
        """Return the satellite that a description in the config stands for."""
        panels = description.panels

        def shares(reflectivities: list[Reflectivity]) -> Floats:
            return np.array([[reflectivity.specular, reflectivity.diffuse] for reflectivity in reflectivities])

        return cls(
            description.mass,
            description.drag_coefficient,
            body_axis(description.along_track),
            body_axis(description.nadir),
            np.array([panel.area for panel in panels]),
            unit(np.array([panel.normal for panel in panels], float)),
            shares([panel.visible for panel in panels]),
            shares([panel.infrared or panel.visible for panel in panels]),
            description.drag_free,
            description.earth_pointing,
            description.points_at_partner,
        )

    def nominal_attitude(self, position: Vectors, inertial_velocity: Vectors) -> Matrices:
        """Return the rotation to the body frame from whichever axes the two vectors are given in."""
        up = -self.nadir
        orbit_to_body = np.column_stack([up, self.along_track, np.cross(up, self.along_track)])
        return orbit_to_body @ orbit_axes(position, inertial_velocity)
