"""Where each station's telescope stands, and what is done about a station that a file does not know."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import erfa
import numpy as np

from gravflow.arrays import Floats, Mask, Vectors
from gravflow.earth.timescales import years_since_2000
from gravflow.formats import blq, stations
from gravflow.formats.laser_points import Points
from gravflow.methods.slr.displacement import local_axes

Entry = TypeVar("Entry", bound=stations.Spanned)
# By the config's key.
READERS: dict[str, Callable[[Path], Any]] = {
    "stations": stations.read_markers,
    "eccentricities": stations.read_eccentricities,
    "post_seismic": stations.read_relaxations,
    "ocean_loading": lambda path: blq.read(path).items(),
    "data_handling": stations.read_instructions,
}


@dataclass(frozen=True)
class Sites:
    """The station of each normal point. The position is NaN where the station has no coordinates."""

    position: Vectors
    loading: Floats
    trusted: Mask  # whether the catalogue describes the station in full

    def __getitem__(self, index: Mask) -> Self:
        return type(self)(self.position[index], self.loading[index], self.trusted[index])


def _nearest(entries: list[Entry], time: np.datetime64) -> tuple[Entry, bool]:
    """Return the last entry whose span holds the time, or else the one nearest to it; and whether it holds it."""
    outside = [max(entry.start - time, time - entry.end, np.timedelta64(0, "s")) for entry in entries]
    best = len(entries) - 1 - int(np.argmin(outside[::-1]))
    return entries[best], bool(outside[best] <= np.timedelta64(1, "s"))


@dataclass(frozen=True)
class Network:
    """What the catalogues say of the stations."""

    markers: list[stations.Marker]
    eccentricities: list[stations.Eccentricity]
    relaxations: list[stations.Relaxation]
    loading: dict[str, Floats]
    instructions: list[stations.Instruction]

    @classmethod
    def read(cls, files: dict[str, list[str]]) -> Self:
        """Return the network of these files, which are listed by the config's key."""
        markers, eccentricities, relaxations, loading, instructions = (
            [entry for file in files.get(key, []) for entry in read(Path(file))] for key, read in READERS.items()
        )
        return cls(markers, eccentricities, relaxations, dict(loading), instructions)

    def _relaxed(self, station: int, time: np.datetime64) -> Vectors:
        """Return a station's post-seismic displacement: up, north and east."""
        local = np.zeros(3)
        for term in self.relaxations:
            if term.station == station and time > term.start:
                age = (years_since_2000(np.array(time)) - years_since_2000(np.array(term.start))) / term.years
                local[term.axis] += term.amplitude * (np.log1p(age) if term.logarithmic else -np.expm1(-age))
        return local

    def _site(
        self, station: int, occupation: int, time: np.datetime64, notes: list[str]
    ) -> tuple[Vectors, Floats, bool]:
        """Return a telescope's position and ocean loading, and whether the catalogue describes it in full."""
        loading = np.zeros((3, len(blq.WAVES)))
        markers = [marker for marker in self.markers if marker.station == station]
        if not markers:
            notes.append(f"station {station} has no coordinates, so its points are left out")
            return np.full(3, np.nan), loading, False
        marker, trusted = _nearest(markers, time)
        if not trusted:
            notes.append(f"no solution of station {station} covers the date; the nearest is extrapolated")
        years = years_since_2000(np.array(time)) - years_since_2000(np.array(marker.epoch))
        position = marker.position + marker.velocity * years
        longitude, latitude, _ = erfa.gc2gd(erfa.GRS80, position)
        axes = local_axes(latitude, longitude)
        position += self._relaxed(station, time) @ axes

        offsets = [entry for entry in self.eccentricities if entry.station == station]
        same = [entry for entry in offsets if entry.occupation == occupation and entry.start <= time <= entry.end]
        if offsets:
            offset, covered = _nearest(same or offsets, time)
            position += offset.vector @ axes if offset.is_local else offset.vector
            if not covered:
                notes.append(f"no eccentricity of station {station} covers the date; the nearest is used")
            trusted &= covered
        elif self.eccentricities:
            notes.append(f"station {station} has no eccentricity; its estimated coordinates take that up")
            trusted = False

        # Monuments of one site share the first five digits of their DOMES numbers, and their loading.
        beside = [name for name in self.loading if name[:5] == marker.domes[:5]]
        names = [name for name in (marker.domes, str(station), *beside) if name in self.loading]
        if names:
            loading = self.loading[names[0]]
        elif self.loading:
            notes.append(f"station {station} has no ocean loading, and is used without it")
        return position, loading, trusted

    def sites(self, points: Points, notes: list[str]) -> Sites:
        """Return the station of each point.

        Stations move by less than a millimetre a day, so each is placed once a day.
        """
        count = len(points)
        days = points["time"].astype("datetime64[D]")
        sites = Sites(np.zeros((count, 3)), np.zeros((count, 3, len(blq.WAVES)), complex), np.zeros(count, bool))
        keys = np.column_stack([points["station"], points["occupation"], days.astype(int)])
        _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        for number, point in enumerate(points[first]):
            rows = group.ravel() == number
            site = self._site(int(point["station"]), int(point["occupation"]), point["time"], notes)
            sites.position[rows], sites.loading[rows], sites.trusted[rows] = site
        return sites
