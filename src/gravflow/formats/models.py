"""Any gravity model: the built-in EGM2008, ICGEM, GRACE Level-2 or a headerless NGA table."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.errors import OtherContentError
from gravflow.formats import icgem, shm
from gravflow.formats.coefficients import Collector, Declared
from gravflow.formats.source import fortran_float, numbered_lines, parsing, read_head
from gravflow.harmonics.field import GravityField
from gravflow.resources import DATA

BUILT_IN = "EGM2008"
_NGA_ROW = re.compile(r"\s*\d+\s+\d+(\s+[-+]?\d*\.\d+([eEdD][-+]?\d+)?){2,4}[ \t]*\n")


def model_format(head: str) -> str | None:
    """Return the name of the format that a file's start is in, or None if it is no model's."""
    if icgem.recognises(head):
        return "ICGEM"
    if shm.recognises(head):
        return "GRACE Level-2"
    return "NGA table" if _NGA_ROW.match(head) else None


def is_built_in(model: str | Path) -> bool:
    """Return whether this names the built-in model, in any case of letters."""
    return str(model).upper() == BUILT_IN


def varies_in_time(model: str | Path) -> bool:
    """Return whether a model has time-variable terms. A static one is read to its end for this."""
    if is_built_in(model):
        return False
    return any(line.startswith(("gfct", shm.RATE)) for _, line in numbered_lines(Path(model)))


def validity(path: Path) -> tuple[datetime, datetime] | None:
    """Return from when until when a model may be taken, where it says so."""
    return icgem.validity(path) if icgem.recognises(read_head(path)) else None


def _nga_table(path: Path, max_degree: int | None) -> GravityField:
    collector = Collector(max_degree)
    with parsing(path, "table of degree, order, C and S") as lines:
        for degree, order, *cells in filter(None, map(str.split, lines)):
            if collector.wants(int(degree), int(order)):
                collector.add(lines, int(degree), int(order), [fortran_float(cell) for cell in cells[:4]])
    field = collector.field(lines, Declared(path.name.partition(".")[0], GM_EARTH, EARTH_RADIUS, ""))
    assumed = f"it has no header; GM {GM_EARTH:.9e} and radius {EARTH_RADIUS} are assumed, as for NGA's EGMs"
    return replace(field, assumptions=(*field.assumptions, assumed))


def read_model(
    model: str | Path,
    max_degree: int | None = None,
    epoch: datetime | str | None = None,
    tide_system: str | None = None,
) -> GravityField:
    """Return a model by path or built-in name, up to `max_degree` where it goes that far.

    A time-variable model is taken at `epoch`. `tide_system` says which the file is in, where it does not.
    """
    if is_built_in(model):
        with np.load(DATA / "egm2008.npz") as table:
            field = GravityField(BUILT_IN, table["coefficients"], errors=table["errors"].astype(float))
        return field.to_degree(min(max_degree or field.max_degree, field.max_degree))
    path = Path(model)
    head = read_head(path)
    if isinstance(epoch, str):
        epoch = datetime.fromisoformat(epoch)
    match model_format(head):
        case "ICGEM":
            field = icgem.read(path, max_degree, epoch)
        case "GRACE Level-2":
            field = shm.read(path, head, max_degree, epoch)
        case "NGA table":
            field = _nga_table(path, max_degree)
        case _:
            remedy = "Give an ICGEM file, a GRACE Level-2 file or a table of degree, order, C and S."
            raise OtherContentError(path, "this is not a gravity model.", remedy)
    if tide_system:
        assumptions = tuple(note for note in field.assumptions if "tide system" not in note)
        field = replace(field, tide_system=tide_system, assumptions=assumptions)
    return field


@dataclass(frozen=True)
class ModelSource:
    """The arguments of `read_model`."""

    model: str
    max_degree: int | None = None
    tide_system: str | None = None
    epoch: str | None = None

    def read(self) -> GravityField:
        """Return the model that these arguments name."""
        return read_model(self.model, self.max_degree, self.epoch, self.tide_system)
