"""The choice of two frequencies for each transmitter, and their combinations."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.formats.gnss_observations import FREQUENCIES, GnssObservations

# The pairs of bands, by preference. Each system's first is the one that the IGS's clocks refer to.
_BANDS = {"G": ("12", "15"), "E": ("15", "17", "18", "16"), "C": ("26", "27", "15", "25", "16", "17")}
# The tracking modes, by preference. GPS's clocks refer to the P code, but the phase of the C/A code is quieter.
_CODE_MODES = "WPYCIQXDLSBZA"
_PHASE_MODES = {"G1": "CWPYXLS"}
_NEARLY_ALL = 0.8  # of the records that a transmitter's best-tracked signal has; a preferred one needs no more


@dataclass(frozen=True)
class SignalPair:
    """The two frequencies that are taken of one transmitter."""

    system: str
    codes: tuple[str, str]
    phases: tuple[str, str]

    @property
    def bands(self) -> list[str]:
        """The two bands, named as in `FREQUENCIES` and ANTEX."""
        return [self.system + code[1] for code in self.codes]

    @property
    def frequencies(self) -> Floats:
        """The two carrier frequencies in Hz."""
        return np.array([FREQUENCIES[band] for band in self.bands])

    @property
    def factors(self) -> Floats:
        """The factors of the ionosphere-free combination: f₁²/(f₁² - f₂²) and -f₂²/(f₁² - f₂²)."""
        squares = self.frequencies**2
        return squares * [1, -1] / (squares[0] - squares[1])

    @property
    def narrow_lane(self) -> float:
        """What one cycle on both frequencies adds to the ionosphere-free phase, in m."""
        return float(SPEED_OF_LIGHT / self.frequencies.sum())


@dataclass(frozen=True)
class Ranges:
    """A record for each epoch and transmitter with both frequencies, in the order of the epochs. All are in metres."""

    epoch: Integers  # among the day's
    transmitter: Integers  # among the day's
    code: Floats  # this and the next are free of the ionosphere
    phase: Floats
    geometry_free: Floats  # the difference of the phases
    wide_lane: Floats  # Melbourne's and Wübbena's combination
    lost_lock: Mask

    def __len__(self) -> int:
        return len(self.epoch)

    def __getitem__(self, records: Mask | Integers) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[records] for field in fields(self)})


@dataclass(frozen=True)
class Tracking:
    """A day's observations."""

    time: Epochs
    names: list[str]  # of the transmitters
    signals: list[SignalPair]  # by transmitter
    ranges: Ranges

    def with_only(self, records: Mask) -> Self:
        """Return the tracking with only these records. The epochs and the transmitters keep their numbers."""
        return replace(self, ranges=self.ranges[records])

    def by_transmitter(self) -> list[Integers]:
        """Return each transmitter's records, in the order of time."""
        order = np.argsort(self.ranges.transmitter, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.ranges.transmitter, minlength=len(self.names)))[:-1])


def _best(counts: dict[str, int], kind: str, system: str, band: str) -> str | None:
    modes = _PHASE_MODES.get(system + band, _CODE_MODES) if kind == "L" else _CODE_MODES
    tracked = {name: count for name, count in counts.items() if name[:2] == kind + band and count}
    ranked = sorted(tracked, key=lambda name: modes.index(name[2]) if name[2:3] and name[2] in modes else len(modes))
    return next((name for name in ranked if tracked[name] >= _NEARLY_ALL * max(tracked.values())), None)


def choose(system: str, counts: dict[str, int]) -> SignalPair | None:
    """Return a transmitter's pair, from how many records each of its signals has; None if it has one frequency."""
    record_counts = {}
    for first, second in map(tuple, _BANDS[system]):
        names = [_best(counts, kind, system, band) for kind in "CL" for band in (first, second)]
        if all(names):
            code_1, code_2, phase_1, phase_2 = map(str, names)
            candidate = SignalPair(system, (code_1, code_2), (phase_1, phase_2))
            record_counts[candidate] = min(counts[str(name)] for name in names)
    enough = _NEARLY_ALL * max(record_counts.values(), default=0)
    return next((pair for pair, count in record_counts.items() if count >= enough), None)


def pairs_of(observations: GnssObservations) -> dict[str, SignalPair | None]:
    """Return the pair of each transmitter."""
    names, number = np.unique(observations.transmitter, return_inverse=True)
    counts = {signal: np.bincount(number, np.isfinite(values)) for signal, values in observations.values.items()}
    return {
        name: choose(name[0], {signal: int(of_signal[at]) for signal, of_signal in counts.items()})
        for at, name in enumerate(names.tolist())
    }


def combined(observations: GnssObservations, pairs: dict[str, SignalPair]) -> Tracking:
    """Return the combinations of these transmitters. Of two records of one epoch, the first is kept."""
    time, epoch = np.unique(observations.time, return_inverse=True)
    parts = []
    for number, (name, pair) in enumerate(pairs.items()):
        records = np.flatnonzero(observations.transmitter == name)
        records = records[np.unique(epoch[records], return_index=True)[1]]
        codes = np.column_stack([observations.values[signal][records] for signal in pair.codes])
        phases = np.column_stack([observations.values[signal][records] for signal in pair.phases])
        first, second = pair.frequencies
        ranges = Ranges(
            epoch=epoch[records],
            transmitter=np.full(len(records), number),
            code=codes @ pair.factors,
            phase=phases @ pair.factors,
            geometry_free=phases[:, 0] - phases[:, 1],
            wide_lane=phases @ [first, -second] / (first - second) - codes @ [first, second] / (first + second),
            lost_lock=np.any([observations.lost_lock[signal][records] for signal in pair.phases], axis=0),
        )
        parts.append(ranges[np.isfinite(ranges.wide_lane)])
    whole = Ranges(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Ranges)))
    return Tracking(time, list(pairs), list(pairs.values()), whole[np.argsort(whole.epoch, kind="stable")])
