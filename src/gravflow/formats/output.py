"""Writing files so that a reader finds the old one or the new one, never a part."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gravflow.errors import FileError

PARTIAL = ".gravflow.part"  # ends the name of a file while it is written


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces it once the block has ended well."""
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        remedy = "Free some space or change the permissions, and run again."
        cause = os.strerror(error.errno) if error.errno else error
        raise FileError(path, f"cannot be written ({cause}).", remedy) from None
    finally:
        if partial.exists():
            partial.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file whole, or not at all."""
    with atomic(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write text as UTF-8, whole or not at all."""
    write_bytes(path, text.encode("utf-8", "replace"))


def refuse_existing(path: Path) -> None:
    """Raise if the file exists, for a command that must not overwrite one."""
    if path.exists():
        raise FileError(path, "the file exists already.", "Remove it, or name another with --output.")


def write_json(path: Path, content: object) -> None:
    """Write indented JSON. NaN and infinity are refused, since JSON has neither."""
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def _cell(value: object) -> object:
    """Return a value as its cell. A spreadsheet would run text that starts like a formula, but for an apostrophe."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return str(value).lower() if isinstance(value, bool) else value


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table under its header row, whole or not at all."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    write_text(path, text.getvalue())
