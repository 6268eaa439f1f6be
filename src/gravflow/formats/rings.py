"""Rings of longitude and latitude as valid polygons on the map from -180° to 180°, whatever their winding.

An edge is straight on that map (RFC 7946). One that spans more than 180° is a leap: it may be meant as it is written,
or go the short way across the seam of its longitudes. A ring that then goes right around encloses a pole.
"""

import math

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from gravflow.arrays import Floats
from gravflow.formats.features import Rings

TURN = 360.0
HALF_TURN = 180.0
POLE = 90.0
ROUNDING = 1e-4  # degrees, or 11 m: more than single precision loses
_WIDEST_BOX = 270.0  # degrees; a shorter leap is rather a wide box than a crossing of the seam
_SUREST_LEAP = 315.0  # degrees; nobody draws so long an edge, except for a band around the globe
_USUAL_STEP = 3.0  # times the longest other edge: a crossing up to this is one more step of the outline
_TALL = 2.0  # height over width, beyond which a strip across the seam may be the gap in a band
_SLIVER = 20.0  # height over width, beyond which it is that gap, as in a box from -179.5° to 179.5°
_LARGEST_CAP = 0.45  # of the sphere; nearer to a half, the smaller side is no longer the obvious one


class AmbiguousRingError(Exception):
    """Its arguments are the cause and the remedy."""


def _polygonal(geometry: BaseGeometry) -> BaseGeometry:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def _along_meridians(ring: Floats) -> Floats:
    """Return the ring with its edges to a pole made meridians, since a pole's own longitude means nothing."""
    vertices = []
    for index, (longitude, latitude) in enumerate(ring):
        if abs(latitude) < POLE:
            vertices.append((longitude, latitude))
            continue
        for neighbour in (ring[index - 1], ring[(index + 1) % len(ring)]):
            if abs(neighbour[1]) < POLE:
                vertices.append((neighbour[0], latitude))
            elif neighbour[1] != latitude:  # the edge runs from pole to pole
                vertices.append((longitude, latitude))
    return np.array(vertices).reshape(-1, 2)


def _tidied(ring: Floats) -> Floats:
    """Return the ring closed, without repeated vertices, and exactly on the map's edges where it is nearly so."""
    ring = ring.copy()
    for axis, limit in ((0, HALF_TURN), (0, TURN), (1, POLE)):
        is_rounded = np.abs(np.abs(ring[:, axis]) - limit) < ROUNDING
        ring[is_rounded, axis] = np.copysign(limit, ring[is_rounded, axis])
    if (np.abs(ring[:, 1]) == POLE).any():
        ring = _along_meridians(ring)
    ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
    return np.vstack([ring, ring[:1]])


def _along_pole(ring: Floats) -> np.ndarray:
    latitude = ring[:, 1]
    return (np.abs(latitude[1:]) == POLE) & (latitude[1:] == latitude[:-1])


def _framed(ring: Floats) -> np.ndarray:
    """Return for each edge whether it is the top or bottom of a box: between two meridians that leave to one side."""
    east, north = np.diff(ring, axis=0).T
    is_meridian = np.abs(east) < ROUNDING
    turns_back = np.roll(north, 1) * np.roll(north, -1) < 0
    return np.roll(is_meridian, 1) & np.roll(is_meridian, -1) & turns_back


def _leaps(ring: Floats) -> np.ndarray:
    """Return for each edge whether it is a leap. One along a pole is none, nor is the side of a whole band."""
    span = np.abs(np.diff(ring[:, 0]))
    bounds_band = (np.abs(span - TURN) < ROUNDING) & _framed(ring)
    return (span > HALF_TURN + ROUNDING) & ~_along_pole(ring) & ~bounds_band


def _the_short_way(ring: Floats, leaps: np.ndarray) -> Floats:
    """Return the ring with continuous longitudes. Around a pole, it ends a turn from where it starts."""
    steps = np.diff(ring[:, 0])
    turns = np.where(leaps, -np.round(steps / TURN), 0)
    along_pole = np.flatnonzero(_along_pole(ring))
    if len(along_pole):  # such an edge has no length, so it may span whatever closes the ring
        turns[along_pole[np.abs(steps[along_pole]).argmax()]] -= turns.sum()
    longitude = ring[:, 0] + TURN * np.append(0, turns.cumsum())
    return np.column_stack([longitude, ring[:, 1]])


def _goes_around(ring: Floats) -> bool:
    return bool(abs(ring[-1, 0] - ring[0, 0]) > HALF_TURN)


def _northern_share(ring: Floats) -> float:
    """Return the share of the sphere that lies north of a ring that goes around."""
    mean_sine = np.trapezoid(np.sin(np.radians(ring[:, 1])), ring[:, 0]) / (ring[-1, 0] - ring[0, 0])
    return float(1 - mean_sine) / 2


def _nearer_pole(ring: Floats) -> float:
    return POLE if _northern_share(ring) < 1 / 2 else -POLE


def _plane_polygon(ring: Floats, pole: float | None = None) -> shapely.Polygon:
    """Return the ring's polygon. One that goes around is closed along the pole, by default the nearer one."""
    if not _goes_around(ring):
        return shapely.Polygon(ring)
    pole = pole or _nearer_pole(ring)
    # From the vertex that is nearest to the pole, the meridian crosses no other edge.
    start = int(np.abs(ring[:-1, 1] - pole).argmin())
    coast = np.vstack([ring[start:-1], ring[: start + 1] + (ring[-1] - ring[0])])
    return shapely.Polygon([*coast, (coast[-1, 0], pole), (coast[0, 0], pole)])


def _crosses_seam(ring: Floats, leaps: np.ndarray, notes: list[str]) -> bool:
    """Return whether the leaps go the short way. What is likely but not sure is added to the notes."""
    short_ring = _the_short_way(ring, leaps)
    is_valid_as_written = shapely.Polygon(ring).is_valid
    spans = np.abs(np.diff(ring[:, 0]))
    edge = np.flatnonzero(leaps)[spans[leaps].argmax()]  # the longest tells most; beside a pole, others are shorter
    leap = spans[edge]
    crossing = abs(TURN - leap)
    longest_step = spans[~leaps & ~_along_pole(ring)].max(initial=0)
    height = np.ptp(ring[:, 1])
    is_box = is_valid_as_written and _framed(ring)[leaps].all()
    seam = "Greenwich" if ring[:, 0].max() > HALF_TURN else "the date line"
    edge_name = f"the edge from longitude {ring[edge, 0]:g} to {ring[edge + 1, 0]:g}"

    # This goes before validity: on the map, an outline that passes close to a pole may cross itself.
    if not is_box and leap >= _WIDEST_BOX and crossing <= _USUAL_STEP * longest_step:
        return True
    if is_valid_as_written != _plane_polygon(short_ring).is_valid:
        return not is_valid_as_written
    is_open_band = is_box and (_goes_around(short_ring) or height > _SLIVER * crossing)
    if is_open_band or (leap < _WIDEST_BOX and (is_box or crossing > longest_step)):
        notes.append(f"{edge_name} is taken as written, {leap:g}° long, and not across {seam}")
        return False
    if leap >= _SUREST_LEAP and (not is_box or height <= _TALL * crossing):
        notes.append(f"{edge_name} is taken the short way, across {seam}")
        return True
    raise AmbiguousRingError(
        f"{edge_name} may span {leap:g}°, or {crossing:g}° across {seam}.",
        f"For the first, add a vertex in its middle. For the second, let the longitudes run on past {seam}, "
        "as in 170 to 190 or -10 to 10.",
    )


def _continuous(ring: Floats, is_dense: bool, notes: list[str]) -> Floats:
    leaps = _leaps(ring)
    if leaps.any() and (is_dense or _crosses_seam(ring, leaps, notes)):
        return _the_short_way(ring, leaps)
    return ring


def _on_map(ring: Floats, pole: float | None = None) -> BaseGeometry:
    """Return what the ring encloses, cut at the date line."""
    polygon = _plane_polygon(ring, pole)
    valid = _polygonal(shapely.make_valid(polygon))
    west, _, east, _ = polygon.bounds
    if west >= -HALF_TURN and east <= HALF_TURN:
        return valid
    whole_map = shapely.box(-HALF_TURN, -POLE, HALF_TURN, POLE)
    pieces = []
    for turn in range(math.floor((west + HALF_TURN) / TURN), math.ceil((east + HALF_TURN) / TURN)):
        shifted = shapely.make_valid(translate(valid, -turn * TURN))
        pieces.append(_polygonal(_polygonal(shifted) & whole_map))
    # On a grid, the two sides of a cap's cut meet exactly, whatever the shift has rounded.
    return shapely.set_precision(shapely.union_all(pieces, grid_size=ROUNDING**2), 0)


def _encloses_anything(ring: Floats) -> bool:
    """Return whether the closed ring has three vertices."""
    return len(ring) > 3


def polygon_on_map(rings: Rings, is_dense: bool, notes: list[str]) -> BaseGeometry:
    """Return the outline less its holes. No edge of a polygon that `is_dense` spans more than 180°."""
    outline, *holes = map(_tidied, rings)
    if not _encloses_anything(outline):
        return shapely.MultiPolygon()
    outline = _continuous(outline, is_dense, notes)
    holes = [_continuous(hole, is_dense, notes) for hole in holes if _encloses_anything(hole)]
    polar_holes = [hole for hole in holes if _goes_around(hole)]

    if not _goes_around(outline):
        region = _on_map(outline)
    elif polar_holes:  # the band between the two rings, on whichever side the hole lies
        region = _on_map(outline, POLE) ^ _on_map(polar_holes[0], POLE)
        holes = [hole for hole in holes if hole is not polar_holes[0]]
    elif _LARGEST_CAP < _northern_share(outline) < 1 - _LARGEST_CAP:
        raise AmbiguousRingError(
            "a ring goes around the globe near the equator, so it may enclose either pole.",
            "Close it along the pole that is meant, with two vertices at latitude 90 or -90.",
        )
    else:
        region = _on_map(outline)
        if not is_dense:
            notes.append(
                f"a ring goes around the {'North' if _nearer_pole(outline) > 0 else 'South'} Pole, and is closed there"
            )
    if holes:
        region = _polygonal(region) - shapely.union_all(list(map(_on_map, holes)))
    return _polygonal(region)
