"""ICGEM gravity models (.gfc), versions 1.0 and 2.0, static or time-variable."""

import math
import re
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import FileError
from gravflow.formats.coefficients import NEEDS_EPOCH, UNNORMALIZED, YEAR, Collector, Declared, date_of
from gravflow.formats.output import write_text
from gravflow.formats.source import Cursor, fortran_float, parsing
from gravflow.harmonics.field import PERMANENT_TIDE, GravityField, resized
from gravflow.harmonics.variation import Variation, decimal_year

_WAVES = {"acos": math.cos, "asin": math.sin}
_TERMS = ("gfct", "trnd", "dot", *_WAVES)
# The format leaves the length of a year open. It is 365.25 days here, unless the header says so in this line of ours.
# Calendar years are what pyshtools takes for every file.
_YEAR_KEY = "year_length"
_CALENDAR = "calendar"


def recognises(head: str) -> bool:
    """Return whether a file's start has a keyword of an ICGEM header."""
    return re.search(r"(?im)^\s*(end_of_head(?!er)|product_type\s+gravity_field)", head) is not None


def _header(lines: Cursor) -> dict[str, str]:
    header: dict[str, str] = {}
    for line in lines:
        key, *rest = line.lower().split() or [""]
        if key.startswith("end_of_head"):
            return header
        if key.startswith("begin_of_head"):
            header = {}
        elif rest:  # the keys come after the free text, so the last wins
            header["gm" if key.endswith("gravity_constant") else key] = line.split()[1]
    raise ValueError("no end_of_head")


def _factor(key: str, years: float, tail: list[str]) -> float | None:
    if key in _WAVES:
        period = fortran_float(tail[-1])
        if period <= 0:
            raise ValueError("no period")
        return _WAVES[key](2 * math.pi * years / period)
    return None if key == "gfct" else years


def _years(origin: datetime, epoch: datetime, header: dict[str, str]) -> float:
    if header.get(_YEAR_KEY) == _CALENDAR:
        return decimal_year(epoch) - decimal_year(origin)
    return (epoch - origin) / YEAR


def _records(lines: Cursor, collector: Collector, header: dict[str, str], epoch: datetime | None) -> None:
    intervals = header.get("format", "").lower() == "icgem2.0"
    origins: dict[tuple[int, int], datetime] = {}
    varying = set()
    for line in lines:
        key, *cells = line.lower().split() or ["#"]
        if key.startswith("#"):
            continue
        if key not in ("gfc", *_TERMS):
            raise ValueError("unknown key")
        place = int(cells[0]), int(cells[1])
        if not collector.wants(*place):
            continue
        if key == "gfc":
            collector.add(lines, *place, [fortran_float(cell) for cell in cells[2 : 6 if len(cells) > 5 else 4]])
            continue
        if epoch is None:
            raise lines.error(*NEEDS_EPOCH)
        trailing = (2 if intervals else key == "gfct") + (key in _WAVES)
        numbers = cells[2 : len(cells) - trailing]
        tail = cells[len(cells) - trailing :]
        varying.add(place)
        if intervals and not date_of(tail[0]) <= epoch < date_of(tail[1]):
            continue
        if intervals or key == "gfct":
            origins[place] = date_of(tail[0])
        factor = _factor(key, _years(origins[place], epoch, header), tail)
        collector.add(lines, *place, [fortran_float(cell) for cell in numbers[:4]], factor)
    if varying - set(origins):
        cause = f"the model's validity intervals do not cover {epoch:%Y-%m-%d}."
        raise FileError(lines.path, cause, "Use a model that covers the period, or set the model's `epoch`.")


def covered_spans(path: Path, max_degree: int | None = None) -> list[tuple[datetime, datetime]] | None:
    """Return in order the unbroken spans in which every time-variable coefficient up to `max_degree` is valid.

    It is None if the model has no validity intervals, which only version 2.0 states.
    """
    intervals: dict[tuple[str, str], list[tuple[datetime, datetime]]] = {}
    with parsing(path, "ICGEM") as lines:
        if _header(lines).get("format", "").lower() != "icgem2.0":
            return None
        for _, degree, order, *cells in (line.split() for line in lines if line.lower().startswith("gfct")):
            if max_degree is None or int(degree) <= max_degree:
                intervals.setdefault((degree, order), []).append((date_of(cells[-2]), date_of(cells[-1])))
    if not intervals:
        return None
    patterns = {tuple(pattern) for pattern in intervals.values()}  # most coefficients share theirs
    edges = sorted({edge for pattern in patterns for interval in pattern for edge in interval})
    spans: list[tuple[datetime, datetime]] = []
    for start, stop in pairwise(edges):
        if all(any(first <= start < last for first, last in pattern) for pattern in patterns):
            continues = spans and spans[-1][1] == start
            spans.append((spans.pop()[0] if continues else start, stop))
    return spans


def validity(path: Path) -> tuple[datetime, datetime] | None:
    """Return the first and the last epoch at which every time-variable coefficient is valid, in version 2.0."""
    spans = covered_spans(path)
    return (spans[0][0], spans[-1][1]) if spans else None


def read(path: Path, max_degree: int | None, epoch: datetime | None) -> GravityField:
    """Return the model to `max_degree`. One that varies in time is taken at `epoch`."""
    collector = Collector(max_degree)
    with parsing(path, "ICGEM") as lines:
        header = _header(lines)
        if absent := [key for key in ("gm", "radius") if key not in header]:
            raise FileError(path, f"the header lacks {absent[0]}.", "Give earth_gravity_constant and radius.")
        if header.get("norm", "").lower().startswith(("un", "non", "not")):
            raise FileError(path, *UNNORMALIZED)
        gm = fortran_float(header["gm"])
        radius = fortran_float(header["radius"])
        degree, order = (int(header[key]) if key in header else None for key in ("max_degree", "max_order"))
        _records(lines, collector, header, epoch)
    tide = header.get("tide_system", "").lower().replace("-", "_")
    tide = next((name for name in PERMANENT_TIDE if tide and name.startswith(tide)), "")
    return collector.field(lines, Declared(header.get("modelname", path.stem), gm, radius, tide, degree, order))


def _line(key: str, degree: int, order: int, values: Floats, errors: Floats | None) -> str:
    cosine = degree * (degree + 1) + order
    sine = cosine - 2 * order
    line = f"{key} {degree:5d}{order:5d} {values[cosine]:23.16e} {values[sine] if order else 0:23.16e}"
    return line if errors is None else f"{line} {errors[cosine]:12.5e} {errors[sine] if order else 0:12.5e}"


def _varying_lines(field: GravityField, variation: Variation) -> dict[tuple[int, int], list[str]]:
    """Return the lines of each degree and order that varies. The format counts time from the start of validity."""
    basis = variation.basis
    degrees = math.isqrt(variation.coefficients.shape[1])
    constants = resized(field.coefficients, degrees - 1) - basis.means @ variation.coefficients
    validity = f"{basis.start:%Y%m%d.%H%M} {variation.stop:%Y%m%d.%H%M}"
    lines = {}
    for degree, order in np.transpose(np.tril_indices(degrees)).tolist():
        if not variation.constant_errors[degree * (degree + 1) + np.array([order, -order])].any():
            continue
        lines[degree, order] = [f"{_line('gfct', degree, order, constants, variation.constant_errors)} {validity}"]
        for function, values, errors in zip(basis.functions, variation.coefficients, variation.errors, strict=True):
            line = f"{_line(function.key, degree, order, values, errors)} {validity}"
            lines[degree, order].append(f"{line} {function.period}" if function.period else line)
    return lines


def write(path: Path, field: GravityField, description: list[str], variation: Variation | None = None) -> None:
    """Write a static field; or, in version 2.0, a mean field with its `variation`."""
    header = {
        "product_type": "gravity_field",
        "modelname": "_".join(field.name.split()),
        "earth_gravity_constant": f"{field.gm:.12e}",
        "radius": f"{field.radius:.12e}",
        "max_degree": field.max_degree,
        "errors": "no" if field.errors is None else "formal",
        "norm": "fully_normalized",
        "tide_system": field.tide_system,
    }
    columns = "key     L    M    C    S" + ("" if field.errors is None else "    sigma_C    sigma_S")
    varying = {}
    if variation:
        header |= {"format": "icgem2.0", _YEAR_KEY: _CALENDAR}
        columns += "    t0    t1    period"
        varying = _varying_lines(field, variation)
    # Some readers take a keyword from anywhere in a line, so none may stand in the free text.
    keywords = re.compile("|".join([*header, "gravity_constant", "format", "end_of_head", "begin_of_head"]))
    lines = [keywords.sub(lambda word: word[0].upper(), " ".join(line.split())) for line in description]
    lines += ["", "begin_of_head " + "=" * 80, *(f"{key:<24}{value}" for key, value in header.items()), ""]
    lines += [columns, "end_of_head " + "=" * 82]
    for degree in range(field.max_degree + 1):
        for order in range(degree + 1):
            lines += varying.get((degree, order)) or [_line("gfc", degree, order, field.coefficients, field.errors)]
    write_text(path, "\n".join(lines) + "\n")
