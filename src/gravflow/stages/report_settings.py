"""What the report is told: the models that it compares, and the config that it writes out."""

from typing import Self

from pydantic import Field, JsonValue

from gravflow.formats.models import ModelSource, is_built_in
from gravflow.records import Record
from gravflow.solution.labels import ReferenceLabels
from gravflow.solution.references import DatedModel
from gravflow.stages.settings import Absences, Changes, Settings, located_series
from gravflow.stages.user_files import Locator


class ResolvedConfig(Record):
    """The whole config. A receipt has only the digest of what bears on the results, so that those can be moved."""

    keys: dict[str, JsonValue] = Field(exclude=True)
    digest: str


class ComparedModel(Record):
    """A model in a comparison: one of this run's solutions, a single model, or the mean of a series."""

    label: str | None
    max_degree: int
    solution: str | None = None
    source: ModelSource | None = None
    series: list[DatedModel] = []

    def located(self, inputs: Locator) -> Self:
        """Return the model with the files of the rule's input `models`."""
        source = self.source
        if source and not is_built_in(source.model):
            source = inputs.model("models", source)
        return self.model_copy(update={"source": source, "series": located_series(inputs, "models", self.series)})


class ComparisonSettings(Record):
    """Models against one reference."""

    reference: ComparedModel
    models: list[ComparedModel]

    def located(self, inputs: Locator) -> Self:
        """Return the comparison with the files of the rule's input `models`."""
        models = [model.located(inputs) for model in self.models]
        return self.model_copy(update={"reference": self.reference.located(inputs), "models": models})

    @property
    def files(self) -> list[str]:
        """The user's files that it reads."""
        inputs = Locator()
        self.located(inputs)
        return inputs.asked["models"] if inputs.asked else []


class ReportSettings(Settings):
    """The settings of the rule `report`."""

    config: ResolvedConfig
    period: tuple[str, str]
    simulated: bool
    prior: str
    forces: list[str]
    assumed: dict[str, list[str]]  # by satellite
    warnings: list[str]
    datasets: dict[str, Absences]
    calibrated: list[str] = []  # the datasets with links, which get a table of their calibration
    laser_weeks: dict[str, int] = {}  # how many each dataset of laser ranges has
    positioned: dict[str, int] = {}  # by satellite with `gnss`, how many days it has
    tables: list[str] = []  # the names of those that it writes
    degrees: list[int]  # of the cumulative tables
    shown_days: dict[str, str]  # by daily dataset
    shown_instruments: dict[str, dict[str, tuple[str, str]]]  # by dataset and kind, the dataset and source that own it
    labels: dict[str, ReferenceLabels] = {}  # by solution
    comparisons: dict[str, ComparisonSettings] = {}

    def _located(self, inputs: Locator) -> Changes:
        return {"comparisons": {name: comparison.located(inputs) for name, comparison in self.comparisons.items()}}
