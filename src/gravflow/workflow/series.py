"""Series of models, each with its period: as references, and for mass change."""

import glob
from collections.abc import Iterable
from datetime import date
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import Path

from gravflow.config import Config
from gravflow.config.base import Model
from gravflow.config.mass_change import MassChange
from gravflow.errors import ConfigError, FileError
from gravflow.formats import c20_series, degree_one, gia, models
from gravflow.formats.c20_series import CoefficientSeries
from gravflow.formats.models import BUILT_IN, ModelSource
from gravflow.formats.periods import KEY, Period, period_of
from gravflow.mass.series import refuse_lacking
from gravflow.solution.intervals import last_day
from gravflow.solution.references import DatedModel
from gravflow.stages.settings import KernelSettings, MassSettings
from gravflow.workflow.index import Contents, Index, native_path
from gravflow.workflow.tree import Equations, SolutionJobs

_SAME_MONTH = 0.8  # of the shorter of two periods; GRACE's own months overlap by half at most
_HIGHEST_DEGREE = 300


def _dated(path: Path) -> Contents:
    period = period_of(path)
    field = models.read_model(path, _HIGHEST_DEGREE, period and period.middle)
    return Contents(epochs=list(map(str, period or ())), max_degree=field.max_degree, assumptions=field.assumptions)


def _correction(path: Path, key: str) -> Contents:
    """Refuses a bad one now."""
    if key == "replace_c20":
        c20_series.read(path, models.read_model(BUILT_IN, 2))
    elif key == "gia":
        gia.read(path, 2)
    else:
        degree_one.read(path)
    return Contents()


def _region(path: Path) -> Contents:
    from gravflow.formats import geojson  # Shapely is slow to import

    geojson.read(path)
    return Contents()


def is_series(model: Model) -> bool:
    return glob.has_magic(model.model) and not Path(native_path(model.model)).exists()


def _period(contents: Contents) -> Period:
    return Period(*map(date.fromisoformat, contents.epochs))


def find_series(index: Index, globs: list[str], key: str) -> dict[str, Contents]:
    """In order of time."""
    found = index.find_sound(globs, key, _dated)
    if undated := [file for file, own in found.items() if not own.epochs]:
        remedy = f"Narrow the glob, or add a line such as `{KEY} 20190901-20190930` above its header."
        raise ConfigError(f"{key}: neither the header nor the name of {undated[0]} tells its period.\n{remedy}")
    found = dict(sorted(found.items(), key=lambda item: _period(item[1]).middle))
    for files in pairwise(found):
        one, other = (set(_period(found[file]).days) for file in files)
        if len(one & other) > _SAME_MONTH * min(len(one), len(other)):
            raise ConfigError(f"{key}: {' and '.join(files)} cover the same days.\nNarrow the glob to one series.")
    return found


def dated(found: dict[str, Contents], max_degree: int, tide_system: str | None = None) -> list[DatedModel]:
    return [
        DatedModel(ModelSource(file, max_degree, tide_system, _period(own).middle.isoformat()), _period(own))
        for file, own in found.items()
    ]


def _refuse_own_models(config: Config, globs: list[str]) -> None:
    """A glob is read before the run, so it would take the models of the run before."""
    output = Path(native_path(config.output)).resolve()
    for pattern in (Path(native_path(text)).resolve() for text in globs):
        for name, solution in config.solutions.items():
            folders = (output / name, output / f"{name}.level2") if solution.interval else ()
            if any(fnmatchcase(str(folder), str(pattern.parent).replace("/**", "*")) for folder in folders):
                raise ConfigError(
                    f"mass_change.models: these files are written by this run.\nName their solution: `models: {name}`."
                )


def _interval_days(jobs: SolutionJobs) -> list[list[str]]:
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


def _refuse_uncovered(file: str, series: Iterable[CoefficientSeries], periods: list[list[str]], remedy: str) -> None:
    """Refuse a note that holds none of a period's days. A job judges the rest, by the days that it could use."""
    for values in series:
        for days in filter(None, periods):
            if not (values.over(days) or any(values.over([day]) for day in days)):
                raise FileError(file, f"it does not cover {days[0]} to {days[-1]}.", remedy)


def check_series_covers(file: str, degree: int, jobs: SolutionJobs) -> None:
    """Refuse a series of C20 or C30 that a solution or one of its intervals lies outside of."""
    series = c20_series.read(Path(file), models.read_model(BUILT_IN, 2), degree)
    periods = [_days_in(jobs.equations), *_interval_days(jobs)]
    _refuse_uncovered(file, [series], periods, f"Use a series that does, or remove `replace_c{degree}0`.")


def _check_corrections(corrections: dict[str, str], found: dict[str, Contents], own: SolutionJobs | None) -> None:
    """Refuse a technical note that does not cover the models."""
    periods = [_period(contents) for contents in found.values()]
    for key, file in corrections.items():
        if key == "gia":
            continue
        if key == "degree_one":
            series = list(degree_one.read(Path(file)).values())
        else:
            series = [c20_series.read(Path(file), models.read_model(BUILT_IN, 2))]
        for values in series:
            refuse_lacking(Path(file), [period for period in periods if not values.over(period.days)])
        _refuse_uncovered(file, series, _interval_days(own) if own else [], "Use a newer version, or change `end`.")


def _models(config: Config, index: Index, globs: list[str]) -> dict[str, Contents]:
    _refuse_own_models(config, globs)
    found = find_series(index, globs, "mass_change.models")
    inside = {file: own for file, own in found.items() if config.start <= _period(own).middle.date() <= config.end}
    if len(inside) < 2:
        days = [day for own in found.values() for day in own.epochs]
        raise ConfigError(
            f"mass_change.models: a change needs two models or more. These cover {min(days)} to {max(days)}, and "
            f"{len(inside)} of them lie in the period.\nChange the glob, or `start` and `end`."
        )
    return inside


def mass_settings(config: Config, given: MassChange, index: Index, jobs: SolutionJobs | None) -> MassSettings:
    own = jobs.settings if jobs else None
    found = {} if own else _models(config, index, given.models.files)
    degrees = {own.interval_degree} if own else {each.max_degree for each in found.values()}
    if (degree := given.max_degree or min(degrees)) > min(degrees):
        raise ConfigError(f"mass_change.max_degree is above the models' {min(degrees)}.\nLower it.")
    warnings = [f"{file}: {note}." for file, each in found.items() for note in each.assumptions]
    if len(degrees) > 1 and not given.max_degree:
        warnings.append(f"The models' degrees differ; all are cut at {degree}.")
    if not given.degree_one:
        warnings.append("Without `degree_one`, the masses lack the part that moves the geocentre.")
    tables = {key: getattr(given, key) for key in ("degree_one", "replace_c20", "gia")}
    corrections = {key: native_path(table.files) for key, table in tables.items() if table}
    regions = {name: native_path(file) for name, file in given.regions.items()}
    for key, file in corrections.items():
        index.contents(file, _correction, key)
    _check_corrections(corrections, found, jobs)
    for file in regions.values():
        index.contents(file, _region)
    kernels = KernelSettings(
        regions=regions,
        max_degree=degree,
        smoothing_km=given.smoothing_km,
        destriping=given.destriping,
        has_degree_one=bool(given.degree_one),
        checksums=index.checksums(*regions.values()),
    )
    return MassSettings(
        models=dated(found, degree),
        corrections=corrections,
        kernels=kernels,
        simulated=bool(own and own.simulated),
        warnings=warnings,
        checksums=index.checksums(*found, *corrections.values()),
    )
