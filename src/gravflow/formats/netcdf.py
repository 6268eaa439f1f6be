"""netCDF grids: CERES EBAF fluxes in, maps out."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from scipy.io import netcdf_file

from gravflow.arrays import Epochs, Floats, duration
from gravflow.errors import FileError
from gravflow.formats.output import atomic
from gravflow.unpacking import MAX_SINEX, as_file, first_bytes

_WGS84 = {  # as CF describes it, and as GDAL does
    "grid_mapping_name": b"latitude_longitude",
    "semi_major_axis": np.float64(6378137.0),
    "inverse_flattening": np.float64(298.257223563),
    "longitude_of_prime_meridian": np.float64(0.0),
    "crs_wkt": b'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    b'UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]',
}
_EBAF = "Give a CERES EBAF file with lat, lon, time, toa_sw_all_mon and toa_lw_all_mon."
# Degrees between the outermost cells' centres, which even a coarse global grid has.
_LEAST_LATITUDE_SPAN = 160
_LEAST_LONGITUDE_SPAN = 330
_FLUX_RANGE = -1, 1500  # W/m²; beyond it a cell holds a fill value, since the Sun itself gives less
_LEAST_VALID_SHARE = 0.9  # of the cells; with fewer, the means of their latitudes would stand in for too much


@dataclass(frozen=True)
class Fluxes:
    """A month's mean fluxes at the top of the atmosphere in W/m², shaped (latitude, longitude)."""

    month: np.datetime64
    latitude_deg: Floats
    longitude_deg: Floats
    shortwave: Floats
    longwave: Floats
    incoming: Floats | None


def recognises(path: Path) -> bool:
    """Return whether a file's first bytes are those of classic netCDF or of HDF5."""
    return first_bytes(path)[:4] in (b"CDF\x01", b"CDF\x02", b"\x89HDF")


@contextmanager
def _variables(path: Path) -> Iterator[Any]:
    """Yield a file's variables by name. netCDF-4 is HDF5, and the classic format needs another reader."""
    try:
        with as_file(path, MAX_SINEX) as unpacked:
            if h5py.is_hdf5(unpacked):
                with h5py.File(unpacked, "r", locking=False) as file:
                    yield file
            else:
                with netcdf_file(unpacked, mmap=False) as file:
                    yield file.variables
    except (OSError, TypeError, ValueError, IndexError, KeyError, OverflowError, MemoryError, RuntimeError) as error:
        raise FileError(path, f"cannot be read as CERES EBAF netCDF ({str(error)[:100]}).", _EBAF) from None


def _attribute(variable: Any, name: str, default: Any) -> Any:
    return variable.attrs.get(name, default) if hasattr(variable, "attrs") else getattr(variable, name, default)


def _months(variables: Any) -> Epochs:
    units = _attribute(variables["time"], "units", b"")
    text = units.decode() if isinstance(units, bytes) else str(units)
    unit, year, month, day = re.findall(r"(days|hours|seconds) since (\d{4})-(\d+)-(\d+)", text)[0]
    elapsed = np.asarray(variables["time"][:], float) * {"days": 86400, "hours": 3600, "seconds": 1}[unit]
    return (np.datetime64(f"{year}-{month:0>2}-{day:0>2}") + duration(elapsed)).astype("datetime64[M]")


def ceres_months(path: Path) -> Epochs:
    """Return the months of a CERES EBAF file, which must have both fluxes."""
    with _variables(path) as variables:
        variables["toa_sw_all_mon"], variables["toa_lw_all_mon"]  # an absent one raises
        return _months(variables)


def read_ceres(path: Path, month: np.datetime64) -> Fluxes:
    """Return a month's fluxes. A cell without a valid value takes the mean of its latitude."""
    with _variables(path) as variables:
        index = int(np.flatnonzero(_months(variables) == month)[0])
        latitude = np.asarray(variables["lat"][:], float)
        longitude = np.asarray(variables["lon"][:], float)
        if np.ptp(latitude) < _LEAST_LATITUDE_SPAN or np.ptp(longitude) < _LEAST_LONGITUDE_SPAN:
            raise FileError(path, "the grid does not cover the globe.", "Order the whole globe from CERES.")

        def grid(name: str) -> Floats:
            variable = variables[name]
            values = np.asarray(variable[index], float).reshape(len(latitude), len(longitude))
            values = values * _attribute(variable, "scale_factor", 1) + _attribute(variable, "add_offset", 0)
            valid = (values > _FLUX_RANGE[0]) & (values < _FLUX_RANGE[1])
            if valid.mean() < _LEAST_VALID_SHARE:
                raise FileError(path, f"{name} has few valid values for {month}.", _EBAF)
            zonal = (values * valid).sum(axis=1) / np.maximum(valid.sum(axis=1), 1)
            return np.where(valid, values, zonal[:, None])

        incoming = grid("solar_mon") if "solar_mon" in variables else None
        return Fluxes(month, latitude, longitude, grid("toa_sw_all_mon"), grid("toa_lw_all_mon"), incoming)


class Variable(NamedTuple):
    """An array to write, with the names of its dimensions and its attributes."""

    dimensions: tuple[str, ...]
    values: Floats
    attributes: dict[str, str]


def horizontal_axes(latitude: Floats, longitude: Floats) -> dict[str, Variable]:
    """Return the variables `lat` and `lon`, from degrees, with the attributes that CF asks for."""
    axes = {"lat": (latitude, "degrees_north", "latitude"), "lon": (longitude, "degrees_east", "longitude")}
    return {
        name: Variable((name,), values, {"units": unit, "long_name": full, "standard_name": full})
        for name, (values, unit, full) in axes.items()
    }


def write_variables(path: Path, variables: dict[str, Variable], attributes: dict[str, str]) -> None:
    """Write a CF netCDF file. Variables on latitude and longitude are tied to WGS 84."""
    sizes: dict[str, int] = {}
    for dimensions, values, _ in variables.values():
        sizes.update(zip(dimensions, values.shape, strict=True))
    with atomic(path) as partial, netcdf_file(partial, "w", version=2) as file:
        for key, text in ({"Conventions": "CF-1.8"} | attributes).items():
            setattr(file, key, text.encode())
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, (dimensions, values, described) in variables.items():
            variable = file.createVariable(name, values.dtype, dimensions)
            variable[:] = values
            for key, text in described.items():
                setattr(variable, key, text.encode())
            if dimensions[-2:] == ("lat", "lon"):
                variable.grid_mapping = b"crs"
        reference_system = file.createVariable("crs", "i", ())
        reference_system.data[...] = 0
        for key, value in _WGS84.items():
            setattr(reference_system, key, value)


def write_grids(path: Path, latitude: Floats, longitude: Floats, grids: dict[str, tuple[Floats, str, str]]) -> None:
    """Write maps on one grid. `grids` gives each variable's values, unit and description."""
    maps = {
        name: Variable(("lat", "lon"), values, {"units": unit, "long_name": text})
        for name, (values, unit, text) in grids.items()
    }
    write_variables(path, horizontal_axes(latitude, longitude) | maps, {})
