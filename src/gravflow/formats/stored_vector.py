"""A long vector in one of gravflow's files, for those who read it many times over."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import numpy as np

from gravflow.arrays import Floats
from gravflow.formats import store


class StoredVector:
    """A vector that is read in slices, while it is `opened`.

    Verifying HDF5's checksums takes nine tenths of a reading. So what has passed them once is then read without.
    """

    def __init__(self, path: Path, content: str, name: str) -> None:
        self._path = path
        self._content = content
        self._name = name
        self._verified = 0  # elements, from the start

    @contextmanager
    def opened(self) -> Iterator[Self]:
        """Yield the vector, with its file open."""
        with store.opened(self._path, self._content) as file:
            self._dataset = dataset = file[self._name]
            self._is_plain = bool(dataset.chunks) and not (dataset.compression or dataset.shuffle)
            yield self

    def __getitem__(self, part: slice) -> Floats:
        start, stop, _ = part.indices(len(self._dataset))
        if self._is_plain and start < stop <= self._verified:
            return self._unverified(start, stop)
        values: Floats = self._dataset[start:stop]
        if start <= self._verified:
            self._verified = max(self._verified, stop)
        return values

    def _unverified(self, start: int, stop: int) -> Floats:
        dataset = self._dataset
        (length,) = dataset.chunks
        dtype = dataset.dtype
        pieces = []
        for first in range(start - start % length, stop, length):
            _, raw = dataset.id.read_direct_chunk((first,))  # the values, and then their checksum
            pieces.append(np.frombuffer(raw, dtype, length)[max(start - first, 0) : stop - first])
        return np.concatenate(pieces)
