"""The config's top level. The schema and the reference page are generated from this package's classes."""

import re
from datetime import date, timedelta
from functools import cache
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gravflow.config.background import Aod1b, AtmosphericTide, ForceName, OceanPoleTide, OceanTide
from gravflow.config.base import Files, Model, Section, Span, Table, Text, as_list, key, listed, refuse_path_variable
from gravflow.config.comparison import ModelComparison, Reference, check_labels
from gravflow.config.datasets import Dataset, OwnForces, OwnPeriod, SlrDataset
from gravflow.config.mass_change import MassChange
from gravflow.config.simulation import Simulation
from gravflow.config.solutions import SERIES_KEYS, Solution, Validation
from gravflow.constants import MAX_DEGREE

DEFAULT_FORCES: list[ForceName] = [
    "sun",
    "moon",
    "planets",
    "solid_tide",
    "ocean_tide",
    "atmospheric_tide",
    "pole_tide",
    "relativity",
]
_FORCE_OF_KEY = {"ocean_tide": "ocean_tide", "atmospheric_tide": "atmospheric_tide", "ocean_pole_tide": "pole_tide"}
_YEARS = 1973, 2050
_LASER_DEGREE = 4  # above this, two satellites cannot tell all coefficients apart


@cache
def _days(start: date, end: date) -> tuple[str, ...]:
    return tuple(str(start + timedelta(n)) for n in range((end - start).days + 1))


class Preprocess(Section):
    """Cleaning and downsampling."""

    outlier_sigma: float = key("Standard deviations beyond which an epoch is an outlier.", 5.0, ge=3)
    step: float | None = key("Seconds to downsample to; by default 5, and less above degree 130.", None, ge=0.1, le=120)
    low_pass: float | None = key("Cutoff in Hz; by default 0.005, and more above degree 20.", None, ge=1e-4)
    max_gap: float = key(
        "Seconds of orbit or attitude to fill at most. Without ranging, a longer gap ends the arc.",
        600.0,
        ge=0,
        le=1800,
    )


class Config(Section):
    """The top level."""

    output: Text = key("The folder for the results. Relative paths start at the working directory.")
    start: date = key("The first day, in GPS time.")
    end: date = key("The last day, included.")
    max_degree: int = key("Degrees 2 to this are estimated.", 20, ge=2, le=MAX_DEGREE)
    prior: Model = key("The field that is reduced from the observations, and corrected.", "EGM2008")
    forces: list[ForceName] = key("The gravitational perturbations to apply.", DEFAULT_FORCES)
    subdaily_eop: bool = key("Whether Earth orientation has its tidal and libration terms.", True)
    references: Annotated[list[Reference], BeforeValidator(listed)] = key(
        "Models to compare each solution with: files, globs of monthly ones, or other solutions.", []
    )
    datasets: dict[str, Dataset] = key(
        "The observations, by a name of your choice. With `simulate`, by default the mission's.", {}
    )
    solutions: dict[str, Solution] = key("The models to solve for; by default one per dataset.", {})
    comparisons: dict[str, ModelComparison] = key("Sets of models for the report to compare, by a name for each.", {})
    validation: Validation | None = key("Rank gravity models by their fit to laser ranges.", None)
    mass_change: MassChange | None = key("With it, `datasets`, `start` and `end` may be absent.", None)
    report_degrees: list[Annotated[int, Field(ge=2)]] = key("At which the report tabulates cumulative differences.", [])
    report_day: Annotated[list[date], BeforeValidator(as_list, json_schema_input_type=date | list[date] | None)] = key(
        "The day that the report shows in detail. Of a list, each dataset takes the first that it has.", []
    )
    preprocess: Preprocess = key("Cleaning and downsampling.", {})
    exclude: list[Span] = key("Spans to leave out of every dataset.", [])
    skip_bad_days: bool = key("Whether to list a corrupt file and go on without it, instead of stopping.", False)
    second_pass: bool = key("Whether to fit each day's noise model again, to the residuals of a first solution.", False)
    noise_tolerance: float = key(
        "The noise is iterated until the formal errors move by less than this share.", 0.02, ge=1e-4, le=0.2
    )
    ocean_tide: OceanTide = key("Settings of that force.", {})
    atmospheric_tide: AtmosphericTide | None = key("Without it, that force is a built-in S2.", None)
    ocean_pole_tide: OceanPoleTide | None = key("Without it, a built-in model to degree 30.", None)
    aod1b: Aod1b | None = key("De-aliasing files; without them it is not applied.", None)
    ceres: Files | None = key("CERES EBAF netCDF files; without them a zonal model gives Earth radiation.", None)
    eop: Table | None = key("A finals2000A.all, for days that the packaged one lacks.", None)
    space_weather: Table | None = key("CelesTrak's SW-All.txt, for days that the packaged one lacks.", None)
    warm_process: bool = key("Whether local jobs are forks of a process that has loaded the libraries once.", True)
    job_tree: bool | None = key(
        "Whether days are stacked by month, with a job for each stack, interval and day's residuals. By default yes "
        "for a dataset of over 45 days, or above degree 60.",
        None,
    )
    simulate: Simulation | None = key("Simulate the input files first.", None)

    @property
    def days(self) -> list[str]:
        """The days of the period."""
        return list(_days(self.start, self.end))

    def of_dataset(self, name: str) -> Self:
        """Return the config with the period and the forces that a dataset has of its own."""
        keys = (*OwnPeriod.model_fields, *OwnForces.model_fields)
        stated = {key: value for key in keys if (value := getattr(self.datasets[name], key, None)) is not None}
        return self.model_copy(update=stated)

    @model_validator(mode="before")
    @classmethod
    def _any_period_for_models_alone(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.get("mass_change") and not (keys.get("datasets") or keys.get("simulate")):
            return {"start": date(_YEARS[0], 1, 1), "end": date(_YEARS[1], 12, 31)} | keys
        return keys

    @field_validator("output")
    @classmethod
    def _no_braces(cls, output: str) -> str:
        if "{" in output or "}" in output:
            raise ValueError("Snakemake takes braces in a path for wildcards: choose a folder without them")
        refuse_path_variable(output)
        return output

    @field_validator("datasets", "solutions", "comparisons", mode="before")
    @classmethod
    def _file_names(cls, named: object) -> object:
        if not isinstance(named, dict):
            return named
        named = {str(name): value for name, value in named.items()}
        for name in named:
            if not re.fullmatch(r"[^./\\{}\x00-\x1f][^/\\{}\x00-\x1f]*", name) or len(name.encode()) > 100:
                raise ValueError(f"{name!r} names files: keep it short, with no slash, brace or leading dot")
            refuse_path_variable(name)
            if name.lower() in ("work", "logs", "figures", "grids"):
                raise ValueError(f"{name} is the name of an output folder: choose another")
            if sum(other.casefold() == name.casefold() for other in named) > 1:
                raise ValueError(f"two names differ from {name!r} only in letter case, which some disks cannot tell")
        return named

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"end ({self.end}) lies before start ({self.start})")
        if not (self.datasets or self.mass_change or self.simulate):
            raise ValueError(
                "datasets: this key is needed, with one dataset or more, unless there is `mass_change` or `simulate`"
            )
        if self.start.year < _YEARS[0] or self.end.year > _YEARS[1]:
            raise ValueError(
                "the period must lie between 1973 and 2050, which the ephemeris and Earth orientation cover"
            )
        self.forces = list(dict.fromkeys(self.forces))
        if self.simulate and not self.datasets:
            return self  # the rest is checked once the mission has given its datasets
        for name, dataset in self.datasets.items():
            if (dataset.max_degree or 0) > self.max_degree:
                raise ValueError(f"datasets.{name}.max_degree is above max_degree: raise that too")
            self._check_dataset_s_own(name)
        self.solutions = self.solutions or self._default_solutions()
        for name, solution in self.solutions.items():
            self._check_solution(name, solution)
            self._keep_unweighted(solution)
        if self.validation and not isinstance(self.datasets.get(self.validation.dataset), SlrDataset):
            raise ValueError(f"validation.dataset names {self.validation.dataset!r}, which is no dataset of `slr`")
        check_labels(self.references, list(self.solutions))
        self._check_tides()
        self._check_mass_change()
        return self

    def _keep_unweighted(self, solution: Solution) -> None:
        """Let the days of plain least squares count alike too, unless the solution states its `weights`."""
        is_unweighted = all(getattr(self.datasets[name], "unweighted", False) for name in solution.datasets)
        if is_unweighted and "weights" not in solution.model_fields_set:
            solution.weights = dict.fromkeys(solution.datasets, 1.0)

    def _check_dataset_s_own(self, name: str) -> None:
        config = self.of_dataset(name)
        if not self.start <= config.start <= config.end <= self.end:
            raise ValueError(
                f"datasets.{name}: its period, {config.start} to {config.end}, must run forward and lie inside the "
                f"config's, {self.start} to {self.end}"
            )
        for key_, force in _FORCE_OF_KEY.items():
            tide = getattr(self.datasets[name], key_, None)
            if tide and tide.files and force not in config.forces:
                raise ValueError(f"datasets.{name}: files are given for {force}, but its `forces` do not list it")

    def _check_tides(self) -> None:
        listed_anywhere = {*self.forces, *(force for name in self.datasets for force in self.of_dataset(name).forces)}
        for key_, force in _FORCE_OF_KEY.items():
            tide = getattr(self, key_)
            if tide and tide.files and force not in listed_anywhere:
                raise ValueError(f"files are given for {force}, but `forces` does not list it")

    @property
    def mass_solution(self) -> str | None:
        """The solution whose intervals `mass_change` takes, if it names one."""
        names = self.mass_change.models.files if self.mass_change else []
        return names[0] if len(names) == 1 and names[0] in self.solutions else None

    @property
    def filter_solution(self) -> str | None:
        """The solution whose normal matrix makes the decorrelation filter, if `mass_change` names one."""
        ddk = self.mass_change and self.mass_change.ddk
        return ddk.normals if ddk and ddk.normals in self.solutions else None

    def _check_mass_change(self) -> None:
        restores = self.mass_solution and self.solutions[self.mass_solution].restore_aod1b
        if self.mass_change and self.mass_change.gad and restores:
            raise ValueError(f"mass_change.gad: solutions.{self.mass_solution} has AOD1B restored already: remove one")
        if self.mass_change and any(name.lower() == "mass_change" for name in self.solutions):
            raise ValueError("mass_change names that rule's files: call the solution otherwise")
        if self.mass_solution and not self.solutions[self.mass_solution].interval:
            raise ValueError(f"mass_change needs a series: give solutions.{self.mass_solution} an `interval`")

    def _default_solutions(self) -> dict[str, Solution]:
        """Laser ranges give C20 alone unless the degree is low, and nothing under strategy (a)."""
        solutions = {}
        for name, dataset in self.datasets.items():
            coefficients = None
            if isinstance(dataset, SlrDataset):
                if dataset.cross_track_opr:
                    continue
                if (dataset.max_degree or self.max_degree) > _LASER_DEGREE:
                    coefficients = "C20"
            solutions[name] = Solution.model_validate({"datasets": name, "coefficients": coefficients})
        return solutions

    def _check_solution(self, name: str, solution: Solution) -> None:
        for member in solution.datasets:
            if (dataset := self.datasets.get(member)) is None:
                raise ValueError(f"solutions.{name} names {member!r}, but the datasets are {', '.join(self.datasets)}")
            if solution.restore_aod1b and getattr(dataset, "aod1b", None):
                raise ValueError(
                    f"solutions.{name}.restore_aod1b restores the config's `aod1b`, but {member} has its own"
                )
            if isinstance(dataset, SlrDataset) and dataset.cross_track_opr and solution.estimates(2, 0):
                raise ValueError(
                    f"solutions.{name} estimates C20, but {member} has a cross-track once-per-revolution term, which "
                    "absorbs C20. Set `cross_track_opr: false`, or list `coefficients` without C20"
                )
        if solution.restore_aod1b and not self.aod1b:
            raise ValueError(f"solutions.{name}.restore_aod1b needs the files of `aod1b`")
        for key_, degree in SERIES_KEYS.items():
            source = self.solutions.get(getattr(solution, key_) or "")
            if source and not self._has_its_own(source, degree):
                raise ValueError(f"solutions.{name} can take C{degree}0 only from a solution that has one of its own")

    def _has_its_own(self, source: Solution, degree: int) -> bool:
        """Return whether a solution estimates the zonal coefficient, and waits for none that might wait for it."""
        replaced = getattr(source, f"replace_c{degree}0")
        waits = any(getattr(source, series) in self.solutions for series in SERIES_KEYS)
        return source.estimates(degree, 0) and not replaced and not waits
