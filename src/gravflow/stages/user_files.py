"""The user's files in a job's settings, and the inputs that its rule declares for them.

The plan says which files a job is to read, and the rule declares them. The job then opens what Snakemake hands it,
which may be a copy from remote storage, or another file that a parent workflow has put in its place.
"""

import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import GravflowError
from gravflow.forces.settings import Aod1bFiles, Perturbations, SurfaceTables, Tide
from gravflow.formats.models import ModelSource, is_built_in
from gravflow.unpacking import files_in, on_disk

Given: TypeAlias = Sequence[Path] | Path | None  # one of a rule's inputs
_SPECIAL = re.compile(r"[{}]|<[a-z][a-z0-9_]*>")  # Snakemake's wildcards and path variables, which have no escape


def as_list(given: Given) -> list[Path]:
    """Return an input's files, however many it has."""
    return [given] if isinstance(given, Path) else list(given or ())


def _can_be_declared(file: str) -> bool:
    """Snakemake also fails a job whose input is dated ahead."""
    with suppress(OSError):  # one that is yet to be made has no date
        if Path(file).stat().st_mtime > time.time():
            return False
    return not _SPECIAL.search(file)


def declared(files: Sequence[str]) -> list[str]:
    """Return the inputs that stand for these files: each once, and an archive for its members.

    A file that Snakemake cannot take has none. It is read all the same, and the job's receipt watches it.
    """
    return list(filter(_can_be_declared, dict.fromkeys(str(on_disk(file)) for file in files)))


class Locator:
    """Puts a rule's inputs in the place of the planned files. Without any, it only notes which are asked for."""

    def __init__(
        self, planned: Mapping[str, list[str]] | None = None, given: Mapping[str, Given] | None = None
    ) -> None:
        self.asked: dict[str, list[str]] = {}
        self._planned = planned or {}
        self._given = {name: files for name, input_ in (given or {}).items() if (files := as_list(input_))}

    @property
    def replaces_any(self) -> bool:
        """Whether the rule has given any input."""
        return bool(self._given)

    def files(self, name: str, planned: Sequence[str]) -> list[str]:
        """Return the files of the input `name`. An input that the rule lacks leaves the planned ones."""
        self.asked.setdefault(name, []).extend(planned)
        if name not in self._given:
            return list(planned)
        of_rule = self._given[name]
        inputs = declared(self._planned[name])
        if len(inputs) == len(of_rule):
            moved = dict(zip(inputs, of_rule, strict=True))
            return [self._moved(file, moved) for file in planned]
        if list(planned) != self._planned[name]:
            raise GravflowError(
                f"the input `{name}` has {len(of_rule)} files in place of {len(inputs)}, "
                "and each has its own meaning.\nReplace them one for one, or change the config."
            )
        return [str(file) for path in of_rule for file in files_in(path)]

    @staticmethod
    def _moved(file: str, moved: dict[str, Path]) -> str:
        holder = on_disk(file)
        return str(moved[str(holder)] / Path(file).relative_to(holder)) if str(holder) in moved else file

    def file(self, name: str, planned: str | None) -> str | None:
        """Return the one file of an input, if there is any."""
        found = self.files(name, [planned] if planned else [])
        if len(found) > 1:
            raise GravflowError(f"the input `{name}` has {len(found)} files.\nGive one.")
        return found[0] if found else None

    def by_key(self, name: str, planned: dict[str, str]) -> dict[str, str]:
        """Return the file of each key."""
        return {key: self.file(name, file) or file for key, file in planned.items()}

    def model(self, name: str, source: ModelSource) -> ModelSource:
        """Return a model's source with the file of an input. The built-in model has none."""
        file = self.file(name, None if is_built_in(source.model) else source.model)
        return replace(source, model=file) if file else source

    def orientation(self, orientation: EarthOrientation) -> EarthOrientation:
        """Return Earth orientation with the file of the input `eop`."""
        return replace(orientation, path=self.file("eop", orientation.path))

    def aod1b(self, dealiasing: Aod1bFiles | None) -> Aod1bFiles | None:
        """Return the de-aliasing with the files of the input `aod1b`."""
        return dealiasing and replace(dealiasing, files=self.files("aod1b", dealiasing.files))

    def _tide(self, name: str, tide: Tide) -> Tide:
        return replace(tide, files=tuple(self.files(name, tide.files)))

    def forces(self, forces: Perturbations) -> Perturbations:
        """Return the forces with the files of their inputs."""
        return replace(
            forces,
            ocean=self._tide("ocean_tide", forces.ocean),
            air=self._tide("atmospheric_tide", forces.air),
            ocean_pole=self._tide("ocean_pole_tide", forces.ocean_pole),
            aod1b=self.aod1b(forces.aod1b),
        )

    def surface(self, tables: SurfaceTables) -> SurfaceTables:
        """Return the tables of the surface forces with the files of their inputs."""
        ceres = tables.ceres and replace(tables.ceres, file=str(self.file("ceres", tables.ceres.file)))
        return SurfaceTables(self.file("space_weather", tables.space_weather), ceres)
