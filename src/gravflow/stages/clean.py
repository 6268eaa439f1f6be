"""From an instrument's files to one flagged day."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.arrays import SECOND, duration
from gravflow.dayfiles.instrument import CleanDay, Quality
from gravflow.earth.frames import FRAMES, attitude_from_gcrf, orbit_to_itrf
from gravflow.errors import FileError
from gravflow.formats.instruments import read_recording
from gravflow.formats.recording import COVARIANCE_KIND, LASER_RANGING, MICROWAVE_RANGING, Recording
from gravflow.formats.source import checksum
from gravflow.formats.table_layout import GRADIENTS
from gravflow.preprocess import cleaning
from gravflow.preprocess.overlaps import Extent, Piece, disagreements
from gravflow.series import Series, concatenate
from gravflow.stages.settings import CleanSettings

_SETTLING = 30 * SECOND  # on each side of a burn
# Beyond both of these numbers of bad epochs, the day gets a note.
_USUAL_SHARE = 0.05
_USUAL_COUNT = 60
_SAME_EPOCH = np.timedelta64(1, "ms")  # an orbit and its covariance file may differ by a receiver's clock offset


def _with_covariances(orbit: Series, covariances: Series) -> Series:
    """Return the orbit with its covariances, which are in the orbit's own frame."""
    ordered = covariances[np.argsort(covariances.time)]
    at = np.searchsorted(ordered.time, orbit.time - _SAME_EPOCH).clip(0, len(ordered) - 1)
    paired = np.abs(ordered.time[at] - orbit.time) <= _SAME_EPOCH
    values = np.where(paired[:, None], ordered.values[at], orbit.extras.get("covariance", np.nan))
    return replace(orbit, extras=orbit.extras | {"covariance": values}) if paired.any() else orbit


def _without_unused_columns(series: Series, settings: CleanSettings) -> Series:
    """Return a series in which a column that is absent, or that the solution does not use, spoils no epoch."""
    holes = np.isnan(series.values)
    if settings.kind == "accelerometer" and (absent := holes.all(axis=0)).any() and not absent.all():
        series.values[:, absent] = 0  # `ancillary` puts the force model on a constant axis
    elif settings.kind == "gradients":
        series.values[:, holes.any(axis=0) & ~np.isin(GRADIENTS, settings.components or GRADIENTS[:3])] = np.nan
    return series


def _read_day(file: str, settings: CleanSettings) -> tuple[Recording, Extent]:
    """Return the file's part of the day, and the extent of the whole."""
    recording = read_recording(Path(file), settings.kind, settings.options)
    time = recording.series.time
    midnight = np.datetime64(settings.day, "ns")
    margin = _SAME_EPOCH * (recording.kind == COVARIANCE_KIND)
    inside = (time >= midnight - margin) & (time < midnight + np.timedelta64(1, "D") + margin)
    return recording if inside.all() else replace(recording, series=recording.series[inside]), (time.min(), time.max())


def _prepared(recording: Recording, covariances: list[Series], settings: CleanSettings) -> Series:
    """Return a recording's series in the library's frames."""
    series = _with_covariances(recording.series, concatenate(covariances)) if covariances else recording.series
    if settings.orientation and recording.frame in FRAMES:
        convert = orbit_to_itrf if recording.kind == "orbit" else attitude_from_gcrf
        return convert(series, settings.orientation, recording.frame)
    return _without_unused_columns(series, settings)


def _burns(files: list[str]) -> list[cleaning.Span]:
    spans = []
    for file in files:
        series = read_recording(Path(file), "thrusters").series
        lasted = series.values.max(axis=1)
        starts = series.time[lasted > 0]
        spans += list(zip(starts - _SETTLING, starts + duration(lasted[lasted > 0]) + _SETTLING, strict=True))
    return spans


def _refuse_two_instruments(formats: dict[str, str]) -> None:
    """Refuse to merge the epochs of two ranging instruments, which differ in noise, scale and time."""
    microwave = [file for file, form in formats.items() if MICROWAVE_RANGING in form]
    laser = [file for file, form in formats.items() if LASER_RANGING in form]
    if microwave and laser:
        raise FileError(
            laser[0],
            f"holds laser ranging, but is given in one `ranging` with the microwave ranging of {microwave[0]}.",
            "List the `satellites`, and give each instrument an entry of its own under `links`.",
        )


def _parts(settings: CleanSettings, notes: list[str]) -> tuple[list[Series], set[str], set[str]]:
    """Return each file's part of the day, and the files' formats and frames."""
    read = {file: _read_day(file, settings) for file in settings.files}
    notes += [f"{file}: {note}" for file, (recording, _) in read.items() for note in recording.notes]
    covariances = {file: read.pop(file)[0].series for file in list(read) if read[file][0].kind == COVARIANCE_KIND}
    pieces = [
        Piece(file, _prepared(recording, [*covariances.values()], settings), span)
        for file, (recording, span) in read.items()
    ]
    notes += disagreements(settings.kind, pieces)
    _refuse_two_instruments({file: recording.format for file, (recording, _) in read.items()})
    paired = sum(np.isfinite(piece.series.extras.get("covariance", np.zeros((0, 1)))[:, 0]).sum() for piece in pieces)
    if covariances and (lacking := sum(len(piece.series) for piece in pieces) - paired) > _USUAL_COUNT:
        notes.append(f"{lacking} orbit epochs have no covariance in {', '.join(covariances)}, and get the usual one")
    formats, frames = zip(*((recording.format, recording.frame) for recording, _ in read.values()), strict=True)
    return [piece.series for piece in pieces], set(formats), set(frames)


def clean(settings: CleanSettings) -> CleanDay:
    """Return an instrument's day with its bad epochs flagged."""
    notes = list[str]()
    kind = settings.kind
    spans: list[cleaning.Span] = [
        (np.datetime64(span.start, "ns"), np.datetime64(span.end, "ns")) for span in settings.exclude
    ]
    parts, formats, frames = _parts(settings, notes)
    series, noise = cleaning.clean(kind, parts, settings.outlier_sigma, spans, _burns(settings.thrusters), notes)
    del parts
    counts = cleaning.tally(series)
    logging.getLogger(__name__).info("%s", counts)
    spoilt = counts.rejected - counts.duplicate - counts.excluded
    if spoilt > max(_USUAL_SHARE * counts.read, _USUAL_COUNT):
        notes.append(f"{spoilt} of {counts.read} {kind} epochs are rejected ({', '.join(settings.files)})")
    step = series.step if len(series) > 1 else None
    celestial = frames != {"itrf"} if kind == "orbit" else None
    return CleanDay(
        kind=kind,
        day=settings.day,
        series=series,
        quality=Quality(counts=counts, noise=noise.tolist(), step=step, celestial=celestial),
        notes=notes,
        inputs={file: checksum(file) for file in settings.files + settings.thrusters},
        formats=sorted(formats),
    )
