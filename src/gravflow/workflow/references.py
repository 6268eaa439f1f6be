"""The models that solutions are compared with, and the report's comparisons."""

from dataclasses import dataclass, replace
from datetime import datetime, time
from pathlib import Path

from gravflow.config import Config
from gravflow.config.comparison import ModelComparison, Reference
from gravflow.config.solutions import SERIES_KEYS
from gravflow.errors import ConfigError, FileError
from gravflow.formats.models import ModelSource
from gravflow.solution.labels import ReferenceLabels
from gravflow.solution.references import DatedModel
from gravflow.stages.report_settings import ComparedModel, ComparisonSettings
from gravflow.workflow.background import Background
from gravflow.workflow.index import native_path
from gravflow.workflow.series import dated, find_series, is_series


@dataclass(frozen=True)
class References:
    """The config's references and comparisons, with their files looked up."""

    config: Config
    background: Background

    def _model_file(self, solution: str) -> Path:
        return Path(native_path(self.config.output), f"{solution}.gfc")

    def _solution_named(self, reference: Reference) -> str | None:
        """Return the solution that a reference names, by itself or by the file that this run writes."""
        if reference.model in self.config.solutions:
            return reference.model
        path = Path(native_path(reference.model)).resolve()
        return next((name for name in self.config.solutions if self._model_file(name).resolve() == path), None)

    @property
    def _listed_solutions(self) -> list[str]:
        return list(filter(None, map(self._solution_named, self.config.references)))

    @property
    def made_files(self) -> set[str]:
        """The models that one solution's job writes, and another's reads."""
        return {str(self._model_file(name)) for name in self._listed_solutions}

    def _solutions_before(self, solution: str) -> list[str]:
        """Return the listed solutions that this one can wait for, without any two waiting for one another."""
        listed = self._listed_solutions
        if any(getattr(self.config.solutions[name], key) == solution for name in listed for key in SERIES_KEYS):
            return []
        return listed[: listed.index(solution)] if solution in listed else listed

    def _is_series(self, reference: Reference) -> bool:
        return not self._solution_named(reference) and is_series(reference)

    def _single_references(self, solution: str) -> list[Reference]:
        allowed = (None, *self._solutions_before(solution))
        singles = (reference for reference in self.config.references if not self._is_series(reference))
        return [reference for reference in singles if self._solution_named(reference) in allowed]

    def _source(self, reference: Reference, max_degree: int) -> ModelSource:
        max_degree = reference.max_degree or max_degree
        solution = self._solution_named(reference)
        if solution is None:
            return self.background.model(reference.model_copy(update={"max_degree": max_degree}), quiet=True)
        source = ModelSource(str(self._model_file(solution)), max_degree)
        if not self.config.solutions[solution].temporal:
            return source
        middle = self.config.start + (self.config.end - self.config.start) / 2
        return replace(source, epoch=datetime.combine(reference.epoch or middle, time(12)).isoformat())

    def _dated_models(self, reference: Reference, max_degree: int) -> list[DatedModel]:
        """Return the models of a series that touch the period."""
        found = find_series(self.background.index, [reference.model], "references")
        near = {
            file: contents
            for file, contents in found.items()
            if contents.epochs[0] <= str(self.config.end) and contents.epochs[1] >= str(self.config.start)
        }
        for file, contents in near.items():
            for note in contents.assumptions:
                if not (reference.tide_system and "tide system" in note):
                    self.background.warn(f"{file}: {note}.")
        return dated(near, reference.max_degree or max_degree, reference.tide_system)

    def models(self, solution: str) -> list[ModelSource]:
        """Return the single models that a solution is compared with."""
        return [self._source(reference, self.config.max_degree) for reference in self._single_references(solution)]

    def series(self) -> dict[str, list[DatedModel]]:
        """Return by glob the series that every solution is compared with."""
        globs = filter(self._is_series, self.config.references)
        return {reference.model: self._dated_models(reference, self.config.max_degree) for reference in globs}

    def labels(self) -> dict[str, ReferenceLabels]:
        """Return the labels of each solution's references."""
        globs = filter(self._is_series, self.config.references)
        of_series = {reference.model: reference.label for reference in globs if reference.label}
        labels = {}
        for name in self.config.solutions:
            singles = self._single_references(name)
            of_models = [reference.label or self._solution_named(reference) for reference in singles]
            labels[name] = ReferenceLabels(of_models, of_series)
        return labels

    def _as_listed(self, entry: Reference) -> Reference:
        """Return a comparison's entry with the keys of the reference that it names, by label or by model."""
        for reference in self.config.references:
            if entry.model in (reference.label, reference.model):
                return reference.model_copy(update=entry.model_dump(exclude={"model"}, exclude_none=True))
        return entry

    def _compared(self, entry: Reference, max_degree: int, key: str) -> ComparedModel:
        max_degree = min(entry.max_degree or max_degree, max_degree)
        entry = entry.model_copy(update={"max_degree": max_degree})
        if solution := self._solution_named(entry):
            return ComparedModel(label=entry.label, max_degree=max_degree, solution=solution)
        if is_series(entry):
            series = self._dated_models(entry, max_degree)
            covered = {day for model in series for day in model.period.days}.intersection(self.config.days)
            if 2 * len(covered) < len(self.config.days):  # as for a solution's references
                raise ConfigError(f"{key}: {entry.model} covers under half of the period.\nLeave it out of `models`.")
            return ComparedModel(label=entry.label or Path(entry.model).name, max_degree=max_degree, series=series)
        try:
            return ComparedModel(label=entry.label, max_degree=max_degree, source=self._source(entry, max_degree))
        except FileError as error:
            if Path(native_path(entry.model)).exists():
                raise
            labels = [reference.label for reference in self.config.references if reference.label]
            choices = ", ".join([*self.config.solutions, *labels, "EGM2008"])
            raise ConfigError(f"{key}: {entry.model} is no model.\nGive a file, or one of {choices}.") from error

    def _comparison(self, name: str, comparison: ModelComparison) -> ComparisonSettings:
        key = f"comparisons.{name}"
        max_degree = comparison.max_degree or self.config.max_degree
        reference = self._as_listed(comparison.reference)
        entries = list(map(self._as_listed, comparison.models))
        if not entries:
            fields = [name for name, solution in self.config.solutions.items() if not solution.coefficients]
            entries = [Reference.model_validate(name) for name in fields if name not in self._listed_solutions]
            entries += self.config.references
            subtracted = self._solution_named(reference) or reference.model
            entries = [entry for entry in entries if (self._solution_named(entry) or entry.model) != subtracted]
        if not entries:
            raise ConfigError(f"{key}: there is nothing to compare with {reference.model}.\nList its `models`.")
        return ComparisonSettings(
            reference=self._compared(reference, max_degree, key),
            models=[self._compared(entry, max_degree, key) for entry in entries],
        )

    def comparisons(self) -> dict[str, ComparisonSettings]:
        """Return the report's comparisons by name. A quick look has no solutions, and makes none."""
        if self.config.simulate and not self.config.datasets:
            if self.config.comparisons:
                self.background.warn("A quick look solves for no model, so `comparisons` are left out.")
            return {}
        return {name: self._comparison(name, comparison) for name, comparison in self.config.comparisons.items()}
