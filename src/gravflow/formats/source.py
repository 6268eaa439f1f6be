"""What all readers of text share: the file's start, its lines with their numbers, and its checksum."""

import hashlib
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gravflow.errors import FileError, OtherContentError
from gravflow.unpacking import FETCH_AGAIN, HEAD, MAX_SINEX, MAX_WHOLE, on_disk, open_text

CORRECT_IT = "Correct the line; or, if the file is damaged, replace it."
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")  # no text has these
_TOUCHING = re.compile(r"(?<=\d)(?=[-+]\d*\.)")


def read_head(path: Path, encoding: str | None = None) -> str:
    """Return enough of the start to recognise the format by."""
    with open_text(path, MAX_SINEX, encoding) as stream:
        head = stream.read(HEAD)
    if not head.strip():
        raise FileError(path, "the file is empty.", FETCH_AGAIN)
    if head.lstrip()[:14].lower().startswith(("<!doctype html", "<html")):
        raise FileError(path, "this is a web page, probably a login or error page saved as the data.", FETCH_AGAIN)
    return head


def refuse_binary(path: Path, head: str) -> None:
    """Raise if a file's start is not text."""
    if len(_CONTROL.findall(head[:4096])) > 1 or head.startswith("%PDF"):
        raise OtherContentError(
            path, "this is a binary file of no format that gravflow reads; see docs/formats.md.", ""
        )


def numbered_lines(path: Path, limit: int = MAX_WHOLE) -> Iterator[tuple[int, str]]:
    """Yield each line of a text file with its number, from 1."""
    with open_text(path, limit) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(HEAD), ""), 1):
            if len(line) == HEAD:
                raise FileError(path, "the line is too long for a text file.", FETCH_AGAIN, number)
            yield number, line


@contextmanager
def parsing(path: Path, what: str, limit: int = MAX_WHOLE, text: str | None = None) -> Iterator["Cursor"]:
    """Yield a cursor, and turn a reader's failure to convert a field into an error at the line that it has reached.

    A `text` that the file has been expanded to is read in its place.
    """
    cursor = Cursor(path, limit, text)
    try:
        yield cursor
    except (ValueError, IndexError, KeyError, OverflowError, StopIteration):
        is_quotable = cursor.line.strip() and not _CONTROL.search(cursor.line)
        seen = f": '{cursor.line.strip()[:80]}'" if is_quotable else ""
        raise cursor.error(f"this is not valid {what}, or it is cut short{seen}.") from None


class Cursor:
    """Iterates over a file's lines and remembers where it is."""

    def __init__(self, path: Path, limit: int, text: str | None = None) -> None:
        self.path = path
        self.number = 0
        self.line = ""
        self._lines = numbered_lines(path, limit) if text is None else enumerate(io.StringIO(text), 1)

    def __iter__(self) -> "Cursor":
        return self

    def __next__(self) -> str:
        self.number, self.line = next(self._lines)
        return self.line

    @property
    def is_whole(self) -> bool:
        """Whether the line was written to its end."""
        return self.line.endswith("\n")

    def error(self, cause: str, remedy: str = CORRECT_IT) -> FileError:
        """Return an error that names the file and the current line."""
        return FileError(self.path, cause, remedy, self.number)


def miscounted(declared: int, found: int, what: str) -> list[str]:
    """Return the note on a header's count that is off, if it is."""
    if declared == found:
        return []
    return [f"its header counts {declared} {what}, but it holds {found}"]


def fortran_float(text: str) -> float:
    """Return a finite number, whose exponent may be written with D."""
    value = float(text.replace("D", "E").replace("d", "e"))
    if value - value != 0:  # NaN or infinite
        raise ValueError(f"{text} is not finite")
    return value


def cells_of(line: str) -> list[str]:
    """Return the cells of a row of numbers, as Fortran writes it or a spreadsheet saves it.

    A sign parts two numbers that touch. A comma is a decimal comma where blanks or semicolons part the cells.
    """
    text = line.replace('"', " ").replace("\u2212", "-").strip()
    if "," in text and "." not in text and re.search(r"[^,\s][\s;]+[^,\s]", text):
        text = text.replace(",", ".")
    return _TOUCHING.sub(" ", text).replace(",", " ").replace(";", " ").split()


def checksum(path: str | Path) -> str:
    """Return the SHA-256 of the file, or of the archive that holds it."""
    try:
        with on_disk(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror}).", "Check the path and the permissions.") from None
