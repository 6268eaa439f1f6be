"""What kind of product a monthly model is, and how its producer says that it was filtered."""

import re
from pathlib import Path
from typing import NamedTuple

from gravflow.formats.shm import DEALIASING_PRODUCTS
from gravflow.formats.source import read_head
from gravflow.harmonics.field import C20, GravityField

FULL_FIELD = "full field"
ANOMALY = "anomaly"
_EARTH_C20 = -4.8417e-4
_C20_REACH = 1e-5  # far beyond any error or tide system, and far short of zero
_DEALIASING = re.compile(rf"(?<![A-Za-z])({'|'.join(DEALIASING_PRODUCTS)})(?![A-Za-z])", re.IGNORECASE)
_MODEL_NAME = re.compile(r"(?im)^\s*(?:modelname|filename|file name)\b.*")
_DECORRELATION = re.compile(r"(?i)(?<![a-z])([DV]DK)[-_ ]?([1-8])(?!\d)")
_GAUSSIAN = re.compile(
    r"(?i)gauss[^\d\n]{0,40}(\d{3,4})\W?km"  # Gaussian, 300 km
    r"|gauss(?:ian)?[-_ ]?r?([1-9]\d0)(?!\d)"  # gauss300
    r"|(\d{2,4})\W?km\W+gauss"  # 300 km Gaussian
    r"|(?<![a-z])G(\d{3,4})km"  # G300km
)
# A header may also advise a filter, or deny one.
_STATEMENT = re.compile(r"(?im)^.*(?:\b(?:filtered|smoothed|decorrelated)\b|\b(?:filter|smoothing)\w* *[:=]).*")
_NO_STATEMENT = re.compile(r"(?i)\b(?:no|not|non|none|never|without|be|recommend\w*|should|may|can)\b")


class NamedFilter(NamedTuple):
    """A filter as a file names it."""

    family: str = ""  # DDK, VDK or Gaussian; empty for none
    size: int = 0  # the strength, or the radius in km

    def __str__(self) -> str:
        if self.family == "Gaussian":
            return f"a Gaussian filter of {self.size} km"
        return f"{self.family}{self.size}" if self.family else "no filter"


def _names(path: Path, head: str) -> str:
    return "\n".join([path.name, *_MODEL_NAME.findall(head)])


def _statements(head: str) -> list[str]:
    return [line for line in _STATEMENT.findall(head) if not _NO_STATEMENT.search(line)]


def is_full_field(model: GravityField) -> bool:
    """Return whether a model has the Earth's C20, and so is no anomaly."""
    return bool(abs(model.coefficients[C20] - _EARTH_C20) < _C20_REACH)


def kind_of(path: Path, model: GravityField) -> str:
    """Return `FULL_FIELD`, a de-aliasing product's name such as GAC, or else `ANOMALY`."""
    if is_full_field(model):
        return FULL_FIELD
    named = _DEALIASING.search(_names(path, read_head(path)))
    return named[1].upper() if named else ANOMALY


def filter_of(path: Path) -> NamedFilter:
    """Return the filter that the file's name or header says was applied."""
    head = read_head(path)
    text = "\n".join([_names(path, head), *_statements(head)])
    if found := _DECORRELATION.search(text):
        return NamedFilter(found[1].upper(), int(found[2]))
    if found := _GAUSSIAN.search(text):
        return NamedFilter("Gaussian", int(next(filter(None, found.groups()))))
    return NamedFilter()


def speaks_of_a_filter(path: Path) -> bool:
    """Return whether the name or the header says that the model is filtered, even if not how."""
    in_name = re.search(r"(?i)(?<![a-z])(?<!non-)(?<!no[-_])k?(?:filter|smooth)", path.name)
    return bool(in_name or _statements(read_head(path)))
