"""One coefficient over time, as a technical note gives it, and its value for a model's days."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gravflow.arrays import Epochs, Floats

_SAME_SPAN = 0.75  # shared days over all days of the two; the centres' spans of one month differ by up to four days
_SHORTEST_MONTH = 11  # days; GRACE's shortest has 13, and a weekly or ten-day value stands for no month


class Row(NamedTuple):
    """A value with its error, which holds from `start` up to, but without, `stop`."""

    start: np.datetime64
    stop: np.datetime64
    value: float
    error: float


def _calendar_month(dates: Epochs) -> np.datetime64 | None:
    """Return the month that these days make up, if they do."""
    month = dates[0].astype("datetime64[M]")
    return month if np.array_equal(dates, np.arange(month, month + 1, dtype="datetime64[D]")) else None


@dataclass(frozen=True)
class CoefficientSeries:
    """Each value holds from its first day up to, but without, its `stop`."""

    start: Epochs
    stop: Epochs
    values: Floats
    errors: Floats

    @classmethod
    def of(cls, rows: list[Row]) -> Self:
        """Return the series in order of time. A row that is repeated counts once."""
        return cls(*map(np.array, zip(*sorted(set(rows)), strict=True)))

    def _row_named(self, month: np.datetime64) -> int | None:
        """Return the row that goes by this month's name.

        That is the month of its middle. Of two rows in one month, one takes a free month that it reaches into: so
        GRACE's 12 April to 11 May 2015 is May.
        """
        first_months = self.start.astype("datetime64[M]")
        last_months = (self.stop - 1).astype("datetime64[M]")
        middles = (self.start + (self.stop - self.start) // 2).astype("datetime64[M]")
        rows = np.flatnonzero(middles == month)
        if len(rows) == 2:
            early, late = rows
            if last_months[late] > month and month + 1 not in middles:
                rows = rows[:1]
            elif first_months[early] < month and month - 1 not in middles:
                rows = rows[1:]
        elif not len(rows):
            before = np.flatnonzero(middles == month - 1)
            after = np.flatnonzero(middles == month + 1)
            if len(before) == 2 and last_months[before[1]] == month:
                rows = before[1:]
            elif len(after) == 2 and first_months[after[0]] == month:
                rows = after[:1]
        if len(rows) != 1 or (self.stop - self.start)[rows[0]].astype(int) < _SHORTEST_MONTH:
            return None
        return int(rows[0])

    def over(self, days: list[str]) -> tuple[float, float] | None:
        """Return the value for these days and its error, or None if the series does not cover them.

        A row with nearly the same span is taken alone, since some of GRACE's months overlap. So is a calendar month's
        own row, however short. Otherwise it is the mean over the days, of which half must be covered.
        """
        if not days:
            return None
        dates = np.array(days, "datetime64[D]")
        inside = (dates[:, None] >= self.start) & (dates[:, None] < self.stop)
        shared_days = inside.sum(axis=0)
        likeness = shared_days / (len(days) + (self.stop - self.start).astype(int) - shared_days)
        month = _calendar_month(dates)
        if likeness.max() >= _SAME_SPAN:
            shared_days = np.where(likeness == likeness.max(), shared_days, 0)
        elif month is not None and (row := self._row_named(month)) is not None:
            return float(self.values[row]), float(self.errors[row])
        elif 2 * inside.any(axis=1).sum() < len(days):
            return None
        weights = shared_days / shared_days.sum()
        return float(weights @ self.values), float(np.linalg.norm(weights * self.errors))
