"""Series of models, each with its period."""

import glob
from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from pathlib import Path

from gravflow.config.base import Model
from gravflow.constants import MAX_DEGREE
from gravflow.errors import ConfigError, FileError
from gravflow.formats import c20_series, models
from gravflow.formats.c20_series import CoefficientSeries
from gravflow.formats.models import BUILT_IN, ModelSource
from gravflow.formats.periods import KEY, Period, period_of
from gravflow.harmonics.field import GravityField
from gravflow.solution.intervals import last_day
from gravflow.solution.references import DatedModel
from gravflow.workflow.index import Contents, Index, native_path
from gravflow.workflow.tree import Equations, SolutionJobs

_SAME_MONTH = 0.8  # of the shorter of two periods; GRACE's own months overlap by half at most


def dated_model(path: Path) -> tuple[Contents, GravityField]:
    """Return a model's period and degree, and the model itself."""
    period = period_of(path)
    field = models.read_model(path, MAX_DEGREE, period and period.middle)
    epochs = [str(day) for day in period or ()]
    return Contents(epochs=epochs, max_degree=field.max_degree, assumptions=field.assumptions), field


def _dated(path: Path) -> Contents:
    contents, _ = dated_model(path)
    return contents


def is_series(model: Model) -> bool:
    """Return whether a reference is a glob of models."""
    return glob.has_magic(model.model) and not Path(native_path(model.model)).exists()


def period_in(contents: Contents) -> Period:
    """Return the period of a model that has one."""
    return Period(*map(date.fromisoformat, contents.epochs))


def in_order_of_time(found: dict[str, Contents], key: str) -> dict[str, Contents]:
    """Return the models by their middles, and refuse one without a period."""
    if undated := [file for file, contents in found.items() if not contents.epochs]:
        remedy = f"Narrow the glob, or add a line such as `{KEY} 20190901-20190930` above its header."
        raise ConfigError(f"{key}: neither the header nor the name of {undated[0]} tells its period.\n{remedy}")
    return dict(sorted(found.items(), key=lambda item: period_in(item[1]).middle))


def refuse_same_days(found: dict[str, Contents], key: str) -> None:
    """Refuse two models of the same month, which follow one another in `found`."""
    for files in pairwise(found):
        one, other = (set(period_in(found[file]).days) for file in files)
        if len(one & other) > _SAME_MONTH * min(len(one), len(other)):
            raise ConfigError(f"{key}: {' and '.join(files)} cover the same days.\nNarrow the glob to one series.")


def find_series(index: Index, globs: list[str], key: str) -> dict[str, Contents]:
    """Return the models of a series, in order of time."""
    found = in_order_of_time(index.find_sound(globs, key, _dated), key)
    refuse_same_days(found, key)
    return found


def dated(found: dict[str, Contents], max_degree: int, tide_system: str | None = None) -> list[DatedModel]:
    """Return the models as a job reads them. One that varies in time is taken at its middle."""
    series = []
    for file, contents in found.items():
        period = period_in(contents)
        series.append(DatedModel(ModelSource(file, max_degree, tide_system, period.middle.isoformat()), period))
    return series


def interval_days(jobs: SolutionJobs) -> list[list[str]]:
    """Return the days that each of a solution's intervals may use."""
    asked = jobs.settings.solution.interval
    return [
        _days_in(files, first, last_day(first, kind))
        for (kind, first), files in jobs.intervals.items()
        if kind == asked
    ]


def _days_in(files: list[Equations], first: str = "0", last: str = "9") -> list[str]:
    spans = ((day, file.dataset.last_day_of(day)) for file in files for day in file.first_days)
    days = {day for span in spans for day in Period(*map(date.fromisoformat, span)).days}
    return sorted(day for day in days if first <= day <= last)


def refuse_uncovered(file: str, series: Iterable[CoefficientSeries], periods: list[list[str]], remedy: str) -> None:
    """Refuse a note that holds none of a period's days. A job judges the rest, by the days that it could use."""
    for values in series:
        for days in filter(None, periods):
            if not (values.over(days) or any(values.over([day]) for day in days)):
                raise FileError(file, f"it does not cover {days[0]} to {days[-1]}.", remedy)


def check_series_covers(file: str, degree: int, jobs: SolutionJobs) -> None:
    """Refuse a series of C20 or C30 that a solution or one of its intervals lies outside of."""
    series = c20_series.read(Path(file), models.read_model(BUILT_IN, 2), degree)
    periods = [_days_in(jobs.equations), *interval_days(jobs)]
    refuse_uncovered(file, [series], periods, f"Use a series that does, or remove `replace_c{degree}0`.")
