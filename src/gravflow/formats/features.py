"""What the readers of region files hand on: features as they are written, in the file's own coordinates."""

from dataclasses import dataclass

from gravflow.arrays import Floats

Rings = list[Floats]  # a polygon's outline and then its holes, each as rows of x and y


@dataclass(frozen=True)
class Feature:
    """A feature's properties and polygons. Of its other geometries, only their presence is kept."""

    properties: dict[str, object]
    polygons: list[Rings]
    has_points_or_lines: bool


@dataclass(frozen=True)
class Layer:
    """The features of a file, or of one of its layers, with their coordinate system."""

    format: str
    features: list[Feature]
    crs: str | None = None  # an authority's code or WKT; without one, longitude and latitude
