"""A dataset of normal equations that were made elsewhere: one file for each first day."""

from datetime import date
from pathlib import Path

from gravflow.config.datasets import SinexDataset
from gravflow.errors import ConfigError
from gravflow.formats import sinex_normals
from gravflow.formats.periods import Period
from gravflow.formats.recording import ReadOptions
from gravflow.stages.settings import ImportSettings
from gravflow.workflow.background import Background
from gravflow.workflow.index import Contents
from gravflow.workflow.sources import Dataset, Source


def _normals(path: Path, kind: str, options: ReadOptions) -> Contents:
    normals = sinex_normals.read(path, with_matrix=False)
    period = [normals.first_day, normals.last_day]
    return Contents(days={normals.first_day: 0.0}, epochs=period, max_degree=int(normals.index.max() ** 0.5))


class ImportedDataset(Dataset):
    """A dataset of SINEX files, with those looked up."""

    def __init__(self, name: str, given: SinexDataset, background: Background) -> None:
        super().__init__(name, background)
        self.given = given
        self.source = self.find("normals", given.normals, _normals)
        if not self.source.contents:
            raise self.outside_period(self.source)
        if given.start or given.end:
            self._keep_own_period()
        for day, (file, *others) in self.source.files.items():
            if others:
                cause = f"datasets.{name}: {file} and {others[0]} both start on {day}."
                raise ConfigError(f"{cause}\nMake a dataset of each centre or satellite.")
        self.first_days = sorted(self.source.files)
        self.file_degree = max(contents.max_degree for contents in self.source.contents.values())
        self.max_degree = min(self.file_degree, given.max_degree or self.config.max_degree)

    def _keep_own_period(self) -> None:
        first = self.given.start or date.min
        last = self.given.end or date.max
        inside = {
            file: contents
            for file, contents in self.source.contents.items()
            if first <= Period(*map(date.fromisoformat, contents.epochs)).middle.date() <= last
        }
        if not inside:
            raise self.outside_period(self.source)
        self.source = Source(self.source.name, self.source.options, inside, self.source.key)

    def last_day_of(self, first_day: str) -> str:
        """Return the last day that a file of normal equations may hold."""
        return self.source.contents[self.source.files[first_day][0]].epochs[1]

    def normals(self, first_day: str) -> ImportSettings:
        """Return the settings for reading one file."""
        (file,) = self.source.files[first_day]
        return ImportSettings(
            dataset=self.name,
            file=file,
            max_degree=self.max_degree,
            gm=self.given.gm,
            radius=self.given.radius,
            tide_system=self.given.tide_system,
            checksums=self.index.checksums(file),
        )

    @property
    def end_days(self) -> list[str]:
        """The first and the last day of each file."""
        return [day for contents in self.source.contents.values() for day in (*contents.days, *contents.epochs)]
