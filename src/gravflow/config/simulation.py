"""The keys of a run that simulates its input."""

from typing import Literal, Self, get_args

from pydantic import field_validator, model_validator

from gravflow.config.base import Section, Text, key, refuse_path_variable

ErrorSource = Literal[
    "positions",
    "ranging",
    "accelerometer",
    "calibration",
    "attitude",
    "gradients",
    "gaps",
    "outliers",
    "aliasing",
    "air",
]
ERROR_SOURCES: tuple[ErrorSource, ...] = get_args(ErrorSource)


class RawGnss(Section):
    """A receiver's RINEX files of GPS, Galileo and BeiDou, with the orbits, clocks and antennas that go with them."""

    step: Literal[1, 5, 10, 30] = key("Seconds between the epochs.", 10)
    constellation: Text | None = key("An SP3 file whose satellites are flown on; by default Walker's patterns.", None)


class Simulation(Section):
    """Writes a simulated mission's files before the run. Without `datasets`, those follow from the mission."""

    mission: Text = key(
        "The path of a description, or a built-in one: `taiji-1`, `grace`, `grace-fo`, `goce`, `lageos` or `bender`."
    )
    folder: Text = key("Where to write the daily files and `truth.gfc`.")
    seed: int = key("Of the true field and the noise.", 1, ge=0)
    flaws: bool | list[ErrorSource] = key(
        "Whether there are the description's errors, and air unlike the model's; or a list of those to have.", True
    )
    budget: bool | list[ErrorSource] = key(
        "Whether each solution is also made with each error source alone; or a list of those sources.", False
    )
    quick_look: bool | Literal["beside"] = key(
        "`true` gives formal errors from the stated spectra in place of the whole loop, and `beside` gives both.", False
    )
    regions: dict[str, Text | tuple[float, float, float, float]] = key(
        "Whose mass errors the report gives: a file of polygons, or west, south, east and north in degrees.", {}
    )
    smoothing_km: float = key("Of the Gaussian filter in the designs' maps and regions.", 300.0, ge=0, le=3000)
    raw_gnss: RawGnss | None = key(
        "For a mission of one satellite: raw observations in place of positions; `{}` for the defaults.", None
    )

    @property
    def sources(self) -> list[ErrorSource]:
        """The error sources that are switched on."""
        if isinstance(self.flaws, list):
            return [source for source in ERROR_SOURCES if source in self.flaws]
        return list(ERROR_SOURCES) if self.flaws else []

    @field_validator("flaws", "budget", mode="before")
    @classmethod
    def _known_sources(cls, value: object) -> object:
        sources = [value] if isinstance(value, str) and value in ERROR_SOURCES else value
        if isinstance(sources, list) and (unknown := [source for source in sources if source not in ERROR_SOURCES]):
            raise ValueError(f"{unknown[0]!r} is no error source. Choose from {', '.join(ERROR_SOURCES)}")
        return sources

    @field_validator("folder")
    @classmethod
    def _can_be_an_output(cls, folder: str) -> str:
        refuse_path_variable(folder)
        return folder

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.budget and self.quick_look is True:
            raise ValueError("a `budget` needs the whole loop: set `quick_look: beside`, or remove one of the two")
        if isinstance(self.budget, list) and "air" in self.budget:
            raise ValueError("`air` is in the orbits, which the parts of a `budget` share: try it with `flaws: [air]`")
        for name, region in self.regions.items():
            if isinstance(region, tuple) and not (region[0] < region[2] and -90 <= region[1] < region[3] <= 90):
                raise ValueError(
                    f"regions.{name}: give west, south, east and north; past the date line, east is over 180"
                )
        return self
