"""Matching a day's observations with the products, and naming what has to be left out."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from gravflow.arrays import Floats, duration, seconds
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import GravflowError
from gravflow.formats.antex import Antenna
from gravflow.formats.bias_sinex import CodeBias
from gravflow.formats.gnss_observations import GnssObservations
from gravflow.gnss.antennas import transmitter_antenna
from gravflow.gnss.clocks import TransmitterClock
from gravflow.gnss.code_biases import code_bias
from gravflow.gnss.light_time import USUAL_TRAVEL
from gravflow.gnss.orbits import TransmitterOrbit
from gravflow.gnss.signals import Tracking, combined, pairs_of
from gravflow.gnss.transmitters import Sent, Transmitter, sent
from gravflow.series import Series, concatenate

_FEW_RECORDS = 0.002  # of the day's; a transmitter with fewer is a false number in the file, and not worth a note
_NOTED_LOSS = 60.0  # s at either end of the day
# What a transmitter may lack, with the remedy.
_LACKS = {
    "a second frequency": "The ionosphere cannot be removed from one. Give a dual-frequency receiver's files.",
    "an orbit": "Give `orbits` of this day that have these satellites.",
    "a clock": "Give `clocks` of this day that have these satellites.",
    "an antenna entry for this day": "Give under `antennas` the ANTEX file that the products were made with.",
}


@dataclass(frozen=True)
class Products:
    """The transmitters' orbits and clocks by name, with their antennas and code biases."""

    orbits: dict[str, Series]
    clocks: dict[str, Series]
    antennas: list[Antenna]
    biases: list[CodeBias]


def merged(files: list[dict[str, Series]], noon: np.datetime64) -> dict[str, Series]:
    """Return each transmitter's series from several files. Where they overlap, that of the day itself holds."""
    parts = defaultdict(list)
    for file in files:
        for name, series in file.items():
            if len(series):
                parts[name].append(series)
    joined = {}
    for name, pieces in parts.items():
        whole = concatenate(sorted(pieces, key=lambda piece: abs(piece.time[len(piece) // 2] - noon)))
        joined[name] = whole[np.unique(whole.time, return_index=True)[1]]
    return joined


def _transmitters(
    observations: GnssObservations, products: Products, day: str, notes: list[str]
) -> tuple[Tracking, list[Transmitter]]:
    """Return the transmitters that have all that is needed, with their records."""
    midnight = np.datetime64(day, "ns")
    noon = datetime.fromisoformat(f"{day}T12")
    lacking = defaultdict(list)
    pairs = {}
    transmitters = []
    for name, pair in pairs_of(observations).items():
        antenna = transmitter_antenna(products.antennas, name, noon)
        has_clock = name in products.clocks and np.isfinite(products.clocks[name].values).any()
        if pair and antenna and name in products.orbits and has_clock:
            pairs[name] = pair
            orbit = TransmitterOrbit(products.orbits[name], midnight)
            transmitters.append(Transmitter(orbit, TransmitterClock(products.clocks[name], midnight), antenna))
        elif np.mean(observations.transmitter == name) > _FEW_RECORDS:
            has = dict(zip(_LACKS, (pair, name in products.orbits, has_clock, antenna), strict=True))
            lacking[next(what for what in _LACKS if not has[what])].append(name)
    if not pairs:
        what = max(lacking, key=lambda what: len(lacking[what]), default="an orbit")
        raise GravflowError(f"no transmitter can be used: {', '.join(lacking[what])} lack {what}.\n{_LACKS[what]}")
    notes += [f"{', '.join(names)} are left out for lack of {what}" for what, names in lacking.items()]
    return combined(observations, pairs), transmitters


def _without_biases(tracking: Tracking, biases: list[CodeBias], day: str, notes: list[str]) -> Tracking:
    """Return the tracking minus the code biases. Without a product, each pass's own code bias takes them up."""
    if not biases:
        return tracking
    noon = datetime.fromisoformat(f"{day}T12")
    found = [code_bias(biases, name, pair, noon) for name, pair in zip(tracking.names, tracking.signals, strict=True)]
    if lacking := [name for name, bias in zip(tracking.names, found, strict=True) if bias is None]:
        notes.append(f"the biases lack this day's signals of {', '.join(lacking)}, whose code biases are estimated")
    ranges = tracking.ranges
    code = ranges.code - np.array([bias or 0.0 for bias in found])[ranges.transmitter]
    return replace(tracking, ranges=replace(ranges, code=code))


def _note_lost_ends(t: Floats, covered: Floats, midnight: np.datetime64, notes: list[str]) -> None:
    for lost, edge, words in (
        (covered.min() - t.min(), covered.min(), "begin"),
        (t.max() - covered.max(), covered.max(), "end"),
    ):
        if lost > _NOTED_LOSS:
            clock = str(np.datetime_as_string(midnight + duration(edge + USUAL_TRAVEL), "s"))[11:]
            notes.append(
                f"the orbits or clocks {words} at {clock} and are not extrapolated, so {lost / 60:.0f} minutes have no "
                "position. Add the neighbouring day's products"
            )


def matched(
    observations: GnssObservations, products: Products, day: str, earth: EarthOrientation, notes: list[str]
) -> tuple[Tracking, Sent, list[Antenna]]:
    """Return the records that the products cover, the transmitters' states at them, and their antennas."""
    midnight = np.datetime64(day, "ns")
    tracking, transmitters = _transmitters(observations, products, day, notes)
    tracking = _without_biases(tracking, products.biases, day, notes)
    t = seconds(tracking.time, midnight)[tracking.ranges.epoch] - USUAL_TRAVEL
    is_covered = np.zeros(len(t), bool)
    for transmitter, records in zip(transmitters, tracking.by_transmitter(), strict=True):
        is_covered[records] = transmitter.covers(t[records])
    if not is_covered.any():
        raise GravflowError(f"the orbits and clocks cover none of the observations.\nGive the products of {day}.")
    _note_lost_ends(t, t[is_covered], midnight, notes)
    tracking = tracking.with_only(is_covered)
    states = sent(transmitters, tracking.by_transmitter(), t[is_covered], midnight, earth)
    return tracking, states, [transmitter.antenna for transmitter in transmitters]
