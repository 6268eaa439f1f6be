"""The settings of the two rules of mass change."""

from pathlib import Path

from gravflow.config.base import Span
from gravflow.records import Record
from gravflow.solution.references import DatedModel
from gravflow.stages.settings import Changes, Settings, located_series
from gravflow.stages.user_files import Locator


class FilterSettings(Record):
    """A decorrelation filter, if any, followed by a Gaussian one."""

    smoothing_km: float = 0.0
    strength: int = 0  # of a decorrelation filter that is made here
    sinex: str | None = None  # with its normal matrix
    solution: str | None = None  # of this run, whose normal matrix it takes
    matrix: str | None = None  # a published filter

    @property
    def decorrelation(self) -> str | None:
        """The decorrelation filter in words."""
        if self.matrix:
            return f"DDK of {Path(self.matrix).name}"
        if not self.strength:
            return None
        origin = Path(self.sinex).name if self.sinex else self.solution or "the built-in normal matrix"
        return f"DDK{self.strength} made from {origin}"

    @property
    def description(self) -> str | None:
        """Both filters in words."""
        gaussian = f"Gaussian filter of {self.smoothing_km:g} km" if self.smoothing_km else None
        return " and ".join(filter(None, [self.decorrelation, gaussian])) or None

    def located(self, inputs: Locator) -> "FilterSettings":
        """Return the settings with the rule's input in place of the planned file."""
        files = {"sinex": inputs.file("filters", self.sinex), "matrix": inputs.file("filters", self.matrix)}
        return self.model_copy(update=files)


class RegionSource(Record):
    """A file of one region, or of one for each feature."""

    file: str
    name_property: str | None = None
    layer: str | None = None


class KernelSettings(Settings):
    """What the kernels depend on. A further model changes none of it."""

    regions: dict[str, RegionSource]
    names: list[str]  # of all regions
    companions: list[str]  # the other files of shapefiles, which are opened through the first
    ocean_buffer_km: float | None
    max_degree: int
    max_order: int
    ours: FilterSettings
    producer: FilterSettings
    destriping: bool
    has_degree_one: bool

    def _located(self, inputs: Locator) -> Changes:
        files = inputs.by_key("regions", {name: source.file for name, source in self.regions.items()})
        return {
            "regions": {name: source.model_copy(update={"file": files[name]}) for name, source in self.regions.items()},
            "companions": inputs.files("companions", self.companions),
            "ours": self.ours.located(inputs),
            "producer": self.producer.located(inputs),
        }


class MassSettings(Settings):
    """The series of models, its corrections, and what to make of it."""

    models: list[DatedModel]  # none if a solution's intervals take their place
    holds_anomalies: bool
    gad: list[DatedModel]
    corrections: dict[str, str]  # by the config's key; further GIA models are gia_2, gia_3 and so on
    baseline: Span | None
    exclude: list[Span]
    left_out: list[str]  # the first days of the files that `exclude` has taken from `models`
    grid_rows: int
    kernels: KernelSettings
    simulated: bool
    warnings: list[str]

    @property
    def gia(self) -> list[str]:
        """The files of the GIA models."""
        return [file for key, file in self.corrections.items() if key.startswith("gia")]

    def _located(self, inputs: Locator) -> Changes:
        return {
            "models": located_series(inputs, "models", self.models),
            "gad": located_series(inputs, "gad", self.gad),
            "corrections": inputs.by_key("corrections", self.corrections),
        }
