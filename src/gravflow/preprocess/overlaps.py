"""Files that overlap and disagree: two versions of a product, or two satellites, under one key."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gravflow.arrays import SECOND, Floats, norm
from gravflow.series import Series

# Arcs that are meant to overlap share at most a quarter of their length, as GOCE's 30-hour orbits do.
_MOST_SHARED = 0.4
_OTHER_SATELLITE = 1000.0  # m; two solutions of one orbit are never so far apart
_SAME = 1e-10  # relative: what printing with other digits leaves
_MOST_REPEATED = 0.1  # share of one file's epochs that a restarted receiver might repeat
_UNITS = {"orbit": " m", "accelerometer": " m/s²", "ranging": " m/s", "gradients": " 1/s²"}
Extent = tuple[np.datetime64, np.datetime64]  # the first and the last epoch


@dataclass(frozen=True)
class Piece:
    """A file's part of a day, and the extent of the whole file."""

    file: str
    series: Series
    extent: Extent


def are_versions(one: Extent, other: Extent) -> bool:
    """Return whether two files share more time than consecutive arcs do."""
    shared = (min(one[1], other[1]) - max(one[0], other[0])) / SECOND
    return bool(shared > max(_MOST_SHARED * min(one[1] - one[0], other[1] - other[0]) / SECOND, 0))


def _difference(kind: str, ours: Floats, theirs: Floats) -> float:
    """Return the usual distance between two sets of rows; zero if it is only rounding."""
    width = 3 if kind == "orbit" else ours.shape[1]
    ours = np.nan_to_num(ours[:, :width])
    theirs = np.nan_to_num(theirs[:, :width])
    distance = np.minimum(norm(ours - theirs), norm(ours + theirs) if kind == "attitude" else np.inf)
    both = ours.any(axis=1) & theirs.any(axis=1)
    usual = float(np.median(distance[both])) if both.any() else 0.0
    return usual if usual and usual > _SAME * np.median(norm(ours[both])) else 0.0


def _between(kind: str, one: Piece, other: Piece) -> list[str]:
    """Return a warning if two files disagree where they overlap."""
    first = one.series
    second = other.series
    if min(first.time.max(), second.time.max()) < max(first.time.min(), second.time.min()):
        return []
    _, ours, theirs = np.intersect1d(first.time, second.time, return_indices=True)
    distance = _difference(kind, first.values[ours], second.values[theirs])
    if kind == "orbit" and distance > _OTHER_SATELLITE:
        problem = f"lie {distance / 1000:.0f} km apart at the same epochs: two satellites, frames or time scales"
    elif not are_versions(one.extent, other.extent) or (len(ours) and not distance):
        return []
    else:
        how = f"and differ by {distance:.2g}{_UNITS.get(kind, '')}" if distance else "with other epochs"
        problem = f"overlap {how}: two versions of a product, or two satellites"
    return [f"{one.file} and {other.file} {problem}. Only one is used at each time: narrow the glob to the right one"]


def _within(kind: str, piece: Piece) -> list[str]:
    """Return a warning if a file repeats many of its epochs with other values."""
    if (piece.series.time[1:] > piece.series.time[:-1]).all():
        return []
    series = piece.series[np.argsort(piece.series.time, kind="stable")]
    repeated = np.flatnonzero(series.time[1:] == series.time[:-1])
    if len(repeated) < _MOST_REPEATED * len(series):
        return []
    if not _difference(kind, series.values[repeated], series.values[repeated + 1]):
        return []
    return [f"{piece.file} repeats {len(repeated)} epochs with other values, as two versions or satellites would"]


def disagreements(kind: str, pieces: list[Piece]) -> list[str]:
    """Return the warnings of files that disagree with themselves or with one another."""
    pieces = [piece for piece in pieces if len(piece.series)]
    notes = [note for piece in pieces for note in _within(kind, piece)]
    return notes + [note for pair in combinations(pieces, 2) for note in _between(kind, *pair)]
