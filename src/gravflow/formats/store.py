"""gravflow's own HDF5 files: a record as a tree of arrays, with the plain values as JSON, and a format version."""

import hashlib
import io
import json
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, Self

import h5py
import numpy as np

from gravflow import __version__
from gravflow.errors import FileError
from gravflow.formats.output import atomic
from gravflow.records import Record

FORMAT_VERSION = 4
Tree = dict[str, Any]  # as the file hands it to us
Digest = Callable[[bytes | memoryview], None]  # takes the content, piece by piece
_PLAIN = "plain_values"
_CHUNK = 2**17  # elements
_LONG = 1000  # rows, from which an array is a time series


def _write_array(group: h5py.Group, name: str, array: np.ndarray, digest: Digest) -> None:
    is_time = array.dtype.kind == "M"
    data = array.astype("datetime64[ns]").view(np.int64) if is_time else array
    digest(name.encode())
    digest(np.ascontiguousarray(data).reshape(-1).data)
    options: Tree = {}
    if data.size:  # checksums need chunks, and chunks need a size
        if len(data) > _LONG:  # a long series packs best by itself
            chunks = (min(len(data), _CHUNK), *(1,) * (data.ndim - 1))
        else:
            rows = min(len(data), max(1, _CHUNK * len(data) // data.size))
            chunks = (rows, *data.shape[1:])
        options = {"chunks": chunks, "fletcher32": True}
        if name != "triangle":  # a normal matrix does not shrink
            options |= {"shuffle": True, "compression": "gzip", "compression_opts": 1}
    dataset = group.create_dataset(name, data=data, **options)
    if is_time:
        dataset.attrs["units"] = np.bytes_("nanoseconds since 1970-01-01 00:00:00 of GPS time")


def _is_branch(value: object) -> bool:
    return isinstance(value, np.ndarray) or (isinstance(value, dict) and any(map(_is_branch, value.values())))


def _write_tree(group: h5py.Group, tree: Tree, digest: Digest) -> None:
    plain = {name: value for name, value in tree.items() if not _is_branch(value)}
    text = json.dumps(plain, default=lambda value: value.item())
    _write_array(group, _PLAIN, np.frombuffer(text.encode(), np.uint8), digest)
    for name, value in tree.items():
        if isinstance(value, np.ndarray):
            _write_array(group, name, value, digest)
        elif name not in plain:
            _write_tree(group.create_group(name, track_order=True), value, digest)


def write(path: Path, content: str, tree: Tree) -> None:
    """Write a tree as a file of this kind of `content`, whole or not at all."""
    # Through a Python file, a full disk is an ordinary OSError, and HDF5 takes no lock that a cluster may refuse.
    with atomic(path) as partial, partial.open("w+b") as stream:
        guarded = _Guarded(stream)
        with h5py.File(guarded, "w", libver=("v110", "v110"), track_order=True) as file:
            file.attrs["format_version"] = FORMAT_VERSION
            file.attrs["content"] = np.bytes_(content)
            file.attrs["gravflow_version"] = np.bytes_(__version__)
            # Its place is taken now, so that it lies in the file's first bytes. Those then stand for the whole.
            digest = hashlib.sha256()
            file.attrs["content_sha256"] = np.bytes_(digest.hexdigest())
            _write_tree(file, tree, digest.update)
            file.attrs.modify("content_sha256", np.bytes_(digest.hexdigest()))
        if guarded.error:
            raise guarded.error


class _Guarded:
    """Keeps a write error from HDF5, which cannot close a file after one, for the caller to raise."""

    def __init__(self, stream: io.BufferedRandom) -> None:
        self.stream = stream.raw
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> object:
        return getattr(self.stream, name)

    def write(self, data: memoryview) -> int:
        rest = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[self.stream.write(rest) or 0 :]
        except OSError as error:
            self.error = error
        return len(data)

    def truncate(self, size: int) -> int:
        return size if self.error else int(self.stream.truncate(size))


def _read_tree(group: h5py.Group, skip: Collection[str]) -> Tree:
    tree = json.loads(group[_PLAIN][:].tobytes())
    for name in group:
        if name != _PLAIN and name not in skip:
            item = group[name]
            if isinstance(item, h5py.Group):
                tree[name] = _read_tree(item, skip)
            else:
                tree[name] = item[:].view("datetime64[ns]") if "units" in item.attrs else item[:]
    return dict(tree)


@contextmanager
def opened(path: Path, content: str) -> Iterator[h5py.File]:
    """Yield the HDF5 file itself, for arrays that are read in parts."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = int(file.attrs["format_version"])
            stored_content = file.attrs["content"].decode()
            if version > FORMAT_VERSION:
                cause = f"has format version {version}, and this gravflow reads up to {FORMAT_VERSION}."
                raise FileError(path, cause, "Upgrade gravflow.")
            if stored_content != content:
                raise FileError(path, f"holds {stored_content} data, not {content}.", "Name another file.")
            yield file
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        cause = f"the file is damaged, or is not gravflow's ({str(error)[:120]})."
        raise FileError(path, cause, "Delete it and run again: it will be made anew.") from None


def read(path: Path, content: str, skip: Collection[str] = ()) -> Tree:
    """Return the whole tree, but for the arrays and branches named in `skip`."""
    with opened(path, content) as file:
        return _read_tree(file, skip)


def content_of(path: Path) -> str | None:
    """Return what one of gravflow's files holds, or None for any other file."""
    with suppress(OSError, KeyError, AttributeError), h5py.File(path, "r", locking=False) as file:
        return str(file.attrs["content"].decode()) if "gravflow_version" in file.attrs else None
    return None


class StoredRecord(Record):
    """A record that is a file."""

    content: ClassVar[str]  # tells one kind of file from another

    def save(self, path: Path) -> None:
        """Write the fields that are set."""
        write(path, self.content, self.as_tree())

    @classmethod
    def load(cls, path: Path, skip: Collection[str] = ()) -> Self:
        """Return the record in a file. `skip` names large fields, at any depth, that keep their defaults."""
        with opened(path, cls.content) as file:
            return cls.model_validate(_read_tree(file, skip))
