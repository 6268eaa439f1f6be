"""Series of C20 and C30: GRACE's technical notes 5, 7, 11 and 14, and gravflow's own."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.earth.timescales import from_mjd
from gravflow.errors import OtherContentError, note
from gravflow.formats.coefficient_series import CoefficientSeries, Row
from gravflow.formats.source import Cursor, cells_of, fortran_float, parsing, read_head
from gravflow.harmonics.field import PERMANENT_TIDE, GravityField

COLUMNS = ["interval", "start", "end", "gm", "radius", "tide_system"]  # then each coefficient and its error
_PRODUCT = re.compile(r'(?im)^[ \t"]*product:')
_CENTRED = re.compile(r"(?im)^.*(column +1\b.*\bmid|MJD.*\bmid)")
_REMARK = re.compile(r"[*#!(]|\s(?!nan\b)[a-z]{2}", re.IGNORECASE)
_C20 = re.compile(r"-4[.,]841\d*[EeDd]-0*4|-0?[.,](000)?4841")
_MJD = re.compile(r'"?\d{5}')
_END_COLUMN = {5: None, 7: 5, 10: 8}  # of a span's end, by the number of columns; the older notes have none
_WITH_C30 = 10  # columns
_COLUMNS = {2: (2, 4), 3: (5, 7)}  # by degree, of the value and its error
_ERROR_UNIT = 1e-10
_EARTH = {2: (-4.8417e-4, 1e-5), 3: (9.572e-7, 1e-7)}  # by degree, the value and how far a series may be from it
_LONGEST_MONTH = 31  # days
_MJD_RANGE = 40_000, 120_000


def _converted(value: float, degree: int, gm: float, radius: float, tide_system: str, like: GravityField) -> float:
    scaled = value * gm / like.gm * (radius / like.radius) ** degree
    if degree != 2:
        return scaled
    return scaled + (PERMANENT_TIDE[like.tide_system] - PERMANENT_TIDE[tide_system])


def _no_series(path: Path, degree: int) -> OtherContentError:
    notes = "TN-05, TN-07, TN-11, TN-14" if degree == 2 else "TN-14"
    return OtherContentError(
        path, f"the file holds no series of the Earth's C{degree}0.", f"Give {notes} or a .series.csv."
    )


def _check_value(lines: Cursor, value: float, degree: int, is_first: bool) -> None:
    usual, reach = _EARTH[degree]
    if abs(value - usual) <= reach:
        return
    if is_first:
        raise _no_series(lines.path, degree)
    raise lines.error(f"{value:g} is not the Earth's C{degree}0.")


def _gravflow_series(lines: Cursor, like: GravityField, degree: int) -> list[Row]:
    """Return the rows of the longest intervals short of the whole period."""
    name = f"C{degree}0"
    by_interval: dict[str, list[Row]] = {}
    for cells in csv.DictReader(lines, restval=""):
        if not cells.get(name):
            continue
        value, error, gm, radius = (fortran_float(cells[key]) for key in (name, f"{name}_sigma", "gm", "radius"))
        value = _converted(value, degree, gm, radius, cells["tide_system"], like)
        row = Row(np.datetime64(cells["start"], "D"), np.datetime64(cells["end"], "D") + 1, value, error)
        if not row.start < row.stop:
            raise lines.error("the interval ends before it starts.")
        by_interval.setdefault(cells["interval"], []).append(row)
    rows = next((by_interval[kind] for kind in ("month", "week", "all") if kind in by_interval), [])
    usual, reach = _EARTH[degree]
    return rows if all(abs(row.value - usual) <= reach for row in rows) else []


def _table(lines: Cursor) -> Iterator[list[str]]:
    """Yield each row's cells, without the star and the remark that some have. Footnotes are passed over."""
    width = None
    for line in lines:
        text = _REMARK.split(line.lstrip("* \t"))[0]
        if not (_MJD.match(text) or (text[:1].isdigit() and _C20.search(text))):
            continue
        cells = cells_of(text)
        width = width or len(cells)
        if len(cells) != width or width not in _END_COLUMN:
            expected = width if width in _END_COLUMN else "5, 7 or 10"
            raise lines.error(f"the row has {len(cells)} numbers, not {expected}; it is damaged or cut short.")
        yield cells


def _day(mjd: str) -> np.datetime64:
    if not _MJD_RANGE[0] < fortran_float(mjd) < _MJD_RANGE[1]:
        raise ValueError("no modified Julian date")
    return from_mjd(np.array([fortran_float(mjd)])).astype("datetime64[D]")[0]


def _with_spans(path: Path, rows: list[Row], is_centred: bool) -> list[Row]:
    """Return rows that have one date each as holding until the next, for a month at most."""
    dates = sorted({row.start for row in rows})
    if len(dates) < len(set(rows)):
        note(path, "some of its dates have two values, whose mean is taken")
    following = dict(pairwise(dates))
    shift = _LONGEST_MONTH // 2 if is_centred else 0
    spanned = []
    for row in rows:
        latest = row.start + _LONGEST_MONTH
        stop = min(following.get(row.start, latest), latest)
        spanned.append(row._replace(start=row.start - shift, stop=stop - shift))
    return spanned


def _technical_note(lines: Cursor, like: GravityField, degree: int) -> list[Row]:
    """Return the rows. All notes are in the zero-tide system, with the IERS constants."""
    header = ""
    for line in lines:
        if _PRODUCT.match(line):
            break
        header += line
    value_column, error_column = _COLUMNS[degree]
    rows: list[Row] = []
    values_by_span: dict[tuple[np.datetime64, np.datetime64], float] = {}
    for cells in _table(lines):
        if degree == 3 and (len(cells) != _WITH_C30 or cells[value_column].lower() == "nan"):
            continue  # only TN-14 has it, from 2012 on
        value = _converted(fortran_float(cells[value_column]), degree, GM_EARTH, EARTH_RADIUS, "zero_tide", like)
        _check_value(lines, value, degree, is_first=not rows)
        start = stop = _day(cells[0])
        if end_column := _END_COLUMN[len(cells)]:
            stop = _day(cells[end_column])
            if stop <= start:
                raise lines.error("the span ends before it starts.")
            if values_by_span.setdefault((start, stop), value) != value:
                raise lines.error("this span is given twice, with different values.", "Keep one series in a file.")
        rows.append(Row(start, stop, value, _ERROR_UNIT * fortran_float(cells[error_column])))
    return rows if values_by_span else _with_spans(lines.path, rows, bool(_CENTRED.search(header)))


def _is_gravflow_series(head: str) -> bool:
    return head.startswith(",".join(COLUMNS))


def recognises(head: str) -> bool:
    """Return whether a file's start is that of a technical note on C20, or of a series of gravflow's."""
    return _is_gravflow_series(head) or bool(_PRODUCT.search(head) and _C20.search(head))


def read(path: Path, like: GravityField, degree: int = 2) -> CoefficientSeries:
    """Return the zonal coefficient of that degree, in the constants and the tide system of `like`."""
    read_rows = _gravflow_series if _is_gravflow_series(read_head(path)) else _technical_note
    with parsing(path, "as TN-05, -07, -11, -14 or a series of gravflow's") as lines:
        try:
            rows = read_rows(lines, like, degree)
        except csv.Error:
            raise ValueError("no table") from None
    if not rows:
        raise _no_series(path, degree)
    return CoefficientSeries.of(rows)
