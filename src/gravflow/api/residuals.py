"""Residuals as a table, and the period that it is cut to."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import zip_longest
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from gravflow.errors import GravflowError
from gravflow.methods.dynamic.noise import DIRECTIONS
from gravflow.methods.fit import Residuals
from gravflow.solution.places import Places

Time = date | datetime | np.datetime64 | str
_PLACE_COLUMNS = ["satellite", "latitude_deg", "longitude_deg", "argument_of_latitude_deg"]
COLUMNS = ["time_gps", "dataset", "observable", "residual", *_PLACE_COLUMNS]


def _span_of(time: Time, name: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the first and the last instant that a date or an epoch stands for."""
    try:
        first = last = pd.Timestamp(datetime.fromisoformat(str(time)))
    except ValueError:
        raise GravflowError(f"`{name}` is {time!r}.\nGive a date or an epoch, such as 2019-11-01T06:00.") from None
    if first.tzinfo:
        raise GravflowError(f"`{name}` is in GPS time.\nLeave out the time zone.")
    if len(str(time)) <= len("2019-11-01"):
        last += pd.Timedelta(days=1) - pd.Timedelta(microseconds=1)
    return first, last


@dataclass(frozen=True)
class TimeWindow:
    """A span of GPS time, with both ends included."""

    start: pd.Timestamp
    end: pd.Timestamp

    @classmethod
    def of(cls, start: Time | None, end: Time | None) -> Self:
        """Return the span between two times. A date stands for its whole day, and None leaves that end open."""
        first = pd.Timestamp.min if start is None else _span_of(start, "start")[0]
        last = pd.Timestamp.max if end is None else _span_of(end, "end")[1]
        if last < first:
            raise GravflowError(f"`end` ({end}) lies before `start` ({start}).\nSwap them.")
        return cls(first, last)

    def files_among(self, paths: list[Path]) -> list[Path]:
        """Return those of one dataset's files that may reach into the span. Each lies in its first day's folder."""
        paths = sorted(paths)
        first_days = [pd.Timestamp(path.parent.name) for path in paths]
        spans = zip_longest(paths, first_days, first_days[1:], fillvalue=pd.Timestamp.max)
        return [path for path, first, following in spans if first <= self.end and following > self.start]


def residual_tables(dataset: str, residuals: Residuals, places: Places, window: TimeWindow) -> Iterator[pd.DataFrame]:
    """Yield a table for each component of an observable that has residuals within the window."""
    names = [residuals.label]
    if residuals.values.ndim > 1:
        names = [f"{residuals.label}_{direction}" for direction in DIRECTIONS]
    where = {column: getattr(places, column) for column in _PLACE_COLUMNS}
    if places.station is not None:
        where |= {"station": pd.array(places.station, "Int64"), "elevation_deg": places.elevation_deg}
    for name, values in zip(names, residuals.values.reshape(len(residuals.time), -1).T, strict=True):
        observed = {"time_gps": residuals.time, "dataset": dataset, "observable": name, "residual": values}
        table = pd.DataFrame(observed | where)
        is_within = table.time_gps.between(window.start, window.end)
        if is_within.any():
            yield table[is_within]
