"""Which of a dataset's files hold which days."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from gravflow.config.base import Files, Input, Span
from gravflow.errors import ConfigError, EmptyProductError, FileError, OtherContentError
from gravflow.formats.instruments import read_recording
from gravflow.formats.recording import COVARIANCE_KIND, ReadOptions
from gravflow.stages.settings import Absences
from gravflow.unpacking import on_disk
from gravflow.workflow.background import Background
from gravflow.workflow.index import Contents, cover

_USUAL_STEP = 5.0  # s, assumed of a file that is yet to be simulated
_SPILL = 60.0  # s; a UTC day's file reaches this little into the next GPS day


def instrument(path: Path, kind: str, options: ReadOptions) -> Contents:
    """Return the days, the sampling and the satellite of an instrument's file."""
    recording = read_recording(path, kind, options)
    if on_disk(path) != path and recording.satellite and options.satellite_id not in (None, recording.satellite):
        raise OtherContentError(path, f"it is of satellite {recording.satellite}.", "Check `satellite_id`.")
    days = cover(recording.series.time)
    if recording.kind == COVARIANCE_KIND:  # it goes with the orbit's days, but makes none
        days = dict.fromkeys(days, 0.0)
    step = sum(days.values()) / max(len(recording.series.time), 1)
    return Contents(days=days, step=step, satellites=[recording.satellite] if recording.satellite else [])


def content_of(name: str) -> str:
    """Return the kind of data that an input's key stands for."""
    return name.rpartition(".")[2].removeprefix("approximate_").removeprefix("reference_")


@dataclass
class Source:
    """One input of one dataset. Its name is its key, after any name of its satellite or link: `partner.orbit`."""

    name: str
    options: ReadOptions
    contents: dict[str, Contents]
    key: str  # its whole place in the config
    files: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by day
    cover: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # by day, in seconds

    def __post_init__(self) -> None:
        for file, contents in self.contents.items():
            for day, seconds in contents.days.items():
                self.files[day].append(file)
                self.cover[day] += seconds

    @property
    def satellite(self) -> str:
        """As the files name it, where they do."""
        return next((name for contents in self.contents.values() for name in contents.satellites), "")

    @property
    def kind(self) -> str:
        """The kind of its data."""
        return content_of(self.name)

    def epochs(self, day: str) -> float:
        """Return about how many epochs a day has."""
        parts = (self.contents[file] for file in self.files[day])
        return sum(part.days[day] / (part.step or _USUAL_STEP) for part in parts)

    def days_without_data(self, days: list[str]) -> list[str]:
        """Return those of the days that it does not cover."""
        return [day for day in days if self.cover[day] <= _SPILL]


class Dataset:
    """What the plans of all kinds of dataset share."""

    max_degree: int
    first_days: list[str]  # one for each file of normal equations

    def __init__(self, name: str, background: Background) -> None:
        self.name = name
        self.background = background
        self.config = background.config  # with the dataset's own period and forces
        self.index = background.index
        self.absences = Absences(left_out={}, skipped_files={})
        self.assumed: dict[str, list[str]] = {}  # by satellite

    def last_day_of(self, first_day: str) -> str:
        """Return the last day that a file of normal equations may hold."""
        raise NotImplementedError

    def find(
        self, name: str, given: Input | Files, describe: Callable[..., Contents] = instrument, under: str = ""
    ) -> Source:
        """Return an input's files. `under` is its place in the dataset's config, where that is not its name."""
        options = ReadOptions(**given.model_dump(exclude={"files", "url"}))
        contents = {}
        key = f"datasets.{self.name}.{under or name}"
        kind = content_of(name)
        if name.endswith(("approximate_orbit", "reference_orbit")):  # GOCE's product holds both orbits
            options = replace(options, product=options.product or "reduced_dynamic")
        empty_products = []
        for file, found in self.index.find(given.files, key, describe, kind, options).items():
            if isinstance(found, Contents):
                contents[file] = found
            elif isinstance(found, EmptyProductError):
                empty_products.append(found)
            else:
                self._skip(found)
        source = Source(name, options, contents, key)
        for error in empty_products:
            self._pass_over(error, source)
        satellites = {satellite: file for file, of_file in contents.items() for satellite in of_file.satellites}
        if describe is instrument and len(satellites) > 1:
            listed = ", ".join(f"{satellite} in {file}" for satellite, file in satellites.items())
            cause = f"{key}: the files are of different satellites: {listed}."
            raise ConfigError(f"{cause}\nNarrow the glob to one; or, for an archive, set `satellite_id`.")
        return source

    def _pass_over(self, error: EmptyProductError, source: Source) -> None:
        """Warn of a file without data if the run can do without it. Otherwise it is a bad file."""
        needed_days = [day for day in error.days if day in self.config.days]
        if not source.contents or source.days_without_data(needed_days):
            self._skip(error)
            return
        cause = str(error).partition("\n")[0]
        self.background.warn(f"{cause} It is skipped, and the other files are used.")

    def _skip(self, error: FileError) -> None:
        if not self.config.skip_bad_days:
            raise ConfigError(f"{error}\n(To go on without such files, set `skip_bad_days: true`.)")
        self.absences.skipped_files[error.path] = str(error).partition("\n")[0]

    def outside_period(self, source: Source) -> ConfigError:
        """Return the error of a source that covers no day of the period."""
        days = sorted(day for day, files in source.files.items() if files)
        skipped = self.absences.skipped_files
        span = f"cover {days[0]} to {days[-1]}" if days else "were all skipped"
        return ConfigError(
            f"{source.key}: the files {span}, but the period is {self.config.start} to "
            f"{self.config.end}.\nChange `start` and `end`, or the glob." + "".join(f"\n{c}" for c in skipped.values())
        )

    def lacking_days(self, source: Source) -> dict[str, str]:
        """Return by day what the source lacks. It must not lack all days."""
        days = source.days_without_data(self.config.days)
        if len(days) == len(self.config.days):
            raise self.outside_period(source)
        lacking = {}
        for day in days:
            beyond = f" beyond its first {source.cover[day]:.0f} s" if source.cover[day] else ""
            corrupt = ", or its file was skipped as corrupt" if self.absences.skipped_files else ""
            lacking[day] = f"no {source.name} data{beyond}{corrupt}"
        return lacking

    def excluded(self, of_dataset: list[Span], first_day: str, last_day: str) -> list[Span]:
        """Return only the spans that touch these days, so that another day's span does not rerun their job."""
        return [
            span
            for span in self.config.exclude + of_dataset
            if str(span.start)[:10] <= last_day and first_day <= str(span.end)[:10]
        ]


def days_of(datasets: list[Dataset]) -> list[str]:
    """Return the days that lie in the period of any of these datasets."""
    return sorted({day for dataset in datasets for day in dataset.config.days})
