"""Which files a config's addresses stand for, and where each belongs."""

import glob
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path

from pydantic import BaseModel

from gravflow.config import Config
from gravflow.config.base import OR, VERSION, Fetchable, address
from gravflow.config.datasets import SlrDataset
from gravflow.errors import ConfigError
from gravflow.fetch.names import is_pattern, names_in
from gravflow.formats.periods import Period
from gravflow.workflow.index import native_path

_STARTING_ORBIT_REACH = 7  # days; the week before serves for one whose own orbit is not yet published
_LONGEST_FILE = 366  # days


@dataclass(frozen=True)
class Remote:
    """An address, and the place of its file."""

    url: str
    name: str  # on the server; it may be a pattern
    path: Path  # for a pattern, it ends in that, unless the input is one file
    members: str = "*"  # of an archive, those that the input takes

    def path_of(self, name: str) -> Path:
        """Return the place of a file that matches the pattern."""
        return self.path.with_name(name) if is_pattern(self.path.name) else self.path


@dataclass
class Wanted:
    """A file, or all that match a pattern."""

    key: str  # in the config
    section: Fetchable
    template: str
    alternatives: tuple[Remote, ...]  # the first that the server has is taken
    last_day: date | None  # that the file holds, if its address has a date
    days: list[date] = field(default_factory=list)  # of the period; none for a neighbour's file or an undated one

    @property
    def url(self) -> str:
        """The first choice among the addresses."""
        return self.alternatives[0].url

    @property
    def path(self) -> Path:
        """The place of the first choice's file."""
        return self.alternatives[0].path

    @property
    def input_name(self) -> str:
        """The last part of the key, without a place in a list."""
        return next(part for part in reversed(self.key.split(".")) if not part.isdigit())

    @property
    def is_dated(self) -> bool:
        """Whether the address has a date."""
        return self.last_day is not None

    @property
    def is_series(self) -> bool:
        """Whether it stands for all the files of a folder that match, to which the server may add at any time."""
        return "*" in self.path.name and not self.is_dated

    @property
    def is_margin(self) -> bool:
        """Whether the file holds only days before or after the period."""
        return self.is_dated and not self.days


def _fetchables(section: object, key: str) -> Iterator[tuple[str, Fetchable]]:
    """Yield every input with its key, however deep it lies in sections, mappings and lists."""
    if isinstance(section, Fetchable):
        yield key, section
    if isinstance(section, list | tuple):
        section = dict(enumerate(section))
    if isinstance(section, BaseModel | dict):
        for name, value in dict(section).items():
            yield from _fetchables(value, f"{key}.{name}" if key else str(name))


def _remote(key: str, section: Fetchable, url: str) -> Remote:
    """Return the address with its place: in the folder of the first glob that would find the file."""
    files = dict(section).get("files") or []
    names = names_in(url)
    if isinstance(files, str):
        return Remote(url, names[0] if names else "", Path(native_path(files)))
    for name in names:
        for pattern in files:
            parts = Path(native_path(pattern)).parts
            folder = list(takewhile(lambda part: not glob.has_magic(part), parts[:-1]))
            if name in folder[-1:]:  # the glob goes on into an archive that it names in full
                folder.pop()
            file_glob, *member_globs = [part for part in parts[len(folder) :] if part != "**"] or ["*"]
            if fnmatchcase(name, file_glob):
                return Remote(url, name, Path(*folder, name), "/".join(member_globs) or "*")
    name = names[0] if names else ""
    raise ConfigError(f"{key}: the address gives {name!r}, which `files` would not find.\nChange the glob to match it.")


def _margins(key: str, is_laser: bool) -> tuple[int, int]:
    """Return the days before and after the period. A file in UTC, or an arc over midnight, holds some of each."""
    if key == "aod1b":
        return 0, 1
    if key == "ceres" or key.startswith("mass_change."):
        return 0, 0
    if is_laser and key.endswith(".orbit"):
        return _STARTING_ORBIT_REACH, 1
    return 1, 1


def _last_day(template: str, day: date) -> date:
    """Return the last of the days from this one on that have the same address."""
    following = (day + timedelta(n) for n in range(_LONGEST_FILE))
    url = address(template, day)
    return max(takewhile(lambda later: address(template, later) == url, following))


def _of_template(key: str, section: Fetchable, template: str, config: Config) -> Iterator[Wanted]:
    def wanted_on(day: date, last_day: date | None) -> Wanted:
        alternatives = tuple(_remote(key, section, url) for url in address(template, day).split(OR))
        return Wanted(key, section, template, alternatives, last_day)

    if "{" not in template.replace(VERSION, ""):
        yield wanted_on(config.start, None)
        return
    dataset = next((name for name in config.datasets if key.startswith(f"datasets.{name}.")), None)
    period = config.of_dataset(dataset) if dataset else config
    before, after = _margins(key, isinstance(config.datasets.get(dataset or ""), SlrDataset))
    day = period.start - timedelta(before)
    # A config of models alone has a period that reaches decades ahead, unless it sets one.
    end = period.end if config.datasets else min(period.end, date.today())
    while day <= end + timedelta(after):
        last_day = _last_day(template, day)
        wanted = wanted_on(day, last_day)
        wanted.days = list(map(date.fromisoformat, Period(max(day, period.start), min(last_day, period.end)).days))
        yield wanted
        day = last_day + timedelta(1)


def wanted_files(config: Config) -> list[Wanted]:
    """Return each file once, even where several keys share an archive."""
    found: dict[Path | str, Wanted] = {}
    for key, section in _fetchables(config, ""):
        for template in section.url or []:
            for wanted in _of_template(key, section, template, config):
                # A series may come from several folders under one pattern.
                first = found.setdefault(wanted.url if wanted.is_series else wanted.path, wanted)
                if first.url != wanted.url:
                    remedy = "Put the date in the file's name."
                    raise ConfigError(f"{key}: two addresses give the file {wanted.path}.\n{remedy}")
                first.days = sorted({*first.days, *wanted.days})
    return list(found.values())
