"""Gravity models in the SHM format of GRACE Level-2, under a YAML header or the records EARTH and SHM."""

import json
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from gravflow.arrays import Mask
from gravflow.errors import FileError
from gravflow.formats.coefficients import NEEDS_EPOCH, UNNORMALIZED, YEAR, Collector, Declared, date_of
from gravflow.formats.output import write_text
from gravflow.formats.periods import Period
from gravflow.formats.source import fortran_float, parsing
from gravflow.harmonics.field import GravityField, as_cilm

RATE = "GRDOTA"
_COEFFICIENTS = ("GRCOF2", "GRCOEF")
_OTHER_RECORD = re.compile(r"G[A-Z\d_]{5} +\d+ +\d+ ")  # such as the periodic terms of GRGS's extension
_UNNORMALIZED = re.compile(
    r"(?im)^(SHM .*| *normali[sz]ation *:\W*)\b((un|non|not|de)[-_ ]?(fully )?normali[sz]ed|none)"
)
_TIDE_FLAGS = {"zero_tide": "inclusive", "tide_free": "exclusive"}
# The Level-2 products that are means of AOD1B: the set of each, and what it holds.
DEALIASING_PRODUCTS = {
    "GAA": ("atm", "the non-tidal atmosphere"),
    "GAB": ("ocn", "the non-tidal ocean"),
    "GAC": ("glo", "the non-tidal atmosphere and ocean"),
    "GAD": ("oba", "the ocean bottom pressure, zero over land"),
}
_COLUMNS = {
    "record_key": "GRCOF2",
    "degree_index": "degree l",
    "order_index": "order m",
    "clm": "cosine coefficient",
    "slm": "sine coefficient",
    "clm_std_dev": "formal error of clm",
    "slm_std_dev": "formal error of slm",
    "epoch_begin_time": "start of the data, as yyyymmdd.hhmm",
    "epoch_stop_time": "end of the data, as yyyymmdd.hhmm",
    "solution_flags": "y or n for clm estimated, slm estimated, clm constrained, slm constrained",
}


@dataclass(frozen=True)
class Product:
    """What a Level-2 file's name and header say beside the field."""

    kind: str  # GSM, or one of `DEALIASING_PRODUCTS`
    period: Period
    days_used: list[str]
    mission: str
    centre: str
    mnemonic: str
    release: int
    version: int
    description: list[str]

    @property
    def file_name(self) -> str:
        """The file's name, by the convention of Level-2."""
        span = f"{self.period.first:%Y%j}-{self.period.last:%Y%j}"
        return f"{self.kind}-2_{span}_{self.mission}_{self.centre}_{self.mnemonic}_{self.release:02d}{self.version:02d}"


def recognises(head: str) -> bool:
    """Return whether a file's start has a record of coefficients in this format."""
    return re.search(rf"(?m)^({'|'.join(_COEFFICIENTS)}) ", head) is not None


def _declared(path: Path, head: str) -> Declared:
    if _UNNORMALIZED.search(head):
        raise FileError(path, *UNNORMALIZED)
    if earth := re.search(r"(?m)^EARTH\s+(\S+)\s+(\S+)", head):
        gm, radius = earth.groups()
    else:
        keys = ("earth_gravity_param", "mean_equator_radius")
        gm, radius = (re.findall(rf"(?s){key}.*?value *: *(\S+)", head)[0] for key in keys)
    degree = re.search(r"(?m)^(?:SHM| *degree *:) +(\d+)", head)
    order = re.search(r"(?m)^(?:SHM +\d+| *order *:) +(\d+)", head)
    stated = re.search(r"(?m)(?:permanent_tide_flag *:|^SHM.*?) *(inclusive|exclusive)", head)
    tide = {"inclusive": "zero_tide", "exclusive": "tide_free"}[stated[1]] if stated else ""
    limits = (int(found[1]) if found else None for found in (degree, order))
    return Declared(path.stem, fortran_float(gm), fortran_float(radius), tide, *limits)


def read(path: Path, head: str, max_degree: int | None, epoch: datetime | None) -> GravityField:
    """Return the model to `max_degree`, at `epoch`. A rate is per year, from the date in its own record."""
    collector = Collector(max_degree)
    with parsing(path, "GRACE Level-2") as lines:
        declared = _declared(path, head)
        for line in lines:
            key, *cells = line.split() or [""]
            if key not in (*_COEFFICIENTS, RATE):
                if _OTHER_RECORD.match(line):
                    raise lines.error(f"the record {key} is not known.", "Use the model's ICGEM version.")
            elif collector.wants(*(place := (int(cells[0]), int(cells[1])))):
                if key == RATE and epoch is None:
                    raise lines.error(*NEEDS_EPOCH)
                years = (epoch - date_of(cells[6])) / YEAR if epoch and key == RATE else None
                collector.add(lines, *place, [fortran_float(cell) for cell in cells[2:6]], years)
        return collector.field(lines, declared)


def _header(field: GravityField, product: Product) -> list[str]:
    """Return the lines of RL06's YAML header. It has no date of creation, so that a rerun gives the same bytes."""
    unused_days = [day for day in product.period.days if day not in product.days_used]
    lines = [
        "header:",
        "  dimensions:",
        f"    degree                : {field.max_degree}",
        f"    order                 : {field.max_degree}",
        "  non-standard_attributes:",
        f"    product_id            : {product.kind}-2",
        "    format_id             :",
        "      short_name          : SHM",
        "      long_name           : Earth Gravity Spherical Harmonic Model Format",
        "    normalization         : fully normalized",
    ]
    if product.kind not in DEALIASING_PRODUCTS:
        lines.append(f"    permanent_tide_flag   : {_TIDE_FLAGS[field.tide_system]}")
    lines += [
        "    earth_gravity_param   :",
        "      units               : m3/s2",
        f"      value               : {field.gm:.12e}",
        "    mean_equator_radius   :",
        "      units               : meters",
        f"      value               : {field.radius:.12e}",
        "    comments              :",
        *(f"      - {json.dumps(line)}" for line in product.description),
        "  global_attributes:",
        f"    title                 : {json.dumps(field.name)}",
        f"    institution           : {json.dumps(product.centre)}",
        "    processing_level      : 2",
        f'    product_version       : "{product.release}.{product.version}"',
        f"    time_coverage_start   : {product.period.first}T00:00:00.00",
        f"    time_coverage_end     : {product.period.last}T23:59:59.00",
        f"    unused_days           : [{', '.join(unused_days)}]",
        "  variables:",
    ]
    for number, (name, meaning) in enumerate(_COLUMNS.items(), 1):
        lines.append(f"    {name}:")
        lines.append(f"      long_name           : {meaning}")
        lines.append(f"      comment             : column {number}")
    return [*lines, "# End of YAML header"]


def write(path: Path, field: GravityField, product: Product, is_constrained: Mask | None = None) -> None:
    """Write a Level-2 file. The format has no flag for the mean tide, so such a field is written as zero-tide."""
    if field.tide_system not in _TIDE_FLAGS:
        field = field.in_tide_system("zero_tide")
    values = field.cilm
    errors = np.zeros_like(values) if field.errors is None else as_cilm(field.errors)
    constrained = np.zeros_like(values) if is_constrained is None else as_cilm(is_constrained.astype(float))
    flags = np.where(np.concatenate([errors, constrained]) > 0, "y", "n")
    span = f"{product.period.first:%Y%m%d}.0000 {product.period.last + timedelta(days=1):%Y%m%d}.0000"
    lines = _header(field, product)
    for degree in range(field.max_degree + 1):
        for order in range(degree + 1):
            numbers = "{:18.11e} {:18.11e}".format(*values[:, degree, order])
            sigmas = "{:10.4e} {:10.4e}".format(*errors[:, degree, order])
            lines.append(f"GRCOF2 {degree:4d} {order:4d} {numbers} {sigmas} {span} {''.join(flags[:, degree, order])}")
    write_text(path, "\n".join(lines) + "\n")
