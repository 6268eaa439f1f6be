"""Which forces a day gets, and from which files."""

from dataclasses import dataclass

from gravflow.config.background import ForceName


@dataclass(frozen=True)
class Aod1bFiles:
    """A day's AOD1B files, and the degree to which they are used."""

    files: list[str]
    max_degree: int
    reach: float = 600.0  # s that an orbit may run past what the files cover


@dataclass(frozen=True)
class Tide:
    """A tide model's degree and files. Without files, it is the built-in model."""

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
        """The files of all the models."""
        models = (self.ocean, self.air, self.ocean_pole, self.aod1b)
        return [file for model in models if model for file in model.files]

    @property
    def applied(self) -> list[str]:
        """The names of the forces, with `aod1b` if it has files."""
        names: list[str] = list(self.names)
        if self.aod1b:
            names.append("aod1b")
        return names


@dataclass(frozen=True)
class CeresMonth:
    """A CERES EBAF file, and the month to take from it."""

    file: str
    month: str


@dataclass(frozen=True)
class SurfaceTables:
    """The tables for drag and Earth radiation pressure. The packaged indices and a zonal model are the defaults."""

    space_weather: str | None = None
    ceres: CeresMonth | None = None
