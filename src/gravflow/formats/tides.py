"""Tide models as Stokes coefficients: the IERS's table, pairs of ICGEM files, and AOD1B's partial tides."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.errors import FileError, OtherContentError
from gravflow.formats import aod1b, icgem
from gravflow.formats.source import fortran_float, parsing, read_head
from gravflow.harmonics.field import FIRST_ESTIMATED, index_of, resized, size
from gravflow.unpacking import FETCH_AGAIN

Wave = tuple[int, ...]  # Doodson's multipliers
Part = tuple[Wave, int]  # and 0 for the cosine of its argument, 1 for the sine

_DOODSON_NUMBERS = """
    om1 055.565  om2 055.575  sa 056.554  ssa 057.555  mm 065.455  msf 073.555  mf 075.555  mtm 085.455  msq 093.555
    msqm 093.555  2q1 125.755  sig1 127.555  q1 135.655  rho1 137.455  o1 145.555  m1 155.655  pi1 162.556  p1 163.555
    s1 164.556  k1 165.555  psi1 166.554  j1 175.455  oo1 185.555  eps2 227.655  2n2 235.755  mu2 237.555  n2 245.655
    nu2 247.455  m2 255.555  mks2 257.555  la2 263.655  l2 265.455  t2 272.556  s2 273.555  r2 274.554  k2 275.555
    m3 355.555  t3 381.555  s3 382.555  r3 383.555  n4 435.755  mn4 445.655  m4 455.555  ms4 473.555  s4 491.555
    s5 5a0.555  s6 6bz.555  m6 655.555  m8 855.555
""".split()  # noqa: SIM905
_BY_DARWIN_NAME = dict(zip(_DOODSON_NUMBERS[::2], _DOODSON_NUMBERS[1::2], strict=True))
# AOD1B counts from the Doodson-Warburg phase, here in quarter turns (IERS table 6.6). Its S1 is the solar day.
_AOD1B_PHASES = {"p1": -1, "s1": 2, "k1": 1, "l2": 2, "r2": 2} | dict.fromkeys(
    ["n2", "m2", "t2", "s2", "t3", "s3", "r3"], 0
)
_AOD1B_S1 = "164.555"
_NUMBER = r"[\da-m]?[\da-z]{2}\.[\da-z]{3}"
_NUMBER_IN_NAME = re.compile(r"(?=((?:(?<!\d)\d|(?<![\da-z])[a-m])[\da-z]{2}\.[\da-z]{3})(?!\d))")
# A Doodson number's digits go on with letters, as in GROOPS: a to m are 10 to 22, and n to z are -13 to -1.
_DIGITS = dict(zip("nopqrstuvwxyz0123456789abcdefghijklm", range(-13, 23), strict=True))
_LARGEST = 1e-8  # of a coefficient; M2's are under 1e-9
_OTHER = "Give the IERS's table of Stokes coefficients, ICGEM files for each wave's cosine and sine, or AOD1B's tides."


class TideModel(NamedTuple):
    """The main waves of a tide model, with their patterns."""

    multipliers: Integers  # Doodson's, of each main wave
    patterns: Floats  # Stokes coefficients (wave, cosine or sine, coefficient)


def wave_of(doodson_number: str) -> Wave:
    """Return the multipliers that a Doodson number such as 255.555 stands for."""
    first, *rest = (_DIGITS[digit] for digit in doodson_number.lower().replace(".", "").zfill(6))
    return first, *(digit - 5 for digit in rest)


def name_of(wave: Wave) -> str:
    """Return a wave's Darwin name, or else its multipliers as text."""
    names = (name.upper() for name, number in _BY_DARWIN_NAME.items() if wave_of(number)[:5] == wave[:5])
    return next(names, str(wave))


def _is_iers_table(head: str) -> bool:
    return re.search(r"(?im)^\W*Doodson\s+Darw", head) is not None


def _words(path: Path) -> list[str]:
    return re.split(r"[._\- ]", path.name.lower())


def recognises(path: Path, head: str) -> bool:
    """Return whether a file holds tides. Only its name tells a tide's ICGEM file from a model's."""
    is_part = icgem.recognises(head) and not {"cos", "sin"}.isdisjoint(_words(path))
    return is_part or _is_iers_table(head) or aod1b.is_partial_tide(head)


def _iers_table(path: Path, head: str, max_degree: int) -> dict[Part, Floats]:
    """Return the parts in a table of prograde and retrograde coefficients, as in IERS Eq. 6.15."""
    if "delc+" not in head.lower():
        raise OtherContentError(path, "this table holds water heights, not Stokes coefficients.", _OTHER)
    if not (exponent := re.search(r"(?i)units?\s*=\s*(?:10\s*(?:\^|\*\*)|1(?:\.0*)?e)\s*\(?(-\d+)", head)):
        raise FileError(path, "the header does not state the unit.", "Add a first line such as `(unit = 10^-11)`.")
    waves: dict[Wave, Floats] = {}
    seen: dict[tuple[Wave, int, int], tuple[float, ...]] = {}
    with parsing(path, "a table of tides") as lines:
        next(line for line in lines if _is_iers_table(line))
        for number, _, degree, order, *cells in (line.split() for line in lines if line.strip() and line[0] != "#"):
            n = int(degree)
            m = int(order)
            c_plus, s_plus, c_minus, s_minus = values = tuple(map(fortran_float, cells))
            if not 0 <= m <= n or not re.fullmatch(_NUMBER, number.lower()):
                raise ValueError("no coefficient")
            wave = wave_of(number)
            if seen.setdefault((wave, n, m), values) != values:
                cause = f"degree {n}, order {m} of {number} is given twice, with different values."
                raise lines.error(cause, "Keep one model in a file.")
            if wave not in waves:
                waves[wave] = np.zeros((2, size(max_degree)))
            if n <= max_degree:
                waves[wave][:, index_of(n, -m)] = s_plus - s_minus, c_minus - c_plus
                waves[wave][:, index_of(n, m)] = c_plus + c_minus, s_plus + s_minus
        degree_read = min(max(n for _, n, _ in seen), max_degree)
        scale = 10.0 ** max(int(exponent[1]), -99)
    return {(wave, k): scale * resized(pair[k], degree_read) for wave, pair in waves.items() for k in (0, 1)}


def _number_in(name: str) -> str | None:
    """Return the Doodson number in a file's name, if there is one. Neither 2n2.cos nor 11a.2n2 is."""
    numbers = []
    for number in _NUMBER_IN_NAME.findall(name.lower()):
        if sum(map(str.isdigit, number[4:])) >= 2 and _BY_DARWIN_NAME.keys().isdisjoint(number.split(".")):
            numbers.append(number)
    known = [number for number in numbers if number in _BY_DARWIN_NAME.values()]
    return (known or numbers)[-1] if numbers else None


def _icgem_part(path: Path, max_degree: int) -> dict[Part, Floats]:
    """Return the one part in an ICGEM file. The argument is Doodson's alone.

    The file's name tells which part it is, as eot11a.M2.cos.gfc or EOT20_255.555_m2_sin.gfc does.
    """
    words = _words(path)
    number = _number_in(path.name)
    darwin_names = [word for word in words if word in _BY_DARWIN_NAME]
    kinds = [word for word in words if word in ("cos", "sin")]
    if len(kinds) != 1 or not (number or len(darwin_names) == 1):
        # What is named as a cosine or a sine is a tide, and must not be passed over in an archive.
        error = FileError if kinds else OtherContentError
        remedy = "Name it after its wave and part, as in model.M2.cos.gfc or model_255.555_cos.gfc."
        raise error(path, "the name does not tell which tide this is.", remedy)
    wave = wave_of(number or _BY_DARWIN_NAME[darwin_names[0]])
    field = icgem.read(path, max_degree, None).rescaled(GM_EARTH, EARTH_RADIUS)
    return {(wave, ("cos", "sin").index(kinds[0])): field.coefficients}


def _aod1b_parts(path: Path, max_degree: int) -> dict[Part, Floats]:
    name, (cosine, sine) = aod1b.read_partial_tide(path, max_degree)
    if (name := name.lower()) not in _AOD1B_PHASES:
        raise FileError(path, f"the phase of AOD1B's tide {name.upper()} is not known.", "Use its ICGEM files.")
    turned = (cosine - 1j * sine) * 1j ** _AOD1B_PHASES[name]
    wave = wave_of(_AOD1B_S1 if name == "s1" else _BY_DARWIN_NAME[name])
    return {(wave, 0): turned.real, (wave, 1): -turned.imag}


def read_parts(path: Path, max_degree: int) -> dict[Part, Floats]:
    """Return the coefficients of each part in a file, to `max_degree` where the file goes that far."""
    if _is_iers_table(head := read_head(path)):
        parts = _iers_table(path, head, max_degree)
    elif aod1b.is_partial_tide(head):
        parts = _aod1b_parts(path, max_degree)
    elif icgem.recognises(head):
        parts = _icgem_part(path, max_degree)
    else:
        raise OtherContentError(path, "this is no tide model.", _OTHER)
    for coefficients in parts.values():
        coefficients[:FIRST_ESTIMATED] = 0  # orbits are about the centre of a constant total mass
        if not np.abs(coefficients).max() < _LARGEST:
            raise FileError(path, "its coefficients are too large for a tide's.", f"Check their unit. {FETCH_AGAIN}")
    return parts


def read(paths: Iterable[str], max_degree: int) -> TideModel:
    """Return one model from its files. AOD1B's tide of the air and the ocean's answer to it are added up."""
    parts: dict[Part, Floats] = {}
    sources: dict[tuple[Part, str], Path] = {}
    for path in map(Path, paths):
        medium = aod1b.medium(read_head(path))
        for part, coefficients in read_parts(path, max_degree).items():
            if (other := sources.setdefault((part, medium), path)) != path:
                raise FileError(
                    path, f"{other} holds the tide {name_of(part[0])} too.", "Narrow the glob to one model."
                )
            parts[part] = parts.get(part, 0) + resized(coefficients, max_degree)
    for ((wave, k), medium), path in sources.items():
        if ((wave, 1 - k), medium) not in sources:
            raise FileError(path, f"the {('sine', 'cosine')[k]} part of {name_of(wave)} is not there.", "Add its file.")
    waves = list(dict.fromkeys(wave for wave, _ in parts))
    return TideModel(np.array(waves), np.array([[parts[wave, 0], parts[wave, 1]] for wave in waves]))
