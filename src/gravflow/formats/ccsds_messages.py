"""CCSDS ephemeris messages, as keyword text or as XML, taken apart into segments."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from gravflow.errors import EmptyProductError, FileError
from gravflow.formats.source import fortran_float, parsing
from gravflow.formats.xml_stream import elements
from gravflow.unpacking import MAX_STREAMED

_TEXT = re.compile(r"\s*(?:COMMENT.*\s+)*CCSDS_(OEM|AEM)_VERS\s*=")
_XML = re.compile(r"""<(?:\w+:)?(oem|aem)[\s>]""")
_STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_WITH_ACCELERATION = 9  # numbers in a state
_POSITION_COVARIANCE = ("CX_X", "CY_X", "CY_Y", "CZ_X", "CZ_Y", "CZ_Z")  # the lower triangle, row by row
_UNITS = {"km", "km/s", "km**2", "deg"}  # the only ones that the standards allow for what is read


@dataclass
class Covariance:
    """A covariance matrix at an epoch, as its lower triangle row by row."""

    epoch: str
    frame: str = ""
    values: list[float] = field(default_factory=list)


@dataclass
class Segment:
    """A block of metadata with its records. `places` are line numbers in text, and counts of records in XML."""

    metadata: dict[str, str] = field(default_factory=dict)
    epochs: list[str] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    covariances: list[Covariance] = field(default_factory=list)

    def add(self, epoch: str, place: int, row: list[float]) -> None:
        """Append a record, which must be as long as the first."""
        if self.rows and len(row) != len(self.rows[0]):
            raise ValueError("short row")
        self.epochs.append(epoch)
        self.places.append(place)
        self.rows.append(row)


def message_type(head: str) -> str | None:
    """Return OEM or AEM, or None if a file's start is that of neither."""
    found = _TEXT.match(head) or (head.lstrip().startswith("<") and _XML.search(head))
    return found[1].upper() if found else None


def _from_text(path: Path, is_orbit: bool) -> list[Segment]:
    segments: list[Segment] = []
    block = ""
    with parsing(path, "CCSDS OEM or AEM", MAX_STREAMED) as lines:
        for line in map(str.strip, lines):
            key, is_pair, value = (part.strip() for part in line.partition("="))
            if not line or line.startswith("COMMENT") or (is_pair and not segments):
                continue
            if marker := re.fullmatch(r"(META|DATA|COVARIANCE)_(START|STOP)", line):
                block = marker[1] if marker[2] == "START" else ""
                if line == "META_START":
                    segments.append(Segment())
            elif block == "META" and is_pair:
                segments[-1].metadata[key] = value.upper()
            elif block == "COVARIANCE" and key == "EPOCH":
                segments[-1].covariances.append(Covariance(value))
            elif block == "COVARIANCE" and key == "COV_REF_FRAME":
                segments[-1].covariances[-1].frame = value.upper()
            elif block == "COVARIANCE":
                segments[-1].covariances[-1].values += map(fortran_float, line.split())
            elif not is_pair:  # the keys of a further message's header may follow the data
                epoch, *cells = line.split()
                row = [fortran_float(cell) for cell in cells]
                if is_orbit and len(row) == _WITH_ACCELERATION:  # which any line may have or lack
                    row = row[: len(_STATE)]
                segments[-1].add(epoch, lines.number, row)
        if block:
            raise ValueError("a block does not end")
    return segments


def _numbers(leaves: list[Element]) -> list[float]:
    if any(leaf.get("units", "km") not in _UNITS for leaf in leaves):
        raise ValueError("not the standard's unit")
    return [fortran_float(leaf.text or "") for leaf in leaves]


def _add_record(segment: Segment, record: Element) -> None:
    leaves = {leaf.tag: leaf for leaf in record.iter()}
    count = len(segment.rows) + 1
    epoch = (leaves["EPOCH"].text or "").strip()
    if record.tag == "covarianceMatrix":
        frame = record.findtext("COV_REF_FRAME", "").strip().upper()
        segment.covariances.append(Covariance(epoch, frame, _numbers([leaves[tag] for tag in _POSITION_COVARIANCE])))
    elif record.tag == "stateVector":
        segment.add(epoch, count, _numbers([leaves[tag] for tag in _STATE]))
    elif "QC" in leaves:
        segment.metadata["QUATERNION_TYPE"] = "LAST"
        segment.add(epoch, count, _numbers([leaves[tag] for tag in ("Q1", "Q2", "Q3", "QC")]))
    else:  # Euler angles, in the order of their rotations; a spinning satellite's record gives none
        angles = [leaf for leaf in record.iter() if re.fullmatch(r"rotation\d|ANGLE_\d", leaf.tag)]
        segment.add(epoch, count, _numbers(angles[:3]))


def _from_xml(path: Path, head: str) -> list[Segment]:
    segments: list[Segment] = []
    for element in elements(path, head, {"metadata", "stateVector", "covarianceMatrix", "attitudeState"}):
        if element.tag == "metadata":
            segments.append(Segment({entry.tag: (entry.text or "").strip().upper() for entry in element}))
            continue
        try:
            _add_record(segments[-1], element)
        except (ValueError, KeyError, IndexError):
            cause = f"a {element.tag} of segment {len(segments)} is incomplete, not numeric, or in other units than km."
            raise FileError(path, cause, "Correct it; or, if the file is damaged, replace it.") from None
    return segments


def read(path: Path, head: str) -> list[Segment]:
    """Return the segments that hold data."""
    segments = _from_text(path, message_type(head) == "OEM") if _TEXT.match(head) else _from_xml(path, head)
    segments = [segment for segment in segments if segment.rows]
    if not segments:
        raise EmptyProductError(path, "the message holds no data.")
    return segments
