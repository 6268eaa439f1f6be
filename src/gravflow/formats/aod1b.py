"""GFZ's atmosphere and ocean de-aliasing product AOD1B, RL05 to RL07."""

import re
from collections import defaultdict
from collections.abc import Collection
from math import isqrt
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.errors import FileError, OtherContentError, note
from gravflow.formats.source import Cursor, fortran_float, miscounted, parsing, read_head
from gravflow.harmonics.field import GravityField, as_cilm, max_degree_of, resized, size
from gravflow.unpacking import FETCH_AGAIN

APPLIED = "glo"  # the set that the observations are reduced by
_SET = re.compile(r"DATA SET *\d+: *(\d+) COEFFICIENTS FOR (2\d\S+|19\d\S+) (\S+) OF TYPE (\w+)")
_TIDE = re.compile(r"(?m)^PARTIAL TIDE *: *(\w+)")
_TIDE_SET = re.compile(r"DATA SET *\d+: *(\d+) COEFFICIENTS OF TYPE (cos|sin)")


def recognises(head: str) -> bool:
    """Return whether a file's start is that of a day of AOD1B."""
    return "AOD1B" in head[:2000] and "END OF HEADER" in head and not is_partial_tide(head)


def is_partial_tide(head: str) -> bool:
    """Return whether a file's start is that of one of AOD1B's partial tides."""
    return _TIDE.search(head) is not None and "END OF HEADER" in head


def medium(head: str) -> str:
    """Return the medium of a partial tide: ATM or OCN."""
    return "".join(re.findall(r"(?m)^PRESSURE TYPE.*: *(\w+)", head))


def _constant(head: str, key: str, default: float) -> float:
    found = re.search(rf"(?m)^{key}.*?: *(\S+)", head)
    return fortran_float(found[1]) if found else default


def _coefficients(lines: Cursor, count: int, max_degree: int) -> Floats:
    coefficients = np.zeros(size(max_degree))
    for _ in range(count):
        line = next(lines)
        n, m, cosine, sine = line.split()
        if not line.endswith("\n") and "E" not in sine[-4:-3].upper():
            raise ValueError("cut in the last number")
        if not 0 <= int(m) <= (degree := int(n)):
            raise ValueError("no such coefficient")
        if degree <= max_degree:
            coefficients[degree * (degree + 1) - int(m)] = fortran_float(sine)
            coefficients[degree * (degree + 1) + int(m)] = fortran_float(cosine)
    return coefficients


def _day_sets(path: Path, max_degree: int, kinds: Collection[str]) -> dict[str, tuple[Epochs, GravityField]]:
    """Return the epochs and the series of those `kinds` of set that the file has. It must have all of `glo`."""
    head = read_head(path)
    if not recognises(head):
        remedy = "Narrow the glob."
        if is_partial_tide(head):
            remedy += " Its tides go under `atmospheric_tide`."
        raise OtherContentError(path, "this is not an AOD1B file of a day.", remedy)
    epochs: dict[str, list[np.datetime64]] = defaultdict(list)
    series = defaultdict(list)
    with parsing(path, "AOD1B") as lines:
        gm = _constant(head, "CONSTANT GM", GM_EARTH)
        radius = _constant(head, "CONSTANT A", EARTH_RADIUS)
        declared = int(_constant(head, "NUMBER OF DATA SETS", 0))
        for line in lines:
            if line.startswith("DATA SET"):
                count, date, clock, kind = _SET.findall(line)[0]
                epochs[kind].append(np.datetime64(f"{date}T{clock}", "ns"))
                if kind in kinds:
                    series[kind].append(_coefficients(lines, int(count), max_degree))
    _check_count(path, epochs, declared)
    if min(gm, radius) <= 0:
        raise FileError(path, "the header's GM or radius is not positive.", FETCH_AGAIN)
    sets = {}
    for kind, rows in series.items():
        field = GravityField("AOD1B", np.array(rows), gm, radius)
        sets[kind] = np.array(epochs[kind]), field.rescaled(GM_EARTH, EARTH_RADIUS)
    return sets


def _check_count(path: Path, epochs: dict[str, list[np.datetime64]], declared: int) -> None:
    """Raise if sets are missing.

    The header's count may be off. The sets are all there if one more step would reach the next midnight.
    """
    sets = sum(map(len, epochs.values()))
    applied = epochs.get(APPLIED, [])
    following = applied[-1] + (applied[-1] - applied[-2]) if len(applied) > 1 else None
    ends_at_midnight = following is not None and following == following.astype("datetime64[D]")
    if not applied or (sets < declared and not ends_at_midnight):
        raise FileError(path, f"the file has {sets} of {declared} data sets, {len(applied)} of them glo.", FETCH_AGAIN)
    if declared:
        for remark in miscounted(declared, sets, "data sets"):
            note(path, remark)


def read(path: Path, max_degree: int) -> tuple[Epochs, GravityField]:
    """Return the epochs, and a field with one series for each: the sum of atmosphere and ocean, `glo`."""
    return _day_sets(path, max_degree, [APPLIED])[APPLIED]


def read_sets(path: Path, max_degree: int, kinds: Collection[str]) -> tuple[Epochs, dict[str, GravityField]]:
    """Return the epochs of `glo`, and those of the `kinds` of set that the file has at all of them."""
    sets = _day_sets(path, max_degree, {APPLIED, *kinds})
    epochs = sets[APPLIED][0]
    return epochs, {kind: sets[kind][1] for kind in kinds if kind in sets and np.array_equal(sets[kind][0], epochs)}


def degree_of(path: Path) -> int:
    """Return the degree of a day's sets, from the (n + 1)(n + 2) / 2 lines of the first."""
    with parsing(path, "AOD1B") as lines:
        count = int(next(filter(None, map(_SET.match, lines)))[1])
    return (isqrt(8 * count + 1) - 3) // 2


def read_partial_tide(path: Path, max_degree: int) -> tuple[str, Floats]:
    """Return the tide's name, and the coefficients of its cosine and its sine."""
    head = read_head(path)
    sets = {}
    with parsing(path, "a partial tide of AOD1B") as lines:
        gm = _constant(head, "CONSTANT GM", GM_EARTH)
        radius = _constant(head, "CONSTANT A", EARTH_RADIUS)
        degree = min(max_degree, int(_constant(head, "MAXIMUM DEGREE", max_degree)))
        if min(gm, radius, degree) <= 0:
            raise ValueError("no constants")
        for count, kind in (_TIDE_SET.findall(line)[0] for line in lines if line.startswith("DATA SET")):
            sets[kind] = resized(_coefficients(lines, int(count), max_degree), degree)
    if len(sets) < 2:
        raise FileError(path, "the file lacks the cosine or the sine of its tide.", FETCH_AGAIN)
    field = GravityField("", np.array([sets["cos"], sets["sin"]]), gm, radius).rescaled(GM_EARTH, EARTH_RADIUS)
    return _TIDE.findall(head)[0], field.coefficients


def text_of(epochs: Epochs, coefficients: Floats, producer: str) -> str:
    """Return a day's file with the set `glo` at each epoch."""
    cilm = [as_cilm(row) for row in coefficients]
    degrees, orders = np.tril_indices(max_degree_of(coefficients) + 1)
    header = {
        "PRODUCER AGENCY": producer,
        "FILE TYPE ipAOD1BF": 999,
        "MAXIMUM DEGREE": degrees[-1],
        "CONSTANT GM [M^3/S^2]": f"{GM_EARTH:.12E}",
        "CONSTANT A [M]": f"{EARTH_RADIUS:.12E}",
        "NUMBER OF DATA SETS": len(epochs),
    }
    lines = [*(f"{key:<30}: {value}" for key, value in header.items()), "END OF HEADER"]
    for number, (epoch, values) in enumerate(zip(np.datetime_as_string(epochs, "s"), cilm, strict=True), 1):
        lines.append(
            f"DATA SET {number:02d}: {len(degrees)} COEFFICIENTS FOR {epoch.replace('T', ' ')} OF TYPE {APPLIED}"
        )
        rows = zip(degrees, orders, *values[:, degrees, orders], strict=True)
        lines += [f"{degree:3d} {order:3d} {cosine: .8E} {sine: .8E}" for degree, order, cosine, sine in rows]
    return "\n".join([*lines, ""])
