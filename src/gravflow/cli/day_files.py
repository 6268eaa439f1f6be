"""`gravflow inspect` of the files under `work/`."""

from collections.abc import Callable
from pathlib import Path

from gravflow.arrays import rms
from gravflow.cli.facts import Facts, timing
from gravflow.dayfiles.ancillary import AncillaryDay, Provenance
from gravflow.dayfiles.estimate import Estimate, FileFit, SolvedField, SolvedInterval
from gravflow.dayfiles.instrument import CleanDay, DownsampledDay
from gravflow.dayfiles.mass import KernelsFile, MassFile
from gravflow.dayfiles.normals import Feedback, NormalsFile, ValidationWeek
from gravflow.dayfiles.positions import MapEquations, PositionsDay
from gravflow.dayfiles.simulation import DesignsFile, FlightFile, QuickNormalsFile, TruthFile
from gravflow.dayfiles.solution import SolutionFile
from gravflow.errors import FileError
from gravflow.formats import store
from gravflow.harmonics.field import max_degree_of


def _origin(day: CleanDay | Provenance) -> Facts:
    return {"made from": ", ".join(day.inputs), "note": "; ".join(day.notes)}


def _instrument(day: CleanDay) -> Facts:
    counts = ", ".join(f"{name} {count}" for name, count in vars(day.quality.counts).items() if count)
    facts = {"content": f"{day.content} {day.kind} of {day.day}"}
    if len(day.series):
        facts |= timing(day.series.time)
    return facts | {"cleaning": counts, "filled": str(day.quality.filled or "")} | _origin(day)


def _ancillary(day: AncillaryDay) -> Facts:
    facts = {"content": "frames and forces along an orbit"}
    facts |= timing(day.day.orbit.time) if day.day else {"epochs": "0"}
    facts |= {"instruments": ", ".join(day.quality), "forces": ", ".join(day.forces + day.surface_forces) or "none"}
    return facts | _origin(day)


def _normals(file: NormalsFile) -> Facts:
    normals = file.normals
    days = file.days
    return {
        "content": f"normal equations, method {file.method}",
        "days": ", ".join(days),
        "degree": f"{file.max_degree}, with {len(normals.index)} unknowns",
        "observations": f"{sum(day.used for day in days.values())}, as {normals.count} independent values",
        "arcs": str(sum(len(fit.arcs) for fit in file.fits.values())),
        "matrix": "left to the month's stack" if file.is_deferred else "",
        "stack of": f"{len(file.stack.files)} files" if file.stack else "",
        "tide system": normals.tide_system,
        "left out": "; ".join(f"{date}: {day.left_out}" for date, day in days.items() if day.left_out),
        "note": "; ".join(dict.fromkeys(note for day in days.values() for note in day.notes)),
    }


def _feedback(file: Feedback) -> Facts:
    size = f"{rms(file.correction):.2e} RMS"
    return {"content": "a first pass's solution", "degree": str(max_degree_of(file.correction)), "correction": size}


def _validation(file: ValidationWeek) -> Facts:
    fits = (f"{row.model} {1e3 * row.residual_rms:.1f} mm" for row in file.rows if not row.cross_track_opr)
    return {"content": "models fitted to a week of laser ranges", "strategy (b)": ", ".join(fits)}


def _solution(file: SolutionFile) -> Facts:
    record = file.record
    return {
        "content": f"solution {record.name}",
        "days": f"{len(record.days_used)}, from {record.start} to {record.end}",
        "degree": str(record.max_degree),
        "datasets": ", ".join(record.datasets),
        "formal error": f"{record.formal_error_rms:.2e} RMS",
        "note": "; ".join(record.warnings),
    }


def _field(file: SolvedField) -> Facts:
    return {"content": f"the field of solution {file.model.name}", "degree": str(file.model.max_degree)}


def _estimate(file: Estimate) -> Facts:
    return _field(file.field) | {"days": str(len(file.whole.days_used)), "note": "; ".join(file.warnings)}


def _interval(file: SolvedInterval) -> Facts:
    days = len(file.interval.days_used) if file.interval else 0
    left_out = file.left_out and file.left_out.left_out
    return {"content": f"the {file.kind} from {file.first_day}", "days": str(days), "left out": left_out or ""}


def _residuals(file: FileFit) -> Facts:
    return {"content": f"residuals of {file.dataset}", "days": ", ".join(file.days), "arcs": str(len(file.fit.arcs))}


def _kernels(file: KernelsFile) -> Facts:
    return {"content": "averaging kernels", "regions": ", ".join(file.names)}


def _mass_change(file: MassFile) -> Facts:
    record = file.record
    return {"content": f"mass change from {record.models} models", "span": f"{record.start} to {record.end}"}


def _positions(day: PositionsDay) -> Facts:
    facts = {"content": f"how the kinematic orbit of {day.day} has come about"} | timing(day.time)
    return facts | {"positions": str(day.is_solved.sum()), "slips": str(len(day.slips)), "note": "; ".join(day.notes)}


def _phase_centres(day: MapEquations) -> Facts:
    return {"content": f"normal equations of a phase-centre map, from {day.day}", "bands": " ".join(day.bands)}


_KINDS: dict[type[store.StoredRecord], Callable[..., Facts]] = {
    PositionsDay: _positions,
    MapEquations: _phase_centres,
    CleanDay: _instrument,
    DownsampledDay: _instrument,
    AncillaryDay: _ancillary,
    NormalsFile: _normals,
    Feedback: _feedback,
    ValidationWeek: _validation,
    SolutionFile: _solution,
    SolvedField: _field,
    Estimate: _estimate,
    SolvedInterval: _interval,
    FileFit: _residuals,
    KernelsFile: _kernels,
    MassFile: _mass_change,
    TruthFile: lambda file: {"content": "a simulation's true field", "degree": str(file.static.max_degree)},
    FlightFile: lambda file: {"content": "a simulated satellite's true flight"} | timing(file.flight.time),
    QuickNormalsFile: lambda file: {"content": "the normal matrix of a quick look", "degree": str(file.max_degree)},
    DesignsFile: lambda file: {"content": f"the designs {', '.join(design.name for design in file.designs)}"},
}


def describe(path: Path, content: str) -> Facts:
    """Return the facts of a day file whose attribute `content` is known."""
    for kind, facts_of in _KINDS.items():
        if kind.content == content:
            with store.opened(path, content) as file:
                form = f"gravflow's {content} file, format version {file.attrs['format_version']}"
            facts = facts_of(kind.load(path, ["triangle"]))
            return {"format": form} | {key: text for key, text in facts.items() if text}
    raise FileError(path, f"holds {content} data, which this gravflow does not know.", "Upgrade gravflow.")
