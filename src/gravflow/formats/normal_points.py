"""Normal points in either of the ILRS's formats."""

from pathlib import Path

from gravflow.errors import OtherContentError
from gravflow.formats import crd, cstg
from gravflow.formats.laser_points import Points
from gravflow.formats.source import read_head


def format_of(head: str) -> str | None:
    """Return the name of the format that a file starts as, if it is one of normal points."""
    if crd.recognises(head):
        return "CRD"
    return "CSTG" if cstg.recognises(head) else None


def read(path: Path) -> tuple[Points, list[str]]:
    """Return the points, as an array of `POINT`; and notes on what else the file holds."""
    found = format_of(read_head(path))
    if found is None:
        cause = "this is not CRD, which starts with H1, nor CSTG, which starts with 99999."
        raise OtherContentError(path, cause, "Narrow the glob to normal points.")
    return crd.read(path) if found == "CRD" else cstg.read(path)
