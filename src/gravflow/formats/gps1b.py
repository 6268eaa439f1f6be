"""The GPS observations of GRACE and GRACE-FO in Level-1B, binary or ASCII."""

import re
import struct
from pathlib import Path

import numpy as np

from gravflow.arrays import duration
from gravflow.earth.timescales import J2000
from gravflow.errors import FileError
from gravflow.formats import grace_l1b
from gravflow.formats.gnss_observations import GnssObservations
from gravflow.formats.source import fortran_float, parsing
from gravflow.unpacking import FETCH_AGAIN, MAX_WHOLE, open_bytes

_SIGNALS = ("C1C", "C1W", "C2W", "L1C", "L1W", "L2W")  # in m, by the bits of the product flag from the lowest
_SIZES = "ddddddHHHHHHddHH"  # of all that the flag may announce; after the signals come their strengths and channels
_START = struct.Struct(">iicBBHB")  # seconds, microseconds, the satellite, PRN, antenna, product flag, quality flag
_SLIPS = {"L1C": 0b0101, "L1W": 0b0101, "L2W": 0b1010}  # the quality flags of a phase break, and of a slip
_LATEST = 4e9  # s since 2000
Row = list[float]  # seconds, microseconds, PRN, antenna, quality flag, and the signals


def recognises(head: str) -> bool:
    """Return whether a file's start is that of GPS1B, and not of the raw GPS1A."""
    is_gps = re.search(r"FILE TYPE ipGPS1BF|\bCA_range\b", head)
    return grace_l1b.recognises(head) and bool(is_gps) and not re.search(r"GPS1AF|processing_level *: *'?1A", head)


def _signals(announced: int, values: list[float]) -> list[float]:
    remaining = iter(values)
    return [next(remaining) if announced >> bit & 1 else np.nan for bit in range(len(_SIGNALS))]


def _binary(path: Path) -> tuple[list[Row], str]:
    with open_bytes(path, MAX_WHOLE) as stream:
        content = stream.read()
    end = re.search(grace_l1b.HEADER_END.encode(), content)
    offset = end.end() if end else len(content)
    rows = []
    letter = b""
    layouts: dict[int, struct.Struct] = {}
    try:
        while offset < len(content):
            second, micro, letter, prn, antenna, announced, quality = _START.unpack_from(content, offset)
            if announced not in layouts:
                layouts[announced] = struct.Struct(">" + "".join(c for n, c in enumerate(_SIZES) if announced >> n & 1))
            values = layouts[announced].unpack_from(content, offset + _START.size)
            rows.append([second, micro, prn, antenna, quality, *_signals(announced, list(values))])
            offset += _START.size + layouts[announced].size
    except struct.error:
        raise FileError(path, "the file stops in the middle of a record.", FETCH_AGAIN) from None
    return rows, letter.decode("latin-1")


def _ascii(path: Path) -> tuple[list[Row], str]:
    rows = []
    letter = ""
    with parsing(path, "GPS1B") as lines:
        next(line for line in lines if re.match(grace_l1b.HEADER_END, line))
        for cells in filter(None, map(str.split, lines)):
            second, micro, letter, prn, antenna, announced, quality, *values = cells
            if len(values) != int(announced, 2).bit_count():
                raise ValueError("not what the flag announces")
            start = [float(int(cell)) for cell in (second, micro, prn, antenna)]
            signals = _signals(int(announced, 2), [fortran_float(value) for value in values[: len(_SIGNALS)]])
            rows.append([*start, int(quality, 2) % 256, *signals])
    return rows, letter


def read(path: Path, head: str) -> GnssObservations:
    """Return the records of the antenna that has the most, which is the one for navigation."""
    is_binary = re.search(r"1=ASCII *: *0", grace_l1b.header_of(path, head))
    rows, letter = _binary(path) if is_binary else _ascii(path)
    if not rows:
        raise FileError(path, "the file is cut short: it stops after its header.", FETCH_AGAIN)
    table = np.array(rows, float)
    if (np.abs(table[:, :3]) > _LATEST).any():
        raise FileError(path, "a record's time is not in seconds since 2000.", FETCH_AGAIN)
    antennas, counts = np.unique(table[:, 3], return_counts=True)
    notes = [f"{len(table) - counts.max()} records of other antennas are not used"] if len(antennas) > 1 else []
    table = table[table[:, 3] == antennas[counts.argmax()]]
    quality = table[:, 4].astype(int)
    signals = np.where((table[:, 5:] == 0) | ~np.isfinite(table[:, 5:]), np.nan, table[:, 5:])
    return GnssObservations(
        time=J2000 + duration(table[:, 0]) + duration(1e-6 * table[:, 1]),
        transmitter=np.array([f"G{prn:02.0f}" for prn in table[:, 2]]),
        values=dict(zip(_SIGNALS, signals.T, strict=True)),
        lost_lock={name: quality & bits != 0 for name, bits in _SLIPS.items()},
        format=f"Level-1B GPS1B, {'binary' if is_binary else 'ASCII'}",
        receiver=letter,
        notes=notes,
    )
