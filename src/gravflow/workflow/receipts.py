"""What each result was made from, kept beside it.

Snakemake goes by the files' dates, and by its notes in the working directory. Neither travels with a result. So each
job also writes a receipt: its code, its settings with the checksums of the user's files, and the fingerprints of the
other files that it read and of those that it wrote.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gravflow import __version__
from gravflow.errors import FileError
from gravflow.formats.output import write_text
from gravflow.formats.store import FORMAT_VERSION
from gravflow.stages.settings import Settings

_END = 4096  # bytes; at the start of our HDF5 files and at the end of a gzip file, they hold a digest of the content
_LONG_END = 2**24  # bytes that are read at each end of any other file, so all of most
_FINGERPRINTS_SINCE = 4  # the format version
_LENGTH = 32  # hexadecimal digits


def fingerprint(path: str | Path) -> str | None:
    """Return what tells a file from any other, without reading all of a large one. None if it is not there."""
    with suppress(OSError), open(path, "rb", buffering=0) as stream:  # noqa: PTH123 - thousands are asked for
        size = os.fstat(stream.fileno()).st_size
        length = _END if str(path).endswith((".h5", ".gz")) else _LONG_END
        digest = hashlib.sha256(stream.read(min(size, length)))
        if size > length:
            stream.seek(max(size - length, length))
            digest.update(stream.read())
        return f"{size}:{digest.hexdigest()[:_LENGTH]}"
    return None


def _read(receipt: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        content = json.loads(receipt.read_bytes())
        return content if isinstance(content, dict) else None
    return None


def _is_unchanged(path: Path, known: str | None, format_version: int) -> bool:
    """Up to format version 3, a receipt knows an input by the digest of that one's receipt."""
    if format_version >= _FINGERPRINTS_SINCE:
        return fingerprint(path) in (known, None)
    with suppress(OSError):
        return hashlib.sha256(path.with_suffix(".json").read_bytes()).hexdigest() == known
    return known is None


def inputs_of(result: Path) -> list[Path] | None:
    """Return the day files that one was made from, which must still be those. None if it has no receipt."""
    if (receipt := _read(result.with_suffix(".json"))) is None:
        return None
    work = next(folder for folder in result.parents if folder.name == "work")
    names = [name for name in receipt.get("planned", receipt["inputs"]) if name.endswith(".h5")]
    for name in names:
        if name in receipt["inputs"] and not _is_unchanged(
            work / name, receipt["inputs"][name], receipt["format_version"]
        ):
            raise FileError(work / name, f"has changed since {result.name} was made from it.", "Run the config again.")
    return [work / name for name in names]


@dataclass(frozen=True)
class Order:
    """What the plan asks of one job."""

    code: str  # the digest of its script with all that it uses
    settings: Settings
    planned: list[str]  # its inputs that other jobs make


class Receipts:
    """The receipts of one folder of results, and the orders that they were held against."""

    def __init__(self, work: Path) -> None:
        self.work = work
        self._prefix = f"{work}{os.sep}"
        self._asked: dict[Path, Order] = {}

    def _name(self, file: str) -> str:
        """Return a path from the folder `work`, so that the results can be moved."""
        return file.removeprefix(self._prefix) if file.startswith(self._prefix) else os.path.relpath(file, self.work)

    def _head(self, order: Order) -> dict[str, object]:
        return {
            "gravflow": __version__,
            "format_version": FORMAT_VERSION,
            "code": order.code,
            "settings": order.settings.model_dump(mode="json"),
            "planned": [self._name(file) for file in order.planned],
        }

    def fingerprints(self, files: Iterable[str]) -> dict[str, str | None]:
        """Return those of some files, and of the files in any folder among them."""
        found: dict[str, str | None] = {}
        for file in files:
            members = sorted(map(str, Path(file).rglob("[!.]*.*"))) if Path(file).is_dir() else [file]
            found |= {self._name(member): fingerprint(member) for member in members}
        return found

    def write(self, receipt: Path, order: Order, inputs: dict[str, str | None], outputs: list[str]) -> None:
        """Write the receipt of a job that has ended well. `inputs` are the fingerprints from before it began."""
        folders = [file for file in outputs if Path(file).is_dir()]
        files = {
            "inputs": inputs,
            "outputs": self.fingerprints(file for file in outputs if file not in folders),
            "in_folders": self.fingerprints(folders),
        }
        write_text(receipt, json.dumps(self._head(order) | files, indent=1) + "\n")

    def note(self, receipt: Path, order: Order) -> None:
        """Remember what the plan asks of a job, whose rule a parent workflow may have given other inputs."""
        self._asked[receipt] = order

    def holds(self, receipt: Path, order: Order) -> bool:
        """Return whether a job's results are those of this order. A missing input or output is Snakemake's to judge."""
        self.note(receipt, order)
        known = _read(receipt)
        if known is None or any(known.get(key) != value for key, value in self._head(order).items()):
            return False
        files = (known["inputs"] | known["outputs"]).items()
        if any(self._fingerprint(name) not in (value, None) for name, value in files):
            return False
        return all(self._is_in_its_folder(name, value) for name, value in known["in_folders"].items())

    def _fingerprint(self, name: str) -> str | None:
        return fingerprint(os.path.normpath(self._prefix + name))

    def _is_in_its_folder(self, name: str, known: str | None) -> bool:
        found = self._fingerprint(name)
        return found == known or (found is None and not Path(os.path.normpath(self._prefix + name)).parent.exists())

    def order_of(self, receipt: Path) -> Order | None:
        """Return the order that a receipt was last held against."""
        return self._asked.get(receipt)

    def outdated(self) -> list[Path]:
        """Return those of the receipts that were asked about which still do not hold."""
        return [receipt for receipt, order in self._asked.items() if not self.holds(receipt, order)]
