"""The keys of the background models."""

from typing import Literal, Self

from pydantic import model_validator

from gravflow.config.base import Fetchable, Globs, Text, key

HIGHEST_DEGREE = 180  # of the published tides and de-aliasing products
BUILT_IN_OCEAN_DEGREE = 50
USUAL_AOD1B_DEGREE = 50
ForceName = Literal[
    "sun",
    "moon",
    "planets",
    "solid_tide",
    "ocean_tide",
    "atmospheric_tide",
    "pole_tide",
    "relativity",
    "lense_thirring",
    "de_sitter",
]


class OceanTide(Fetchable):
    """Settings of the force `ocean_tide`: a glob, or a mapping with these keys."""

    files: Globs | None = key("Stokes coefficients in the IERS's or ICGEM's layout; by default FES2004.", None)
    max_degree: int | None = key("By default the model's own; FES2004 has 50.", None, ge=2, le=HIGHEST_DEGREE)
    minor_waves: bool = key("Whether to infer the minor waves by admittance.", True)

    @model_validator(mode="after")
    def _within_the_model(self) -> Self:
        if not self.files and (self.max_degree or 0) > BUILT_IN_OCEAN_DEGREE:
            raise ValueError(f"the built-in FES2004 stops at degree {BUILT_IN_OCEAN_DEGREE}: give a model's `files`")
        return self


class AtmosphericTide(Fetchable):
    """Settings of the force `atmospheric_tide`: a glob, or a mapping with these keys."""

    files: Globs = key("AOD1B's partial tides, or any layout of `ocean_tide`.")
    max_degree: int = key("Where to cut them.", 50, ge=2, le=HIGHEST_DEGREE)


class OceanPoleTide(Fetchable):
    """The ocean's part of the force `pole_tide`: a path, or a mapping with these keys."""

    files: Text = key("Desai's table, desaiscopolecoef.txt.")
    max_degree: int = key("Where to cut it.", 100, ge=2, le=360)


class Aod1b(Fetchable):
    """De-aliasing: a glob, a list of globs, or a mapping with these keys."""

    files: Globs = key("Daily AOD1B files, RL05 to RL07.")
    max_degree: int = key("Where to cut them.", USUAL_AOD1B_DEGREE, ge=2, le=HIGHEST_DEGREE)
