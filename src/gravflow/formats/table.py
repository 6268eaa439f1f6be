"""Plain tables: a header row, a time column and the columns of one kind of instrument."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravflow.arrays import Floats
from gravflow.errors import FileError
from gravflow.formats import table_cells
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.formats.table_layout import ANGLES, COVARIANCE, GRADIENTS, NEEDED, POSITION, VELOCITY, Layout, split
from gravflow.rotations import euler_to_quaternion
from gravflow.series import Series, concatenate
from gravflow.unpacking import FETCH_AGAIN, HEAD, open_text

_ROWS = 250_000  # read at a time, which bounds the memory that the text takes
_FRAMES = {"orbit": "itrf", "ranging": "none"}
_SPARE_COLUMNS = 8  # beyond the header's, in which a row with too many cells shows
_RAGGED = "Check the delimiter. Decimal commas need semicolons or tabs between the cells."


class _Lines:
    """Hands pandas whole lines with the comments blanked, so that its rows keep the file's line numbers."""

    def __init__(self, path: Path, stream: Any) -> None:
        self.path = path
        self.stream = stream
        self.ends_in_newline = True

    def read(self, size: int) -> str:
        text = self.stream.read(size)
        rest = self.stream.readline(HEAD)
        if len(rest) == HEAD or "\0" in text:
            raise FileError(self.path, "the table turns into something that is not text.", FETCH_AGAIN)
        text += rest
        self.ends_in_newline = text.endswith("\n") if text else self.ends_in_newline
        if any(mark in text for mark in ("#", "%", "\x1a", "\ufeff")):
            text = re.sub(r'(?m)^[ \t"]*[#%].*|[ \t]#.*|[\x1a\ufeff]', "", text)
        return str(text)

    def __iter__(self) -> Iterator[str]:
        return iter(self.stream)


def _wanted(path: Path, layout: Layout) -> list[str]:
    if layout.kind == "gradients":
        return [name for name in GRADIENTS if name in layout.columns]
    names = list(next(needed for needed in NEEDED[layout.kind] if set(needed) <= set(layout.columns)))
    if layout.kind != "orbit":
        return names
    for group in (VELOCITY, COVARIANCE):
        absent = [name for name in group if name not in layout.columns]
        if 0 < len(absent) < len(group):
            cause = f"of the columns {', '.join(group)}, the header lacks {', '.join(absent)}."
            raise FileError(path, cause, "Give all of them, or none.", layout.line)
        if not absent:
            names += group
    return names


def _chunks(path: Path, layout: Layout, head: str, options: ReadOptions) -> Iterator[pd.DataFrame]:
    """Yield the rows that hold something, under the header's column numbers, with the line numbers as their index."""
    rows = (split(line, layout.delimiter) for line in head.split("\n")[layout.line : layout.line + 50])
    first = next((row for row in rows if any(row) and not row[0].startswith(("#", "%"))), [])
    clock = layout.columns[layout.time_name]
    # Between blanks, a date and its time of day are two cells.
    has_split_time = layout.delimiter == " " and len(first) == len(layout.cells) + 1 and ":" in first[clock + 1]
    labels = list(range(len(layout.cells) + _SPARE_COLUMNS))
    if has_split_time:
        labels.insert(clock + 1, -1)
    if len(first) > len(labels):
        raise FileError(path, "the rows have more cells than the header.", _RAGGED, layout.line + 1)
    texts = [clock, layout.columns.get("date", clock), -1]
    last = max(layout.columns[name] for name in _wanted(path, layout))
    with open_text(path, encoding=options.encoding) as stream:
        for _ in range(layout.line):
            stream.readline()
        lines = _Lines(path, stream)
        reader = pd.read_csv(
            lines,
            sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
            names=[str(label) for label in labels],
            dtype={str(label): object for label in texts},
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            chunksize=_ROWS,
        )
        chunk = None
        for chunk in reader:
            if not isinstance(chunk.index, pd.RangeIndex):
                raise FileError(path, "the rows have more cells than the header.", _RAGGED)
            chunk.columns = labels
            chunk.index = chunk.index + layout.line + 1
            if (extra := chunk[labels[-_SPARE_COLUMNS:]].notna().any(axis=1)).any():
                raise FileError(path, "the row has more cells than the header.", _RAGGED, int(extra.idxmax()))
            chunk = chunk[labels[:-_SPARE_COLUMNS]]
            if has_split_time:
                chunk[clock] += " " + chunk[-1]
            if "date" in layout.columns and re.match(r"\d\d?:", "".join(first[clock : clock + 1])):
                chunk[clock] = chunk[layout.columns["date"]] + " " + chunk[clock]
            # Empty rows, and the headers of joined files, show in a column of numbers.
            if chunk[last].dtype.kind not in "fi" or chunk[last].hasnans:
                chunk = chunk.dropna(how="all")
                chunk = chunk[chunk[clock] != layout.cells[clock]]
            if len(chunk):
                yield chunk
        if chunk is not None and len(chunk) and not lines.ends_in_newline and pd.isna(chunk[last].iloc[-1]):
            raise FileError(path, "the file stops in the middle of a row.", FETCH_AGAIN, int(chunk.index[-1]))


def _series(path: Path, layout: Layout, chunk: pd.DataFrame, options: ReadOptions) -> Series:
    stamps = chunk[layout.columns[layout.time_name]]
    if stamps.isna().any():
        raise FileError(path, "the row has no time.", "Give it one, or remove it.", int(stamps.isna().idxmax()))
    time = table_cells.epochs(path, stamps, layout.time_name, layout.time_scale(path, options), options.time_format)
    columns = {
        name: table_cells.numbers(path, chunk[layout.columns[name]]) * layout.to_si(path, name, options)
        for name in _wanted(path, layout)
    }

    def stacked(names: Iterable[str]) -> Floats:
        return np.column_stack([columns.get(name, np.full(len(time), np.nan)) for name in names])

    if ANGLES[0] in columns:
        return Series.of(time, euler_to_quaternion(stacked(ANGLES)))
    if COVARIANCE[0] in columns:
        state = [name for name in (*POSITION, *VELOCITY) if name in columns]
        return Series.of(time, stacked(state), covariance=stacked(COVARIANCE))
    return Series.of(time, stacked(GRADIENTS if layout.kind == "gradients" else columns))


def read(path: Path, layout: Layout, head: str, options: ReadOptions) -> Recording:
    """Return the series of a table whose header has been found."""
    try:
        parts = [_series(path, layout, chunk, options) for chunk in _chunks(path, layout, head, options)]
    except pd.errors.EmptyDataError:
        parts = []
    except pd.errors.ParserError as error:
        line = re.search(r"(?:line|row) (\d+)", str(error))
        cause = "the row does not fit the header, or a quote is not closed."
        raise FileError(path, cause, _RAGGED, layout.line + int(line[1]) if line else None) from None
    if not parts:
        raise FileError(path, "the table has a header but no rows.", f"{FETCH_AGAIN} Or remove it.")
    frame = (options.frame if layout.kind in ("orbit", "attitude") else None) or _FRAMES.get(layout.kind, "body")
    return Recording(layout.kind, concatenate(parts), "plain table", layout.time_scale(path, options), frame)
