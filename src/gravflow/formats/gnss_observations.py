"""A receiver's code and phase, as every reader of them gives them."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask

SYSTEMS = {"gps": "G", "galileo": "E", "beidou": "C"}  # by the config's name, the letter in the files
# Hz, by the system's letter and the number of the band, as in RINEX 3.04.
FREQUENCIES = {
    "G1": 1575.42e6,
    "G2": 1227.60e6,
    "G5": 1176.45e6,
    "E1": 1575.42e6,
    "E5": 1176.45e6,
    "E6": 1278.75e6,
    "E7": 1207.14e6,
    "E8": 1191.795e6,
    "C1": 1575.42e6,
    "C2": 1561.098e6,
    "C5": 1176.45e6,
    "C6": 1268.52e6,
    "C7": 1207.14e6,
    "C8": 1191.795e6,
}


def transmitter_name(text: str) -> str:
    """Return a name such as G01. Old files leave out the letter of GPS, or the zero."""
    text = text.rjust(3)
    return f"{text[0].strip() or 'G'}{int(text[1:]):02d}"


@dataclass(frozen=True)
class GnssObservations:
    """A record for each epoch and transmitter. Signals go by their names in RINEX 3, such as C1W and L2W."""

    time: Epochs  # by the receiver's clock, in the scale of GPS time
    transmitter: np.ndarray  # its name
    values: dict[str, Floats]  # m, also the phases; NaN where a record lacks the signal
    lost_lock: dict[str, Mask]  # by phase, where the receiver tells of a slip
    format: str
    receiver: str = ""  # its satellite, as the file names it
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, records: Mask | Integers) -> Self:
        return replace(
            self,
            time=self.time[records],
            transmitter=self.transmitter[records],
            values={name: values[records] for name, values in self.values.items()},
            lost_lock={name: flags[records] for name, flags in self.lost_lock.items()},
        )


def joined(parts: list[GnssObservations]) -> GnssObservations:
    """Return all records in one set, which has every signal that any part has."""
    if len(parts) == 1:
        return parts[0]

    def column(of_parts: list[dict[str, np.ndarray]], name: str, absent: float | bool) -> np.ndarray:
        pairs = zip(of_parts, parts, strict=True)
        return np.concatenate([columns.get(name, np.full(len(part), absent)) for columns, part in pairs])

    values = [part.values for part in parts]
    flags = [part.lost_lock for part in parts]
    signals = dict.fromkeys(name for columns in values for name in columns)
    phases = dict.fromkeys(name for columns in flags for name in columns)
    return replace(
        parts[0],
        time=np.concatenate([part.time for part in parts]),
        transmitter=np.concatenate([part.transmitter for part in parts]),
        values={name: column(values, name, np.nan) for name in signals},
        lost_lock={name: column(flags, name, False) for name in phases},
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
    )
