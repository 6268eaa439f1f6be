"""Cells of equal angular size, and spherical harmonics on them."""

from functools import cache

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from gravflow.arrays import Floats, Mask
from gravflow.constants import EARTH_FLATTENING, EARTH_RADIUS
from gravflow.harmonics.evaluate import solid_harmonics
from gravflow.harmonics.field import degrees_and_orders, index_of
from gravflow.harmonics.functionals import centres
from gravflow.resources import DATA

_SAMPLES = 5  # across a cell, where a region's edge crosses it
_LEAST_LAND = 0.9  # of a cell that counts as a continent's: islets hold no water to speak of


@cache
def land() -> Mask:
    """Return where there is land, in cells of a quarter degree, after Natural Earth."""
    with np.load(DATA / "land.npz") as table:
        return table["land"]


def coarser(values: Floats, rows: int) -> Floats:
    """Return the means in a grid of fewer rows."""
    factor = len(values) // rows
    return values.reshape(rows, factor, 2 * rows, factor).mean(axis=(1, 3))


def cover(region: BaseGeometry, rows: int) -> Floats:
    """Return each cell's share inside the region, whose longitudes may run past 180°."""
    latitude, longitude = centres(rows * _SAMPLES)
    inside = np.zeros((len(latitude), len(longitude)), bool)
    west, south, east, north = region.bounds
    shapely.prepare(region)
    down = (latitude >= south) & (latitude <= north)
    for turned in (longitude - 360, longitude, longitude + 360):
        across = (turned >= west) & (turned <= east)
        inside[np.ix_(down, across)] |= shapely.contains_xy(region, turned[across], latitude[down, None])
    return coarser(inside, rows)


def far_from_land(rows: int, distance: float) -> Mask:
    """Return the cells that lie over `distance` metres from any continent or large island."""
    latitude, longitude = np.radians(np.meshgrid(*centres(rows), indexing="ij"))
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    place = np.stack([x, y, np.sin(latitude)], axis=-1)
    is_land = coarser(land(), rows) > _LEAST_LAND
    nearest, _ = KDTree(place[is_land]).query(place[~is_land], distance_upper_bound=distance / EARTH_RADIUS)
    is_far = np.zeros(is_land.shape, bool)
    is_far[~is_land] = np.isinf(nearest)
    return is_far


class Grid:
    """Cells on the sphere; or on the ellipsoid, where a load lies up to 21 km lower, and so has a weaker field."""

    def __init__(self, rows: int, max_degree: int, on_ellipsoid: bool = False) -> None:
        latitude, longitude = map(np.radians, centres(rows))
        eccentricity_squared = (2 - EARTH_FLATTENING) * EARTH_FLATTENING if on_ellipsoid else 0.0
        normal = 1 / np.sqrt(1 - eccentricity_squared * np.sin(latitude) ** 2)  # the prime vertical's radius
        meridian = [np.cos(latitude), np.zeros(rows), (1 - eccentricity_squared) * np.sin(latitude)]
        place = normal[:, None] * np.column_stack(meridian)
        radius = np.linalg.norm(place, axis=1)
        degree, order = degrees_and_orders(max_degree)
        harmonics = solid_harmonics(EARTH_RADIUS * place / radius[:, None], max_degree, EARTH_RADIUS)
        legendre = harmonics[index_of(degree, np.abs(order))] * radius ** degree[:, None]
        orders = np.arange(-max_degree, max_degree + 1)
        angles = np.outer(np.abs(orders), longitude)
        self._waves = np.where(orders[:, None] < 0, np.sin(angles), np.cos(angles))
        self._by_order = [np.flatnonzero(order == signed_order) for signed_order in orders]
        self._legendre = [legendre[index] for index in self._by_order]
        self._size = len(degree)
        on_sphere = np.cos(latitude) * np.sin(np.pi / rows / 2) / (2 * rows)
        # Each cell's share of the sphere of radius `EARTH_RADIUS`.
        self.area = (on_sphere * (1 - eccentricity_squared) * normal**4)[:, None]

    def values(self, coefficients: Floats) -> Floats:
        """Return the series at the cells' centres (latitude, longitude)."""
        blocks = zip(self._by_order, self._legendre, strict=True)
        by_order = np.array([coefficients[index] @ legendre for index, legendre in blocks])
        return by_order.T @ self._waves

    def coefficients(self, values: Floats) -> Floats:
        """Return the expansion of values in the cells. This is the adjoint of `values`."""
        by_order = (self._waves @ values.T) * self.area.T
        coefficients = np.empty(self._size)
        for index, legendre, by_latitude in zip(self._by_order, self._legendre, by_order, strict=True):
            coefficients[index] = legendre @ by_latitude
        return coefficients

    def integral(self, values: Floats) -> float:
        """Return the sum of the values times their cells' shares of the sphere."""
        return float(values.sum(axis=1) @ self.area[:, 0])
