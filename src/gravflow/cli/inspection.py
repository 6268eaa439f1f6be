"""`gravflow inspect`: what a file holds."""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from gravflow.arrays import norm
from gravflow.cli import background_files, day_files, gnss_files, region_files
from gravflow.cli.facts import Facts, stamp, timing
from gravflow.constants import EARTH_RADIUS
from gravflow.earth.frames import FRAMES
from gravflow.errors import GravflowError, OtherContentError, collected_notes, printable
from gravflow.formats import models, normal_points, plausibility, regions, sinex, sinex_normals, stations, store
from gravflow.formats.catalogue import Kind, identify
from gravflow.formats.instruments import read_recording, read_recordings
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.formats.source import parsing, read_head
from gravflow.unpacking import MAX_SINEX, files_in

_USUAL_EPOCH = datetime(2010, 1, 1)  # for a time-variable model, if it is valid then


@dataclass(frozen=True)
class Choices:
    """The settings that a config would give with the file."""

    options: ReadOptions
    epoch: datetime | None = None
    tide_system: str | None = None


def _content(recording: Recording) -> str:
    series = recording.series
    content = recording.kind
    if recording.kind == "orbit":
        content += ", positions and velocities" if series.values.shape[1] == 6 else ", positions only"
    if "covariance" in series.extras:
        content += ", with covariances"
    if recording.gas_only:
        content += " of the gas; the satellite's `dry_mass` is added to it"
    return content


def _frame(recording: Recording) -> str:
    if recording.frame not in FRAMES:
        return recording.frame
    return f"{recording.frame.upper()} to the body" if recording.kind == "attitude" else recording.frame.upper()


def _recording(recording: Recording) -> Facts:
    series = recording.series
    is_orbit = recording.kind == "orbit"
    values = series.values[:, :3] if is_orbit else series.values[:, np.isfinite(series.values).any(axis=0)]
    good = series.measured & np.isfinite(values).all(axis=1) & bool(values.size)
    facts = {"format": recording.format, "content": _content(recording), "satellite": recording.satellite}
    facts |= timing(series.time) if len(series) else {"epochs": "0"}
    facts["invalid"] = f"{(~good).sum()} epochs"
    facts["frame"] = _frame(recording)
    facts["time scale"] = recording.time_scale.upper()
    if good.any():
        if is_orbit:
            facts["mean height"] = f"{(norm(values[good]).mean() - EARTH_RADIUS) / 1000:.3f} km"
        for label, table in {"first values": series.values, **series.extras}.items():
            first = table[good.argmax()]
            facts[label] = " ".join(f"{value:.11g}" for value in first[np.isfinite(first)]) + " (SI)"
    return facts | {"note": "; ".join(recording.notes)}


def _instrument(path: Path, options: ReadOptions) -> list[Facts]:
    if options.satellite_id:
        return [_recording(read_recording(path, None, options))]
    recordings = read_recordings(path, None, options)
    if len(recordings) == 1:
        plausibility.check(path, recordings[0])
    return list(map(_recording, recordings))


def _model(path: Path, choices: Choices) -> Facts:
    varies = models.varies_in_time(path)
    valid = models.validity(path)
    default_epoch = valid[0] if valid and not valid[0] <= _USUAL_EPOCH < valid[1] else _USUAL_EPOCH
    epoch = choices.epoch or default_epoch
    model = models.read_model(path, epoch=epoch, tide_system=choices.tide_system)
    facts = {
        "format": str(models.model_format(read_head(path))),
        "content": f"gravity model {model.name}",
        "valid": f"from {valid[0]:%Y-%m-%d} until {valid[1]:%Y-%m-%d}" if valid else "",
        "degree": str(model.max_degree),
        "GM": f"{model.gm:.10e} m³/s²",
        "radius": f"{model.radius} m",
        "tide system": model.tide_system,
        "C20": f"{model.cilm[0, 2, 0]:.12e}",
    }
    if varies:
        facts["content"] += ", time-variable"
        facts["C20"] += f" on {epoch:%Y-%m-%d}"
    return facts | {"note": "; ".join(model.assumptions)}


def _normal_points(path: Path) -> Facts:
    points, notes = normal_points.read(path)
    facts = {"format": str(normal_points.format_of(read_head(path))), "content": f"{len(points)} normal points"}
    if len(points):
        facts["span"] = f"{stamp(points['time'].min())} to {stamp(points['time'].max())} GPS"
        facts |= {f"{key}s": " ".join(map(str, np.unique(points[key]))) for key in ("satellite", "station")}
    return facts | {"time scale": "UTC", "note": "; ".join(notes)}


def _sinex(path: Path) -> Facts:
    with parsing(path, "SINEX", MAX_SINEX) as lines:
        blocks = Counter(block for block, _ in sinex.records(lines))
    content = ", ".join(f"{block} ({count} lines)" for block, count in blocks.items() if block != "HEADER")
    facts = {"format": "SINEX", "content": content}
    if blocks.keys() & stations.HANDLING_BLOCKS:
        codes = Counter(instruction.action for instruction in stations.read_instructions(path))
        facts["instructions"] = ", ".join(f"{count} of code {code}" for code, count in sorted(codes.items()))
    elif any("NORMAL_EQUATION_MATRIX" in block for block in blocks):
        normals = sinex_normals.read(path, with_matrix=False)
        facts |= {"span": f"{normals.first_day} to {normals.last_day}", "degree": str(int(normals.index.max() ** 0.5))}
    return facts


def describe(path: Path, choices: Choices) -> list[Facts]:
    """Return the facts of each satellite or layer that the file holds."""
    describers: dict[Kind, Callable[[Path], Facts]] = background_files.DESCRIBERS | {
        Kind.DAY_FILE: lambda path: day_files.describe(path, str(store.content_of(path))),
        Kind.MODEL: lambda path: _model(path, choices),
        Kind.NORMAL_POINTS: _normal_points,
        Kind.SINEX: _sinex,
    }
    if not choices.options.satellite_id:  # with one, an orbit product gives that transmitter's orbit
        describers |= gnss_files.DESCRIBERS
    with collected_notes() as notes:
        kind = identify(path, choices.options.encoding)
        if kind is Kind.REGION:
            described = region_files.describe(path)
        elif kind in describers:
            described = [describers[kind](path)]
        else:
            described = _instrument(path, choices.options)
    reader_notes = [note.removeprefix(f"{path}: ") for note in notes]
    for facts in described:
        facts["note"] = "; ".join(filter(None, [facts.get("note"), *reader_notes]))
    return described


def _print(path: Path, choices: Choices) -> None:
    """Print a file's facts. An archive may hold other things beside its data, but must hold some."""
    members = files_in(path)
    if len(members) > 1 and regions.is_gis_file(path):  # a shapefile's parts are read together
        members = [path]
    failures = []
    for member in members:
        try:
            described = describe(member, choices)
        except GravflowError as error:
            failures.append(error)
            cause = str(error).partition("\n")[0].removeprefix(f"{member}: ")
            described = [{"not read": cause}] if len(members) > 1 else []
        for facts in described:
            print(member, *(f"  {key + ':':<14}{printable(value)}" for key, value in facts.items() if value), sep="\n")
    damaged = [error for error in failures if not isinstance(error, OtherContentError)]
    if damaged or len(failures) == len(members):
        raise (damaged or failures)[0]


def inspect(files: list[Path], choices: Choices) -> int:
    """Print each file's facts, and return the exit status. A bad file does not stop the others."""
    status = 0
    for path in files:
        try:
            _print(path, choices)
        except GravflowError as error:
            print(f"Error: {error}", file=sys.stderr)
            status = 1
    return status
