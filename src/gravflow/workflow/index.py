"""What each input file holds, found from its content and remembered until the file changes."""

import glob
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import cache, partial
from itertools import chain
from pathlib import Path

import numpy as np

from gravflow import __version__
from gravflow.arrays import Epochs
from gravflow.errors import ConfigError, FileError, OtherContentError, collected_notes
from gravflow.formats.output import write_text
from gravflow.formats.product_kind import NamedFilter
from gravflow.formats.source import checksum
from gravflow.parallel import in_parallel
from gravflow.records import Record
from gravflow.series import sampling
from gravflow.unpacking import is_archive, members, on_disk

_READERS = 5  # raised when a reader comes to see a file differently


class NoMatchError(ConfigError):
    """A glob matches no file."""


class ProductFacts(Record):
    """What the check of a series of models needs of each."""

    kind: str
    filter: NamedFilter
    speaks_of_a_filter: bool
    max_order: int
    low_degrees: list[float]
    low_degree_errors: list[float]


class Contents(Record):
    """The fields that apply to the file's kind."""

    days: dict[str, float] = {}  # seconds of data on each
    step: float = 0.0  # s between an instrument's epochs, if known
    satellites: list[str] = []
    epochs: list[str] = []  # of AOD1B; months for CERES
    sets: list[str] = []  # of AOD1B: the kinds that it has at every epoch
    max_degree: int = 0
    varies: bool = False  # in time
    valid_spans: list[tuple[str, str]] | None = None  # of a model that states them, without their ends
    assumptions: tuple[str, ...] = ()
    product: ProductFacts | None = None  # of a model in a series for mass change
    regions: list[str] = []  # the names of a file's features
    notes: list[str] = []  # on how it departs from its format; each names the file
    members: list[str] = []  # of an archive with several
    other: str = ""  # why a file in an archive is not what was asked for
    sha256: str = ""  # none for a file that the simulator has yet to write
    stamp: tuple[int, int, int] = (0, 0, 0)  # the size, and the times of the last changes


class _Remembered(Record):
    version: str
    readers: int = 1
    contents: dict[str, Contents]


def native_path(text: str) -> str:
    """Return a path with `~` expanded. A config from Windows has backslashes, which few real names do."""
    text = os.path.expanduser(text)  # noqa: PTH111
    return os.path.normpath(text if os.path.lexists(text) else text.replace("\\", "/"))


def _matches(pattern: str) -> list[str]:
    # Brackets in the names of folders that exist are not patterns.
    fixed = next(folder for folder in (Path(pattern), *Path(pattern).parents) if os.path.lexists(folder))
    rest = Path(pattern).relative_to(fixed)
    if not rest.parts:
        return [pattern]
    return [str(fixed / name) for name in glob.glob(str(rest), root_dir=fixed, recursive=True)]  # noqa: PTH207


def _members(path: Path) -> Contents:
    return Contents(members=members(path))


def _unless_other(describe: Callable[..., Contents], path: Path, *arguments: object) -> Contents:
    """Return a file's contents with the reader's notes. In an archive, a file of another kind is no error."""
    try:
        with collected_notes() as notes:
            found = describe(path, *arguments)
    except OtherContentError as error:
        if on_disk(path) == path:
            raise
        return Contents(other=str(error))
    return found.model_copy(update={"notes": found.notes + notes})


def cover(epochs: Epochs) -> dict[str, float]:
    """Return the seconds of data on each day."""
    step = np.nan_to_num(sampling(np.sort(epochs[:200_000])), nan=1.0)
    days, counts = np.unique(epochs.astype("datetime64[D]").view(np.int64), return_counts=True)
    return {str(np.datetime64(int(day), "D")): float(count * step) for day, count in zip(days, counts, strict=True)}


def _stamp(file: str) -> tuple[int, int, int]:
    try:
        status = on_disk(file).stat()
    except OSError as error:
        raise FileError(file, f"cannot be read ({error.strerror}).", "Check the path.") from None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@cache
def _checksum(file: Path, stamp: tuple[int, int, int]) -> str:
    """Return a file's checksum, which is computed once for all the files of an archive."""
    return checksum(file)


def _raised(found: Contents | FileError) -> Contents:
    if isinstance(found, FileError) or found.other:
        raise found if isinstance(found, FileError) else ConfigError(found.other)
    return found


class Index:
    """The contents of the user's files, as far as the plan has asked for them."""

    def __init__(self, path: Path, workers: int) -> None:
        self.path = path
        self.workers = workers
        self._changed = False
        self.simulated: dict[str, Contents] = {}  # files that the simulator will write
        self.notes: dict[str, None] = {}  # of all files that were looked up, each once
        self._known: dict[str, Contents] = {}
        self._found: dict[str, Contents] = {}  # by file, as this run has looked it up
        with suppress(OSError, ValueError):  # it is only a cache
            if (
                stored := _Remembered.model_validate_json(path.read_bytes())
            ).version == __version__ and stored.readers == _READERS:
                self._known = stored.contents

    def _in_archives(self, pattern: str) -> list[str]:
        """Return the matches of a pattern that goes on after an archive's name."""
        for outer in map(str, Path(pattern).parents):
            if archives := [path for path in _matches(outer) if is_archive(Path(path))]:
                inner = Path(pattern).relative_to(outer).as_posix().replace("**/", "*")
                names = {archive: self.contents(archive, _members).members for archive in archives}
                return [f"{archive}/{name}" for archive in names for name in names[archive] if fnmatchcase(name, inner)]
        return []

    def _opened(self, file: str) -> list[str]:
        """Return the files that an archive of several stands for. One that cannot be listed is left to its reader."""
        found = self.look_up([file], _members)[file] if is_archive(Path(file)) else None
        names = found.members if isinstance(found, Contents) else []
        return [f"{file}/{name}" for name in sorted(names)] if len(names) > 1 else [file]

    def expand(self, patterns: list[str], key: str) -> list[str]:
        """Return the files that the globs match, each once. Simulated ones to come stand for their folder."""
        files: dict[str, str] = {}
        for pattern in map(native_path, patterns):
            matches = [path for path in self.simulated if fnmatchcase(path, pattern.replace("[", "[[]"))]
            matches = matches or [
                f for path in _matches(pattern) if not Path(path).is_dir() for f in self._opened(path)
            ]
            if not (matches := matches or self._in_archives(pattern)):
                is_folder = Path(pattern).is_dir()
                hint = "Add /* to take the folder's files." if is_folder else f"Relative paths start at {Path.cwd()}."
                raise NoMatchError(f"{key}: no file matches {pattern}\n{hint}")
            for path in sorted(matches):
                files.setdefault(os.path.realpath(path), path)
        return list(files.values())

    def find(
        self, patterns: list[str], key: str, describe: Callable[..., Contents], *arguments: object
    ) -> dict[str, Contents | FileError]:
        """Return what each matching file holds. Of archives, only the files that `describe` takes count."""
        found = self.look_up(self.expand(patterns, key), describe, *arguments)
        others = {
            file: contents.other
            for file, contents in found.items()
            if isinstance(contents, Contents) and contents.other
        }
        if others and len(others) == len(found):
            raise ConfigError(
                f"{key}: no file in the archives can be used. For example:\n{next(iter(others.values()))}"
            )
        return {file: contents for file, contents in found.items() if file not in others}

    def find_sound(
        self, patterns: list[str], key: str, describe: Callable[..., Contents], *arguments: object
    ) -> dict[str, Contents]:
        """Return what each matching file holds, and raise the error of a bad one."""
        return {file: _raised(contents) for file, contents in self.find(patterns, key, describe, *arguments).items()}

    def look_up(
        self, files: list[str], describe: Callable[..., Contents], *arguments: object
    ) -> dict[str, Contents | FileError]:
        """Return what `describe` says of each file, or why it cannot be read."""
        question = [describe.__name__, *map(repr, arguments)]
        keys = {file: json.dumps([file, *question]) for file in files}

        def read(file: str) -> Contents | FileError:
            try:
                stamp = _stamp(file)
                known = self._known.get(keys[file])
                sha256 = _checksum(on_disk(file), stamp)
                found = known if known and known.sha256 == sha256 else _unless_other(describe, Path(file), *arguments)
            except FileError as error:
                return error
            return found.model_copy(update={"stamp": stamp, "sha256": sha256})

        found: dict[str, Contents | FileError] = {}
        for file in files:
            with suppress(KeyError, FileError):  # `read` meets it again
                if file in self.simulated or self._known[keys[file]].stamp == _stamp(file):
                    found[file] = self.simulated.get(file) or self._known[keys[file]]
        tasks = [partial(read, file) for file in files if file not in found]
        # The first is read here, so that the workers inherit what it imports.
        for task, result in zip(
            tasks, chain(in_parallel(tasks[:1]), in_parallel(tasks[1:], self.workers)), strict=True
        ):
            found[task.args[0]] = result
            if isinstance(result, Contents):
                self._known[keys[task.args[0]]] = result
                self._changed = True
        sound = {file: contents for file, contents in found.items() if isinstance(contents, Contents)}
        self._found |= {file: contents for file, contents in sound.items() if contents.sha256}
        self.notes |= dict.fromkeys(note for contents in sound.values() for note in contents.notes)
        return {file: found[file] for file in files}

    def contents(self, file: str, describe: Callable[..., Contents], *arguments: object) -> Contents:
        """Return what `describe` says of one file, and raise its error if it is bad."""
        return _raised(self.look_up([file], describe, *arguments)[file])

    def checksums(self, *files: str | None) -> dict[str, str]:
        """Return the checksums of those files that have been looked up."""
        return {file: self._found[file].sha256 for file in files if file and file in self._found}

    @contextmanager
    def unchanged(self, files: Iterable[str]) -> Iterator[None]:
        """Refuse what a block has made of these files, unless they were all the while as they were looked up."""
        stamps = {file: _stamp(file) for file in files if file in self._found}

        def refuse(file: str) -> None:
            raise FileError(file, "has changed since the run was planned.", "Run the same command again.")

        for file, stamp in stamps.items():
            if stamp != self._found[file].stamp and _checksum(on_disk(file), stamp) != self._found[file].sha256:
                refuse(file)
        yield
        for file, stamp in stamps.items():
            if _stamp(file) != stamp:
                refuse(file)

    def save(self) -> None:
        """Keep what has been found for the next run."""
        if self._changed:
            remembered = _Remembered(version=__version__, readers=_READERS, contents=self._known)
            with suppress(FileError):  # it is only a cache; a job that has to write will name the cause
                write_text(self.path, json.dumps(remembered.model_dump(exclude_defaults=True)))
