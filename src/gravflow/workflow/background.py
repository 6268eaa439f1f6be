"""The models and tables that a run needs beside its observations: checked once, and handed to each day in slices."""

from collections import defaultdict
from copy import copy
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import cache
from pathlib import Path

import numpy as np

from gravflow.config import Config
from gravflow.config.background import BUILT_IN_OCEAN_DEGREE, HIGHEST_DEGREE
from gravflow.config.base import Model
from gravflow.config.datasets import OwnForces
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import ConfigError
from gravflow.forces.dealiasing import LONGEST_STEP
from gravflow.forces.settings import Aod1bFiles, CeresMonth, Perturbations, Tide
from gravflow.formats import aod1b, desai, icgem, models, tides
from gravflow.formats.models import ModelSource
from gravflow.formats.source import read_head
from gravflow.formats.space_weather import indices
from gravflow.harmonics.field import max_degree_of
from gravflow.workflow import packaged
from gravflow.workflow.index import Contents, Index, native_path

_HOUR = np.timedelta64(1, "h")


@cache
def _built_in_degree() -> int:
    return models.read_model(models.BUILT_IN).max_degree


def _any_file(path: Path) -> Contents:
    return Contents()


def _variation(path: Path) -> Contents:
    return Contents(varies=models.varies_in_time(path))


def _validity(path: Path, max_degree: int | None) -> Contents:
    spans = icgem.covered_spans(path, max_degree) if icgem.recognises(read_head(path)) else None
    if spans is None:
        return Contents()
    return Contents(valid_spans=[(start.isoformat(), stop.isoformat()) for start, stop in spans])


def _middle_of(first_day: str, days: int = 1) -> str:
    return (datetime.fromisoformat(first_day) + timedelta(days) / 2).isoformat()


def _model(path: Path, source: ModelSource) -> Contents:
    field = source.read()
    return Contents(max_degree=field.max_degree, assumptions=field.assumptions)


def _aod1b(path: Path) -> Contents:
    return Contents(epochs=[str(epoch) for epoch in aod1b.read(path, 2)[0]])


def _tide_file(path: Path) -> Contents:
    return Contents(max_degree=max(map(max_degree_of, tides.read_parts(path, HIGHEST_DEGREE).values())))


def _whole_model(first: Path, files: tuple[str, ...], checksums: dict[str, str]) -> Contents:
    """Refuse files that make no model. The checksums make the index ask again when one changes."""
    tides.read(files, 2)
    return Contents()


def _ocean_doubts(first: Path, files: tuple[str, ...], checksums: dict[str, str]) -> Contents:
    from gravflow.forces.ocean_tide import doubts

    return Contents(assumptions=tuple(doubts(files)))


def _pole_tide(path: Path) -> Contents:
    desai.read(path, 2)
    return Contents()


def _holds_the_air_tide(epochs: list[str]) -> bool:
    """Return whether AOD1B with these epochs does. Up to RL05, they are six hours apart."""
    return len(epochs) > 1 and bool(np.diff(np.array(epochs, "datetime64[s]")).astype(int).min() >= LONGEST_STEP)


def _ceres(path: Path) -> Contents:
    from gravflow.formats.netcdf import ceres_months  # SciPy's readers are slow to import

    return Contents(epochs=[str(month) for month in ceres_months(path)])


class Background:
    """The prior, the forces and the tables of a run, or of one dataset."""

    def __init__(self, config: Config, index: Index) -> None:
        self.config = config
        self.index = index
        self._warnings: dict[str, None] = {}
        eop = native_path(config.eop.files) if config.eop else None
        self.space_weather = native_path(config.space_weather.files) if config.space_weather else None
        for table in filter(None, (eop, self.space_weather)):
            index.contents(table, _any_file)
        self.orientation = EarthOrientation(config.subdaily_eop, eop)
        self._find_aod1b()
        self.forces = self._perturbations()
        self._models: dict[tuple[str, bool], ModelSource] = {}
        self._ceres = {
            file: contents.epochs
            for file, contents in index.find_sound(config.ceres.files if config.ceres else [], "ceres", _ceres).items()
        }

    def _find_aod1b(self) -> None:
        found = self.index.find_sound(self.config.aod1b.files if self.config.aod1b else [], "aod1b", _aod1b)
        self._aod1b = {file: contents.epochs for file, contents in found.items()}
        self._aod1b_by_day: dict[str, dict[str, None]] = defaultdict(dict)
        for file, epochs in self._aod1b.items():
            for epoch in epochs:
                self._aod1b_by_day[epoch[:10]][file] = None

    def of_config(self, config: Config) -> "Background":
        """Return the background with another period or other forces. Its warnings are still the run's."""
        background = copy(self)
        background.config = config
        background._models = {}
        if config.aod1b != self.config.aod1b:
            background._find_aod1b()
        if any(getattr(config, key) != getattr(self.config, key) for key in OwnForces.model_fields):
            background.forces = background._perturbations()
        return background

    def of_dataset(self, name: str) -> "Background":
        """Return the background with a dataset's own period and forces."""
        return self.of_config(self.config.of_dataset(name))

    def _tide(self, key: str, globs: list[str], max_degree: int | None) -> Tide:
        found = self.index.find_sound(globs, key, _tide_file)
        model_degree = max(contents.max_degree for contents in found.values())
        if key == "ocean_tide" and (max_degree or 0) > model_degree:
            self.warn(
                f"{key}: the model stops at degree {model_degree}, below the {max_degree} that the config asks for."
            )
        self.index.contents(next(iter(found)), _whole_model, tuple(found), self.index.checksums(*found))
        return Tide(min(max_degree or model_degree, model_degree), tuple(found))

    def _perturbations(self) -> Perturbations:
        ocean = self.config.ocean_tide
        air = self.config.atmospheric_tide
        pole = self.config.ocean_pole_tide
        forces = Perturbations(self.config.forces, Tide(ocean.max_degree or BUILT_IN_OCEAN_DEGREE), ocean.minor_waves)
        if "atmospheric_tide" in forces.names and any(map(_holds_the_air_tide, self._aod1b.values())):
            if air:
                raise ConfigError("AOD1B up to RL05 holds the tides of the air already.\nRemove `atmospheric_tide`.")
            forces = replace(forces, names=[name for name in forces.names if name != "atmospheric_tide"])
        if ocean.files and "ocean_tide" in forces.names:
            forces = replace(forces, ocean=self._tide("ocean_tide", ocean.files, ocean.max_degree))
            files = forces.ocean.files
            for note in self.index.contents(files[0], _ocean_doubts, files, self.index.checksums(*files)).assumptions:
                self.warn(f"ocean_tide: {note}.")
        if air and "atmospheric_tide" in forces.names:
            forces = replace(forces, air=self._tide("atmospheric_tide", air.files, air.max_degree))
        if pole and "pole_tide" in forces.names:
            self.index.contents(file := native_path(pole.files), _pole_tide)
            forces = replace(forces, ocean_pole=Tide(pole.max_degree, (file,)))
        return forces

    @property
    def warnings(self) -> list[str]:
        """The run's warnings so far, with the readers' notes."""
        return [*self._warnings, *(f"{note}." for note in self.index.notes)]

    def warn(self, message: str) -> None:
        """Note a warning, once."""
        self._warnings[message] = None

    def model(self, model: Model, quiet: bool = False) -> ModelSource:
        """Return where a model is read from. `quiet` lets it stop short of its `max_degree` unremarked."""
        key = repr(model), quiet
        if key not in self._models:  # every day asks
            self._models[key] = self._model(model, quiet)
        return self._models[key]

    def _model(self, model: Model, quiet: bool) -> ModelSource:
        source = ModelSource(model.model, 1 if model.max_degree == 0 else model.max_degree, model.tide_system)
        if models.is_built_in(model.model):
            degree = _built_in_degree()
        else:
            source = replace(source, model=(file := native_path(model.model)))
            if file in self.index.simulated:
                return source
            if self.index.contents(file, _variation).varies:
                middle = self.config.start + (self.config.end - self.config.start) / 2
                source = replace(source, epoch=datetime.combine(model.epoch or middle, time(12)).isoformat())
            degree = (contents := self.index.contents(file, _model, source)).max_degree
            for assumption in contents.assumptions:
                self.warn(f"{file}: {assumption}.")
        if (model.max_degree or 0) > degree and not quiet:
            self.warn(f"{model.model} stops at degree {degree}, below the {model.max_degree} that the config asks for.")
        return source

    def prior_for(self, model: Model, days: list[str], first_day: str, length: int) -> ModelSource:
        """Return the prior of `days` that share a file, within the `length` calendar days from `first_day`.

        A time-variable model without an `epoch` is taken in the middle of those calendar days. That epoch does not move
        with the config's period, so neither do the days' results.
        """
        source = self.model(model)
        if model.epoch or not source.epoch:
            return source
        epoch = _middle_of(first_day, length)
        for day in days:
            self._check_validity(source, _middle_of(day), day)
        self._check_validity(source, epoch, f"{epoch[:10]}, the middle of the {length} days from {first_day}")
        return replace(source, epoch=epoch)

    def _check_validity(self, source: ModelSource, epoch: str, described: str) -> None:
        spans = self.index.contents(source.model, _validity, source.max_degree).valid_spans
        if spans is not None and not any(start <= epoch < stop for start, stop in spans):
            raise ConfigError(
                f"{source.model}: the prior's validity intervals do not cover {described}.\n"
                "Use a model that covers the period, change `start` and `end`, or set the prior's `epoch`."
            )

    def check(self, days: list[str], surface_forces: bool) -> None:
        """Fail now, and not in some day's job, if a table does not reach."""
        epochs = np.array([days[0], np.datetime64(days[-1]) + 1], "datetime64[ns]") + np.array([-3, 3]) * _HOUR
        if self.orientation.is_predicted(epochs):
            self.warn("Earth orientation is predicted for the last days. Set `eop` to a newer finals2000A.all.")
        if surface_forces:
            indices(epochs + np.array([2, -4]) * _HOUR, self.space_weather)

    def _aod1b_files(self, day: str) -> list[str]:
        """Return the day's files and, for its last hours, the next day's."""
        first, last = (str(np.datetime64(day, "ns") + hours * _HOUR) for hours in (0, 24))
        near = self._aod1b_by_day[day] | self._aod1b_by_day[last[:10]]
        by_file = {file: inside for file in near if (inside := [at for at in self._aod1b[file] if first <= at <= last])}
        epochs = sorted({last}.union(*by_file.values()))
        if epochs[0] != first or np.diff(np.array(epochs, "datetime64[s]")).astype(int).max() > LONGEST_STEP:
            raise ConfigError(f"aod1b: the files do not cover {day}.\nAdd that day's file, or remove `aod1b`.")
        if not any(last in of_file for of_file in by_file.values()):
            self.warn(f"AOD1B: the day after {day} is not there, so its last set is held until midnight.")
        return list(by_file)

    def forces_on(self, days: list[str]) -> Perturbations:
        """Return the forces with the de-aliasing files of these days."""
        if self.config.aod1b is None:
            return self.forces
        files = list(dict.fromkeys(file for day in days for file in self._aod1b_files(day)))
        return replace(self.forces, aod1b=Aod1bFiles(files, self.config.aod1b.max_degree))

    def aod1b_of(self, days: list[str]) -> Aod1bFiles | None:
        """Return the de-aliasing files that hold any of these days."""
        files = list(dict.fromkeys(file for day in days for file in self._aod1b_by_day[day]))
        return Aod1bFiles(files, self.config.aod1b.max_degree) if self.config.aod1b else None

    def ceres(self, day: str) -> CeresMonth | None:
        """Return the day's month, or else that calendar month of the nearest year."""
        if not self._ceres:
            return None
        available = [(month, file) for file, months in self._ceres.items() for month in months]
        alike = [
            (abs(int(month[:4]) - int(day[:4])), month, file) for month, file in available if month[5:] == day[5:7]
        ]
        if not alike:
            raise ConfigError(f"ceres: the files hold no month like {day[:7]}.\nAdd it, or remove `ceres`.")
        years, month, file = min(alike)
        if years:
            self.warn(f"CERES: {month} stands in for {day[:7]}.")
        return CeresMonth(file, month)

    def tables(self, forces: Perturbations, ceres: CeresMonth | None) -> list[str | None]:
        """Return the user's files behind a day's forces."""
        return [self.orientation.path, ceres.file if ceres else None, *forces.files]

    def packaged(self, first_day: str, last_day: str, surface_forces: bool = False) -> dict[str, str]:
        """Return digests of what these days take from the packaged tables that an upgrade may change."""
        digests = {"leap_seconds": packaged.leap_seconds(last_day)}
        if not self.orientation.path:
            digests["eop"] = packaged.orientation(first_day, last_day)
        if surface_forces and not self.space_weather:
            digests["space_weather"] = packaged.space_weather(first_day, last_day)
        return digests
