"""Writing SP3, version d."""

import textwrap

import numpy as np

from gravflow.arrays import SECOND, Floats
from gravflow.constants import DAY
from gravflow.earth.timescales import MJD_ZERO
from gravflow.formats.sp3 import NOTE
from gravflow.series import Series, sampling

_GPS_ZERO = np.datetime64("1980-01-06", "ns")
_WEEK = 7 * DAY
_NAMES_IN_A_LINE = 17
_FEWEST_NAME_LINES = 5
_FEWEST_COMMENTS = 4
_COMMENT_WIDTH = 76
_NO_CLOCK = 999999.999999
_LARGEST_SIGMA = 9999  # mm
_LARGEST_CORRELATION = 9_999_999  # in 1e-7


def _stamp(epoch: np.datetime64) -> str:
    text = str(np.datetime_as_string(epoch, "ns"))
    year, month, day, hour, minute = (
        int(text[start:stop]) for start, stop in ((0, 4), (5, 7), (8, 10), (11, 13), (14, 16))
    )
    return f"{year:4d} {month:2d} {day:2d} {hour:2d} {minute:2d} {int(text[17:19]):2d}{text[19:28]}"


def _header(orbits: dict[str, Series], comments: list[str], notes: list[str]) -> list[str]:
    time = next(iter(orbits.values())).time
    week, of_week = divmod(float((time[0] - _GPS_ZERO) / SECOND), _WEEK)
    day, of_day = divmod(float((time[0] - MJD_ZERO) / SECOND), DAY)
    step = sampling(time) if len(time) > 1 else 0.0
    lines = [
        f"#dP{_stamp(time[0])} {len(time):7d} u+U   ITRF  FIT GFLW",
        f"## {week:4.0f} {of_week:15.8f} {step:14.8f} {day:5.0f} {of_day / DAY:15.13f}",
    ]
    rows = max(-(-len(orbits) // _NAMES_IN_A_LINE), _FEWEST_NAME_LINES)
    names = [*orbits, *["  0"] * (rows * _NAMES_IN_A_LINE - len(orbits))]
    for row in range(rows):
        start = f"+  {len(orbits):3d}   " if row == 0 else "+        "
        lines.append(start + "".join(names[row * _NAMES_IN_A_LINE : (row + 1) * _NAMES_IN_A_LINE]))
    lines += ["++       " + "  0" * _NAMES_IN_A_LINE] * rows
    letters = {name[0] for name in orbits}
    lines.append(
        f"%c {letters.pop() if len(letters) == 1 else 'M'}  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    )
    lines.append("%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc")
    lines += ["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2
    lines += ["%i    0    0    0    0      0      0      0      0         0"] * 2
    wrapped = (
        textwrap.wrap(f"{NOTE} {note}", _COMMENT_WIDTH, subsequent_indent=" ", break_on_hyphens=False) for note in notes
    )
    texts = [*comments, *(line for note in wrapped for line in note)]
    return lines + [f"/* {text}" for text in texts + [""] * (_FEWEST_COMMENTS - len(texts))]


def _deviations(covariance: Floats) -> str:
    """Return the record EP, of one epoch's xx, yy, zz, xy, xz and yz. The clock's fields are zero."""
    sigma = np.sqrt(covariance[:3])
    correlations = 1e7 * covariance[3:] / (sigma[[0, 0, 1]] * sigma[[1, 2, 2]])
    x, y, z = np.rint(1e3 * sigma).clip(1, _LARGEST_SIGMA).tolist()
    xy, xz, yz = correlations.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION).tolist()
    return f"EP  {x:4.0f} {y:4.0f} {z:4.0f} {0:7d} {xy:8.0f} {xz:8.0f} {0:8d} {yz:8.0f} {0:8d} {0:8d}"


def _records(name: str, orbit: Series, epoch: int) -> list[str]:
    x, y, z = np.nan_to_num(orbit.values[epoch, :3] / 1000).tolist()
    clock = 1e6 * orbit.extras["clock"][epoch] if "clock" in orbit.extras else np.nan
    line = f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{clock if abs(clock) < _NO_CLOCK else _NO_CLOCK:14.6f}"
    if "new_ambiguity" in orbit.extras and orbit.extras["new_ambiguity"][epoch]:
        line = f"{line:<74}E"
    return [line, _deviations(orbit.extras["covariance"][epoch])] if "covariance" in orbit.extras else [line]


def text_of(orbits: dict[str, Series], comments: list[str], notes: list[str] | None = None) -> str:
    """Return the file of positions in the ITRF, by satellite, which all have the same epochs.

    The extras `clock`, `covariance` and `new_ambiguity` are written too.
    """
    lines = _header(orbits, comments, notes or [])
    for number, epoch in enumerate(next(iter(orbits.values())).time):
        lines.append(f"*  {_stamp(epoch)}")
        for name, orbit in orbits.items():
            lines += _records(name, orbit, number)
    return "\n".join([*lines, "EOF", ""])
