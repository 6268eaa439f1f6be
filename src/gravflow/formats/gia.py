"""Yearly rates of the Stokes coefficients from glacial isostatic adjustment."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import FileError, OtherContentError, note
from gravflow.formats import icgem
from gravflow.formats.source import Cursor, cells_of, fortran_float, parsing, read_head
from gravflow.harmonics.field import FIRST_ESTIMATED, index_of, size
from gravflow.unpacking import FETCH_AGAIN

_SIZES = 1e-13, 1e-9  # of the largest rate; the Earth's C20 grows by about 1.4e-11 a year
_LARGEST_USUAL = 5e-11  # a table with larger values is rather one of a month's anomalies
_TELLING_LINES = 200  # at the start of a file, which tell what it is
_STARTS_AS_ROW = re.compile(r'[\s"]*(gfc\s+)?\d')
_LAYOUTS = "Give rows of degree, order, C and S per year; or of degree, order and rate, with negative orders for S."


class _Row(NamedTuple):
    degree: int
    order: int
    numbers: tuple[float, ...]


def _row(line: str) -> _Row:
    degree, order, *numbers = map(fortran_float, cells_of(line.lstrip().removeprefix("gfc"))[:4])
    if not (numbers and degree.is_integer() and order.is_integer() and abs(order) <= degree):
        raise ValueError("no coefficient")
    return _Row(int(degree), int(order), tuple(numbers))


def _first_rows(head: str) -> list[_Row]:
    rows = []
    for line in filter(_STARTS_AS_ROW.match, head.splitlines()[:_TELLING_LINES]):
        with suppress(ValueError):
            rows.append(_row(line))
    return rows


def recognises(head: str) -> bool:
    """Return whether this is a table of coefficients that are as small as rates. An ICGEM file passes for a model."""
    rates = [abs(row.numbers[0]) for row in _first_rows(head) if row.degree >= 2]
    return bool(rates) and 0 < max(rates) < _LARGEST_USUAL and not icgem.recognises(head)


def _rows(lines: Cursor) -> dict[tuple[int, int], tuple[int, _Row]]:
    """Return each row with its line's number, by degree and order.

    Peltier's files give degrees 0 to 2 twice: as GRACE sees them, and then for absolute sea level. The first is taken.
    """
    rows: dict[tuple[int, int], tuple[int, _Row]] = {}
    is_sea_level = False
    for line in lines:
        has_words = re.search(r"[A-Za-z]{4}", line)
        if not _STARTS_AS_ROW.match(line) or (has_words and not rows):
            if has_words:
                is_sea_level = line.lstrip(' \t"').lower().startswith("absolute sea-level")
        elif not is_sea_level:
            row = _row(line)
            if rows.setdefault((row.degree, row.order), (lines.number, row))[1] != row:
                cause = f"degree {row.degree}, order {row.order} is given twice, with different values."
                raise lines.error(cause, "Keep one model in a file.")
    return rows


def _by_signed_order(path: Path, rows: dict[tuple[int, int], tuple[int, _Row]]) -> dict[tuple[int, int], float]:
    """Return the rates by degree and order, where a negative order is that of a sine, as in Caron's table."""
    if any(order < 0 for _, order in rows):
        return {place: row.numbers[0] for place, (_, row) in rows.items()}
    rates = {}
    for line_number, (degree, order, numbers) in rows.values():
        rates[degree, order] = numbers[0]
        if order and len(numbers) < 2:
            raise FileError(path, "the row has no S, or is cut short.", _LAYOUTS, line_number)
        if order:
            rates[degree, -order] = numbers[1]
    return rates


def read(path: Path, max_degree: int) -> Floats:
    """Return the rates from a table or an ICGEM file, to `max_degree` where the file goes that far."""
    head = read_head(path)
    if not (_first_rows(head) or icgem.recognises(head)):
        raise OtherContentError(path, "this is no table of rates.", _LAYOUTS)
    with parsing(path, "a table of rates") as lines:
        if icgem.recognises(head):
            next(line for line in lines if line.lower().startswith("end_of_head"))
        by_place = _by_signed_order(path, _rows(lines))
    highest, last_order = max(by_place, default=(0, 0))
    if highest < 2 or not {(highest, highest), (highest, -highest)} <= by_place.keys():
        raise FileError(path, f"the table is cut short at degree {highest}, order {last_order}.", FETCH_AGAIN)
    if absent := size(highest) - FIRST_ESTIMATED - sum(degree >= 2 for degree, _ in by_place):
        note(path, f"{absent} rates are absent, and taken as zero")
    rates = np.zeros(size(min(highest, max_degree)))
    for (degree, order), rate in by_place.items():
        if 2 <= degree <= max_degree:  # TN-13 is free of the adjustment already
            rates[index_of(degree, order)] = rate
    largest = max(abs(rate) for (degree, _), rate in by_place.items() if degree >= 2)
    if not _SIZES[0] < largest < _SIZES[1]:
        cause = f"these are not yearly rates of Stokes coefficients: the largest is {largest:.1e}."
        raise FileError(path, cause, "Give those, without a scale factor, and not heights or a field.")
    return rates
