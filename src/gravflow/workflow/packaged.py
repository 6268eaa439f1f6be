"""Digests of what comes with the installation: the code and the tables that a job uses.

A receipt holds them, so that an edit or an upgrade reruns the jobs that it can change.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.timescales import gps_minus_utc
from gravflow.errors import FileError
from gravflow.formats.space_weather import indices
from gravflow.resources import DATA, PACKAGE, packaged_file
from gravflow.workflow.receipts import fingerprint

_IMPORT = re.compile(r"(?m)^ *from (gravflow[\w.]*) import (\([^)]*\)|.*)")
_TABLE_NAME = re.compile(r'"(\w+)(?:\.(?:txt|npz|html|bsp))?"')
_HOUR = np.timedelta64(1, "h")
_LENGTH = 16  # hexadecimal digits, which is ample to tell versions apart


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_LENGTH]


def _span(first_day: str, last_day: str) -> np.ndarray:
    """Return the first and the last epoch that the days' jobs may ask for."""
    return np.array([np.datetime64(first_day, "ns") - _HOUR, np.datetime64(last_day, "ns") + 25 * _HOUR])


@cache
def leap_seconds(day: str) -> str:
    """Return GPS - UTC at the end of a day."""
    return str(gps_minus_utc(_span(day, day))[-1])


@cache
def orientation(first_day: str, last_day: str) -> str:
    """Return a digest of the packaged Earth orientation that these days are interpolated from."""
    with suppress(FileError):  # a job that needs what is lacking says so
        return _digest(EarthOrientation().rows_for(_span(first_day, last_day)).tobytes())
    return ""


@cache
def space_weather(first_day: str, last_day: str) -> str:
    """Return a digest of these days' packaged solar and geomagnetic indices."""
    days = np.arange(np.datetime64(first_day) - 1, np.datetime64(last_day) + 1).astype("datetime64[ns]")
    with suppress(FileError):
        return _digest(indices(days).tobytes())
    return ""


def _modules(name: str) -> Iterator[Path]:
    """Yield the files that importing a dotted name runs."""
    place = PACKAGE
    for part in name.split(".")[1:]:
        place /= part
        yield from (file for file in (place / "__init__.py", place.with_suffix(".py")) if _is_file(file))


@cache
def _is_file(path: Path) -> bool:
    return path.is_file()


@cache
def _tables() -> dict[str, Path]:
    files = [*DATA.glob("*.*"), PACKAGE / "report/page.html", packaged_file("skyfield_data", "de421.bsp")]
    return {file.stem: file for file in files}


@cache
def _uses(file: Path) -> tuple[str, frozenset[Path]]:
    """Return a file's digest, and the modules that it imports with the tables that it names."""
    if file.suffix != ".py":
        return str(fingerprint(file)), frozenset()
    text = file.read_text("utf-8")
    imported = (f"{module}.{name}" for module, names in _IMPORT.findall(text) for name in re.findall(r"\w+", names))
    used = {module for name in imported for module in _modules(name)}
    used |= {_tables()[name] for name in _TABLE_NAME.findall(text) if name in _tables()}
    return _digest(text.encode()), frozenset(used)


def files_of(script: Path) -> set[Path]:
    """Return a script with all of gravflow's modules and tables that it can reach."""
    found: set[Path] = set()
    new = {script}
    while new:
        found |= new
        new = {used for file in new for used in _uses(file)[1]} - found
    return found


@cache
def code(script: Path) -> str:
    """Return a digest of those files."""
    return _digest(" ".join(sorted(_uses(file)[0] for file in files_of(script))).encode())
