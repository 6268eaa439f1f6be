"""The published DDK filters: block-diagonal matrices in the binary format of R. Rietbroek's GRACE-filter."""

import re
from math import isqrt
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.errors import FileError, OtherContentError
from gravflow.harmonics.field import index_of
from gravflow.unpacking import FETCH_AGAIN, MAX_SINEX, as_file, first_bytes

_BYTE_ORDERS = {b"BINV": "<", b"IBNV": ">"}  # the first two letters are written as one integer
_BLOCK_DIAGONAL = (b"BDFULLV0", b"BDFULLVN")
_LINE = 80  # bytes of the description, and of each line of comment
_NAME = 24  # bytes that name a value or a coefficient
_COEFFICIENT = re.compile(rb"[A-Z]([CS])N ([ \d]{3})([ \d]{3})")
_LARGEST_GAIN = 2.0  # on the diagonal, where a filter has 0 to 1 and a normal matrix far more


class Block(NamedTuple):
    """A square matrix over some coefficients, usually the cosines or the sines of one order."""

    places: Integers  # of those coefficients in a field's vector
    matrix: Floats


class _Fields:
    """Takes a file's fields one after another."""

    def __init__(self, content: bytes) -> None:
        self._rest = memoryview(content)
        self._byte_order = _BYTE_ORDERS[content[:4]]

    def text(self, length: int) -> bytes:
        return self.numbers("u1", length).tobytes()

    def numbers(self, kind: str, count: int) -> np.ndarray:
        if count * np.dtype(kind).itemsize > len(self._rest):
            raise EOFError
        values = np.frombuffer(self._rest, self._byte_order + kind, count)
        self._rest = self._rest[values.nbytes :]
        return values

    def coefficients(self, count: int) -> Integers:
        places = []
        for name in self.numbers(f"S{_NAME}", count):
            if not (found := _COEFFICIENT.match(name)) or int(found[3]) > int(found[2]):
                raise ValueError(f"{name.decode('latin-1').strip()} is no coefficient")
            sign = -1 if found[1] == b"S" else 1
            places.append(int(index_of(int(found[2]), sign * int(found[3]))))
        return np.array(places)


def reach(blocks: list[Block]) -> int:
    """Return the highest degree in the blocks."""
    return isqrt(max(int(block.places.max()) for block in blocks))


def recognises(path: Path) -> bool:
    """Return whether the file begins as those of this format do."""
    return first_bytes(path)[:4] in _BYTE_ORDERS


def _blocks(fields: _Fields) -> list[Block]:
    version = float(fields.text(8)[4:7])
    if (kind := fields.text(8)) not in _BLOCK_DIAGONAL:
        raise ValueError(f"its matrix is of the type {kind.decode('latin-1')}")
    fields.text(_LINE)
    integers, doubles, side, _ = fields.numbers("u4", 4).tolist()
    fields.numbers("u4" if version < 2.4 else "u8", 2)  # the matrix's length, which follows from the blocks
    vectors, comment_lines = fields.numbers("u4", 2).tolist() if version > 2.1 else (0, 0)
    (count,) = fields.numbers("u4", 1).tolist()
    fields.text(_LINE * comment_lines)
    fields.text(integers * (_NAME + (4 if version <= 2.4 else 8)))
    fields.text(doubles * (_NAME + 8))
    places = fields.coefficients(side)
    ends = fields.numbers("u4", count).astype(int)
    if version > 2.2 and not np.array_equal(fields.coefficients(side), places):
        raise ValueError("its rows and its columns are other coefficients")
    if not count or ends[-1] != side or (np.diff(ends, prepend=0) < 1).any() or len(set(places)) < side:
        raise ValueError("its blocks do not divide the matrix")
    fields.numbers("f8", vectors * side)
    blocks = []
    for members in np.split(places, ends[:-1]):
        matrix = fields.numbers("f8", len(members) ** 2).reshape(len(members), -1, order="F")
        blocks.append(Block(members, matrix.astype(float)))
    return blocks


def read(path: Path) -> list[Block]:
    """Return the filter's blocks. Each turns unfiltered Stokes coefficients into filtered ones."""
    remedy = "Give a published filter, such as Wbd_2-120.a_1d12p_4 for DDK3."
    if not recognises(path):
        raise OtherContentError(path, "this is no DDK filter.", remedy)
    with as_file(path, MAX_SINEX) as unpacked:
        content = Path(unpacked).read_bytes()
    try:
        blocks = _blocks(_Fields(content))
    except EOFError:
        raise FileError(path, "the file is cut short.", FETCH_AGAIN) from None
    except ValueError as error:
        raise FileError(path, f"cannot be read as a DDK filter: {error}.", remedy) from None
    for block in blocks:
        if not np.isfinite(block.matrix).all() or np.abs(block.matrix.diagonal()).max() > _LARGEST_GAIN:
            raise FileError(path, "its matrix is no filter, since it would enlarge the coefficients.", remedy)
    return blocks
