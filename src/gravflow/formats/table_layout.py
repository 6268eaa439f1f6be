"""Finding a plain table's header row, and what its columns mean."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from gravflow.earth.timescales import SCALES
from gravflow.errors import FileError, OtherContentError
from gravflow.formats import units
from gravflow.formats.recording import ReadOptions

POSITION = ("x", "y", "z")
VELOCITY = ("vx", "vy", "vz")
COVARIANCE = ("cxx", "cyy", "czz", "cxy", "cxz", "cyz")
ANGLES = ("theta", "phi", "psi")
GRADIENTS = ("vxx", "vyy", "vzz", "vxy", "vxz", "vyz")
# The sets of columns of which each kind of table needs one.
NEEDED: dict[str, list[tuple[str, ...]]] = {
    "orbit": [POSITION],
    "accelerometer": [("ax", "ay", "az")],
    "attitude": [ANGLES, ("q0", "q1", "q2", "q3"), ("qw", "qx", "qy", "qz")],
    "ranging": [("range_rate",)],
    "gradients": [(name,) for name in GRADIENTS],
}
_UNITS = (
    dict.fromkeys(POSITION, units.LENGTH_UNITS)
    | dict.fromkeys((*VELOCITY, "range_rate"), units.VELOCITY_UNITS)
    | dict.fromkeys(("ax", "ay", "az"), units.ACCELERATION_UNITS)
    | dict.fromkeys(ANGLES, units.ANGLE_UNITS)
    | dict.fromkeys(GRADIENTS, units.GRADIENT_UNITS)
    | dict.fromkeys(COVARIANCE, units.AREA_UNITS)
)
_TIME_NAMES = {f"{stem}_{scale}": scale for stem in ("time", "mjd") for scale in SCALES}
_TIME_NAMES |= {"gps_seconds": "gps", "gps_time": "gps", "utc": "utc", "time": "", "mjd": "", "epoch": ""}

# Limits of the search for the header, which keep it quick in a file that is no table.
_SEARCHED_LINES = 200
_LONGEST_HEADER = 8192  # characters


@dataclass(frozen=True)
class Layout:
    """Where a table's header is, and which column holds what."""

    kind: str
    line: int  # of the header row, or of a row of units under it; from 1
    delimiter: str  # a space stands for any run of blanks
    cells: list[str]
    columns: dict[str, int]
    stated_units: dict[str, str]

    @property
    def time_name(self) -> str:
        """The name of the column of times."""
        return next(name for name in _TIME_NAMES if name in self.columns)

    def time_scale(self, path: Path, options: ReadOptions) -> str:
        """Return the time scale: the config's, or else the one that the header names."""
        stated = self.stated_units.get(self.time_name, "")
        named = _TIME_NAMES[self.time_name] or (stated if stated in SCALES else "")
        if not (options.time_scale or named):
            remedy = "Call it time_utc or time_gps, or set `time_scale` for this input."
            raise FileError(path, "the time column does not say its time scale.", remedy, self.line)
        return options.time_scale or named

    def to_si(self, path: Path, name: str, options: ReadOptions) -> float:
        """Return a column's factor to SI, by the config's unit or else the header's. Without either it is SI."""
        known = _UNITS.get(name)
        if known is None:
            return 1.0
        configured = options.units if name not in COVARIANCE else None
        if name in VELOCITY:
            follows_position = configured and name not in self.stated_units
            configured = options.velocity_units or (f"{configured}/s" if follows_position else None)
        unit = units.plain_unit(configured or self.stated_units.get(name, ""))
        if unit not in known and (unit or name in ANGLES):
            cause = f"the unit of {name} is {'not known: ' + repr(unit) if unit else 'not stated'}."
            raise FileError(path, cause, f"Set `units` for this input to one of {', '.join(known)}.", self.line)
        return known.get(unit, 1.0)


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, without their quotes and outer blanks."""
    line = line.replace("\0", "?")
    if delimiter == " ":
        line = re.sub(r"\s+", " ", line.strip())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _name_and_unit(cell: str) -> tuple[str, str]:
    """Return a header cell's name and unit. X [km], x(km) and x_km are all x in km."""
    cell = cell.strip(" \t\ufeff\xa0\"'#%").lower()
    if bracketed := re.fullmatch(r"(.*?)\s*[\[(](.*)[\])]", cell):
        return re.sub(r"[\s-]+", "_", bracketed[1]), bracketed[2]
    cell = re.sub(r"[\s-]+", "_", cell)
    stem, _, suffix = cell.rpartition("_")
    return (stem, suffix) if suffix in _UNITS.get(stem, ()) else (cell, "")


def _meanings(cells: list[str], options: ReadOptions) -> list[tuple[str, str]]:
    ours = {theirs.strip().lower(): our for our, theirs in options.columns.items()}
    meanings = []
    for cell in cells:
        name, unit = _name_and_unit(cell)
        if mapped := ours.get(cell.lower()) or ours.get(name):
            name, mapped_unit = _name_and_unit(mapped)
            unit = mapped_unit or unit
        elif name in {_name_and_unit(our)[0] for our in options.columns}:
            name = ""  # the config gives this name to another column
        meanings.append((name, unit))
    return meanings


def _units_row(names: list[str], cells: list[str]) -> dict[str, str] | None:
    """Return the units in the row under the header, or None if it is a row of data. A dash stands for no unit."""
    cells = [cell.strip("[]() ") for cell in cells]
    if len(cells) == len(names) - 1 and names[0] in _TIME_NAMES:  # blanks hide an empty first cell
        cells = ["", *cells]
    row = dict(zip(names, cells, strict=False))
    if not any(cells) or any(re.match(r"[-+.]?\d(?!$|/)", cell) for cell in cells):
        return None
    if any(cell[:1].isdigit() for name, cell in row.items() if name in _TIME_NAMES) or cells[0].startswith(("#", "%")):
        return None
    stated = {name: cell for name, cell in row.items() if name in _UNITS and cell.strip("-–—")}
    scales = {name: cell.lower() for name, cell in row.items() if name in _TIME_NAMES and cell.lower() in SCALES}
    return stated | scales


def find_layout(path: Path, head: str, kind: str | None, options: ReadOptions) -> Layout | None:
    """Return the layout of the first line that names a time column and the columns of a kind.

    It is None if no line names a time column.
    """
    nearest: tuple[int, list[str]] | None = None
    lines = head.split("\n")[:_SEARCHED_LINES]
    for number, line in enumerate(lines, 1):
        for delimiter in ",;\t| ":
            cells = split(re.sub(r"^\s*[#%]+", "", line[:_LONGEST_HEADER]), delimiter)
            meanings = _meanings(cells, options)
            names = [name for name, _ in meanings]
            if len(cells) < 2 or not set(names) & set(_TIME_NAMES):
                continue
            kinds = [k for k, sets in NEEDED.items() if any(set(needed) <= set(names) for needed in sets)]
            if not kinds:
                nearest = nearest or (number, cells)
                continue
            for name in {*_UNITS, *_TIME_NAMES}:
                if names.count(name) > 1:
                    raise FileError(path, f"two columns are called {name}.", "Rename or remove one.", number)
            columns = {name: index for index, name in enumerate(names)}
            stated = {name: unit for name, unit in meanings if unit}
            next_line = "".join(lines[number : number + 1])
            units_below = _units_row(names, split(next_line[:_LONGEST_HEADER], delimiter))
            last_line = number
            if units_below is not None:
                stated |= units_below
                last_line += 1
            return Layout(kind if kind in kinds else kinds[0], last_line, delimiter, cells, columns, stated)
    if nearest:
        sets = NEEDED[kind] if kind in NEEDED else [sets[0] for sets in NEEDED.values()]
        wanted = " or ".join(",".join(needed) for needed in sets).replace(",".join(ANGLES), "theta_deg,phi_deg,psi_deg")
        cause = f"the header has the columns {', '.join(nearest[1])}, but needs {wanted}."
        raise OtherContentError(path, cause, "Rename them, or map them with `columns` for this input.", nearest[0])
    return None
