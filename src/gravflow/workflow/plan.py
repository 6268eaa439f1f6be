"""A config with its files looked up: what the rules ask of it. Every mistake in either is found here."""

from functools import cached_property
from pathlib import Path

from gravflow.config import Config
from gravflow.config.datasets import OrbitDataset, SlrDataset
from gravflow.config.solutions import (
    SERIES_KEYS,
    Solution,
    ValidatedModel,
    Validation,
    degree_and_order_of,
    interval_model_names,
)
from gravflow.earth.timescales import interval_start
from gravflow.errors import ConfigError
from gravflow.formats import c20_series
from gravflow.formats.models import BUILT_IN, ModelSource, read_model
from gravflow.harmonics.field import index_of
from gravflow.methods.slr.models import HIGHEST_DEGREE
from gravflow.solution.temporal import too_few_days
from gravflow.stages.report_settings import ReportSettings
from gravflow.stages.settings import Candidate, SolveSettings, ValidateSettings
from gravflow.workflow import duplicates, provenance, receivers
from gravflow.workflow.background import Background
from gravflow.workflow.daily import DailyDataset, source_name
from gravflow.workflow.imported import ImportedDataset
from gravflow.workflow.index import Contents, Index, native_path
from gravflow.workflow.level2 import level2_settings
from gravflow.workflow.mass_change import mass_settings
from gravflow.workflow.output_folder import LASER_TABLES
from gravflow.workflow.references import References
from gravflow.workflow.series import check_series_covers
from gravflow.workflow.shown_days import shown_days
from gravflow.workflow.simulated_files import SimulatedFiles
from gravflow.workflow.simulation import SimulationPlan
from gravflow.workflow.sources import Dataset, days_of
from gravflow.workflow.tree import SolutionJobs
from gravflow.workflow.weekly import LaserDataset


def _series(path: Path, degree: int) -> Contents:
    c20_series.read(path, read_model(BUILT_IN, 2), degree)  # refuses a bad one now
    return Contents()


class Plan:
    """A config that has been checked against its files, with the settings of every job."""

    def __init__(self, config: Config, workers: int = 1) -> None:
        """Plan a run, with so many `workers` reading new input files at once."""
        self._resolved = provenance.resolved(config)
        self.output = Path(native_path(config.output))
        self.index = Index(self.output / "work/index.json", workers)
        try:
            simulated = SimulatedFiles(config, config.simulate, self.index) if config.simulate else None
            self.config = config = simulated.config if simulated else config
            # The files that one job writes, and another reads as if they were the user's.
            self.made_files = {str(self.output / f"{name}.series.csv") for name in config.solutions}
            self.background = Background(config, self.index)
            self.simulation = SimulationPlan(simulated, self.background) if simulated else None
            self.datasets = {name: dataset for name in config.datasets if (dataset := self._dataset(name))}
            self.daily = {name: dataset for name, dataset in self.datasets.items() if isinstance(dataset, DailyDataset)}
            # Each satellite whose orbit is computed, by its dataset's name and the ending of its files' names.
            self.receivers = {
                (name, receiver.ending): satellite
                for name, dataset in self.daily.items()
                for satellite, receiver in dataset.receivers.items()
            }
            self._note_computed_orbits()
            self.shown_days = shown_days(self.daily, config.report_day)
            self.references = References(config, self.background)
            self.made_files |= self.references.made_files
            self.comparisons = self.references.comparisons()
            self.validation = self._validation(config.validation) if config.validation else None
            self.level2 = {  # before the solutions, whose records repeat its warnings
                name: level2_settings(name, self.datasets, self.background)
                for name, solution in config.solutions.items()
                if solution.level2
            }
            self.jobs = {name: self._jobs(name, solution) for name, solution in config.solutions.items()}
            self.solutions = {name: jobs.settings for name, jobs in self.jobs.items()}
            of_models = self.jobs.get(config.mass_solution or "")
            self.mass_change = config.mass_change and mass_settings(config, config.mass_change, self.index, of_models)
        finally:
            self.index.save()

    def _note_computed_orbits(self) -> None:
        for (name, _), satellite in self.receivers.items():
            dataset = self.daily[name]
            self.made_files.update(dataset.sources[source_name(satellite, "orbit")].contents)
            if dataset.receivers[satellite].estimates_map:
                self.made_files.add(dataset.receivers[satellite].map_file)
        solution = self.config.solutions.get(receivers.FOLDER)
        if self.receivers and solution and solution.interval:
            raise ConfigError(f"solutions.{receivers.FOLDER}: its folder is that of the kinematic orbits.\nRename it.")

    def _raw_gnss_files(self, datasets: list[str]) -> list[str]:
        """Return the user's files from which these datasets' orbits are computed."""
        return [
            file
            for (name, _), satellite in self.receivers.items()
            if name in datasets
            for day in self.daily[name].days_of(satellite)
            for file in self.daily[name].positions(day, satellite, is_first_pass=True).checksums
        ]

    def _dataset(self, name: str) -> Dataset | None:
        if isinstance(keys := self.config.datasets[name], SlrDataset):  # its fit is a result in itself
            return LaserDataset(name, keys, self.background.of_dataset(name))
        if not any(name in solution.datasets for solution in self.config.solutions.values()):
            self.background.warn(f"The dataset {name} is in no solution, and is not processed.")
            return None
        if isinstance(keys, OrbitDataset):
            return DailyDataset(name, keys, self.background.of_dataset(name))
        return ImportedDataset(name, keys, self.background.of_dataset(name))

    def _candidate(self, model: ValidatedModel) -> Candidate:
        """Return a model to validate, which is a file or one of this run's solutions."""
        solutions = {(self.output / f"{name}.gfc").resolve(): name for name in self.config.solutions}
        is_named = model.model in self.config.solutions
        solution = model.model if is_named else solutions.get(Path(native_path(model.model)).resolve())
        if solution:
            source = ModelSource(model.model, model.max_degree)
        else:
            degree = min(model.max_degree or HIGHEST_DEGREE, HIGHEST_DEGREE)
            source = self.background.model(model.model_copy(update={"max_degree": degree}), not model.max_degree)
        follows_week = bool(source.epoch and not model.epoch)
        return Candidate(
            source=source, solution=solution, follows_week=follows_week, zero_degree_one=model.zero_degree_one
        )

    def _validation(self, given: Validation) -> ValidateSettings:
        models = {}
        for model in given.models:
            name = model.label or model.model
            if name in models:
                raise ConfigError(f"validation.models lists {name} twice.\nGive each a `label` of its own.")
            models[name] = self._candidate(model)
        files = (candidate.source.model for candidate in models.values() if not candidate.solution)
        return ValidateSettings(models=models, checksums=self.index.checksums(*files))

    def _series_file(self, given: str | None, key: str, degree: int) -> str | None:
        if given is None or given in self.config.solutions:
            return given and str(self.output / f"{given}.series.csv")
        return list(self.index.find_sound([given], key, _series, degree))[-1]

    def _check_degrees(self, name: str, solution: Solution, degree: int) -> None:
        """Refuse a degree or a coefficient that lies above what the solution, or one of its intervals, estimates."""
        temporal_degree = solution.temporal.max_degree if solution.temporal else None
        for key, lower in (("temporal", temporal_degree), ("interval", solution.interval_max_degree)):
            if (lower or 0) > degree:
                raise ConfigError(f"solutions.{name}.{key}.max_degree is above the solution's {degree}.\nLower it.")
        degrees = {coefficient: degree_and_order_of(coefficient)[0] for coefficient in solution.coefficients or []}
        if temporal_degree and degrees and min(degrees.values()) > temporal_degree:
            cause = f"solutions.{name}: all of `coefficients` lie above temporal.max_degree."
            raise ConfigError(f"{cause}\nRaise it, or remove `temporal`.")
        if solution.replace_c30:
            degrees["C30"] = 3
        lowest = solution.interval_max_degree or degree
        if above := [coefficient for coefficient in degrees if degrees[coefficient] > lowest]:
            whose = "the interval's " if lowest < degree else ""
            raise ConfigError(f"solutions.{name}: {above[0]} is above degree {lowest}.\nRaise {whose}`max_degree`.")

    def _check_period(self, name: str, solution: Solution) -> None:
        """Refuse terms that the datasets' days cannot determine."""
        if not solution.temporal:
            return
        days = []
        first_days = set()
        for dataset in (self.datasets[member] for member in solution.datasets):
            first_days.update(dataset.first_days)
            if isinstance(dataset, ImportedDataset):
                days += dataset.end_days
            else:
                days += [day for day in dataset.config.days if day not in dataset.absences.left_out]
        if reason := too_few_days(list(solution.temporal.terms), days, len(first_days)):
            raise ConfigError(f"solutions.{name}.temporal: {reason}")

    def _check_model_name(self, name: str, solution: Solution) -> None:
        """Refuse a template that gives two of the period's intervals the same name."""
        if solution.model_name and solution.interval:
            first_days = {interval_start(day, solution.interval) for day in self.config.days}
            interval_model_names(name, solution.model_name, sorted(first_days))

    def _ranging_files(self, solution: Solution) -> int:
        datasets = [self.daily[member] for member in solution.datasets if member in self.daily]
        return sum(len(dataset.first_days) for dataset in datasets if dataset.given.ranging_links)

    def _check_daily_fields(self, name: str, solution: Solution) -> None:
        """Refuse to write daily fields where there will be none."""
        if solution.writes_daily_fields and self._ranging_files(solution) <= 1:
            raise ConfigError(
                f"solutions.{name}.daily_fields: only a dataset with ranging on two days or more has daily fields.\n"
                "Add such a dataset, or remove `write`."
            )

    def _has_the_prior(self, member: str, degree: int) -> bool:
        """Return whether a dataset's days are reduced by the config's prior, up to `degree` at least."""
        if isinstance(self.datasets[member], ImportedDataset):
            return False
        prior = self.config.prior
        model = getattr(self.config.datasets[member], "prior", None) or prior
        is_whole = model.max_degree in (None, prior.max_degree) or (model.max_degree or 0) >= degree
        return is_whole and model.model_copy(update={"max_degree": prior.max_degree}) == prior

    def _solution(self, name: str, given: Solution) -> SolveSettings:
        config = self.config
        datasets = [self.datasets[member] for member in given.datasets]
        degree = max(dataset.max_degree for dataset in datasets)
        self._check_degrees(name, given, degree)
        self._check_period(name, given)
        self._check_model_name(name, given)
        self._check_daily_fields(name, given)
        places = {coefficient: degree_and_order_of(coefficient) for coefficient in given.coefficients or []}
        models = [self.background.model(config.prior), *self.references.models(name)]
        series = {
            key: self._series_file(getattr(given, key), f"solutions.{name}.{key}", zonal)
            for key, zonal in SERIES_KEYS.items()
        }
        monthly = self.references.series()
        aod1b = self.background.aod1b_of(days_of(datasets)) if given.restore_aod1b else None
        files = [*(model.model for model in models), *series.values(), *(aod1b.files if aod1b else [])]
        files += [month.source.model for months in monthly.values() for month in months]
        files += self._raw_gnss_files(given.datasets)
        prior_varies = bool(models[0].epoch and not config.prior.epoch)
        return SolveSettings(
            name=name,
            solution=given.model_copy(update=series),
            datasets={member: self.datasets[member].absences for member in given.datasets},
            prior=models[0],
            prior_varies=prior_varies,
            on_daily_prior=[
                member for member in given.datasets if prior_varies and self._has_the_prior(member, degree)
            ],
            max_degree=degree,
            coefficients={coefficient: int(index_of(*place)) for coefficient, place in places.items()},
            references=models[1:],
            reference_series=monthly,
            aod1b=aod1b,
            period=(str(config.start), str(config.end)),
            simulated=bool(config.simulate),
            made_with=provenance.made_with(config, name, datasets),
            warnings=self.background.warnings + duplicates.warnings(datasets),
            checksums=self.index.checksums(*files),
        )

    def _jobs(self, name: str, given: Solution) -> SolutionJobs:
        settings = self._solution(name, given)
        jobs = SolutionJobs(settings, [self.datasets[member] for member in given.datasets], self.config.job_tree)
        for key in ("replace_c20", "replace_c30"):
            file = getattr(settings.solution, key)
            if file in settings.checksums:  # and not another solution's
                check_series_covers(file, SERIES_KEYS[key], jobs)
        return jobs

    def owner(self, dataset: DailyDataset, day: str, source: str) -> tuple[str, str]:
        """Return the dataset and source under which a day is cleaned. Equal inputs share the first one's jobs."""
        if dataset.is_long:  # one job prepares its whole day
            return dataset.name, source
        kind = dataset.sources[source].kind
        short = (other for other in self.daily.values() if not other.is_long)
        alike = [
            (other, name)
            for other in short
            for name in other.sources
            if other.sources[name].kind == kind and other.files(name, day)
        ]
        wanted = len(alike) > 1 and dataset.preparation(day, source)
        return next((other.name, name) for other, name in alike if not wanted or other.preparation(day, name) == wanted)

    @property
    def has_designs(self) -> bool:
        """Whether the report compares a simulated mission's designs."""
        return bool(self.simulation and self.simulation.designs)

    @cached_property
    def report(self) -> ReportSettings:
        """The settings of the report."""
        config = self.config
        shown = self.shown_days
        compared_files = [file for comparison in self.comparisons.values() for file in comparison.files]
        applied = [dataset.background.forces.names for dataset in self.datasets.values()] or [config.forces]
        lasers = {name: dataset for name, dataset in self.datasets.items() if isinstance(dataset, LaserDataset)}
        calibrated = [name for name, dataset in self.daily.items() if dataset.given.ranging_links]
        tables = [f"{name}.arcs.csv" for name in self.datasets] + [f"{name}.calibration.csv" for name in calibrated]
        tables += [f"{name}.{table}.csv" for name in lasers for table in LASER_TABLES]
        tables += ["validation.csv", "validation.weeks.csv"] if self.validation else []
        tables += ["designs.csv"] if self.has_designs else []
        return ReportSettings(
            config=self._resolved,
            period=(str(config.start), str(config.end)),
            simulated=bool(config.simulate),
            prior=config.prior.model,
            forces=list(dict.fromkeys(name for forces in applied for name in forces)),
            assumed={name: values for dataset in self.datasets.values() for name, values in dataset.assumed.items()},
            warnings=self.background.warnings,
            datasets={name: dataset.absences for name, dataset in self.datasets.items()},
            calibrated=calibrated,
            tables=tables,
            laser_weeks={name: len(dataset.first_days) for name, dataset in lasers.items()},
            positioned={
                name + ending: len(self.daily[name].days_of(satellite))
                for (name, ending), satellite in self.receivers.items()
            },
            degrees=config.report_degrees,
            labels=self.references.labels(),
            comparisons=self.comparisons,
            checksums=self.index.checksums(*compared_files),
            shown_days=shown,
            shown_instruments={
                name: {
                    kind: self.owner(dataset, shown[name], source)
                    for kind, source in dataset.shown_sources(shown[name]).items()
                }
                for name, dataset in self.daily.items()
            },
        )

    @property
    def warnings(self) -> list[str]:
        """What the user should know before the first job."""
        found = list(self.background.warnings)
        for name, dataset in self.datasets.items():
            found += [f"{name}: {day} is {why}." for day, why in sorted(dataset.absences.left_out.items())]
            found += [f"{name}: skipped {cause}" for cause in dataset.absences.skipped_files.values()]
        return found
