"""GOCE's XML: accelerations (EGG_NOM_1b), gradients (EGG_NOM_2), the quaternions of both, and orbits (SST_PSO_2)."""

from array import array
from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from gravflow.arrays import Floats, duration
from gravflow.earth.timescales import GPS_ZERO
from gravflow.errors import FileError, OtherContentError
from gravflow.formats import calendar
from gravflow.formats.recording import GRADIENT_FORMAT, ReadOptions, Recording
from gravflow.formats.source import fortran_float
from gravflow.formats.units import GRADIENT_UNITS, LENGTH_UNITS, VELOCITY_UNITS
from gravflow.formats.xml_stream import elements, quantity
from gravflow.series import Flag, Series
from gravflow.unpacking import FETCH_AGAIN

_COMPONENTS = ("XX", "YY", "ZZ", "XY", "XZ", "YZ")
_FIRST_BAD_FLAG = 3  # 0 to 2 are measured values; the rest are outliers and gaps
_ORBITS = {"SST_PKI_2": "kinematic", "SST_PRD_2": "reduced_dynamic"}
_LEVEL_1B = ("File_Type>EGG_NOM_1b", "EGG_CCD_DS", "EGG_GGT_DS", "EGG_IAQ_DS")
_CALENDAR = ("Year", "Month", "Day_of_Month", "Hour", "Minute", "Second")
_BROKEN = (ValueError, IndexError, KeyError, OverflowError)
_PLACES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])  # of a 3 by 3 matrix's elements among xx, yy, zz, xy, xz, yz
_DATA_FILE = "Give the product's .DBL or .EEF file, or its archive."
_LATEST = 5e9  # s of GPS time, in the year 2138; a larger number is no time


def recognises(head: str) -> bool:
    """Return whether a file's start has a tag of one of these products."""
    return any(f"<{tag}" in head for tag in ("EGG_NOM_2", "SST_PSO_2", *_ORBITS, *_LEVEL_1B))


def _vector(parent: Element, tag: str, parts: tuple[str, ...], units: dict[str, float], unit: str = "") -> list[float]:
    """Return a vector's components in SI. Its unit stands with the vector, or with each component."""
    vector = parent.findall(f".//{tag}")[0]
    return [quantity(vector, part, units, vector.get("unit", unit)) for part in parts]


def _gradients(record: Element) -> list[float]:
    """Return the six gradients, with NaN for a flagged one."""
    flags = [fortran_float(record.findall("Flags")[0].findtext(component, "0")) for component in _COMPONENTS]
    values = _vector(record, "Gravity_Gradients", _COMPONENTS, GRADIENT_UNITS)
    return [value if flag < _FIRST_BAD_FLAG else np.nan for value, flag in zip(values, flags, strict=True)]


def _quaternion(record: Element) -> list[float]:
    return _vector(record, "Quaternions", ("Q4", "Q1", "Q2", "Q3"), {})


def _numbers(record: Element, tag: str, count: int) -> list[float]:
    if len(numbers := (record.findall(tag)[0].text or "").split()) != count:
        raise ValueError("another count")
    return list(map(fortran_float, numbers))


def _common_mode(record: Element) -> list[float]:
    """Return the common-mode acceleration. Each axis is taken from the pair of accelerometers that lies along it."""
    return [_numbers(record, f"Acc_Ccm/{axis}", 3)[pair] for pair, axis in enumerate("XYZ")]


def _level_1b_quaternion(record: Element) -> list[float]:
    *vector, scalar = _numbers(record, "Corr_Quat/Q_Grad", 4)
    return [scalar, *vector]


def _records(path: Path, head: str, tag: str, time_tag: str, values: Callable[[Element], list[float]]) -> Series:
    stamps = array("d")
    rows = array("d")
    try:
        for record in elements(path, head, {tag}):
            rows.extend(values(record))
            second = quantity(record, time_tag, {})
            if not 0 < second < _LATEST:
                raise ValueError("no such time")
            stamps.append(second)
    except _BROKEN:
        raise FileError(path, f"record {len(stamps) + 1} is incomplete or not numeric.", FETCH_AGAIN) from None
    if not rows:
        raise OtherContentError(path, f"the XML holds no {tag}.", _DATA_FILE)
    whole, fraction = np.divmod(stamps, 1)
    return Series.of(GPS_ZERO + duration(whole) + duration(fraction.round(6)), np.reshape(rows, (len(stamps), -1)))


def _level_1b(path: Path, head: str, kind: str | None) -> Recording:
    if kind == "gradients":
        raise OtherContentError(path, "EGG_NOM_1b's gradients are not screened.", "Give those of EGG_NOM_2.")
    kind = "attitude" if kind == "attitude" else "accelerometer"
    if kind == "attitude":
        series = _records(path, head, "EGG_IAQ_1i", "Tt_GPS", _level_1b_quaternion)
    else:
        series = _records(path, head, "EGG_CCD_1i", "Tt_GPS", _common_mode)
    return Recording(kind, series, "GOCE EGG_NOM_1b", "gps", "body")


def _level_2(path: Path, head: str, kind: str | None) -> Recording:
    kind = "attitude" if kind == "attitude" else "gradients"
    values = _quaternion if kind == "attitude" else _gradients
    series = _records(path, head, "GG_time_Record", "Time_Information/GPS_Time", values)
    # Every solution uses a diagonal component. A flag on another spoils the epoch only if that one is used.
    series.mark(np.isnan(series.values[:, :3].sum(axis=1)), Flag.REJECTED | Flag.INVALID)
    return Recording(kind, series, GRADIENT_FORMAT, "gps", "body")


def _state(record: Element) -> list[float]:
    epoch = _vector(record, "Gregorian", _CALENDAR, {})
    position = _vector(record, "Position", tuple("XYZ"), LENGTH_UNITS, "km")
    velocity = [0.0] * 3
    if record.find(".//Velocity") is not None:
        velocity = _vector(record, "Velocity", tuple("XYZ"), VELOCITY_UNITS, "dm/s")
    return epoch + position + velocity


def _add_covariances(recording: Recording, entries: Floats, unit_weight: float) -> None:
    """Give a kinematic orbit its covariances, from `entries` of row, column and cofactor.

    SST_PCV_2 numbers x, y and z of each kinematic epoch in turn.
    """
    series = recording.series
    row, column = entries[:, :2].T.astype(int) - 1
    solved = np.flatnonzero(np.isfinite(series.values[:, 0]))
    count = max(row.max(), column.max()) // 3 + 1
    if count not in (len(series), len(solved)) or min(row.min(), column.min()) < 0:
        recording.notes.append(f"its covariances are not used: they are of {count} epochs, and it has {len(series)}")
        return
    covariance = series.extras["covariance"] = np.full((len(series), 6), np.nan)
    epochs = row // 3 if count == len(series) else solved[row // 3]
    covariance[epochs, _PLACES[row % 3, column % 3]] = np.square(unit_weight) * entries[:, 2]


def _orbit(path: Path, head: str, product: str | None) -> Recording:
    orbits: dict[str, array] = {}
    rows = array("d")
    entries = array("d")
    unit_weight = 1.0
    try:
        for element in elements(path, head, {"SP3c_Record", "Covariance_Record", "RMS_of_Unit_Weight"}, _ORBITS):
            if element.tag == "Covariance_Record":
                row = int(element.attrib["row"])
                column = int(element.attrib["column"])
                if (row - 1) // 3 == (column - 1) // 3:  # the noise model estimates correlations between epochs itself
                    entries.extend((row, column, fortran_float(element.text or "")))
            elif element.tag == "SP3c_Record":
                rows.extend(_state(element))
            elif element.tag == "RMS_of_Unit_Weight":
                unit_weight = fortran_float(element.text or "")
            elif rows:
                orbits[_ORBITS[element.tag]] = rows
                rows = array("d")
    except _BROKEN:
        raise FileError(path, f"a {element.tag} is incomplete or not numeric.", FETCH_AGAIN) from None
    product = product or next((name for name in _ORBITS.values() if name in orbits), "kinematic")
    if product not in orbits:
        raise OtherContentError(path, f"the XML holds no {product} orbit.", f"{_DATA_FILE} Check `product`.")
    table = np.reshape(orbits[product], (-1, 12))
    time, notes = calendar.epochs(path, table[:, :6], "gps")
    values = table[:, 6:] if table[:, 9:].any() else table[:, 6:9]
    values[~values[:, :3].any(axis=1)] = np.nan
    recording = Recording("orbit", Series.of(time, values), f"GOCE SST_PSO_2, {product}", "gps", "itrf", notes, "L15")
    if entries and product == "kinematic":
        _add_covariances(recording, np.reshape(entries, (-1, 3)), unit_weight)
    return recording


def read(path: Path, head: str, kind: str | None, options: ReadOptions) -> Recording:
    """Return the series of this `kind` from a product that holds several, or the orbit that `options` chooses."""
    if "<EGG_NOM_2" in head:
        return _level_2(path, head, kind)
    if any(f"<{tag}" in head for tag in _LEVEL_1B):
        return _level_1b(path, head, kind)
    return _orbit(path, head, options.product)
