"""The features of a shapefile or a GeoPackage, read by GDAL through pyogrio.

GDAL takes some names and contents for the address of another source. So it sees only a copy under a plain name, of
a file whose first bytes are those of one of these two formats.
"""

import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

from gravflow.errors import FileError, note
from gravflow.formats.features import Feature, Layer
from gravflow.unpacking import first_bytes, members, on_disk, open_bytes

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_CODE = (9994).to_bytes(4, "big")
_SQLITE = b"SQLite format 3\0"
_APPLICATION_ID = slice(68, 72)
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")
_EXPORT = "Export the region again."


def _is_shapefile(path: Path) -> bool:
    return first_bytes(path).startswith(_SHAPEFILE_CODE)


def recognises(path: Path) -> bool:
    """Return whether a file's first bytes are those of a shapefile or a GeoPackage."""
    start = first_bytes(path)
    is_geopackage = start.startswith(_SQLITE) and start[_APPLICATION_ID] in _GEOPACKAGE_IDS
    return is_geopackage or start.startswith(_SHAPEFILE_CODE)


def shapefile_parts(path: Path) -> dict[str, Path]:
    """Return the files that belong to a .shp, in its folder or its archive, by their suffix in lower case."""
    archive = on_disk(path)
    if archive == path:
        candidates = [path.with_suffix(form) for suffix in SHAPEFILE_PARTS for form in (suffix.upper(), suffix)]
        return {file.suffix.lower(): file for file in candidates if file.is_file()}
    files = [archive / name for name in members(archive)]
    namesakes = [file for file in files if file.with_suffix("") == path.with_suffix("")]
    return {file.suffix.lower(): file for file in namesakes if file.suffix.lower() in SHAPEFILE_PARTS}


def choose_layer(path: Path, names: list[str], layer: str | None) -> str:
    """Return the layer that was asked for, or else the only one."""
    if not names:
        raise FileError(path, "it holds no layer of polygons.", _EXPORT)
    if layer is None and len(names) == 1:
        return names[0]
    if layer is None or layer not in names:
        cause = f"it holds {len(names)} layers." if layer is None else f"it has no layer '{layer}'."
        raise FileError(path, cause, f"Set `layer` to one of: {', '.join(names)}.")
    return layer


def _copy(path: Path, copy: Path) -> Path:
    with open_bytes(path) as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
    return copy


def _copy_shapefile(path: Path, folder: Path) -> Path:
    if path.suffix.lower() == ".shx":
        raise FileError(path, "this is the index of a shapefile.", "Name the .shp file.")
    parts = shapefile_parts(path)
    if ".shx" not in parts:
        raise FileError(path, "the shapefile lacks its .shx file.", "Keep the .shx, .dbf and .prj beside the .shp.")
    for suffix, part in parts.items():
        _copy(part, folder / f"region{suffix}")
    copy = _copy(path, folder / "region.shp")
    # GDAL gives a record that is cut off as a feature without a geometry.
    declared_size = 2 * int.from_bytes(first_bytes(copy)[24:28], "big")
    if copy.stat().st_size < declared_size:
        raise FileError(path, "the shapefile is cut short.", "Fetch or export it again.")
    return copy


def _copy_geopackage(path: Path, folder: Path) -> Path:
    journal = path.with_name(f"{path.name}-wal")
    if journal.is_file() and journal.stat().st_size:
        raise FileError(path, f"its last edits are still in {journal.name}.", "Close it in the program that edits it.")
    return _copy(path, folder / "region.gpkg")


def _polygon_layers(copy: Path) -> list[str]:
    import pyogrio

    layers = pyogrio.list_layers(copy)
    return [name for name, kind in layers if kind and "Point" not in kind and "LineString" not in kind]


def _feature(wkb: bytes | None, properties: dict[str, Any]) -> Feature:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapely.from_wkb(wkb, on_invalid="fix")))
    parts = parts[~shapely.is_empty(parts)]
    polygons = [part for part in parts if isinstance(part, shapely.Polygon)]
    rings = [list(map(shapely.get_coordinates, shapely.get_rings(polygon))) for polygon in polygons]
    return Feature(properties, rings, has_points_or_lines=len(polygons) < len(parts))


def _read_copy(copy: Path, layer: str | None, format_name: str) -> Layer:
    import pyogrio.raw

    about, _, geometries, columns = pyogrio.raw.read(copy, layer=layer, force_2d=True, datetime_as_string=True)
    features = []
    for row, wkb in enumerate(geometries):
        properties = {name: column[row] for name, column in zip(about["fields"], columns, strict=True)}
        features.append(_feature(wkb, properties))
    is_undefined = "Undefined " in (about["crs"] or "")  # as a GeoPackage says that it has none
    return Layer(format_name, features, None if is_undefined else about["crs"])


def layers(path: Path) -> list[str]:
    """Return the names of a GeoPackage's layers that can hold polygons, and none for a shapefile."""
    from pyogrio.errors import DataLayerError, DataSourceError

    if _is_shapefile(path):
        return []
    with tempfile.TemporaryDirectory() as folder:
        try:
            return _polygon_layers(_copy_geopackage(path, Path(folder)))
        except (DataSourceError, DataLayerError):
            raise FileError(path, "the GeoPackage is damaged or cut short.", _EXPORT) from None


def read(path: Path, layer: str | None) -> Layer:
    """Return the features of a shapefile, or of a GeoPackage's layer. GDAL's warnings become notes."""
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    is_shapefile = _is_shapefile(path)
    format_name = "shapefile" if is_shapefile else "GeoPackage"
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            if is_shapefile:
                content = _read_copy(_copy_shapefile(path, Path(folder)), None, format_name)
            else:
                copy = _copy_geopackage(path, Path(folder))
                content = _read_copy(copy, choose_layer(path, _polygon_layers(copy), layer), format_name)
        except (DataSourceError, DataLayerError, ShapelyError, ValueError, LookupError) as error:
            reason = str(error).replace(f"{folder}/", "")[:150]
            raise FileError(
                path,
                f"the {format_name} is damaged, cut short or of a kind that GDAL does not read ({reason}).",
                _EXPORT,
            ) from None
    for complaint in complaints:
        if complaint.category is RuntimeWarning:
            note(path, str(complaint.message).replace(f"{folder}/", ""))
    if content.crs is None:
        note(path, "it names no coordinate system, so longitude and latitude are assumed")
    return content
