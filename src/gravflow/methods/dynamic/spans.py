"""Cutting a day into arcs: which satellites are fitted together, and over which epochs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Epochs, Integers, duration, runs, seconds
from gravflow.methods.ancillary import ObservedDay, RangingLink, SatelliteDay
from gravflow.methods.bands import cut_evenly
from gravflow.methods.dynamic.fitting import observed_within
from gravflow.series import Flag

_SHORTEST_ARC = 840.0  # s: a quarter of an hour, minus what the grid may lose at its ends
_FEWEST_POSITIONS = 20  # in an arc, to fit its state
_FEWEST_STEPS = 30  # in an arc, to start the integrator
_ABSENT = 0  # in place of a stretch's number


@dataclass(frozen=True)
class ArcSpan:
    """Satellites that are fitted together, the links between them, and epochs that all their grids hold."""

    satellites: list[SatelliteDay]
    links: list[RangingLink]
    time: Epochs

    def rows(self, satellite: SatelliteDay) -> slice:
        """Return the arc's place in one satellite's grid."""
        first = int(np.searchsorted(satellite.day.orbit.time, self.time[0]))
        return slice(first, first + len(self.time))


def _links_among(satellites: list[SatelliteDay], links: list[RangingLink]) -> list[RangingLink]:
    names = {satellite.name for satellite in satellites}
    return [link for link in links if names.issuperset(link.between)]


def _linked_groups(satellites: list[SatelliteDay], links: list[RangingLink]) -> list[list[SatelliteDay]]:
    """Return the satellites in groups that no link connects. The order of the config is kept."""
    group_of = {satellite.name: number for number, satellite in enumerate(satellites)}
    for link in _links_among(satellites, links):
        joined = {group_of[name] for name in link.between}
        group_of = {name: min(joined) if group in joined else group for name, group in group_of.items()}
    groups = sorted(set(group_of.values()))
    return [[satellite for satellite in satellites if group_of[satellite.name] == group] for group in groups]


def _stretch_numbers(satellite: SatelliteDay, time: Epochs) -> Integers:
    """Return for each epoch the number of the unbroken stretch of the satellite's orbit that holds it."""
    orbit = satellite.day.orbit
    numbers = np.full(len(time), _ABSENT)
    numbers[np.searchsorted(time, orbit.time)] = 1 + np.cumsum(orbit.has(Flag.NEW_ARC))
    return numbers


def _pieces(group: list[SatelliteDay], longest: float) -> Iterator[tuple[Epochs, list[SatelliteDay]]]:
    """Yield epochs within which no orbit of the group breaks, with the satellites that can be fitted there."""
    time = np.unique(np.concatenate([satellite.day.orbit.time for satellite in group]))
    stretches = np.array([_stretch_numbers(satellite, time) for satellite in group])
    breaks = np.count_nonzero(np.diff(stretches, prepend=_ABSENT), axis=0) > 0
    for run in runs(breaks):
        present = [
            satellite for satellite, number in zip(group, stretches[:, run.start], strict=True) if number != _ABSENT
        ]
        for piece in cut_evenly(seconds(time), run, longest):
            epochs = time[piece]
            if len(epochs) >= _FEWEST_STEPS and epochs[-1] - epochs[0] >= duration(_SHORTEST_ARC):
                yield epochs, [satellite for satellite in present if _is_tracked(satellite, epochs)]


def _is_tracked(satellite: SatelliteDay, epochs: Epochs) -> bool:
    return bool(observed_within(satellite, epochs).measured.sum() >= _FEWEST_POSITIONS)


def arc_spans(observed: ObservedDay, longest: float) -> list[ArcSpan]:
    """Return the day's arcs, of at most `longest` seconds.

    Satellites that links connect share their arcs. Where one of them has a gap, those that are still connected go on
    without it. A satellite is fitted alone only if it has no link on that day.
    """
    spans = []
    for group in _linked_groups(observed.satellites, observed.links):
        for epochs, tracked in _pieces(group, longest):
            for connected in _linked_groups(tracked, observed.links):
                if len(connected) > 1 or len(group) == 1:
                    spans.append(ArcSpan(connected, _links_among(connected, observed.links), epochs))
    return spans
