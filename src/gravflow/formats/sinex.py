"""What all SINEX files share: blocks of records, and epochs as year, day and second."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gravflow.errors import OtherContentError, note
from gravflow.formats.source import Cursor
from gravflow.unpacking import FETCH_AGAIN

EPOCH = r"\d\d(?:\d\d)?:\d{3}:\d{5}"
_FIRST_LINE = re.compile(r"\s*(?:\*.*\s+)*%?=?SNX\s")
_FREE_TEXT = ("FILE/", "INPUT/")
_DATA_LINE = re.compile(rf"\s*\d|.*(?:{EPOCH}|\d\.\d)")
EARLIEST = np.datetime64("1950", "ns")
LATEST = np.datetime64("2200", "ns")
_CENTURY_TURNS = 50  # the last two-digit year that lies after 2000, as the format has it


def recognises(head: str) -> bool:
    """Return whether a file's start is that of SINEX."""
    return _FIRST_LINE.match(head) is not None


def _is_data(path: Path, block: str, line: str) -> bool:
    """Return whether a line holds data, so that a comment is told even without its asterisk.

    Data start with a number, or hold an epoch or a decimal.
    """
    if block.startswith(_FREE_TEXT) or line.startswith("*"):
        return block == "FILE/COMMENT" or not line.startswith("*")
    if _DATA_LINE.match(line) or (block == "SOLUTION/STATISTICS" and line.split()[-1][0].isdigit()):
        return True
    note(path, f"a line of {block} holds no data, and is taken for a comment without its *")
    return False


def records(lines: Cursor) -> Iterator[tuple[str, str]]:
    """Yield each line of data, with the title of its block. The first line has the title HEADER."""
    first = next((line for line in lines if line.strip() and not line.startswith("*")), "")
    if not recognises(first):
        raise OtherContentError(lines.path, "this is not a SINEX file, which starts with %=SNX.", "Check the path.")
    if not first.lstrip().startswith("%="):
        note(lines.path, "its first line lacks the % of %=SNX")
    yield "HEADER", first
    block = ""
    has_blocks = False
    for line in lines:
        if line.startswith(("%ENDSNX", "ENDSNX")):
            return
        if line.startswith("+") and line[1:2].isalpha():
            block = " ".join(line[1:].upper().split())
            has_blocks = True
        elif line.startswith("-") and line[1:2].isalpha():
            block = ""
        elif block and line.strip() and _is_data(lines.path, block, line):
            yield block, line
    if block or not has_blocks:
        raise lines.error("the file is cut short: it has no %ENDSNX line.", FETCH_AGAIN)
    note(lines.path, "it has no %ENDSNX line, and may be cut short")


def epoch(text: str, if_open: np.datetime64 = EARLIEST) -> np.datetime64:
    """Return an epoch as a clock reading. All zeros leave one end of a span open, and give `if_open`."""
    if not re.fullmatch(EPOCH, text):
        raise ValueError("no epoch")
    year, day, second = map(int, text.split(":"))
    if not (year or day or second):
        return if_open
    if year < 100:
        year += 2000 if year <= _CENTURY_TURNS else 1900
    if not 1950 < year < 2200 or day > 366:
        raise ValueError("no such day")
    return np.datetime64(str(year), "ns") + np.timedelta64((day - 1) * 86400 + second, "s")


def span(start: str, end: str) -> tuple[np.datetime64, np.datetime64]:
    """Return a span's two ends. An open one is `EARLIEST` or `LATEST`."""
    return epoch(start), epoch(end, LATEST)


def epoch_text(time: np.datetime64) -> str:
    """Return an epoch as SINEX writes it: YY:DDD:SSSSS."""
    year = time.astype("datetime64[Y]")
    day, second = divmod(int((time - year) / np.timedelta64(1, "s")), 86400)
    return f"{str(year)[2:]}:{day + 1:03d}:{second:05d}"
