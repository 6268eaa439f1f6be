"""Reading XML of any size in little memory."""

from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree import ElementTree

from gravflow.errors import FileError, OtherContentError
from gravflow.formats.source import fortran_float
from gravflow.formats.units import plain_unit
from gravflow.unpacking import FETCH_AGAIN, open_bytes


def elements(path: Path, head: str, tags: Collection[str], ends: Collection[str] = ()) -> Iterator[ElementTree.Element]:
    """Yield the elements with these `tags`, whole and without namespaces; and those with the tags `ends`, emptied.

    All else is dropped as soon as it has been read.
    """
    if "<!DOCTYPE" in head or "<!ENTITY" in head:  # entities can blow a small file up
        cause = "the XML declares a document type, which no such product does."
        raise OtherContentError(path, cause, "Remove the declaration.")
    parents: list[ElementTree.Element] = []
    wanted = None  # the element that is being collected
    with open_bytes(path) as stream:
        try:
            for event, element in ElementTree.iterparse(stream, ("start", "end")):
                if event == "start":
                    element.tag = element.tag.rpartition("}")[2]
                    if wanted is None:
                        parents.append(element)
                        wanted = element if element.tag in tags else None
                elif wanted is None or wanted is element:
                    if wanted is element or element.tag in ends:
                        yield element
                    wanted = None
                    parents.pop()
                    if parents:
                        del parents[-1][0]
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            raise FileError(path, f"the XML is damaged or cut short ({error}).", FETCH_AGAIN) from None


def quantity(parent: ElementTree.Element, tag: str, units: dict[str, float], default_unit: str = "") -> float:
    """Return a child element's value in SI. Without `units`, it is taken as it stands."""
    element = parent.findall(tag)[0]
    unit = plain_unit(element.get("unit") or default_unit)
    return fortran_float(element.text or "") * (units[unit] if units and unit else 1)
