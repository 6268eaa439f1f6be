"""Each stage's slice of the config, with the user's files that it reads. A job reruns when its settings change."""

from dataclasses import replace
from math import isqrt
from typing import Self, TypeAlias

from pydantic import SerializeAsAny

from gravflow.config.base import Section, Span
from gravflow.config.datasets import AntennaOffset, SlrOptions
from gravflow.config.satellite import GnssAntenna, SatelliteDescription
from gravflow.config.solutions import SERIES_KEYS, Level2, Solution
from gravflow.config.sphere import Sphere
from gravflow.dayfiles.solution import MadeWith
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import GravflowError
from gravflow.forces.settings import Aod1bFiles, Perturbations, SurfaceTables
from gravflow.formats.models import ModelSource, is_built_in
from gravflow.formats.recording import ReadOptions
from gravflow.formats.source import checksum
from gravflow.harmonics.field import size
from gravflow.harmonics.variation import functions_of
from gravflow.methods.method import AtGradients, Grid
from gravflow.records import Record
from gravflow.solution.references import DatedModel
from gravflow.stages.user_files import Given, Locator

Changes: TypeAlias = dict[str, object]  # of some fields


class Settings(Record):
    """What a job is told beside its files."""

    checksums: dict[str, str] = {}  # of each of the user's files that the job reads
    packaged: dict[str, str] = {}  # by packaged table, a digest of the part that the job takes from it

    def _located(self, inputs: Locator) -> Changes:
        """Return the fields that name the user's files, with those that `inputs` gives for them."""
        return {}

    def user_files(self) -> dict[str, list[str]]:
        """Return the user's files that the job reads, by the name of its rule's input."""
        inputs = Locator()
        self._located(inputs)
        return inputs.asked

    def reading(self, **given: Given) -> Self:
        """Return the settings with these inputs of the rule in place of the planned files."""
        planned = self.user_files()
        if unused := [name for name, files in given.items() if files and name not in planned]:
            raise GravflowError(f"the config gives this job no use for its input `{unused[0]}`.\nRemove that input.")
        return self._with(Locator(planned, given))

    def _with(self, inputs: Locator) -> Self:
        settings = self.model_copy(update=self._located(inputs))
        if not inputs.replaces_any:
            return settings
        before = {file for files in self.user_files().values() for file in files}
        after = {file for files in settings.user_files().values() for file in files}
        kept = {file: sha256 for file, sha256 in self.checksums.items() if file not in before - after}
        settings.checksums = kept | {file: checksum(file) for file in sorted(after - before)}
        return settings


class CleanSettings(Settings):
    """The settings of the rule `clean`."""

    kind: str
    day: str
    files: list[str]
    options: ReadOptions
    outlier_sigma: float
    exclude: list[Span]
    thrusters: list[str]
    orientation: EarthOrientation | None  # for an orbit or an attitude, whose frame may be another
    components: list[str] | None = None  # of gradients: those that the solution uses

    def _located(self, inputs: Locator) -> Changes:
        return {
            "files": inputs.files("files", self.files),
            "thrusters": inputs.files("thrusters", self.thrusters),
            "orientation": self.orientation and inputs.orientation(self.orientation),
        }


class PositionSettings(Settings):
    """One satellite's day of raw GNSS observations. The attitude and a reference orbit are cleaned on the way."""

    name: str
    day: str
    observations: list[str]
    orbits: list[str]
    clocks: list[str]  # none if those of the orbits are taken
    antennas: list[str]
    biases: list[str]
    phase_centre_map: str | None
    systems: list[str]
    elevation_cutoff_deg: float
    satellite: SatelliteDescription
    antenna: GnssAntenna
    attitude: CleanSettings | None
    reference: CleanSettings | None
    orientation: EarthOrientation

    def _located(self, inputs: Locator) -> Changes:
        orientation = inputs.orientation(self.orientation)
        changes: Changes = {"orientation": orientation}
        for name in ("observations", "orbits", "clocks", "antennas", "biases"):
            changes[name] = inputs.files(name, getattr(self, name))
        changes["phase_centre_map"] = inputs.file("phase_centre_map", self.phase_centre_map)
        for field, name in (("attitude", "attitude"), ("reference", "reference_orbit")):
            if cleaned := getattr(self, field):
                files = inputs.files(name, cleaned.files)
                changes[field] = cleaned.model_copy(update={"files": files, "orientation": orientation})
        return changes


class DownsampleSettings(Settings):
    """A gap is filled if it is at most `longest_gap` seconds, and at most `gap_epochs` of the file's epochs."""

    step: float
    longest_gap: float
    gap_epochs: int | None


class ForceSettings(Settings):
    """The settings of a day's force modelling."""

    satellite: SatelliteDescription
    sensors: list[str]  # that the config names, whether or not they have this day
    mass: list[str]
    antenna_offset: AntennaOffset
    prior: ModelSource
    forces: Perturbations
    surface: SurfaceTables | None
    orientation: EarthOrientation
    epochs: Grid | AtGradients | None

    def _located(self, inputs: Locator) -> Changes:
        return {
            "mass": inputs.files("mass", self.mass),
            "prior": inputs.model("prior", self.prior),
            "forces": inputs.forces(self.forces),
            "surface": self.surface and inputs.surface(self.surface),
            "orientation": inputs.orientation(self.orientation),
        }


class PrepareSettings(Settings):
    """All steps of a day before its normal equations."""

    clean: dict[str, CleanSettings]  # by source
    downsample: dict[str, DownsampleSettings]
    forces: dict[str, ForceSettings]  # by satellite
    sources: dict[str, dict[str, str]]  # by satellite and kind

    def _located(self, inputs: Locator) -> Changes:
        return {
            "clean": {source: settings._with(inputs) for source, settings in self.clean.items()},
            "forces": {satellite: settings._with(inputs) for satellite, settings in self.forces.items()},
        }


class NormalsSettings(Settings):
    """The settings of the rule `normals`."""

    dataset: str
    method: str
    options: SerializeAsAny[Section]
    max_degree: int
    prior: ModelSource
    low_pass: float | None
    outlier_sigma: float
    noise_tolerance: float
    days: dict[str, dict[str, list[str]]]  # by day and role, the days to borrow a calibration from
    links: dict[str, dict[str, tuple[str, str]]]  # by day and name, the satellites of each link that has the day
    scale_and_time_shift: dict[str, bool | None] = {}  # by link, as the config has it
    further_links: list[str] = []  # between two satellites that an earlier link connects
    has_links: bool  # on any day of the dataset
    lists_satellites: bool  # whether the config has the long form
    is_deferred: bool = False  # whether the matrix is left to the month's stack

    @property
    def satellite_days(self) -> list[tuple[str, str]]:
        """The day and the satellite of each file of the input `ancillary`."""
        return [(day, satellite) for day, satellites in self.days.items() for satellite in satellites]

    @property
    def donor_days(self) -> list[tuple[str, str]]:
        """The same of the input `donors`."""
        lent = (satellites.items() for satellites in self.days.values())
        return sorted({(day, satellite) for donors in lent for satellite, days in donors for day in days})

    @property
    def link_days(self) -> list[tuple[str, str]]:
        """The day and the link of each file of the input `ranging`."""
        return [(day, link) for day, links in self.links.items() for link in links]

    def _located(self, inputs: Locator) -> Changes:
        return {"prior": inputs.model("prior", self.prior)}


class StackSettings(Settings):
    """The settings of the rule `stack`."""

    dataset: str
    max_degree: int
    daily_degree: int  # of the daily fields; zero for none
    estimates_weights: bool  # of days that have their matrices


class FeedbackSettings(Settings):
    """The settings of the rule `feedback`."""

    prior: ModelSource
    max_degree: int

    def _located(self, inputs: Locator) -> Changes:
        return {"prior": inputs.model("prior", self.prior)}


class LaserSettings(Settings):
    """The settings of the rule `laser_week`."""

    dataset: str
    week: str
    span: tuple[str, str]  # the first and the last day with points
    normal_points: list[str]
    orbits: list[str]
    orbit_options: ReadOptions
    tables: dict[str, list[str]]  # by the config's key
    spheres: list[Sphere]  # those that the week's files name
    offset_tables: dict[str, str]  # by sphere
    options: SlrOptions
    max_degree: int
    exclude: list[Span]
    prior: ModelSource
    forces: Perturbations
    surface: SurfaceTables
    orientation: EarthOrientation
    noise_tolerance: float
    skip_if_bad: bool

    def _located(self, inputs: Locator) -> Changes:
        return {
            "normal_points": inputs.files("normal_points", self.normal_points),
            "orbits": inputs.files("orbits", self.orbits),
            "tables": {key: inputs.files(key, files) for key, files in self.tables.items()},
            "offset_tables": inputs.by_key("centre_of_mass", self.offset_tables),
            "prior": inputs.model("prior", self.prior),
            "forces": inputs.forces(self.forces),
            "surface": inputs.surface(self.surface),
            "orientation": inputs.orientation(self.orientation),
        }


class Candidate(Record):
    """A model to validate."""

    source: ModelSource
    solution: str | None = None  # if it is one of this run's
    follows_week: bool = False  # whether a time-variable model is taken at each week's middle
    zero_degree_one: bool | None = None  # None follows the dataset


class ValidateSettings(Settings):
    """The settings of the rule `validate`."""

    models: dict[str, Candidate]

    def _located(self, inputs: Locator) -> Changes:
        of_files = {
            name: candidate.model_copy(update={"source": inputs.model("models", candidate.source)})
            for name, candidate in self.models.items()
            if not (candidate.solution or is_built_in(candidate.source.model))
        }
        return {"models": self.models | of_files}


class ImportSettings(Settings):
    """The constants override the file's."""

    dataset: str
    file: str
    max_degree: int  # a solution holds the higher degrees fixed
    gm: float | None
    radius: float | None
    tide_system: str | None

    def _located(self, inputs: Locator) -> Changes:
        return {"file": inputs.file("sinex", self.file)}


class Absences(Record):
    """What planning found of a dataset."""

    left_out: dict[str, str]  # by day, the reason
    skipped_files: dict[str, str]  # by file, the cause


def located_series(inputs: Locator, name: str, series: list[DatedModel]) -> list[DatedModel]:
    """Return a series of models with the files of a rule's input."""
    return [replace(model, source=inputs.model(name, model.source)) for model in series]


class ProblemSettings(Settings):
    """What the solver needs, without what only the record and the output files take."""

    name: str
    solution: Solution  # its series of C20 are given as paths
    prior: ModelSource  # a time-variable one is taken at the middle of the period
    prior_varies: bool = False  # whether an interval takes it at its own middle
    on_daily_prior: list[str] = []  # the datasets that take the same model at each of their days
    max_degree: int
    coefficients: dict[str, int]  # the chosen ones by name, with their index
    period: tuple[str, str]

    def _located(self, inputs: Locator) -> Changes:
        return {"prior": inputs.model("prior", self.prior)}

    @property
    def interval_degree(self) -> int:
        """The degree to which a week or a month is solved."""
        return self.solution.interval_max_degree or self.max_degree

    @property
    def equivalent_degree(self) -> int:
        """The degree of a static field with as many unknowns, which takes as much memory and time."""
        terms = len(functions_of(list(self.solution.temporal.terms))) if self.solution.temporal else 0
        return isqrt(size(self.max_degree) + terms * size(self.temporal_degree) - 1)

    @property
    def temporal_degree(self) -> int:
        """The highest degree that varies, if any does."""
        return (self.solution.temporal.max_degree or self.max_degree) if self.solution.temporal else 0


class IntervalSettings(ProblemSettings):
    """The period is one week or month."""

    kind: str


class SolveSettings(ProblemSettings):
    """The settings of the rule `solve`."""

    datasets: dict[str, Absences]
    references: list[ModelSource]
    reference_series: dict[str, list[DatedModel]] = {}  # by glob, those that touch the period
    aod1b: Aod1bFiles | None = None  # to restore
    simulated: bool
    warnings: list[str]
    made_with: MadeWith
    is_collected: bool = False  # whether other jobs solve it, so that this one has no use for the prior

    def _located(self, inputs: Locator) -> Changes:
        zonal_series = {key: file for key in SERIES_KEYS if (file := getattr(self.solution, key))}
        references = [
            model if is_built_in(model.model) else inputs.model("references", model) for model in self.references
        ]
        series = {name: located_series(inputs, "references", models) for name, models in self.reference_series.items()}
        return ({} if self.is_collected else super()._located(inputs)) | {
            "solution": self.solution.model_copy(update=inputs.by_key("zonal_series", zonal_series)),
            "references": references,
            "reference_series": series,
            "aod1b": inputs.aod1b(self.aod1b),
        }


class Level2Settings(Settings):
    """The settings of the rule `level2`."""

    naming: Level2
    mission: str
    has_ranging: bool
    prior_varies: bool  # whether an interval takes it at its own middle
    aod1b: Aod1bFiles | None  # to the degree that the observations were reduced by

    def _located(self, inputs: Locator) -> Changes:
        return {"aod1b": inputs.aod1b(self.aod1b)}
