"""The keys of a satellite's description."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gravflow.config.base import Section, key

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Lever = Annotated[float, Field(ge=-10, le=10)]  # m; more would be a mistake of units


class Reflectivity(Section):
    """Shares of the arriving light; the rest is absorbed."""

    specular: float = key("Reflected as by a mirror.", ge=0, le=1)
    diffuse: float = key("Scattered.", 0.0, ge=0, le=1)

    @model_validator(mode="after")
    def _conserves_light(self) -> Self:
        if self.specular + self.diffuse > 1 + 1e-9:
            raise ValueError("specular and diffuse add up to more than 1")
        return self


class Panel(Section):
    """A flat outer face."""

    area: float = key("m².", gt=0)
    normal: tuple[float, float, float] = key("Outward, in the body frame; of any length.")
    visible: Reflectivity = key("For sunlight.")
    infrared: Reflectivity | None = key("For the Earth's heat; by default as `visible`.", None)

    @field_validator("normal")
    @classmethod
    def _has_direction(cls, normal: tuple[float, float, float]) -> tuple[float, float, float]:
        if not any(normal):
            raise ValueError("the normal is zero")
        return normal


class GnssAntenna(Section):
    """The antenna whose signals give the orbit."""

    offset: tuple[Lever, Lever, Lever] = key(
        "From the centre of mass to the ionosphere-free phase centre: x, y, z in m, in the body frame."
    )
    boresight: Axis = key("The body axis that it looks along.")


class SatelliteDescription(Section):
    """A satellite file."""

    mass: float = key("kg.", gt=0)
    dry_mass: float | None = key("kg without gas, for MAS1B files that give the gas alone.", None, gt=0)
    drag_coefficient: float = key("Of Eq. 12; a starting value.", 2.2, gt=0)
    along_track: Axis = key("The body axis that points along the flight in the nominal attitude.")
    nadir: Axis = key("The body axis that points at the Earth.")
    panels: list[Panel] = key("The outer faces. They do not shade each other.", min_length=1)
    drag_free: bool = key("Whether thrusters cancel the force along track.", False)
    earth_pointing: bool = key("Whether to check the attitude against the nominal one.", True)
    points_at_partner: bool = key("Whether it pitches toward another satellite, as GRACE does.", False)
    gnss_antenna: GnssAntenna | None = key("Needed for a dataset with `gnss`.", None)
    identifiers: list[str] = key("Its names in SP3 and Level-1B files; another satellite's gets a warning.", [])
    assumed: list[str] = key("Which of the values are assumed; the report repeats it.", [])

    @model_validator(mode="after")
    def _two_axes(self) -> Self:
        if self.along_track[-1] == self.nadir[-1]:
            raise ValueError("along_track and nadir must be different axes")
        return self
