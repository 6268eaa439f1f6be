"""Files that grow on the server: tables, technical notes, and the files of recent days."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from gravflow.config import Config
from gravflow.earth import orientation_files
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.timescales import from_mjd
from gravflow.errors import FileError, GravflowError
from gravflow.fetch.download import short_hash
from gravflow.fetch.wanted import Wanted
from gravflow.formats import c20_series, degree_one, models, space_weather
from gravflow.formats.periods import period_of
from gravflow.workflow.index import Index, native_path

# Days after its last day until which a dated file may change.
_PASSES_ARRIVE = 30  # stations deliver late after an outage, or when their data leave quarantine
_FILE_IS_COMPLETED = 3


def _end_of_orientation(path: Path) -> np.datetime64:
    table = orientation_files.read(path)
    return from_mjd(np.array([max(table.lines)]))[0]


def _end_of_space_weather(path: Path) -> np.datetime64:
    days, _ = space_weather.read(path)
    return days.max()


def _end_of_degree_one(path: Path) -> np.datetime64:
    stop = min(series.stop.max() for series in degree_one.read(path).values())
    return stop - np.timedelta64(1, "D")


def _end_of_c20(path: Path) -> np.datetime64:
    series = c20_series.read(path, models.read_model(models.BUILT_IN, 2))
    return series.stop.max() - np.timedelta64(1, "D")


# By the input's name, what reads a table and returns its last day.
TABLE_ENDS: dict[str, Callable[[Path], np.datetime64]] = {
    "eop": _end_of_orientation,
    "space_weather": _end_of_space_weather,
    "degree_one": _end_of_degree_one,
    "replace_c20": _end_of_c20,
}


def ends_earlier(input_name: str, new: Path, old: Path) -> bool:
    """Return whether a table ends before the sound one that it would replace, as one that was cut does."""
    if input_name not in TABLE_ENDS or not old.exists():
        return False
    try:
        return bool(TABLE_ENDS[input_name](new) < TABLE_ENDS[input_name](old))
    except FileError:
        return False


def _last_day_of_models(config: Config) -> date | None:
    """Return the middle of the last monthly model that `mass_change` takes; None while there are none."""
    if not config.mass_change or config.mass_solution:
        return config.end
    index = Index(Path(native_path(config.output), "work/downloads/unsaved"), workers=1)
    middles = []
    for pattern in config.mass_change.models.files:
        with suppress(GravflowError):  # the run will say what is wrong with the models
            periods = [period_of(Path(file)) for file in index.expand([pattern], "mass_change.models")]
            middles += [period.middle.date() for period in periods if period]
    return max((day for day in middles if day <= config.end), default=None)


def covers(input_name: str, path: Path | None, config: Config) -> bool:
    """Return whether a table, or else the packaged one, has measured values for all that the config needs."""
    file = str(path) if path else None
    start = np.datetime64(config.start, "ns")
    stop = np.datetime64(config.end + timedelta(1), "ns")
    try:
        if input_name == "eop":
            return not EarthOrientation(path=file).is_predicted(np.array([start, stop]))
        if input_name == "space_weather":
            space_weather.indices(np.array([start, stop - np.timedelta64(1, "h")]), file)
            return True
        table_end = TABLE_ENDS[input_name](Path(file or ""))
    except FileError:
        return False
    last_day = _last_day_of_models(config)
    return last_day is None or bool(table_end >= np.datetime64(last_day))


def check_mark(wanted: Wanted, folder: Path) -> Path:
    """Return the file whose time says when the server's file was last found unchanged.

    Touching the data instead would make their jobs run again.
    """
    return folder / f"{short_hash(wanted.url)}.checked"


def may_have_grown(wanted: Wanted, path: Path, folder: Path) -> bool:
    """Return whether a dated file was fetched so soon after its day that the server may have added to it."""
    if wanted.last_day is None:
        return False
    last_seen = max(file.stat().st_mtime for file in (path, check_mark(wanted, folder)) if file.exists())
    settling_days = _PASSES_ARRIVE if wanted.input_name == "normal_points" else _FILE_IS_COMPLETED
    return date.fromtimestamp(last_seen) <= wanted.last_day + timedelta(settling_days)
