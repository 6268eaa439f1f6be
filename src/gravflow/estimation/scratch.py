"""Triangles that are too many for the memory, in one temporary file that vanishes with the process."""

import os
import weakref
from dataclasses import dataclass
from functools import cached_property
from tempfile import TemporaryFile
from typing import IO

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import GravflowError
from gravflow.estimation.triangle import Strips, packed_values

_BYTES = 8  # of a double


class Scratch:
    """A temporary file of triangles.

    It lies in the folder that the variable TMPDIR names, which Snakemake sets from its resource `tmpdir`.
    """

    @cached_property
    def _file(self) -> IO[bytes]:
        file = TemporaryFile()  # noqa: SIM115 - it lives as long as any of its triangles
        weakref.finalize(self, file.close)
        return file

    def store(self, strips: Strips) -> "ScratchTriangle":
        """Append a triangle, and return the means to read it."""
        start = self._file.tell()
        for rows, strip in strips:
            self.append(packed_values(rows, strip))
        return ScratchTriangle(self, start)

    def append(self, values: Floats) -> int:
        """Append an array's values in C order, and return the byte at which they start."""
        start = self._file.tell()
        try:
            self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            raise GravflowError(
                f"the folder for temporary files cannot take a copy of the normal equations ({error}).\n"
                "Set TMPDIR, or Snakemake's resource `tmpdir`, to a folder with as much room as they take."
            ) from None
        return start

    def read(self, start: int, count: int) -> Floats:
        """Return `count` values from the byte `start` on. That does not disturb a `store` which is under way."""
        return np.frombuffer(os.pread(self._file.fileno(), _BYTES * count, start))


@dataclass(frozen=True)
class ScratchTriangle:
    """A triangle in a scratch file. It follows `triangle.Packed`."""

    scratch: Scratch
    start: int

    def __getitem__(self, part: slice) -> Floats:
        return self.scratch.read(self.start + _BYTES * part.start, part.stop - part.start)
