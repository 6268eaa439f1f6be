"""Collecting a model file's coefficient records into a field; shared by the model readers."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache

import numpy as np

from gravflow.constants import MAX_MODEL_DEGREE
from gravflow.errors import FileError
from gravflow.formats.source import Cursor
from gravflow.harmonics.field import C20, FIRST_ESTIMATED, GravityField, degree_and_order, resized, size
from gravflow.unpacking import FETCH_AGAIN

YEAR = timedelta(days=365.25)
NEEDS_EPOCH = "the model varies in time.", "Give the epoch at which to take it, such as `--epoch 2019-11-15`."
UNNORMALIZED = "the coefficients are unnormalized.", "Use a fully normalized model."
_HIGHEST_ORDER = 2159  # of the models that go on to degree 2190
_HIGHEST_DEGREE = 21_600  # of any published expansion
_TIDE_FREE_BELOW = 4.841673e-4  # halfway between the Earth's C20 in the two usual systems
_ZERO_TIDE_RANGE = 4e-9  # above that; it is about the two systems' difference, and beyond it C20 tells nothing


def likely_tide_system(c20: float) -> str:
    """Return the tide system that a C20 suggests, for a model that states none."""
    return "zero_tide" if 0 < -c20 - _TIDE_FREE_BELOW < _ZERO_TIDE_RANGE else "tide_free"


@cache
def date_of(text: str) -> datetime:
    """Return the date written as yyyymmdd.hhmm, where the time of day may be absent or overflow."""
    day, _, clock = text.partition(".")
    clock = clock.ljust(4, "0")
    return datetime.strptime(day, "%Y%m%d") + timedelta(hours=int(clock[:2]), minutes=int(clock[2:4]))


@dataclass(frozen=True)
class Declared:
    """What a model's header says. `tide_system` is empty where it says none."""

    name: str
    gm: float
    radius: float
    tide_system: str
    degree: int | None = None
    order: int | None = None


class Collector:
    """Keeps the records up to `max_degree`, and notes how far the file goes."""

    def __init__(self, max_degree: int | None) -> None:
        self.kept = min(max_degree or MAX_MODEL_DEGREE, MAX_MODEL_DEGREE)
        self.rows = np.zeros((3, size(self.kept)))  # value, error, and whether it was given
        self.highest = (0, 0)
        self.highest_order = 0
        self._constant = np.zeros(size(self.kept))  # the values without their time-variable terms
        self._terms: set[tuple[float, ...]] = set()
        self._repeated_rows = 0

    def wants(self, degree: int, order: int) -> bool:
        """Return whether a coefficient is to be kept, and note that the file goes this far."""
        if not 0 <= order <= degree:
            raise ValueError("no such coefficient")
        self.highest = max(self.highest, (degree, order))
        self.highest_order = max(self.highest_order, order)
        return degree <= self.kept

    def _is_repeated(self, lines: Cursor, degree: int, order: int, cosine: float, sine: float) -> bool:
        """Return whether the coefficient is there already with these values. Other values are an error."""
        zonal = degree * (degree + 1)
        if not self.rows[2, zonal + order]:
            return False
        if self._constant[zonal + order] != cosine or (order and self._constant[zonal - order] != sine):
            cause = f"degree {degree}, order {order} is given twice, with different values."
            raise lines.error(cause, "Keep one model in a file.")
        return True

    def add(self, lines: Cursor, degree: int, order: int, numbers: list[float], factor: float | None = None) -> None:
        """Take a record, whose `numbers` are C, S and perhaps their errors. With a factor, it is time-variable."""
        cosine, sine, *errors = numbers
        if factor is not None:
            term = (degree, order, cosine, sine, factor)
            if term in self._terms:  # a repeated row must not count twice
                return
            self._terms.add(term)
        elif self._is_repeated(lines, degree, order, cosine, sine):
            self._repeated_rows += 1
            return
        zonal = degree * (degree + 1)
        for index, value, error in zip((zonal + order, zonal - order), (cosine, sine), [*errors, 0, 0], strict=False):
            if factor is None:
                self.rows[0, index] += value
                self.rows[1:, index] = error, 1
                self._constant[index] = value
            else:
                self.rows[0, index] += value * factor
            if order == 0:
                break

    def _extent(self, lines: Cursor, declared: Declared) -> tuple[int, list[str]]:
        """Return the highest order that the file should have, and notes. A file that stops inside a degree is cut."""
        degree, order = self.highest
        promised = declared.degree or 0
        # Without a declared order, a model is taken to stop at one only if several degrees do.
        last_order = declared.order or (order if order == self.highest_order < degree - 1 else _HIGHEST_ORDER)
        is_cut = degree < promised and (not lines.is_whole or promised > _HIGHEST_DEGREE)
        if degree < 2 or order < min(degree, last_order) or is_cut:
            cause = f"the model is cut short: it stops at degree {degree}, order {order}"
            raise FileError(lines.path, f"{cause}{f', of {promised}' if promised else ''}.", FETCH_AGAIN)
        notes = []
        if promised not in (0, degree):
            notes.append(f"its header declares degree {promised}, but it goes to {degree}")
        return max(order, self.highest_order) if declared.order else degree, notes

    def field(self, lines: Cursor, declared: Declared) -> GravityField:
        """Return the field, with what had to be assumed of it."""
        last_order, assumptions = self._extent(lines, declared)
        gm = declared.gm
        radius = declared.radius
        if not (3.9e14 < gm < 4.1e14 and 6.3e6 < radius < 6.4e6):
            cause = f"GM {gm:g} and radius {radius:g} are not the Earth's in SI."
            raise FileError(lines.path, cause, "Correct the header.")
        values, errors, is_present = resized(self.rows, min(self.highest[0], self.kept))
        values[0] = values[0] or 1.0
        index = FIRST_ESTIMATED + np.flatnonzero(is_present[FIRST_ESTIMATED:] == 0)
        if len(index):
            above = np.abs(degree_and_order(index)[1]).min() > last_order
            which = f"the orders above {last_order}" if above else f"{len(index)} coefficients"
            assumptions.append(f"{which} are absent, and taken as zero")
        if self._repeated_rows:
            assumptions.append(f"{self._repeated_rows} rows are repeated with the same values, and count once")
        if not (tide := declared.tide_system):
            tide = likely_tide_system(values[C20])
            assumptions.append(f"no tide system is stated; {tide} is assumed from its C20")
        return GravityField(
            declared.name,
            values,
            gm,
            radius,
            tide,
            errors if errors.any() else None,
            tuple(assumptions),
            lacks_coefficients=bool(len(index)),
        )
