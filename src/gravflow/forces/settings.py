"""Which forces a day gets, and from which files."""

from dataclasses import dataclass

from gravflow.config.background import ForceName


@dataclass(frozen=True)
class Aod1bFiles:
    files: list[str]
    max_degree: int
    reach: float = 600.0  # s that an orbit may run past what the files cover


@dataclass(frozen=True)
class Tide:
    """Without files, the built-in model."""

    max_degree: int
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class Perturbations:
    """The gravitational forces beside the static field."""

    names: list[ForceName]
    ocean: Tide = Tide(50)
    minor_waves: bool = True
    air: Tide = Tide(2)
    ocean_pole: Tide = Tide(30)
    aod1b: Aod1bFiles | None = None

    @property
    def files(self) -> list[str]:
        return [file for each in (self.ocean, self.air, self.ocean_pole, self.aod1b) if each for file in each.files]

    @property
    def applied(self) -> list[str]:
        return [*self.names, *["aod1b"] * bool(self.aod1b)]


@dataclass(frozen=True)
class CeresMonth:
    file: str
    month: str


@dataclass(frozen=True)
class SurfaceTables:
    """For drag and Earth radiation pressure. Without them: the packaged indices, and a zonal model."""

    space_weather: str | None = None
    ceres: CeresMonth | None = None
