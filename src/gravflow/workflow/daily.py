"""A dataset that is processed day by day: its days, and their settings for each stage."""

from itertools import combinations, groupby
from pathlib import Path

import numpy as np

from gravflow.config.base import Input
from gravflow.config.datasets import SATELLITE, Link, OrbitDataset, Spacecraft, qualified
from gravflow.earth.timescales import interval_start
from gravflow.errors import ConfigError
from gravflow.estimation.accumulation import SEPARATE_GROUPS_DEGREE
from gravflow.forces.settings import SurfaceTables
from gravflow.formats.models import ModelSource
from gravflow.formats.settings_file import built_in_identifiers, satellite_description
from gravflow.formats.sp3 import LOW_SATELLITE
from gravflow.methods.registry import DAILY
from gravflow.preprocess.fusion import LEAST_COVER
from gravflow.stages.settings import (
    CleanSettings,
    DownsampleSettings,
    FeedbackSettings,
    ForceSettings,
    NormalsSettings,
    PositionSettings,
    PrepareSettings,
)
from gravflow.workflow.background import Background
from gravflow.workflow.index import NoMatchError
from gravflow.workflow.packaged import leap_seconds
from gravflow.workflow.receivers import PlannedReceiver
from gravflow.workflow.sources import Dataset, Source

SENSORS = ("accelerometer", "attitude")
_FOR_FORCES = ("orbit", "approximate_orbit", *SENSORS, "gradients")
_NEEDED = ("orbit", "ranging")  # a satellite or a link has no day without its input of this kind
LONG = 45  # days or files; up to this many, one job solves them about as fast as a tree of jobs would
DEFERRED_ABOVE = SEPARATE_GROUPS_DEGREE  # above this degree, the days' matrices would take over 20 GB a year
_NAMED_DAYS = 5  # in one warning; the record lists them all
_BORROW_DAYS = 3  # the air changes too much over more
_ACCELEROMETER_GAP = 60.0  # s; in longer ones the force model does better than a Fourier series
_STEP = 5.0  # s, as in the Taiji-1 paper
_FINE_STEP = 2.0  # s
_FINE_ABOVE = 130  # the degree whose waves have eight of the coarser steps


def source_name(owner: str, kind: str) -> str:
    """Return the name of a satellite's or a link's input, as day files and `flags` have it."""
    return qualified(owner, kind, ".")


def accelerometer_remedy(satellite: str) -> str:
    """Return what to do about an accelerometer product that is empty or absent."""
    remedy = "Give files with readings under `accelerometer`, or leave that key out to model the surface forces."
    if satellite.lower() == "grace-fo":
        remedy += " For GRACE-D, take the transplant product ACH1B, from JPL's archives *.ACX.tgz or *.ACX2.tgz."
    return remedy


class DailyDataset(Dataset):
    """A dataset of low satellites, with its files looked up."""

    def __init__(self, name: str, given: OrbitDataset, background: Background) -> None:
        super().__init__(name, background)
        self.given = given
        self.method = DAILY[given.method]
        self.max_degree = given.max_degree or self.config.max_degree
        self.prior = background.model(given.prior or self.config.prior)  # in the middle of the run
        self.options = self.method.options.part_of(given)
        self._links = given.ranging_links
        self.sources: dict[str, Source] = {}
        self._lacking: dict[str, dict[str, str]] = {}  # by satellite or link, and by day, what is missing
        self._satellites = {owner: satellite_description(craft.satellite) for owner, craft in given.crafts.items()}
        self.receivers: dict[str, PlannedReceiver] = {}  # by satellite with `gnss`
        for owner, craft in given.crafts.items():
            self._find_sources(owner, craft, "satellites")
            self._find_receiver(owner, craft)
        for owner, link in self._links.items():
            self._find_sources(owner, link, "links")
        self._note_absences()
        self.days = [day for day in self.config.days if day not in self.absences.left_out]
        self.used_days = set(self.days)
        if not self.days:
            raise ConfigError(f"datasets.{name}: no day has all of its inputs.\nCheck the globs and the period.")
        background.check(self.days, given.surface_forces)
        for owner in given.crafts:
            self._check_identity(owner)
            self._check_accelerometer(owner)
        self.assumed = {craft.satellite: self._satellites[owner].assumed for owner, craft in given.crafts.items()}
        self.blocks = {block[0]: block for block in (list(days) for _, days in groupby(self.days, self._block_of))}
        self.first_days = list(self.blocks)
        self._priors: dict[str, ModelSource] = {}  # by day
        for block in self.blocks.values():
            self._priors |= dict.fromkeys(block, self._prior_of(block))
        if self.config.aod1b:
            background.forces_on(self.days)  # refuses a day that the files lack, and warns now
        for day in self.days if given.surface_forces and self.config.ceres else ():
            background.ceres(day)
        chosen = self.config.job_tree
        self.is_long = len(self.days) > LONG if chosen is None else chosen
        is_high = self.max_degree > DEFERRED_ABOVE and given.days_per_file == 1
        self.is_deferred = is_high and chosen is not False
        self.is_stacked = self.is_long or self.is_deferred

    def last_day_of(self, first_day: str) -> str:
        """Return the last day that a file of normal equations may hold."""
        return self.blocks[first_day][-1]

    def _find_sources(self, owner: str, section: Spacecraft | Link, listed_under: str) -> None:
        """Look up the files of one satellite or link, and the days that it lacks."""
        self._lacking[owner] = {}
        for kind, keys in section:
            if not isinstance(keys, Input) or (kind == "ranging" and not isinstance(section, Link)):
                continue
            name = source_name(owner, kind)
            place = f"{listed_under}.{owner}.{kind}" if self.given.lists_satellites else name
            try:
                self.sources[name] = self.find(name, keys, under=place)
            except NoMatchError as error:
                if kind == "accelerometer" and isinstance(section, Spacecraft):
                    raise ConfigError(f"{error}\n{accelerometer_remedy(section.satellite)}") from None
                raise
            if kind in _NEEDED or type(section).model_fields[kind].is_required():
                self._lacking[owner] = self.lacking_days(self.sources[name]) | self._lacking[owner]

    def _find_receiver(self, owner: str, craft: Spacecraft) -> None:
        """Look up a satellite's raw GNSS files. Its orbit is then what the rule `positions` makes of them."""
        if craft.gnss is None:
            return
        place = f"satellites.{owner}.gnss" if self.given.lists_satellites else source_name(owner, "gnss")
        ending = "" if owner == SATELLITE else f".{owner}"
        receiver = PlannedReceiver(self, craft.gnss, self._satellites[owner], place, ending)
        self.receivers[owner] = receiver
        self.sources[source_name(owner, "orbit")] = receiver.orbit_source(source_name(owner, "orbit"))
        self._lacking[owner] |= receiver.lacking
        if reference := craft.gnss.reference_orbit:
            name = source_name(owner, "reference_orbit")
            self.sources[name] = self.find(name, reference, under=f"{place}.reference_orbit")

    def days_of(self, satellite: str) -> list[str]:
        """Return the days on which a satellite is used."""
        return [day for day in self.days if self._has(satellite, day)]

    def positions(self, day: str, satellite: str, is_first_pass: bool = False) -> PositionSettings:
        """Return the settings of a satellite's point positioning on a day."""

        def cleaned(kind: str) -> CleanSettings | None:
            name = source_name(satellite, kind)
            return self.clean(day, name) if self.files(name, day) else None

        reference = cleaned("reference_orbit") or cleaned("approximate_orbit")
        return self.receivers[satellite].settings(day, cleaned("attitude"), reference, is_first_pass)

    def _note_absences(self) -> None:
        """Leave out the days that lack an input; or, if the dataset lists its satellites, those that lack all."""
        for day in self.config.days:
            causes = {owner: lacking[day] for owner, lacking in self._lacking.items() if day in lacking}
            if causes and not (self.given.lists_satellites and self.satellites_on(day)):
                self.absences.left_out[day] = f"missing: {next(iter(causes.values()))}"
            elif causes:
                without = ", ".join(causes)
                self.background.warn(f"{self.name}: {day} goes without {without}: {'; '.join(causes.values())}.")

    def satellites_on(self, day: str) -> list[str]:
        """Return the names of the satellites that have the day. The first is the one that the report shows."""
        return [name for name in self.given.crafts if day not in self._lacking[name]]

    def _has(self, satellite: str, day: str) -> bool:
        return day in self.used_days and day not in self._lacking[satellite]

    def links_on(self, day: str) -> dict[str, tuple[str, str]]:
        """Return by name the two satellites of each link that has the day, as they do too."""
        return {
            name: link.between
            for name, link in self._links.items()
            if not any(day in self._lacking[owner] for owner in (name, *link.between))
        }

    def _check_identity(self, satellite: str) -> None:
        """Warn of files that name another satellite than the config does, or than one another."""
        name = self.given.crafts[satellite].satellite
        identifiers = self._satellites[satellite].identifiers
        sources = [
            self.sources[key]
            for kind in Spacecraft.model_fields
            if (key := source_name(satellite, kind)) in self.sources
        ]
        named = {source.satellite: source for source in sources if source.satellite}
        is_checked = (
            identifiers or not Path(name).expanduser().is_file()
        )  # the user's own description may be of any satellite
        for identifier, source in named.items():
            other = built_in_identifiers().get(identifier)
            if (
                is_checked
                and identifier not in identifiers
                and (other or (identifiers and LOW_SATELLITE.fullmatch(identifier)))
            ):
                file = next(iter(source.contents))
                whose = f" ({other})" if other else ""
                self.background.warn(
                    f"{self.name}: {file} is of satellite {identifier}{whose}, "
                    f"but `satellite` is {name}. The surface forces may be wrong: check both."
                )
        for (one, first), (two, second) in combinations(named.items(), 2):
            if len(one) == len(two) and one in identifiers and two in identifiers:
                self.background.warn(
                    f"{self.name}: `{first.name}` is of satellite {one}, but `{second.name}` of {two}. Check the globs."
                )

    def _check_accelerometer(self, satellite: str) -> None:
        """Warn of accelerometer files without records, and of days that no file has. A simulation's are meant."""
        source = self.sources.get(source_name(satellite, "accelerometer"))
        if source is None or self.index.simulated.keys() & source.contents.keys():
            return
        days = [day for day in self.days if satellite in self.satellites_on(day)]
        lacking = source.days_without_data(days)
        if not lacking:
            return
        cause = f"there are no readings on {len(lacking)} of {len(days)} days ({', '.join(lacking[:_NAMED_DAYS])}"
        cause += ", ...)" if len(lacking) > _NAMED_DAYS else ")"
        if empty := [file for file, contents in source.contents.items() if not contents.days]:
            cause += f", and no records in {empty[0]}"
            if len(empty) > 1:
                cause += f" and {len(empty) - 1} more files"
        stand_in = "The force model stands in" if self.given.surface_forces else "Those days lack the surface forces"
        donors = (end for link in self._links.values() if satellite in link.between for end in link.between)
        has_donor = any(source_name(end, "accelerometer") in self.sources for end in donors if end != satellite)
        if has_donor and getattr(self.options, "transplant", False):
            stand_in += ", unless the other satellite has readings to transplant"
        remedy = accelerometer_remedy(self.given.crafts[satellite].satellite)
        self.background.warn(f"{source.key}: {cause}. {stand_in}. {remedy}")

    def intervals_of(self, day: str) -> list[str]:
        """Return the start of each kind of interval that a day lies in, of the solutions that take this dataset."""
        solutions = (solution for solution in self.config.solutions.values() if self.name in solution.datasets)
        return [interval_start(day, kind) for kind in sorted({str(s.interval) for s in solutions if s.interval})]

    def _block_of(self, day: str) -> list[object]:
        """Days share a file in blocks that do not move with `start`, and that no solution's interval cuts."""
        return [int(np.datetime64(day).astype(int)) // self.given.days_per_file, *self.intervals_of(day)]

    def _prior_of(self, days: list[str]) -> ModelSource:
        """Return the prior of a block's days. Its epoch goes by the whole block, also if the period has a part."""
        reach = self.given.days_per_file
        nearby = (str(np.datetime64(days[0]) + offset) for offset in range(1 - reach, reach))
        whole_block = [day for day in nearby if self._block_of(day) == self._block_of(days[0])]
        return self.background.prior_for(self.given.prior or self.config.prior, days, whole_block[0], len(whole_block))

    def shown_sources(self, day: str) -> dict[str, str]:
        """Return by kind the names of the inputs that the report shows of the day's first satellite."""
        names = {kind: source_name(self.satellites_on(day)[0], kind) for kind in ("orbit", *SENSORS)}
        return {kind: name for kind, name in names.items() if self.files(name, day)}

    def files(self, name: str, day: str) -> list[str]:
        """Return a source's files of a day, if it has data then."""
        return self.sources[name].files[day] if name in self.sources and self.sources[name].cover[day] else []

    def readings(self, satellite: str, day: str) -> float:
        """Return the seconds that a satellite's accelerometer covers on a day."""
        return self.sources[name].cover[day] if (name := source_name(satellite, "accelerometer")) in self.sources else 0

    def donors(self, day: str, satellite: str) -> list[str]:
        """Return the nearest day on each side that can calibrate the force model, if this one cannot."""
        if self.readings(satellite, day) >= 2 * LEAST_COVER:
            return []
        sides = ([str(np.datetime64(day) + way * (n + 1)) for n in range(_BORROW_DAYS)] for way in (-1, 1))
        good = (
            [d for d in side if self._has(satellite, d) and self.readings(satellite, d) >= 2 * LEAST_COVER]
            for side in sides
        )
        return [side[0] for side in good if side]

    def clean(self, day: str, name: str) -> CleanSettings:
        """Return the settings for cleaning a source's day."""
        source = self.sources[name]
        thrusters = self.files(name.removesuffix("orbit") + "thrusters", day) if source.kind == "orbit" else []
        orientation = self.background.orientation if source.kind in ("orbit", "attitude") else None
        return CleanSettings(
            kind=source.kind,
            day=day,
            files=source.files[day],
            options=source.options,
            outlier_sigma=self.config.preprocess.outlier_sigma,
            exclude=self.excluded(self.given.exclude, day, day),
            thrusters=thrusters,
            orientation=orientation,
            components=getattr(self.options, "components", None) if source.kind == "gradients" else None,
            packaged=self.background.packaged(day, day) if orientation else {"leap_seconds": leap_seconds(day)},
            checksums=self.index.checksums(*source.files[day], *thrusters, orientation.path if orientation else None),
        )

    def downsample(self, name: str) -> DownsampleSettings:
        """Return the settings for downsampling a source."""
        kind = self.sources[name].kind
        chosen = self.config.preprocess
        return DownsampleSettings(
            step=chosen.step or (_STEP if self.config.max_degree <= _FINE_ABOVE else _FINE_STEP),
            longest_gap=min(chosen.max_gap, _ACCELEROMETER_GAP) if kind == "accelerometer" else chosen.max_gap,
            gap_epochs=self.method.sensor_gap if kind in SENSORS else None,
        )

    def preparation(self, day: str, name: str) -> str:
        """Return a text that is the same for two sources whose day would be cleaned and downsampled alike."""
        files = [str(Path(file).resolve()) for file in self.files(name, day)]
        return repr([files, self.clean(day, name).model_dump(exclude={"files", "checksums"}), self.downsample(name)])

    def forces(self, day: str, satellite: str) -> ForceSettings:
        """Return the settings of a satellite's forces on a day."""
        background = self.background
        mass = self.files(source_name(satellite, "mass"), day)
        tables = SurfaceTables(background.space_weather, background.ceres(day)) if self.given.surface_forces else None
        forces = background.forces_on([day])
        files = background.tables(forces, tables.ceres if tables else None)
        if tables:
            files.append(background.space_weather)
        return ForceSettings(
            satellite=self._satellites[satellite],
            sensors=[kind for kind in (*SENSORS, "approximate_orbit") if source_name(satellite, kind) in self.sources],
            mass=mass,
            antenna_offset=self.given.crafts[satellite].antenna_offset,
            prior=self._priors[day],
            forces=forces,
            surface=tables,
            orientation=background.orientation,
            epochs=self.method.force_epochs(self.options, self.max_degree, bool(self._links)),
            packaged=background.packaged(day, day, self.given.surface_forces),
            checksums=self.index.checksums(self.prior.model, *files, *mass),
        )

    def sources_of(self, satellite: str, day: str) -> dict[str, str]:
        """Return by kind the sources that go into a satellite's forces on a day."""
        names = {kind: source_name(satellite, kind) for kind in _FOR_FORCES}
        return {kind: name for kind, name in names.items() if self.files(name, day)}

    def prepared_sources(self, day: str) -> list[str]:
        """Return all sources that are cleaned and downsampled for a day."""
        names = [name for satellite in self.satellites_on(day) for name in self.sources_of(satellite, day).values()]
        return names + [source_name(link, "ranging") for link in self.links_on(day)]

    def prepare(self, day: str) -> PrepareSettings:
        """Return the settings of all of a day's steps before its normal equations."""
        clean = {name: self.clean(day, name) for name in self.prepared_sources(day)}
        forces = {satellite: self.forces(day, satellite) for satellite in self.satellites_on(day)}
        steps = (*clean.values(), *forces.values())
        return PrepareSettings(
            clean=clean,
            downsample={name: self.downsample(name) for name in clean},
            forces=forces,
            sources={satellite: self.sources_of(satellite, day) for satellite in forces},
            checksums={file: sha256 for step in steps for file, sha256 in step.checksums.items()},
        )

    def _further_links(self) -> list[str]:
        """Return the links between two satellites that an earlier link connects too."""
        pairs = combinations(self._links.items(), 2)
        return sorted({name for (_, first), (name, link) in pairs if set(first.between) == set(link.between)})

    def normals(self, first_day: str) -> NormalsSettings:
        """Return the settings of one file of normal equations."""
        days = self.blocks[first_day]
        return NormalsSettings(
            dataset=self.name,
            method=self.given.method,
            options=self.options,
            max_degree=self.max_degree,
            prior=self._priors[first_day],
            low_pass=self.config.preprocess.low_pass,
            outlier_sigma=self.config.preprocess.outlier_sigma,
            noise_tolerance=self.config.noise_tolerance,
            days={day: {name: self.donors(day, name) for name in self.satellites_on(day)} for day in days},
            links={day: self.links_on(day) for day in days},
            scale_and_time_shift={name: link.scale_and_time_shift for name, link in self._links.items()},
            further_links=self._further_links(),
            has_links=bool(self._links),
            lists_satellites=self.given.lists_satellites,
            is_deferred=self.is_deferred,
            checksums=self.index.checksums(self.prior.model),
        )

    def feedback(self) -> FeedbackSettings:
        """Return the settings of the solution that the second pass starts from."""
        return FeedbackSettings(
            prior=self.prior, max_degree=self.max_degree, checksums=self.index.checksums(self.prior.model)
        )
