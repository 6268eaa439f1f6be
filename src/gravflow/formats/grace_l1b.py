"""GRACE and GRACE-FO Level-1B: big-endian binary or ASCII under a fixed header (to RL03), or under YAML (RL04)."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, duration
from gravflow.earth.timescales import J2000
from gravflow.errors import FileError, OtherContentError
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.formats.source import fortran_float, miscounted, parsing
from gravflow.series import Flag, Series
from gravflow.unpacking import FETCH_AGAIN, MAX_WHOLE, open_bytes

HEADER_END = r"(?im)^(END OF HEADER|# End of YAML header).*\n"


@dataclass(frozen=True)
class _Product:
    kind: str
    record: str  # binary, up to the quality flags
    spoiling: int = 0  # the flags that reject an epoch; docs/formats.md has each bit

    @property
    def codes(self) -> str:
        return "".join(code * int(count or 1) for count, code in re.findall(r"(\d*)([a-zA-Z])", self.record))


_ORBIT = _Product("orbit", ">icc12dB")
_ACCELEROMETER = _Product("accelerometer", ">ic9dB", 0b1)
_RANGING = _Product("ranging", ">i10d4HB", 0b11010010)
_PRODUCTS = {
    **dict.fromkeys(("GNV", "GNI"), _ORBIT),
    **dict.fromkeys(("ACC", "ACT", "ACH"), _ACCELEROMETER),
    **dict.fromkeys(("KBR", "LRI"), _RANGING),
    "SCA": _Product("attitude", ">icb5dB", 0b1),
    "MAS": _Product("mass", ">iiccB"),
    "THR": _Product("thrusters", ">iicc42IB"),
}
_BY_VARIABLE = {
    "xpos": "GNV",
    "lin_accl_x": "ACC",
    "quatangle": "SCA",
    "biased_range": "KBR",
    "mass_thr": "MAS",
    "on_time": "THR",
}
# Products that share their variables with another differ in their title.
_BY_TITLE = {("KBR", r"Laser|\bLRI\b"): "LRI", ("ACC", "Hybrid"): "ACH", ("SCA", "(?i)alignment|rotation from"): "QSA"}
# The masses that MAS1B's product flags announce, from the lowest bit; and the sums of them that are of use.
_MASSES = ("thr", "thr_err", "tnk", "tnk_err", "gas_thr1", "gas_thr2", "gas_tnk1", "gas_tnk2")
_TOTALS = (("thr",), ("tnk",))
_GAS = (("gas_tnk1", "gas_tnk2"), ("gas_thr1", "gas_thr2"))
_LATEST = 4e9  # s since 2000, in the year 2126; a larger number is no such time
Row = tuple[float | bytes, ...]


def recognises(head: str) -> bool:
    """Return whether a file's start is a Level-1 header, and not that of AOD1B or of a gravity model."""
    fixed = head.startswith("PRODUCER AGENCY") and "AOD1B" not in head[:400]
    return fixed or (head.lstrip().startswith("header:") and "GRCO" not in head and "SHM" not in head[:4000])


def header_of(path: Path, head: str) -> str:
    """Return the header from a file's start, without its last line."""
    if (end := re.search(HEADER_END, head)) is None:
        raise FileError(path, "the Level-1B header does not end.", FETCH_AGAIN)
    return head[: end.start()]


def _product(path: Path, header: str) -> str:
    """Return the product's three letters. RL04's headers do not name it, so there the file's name has a say."""
    title = "".join(re.findall(r"(?m)^ *title *:(.*)", header))
    in_file_name = re.match(r"([A-Z]{3})(1[AB])_\d{4}-", path.name)
    named = re.search(r"FILE TYPE ip(\w{3})(1[ABX])F", header) or re.search(r"\b([A-Z]{3})(1[AB])", title)
    product = named[1] if named else next((p for name, p in _BY_VARIABLE.items() if name in header), "")
    product = next((p for (like, word), p in _BY_TITLE.items() if like == product and re.search(word, title)), product)
    # Its header may mention another product, as LLK1B's does LRI1B.
    if not product and in_file_name and in_file_name[1] not in _PRODUCTS:
        product = in_file_name[1]
    if not product and (named := re.search(rf"\b({'|'.join(_PRODUCTS)})(1B)", header)):
        product = named[1]
    if in_file_name and not named and _PRODUCTS.get(in_file_name[1]) in (None, _PRODUCTS.get(product)):
        product = in_file_name[1] if product in ("ACC", "GNV", "KBR") or in_file_name[1] not in _PRODUCTS else product
    is_raw = re.search(r"processing_level *: *'?1A", header) or "Level-1A" in title or (named and named[2] == "1A")
    if is_raw or product not in _PRODUCTS:
        what = f"product {product}1{'A' if is_raw else 'B'}" if product else "file's product"
        cause = f"the GRACE {what} is not one of the Level-1B products {', '.join(_PRODUCTS)}."
        raise OtherContentError(path, cause, "Narrow the glob to those products.")
    return product


def kind_of(path: Path, head: str) -> str:
    """Return the kind of instrument that a file holds, from its header alone."""
    return _PRODUCTS[_product(path, header_of(path, head))].kind


def _binary_rows(path: Path, product: str) -> list[Row]:
    with open_bytes(path, MAX_WHOLE) as stream:
        content = stream.read()
    end = re.search(HEADER_END.encode(), content)
    body = content[end.end() if end else 0 :]
    record = struct.Struct(_PRODUCTS[product].record)
    try:
        if product != "MAS":
            return list(record.iter_unpack(body))
        rows = []
        offset = 0
        while offset < len(body):  # a byte of flags says which masses follow
            masses = struct.Struct(f">B{body[offset + record.size].bit_count()}d")
            rows.append(record.unpack_from(body, offset) + masses.unpack_from(body, offset + record.size))
            offset += record.size + masses.size
    except (struct.error, IndexError):
        raise FileError(path, "the file stops in the middle of a record.", FETCH_AGAIN) from None
    return rows


def _ascii_rows(path: Path, product: str) -> list[Row]:
    def flags(cell: str) -> int:
        if len(cell) < 8 and not lines.is_whole:
            raise ValueError("cut in the flags")
        return int(cell, 2)

    special = {"c": str.encode, "B": flags}
    codes = _PRODUCTS[product].codes
    if product == "MAS":
        codes += "B"  # the flags that say which masses follow
    readers = [special.get(code, fortran_float) for code in codes]
    rows = []
    with parsing(path, f"{product}1B") as lines:
        next(line for line in lines if re.match(HEADER_END, line))
        for cells in filter(None, map(str.split, lines)):
            row_readers = readers
            if product == "MAS":
                row_readers = readers + [fortran_float] * flags(cells[5]).bit_count()
            rows.append(tuple(read(cell) for read, cell in zip(row_readers, cells, strict=True)))  # type: ignore[operator]
    return rows


def _with_one_mass(rows: list[Row], sums: tuple[tuple[str, ...], ...]) -> list[Row]:
    """Return the records that have one of these sums, with that in place of their masses."""
    kept = []
    for row in rows:
        announced = (name for bit, name in enumerate(_MASSES) if int(row[5]) >> bit & 1)
        masses = dict(zip(announced, row[6:], strict=False))
        if parts := next((parts for parts in sums if all(part in masses for part in parts)), None):
            kept.append((*row[:4], sum(float(masses[part]) for part in parts), row[4]))
    return kept


def _values(kind: str, numbers: Floats) -> Floats:
    """Return a kind's values, from the numeric fields that follow the whole seconds."""
    if kind == "orbit":
        return numbers[:, [0, 1, 2, 6, 7, 8]]
    if kind == "ranging":  # with the light-time and antenna-offset corrections
        return numbers[:, [1, 5, 8]].sum(axis=1, keepdims=True)
    if kind == "thrusters":  # seconds that the two orbit-control thrusters were on
        return numbers[:, 27:29] / 1000
    return numbers[:, {"accelerometer": [0, 1, 2], "attitude": [1, 2, 3, 4], "mass": [1]}[kind]]


def read(path: Path, head: str, options: ReadOptions) -> Recording:
    """Return a product's series, with the epochs rejected that its quality flags mark as spoilt."""
    header = header_of(path, head)
    name = _product(path, header)
    binary = re.search(r"1=ASCII *: *0", header)
    product = _PRODUCTS[name]
    rows = _binary_rows(path, name) if binary else _ascii_rows(path, name)
    declared = re.search(r"(?:NUMBER OF DATA RECORDS|num_records) *: *(\d{1,12})", header)
    if not rows and (not declared or int(declared[1])):
        raise FileError(path, "the file is cut short: it stops after its header.", FETCH_AGAIN)
    notes = miscounted(int(declared[1]), len(rows), "records") if declared else []
    gas_only = False
    if name == "MAS":
        totals = _with_one_mass(rows, _TOTALS)
        gas_only = not totals
        rows = totals or _with_one_mass(rows, _GAS)
    width = sum(code != "c" for code in product.codes) + (name == "MAS")
    numeric_rows = [[cell for cell in row if not isinstance(cell, bytes)] for row in rows]
    numbers = np.array(numeric_rows, float).reshape(-1, width)
    letters = [cell.decode("latin-1") for row in rows[:1] for cell in row if isinstance(cell, bytes)]
    has_microseconds = product.kind in ("mass", "thrusters")
    if (np.abs(numbers[:, : 1 + has_microseconds]) > _LATEST).any():
        raise FileError(path, "a record's time is not in seconds since 2000.", FETCH_AGAIN)
    fraction = numbers[:, 1] * 1e-6 if has_microseconds else numbers[:, 0] % 1
    time = J2000 + duration(np.floor(numbers[:, 0])) + duration(fraction)
    series = Series.of(time, _values(product.kind, numbers[:, 1:]))
    series.mark(numbers[:, -1].clip(0, 255).astype(int) & product.spoiling != 0, Flag.REJECTED | Flag.INVALID)
    frame = "body" if product.kind in ("accelerometer", "attitude") else "none"
    if product.kind == "orbit":
        if (stated := "".join(letters[1:]) or "E") not in ("E", "I") and not options.frame:
            raise FileError(path, f"the frame '{stated}' is neither E nor I.", "Set `frame` for this input.")
        frame = options.frame or ("gcrf" if stated == "I" else "itrf")
    form = f"Level-1B {name}1B, {'binary' if binary else 'ASCII'}"
    satellite = letters[1 if has_microseconds else 0] if letters else ""
    return Recording(product.kind, series, form, "gps", frame, notes, satellite, gas_only)
