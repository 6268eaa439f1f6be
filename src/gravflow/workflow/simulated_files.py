"""A simulated mission as the config has it: its sensors, its variants, its files, and the datasets that read them."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path

import numpy as np

from gravflow.config import Config
from gravflow.config.background import USUAL_AOD1B_DEGREE
from gravflow.config.simulation import ERROR_SOURCES, ErrorSource, Simulation
from gravflow.config.solutions import Solution
from gravflow.constants import DAY
from gravflow.earth.timescales import interval_start
from gravflow.errors import ConfigError
from gravflow.formats import aod1b
from gravflow.formats.mission_file import mission_path, read_mission, sphere_named
from gravflow.formats.settings_file import validated
from gravflow.simulate import schedule, truth
from gravflow.simulate.datasets import Keys, MissionDataset, config_keys, datasets_of
from gravflow.simulate.schedule import ANY_DAY, Sensor, file_name, sensors_of
from gravflow.workflow.index import Contents, Index, native_path


@dataclass(frozen=True)
class Variant:
    """The mission's files under one choice of error sources."""

    ending: str  # of its datasets' and solutions' names
    folder: Path
    sources: list[ErrorSource]


def _aod1b_degree(path: Path) -> Contents:
    return Contents(max_degree=aod1b.degree_of(path))


class SimulatedFiles:
    """What can be known of a simulation without its background models."""

    def __init__(self, config: Config, keys: Simulation, index: Index) -> None:
        self.keys = keys
        self.days = config.days
        self.folder = Path(native_path(keys.folder))
        self.path = mission_path(native_path(keys.mission))
        self.mission = read_mission(self.path)
        self.sensors = sensors_of(self.mission)
        self.derives_datasets = not config.datasets
        self._check(config)
        self.dealiasing_degree = self._dealiasing_degree(index)
        self.variants = [Variant("", self.folder, keys.sources)]
        self.variants += [Variant(f"_{source}", self.folder / f"only_{source}", [source]) for source in self._budget()]
        self.intervals = self._intervals(config)
        self.designs: dict[str, Solution] = {}  # the user's solutions, if the datasets are the mission's
        self.whole_config = self._completed(config)
        self.config = self.whole_config  # as it is processed
        if keys.quick_look is True:
            self.config = self.config.model_copy(update={"datasets": {}, "solutions": {}, "references": []})
        index.simulated = self._contents(config.max_degree)

    def _check(self, config: Config) -> None:
        keys = self.keys
        if (keys.budget or keys.quick_look) and not self.derives_datasets:
            raise ConfigError(
                "simulate: `budget` and `quick_look` take the mission's own datasets.\nRemove `datasets`."
            )
        if keys.quick_look is True and (config.validation or config.mass_change):
            raise ConfigError("simulate.quick_look: it gives no model to use further.\nSet `quick_look: beside`.")
        if keys.raw_gnss and (len(self.mission.satellites) > 1 or keys.quick_look):
            raise ConfigError(
                "simulate.raw_gnss: it needs a mission of one satellite, and no `quick_look`.\nRemove it."
            )
        true = self.mission.truth
        if config.aod1b and (true.aod1b or true.atmosphere or self.mission.aliasing):
            raise ConfigError(
                f"aod1b: the mission {self.path} writes its own de-aliasing files.\n"
                "Remove `aod1b` from the config; the true atmosphere's files go under the mission's `truth`."
            )

    def _dealiasing_degree(self, index: Index) -> int:
        """Return the degree of the files for the processing, or zero if there are none."""
        true = self.mission.truth
        degrees = [weather.max_degree for weather in (true.atmosphere, self.mission.aliasing) if weather]
        if true.aod1b:
            found = index.find_sound(true.aod1b, "truth.aod1b", _aod1b_degree)
            degrees.append(min(max(contents.max_degree for contents in found.values()), USUAL_AOD1B_DEGREE))
        return max(degrees, default=0)

    def _budget(self) -> list[ErrorSource]:
        present = {source for sensor in self.sensors for source in sensor.sources}
        if self.mission.aliasing:
            present.add("aliasing")
        if isinstance(self.keys.budget, bool):
            return [source for source in self.keys.sources if source in present and self.keys.budget]
        if lacking := [source for source in self.keys.budget if source not in present]:
            choices = ", ".join(source for source in ERROR_SOURCES if source in present)
            raise ConfigError(
                f"simulate.budget: the mission has no error source `{lacking[0]}`.\nChoose from {choices}."
            )
        return list(dict.fromkeys(self.keys.budget))

    def _intervals(self, config: Config) -> dict[str, list[str]]:
        """Return by the file of its truth the days of each week or month that a solution has."""
        intervals = {}
        for kind in sorted({str(solution.interval) for solution in config.solutions.values() if solution.interval}):
            for first, days in groupby(self.days, partial(interval_start, interval=kind)):
                intervals[str(self.folder / f"truth_by_{kind}" / f"{first}.gfc")] = list(days)
        return intervals

    @cached_property
    def datasets(self) -> dict[str, MissionDataset]:
        """The mission's own."""
        found = datasets_of(self.mission, self.sensors)
        return dict(list(found.items())[:1]) if self.keys.raw_gnss else found

    def _dealiasing_keys(self, variant: Variant) -> Keys:
        if not self.dealiasing_degree:
            return {}
        files = variant.folder / file_name(schedule.DEALIASING, ANY_DAY)
        return {"aod1b": {"files": str(files), "max_degree": self.dealiasing_degree}}

    def _references(self) -> list[str]:
        by_interval = sorted({str(Path(file).with_name("*.gfc")) for file in self.intervals})
        moves = self.mission.truth.monthly or self.mission.truth.water_cm
        return [*(by_interval[-1:] if moves else []), str(self.folder / schedule.TRUTH)]

    def _completed(self, config: Config) -> Config:
        """Return the config with the mission's datasets, its de-aliasing files and its truth, where it lacks them."""
        keys: Keys = {name: getattr(config, name) for name in config.model_fields_set}
        keys |= self._dealiasing_keys(self.variants[0])
        source = f"The config with the datasets of {self.path}"
        if not self.derives_datasets:
            return validated(Config, keys, source) if self.dealiasing_degree else config
        is_raw = bool(self.keys.raw_gnss)
        datasets = {
            name: config_keys(self.mission, dataset, self.folder, is_raw) for name, dataset in self.datasets.items()
        }
        keys |= {"datasets": datasets, "references": config.references or self._references()}
        self.designs = validated(Config, keys, source).solutions
        solutions = dict(self.designs)
        for variant in self.variants[1:]:
            for name, solution in self.designs.items():
                for member in solution.datasets:
                    alone = config_keys(self.mission, self.datasets[member], variant.folder, is_raw)
                    datasets[member + variant.ending] = alone | self._dealiasing_keys(variant)
                members = [member + variant.ending for member in solution.datasets]
                kept = {"regularization", "coefficients", "daily_fields"} & solution.model_fields_set
                if name + variant.ending in solutions:
                    raise ConfigError(f"solutions.{name}{variant.ending}: the budget needs that name.\nRename it.")
                solutions[name + variant.ending] = Solution(
                    datasets=members, **{key: getattr(solution, key) for key in kept}
                )
        return validated(Config, keys | {"solutions": solutions}, source)

    def sensors_of_job(self, name: str) -> list[Sensor]:
        """Return a link, or the sensors on a satellite. Raw observations take the place of its receivers."""
        if name in self.mission.links:
            return [sensor for sensor in self.sensors if sensor.name == name]
        on_board = [sensor for sensor in self.sensors if sensor.satellites == [name]]
        return [sensor for sensor in on_board if not (self.keys.raw_gnss and sensor.kind == "receiver")]

    def readings(self, name: str, variant: Variant) -> dict[str, Contents]:
        """Return the files of a satellite or a link, with the seconds that each covers."""
        files = {}
        sphere = self.mission.satellites[name].sphere if name in self.mission.satellites else None
        identifiers = [str(sphere_named(sphere).ilrs_id)] if sphere else []
        for sensor in self.sensors_of_job(name):
            minutes = sensor.switched_on(len(self.days), self.keys.seed, variant.sources).sum(axis=1)
            for day, count in zip(self.days, minutes.tolist(), strict=True):
                if count:
                    files[sensor.file_name(day)] = Contents(days={day: 60.0 * count}, satellites=identifiers)
        if self.keys.raw_gnss:
            files |= {schedule.ANTENNAS: Contents(), schedule.TRUE_MAP: Contents()}
            for kind in (*schedule.RAW_GNSS, schedule.TRUE_ORBIT):
                files |= {file_name(kind, day): Contents(days={day: float(DAY)}) for day in self.days}
        if name == next((sensor.satellites[0] for sensor in self.sensors if sensor.kind == "laser_ranges"), None):
            files[schedule.STATIONS] = Contents()
        return {str(variant.folder / file): contents for file, contents in files.items()}

    def dealiasing(self, variant: Variant) -> dict[str, Contents]:
        """Return the de-aliasing files of the period and of the day after it, with their epochs."""
        if not self.dealiasing_degree:
            return {}
        epochs = truth.nodes(self.days, truth.WEATHER_STEP)
        files = {}
        for day in (*self.days, str(np.datetime64(self.days[-1]) + 1)):
            of_day = epochs[epochs.astype("datetime64[D]") == np.datetime64(day)]
            contents = Contents(
                epochs=[str(epoch) for epoch in of_day], sets=[aod1b.APPLIED], max_degree=self.dealiasing_degree
            )
            files[str(variant.folder / file_name(schedule.DEALIASING, day))] = contents
        return files

    def _contents(self, max_degree: int) -> dict[str, Contents]:
        files = {str(self.folder / schedule.TRUTH): Contents()}
        for file, days in self.intervals.items():
            files[file] = Contents(epochs=[days[0], days[-1]], max_degree=max_degree)
        for variant in self.variants:
            files |= self.dealiasing(variant)
            for name in (*self.mission.satellites, *self.mission.links):
                files |= self.readings(name, variant)
        return files
