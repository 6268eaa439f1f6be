"""SP3 orbits, versions a to d and the Swarm gravity project's k, with their covariances."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, norm, seconds
from gravflow.errors import EmptyProductError, FileError
from gravflow.formats import calendar
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.formats.source import Cursor, fortran_float, miscounted, parsing, read_head
from gravflow.formats.units import VELOCITY_UNITS
from gravflow.series import Series
from gravflow.unpacking import FETCH_AGAIN

_SCALES = {"GPS": "gps", "GAL": "gps", "QZS": "gps", "CCC": "gps", "UTC": "utc", "TAI": "tai", "BDT": "bdt"}
_FRAMES = dict.fromkeys(("ICRF", "GCRF", "GCRS", "ICRS", "J2000", "ECI"), "gcrf")
_FRAMES |= {"EME00": "eme2000", "EME2K": "eme2000", "MOD": "mod", "TOD": "tod", "TEME": "teme"}
# The columns of an EP record: standard deviations of x, y and z in mm, and the correlations xy, xz and yz in 1e-7.
_EP_COLUMNS = ((4, 8), (9, 13), (14, 18), (27, 35), (36, 44), (54, 62))
_EP_CELLS = (0, 1, 2, 4, 5, 7)  # the same, among the ten cells that blanks separate
_CHORD_STEP = 900.0  # s, up to which the chord between two positions is within 5 % of the arc
_SAME_SPEED = 0.2  # the units of velocity are factors of ten apart
LOW_SATELLITE = re.compile(r"L\d\d")  # its name
_FEWEST_TRANSMITTERS = 4  # that give a position
_OVERHANG = timedelta(hours=1)  # a product's last epochs may lie in a day that it does not stand for
_LONGEST_PRODUCT = timedelta(days=366)
_NO_CLOCK = 999_999.0  # µs
_NO_VALUE = 999_999.999999  # in a field of a position or a velocity
# The comments by which gravflow marks its own kinematic orbits, and starts each of its notes in them.
KINEMATIC = "gravflow: centre of mass. Flag E: an ambiguity begins or ends."
NOTE = "NOTE:"
Vector = tuple[float, ...]


def recognises(head: str) -> bool:
    """Return whether a file's start is that of SP3."""
    return re.match(r"\s*#[a-dk][PV ]\d{4}", head) is not None


def holds_transmitters(head: str) -> bool:
    """Return whether this is an orbit product of the GNSS, and not that of a low satellite."""
    listed = "".join(re.findall(r"(?m)^\+ .{7}(.*)", head))
    is_first_version = head.lstrip()[1:2] == "a"  # which has only GPS, by numbers
    names = re.findall(r"(?<!\d)[1-9]\d?\b" if is_first_version else r"[GRECJ][ \d]\d", listed)
    return recognises(head) and len(names) >= _FEWEST_TRANSMITTERS


def antenna_model(head: str) -> str:
    """Return the antenna model that an orbit product names, such as IGS05_1402, or nothing."""
    return "".join(re.findall(r"(?m)^/\* PCV: ?(\S+)", head)[:1])


def _vector(line: str) -> Vector:
    if len(line.rstrip()) < 46:
        raise ValueError("short record")
    return float(line[4:18]), float(line[18:32]), float(line[32:46])


def _deviations(line: str) -> Vector:
    """Return the deviations and correlations of an EP record. A field may be blank, or overflow.

    Version k widens the first three fields, for tenths of a millimetre.
    """
    cells = line[3:].split()
    if len(cells) == 10 or line.startswith("EPx"):
        cells = [(cells + [""] * 10)[at] for at in _EP_CELLS]
    else:
        cells = [line[start:stop].strip() for start, stop in _EP_COLUMNS]
    return tuple(np.nan if "*" in cell else fortran_float(cell or "0") for cell in cells)


@dataclass
class _Records:
    """A file's records of each kind, by satellite and by the epoch's number."""

    epochs: list[list[float]] = field(default_factory=list)
    positions: dict[str, dict[int, Vector]] = field(default_factory=lambda: defaultdict(dict))
    velocities: dict[str, dict[int, Vector]] = field(default_factory=lambda: defaultdict(dict))
    deviations: dict[str, dict[int, Vector]] = field(default_factory=lambda: defaultdict(dict))
    clocks: dict[str, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))  # as the file has them
    events: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # where the clock's flag is set
    comments: list[str] = field(default_factory=list)
    system: str = ""
    ended: bool = False

    def read(self, lines: Cursor) -> None:
        name = ""
        epoch = -1
        for line in lines:
            if line[0] in "PV" and self.epochs:
                name = line[1:4].strip()
                vectors = self.positions if line[0] == "P" else self.velocities
                vectors[name][epoch] = _vector(line)
                if line[0] == "P":
                    self.clocks[name][epoch] = line[46:60]
                    if line[74:75] == "E":
                        self.events[name].add(epoch)
            elif line[0] == "*":
                *whole, second = line[1:].split()[:6]
                year, month, day, hour, minute = map(int, whole)
                self.epochs.append([float(year), float(month), float(day), float(hour), float(minute), float(second)])
                epoch += 1
                self.ended = False
            elif line.startswith("EP") and name:
                self.deviations[name][epoch] = _deviations(line)
            elif line.startswith("%c"):
                self.system = self.system or line[9:12].upper()
            elif line.startswith("/*"):
                self.comments.append(line[3:].rstrip())
            elif line.startswith("EOF"):
                self.ended = True
            elif line.strip() and not line.startswith(("#", "+", "%", "/*", "EP", "EV", "\x1a")):
                raise ValueError("unknown record")

    @property
    def last_epoch_is_whole(self) -> bool:
        return all(
            len(self.epochs) - 1 in by_epoch for by_epoch in (*self.positions.values(), *self.velocities.values())
        )


def _on_epochs(records: dict[int, Vector], epochs: list[int]) -> Floats:
    values = np.array([records.get(epoch, (0, 0, 0)) for epoch in epochs], float)
    missing = (values == 0).all(axis=1) | (np.abs(np.abs(values) - _NO_VALUE) < 1e-3).any(axis=1)
    return np.where(missing[:, None], np.nan, values)


def _covariances(records: dict[int, Vector], epochs: list[int]) -> Floats:
    table = np.array([records.get(epoch, (0,) * 6) for epoch in epochs], float)
    sigma = 1e-3 * np.where((table[:, :3] > 0).all(axis=1, keepdims=True), table[:, :3], np.nan)
    return np.hstack([sigma**2, 1e-7 * table[:, 3:] * sigma[:, [0, 0, 1]] * sigma[:, [1, 2, 2]]])


def _velocity_unit(t: Floats, position: Floats, velocity: Floats) -> str:
    """Return the unit in which the speed is that of the positions; the format's own where they cannot tell."""
    with np.errstate(all="ignore"):
        ratios = norm(np.diff(position, axis=0)) / np.diff(t) / norm(velocity[1:])
    ratios = ratios[np.isfinite(ratios) & (np.diff(t) <= _CHORD_STEP)]
    fitting = (unit for unit, size in VELOCITY_UNITS.items() if abs(np.median(ratios) / size - 1) < _SAME_SPEED)
    return next(fitting, "dm/s") if len(ratios) else "dm/s"


def _clock(cell: str) -> float:
    """Return a clock's offset in seconds, or NaN where the file has none."""
    with suppress(ValueError):
        if 0 < abs(microseconds := float(cell)) < _NO_CLOCK:
            return 1e-6 * microseconds
    return np.nan


def _own_notes(comments: list[str]) -> list[str]:
    """Return the notes that gravflow has left in one of its kinematic orbits. Each may go over several lines."""
    text = " ".join(comment.strip() for comment in comments if comment.startswith((NOTE, " ")))
    return [note.strip() for note in text.split(NOTE)[1:]]


def _declared_days(path: Path) -> tuple[str, ...]:
    """Return the days of the header's start, step and count of epochs; or none, if it does not tell them."""
    try:
        first, second = read_head(path).strip().splitlines()[:2]
        year, month, day, hour, minute = map(int, first[3:].split()[:5])
        start = datetime(year, month, 1) + timedelta(days=day - 1, hours=hour, minutes=minute)
        length = timedelta(seconds=int(first[32:39]) * float(second.split()[3]))
        end = start + min(length, _LONGEST_PRODUCT)
        first_day = (start + _OVERHANG).date()
        day_count = ((end - _OVERHANG).date() - first_day).days + 1
    except (ValueError, IndexError, OverflowError):
        return ()
    return tuple(str(first_day + timedelta(days)) for days in range(max(day_count, 1)))


def read_all(path: Path, options: ReadOptions, with_clocks: bool = False) -> dict[str, Recording]:
    """Return every satellite of the file, by its identifier. `with_clocks` adds the extra `clock`, in seconds."""
    records = _Records()
    with parsing(path, "SP3") as lines:
        first = next(line for line in lines if line.strip()).strip()
        declared = int(first[32:39])
        records.read(lines)
    if not records.positions:
        if not records.ended and (records.epochs or not lines.is_whole):
            raise FileError(path, "the file is cut short before its first position.", FETCH_AGAIN)
        raise EmptyProductError(path, "the SP3 file has a header, but holds no positions.", _declared_days(path))
    # Without its EOF line a file may still be whole; one that stops inside an epoch is not.
    count = len(records.epochs)
    is_short = count < declared and not records.ended
    if is_short and not (lines.is_whole and records.last_epoch_is_whole):
        raise FileError(path, f"the file is cut short: it stops inside epoch {count} of {declared}.", FETCH_AGAIN)
    if (scale := options.time_scale or _SCALES.get(records.system or "GPS")) is None:
        raise FileError(path, f"the time system '{records.system}' is not known.", "Set `time_scale` for this input.")
    time, notes = calendar.epochs(path, np.array(records.epochs), scale)
    notes += miscounted(declared, count, "epochs")
    if is_short:
        notes.append("it has no EOF line, and may be cut short")
    if (stated := first[46:51].strip().upper()) == "J2000" and not options.frame:
        notes.append("its frame J2000 is taken as the GCRF; set `frame` to gcrf, or to eme2000, which is 0.7 m from it")
    frame = options.frame or _FRAMES.get(stated, "itrf")
    recordings = {}
    for name, positions in records.positions.items():
        present = list(positions)
        satellite_notes = notes[:]
        values = 1000 * _on_epochs(positions, present)
        velocity = _on_epochs(records.velocities[name], present)
        if not np.isnan(velocity).all():
            unit = options.velocity_units or _velocity_unit(seconds(time[present]), values, velocity)
            if unit != "dm/s" and not options.velocity_units:
                satellite_notes.append(f"its velocities are in {unit}, as the positions show, not in the format's dm/s")
            values = np.hstack([values, velocity * VELOCITY_UNITS[unit]])
        series = Series.of(time[present], values)
        if records.deviations[name]:
            covariance = _covariances(records.deviations[name], present)
            if np.isfinite(covariance).any():
                series.extras["covariance"] = covariance
        if with_clocks:
            series.extras["clock"] = np.array([_clock(records.clocks[name][epoch]) for epoch in present])
        if KINEMATIC in records.comments:
            series.extras["new_ambiguity"] = np.isin(present, list(records.events[name])).astype(float)
            satellite_notes += _own_notes(records.comments)
        recordings[name] = Recording("orbit", series, "SP3", scale, frame, satellite_notes, name)
    return recordings
