"""From a region file's coordinate system to longitude and latitude, by PROJ."""

import math
from pathlib import Path

import numpy as np
import pyproj
import shapely
from pyproj.exceptions import ProjError
from shapely.geometry.base import BaseGeometry

from gravflow.arrays import Floats
from gravflow.errors import FileError

_LONGEST_EDGE = 5e3  # m; an edge that is straight in the projection is curved in longitude and latitude
_LONGEST_ARC = 0.05  # degrees; about as long
_LARGEST_COORDINATE = 1e8  # m; no map of the Earth is as wide
_EXPORT = "Correct its coordinate system, or export it in WGS 84."


class Projection:
    """A file's coordinate system. Geographic datums differ by far less than a gravity model resolves."""

    def __init__(self, path: Path, crs: str) -> None:
        pyproj.network.set_network_enabled(False)  # PROJ may be set up to download datum grids
        self._path = path
        try:
            system = pyproj.CRS.from_user_input(crs)
            self._transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except ProjError:
            raise FileError(path, f"its coordinate system is not known: {crs[:80]}.", _EXPORT) from None
        if not (system.is_geographic or system.is_projected):
            raise FileError(path, f"its coordinate system, {system.name}, is no map.", _EXPORT)
        self.name: str = system.name
        self.is_projected: bool = system.is_projected
        self._unit = system.axis_info[0].unit_conversion_factor  # in metres or radians
        from_greenwich = not (system.prime_meridian and system.prime_meridian.longitude)
        in_degrees = math.isclose(self._unit, math.radians(1))
        self.is_longitude_latitude = in_degrees and from_greenwich and not system.is_derived

    def to_degrees(self, ring: Floats) -> Floats:
        """Return the ring in longitude and latitude, with vertices added so that its edges keep their course."""
        outside = FileError(self._path, f"its coordinates lie outside its system, {self.name}.", _EXPORT)
        largest = _LARGEST_COORDINATE if self.is_projected else 2 * math.tau
        if np.abs(ring).max() * self._unit > largest:
            raise outside
        longest = _LONGEST_EDGE if self.is_projected else math.radians(_LONGEST_ARC)
        outline = shapely.LineString(np.vstack([ring, ring[:1]]))
        if outline.length:
            outline = outline.segmentize(longest / self._unit)
        degrees = np.column_stack(self._transformer.transform(*shapely.get_coordinates(outline).T))
        if not np.isfinite(degrees).all():
            raise outside
        return degrees


def area(region: BaseGeometry) -> float:
    """Return the area in m², on the WGS 84 ellipsoid, of a region from -180° to 180°."""
    equal_area = pyproj.Proj(proj="cea", ellps="WGS84")
    return float(shapely.transform(region.segmentize(_LONGEST_ARC), equal_area, interleaved=False).area)
