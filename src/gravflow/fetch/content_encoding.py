"""Undoing the compression that a server applies on the way, although it is asked for none."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from gravflow.errors import GravflowError
from gravflow.fetch.answers import PassingError
from gravflow.unpacking import MIB

_GZIP_MARK = b"\x1f\x8b"
_ZLIB_CHECK = 31  # divides the first two bytes of a zlib stream; RFC 1950


def _inflated(path: Path) -> Iterator[bytes]:
    """Yield the content of `deflate`, which servers send with zlib's header or without."""
    with path.open("rb") as stream:
        has_header = int.from_bytes(stream.peek(2)[:2]) % _ZLIB_CHECK == 0
        inflater = zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)
        while not inflater.eof:
            packed = inflater.unconsumed_tail or stream.read(MIB)
            block = inflater.decompress(packed, MIB)
            if not (packed or block or inflater.eof):
                raise EOFError
            yield block


def _gunzipped(path: Path) -> Iterator[bytes]:
    with gzip.open(path) as stream:
        while block := stream.read(MIB):
            yield block


def _is_the_file_s_own_gzip(path: Path, name: str) -> bool:
    """Return whether the gzip layer belongs to the file. Some servers declare a .gz file as gzip-encoded."""
    return name.lower().endswith((".gz", ".tgz")) and not next(_gunzipped(path), b"").startswith(_GZIP_MARK)


def decode(received: Path, encoding: str, target: Path, limit: int) -> None:
    """Make `target` of the bytes that were received with that Content-Encoding."""
    if encoding not in ("", "identity", "gzip", "x-gzip", "deflate"):
        raise GravflowError(f"the server sends the encoding {encoding!r}, unasked.\nDownload the file with a browser.")
    try:
        if encoding in ("", "identity") or (encoding != "deflate" and _is_the_file_s_own_gzip(received, target.name)):
            received.replace(target)
            return
        with target.open("wb") as stream:
            for block in _inflated(received) if encoding == "deflate" else _gunzipped(received):
                stream.write(block)
                check_size(stream.tell(), limit)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise PassingError("the file arrives damaged") from None


def check_size(size: int, limit: int) -> None:
    """Raise if more bytes have arrived than the limit allows."""
    if size > limit:
        raise GravflowError(f"the server sends more than {limit // MIB} MiB.\nCheck the address.")
