"""Swarm's products in CDF: accelerations (ACCxCAL_2, ACCxPOD_2) and attitude (STRxATT_1B)."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from gravflow.arrays import SECOND, Epochs, Floats, duration
from gravflow.earth.timescales import to_gps
from gravflow.errors import FileError, OtherContentError
from gravflow.formats.recording import Recording
from gravflow.series import Flag, Series
from gravflow.unpacking import FETCH_AGAIN, as_file

_MAGIC = (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02")
_COMPRESSION = (b"\x00\x00\xff\xff", b"\xcc\xcc\x00\x01")
_FIRST_RECORD = (1, 10)  # its type: a descriptor, or a packed file
_RECORD = struct.Struct(">qi")  # each record starts with its size and its type
_CHECKSUM_BYTES = 16
# By type, where version 3's records count variables, attributes, dimensions or entries.
_COUNTS = {2: (44, 48, 56, 60), 4: (36, 56), 6: (20, 24), 8: (340,)}
_MILLISECONDS_TO_1970 = 62_167_219_200_000  # CDF_EPOCH counts from the year 0
_FILL = 9999.0
_NO_ATTITUDE = 255  # of Flags_q; lower values say which camera heads were used
_SP3_IDS = {"A": "L47", "B": "L48", "C": "L49"}
_ACCELERATIONS = ("a_cal", "acc_pod")
_TIME_RANGE = 1e8, 7e9  # s since 1970: the years 1973 to 2191, which have leap seconds and fit datetime64[ns]


def recognises(first_bytes: bytes) -> bool:
    """Return whether a file's first bytes are those of CDF."""
    kind = int.from_bytes(first_bytes[16:20] if first_bytes[1:2] == b"\xf3" else first_bytes[12:16])
    return first_bytes[:4] in _MAGIC and first_bytes[4:8] in _COMPRESSION and kind in _FIRST_RECORD


def _check_counts(content: bytes) -> None:
    """Raise for a damaged count in a record. The library trusts them, and would take hours over one."""
    offset = 8 if content.startswith(_MAGIC[0]) else len(content)
    while offset + _RECORD.size <= len(content):
        size, kind = _RECORD.unpack_from(content, offset)
        if not _RECORD.size <= size <= len(content) - offset:
            if len(content) - offset != _CHECKSUM_BYTES:
                raise ValueError("a record does not fit")
            return
        counts = (int.from_bytes(content[offset + place : offset + place + 4]) for place in _COUNTS.get(kind, ()))
        if any(count > len(content) for count in counts):
            raise ValueError("a count is larger than the file")
        offset += size


def _epochs(path: Path, file: Any, name: str) -> Epochs:
    if (kind := file.varinq(name).Data_Type_Description) != "CDF_EPOCH":
        raise OtherContentError(path, f"its times are {kind}, where Swarm's are CDF_EPOCH.", "Convert it to a table.")
    whole, milliseconds = np.divmod(np.ravel(file.varget(name)) - _MILLISECONDS_TO_1970, 1000)
    if not ((whole > _TIME_RANGE[0]) & (whole < _TIME_RANGE[1])).all():
        raise ValueError("a time is no date")
    return to_gps(np.datetime64("1970", "ns") + whole.astype(np.int64) * SECOND + duration(milliseconds / 1000), "utc")


def _values(file: Any, name: str, count: int, width: int) -> Floats:
    values = np.array(file.varget(name), float).reshape(count, width)
    return np.where((values == _FILL) | (values == file.varattsget(name).get("FILLVAL", _FILL)), np.nan, values)


def _recording(path: Path, file: Any) -> Recording:
    info = file.cdf_info()
    names = {*info.zVariables, *info.rVariables}
    product = re.search(r"_(?:ACC|STR)([ABC])", f"{file.globalattsget().get('TITLE')} {path.name}")
    satellite = _SP3_IDS[product[1]] if product else ""
    clock = next(iter({"Timestamp", "time"} & names), "")
    measured = next((name for name in (*_ACCELERATIONS, "q") if name in names), "")
    if not (clock and measured):
        cause = "this CDF file holds neither Swarm's calibrated accelerations nor its attitude."
        raise OtherContentError(path, cause, "Give ACCxCAL_2 or STRxATT_1B.")
    time = _epochs(path, file, clock)
    if measured == "q":  # from the satellite to the ITRF, with the scalar last
        series = Series.of(time, _values(file, "q", len(time), 4)[:, [3, 0, 1, 2]] * [1, -1, -1, -1])
        kind = "attitude"
        frame = "itrf"
        invalid = "Flags_q" in names and file.varget("Flags_q") == _NO_ATTITUDE
    else:
        series = Series.of(time, _values(file, measured, len(time), 3))
        kind = "accelerometer"
        frame = "body"
        invalid = "flag_val" in names and file.varget("flag_val") != 0
    series.mark(np.broadcast_to(invalid, len(time)), Flag.REJECTED | Flag.INVALID)
    return Recording(kind, series, "Swarm CDF", "utc", frame, satellite=satellite)


def read(path: Path) -> Recording:
    """Return the accelerations or the attitude, with the epochs rejected that the product flags."""
    from cdflib import CDF

    with as_file(path) as unpacked:
        try:
            _check_counts(unpacked.read_bytes())
            return _recording(path, CDF(unpacked))
        except FileError:
            raise
        except Exception:  # the library has no error of its own for a damaged file
            raise FileError(path, "the CDF file is damaged or cut short.", FETCH_AGAIN) from None
