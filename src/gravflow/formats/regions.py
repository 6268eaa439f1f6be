"""Regions from GeoJSON, shapefiles and GeoPackages, as polygons of longitude and latitude.

Shapely, GDAL and PROJ are slow to import, so each is imported only where it is needed.
"""

from __future__ import annotations

from collections import defaultdict
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import FileError, note
from gravflow.formats import geojson, gis_files
from gravflow.formats.features import Feature, Layer
from gravflow.unpacking import is_archive, members

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

    from gravflow.formats.projections import Projection

_SUFFIXES = (".shp", ".gpkg", ".geojson")
_FARTHEST_LONGITUDE = 540.0  # degrees; a ring may run on past the end of either convention
_MOST_NOTES = 5  # a file of many like features would repeat itself


def _files_by_layer(path: Path) -> dict[str, Path]:
    """Return the region files of an archive, by their names without the suffix."""
    names = members(path) if is_archive(path) else []
    files = [Path(name) for name in names if name.lower().endswith(_SUFFIXES)]
    if len({file.stem for file in files}) < len(files):
        return {file.as_posix(): path / file for file in files}
    return {file.stem: path / file for file in files}


def is_gis_file(path: Path) -> bool:
    """Return whether this is a shapefile or a GeoPackage, or an archive with a shapefile."""
    if is_archive(path) and len(names := members(path)) > 1:
        return any(name.lower().endswith(".shp") for name in names)
    return gis_files.recognises(path)


def companions(path: Path) -> list[Path]:
    """Return the other files on disk that are read with this one: a shapefile's .shx, .dbf, .prj and .cpg."""
    if path.suffix.lower() != ".shp" or not path.is_file():
        return []
    return list(gis_files.shapefile_parts(path).values())


def layers(path: Path) -> list[str]:
    """Return the names that `layer` can take, if the file has layers."""
    files = _files_by_layer(path)
    if len(files) > 1:
        return list(files)
    file = next(iter(files.values()), path)
    return gis_files.layers(file) if gis_files.recognises(file) else []


def read_layer(path: Path, layer: str | None = None) -> Layer:
    """Return the features as they are written."""
    files = _files_by_layer(path)
    if len(files) > 1:
        file = files[gis_files.choose_layer(path, list(files), layer)]
        return read_layer(file)
    file = next(iter(files.values()), path)
    content = gis_files.read(file, layer) if gis_files.recognises(file) else geojson.read(file)
    if content.format != "GeoPackage" and layer not in (None, file.stem):
        raise FileError(path, f"it has no layer '{layer}'.", "Leave `layer` out: this file has only one.")
    return content


def _check_degrees(path: Path, vertices: Floats) -> None:
    from gravflow.formats.rings import POLE, ROUNDING

    longitude, latitude = np.abs(vertices).max(axis=0)
    if longitude <= _FARTHEST_LONGITUDE and latitude < POLE + ROUNDING:
        return
    if latitude <= _FARTHEST_LONGITUDE and longitude < POLE + ROUNDING:
        cause = f"its latitudes reach {latitude:g}°, so its axes seem swapped."
        raise FileError(path, cause, "Write the longitude first, and then the latitude.")
    cause = f"its coordinates reach {longitude:g} and {latitude:g}, so they are not longitude and latitude in degrees."
    raise FileError(path, cause, "Export it in WGS 84, or with its coordinate system (a shapefile's .prj).")


def _projection(path: Path, content: Layer) -> Projection | None:
    """Return the projection, or None for longitude and latitude, after checking that the coordinates suit it."""
    rings = [ring for feature in content.features for polygon in feature.polygons for ring in polygon]
    if not rings:
        raise FileError(path, "it holds no polygon.", "Give the region as a Polygon or a MultiPolygon.")
    vertices = np.vstack(rings)
    if not np.isfinite(vertices).all():
        raise FileError(path, "a coordinate is missing, or is no number.", "Export the region again.")
    if content.crs not in (None, "EPSG:4326"):
        from gravflow.formats.projections import Projection

        projection = Projection(path, str(content.crs))
        if projection.is_projected and np.abs(vertices).max() <= _FARTHEST_LONGITUDE:
            cause = f"its coordinates look like degrees, but its system is {projection.name}."
            raise FileError(path, cause, "Correct its coordinate system.")
        if not projection.is_longitude_latitude:
            return projection
    _check_degrees(path, vertices)
    return None


def name_of(feature: Feature, name_property: str) -> str:
    """Return the property's value as text, or an empty text if it has none."""
    value = feature.properties.get(name_property)
    if isinstance(value, Real) and not isinstance(value, int | np.integer):
        # A table holds whole numbers as reals where one of them is missing, or is long.
        return "" if np.isnan(float(value)) else str(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


def property_names(content: Layer) -> list[str]:
    """Return the names of all the features' properties, each once."""
    return list(dict.fromkeys(name for feature in content.features for name in feature.properties))


def _unnamed(path: Path, content: Layer, number: int, name_property: str) -> FileError:
    names = property_names(content)
    remedy = (
        f"Its properties are: {', '.join(names)}." if names else "It has no properties; a shapefile's are in its .dbf."
    )
    if name_property in names:
        return FileError(path, f"feature {number} has no value of '{name_property}'.", f"Give it one. {remedy}")
    return FileError(path, f"its features have no property '{name_property}'.", remedy)


def _polygons(
    path: Path, number: int, feature: Feature, projection: Projection | None, notes: list[str]
) -> list[BaseGeometry]:
    from gravflow.formats.rings import AmbiguousRingError, polygon_on_map

    polygons = []
    for rings in feature.polygons:
        if projection:
            rings = [projection.to_degrees(ring) for ring in rings if len(ring)]
        try:
            polygons.append(polygon_on_map(rings, projection is not None, notes))
        except AmbiguousRingError as error:
            cause, remedy = error.args
            raise FileError(path, f"in feature {number}, {cause}", remedy) from None
    return polygons


def regions_of(path: Path, content: Layer, name_property: str | None = None) -> dict[str, BaseGeometry]:
    """Return the regions of a layer that has been read; see `read`."""
    import shapely

    projection = _projection(path, content)
    notes: list[str] = []
    parts: dict[str, list[BaseGeometry]] = defaultdict(list)
    left_out = []
    for number, feature in enumerate(content.features, 1):
        polygons = [polygon for polygon in _polygons(path, number, feature, projection, notes) if polygon.area]
        name = name_of(feature, name_property) if name_property else ""
        if not polygons:
            left_out.append(name or str(number))
        elif name_property and not name:
            raise _unnamed(path, content, number, name_property)
        else:
            parts[name] += polygons
    if not parts:
        raise FileError(path, "its polygons enclose no area.", "Give each ring three corners or more.")
    if left_out:
        examples = ", ".join(left_out[:_MOST_NOTES])
        note(path, f"features without an area are left out: {len(left_out)} of {len(content.features)} ({examples})")
    if any(feature.has_points_or_lines for feature in content.features):
        note(path, "its points and lines are left out")
    for text in list(dict.fromkeys(notes))[:_MOST_NOTES]:
        note(path, text)
    return {name: shapely.union_all(polygons) for name, polygons in parts.items()}


def read(path: Path, name_property: str | None = None, layer: str | None = None) -> dict[str, BaseGeometry]:
    """Return a region for each value of `name_property`, or without it all polygons as one, under the name "".

    Each is a valid polygon or multipolygon within ±180° and ±90°, cut at the date line and closed along the pole.
    `layer` chooses among a GeoPackage's layers or an archive's shapefiles. What was assumed is raised as a `FileNote`.
    """
    return regions_of(path, read_layer(path, layer), name_property)
