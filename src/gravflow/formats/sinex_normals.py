"""Normal equations over gravity coefficients, in SINEX 2.02."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gravflow import __version__
from gravflow.arrays import Floats, Integers
from gravflow.constants import MAX_DEGREE
from gravflow.errors import FileError
from gravflow.formats import sinex
from gravflow.formats.output import atomic
from gravflow.formats.source import Cursor, fortran_float, parsing
from gravflow.harmonics.field import FIRST_ESTIMATED, PERMANENT_TIDE, degree_and_order, index_of, size
from gravflow.unpacking import MAX_SINEX

NO_COEFFICIENT = -1  # the index of any other parameter
_MATRIX = "SOLUTION/NORMAL_EQUATION_MATRIX"
_VECTOR = "SOLUTION/NORMAL_EQUATION_VECTOR"
_APRIORI = "SOLUTION/APRIORI"
_CONSTANTS = {"earth_gravity_constant": "gm", "radius": "radius", "tide_system": "tide_system"}
_MOST_OTHER_PARAMETERS = 10_000  # beside the largest solution's coefficients; it bounds the matrix's memory


@dataclass
class Constants:
    """Those that a file's comment states."""

    gm: float | None = None
    radius: float | None = None
    tide_system: str | None = None


class Label(NamedTuple):
    """The columns that name a parameter. A gravity coefficient has its degree as site, and its order as solution."""

    type: str
    site: str
    point: str
    solution: str
    epoch: str
    unit: str

    @classmethod
    def of(cls, line: str) -> "Label":
        """Return the label in a line of a vector. A blank field gets dashes, as the format asks."""
        fields = (line[7:13], line[14:18], line[19:21], line[22:26], line[27:39], line[40:44])
        return cls(*(field.strip() or "-" * len(field) for field in fields))

    def __str__(self) -> str:
        return f"{self.type:<6} {self.site:>4} {self.point:>2} {self.solution:>4} {self.epoch} {self.unit:<4}"


@dataclass(frozen=True)
class SinexNormals:
    """A file's normal equations, with the parameters in the file's order."""

    first_day: str
    last_day: str
    index: Integers
    labels: dict[int, Label]  # by place, of the parameters beside the coefficients that have an a priori value
    approximate: Floats
    right_side: Floats
    statistics: dict[str, float]
    constants: Constants
    triangle: Floats | None = None  # the matrix's lower triangle, row after row, if it was asked for


class _Entry(NamedTuple):
    """A line of a vector."""

    label: Label
    coefficient: int
    value: float


def _coefficient(label: Label) -> int:
    if label.type not in ("CN", "SN"):
        return NO_COEFFICIENT
    degree = int(label.site)
    order = int(label.solution)
    if not 0 <= order <= degree <= MAX_DEGREE:
        raise ValueError("no such coefficient")
    if label.type == "CN":
        return int(index_of(degree, order))
    return int(index_of(degree, -order)) if order else NO_COEFFICIENT


def _add_row(triangle: Floats, unknowns: int, line: str) -> None:
    first, second, *cells = line.split()
    row = int(first) - 1
    column = int(second) - 1
    if min(row, column) < 0 or not cells or max(row + 1, column + len(cells)) > unknowns:
        raise ValueError("outside the matrix")
    for place, cell in enumerate(cells, column):
        lower = max(row, place)
        triangle[lower * (lower + 1) // 2 + min(row, place)] = fortran_float(cell)


def _note_constant(line: str, constants: Constants) -> None:
    """Take a constant from a line of comment, where centres state them as in an ICGEM header."""
    key, value, *_ = [*line.lstrip("*").lower().split(), "", ""]
    if key == "tide_system":
        name = value.replace("-", "_")
        if name in PERMANENT_TIDE:
            constants.tide_system = name
    elif key in _CONSTANTS and re.match(r"[\d.]", value):
        setattr(constants, _CONSTANTS[key], fortran_float(value))


def _checked(lines: Cursor, tables: dict[str, dict[int, _Entry]]) -> tuple[Integers, dict[int, Label], Floats, Floats]:
    """Return the index, the labels, the a priori values and the right side."""
    for block in (_VECTOR, _APRIORI):
        if not tables[block]:
            remedy = "Give normal equations with their a priori values, not a solution with its covariance."
            raise FileError(lines.path, f"there is no block {block} before the matrix.", remedy)
    entries = [tables[_VECTOR][number + 1] for number in range(len(tables[_VECTOR]))]
    index = np.array([entry.coefficient for entry in entries])
    coefficients = index[index != NO_COEFFICIENT]
    if not (index >= FIRST_ESTIMATED).any() or len(set(coefficients)) < len(coefficients):
        cause = "it must hold gravity coefficients (CN and SN) of degree 2 or more, each once."
        raise FileError(lines.path, cause, "Give the normal equations of one static or monthly field.")
    if len(index) > size(MAX_DEGREE) + _MOST_OTHER_PARAMETERS:
        raise FileError(lines.path, f"it has {len(index)} parameters, past the limit.", "Eliminate some first.")
    labels = {}
    approximate = np.zeros(len(entries))
    for place, entry in enumerate(entries):
        if entry.coefficient != NO_COEFFICIENT:
            approximate[place] = tables[_APRIORI][place + 1].value
        elif (stated := tables[_APRIORI].get(place + 1)) and stated.label == entry.label:
            approximate[place] = stated.value
            labels[place] = entry.label
    return index, labels, approximate, np.array([entry.value for entry in entries])


def read(path: Path, with_matrix: bool = True) -> SinexNormals:
    """Return a file's normal equations. Without the matrix, it is read only up to that."""
    tables: dict[str, dict[int, _Entry]] = defaultdict(dict)
    statistics = {}
    constants = Constants()
    vectors = None
    triangle = np.zeros(0)
    with parsing(path, "SINEX", MAX_SINEX) as lines:
        for block, line in sinex.records(lines):
            if block.startswith(_MATRIX):
                if vectors is None:
                    vectors = _checked(lines, tables)
                    if not with_matrix:
                        break
                    unknowns = len(vectors[0])
                    triangle = np.zeros(unknowns * (unknowns + 1) // 2)
                _add_row(triangle, unknowns, line)
            elif block == "HEADER":
                start, end = (sinex.epoch(text) for text in re.findall(sinex.EPOCH, line)[1:3])
            elif block == "FILE/COMMENT":
                _note_constant(line, constants)
            elif block == "SOLUTION/STATISTICS":
                *name, value = line.upper().split()
                statistics[" ".join(name)] = fortran_float(value)
            elif block in (_VECTOR, _APRIORI):
                label = Label.of(line)
                tables[block][int(line[:6])] = _Entry(label, _coefficient(label), fortran_float(line[46:].split()[0]))
        if vectors is None:
            _checked(lines, tables)
            raise FileError(path, f"there is no block {_MATRIX}.", "Give normal equations with their matrix.")
    if with_matrix and (triangle[np.cumsum(np.arange(1, unknowns + 1)) - 1] < 0).any():
        raise FileError(path, "the matrix has a negative diagonal, so it is no normal matrix.", "Check its source.")
    last = max(start, end - np.timedelta64(1, "s"))
    matrix = triangle if with_matrix else None
    return SinexNormals(str(start)[:10], str(last)[:10], *vectors, statistics, constants, matrix)


def _block(title: str, lines: Iterable[str]) -> Iterator[str]:
    yield f"+{title}\n"
    yield from (f" {line}\n" for line in lines)
    yield f"-{title}\n"


def _printable(values: Floats) -> list[float]:
    """Return the values without a negative zero or an exponent of three digits, which would widen its field."""
    return list(np.where(np.abs(values) < 1e-99, 0.0, values).tolist())


def _matrix_lines(rows: Iterable[Floats]) -> Iterator[str]:
    for number, row in enumerate(rows, 1):
        cells = [f" {value:21.14e}" for value in _printable(row)]
        for column in range(0, number, 3):
            yield f"{number:5d} {column + 1:5d}" + "".join(cells[column : column + 3])


def _label(coefficient: int, epoch: str) -> Label:
    degree, order = degree_and_order(np.array(coefficient))
    return Label("SN" if order < 0 else "CN", str(degree), "--", str(abs(order)), epoch, "----")


def write(
    path: Path, normals: SinexNormals, rows: Iterable[Floats], estimates: Floats, errors: Floats, description: list[str]
) -> None:
    """Write the equations, whose matrix comes in `rows` up to the diagonal.

    The file's date of creation is left open, so that a rerun gives the same bytes.
    """
    start = np.datetime64(normals.first_day, "s")
    end = np.datetime64(normals.last_day, "s") + 86399
    middle = sinex.epoch_text(start + (end - start) // 2)
    index = normals.index
    labels = [normals.labels.get(place) or _label(coefficient, middle) for place, coefficient in enumerate(index)]
    names = [f"{number:5d} {label!s} 2" for number, label in enumerate(labels, 1)]

    def column(values: Floats, errors: Floats | None = None) -> list[str]:
        tails = [""] * len(names) if errors is None else [f" {error:11.5e}" for error in _printable(errors)]
        return [
            f"{name} {value:21.14e}{tail}" for name, value, tail in zip(names, _printable(values), tails, strict=True)
        ]

    stated = [f"{key:<24}{getattr(normals.constants, name)}" for key, name in _CONSTANTS.items()]
    blocks = {
        "FILE/REFERENCE": [f"{'SOFTWARE':<18} gravflow {__version__}"],
        "FILE/COMMENT": [*(" ".join(line.split())[:79] for line in description), *stated],
        "SOLUTION/STATISTICS": [f"{name:<30} {value:22.16g}" for name, value in normals.statistics.items()],
        "SOLUTION/ESTIMATE": column(estimates, errors),
        _APRIORI: column(normals.approximate, np.zeros(len(index))),
        _VECTOR: column(normals.right_side),
        f"{_MATRIX} L": _matrix_lines(rows),
    }
    with atomic(path) as partial, partial.open("w", encoding="ascii", errors="replace") as stream:
        period = f"{sinex.epoch_text(start)} {sinex.epoch_text(end)}"
        stream.write(f"%=SNX 2.02 --- 00:000:00000 --- {period} C {len(index):05d} 2\n")
        for title, lines in blocks.items():
            stream.writelines(_block(title, lines))
        stream.write("%ENDSNX\n")
