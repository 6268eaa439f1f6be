"""Opening what users bring: plain, compressed or in an archive, in any usual encoding, within limits of size.

A file in a tar or zip archive has the path `archive/member`, as if the archive were a folder.
"""

import bz2
import codecs
import gzip
import io
import lzma
import os
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, wraps
from pathlib import Path
from typing import IO, Any, TypeVar

from gravflow.errors import FileError, OtherContentError

Content = TypeVar("Content")
MIB = 2**20
MAX_STREAMED = 2048 * MIB  # tables and models; a day at 100 Hz is about 800 MiB
MAX_WHOLE = 512 * MIB  # formats that are held in memory
MAX_SINEX = 65536 * MIB  # normal equations to degree 210 take 25 GiB
HEAD = 2**17
FETCH_AGAIN = "Fetch or write the file again."
_MEASURED_FROM = 16 * MIB  # a file that unpacks to more is measured before more of it is parsed
_SUSPECT_RATIO = 100  # of compression, which no data reach; a file beyond it is measured from its first MiB on
_LEAST_CONTENT = 8  # characters in a line on average, without blanks; the shortest real lines have twice that
_SURELY_PAST = 4.0  # times the limit, by the ratio of compression so far
_MOST_LAYERS = 3  # of compression and archives around one file
_MOST_MEMBERS = 100_000
_KEPT_TABLES = 8
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\0": lzma.LZMAFile,
}
_DAMAGE = EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZIP_ENCRYPTED = 1  # the bit among a zip member's flags


def on_disk(path: str | Path) -> Path:
    """Return the archive that holds the file, or else the file itself."""
    path = Path(path)
    if os.path.lexists(path):
        return path
    return next((parent for parent in path.parents if os.path.isfile(parent)), path)  # noqa: PTH113


def _check_size(path: Path, size: float, limit: int) -> None:
    if size > limit:
        cause = f"holds more than the limit of {limit // MIB} MiB for this kind of file."
        raise FileError(path, cause, "Split it into shorter files, such as one a day.")


class _Counted(io.RawIOBase):
    """A stream that reports how many bytes have passed."""

    def __init__(self, stream: Any, report: Callable[[int], None]) -> None:
        self._stream = stream
        self._report = report
        self._total = 0

    def readable(self) -> bool:
        return True

    def _passed(self, size: int) -> int:
        self._total += size
        self._report(self._total)
        return size

    def readinto(self, buffer: Any) -> int:
        return self._passed(self._stream.readinto(buffer))

    def write(self, data: Any) -> int:
        return self._passed(self._stream.write(data))


def _is_data(name: str) -> bool:
    """Return whether a member holds data. ESA packs a header beside each product, and macOS its own metadata."""
    return not (name.upper().endswith((".HDR", ".DS_STORE")) or "/._" in f"/{name}" or "__MACOSX/" in name)


def _plain_name(name: str) -> str:
    return "/".join(part for part in name.replace("\\", "/").split("/") if part not in ("", ".", ".."))


class _Layers:
    """Takes a file's compression and its archive off, one after the other."""

    def __init__(self, path: Path, stack: ExitStack, limit: int) -> None:
        self.path = path
        self.stack = stack
        self.limit = limit
        self.packed = stack.enter_context(on_disk(path).open("rb"))
        self.stream: Any = self.packed
        self.size = os.fstat(self.packed.fileno()).st_size
        self.decompress()

    def _enter(self, stream: Any) -> None:
        self.stream = io.BufferedReader(_Counted(self.stack.enter_context(stream), lambda total: None), HEAD)

    def decompress(self) -> None:
        for _ in range(_MOST_LAYERS):
            magic = self.stream.peek(8)[:8]
            if magic.startswith(b"\x1f\x9d"):
                self._uncompress()
            elif opener := next(
                (decompressor for mark, decompressor in _DECOMPRESSORS.items() if magic.startswith(mark)), None
            ):
                self._enter(opener(self.stream))

    def _uncompress(self) -> None:
        """Unpack a .Z file into a temporary one, since its library cannot stream."""
        import ncompress

        unpacked = self.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        try:
            ncompress.decompress(self.stream, _Counted(unpacked, self.check_outlook))
        except (ValueError, RuntimeError) as error:
            raise EOFError(error) from None
        unpacked.seek(0)
        self.stream = unpacked

    def check_outlook(self, total: int) -> None:
        expected = total * self.size / max(self.packed.tell(), 1) if total > _MEASURED_FROM else 0
        _check_size(self.path, max(total, expected / _SURELY_PAST), self.limit)

    @property
    def is_archive(self) -> bool:
        head = self.stream.peek(512)
        return bool(head.startswith(b"PK\x03\x04") or head[257:262] == b"ustar")

    def members(self) -> Iterator[tuple[str, int, Callable[[], IO[bytes] | None]]]:
        """Yield each member's name, its size, and a function that opens it until the next is taken."""
        if not self.stream.peek(2).startswith(b"PK"):
            tar = self.stack.enter_context(tarfile.open(fileobj=self.stream, mode="r|", bufsize=HEAD))  # noqa: SIM115
            for entry in tar:
                if entry.isfile():
                    yield _plain_name(entry.name), entry.size, lambda entry=entry: tar.extractfile(entry)  # type: ignore[misc]
                    _check_size(self.path, entry.size, MAX_STREAMED)  # passing over it would take long
            return
        if self.stream is not self.packed:
            raise OtherContentError(self.path, "this is a zip archive that was packed again.", "Unpack it once.")
        archive = self.stack.enter_context(zipfile.ZipFile(self.stream))
        for info in (info for info in archive.infolist() if not info.is_dir()):
            if info.flag_bits & _ZIP_ENCRYPTED:
                raise FileError(self.path, "the archive is encrypted.", "Unpack it, and name the files.")
            yield _plain_name(info.filename), info.file_size, lambda info=info: archive.open(info)  # type: ignore[misc]

    def open_member(self, wanted: str) -> None:
        for name, size, open_stream in self.members():
            if name == wanted:
                _check_size(self.path, size, self.limit)
                self._enter(open_stream())
                self.decompress()
                if self.is_archive:
                    raise OtherContentError(self.path, "this is an archive within an archive.", "Unpack the outer one.")
                return
        raise FileError(self.path, "the archive holds no such file.", "`gravflow inspect ARCHIVE` lists its files.")


@contextmanager
def _explained(path: Path) -> Iterator[ExitStack]:
    try:
        with ExitStack() as stack:
            yield stack
    except (*_DAMAGE, NotImplementedError, UnicodeDecodeError) as error:
        raise FileError(path, f"the archive is damaged or cut short ({error}).", FETCH_AGAIN) from None
    except OSError as error:
        remedy = "Check the path and the permissions." if error.errno else FETCH_AGAIN
        raise FileError(path, f"cannot be read ({error.strerror or error}).", remedy) from None


def is_archive(path: Path) -> bool:
    """Return whether a file is a tar or zip archive. One that cannot be opened is not: its reader will say why."""
    with suppress(FileError), _explained(path) as stack:
        return on_disk(path) == path and _Layers(path, stack, MAX_STREAMED).is_archive
    return False


def members(archive: Path) -> list[str]:
    """Return the names of an archive's files."""
    names: list[str] = []
    with _explained(archive) as stack:
        for name, _, _ in _Layers(archive, stack, MAX_STREAMED).members():
            names.append(name)
            if len(names) > _MOST_MEMBERS:
                raise FileError(archive, f"the archive holds more than {_MOST_MEMBERS} files.", "Split it.")
    if len(set(names)) < len(names):
        raise FileError(archive, "the archive holds two files of one name.", "Pack it anew.")
    return list(filter(_is_data, names)) or names


def files_in(path: Path) -> list[Path]:
    """Return the file itself, or the several files of an archive."""
    names = members(path) if is_archive(path) else []
    return [path / name for name in names] if len(names) > 1 else [path]


def _opened(path: Path, stack: ExitStack, limit: int) -> _Layers:
    layers = _Layers(path, stack, limit)
    file = on_disk(path)
    if not layers.is_archive:
        if file != path:
            raise FileError(path, f"cannot be read: {file} is neither a folder nor an archive.", "Check the path.")
        _check_size(path, layers.size, limit)
    elif file != path:
        layers.open_member(path.relative_to(file).as_posix())
    elif len(names := members(path)) == 1:
        layers.open_member(names[0])
    else:
        example = f", such as {path / names[0]}" if names else ""
        raise FileError(path, f"the archive holds {len(names)} files, not one.", f"Name one of them{example}.")
    return layers


def _measure(path: Path, limit: int) -> None:
    """Raise if a file unpacks to too much. Unpacking alone is ten times as fast as parsing, and keeps nothing."""
    with _explained(path) as stack:
        layers = _opened(path, stack, limit)
        total = 0
        while block := layers.stream.read(MIB):
            total += len(block)
            if on_disk(path) == path:
                layers.check_outlook(total)
            else:
                _check_size(path, total, limit)
            _refuse_blank(path, block)


def _refuse_blank(path: Path, block: bytes) -> None:
    """Raise for a block of empty lines. Millions pack into a few kB, and would take minutes to pass over."""
    line_ends = max(block.count(b"\n"), block.count(b"\r"))
    if len(block) == MIB and len(block.translate(None, b" \t\r\n\0")) < _LEAST_CONTENT * line_ends:
        raise FileError(path, "holds over a MiB of lines that are blank, or nearly so.", FETCH_AGAIN)


@contextmanager
def open_bytes(path: Path, limit: int = MAX_STREAMED) -> Iterator[io.BufferedReader]:
    """Yield the unpacked content. Damage met while reading becomes an error that names the file."""
    measured = False

    def watch(total: int) -> None:
        nonlocal measured
        _check_size(path, total, limit)
        if total > min(_MEASURED_FROM, max(MIB, _SUSPECT_RATIO * layers.packed.tell())) and not measured:
            measured = True
            _measure(path, limit)

    with _explained(path) as stack:
        layers = _opened(path, stack, limit)
        if layers.stream is layers.packed:
            yield layers.packed
        else:
            yield io.BufferedReader(_Counted(layers.stream, watch), HEAD)


@contextmanager
def as_file(path: Path, limit: int = MAX_WHOLE) -> Iterator[Path]:
    """Yield the file itself or an unpacked copy, for libraries that take a path."""
    with open_bytes(path, limit) as stream, ExitStack() as stack:
        if isinstance(stream.raw, _Counted):
            copy = stack.enter_context(tempfile.NamedTemporaryFile(suffix=path.suffix))
            while block := stream.read(MIB):
                copy.write(block)
            copy.flush()
            path = Path(copy.name)
        yield path


def first_bytes(path: Path) -> bytes:
    """Return the start of the unpacked content, which is enough to tell a binary format."""
    with open_bytes(path, MAX_SINEX) as stream:
        return stream.read(512)


def encoding_of(head: bytes) -> str:
    """Return the encoding that the first bytes mark.

    Code pages need no telling apart: numbers and keys are ASCII in all of them.
    """
    for mark, encoding in _BOMS.items():
        if head.startswith(mark):
            return encoding
    start = head[:256]
    for zeros, letters, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return "utf-8"


@contextmanager
def open_text(path: Path, limit: int = MAX_STREAMED, encoding: str | None = None) -> Iterator[io.TextIOWrapper]:
    """Yield the unpacked content as text. Bytes that cannot be decoded become replacement characters."""
    with open_bytes(path, limit) as stream:
        try:
            yield io.TextIOWrapper(stream, encoding or encoding_of(stream.peek(256)), errors="replace")
        except UnicodeError as error:
            raise FileError(path, f"cannot be decoded ({error}).", "Save it as UTF-8.") from None


def cached_until_changed(read: Callable[[Path], Content]) -> Callable[[Path], Content]:
    """Return a reader that keeps its result until the file changes.

    This is for a table that is asked often, and that `gravflow fetch` or a notebook's user may renew meanwhile.
    """
    cached = lru_cache(_KEPT_TABLES)(lambda path, stamp: read(path))

    @wraps(read)
    def fresh(path: Path) -> Content:
        try:
            status = on_disk(path).stat()
        except OSError:
            return read(path)  # which names the cause
        return cached(path, (status.st_mtime_ns, status.st_size, status.st_ino))

    return fresh
