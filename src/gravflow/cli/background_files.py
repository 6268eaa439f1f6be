"""`gravflow inspect` of the tables and settings beside the observations."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gravflow.cli.facts import Facts, timing
from gravflow.config.background import HIGHEST_DEGREE
from gravflow.constants import ARCSECOND, MAX_MODEL_DEGREE
from gravflow.earth import orientation_files
from gravflow.earth.timescales import from_mjd
from gravflow.formats import (
    aod1b,
    blq,
    c20_series,
    centre_of_mass,
    ddk,
    degree_one,
    desai,
    gia,
    models,
    netcdf,
    space_weather,
    tides,
)
from gravflow.formats.catalogue import Kind
from gravflow.formats.settings_file import read_config, read_sphere, satellite_description
from gravflow.harmonics.field import C20, index_of, max_degree_of


def _span(first: np.datetime64, last: np.datetime64) -> str:
    return f"{first.astype('datetime64[D]')} to {last.astype('datetime64[D]')}"


def _orientation(path: Path) -> Facts:
    file = orientation_files.read(path)
    days = sorted(file.lines)
    predicted = [day for day in days if file.is_predicted(day)]
    milliarcsecond = ARCSECOND / 1e3
    units = np.array([ARCSECOND, ARCSECOND, 1, milliarcsecond, milliarcsecond])
    xp, yp, ut1, dx, dy = file.values(days)[0] / units
    return {
        "format": file.format,
        "content": f"Earth orientation for {len(days)} days",
        "span": _span(*from_mjd(np.array([days[0], days[-1]]))),
        "predicted": _span(*from_mjd(np.array([predicted[0], predicted[-1]]))) if predicted else "",
        "first values": f"xp {xp:.6f}, yp {yp:.6f} arcsec; UT1 - UTC {ut1:.7f} s; dX {dx:.3f}, dY {dy:.3f} mas",
    }


def _c20(path: Path) -> Facts:
    series = c20_series.read(path, models.read_model(models.BUILT_IN, 2).in_tide_system("zero_tide"))
    return {
        "format": "series of C20",
        "content": f"{len(series.values)} values of C20",
        "span": _span(series.start.min(), series.stop.max() - 1),
        "first value": f"{series.values[0]:.12e} ± {series.errors[0]:.2e}, zero tide",
    }


def _space_weather(path: Path) -> Facts:
    days, values = space_weather.read(path)
    return {
        "format": "CelesTrak space weather",
        "content": f"solar flux and geomagnetic indices, observed on {len(days)} days",
        "span": _span(days.min(), days.max()),
        "last values": "F10.7 {:g}, its 81-day mean {:g}, Ap {:g}".format(*values[-1]),
    }


def _aod1b(path: Path) -> Facts:
    return {"format": "AOD1B", **timing(aod1b.read(path, 2)[0]), "time scale": "GPS"}


def _ceres(path: Path) -> Facts:
    months = netcdf.ceres_months(path)
    content = f"Earth radiation for {len(months)} months"
    return {
        "format": "CERES EBAF netCDF",
        "content": content,
        "span": " to ".join(map(str, [*months[:1], *months[-1:]])),
    }


def _loading(path: Path) -> Facts:
    return {"format": "BLQ", "content": f"ocean loading at {len(blq.read(path))} sites"}


def _satellite(path: Path) -> Facts:
    satellite = satellite_description(str(path.absolute()))
    return {
        "format": "satellite description",
        "content": f"{satellite.mass:g} kg, {len(satellite.panels)} panels",
        "body axes": f"{satellite.along_track} along track, {satellite.nadir} to the nadir",
        "assumed": ", ".join(satellite.assumed),
    }


def _sphere(path: Path) -> Facts:
    sphere = read_sphere(path)
    return {
        "format": "sphere description",
        "content": f"{sphere.name} ({', '.join(sphere.identifiers)}): {sphere.mass:g} kg, {sphere.diameter:g} m",
        "offset": f"{sphere.centre_of_mass:g} m",
        "assumed": ", ".join(sphere.assumed),
    }


def _offsets(path: Path) -> Facts:
    stations, first_days, last_days, _, offsets = zip(*centre_of_mass.read(path), strict=True)
    return {
        "format": "ILRS centre-of-mass table",
        "content": f"offsets of {min(offsets):.4f} to {max(offsets):.4f} m at {len(set(stations))} stations",
        "span": _span(min(first_days), max(last_days)),
    }


def _tides(path: Path) -> Facts:
    parts = tides.read_parts(path, HIGHEST_DEGREE)
    names = ", ".join(dict.fromkeys(tides.name_of(wave) for wave, _ in parts))
    which = " and ".join(("cosine", "sine")[k] for k in sorted({k for _, k in parts}))
    degree = max(map(max_degree_of, parts.values()))
    return {"format": "tide model", "content": f"{which} of {names}", "degree": str(degree)}


def _pole_tide(path: Path) -> Facts:
    return {"format": "Desai's ocean pole tide", "degree": str(max_degree_of(desai.read(path, MAX_MODEL_DEGREE)))}


def _degree_one(path: Path) -> Facts:
    series = degree_one.read(path)[int(index_of(1, 0))]
    return {
        "format": "series of degree 1",
        "content": f"{len(series.values)} values of C10, C11 and S11",
        "span": _span(series.start.min(), series.stop.max() - 1),
    }


def _gia(path: Path) -> Facts:
    rates = gia.read(path, MAX_MODEL_DEGREE)
    return {"format": "GIA rates", "degree": str(max_degree_of(rates)), "C20": f"{rates[C20]:.4e} a year"}


def _ddk(path: Path) -> Facts:
    blocks = ddk.read(path)
    passed = sum(block.matrix.trace() for block in blocks)
    return {"format": "DDK filter", "degree": str(ddk.reach(blocks)), "passes": f"{passed:.0f} coefficients' worth"}


def _config(path: Path) -> Facts:
    config = read_config([path])
    datasets = ", ".join(f"{name} ({dataset.method})" for name, dataset in config.datasets.items())
    span = f"{config.start} to {config.end}" if datasets else ""
    models = ", ".join(config.mass_change.models.files) if config.mass_change else ""
    return {"format": "gravflow config", "datasets": datasets, "span": span, "mass change": models}


DESCRIBERS: dict[Kind, Callable[[Path], Facts]] = {
    Kind.EARTH_ORIENTATION: _orientation,
    Kind.C20_SERIES: _c20,
    Kind.SPACE_WEATHER: _space_weather,
    Kind.AOD1B: _aod1b,
    Kind.CERES: _ceres,
    Kind.OCEAN_LOADING: _loading,
    Kind.CENTRE_OF_MASS: _offsets,
    Kind.TIDES: _tides,
    Kind.OCEAN_POLE_TIDE: _pole_tide,
    Kind.DEGREE_ONE: _degree_one,
    Kind.GIA_RATES: _gia,
    Kind.DDK_FILTER: _ddk,
    Kind.SPHERE: _sphere,
    Kind.SATELLITE: _satellite,
    Kind.CONFIG: _config,
}
