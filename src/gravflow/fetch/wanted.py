"""Which files a config's addresses stand for, and where each belongs."""

import glob
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

from pydantic import BaseModel

from gravflow.config import Config
from gravflow.config.base import Fetchable, address
from gravflow.errors import ConfigError
from gravflow.workflow.index import native_path

_PACKED = (".gz", ".bz2", ".xz", ".Z")


@dataclass
class Wanted:
    key: str  # in the config
    template: str
    url: str
    path: Path
    days: list[date] = field(default_factory=list)  # of the period; none for a neighbour's file or an undated one

    @property
    def is_dated(self) -> bool:
        return "{" in self.template

    @property
    def is_there(self) -> bool:
        """The user may have unpacked it."""
        return self.path.exists() or (self.path.suffix in _PACKED and self.path.with_suffix("").is_file())


def _fetchables(section: object, key: str) -> Iterator[tuple[str, Fetchable]]:
    if isinstance(section, Fetchable):
        yield key, section
    elif isinstance(section, BaseModel | dict):
        for name, value in dict(section).items():
            yield from _fetchables(value, f"{key}.{name}".lstrip("."))


def _place(key: str, given: Fetchable, url: str) -> Path:
    """In the folder of the first glob that would find it."""
    files = dict(given).get("files") or []
    if isinstance(files, str):
        return Path(native_path(files))
    name = PurePosixPath(unquote(urlsplit(url).path)).name
    for parts in (Path(native_path(pattern)).parts for pattern in files):
        folder = list(takewhile(lambda part: not glob.has_magic(part), parts[:-1]))
        # What follows the file's name may be a pattern for the members of an archive.
        wanted = next((part for part in parts[len(folder) :] if part != "**"), "*")
        if name not in ("", "..") and fnmatchcase(name, wanted):
            return Path(*folder, name)
    raise ConfigError(f"{key}: the address gives {name!r}, which `files` would not find.\nChange the glob to match it.")


def _margins(key: str) -> tuple[int, int]:
    """Days before and after the period. A file in UTC, or an arc over midnight, holds some of its neighbour's day."""
    return (0, 1) if key == "aod1b" else (0, 0) if key == "ceres" else (1, 1)


def wanted_files(config: Config) -> list[Wanted]:
    """Each once, even where several keys share an archive."""
    found: dict[Path, Wanted] = {}
    for key, given in _fetchables(config, ""):
        before, after = _margins(key)
        owner = next((name for name in config.datasets if key.startswith(f"datasets.{name}.")), None)
        period = config.of_dataset(owner) if owner else config
        days = [period.start + timedelta(n) for n in range(-before, (period.end - period.start).days + 1 + after)]
        for template in given.url or []:
            is_dated = "{" in template
            for day in days if is_dated else days[:1]:
                path = _place(key, given, url := address(template, day))
                own = found.setdefault(path, Wanted(key, template, url, path))
                if own.url != url:
                    raise ConfigError(f"{key}: two addresses give the file {path}.\nPut the date in the file's name.")
                if is_dated and period.start <= day <= period.end and day not in own.days:
                    own.days.append(day)
    return list(found.values())
