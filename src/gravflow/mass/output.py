"""The tables of mass change, and its water heights as CF netCDF."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from gravflow import __version__
from gravflow.arrays import Floats
from gravflow.dayfiles.mass import MassFile, MassRecord, RegionRecord
from gravflow.formats.netcdf import Variable, horizontal_axes, write_variables
from gravflow.formats.output import write_csv
from gravflow.formats.periods import Period
from gravflow.harmonics.functionals import centres
from gravflow.mass.trends import Estimate

MM_PER_CM = 10
_ORIGIN = date(2002, 1, 1)
_PER_TIME = {"trend": "/year", "acceleration": "/year2"}
_CF_UNITS = {"trend": "m year-1", "acceleration": "m year-2", "annual_phase": "day", "semiannual_phase": "day"}


@dataclass(frozen=True)
class WaterHeights:
    """Grids in metres of water, by latitude and longitude."""

    periods: list[Period]
    by_model: Floats
    terms: dict[str, Estimate]
    gia_spread: Floats | None  # of the trend


def write_region_heights(path: Path, file: MassFile) -> None:
    """Write the regions' series in centimetres of water, and the ocean's in millimetres of sea level too."""
    rows = []
    for row in file.rows:
        region = file.record.regions[row.region]
        masses = row.smoothed_gt, row.mass_gt, row.sigma_gt
        heights = [None if mass is None else mass * region.cm_per_gt for mass in masses]
        sea_level = [MM_PER_CM * cm if region.is_global_ocean and cm is not None else None for cm in heights[1:]]
        rows.append([row.start, row.end, row.region, *heights, *sea_level])
    header = ["start", "end", "region", "smoothed_cm", "water_cm", "sigma_cm", "sea_level_mm", "sigma_mm"]
    write_csv(path, header, rows)


def _term_rows(region: RegionRecord) -> Iterator[list[object]]:
    per_gigatonne = {"Gt": 1.0, "cm": region.cm_per_gt}
    if region.is_global_ocean:
        per_gigatonne["mm"] = MM_PER_CM * region.cm_per_gt
    for name, term in region.terms.items():
        if name.endswith("phase"):
            yield [name, "day", term.value, term.sigma, None]
            continue
        spread = region.gia_spread_gt_per_year if name == "trend" else None
        for unit, factor in per_gigatonne.items():
            scaled_spread = None if spread is None else factor * spread
            yield [name, unit + _PER_TIME.get(name, ""), factor * term.value, factor * term.sigma, scaled_spread]


def write_terms(path: Path, record: MassRecord) -> None:
    """Write each region's trend, acceleration and seasons, in each unit."""
    rows = [[name, *row] for name, region in record.regions.items() for row in _term_rows(region)]
    write_csv(path, ["region", "term", "unit", "value", "sigma", "gia_spread"], rows)


def _map(values: Floats, unit: str, meaning: str) -> Variable:
    return Variable(("lat", "lon"), values, {"units": unit, "long_name": meaning})


def write_water_heights(path: Path, record: MassRecord, heights: WaterHeights) -> None:
    """Write each model's grid, and the grids of the terms with their errors."""
    days = [[(period.first - _ORIGIN).days, (period.last - _ORIGIN).days + 1] for period in heights.periods]
    bounds = np.array(days, float)
    clock = {"units": f"days since {_ORIGIN} 00:00:00", "calendar": "standard"}
    height = {"units": "m", "long_name": "equivalent water height, minus its mean", "cell_methods": "time: mean"}
    variables = horizontal_axes(*centres(heights.by_model.shape[1])) | {
        "time": Variable(("time",), bounds.mean(axis=1), clock | {"standard_name": "time", "bounds": "time_bounds"}),
        "time_bounds": Variable(("time", "bound"), bounds, {}),
        "water_height": Variable(("time", "lat", "lon"), heights.by_model, height),
    }
    for name, term in heights.terms.items():
        meaning = name.replace("_phase", " maximum, after 1 January").replace("_", " ")
        unit = _CF_UNITS.get(name, "m")
        variables[name] = _map(term.value, unit, meaning)
        variables[f"{name}_sigma"] = _map(term.sigma, unit, f"standard deviation of the {meaning}")
    if heights.gia_spread is not None:
        meaning = "standard deviation of the trend over the GIA models"
        variables["trend_gia_spread"] = _map(heights.gia_spread, _CF_UNITS["trend"], meaning)
    attributes = {
        "title": "Mass change from SIMULATED data" if record.simulated else "Mass change",
        "source": f"gravflow {__version__}",
        "comment": "; ".join([f"degree {record.max_degree}", record.filters, *record.corrections]),
    }
    write_variables(path, variables, attributes)
