"""A dataset of laser ranges: its weeks, and their settings."""

from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import numpy as np

from gravflow.config.datasets import SlrDataset, SlrOptions
from gravflow.config.sphere import Sphere
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.timescales import interval_start
from gravflow.errors import ConfigError
from gravflow.forces.settings import SurfaceTables
from gravflow.formats import centre_of_mass, normal_points
from gravflow.formats.recording import ReadOptions
from gravflow.formats.settings_file import built_in_spheres, nearest, read_sphere
from gravflow.methods.slr.network import READERS
from gravflow.methods.slr.starting import read_orbits
from gravflow.stages.settings import LaserSettings
from gravflow.workflow.background import Background
from gravflow.workflow.index import Contents, cover
from gravflow.workflow.sources import Dataset, Source

_WEEK = 7  # days
_REACH = 7  # days that a starting orbit may lie from its week
_LAGEOS = 7603901, 9207002  # whose offset `centre_of_mass` is
_DEGREE = 20  # the highest that the orbits answer to


def _points(path: Path, kind: str, options: ReadOptions) -> Contents:
    points = normal_points.read(path)[0]
    return Contents(days=cover(points["time"]), satellites=np.unique(points["satellite"]).astype(str).tolist())


def _orbits(path: Path, kind: str, options: ReadOptions) -> Contents:
    orbits = read_orbits(path, options, EarthOrientation())
    return Contents(days=cover(np.concatenate([orbit.time for orbit in orbits.values()])), satellites=list(orbits))


def _table(path: Path, key: str) -> Contents:
    READERS[key](path)  # refuses a bad one now
    return Contents()


def _sphere(path: Path) -> Contents:
    read_sphere(path)
    return Contents()


def _offsets(path: Path) -> Contents:
    centre_of_mass.read(path)
    return Contents()


class LaserDataset(Dataset):
    """A dataset of laser ranges, with its files looked up."""

    def __init__(self, name: str, given: SlrDataset, background: Background) -> None:
        super().__init__(name, background)
        self.given = given
        self.max_degree = given.max_degree or min(self.config.max_degree, _DEGREE)
        self.points = self.find("normal_points", given.normal_points, _points)
        self.orbit = self.find("orbit", given.orbit, _orbits)
        self.tables = {key: self._tables(key) for key in READERS}
        self.prior = background.model(given.prior or self.config.prior)
        self.spheres = self._spheres()
        self.named = {identifier: sphere.name for sphere in self.spheres for identifier in sphere.identifiers}
        self.offset_tables = self._offset_tables()
        self._check_satellites(self.points)
        self._check_satellites(self.orbit)
        self.assumed = {sphere.name: sphere.assumed for sphere in self._tracked(self.points.contents)}
        self.weeks = self._weeks()
        self.first_days = list(self.weeks)

    def last_day_of(self, first_day: str) -> str:
        """Return the last day that a file of normal equations may hold."""
        return self.weeks[first_day].span[1]

    def _tables(self, key: str) -> list[str]:
        keys = getattr(self.given, key)
        files = list(self.index.find_sound(keys.files if keys else [], f"datasets.{self.name}.{key}", _table, key))
        if not files and key in ("eccentricities", "ocean_loading"):
            self.background.warn(
                f"{self.name}: without `{key}`, the stations' estimated coordinates must take up what they can."
            )
        return files

    def _spheres(self) -> list[Sphere]:
        """Return the built-in spheres and the user's, with the config's offsets for LAGEOS."""
        key = f"datasets.{self.name}.spheres"
        keys = self.given
        described = [read_sphere(Path(file)) for file in self.index.find_sound(keys.spheres or [], key, _sphere)]
        kept = [
            sphere
            for sphere in built_in_spheres().values()
            if all(sphere.ilrs_id != other.ilrs_id for other in described)
        ]
        spheres = [sphere.model_copy(deep=True) for sphere in kept + described]
        labels = Counter(label for sphere in spheres for label in (sphere.name, *sphere.identifiers))
        if twice := [label for label, count in labels.items() if count > 1]:
            raise ConfigError(f"{key}: two spheres are called {twice[0]}.\nGive each its own name and identifiers.")
        for sphere in (sphere for sphere in spheres if sphere.ilrs_id in _LAGEOS):
            sphere.centre_of_mass = keys.centre_of_mass or sphere.centre_of_mass
            sphere.station_centre_of_mass |= keys.station_centre_of_mass
        return spheres

    def _offset_tables(self) -> dict[str, str]:
        key = f"datasets.{self.name}.centre_of_mass_tables"
        names = [sphere.name for sphere in self.spheres]
        tables = {}
        for name, pattern in self.given.centre_of_mass_tables.items():
            if name not in names:
                raise ConfigError(f"{key}: no sphere is called {name!r}. {nearest(name, names)}")
            if len(files := list(self.index.find_sound([pattern], f"{key}.{name}", _offsets))) > 1:
                raise ConfigError(f"{key}.{name} matches {len(files)} files.\nName one.")
            tables[name] = files[0]
        return tables

    def _check_satellites(self, source: Source) -> None:
        files = {satellite: file for file, contents in source.contents.items() for satellite in contents.satellites}
        key = f"datasets.{self.name}.{source.name}"
        remedy = "Describe it under `spheres`, or narrow the glob."
        causes = [
            f"{key}: satellite {satellite}, as in {file}, is no sphere that gravflow knows."
            for satellite, file in files.items()
            if satellite not in self.named
        ]
        if causes and len(causes) == len(files):
            raise ConfigError(f"{causes[0]}\n{remedy}")
        for cause in causes:
            self.background.warn(f"{cause} It is not used. {remedy}")

    def _names_in(self, contents: Contents) -> set[str]:
        return {self.named[identifier] for identifier in contents.satellites if identifier in self.named}

    def _tracked(self, files: Iterable[str]) -> list[Sphere]:
        names = {name for file in files for name in self._names_in(self.points.contents[file])}
        return [sphere for sphere in self.spheres if sphere.name in names]

    def _weeks(self) -> dict[str, LaserSettings]:
        if not (observed := [day for day in self.config.days if self.points.files[day]]):
            raise self.outside_period(self.points)
        self.background.check(observed, surface_forces=False)
        is_observed = set(observed)
        weeks = {}
        for week, group in groupby(self.config.days, lambda day: interval_start(day, "week")):
            days = list(group)
            tracked = [day for day in days if day in is_observed]
            if tracked and (orbits := self._starting_files(tracked)):
                weeks[week] = self._week(week, days, tracked, orbits)
            else:
                self.absences.left_out[week] = (
                    f"missing: no {'starting orbit near' if tracked else 'normal points in'} that week"
                )
        if not weeks:
            raise self.outside_period(self.orbit)
        return weeks

    def _starting_files(self, days: list[str]) -> list[str]:
        """Return for each satellite the orbit files that touch the week, or else the nearest within reach."""
        week = np.array(days, "datetime64[D]")
        contents = self.orbit.contents
        chosen = []
        for sphere in sorted({name for of_file in contents.values() for name in self._names_in(of_file)}):
            apart = {
                file: int(np.abs(np.array(list(of_file.days), "datetime64[D]")[:, None] - week).min().astype(int))
                for file, of_file in contents.items()
                if sphere in self._names_in(of_file)
            }
            chosen += [file for file, distance in apart.items() if distance == min(*apart.values(), _REACH)]
        return list(dict.fromkeys(chosen))

    def _week(self, week: str, days: list[str], tracked: list[str], orbits: list[str]) -> LaserSettings:
        background = self.background
        points = sorted({file for day in days for file in self.points.files[day]})
        forces = background.forces_on([day for day in days if tracked[0] <= day <= tracked[-1]])
        ceres = background.ceres(tracked[len(tracked) // 2])
        tables = [f for files in self.tables.values() for f in files]
        spheres = self._tracked(points)
        offsets = {sphere.name: file for sphere in spheres if (file := self.offset_tables.get(sphere.name))}
        return LaserSettings(
            dataset=self.name,
            week=week,
            span=(tracked[0], tracked[-1]),
            normal_points=points,
            orbits=orbits,
            orbit_options=self.orbit.options,
            tables=self.tables,
            spheres=spheres,
            offset_tables=offsets,
            options=SlrOptions.part_of(self.given),
            max_degree=self.max_degree,
            exclude=self.excluded(self.given.exclude, days[0], days[-1]),
            prior=background.prior_for(self.given.prior or self.config.prior, tracked, week, _WEEK),
            forces=forces,
            surface=SurfaceTables(background.space_weather, ceres),
            orientation=background.orientation,
            noise_tolerance=self.config.noise_tolerance,
            skip_if_bad=self.config.skip_bad_days,
            packaged=background.packaged(tracked[0], tracked[-1], surface_forces=True),
            checksums=self.index.checksums(
                self.prior.model,
                background.space_weather,
                *background.tables(forces, ceres),
                *tables,
                *offsets.values(),
                *points,
                *orbits,
            ),
        )
