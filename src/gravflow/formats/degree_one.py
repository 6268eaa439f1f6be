"""Monthly coefficients of degree 1: GRACE's technical note 13, and the table of Swenson et al. (2008) before it."""

import re
from datetime import timedelta
from pathlib import Path

import numpy as np

from gravflow.errors import FileError, OtherContentError
from gravflow.formats.coefficient_series import CoefficientSeries, Row
from gravflow.formats.coefficients import date_of
from gravflow.formats.source import cells_of, fortran_float, parsing, read_head
from gravflow.harmonics.field import index_of
from gravflow.unpacking import FETCH_AGAIN

# A row starts with TN-13's key or with Swenson's year and month, and goes on with the degree and the order.
_KEY = r'^[ \t"]*(?:GRCOF2|(?:19|20)\d\d[01]\d)\b'
_ROW = re.compile(rf'(?im){_KEY}[ \t",;]+(\d+)[ \t",;]+\d+[-+ \t",;]')
_LARGEST = 1e-8  # a geocentre 10 cm away
_HALF_A_DAY = timedelta(hours=12)


def recognises(head: str) -> bool:
    """Return whether a file's start has several rows of coefficients, all of degree 1."""
    degrees = _ROW.findall(head)
    return set(degrees) == {"1"} and len(degrees) > 1


def _span(key: str, dates: list[str]) -> tuple[np.datetime64, np.datetime64]:
    """Return the first day and the day after the last. A row of Swenson's without dates holds for its month."""
    if key.isdigit() and not dates:
        month = np.datetime64(f"{key[:4]}-{key[4:]}")
        return month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]")
    if not all(re.fullmatch(r"\d{8}(\.\d*)?", text) for text in dates[:2]):
        raise ValueError("no date")
    start = np.datetime64(date_of(dates[0]), "D")
    stop = np.datetime64(date_of(dates[1]) + _HALF_A_DAY, "D")  # an end at 23:59 includes its day
    if stop <= start:
        raise ValueError("no span")
    return start, stop


def read(path: Path) -> dict[int, CoefficientSeries]:
    """Return S11, C10 and C11 by their indices."""
    if not recognises(read_head(path)):
        raise OtherContentError(path, "this is no series of degree 1.", "Give TN-13, or Swenson's deg1_coef.txt.")
    by_order: dict[int, dict[tuple[np.datetime64, np.datetime64], Row]] = {0: {}, 1: {}, -1: {}}
    with parsing(path, "TN-13") as lines:
        for line in filter(re.compile(_KEY, re.IGNORECASE).match, lines):
            key, degree, order, *cells = cells_of(line)
            cosine, sine, cosine_error, sine_error = map(fortran_float, cells[:4])
            span = _span(key, cells[4:])
            if degree != "1" or order not in ("0", "1") or not max(abs(cosine), abs(sine)) < _LARGEST:
                raise ValueError("no coefficient of degree 1")
            rows = {int(order): Row(*span, cosine, cosine_error)}
            if order == "1":
                rows[-1] = Row(*span, sine, sine_error)
            for signed_order, row in rows.items():
                if by_order[signed_order].setdefault(span, row).value != row.value:
                    raise lines.error("this span is given twice, with different values.", "Keep one series in a file.")
    if unpaired := by_order[0].keys() ^ by_order[1].keys():
        raise FileError(path, f"the span from {min(unpaired)[0]} has only one of the orders 0 and 1.", FETCH_AGAIN)
    return {int(index_of(1, order)): CoefficientSeries.of(list(rows.values())) for order, rows in by_order.items()}
