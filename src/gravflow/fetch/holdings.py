"""Which of the wanted files are on disk already, and need no server."""

import glob
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gravflow.config import Config
from gravflow.errors import FileError
from gravflow.fetch.growing import TABLE_ENDS, covers, may_have_grown
from gravflow.fetch.names import is_pattern, versions_by_file
from gravflow.fetch.wanted import Remote, Wanted

_PACKED = (".gz", ".bz2", ".xz", ".Z")
_SUSPECT_SIZE = 4096  # bytes, up to which a file may be a message or a header alone; reading all would take long
Reader = Callable[[Wanted, Remote, Path], None]  # raises a FileError if the input cannot use the file


@dataclass(frozen=True)
class Holdings:
    """The files on disk."""

    config: Config
    read: Reader
    folder: Path  # of unfinished transfers

    def _is_sound(self, wanted: Wanted, remote: Remote, path: Path) -> bool:
        if not path.is_file():
            return False
        try:
            if path.stat().st_size <= _SUSPECT_SIZE:
                self.read(wanted, remote, path)
        except FileError:
            return False
        return True

    def copies(self, wanted: Wanted, remote: Remote) -> list[Path]:
        """Return the sound files that stand for the address. The user may have unpacked them."""
        places = [remote.path]
        if remote.path.suffix in _PACKED:
            places.append(remote.path.with_suffix(""))
        if is_pattern(remote.path.name):
            folder = remote.path.parent
            fixed_start = re.split(r"[*{]", places[-1].name)[0]
            names = [path.name for path in folder.glob(f"{glob.escape(fixed_start)}*")]
            groups = [group for place in places for group in versions_by_file(place.name, names)]
            places = [folder / name for group in groups for name in group]
        return [path for path in places if self._is_sound(wanted, remote, path)]

    def has(self, wanted: Wanted) -> bool:
        """Return whether a sound copy from any of the file's addresses is on disk."""
        return any(self.copies(wanted, remote) for remote in wanted.alternatives)

    def is_stale(self, wanted: Wanted, path: Path) -> bool:
        """Return whether the server may have more in this file than the sound copy has."""
        if wanted.input_name in TABLE_ENDS:
            return not covers(wanted.input_name, path, self.config)
        return may_have_grown(wanted, path, self.folder)

    def needs_server(self, wanted: Wanted) -> bool:
        """Return whether the file is missing or stale, or a series that may have new members."""
        if wanted.is_series:
            return True
        copies = [path for remote in wanted.alternatives for path in self.copies(wanted, remote)]
        return not copies or any(self.is_stale(wanted, path) for path in copies)
