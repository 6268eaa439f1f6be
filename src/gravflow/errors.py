"""Errors that a user can correct, and notes on files that were read in spite of an oddity."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike


class GravflowError(Exception):
    """Shown as a message, without a traceback."""


class ConfigError(GravflowError):
    """The config cannot be run as written."""


def printable(text: str) -> str:
    """Return text that may quote a file's bytes, with a blank or a question mark for what cannot be printed."""
    characters = []
    for character in text:
        if character == "\n" or (character.isprintable() and character != "\ufffd"):
            characters.append(character)
        else:
            characters.append(" " if character.isspace() else "?")
    return "".join(characters)


class FileError(GravflowError):
    """A file cannot be used. The message names the place, the cause and the way out."""

    def __init__(self, path: str | PathLike[str], cause: str, remedy: str, line: int | None = None) -> None:
        place = f"{path}, line {line}" if line else str(path)
        super().__init__(f"{place}: {printable(cause)}\n{remedy}".rstrip())
        self.path = str(path)
        self._parts = (path, cause, remedy, line)

    def __reduce__(self) -> tuple[type, tuple]:
        """Return how to rebuild the error, so that it can come back from a worker process."""
        return type(self), self._parts


class OtherContentError(FileError):
    """The file may be sound, but holds something else than was asked for. In an archive, it is passed over."""


class EmptyProductError(FileError):
    """The file has a header and no data, as some that archives publish. `days` are those that its header names."""

    def __init__(self, path: str | PathLike[str], cause: str, days: tuple[str, ...] = ()) -> None:
        super().__init__(
            path, cause, "Take another version or another centre's file for those days, and remove this one."
        )
        self.days = days
        self._arguments = (path, cause, days)

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), self._arguments


class SingularError(GravflowError):
    """The observations do not determine the unknowns."""


class FileNote(UserWarning):
    """A file departs from its format, but its meaning is clear."""


def note(path: str | PathLike[str], text: str) -> None:
    """Issue a note on a file, for a reader whose result has no place for notes."""
    warnings.warn(FileNote(f"{path}: {printable(text)}"), stacklevel=2)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Yield a list that holds each note of the block once, after the block."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FileNote)
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught if warning.category is FileNote)
    for other in (warning for warning in caught if warning.category is not FileNote):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
