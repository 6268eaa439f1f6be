"""The features of a GeoJSON file: RFC 7946, the `crs` member of 2008, and sequences of features.

GDAL is not asked, since it would fetch a linked `crs`.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import FileError, OtherContentError
from gravflow.formats.features import Feature, Layer
from gravflow.formats.source import read_head, refuse_binary
from gravflow.unpacking import MAX_WHOLE, open_text

_TYPE = re.compile(r'"type"\s*:\s*"(Feature|FeatureCollection|Polygon|MultiPolygon|GeometryCollection)"')
_COORDINATES = re.compile(r'"coordinates"\s*:\s*\[\s*\[')  # with sorted keys, the type comes only after them
_BETWEEN_OBJECTS = re.compile(r"[\s\x1e]*")
_POINTS_AND_LINES = ("Point", "MultiPoint", "LineString", "MultiLineString")
_EXPORT = "Export the region as GeoJSON, a shapefile or a GeoPackage."


def recognises(head: str) -> bool:
    """Return whether a file's start has the type or the coordinates of a GeoJSON object."""
    return bool(_TYPE.search(head) or _COORDINATES.search(head))


def _objects(path: Path) -> list[Any]:
    """Return the JSON values that follow one another in the file: one, unless it is a sequence."""
    head = read_head(path)
    refuse_binary(path, head)
    if not head.lstrip("\x1e \t\r\n").startswith(("{", "[")):
        raise OtherContentError(path, "this is neither GeoJSON, nor a shapefile, nor a GeoPackage.", _EXPORT)
    with open_text(path, MAX_WHOLE) as stream:
        text = stream.read()
    if "\ufffd" in text:  # the names were saved in a Windows code page
        with open_text(path, MAX_WHOLE, "cp1252") as stream:
            text = stream.read()
    decoder = json.JSONDecoder()
    objects = []
    position = 0
    while (gap := _BETWEEN_OBJECTS.match(text, position)) and gap.end() < len(text):
        try:
            value, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            cause = f"this is not valid JSON, or it is cut short ({error.msg}, column {error.colno})."
            raise FileError(path, cause, _EXPORT, error.lineno) from None
        objects += value if isinstance(value, list) else [value]
    return objects


def _simple_geometries(geometry: Any) -> Iterator[dict[str, Any]]:
    if geometry is None:
        return
    if geometry["type"] != "GeometryCollection":
        yield geometry
        return
    for member in geometry["geometries"]:
        yield from _simple_geometries(member)


def _ring(positions: Any) -> Floats:
    if not all(isinstance(position, list) and len(position) >= 2 for position in positions):
        raise ValueError("a ring is not a list of positions")
    return np.array([position[:2] for position in positions], float).reshape(len(positions), 2)


def _feature(member: dict[str, Any]) -> Feature:
    is_feature = member["type"] == "Feature"
    properties = dict(member.get("properties") or {})
    if "id" in member:
        properties.setdefault("id", member["id"])
    polygons = []
    has_points_or_lines = False
    for geometry in _simple_geometries(member.get("geometry") if is_feature else member):
        if geometry["type"] == "Polygon":
            polygons.append(geometry["coordinates"])
        elif geometry["type"] == "MultiPolygon":
            polygons += geometry["coordinates"]
        elif geometry["type"] in _POINTS_AND_LINES:
            has_points_or_lines = True
        else:
            raise ValueError(f"the type {geometry['type']!r} is not known")
    rings = [list(map(_ring, polygon)) for polygon in polygons if polygon and polygon[0]]
    return Feature(properties, rings, has_points_or_lines)


def _crs(path: Path, members: list[dict[str, Any]]) -> str | None:
    """Return the code that the `crs` members name, if there are any."""
    codes = set()
    for crs in filter(None, (member.get("crs") for member in members)):
        text = json.dumps(crs)
        if code := re.search(r"(EPSG|ESRI)\b.*?(\d{4,6})\b", text, re.IGNORECASE):
            codes.add(f"{code[1].upper()}:{code[2]}")
        elif re.search(r"CRS:?(84|83)|WGS ?84\"", text, re.IGNORECASE):
            codes.add("EPSG:4326")
        else:
            raise FileError(path, f"its `crs` names no EPSG code: {text[:100]}.", "Export it in WGS 84.")
    if len(codes) > 1:
        raise FileError(path, f"it mixes the systems {' and '.join(sorted(codes))}.", "Export it in WGS 84.")
    return codes.pop() if codes else None


def read(path: Path) -> Layer:
    """Return the features. A bare geometry is one without properties."""
    try:
        objects = _objects(path)
        members: list[dict[str, Any]] = []
        for value in objects:
            members += value["features"] if value["type"] == "FeatureCollection" else [value]
        features = list(map(_feature, members))
        geometries = [member["geometry"] for member in members if member.get("geometry")]
        return Layer("GeoJSON", features, _crs(path, objects + members + geometries))
    except KeyError as error:
        raise FileError(path, f"this is not GeoJSON: an object lacks the member {error}.", _EXPORT) from None
    except (TypeError, AttributeError, RecursionError, OverflowError):
        raise FileError(path, "this is not GeoJSON: its members are nested in another way.", _EXPORT) from None
    except ValueError as error:
        raise FileError(path, f"this is not GeoJSON: {str(error)[:100]}.", _EXPORT) from None
