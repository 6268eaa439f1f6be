"""The keys of a geodetic sphere's description."""

import math
from typing import Annotated

from pydantic import Field

from gravflow.config.base import Section, key

Offset = Annotated[float, Field(ge=-0.5, le=3)]  # m; more would be a mistake of units


class Sphere(Section):
    """A file that describes a sphere for laser ranging."""

    name: str = key("For the report and the tables.", pattern=r"^[A-Za-z][\w-]*$")
    ilrs_id: int = key("Its number in CRD and CPF files. A built-in sphere with this number is replaced.", gt=0)
    sp3_id: str | None = key("Its name in SP3 files, such as `L55`.", None)
    mass: float = key("kg.", gt=0)
    diameter: float = key("m.", gt=0, le=50)
    centre_of_mass: Offset = key("The centre-of-mass offset in m.")
    station_centre_of_mass: dict[int, Offset] = key("The same, by station.", {})
    reflection: float = key("The coefficient of radiation pressure; a starting value.", 1.13, ge=0.5, le=2.5)
    drag_coefficient: float = key("A starting value.", 2.4, gt=0, le=10)
    assumed: list[str] = key("Which of the values are assumed; the report repeats it.", [])

    @property
    def area_over_mass(self) -> float:
        """Its cross section over its mass, in m²/kg."""
        return math.pi * self.diameter**2 / 4 / self.mass

    @property
    def identifiers(self) -> list[str]:
        """The names under which files of ranges and orbits know it."""
        return [str(self.ilrs_id), *filter(None, [self.sp3_id])]
