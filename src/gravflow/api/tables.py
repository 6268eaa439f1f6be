"""Any input file, or an instrument's day file, as a table."""

import re
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from gravflow.arrays import Floats, Integers
from gravflow.config.background import HIGHEST_DEGREE
from gravflow.config.solutions import coefficient_name
from gravflow.constants import MAX_MODEL_DEGREE
from gravflow.dayfiles.instrument import CleanDay, DownsampledDay
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import FileError
from gravflow.formats import (
    aod1b,
    blq,
    c20_series,
    centre_of_mass,
    ddk,
    degree_one,
    desai,
    gia,
    gnss_files,
    models,
    netcdf,
    normal_points,
    plausibility,
    sinex,
    sinex_normals,
    space_weather,
    stations,
    store,
    tides,
)
from gravflow.formats.catalogue import Kind, identify
from gravflow.formats.instruments import read_recording, read_recordings
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.formats.settings_file import read_options
from gravflow.formats.source import parsing
from gravflow.formats.table_layout import COVARIANCE, GRADIENTS
from gravflow.harmonics.field import degree_and_order, index_of
from gravflow.mass.filters import Filter
from gravflow.series import Series
from gravflow.unpacking import MAX_SINEX

_COLUMNS = {
    "orbit": ["x", "y", "z", "vx", "vy", "vz"],
    "accelerometer": ["ax", "ay", "az"],
    "attitude": ["q0", "q1", "q2", "q3"],
    "ranging": ["range_rate"],
    "gradients": list(GRADIENTS),
    "mass": ["mass"],
    "covariance": list(COVARIANCE),
}
_STATION_BLOCKS: dict[str, Callable[[Path], list]] = {
    "SITE/ECCENTRICITY": stations.read_eccentricities,
    "MODEL/|SOLUTION/DATA_HANDLING": stations.read_instructions,
}
_AOD1B_DEGREE = 180  # the highest of any release


def coefficient_labels(index: Integers) -> pd.MultiIndex:
    """Return the type, the degree and the order of the coefficients at these places."""
    degree, order = degree_and_order(index)
    return pd.MultiIndex.from_arrays(
        [np.where(order < 0, "S", "C"), degree, np.abs(order)], names=["type", "degree", "order"]
    )


def series_table(kind: str, series: Series) -> pd.DataFrame:
    """Return an instrument's series by epoch, with its flags and any extra columns."""
    width = series.values.shape[1]
    names = _COLUMNS.get(kind, [f"{kind}_{number + 1}" for number in range(width)])[:width]
    columns = dict(zip(names, series.values.T, strict=True))
    for name, values in series.extras.items():
        columns |= dict(zip(COVARIANCE, values.T, strict=True)) if name == "covariance" else {name: values}
    return pd.DataFrame(columns | {"flags": series.flags}, pd.Index(series.time, name="time_gps"))


def _recording(recording: Recording) -> pd.DataFrame:
    table = series_table(recording.kind, recording.series)
    table = table.rename(columns={"mass": "gas_mass"}) if recording.gas_only else table
    table.attrs = {
        "kind": recording.kind,
        "frame": recording.frame,
        "format": recording.format,
        "notes": recording.notes,
    }
    return table


def _coefficients(values: Floats) -> pd.DataFrame:
    return pd.DataFrame({"value": values}, coefficient_labels(np.arange(len(values))))


def _model(path: Path, epoch: datetime | str | None) -> pd.DataFrame:
    model = models.read_model(path, epoch=epoch)
    table = _coefficients(model.coefficients).assign(error=np.nan if model.errors is None else model.errors)
    table.attrs = {"gm": model.gm, "radius": model.radius, "tide_system": model.tide_system}
    return table


def _sinex(path: Path) -> pd.DataFrame:
    with parsing(path, "SINEX", MAX_SINEX) as lines:
        blocks = " ".join({block for block, _ in sinex.records(lines)})
    if "NORMAL_EQUATION" in blocks:
        normals = sinex_normals.read(path, with_matrix=False)
        kept = normals.index >= 0
        columns = {"approximate": normals.approximate[kept], "right_side": normals.right_side[kept]}
        return pd.DataFrame(columns, coefficient_labels(normals.index[kept]))
    read = next((read for block, read in _STATION_BLOCKS.items() if re.search(block, blocks)), None)
    try:
        return pd.DataFrame(map(asdict, stations.read_markers(path)))
    except FileError:
        return pd.DataFrame(map(asdict, (read or stations.read_relaxations)(path)))


def _loading(path: Path) -> pd.DataFrame:
    sites = {site: pd.DataFrame(waves, ["up", "north", "east"], blq.WAVES) for site, waves in blq.read(path).items()}
    return pd.concat(sites, names=["site", "direction"])


def _ceres(path: Path) -> pd.DataFrame:
    months = {}
    for fluxes in (netcdf.read_ceres(path, month) for month in netcdf.ceres_months(path)):
        cells = pd.MultiIndex.from_product([fluxes.latitude_deg, fluxes.longitude_deg], names=["latitude", "longitude"])
        months[fluxes.month] = pd.DataFrame(
            {"shortwave": fluxes.shortwave.ravel(), "longwave": fluxes.longwave.ravel()}, cells
        )
    return pd.concat(months, names=["month"])


def _aod1b(path: Path) -> pd.DataFrame:
    epochs, field = aod1b.read(path, _AOD1B_DEGREE)
    return pd.concat(dict(zip(epochs, map(_coefficients, field.coefficients), strict=True)), names=["time_gps"])


def _space_weather(path: Path) -> pd.DataFrame:
    days, values = space_weather.read(path)
    return pd.DataFrame(values, pd.Index(days, name="day"), ["f107", "f107_mean", "ap"])


def _orientation(path: Path) -> pd.DataFrame:
    days, values = EarthOrientation(path=str(path)).table()
    return pd.DataFrame(values, pd.Index(days, name="day_utc"), ["xp", "yp", "ut1_minus_utc", "dx", "dy"])


def _day_file(path: Path) -> pd.DataFrame:
    day = (DownsampledDay if store.content_of(path) == DownsampledDay.content else CleanDay).load(path)
    return series_table(day.kind, day.series)


def _instrument(path: Path, options: ReadOptions) -> pd.DataFrame:
    if options.satellite_id:
        return _recording(read_recording(path, None, options))
    if len(several := read_recordings(path, None, options)) > 1:
        return pd.concat({recording.satellite: _recording(recording) for recording in several}, names=["satellite"])
    plausibility.check(path, several[0])
    return _recording(several[0])


def _by_coefficient(columns: dict[str, Floats]) -> pd.DataFrame:
    count = len(next(iter(columns.values())))
    return pd.DataFrame(columns, coefficient_labels(np.arange(count)))


def _tides(path: Path) -> pd.DataFrame:
    parts = tides.read_parts(path, HIGHEST_DEGREE).items()
    return _by_coefficient({f"{tides.name_of(wave)}_{('cos', 'sin')[k]}": values for (wave, k), values in parts})


def _pole_tide(path: Path) -> pd.DataFrame:
    return _by_coefficient(dict(zip(("real", "imaginary"), desai.read(path, MAX_MODEL_DEGREE), strict=True)))


def _degree_one(path: Path) -> pd.DataFrame:
    tables = {}
    for index, series in degree_one.read(path).items():
        order = index - int(index_of(1, 0))
        tables[coefficient_name(1, order)] = pd.DataFrame(vars(series))
    return pd.concat(tables, names=["coefficient"])


def _ddk_gains(path: Path) -> pd.DataFrame:
    blocks = ddk.read(path)
    return _by_coefficient({"gain": Filter.of_blocks(blocks, ddk.reach(blocks)).gains})


def _region(path: Path) -> pd.DataFrame:
    import shapely

    from gravflow.formats import regions

    return pd.DataFrame(shapely.get_coordinates(regions.read(path)[""]), columns=["longitude_deg", "latitude_deg"])


def _gnss_observations(path: Path) -> pd.DataFrame:
    found = gnss_files.read_observations(path)
    flags = {f"{signal}_lost_lock": flag for signal, flag in found.lost_lock.items()}
    return pd.DataFrame(
        {"transmitter": found.transmitter, **found.values, **flags}, pd.Index(found.time, name="time_gps")
    )


def _gnss_clocks(path: Path) -> pd.DataFrame:
    clocks = gnss_files.read_clocks(path)
    table = pd.DataFrame({name: pd.Series(clock.values[:, 0], clock.time) for name, clock in clocks.items()})
    return table.rename_axis("time_gps")


def _antennas(path: Path) -> pd.DataFrame:
    rows = [
        (antenna.type, antenna.serial, antenna.valid_from, antenna.valid_until, band, *centre.offset)
        for antenna in gnss_files.read_antennas(path)
        for band, centre in antenna.frequencies.items()
    ]
    return pd.DataFrame(rows, columns=["type", "serial", "valid_from", "valid_until", "band", "x", "y", "z"])


_READERS: dict[Kind, Callable[[Path], pd.DataFrame]] = {
    Kind.DAY_FILE: _day_file,
    Kind.CERES: _ceres,
    Kind.GNSS_OBSERVATIONS: _gnss_observations,
    Kind.GNSS_CLOCKS: _gnss_clocks,
    Kind.ANTENNAS: _antennas,
    Kind.CODE_BIASES: lambda path: pd.DataFrame(gnss_files.read_biases(path)),
    Kind.NORMAL_POINTS: lambda path: (
        pd.DataFrame(normal_points.read(path)[0]).set_index("time").rename_axis("time_gps")
    ),
    Kind.SINEX: _sinex,
    Kind.AOD1B: _aod1b,
    Kind.OCEAN_LOADING: _loading,
    Kind.C20_SERIES: lambda path: pd.DataFrame(vars(c20_series.read(path, models.read_model(models.BUILT_IN, 2)))),
    Kind.CENTRE_OF_MASS: lambda path: pd.DataFrame(centre_of_mass.read(path)),
    Kind.TIDES: _tides,
    Kind.OCEAN_POLE_TIDE: _pole_tide,
    Kind.DEGREE_ONE: _degree_one,
    Kind.GIA_RATES: lambda path: _by_coefficient({"per_year": gia.read(path, MAX_MODEL_DEGREE)}),
    Kind.DDK_FILTER: _ddk_gains,
    Kind.REGION: _region,
    Kind.SPACE_WEATHER: _space_weather,
    Kind.EARTH_ORIENTATION: _orientation,
}


def read_table(path: str | Path, epoch: datetime | str | None = None, **options: object) -> pd.DataFrame:
    """Return what a file holds, in SI units and GPS time. The format is recognised from the content.

    `options` are an input's keys in a config, such as `units="km"`. A time-variable model is taken at `epoch`.
    """
    path = Path(path)
    chosen = read_options(options, "read_table's options")
    kind = identify(path, chosen.encoding)
    if kind is Kind.MODEL:
        return _model(path, epoch)
    return _READERS[kind](path) if kind in _READERS else _instrument(path, chosen)
