"""`gravflow inspect` of raw GNSS files and their products."""

from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from gravflow.cli.facts import Facts, timing
from gravflow.formats import gnss_files, sp3
from gravflow.formats.catalogue import Kind
from gravflow.formats.source import read_head
from gravflow.gnss.signals import pairs_of
from gravflow.series import Series

_SYSTEMS = {"G": "GPS", "E": "Galileo", "C": "BeiDou", "R": "GLONASS", "J": "QZSS"}


def _transmitters(names: Iterable[str]) -> str:
    counts = Counter(_SYSTEMS.get(name[0], name[0]) for name in set(names))
    return ", ".join(f"{count} of {system}" for system, count in sorted(counts.items()))


def _observations(path: Path) -> Facts:
    found = gnss_files.read_observations(path)
    pairs = pairs_of(found)
    taken = {f"{_SYSTEMS[pair.system]} {' '.join(pair.codes + pair.phases)}" for pair in pairs.values() if pair}
    return {
        "format": found.format,
        "content": f"{len(found)} records of code and phase",
        "receiver": found.receiver,
        **timing(np.unique(found.time)),
        "transmitters": _transmitters(pairs),
        "signals": " ".join(found.values),
        "taken": "; ".join(sorted(taken)) or "none, for lack of a second frequency",
        "note": "; ".join(found.notes),
    }


def _product(series: dict[str, Series]) -> Facts:
    epochs = np.unique(np.concatenate([transmitter.time for transmitter in series.values()]))
    return {"transmitters": _transmitters(series)} | (timing(epochs) if len(epochs) else {})


def _orbits(path: Path) -> Facts:
    orbits = gnss_files.read_orbits(path)
    has_clocks = any(np.isfinite(orbit.extras["clock"]).any() for orbit in orbits.values())
    facts = {"format": "SP3", "content": f"the transmitters' orbits, {'with' if has_clocks else 'without'} clocks"}
    return facts | _product(orbits) | {"antennas": sp3.antenna_model(read_head(path))}


def _clocks(path: Path) -> Facts:
    clocks = gnss_files.read_clocks(path)
    return {"format": "RINEX clock data", "content": "the transmitters' clocks"} | _product(clocks)


def _antennas(path: Path) -> Facts:
    antennas = gnss_files.read_antennas(path)
    names = [antenna.serial for antenna in antennas if antenna.is_transmitter]
    return {
        "format": "ANTEX",
        "content": f"antennas: {len(names)} of transmitters, and {len(antennas) - len(names)} of receivers",
        "transmitters": _transmitters(names),
        "model": antennas[0].model,
    }


def _biases(path: Path) -> Facts:
    biases = gnss_files.read_biases(path)
    return {
        "format": "Bias-SINEX",
        "content": f"{len(biases)} code biases",
        "transmitters": _transmitters(bias.transmitter for bias in biases),
        "signals": " ".join(sorted({bias.signal for bias in biases})),
    }


DESCRIBERS: dict[Kind, Callable[[Path], Facts]] = {
    Kind.GNSS_OBSERVATIONS: _observations,
    Kind.GNSS_CLOCKS: _clocks,
    Kind.ANTENNAS: _antennas,
    Kind.CODE_BIASES: _biases,
    Kind.GNSS_ORBITS: _orbits,
}
