"""Writes the report."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from gravflow.dayfiles.mass import MassFile
from gravflow.dayfiles.normals import ValidationWeek
from gravflow.dayfiles.simulation import DesignsFile
from gravflow.dayfiles.solution import SolutionFile
from gravflow.formats.output import write_text
from gravflow.formats.settings_file import write_resolved
from gravflow.report.solution_figures import Solved
from gravflow.stages.report import ShownDay, report
from gravflow.stages.report_settings import ReportSettings


def main(
    settings: ReportSettings,
    page: Path,
    figures: Path,
    grids: Path,
    config: Path,
    solutions: Sequence[Path] = (),
    instruments: Sequence[Path] = (),
    ancillary: Sequence[Path] = (),
    normals: Sequence[Path] = (),
    laser_weeks: Sequence[Path] = (),
    positions: Sequence[Path] = (),
    validation: Sequence[Path] = (),
    mass_change: Sequence[Path] = (),
    designs: Sequence[Path] = (),
    models: Sequence[Path] = (),
    tables: Sequence[Path] = (),
) -> None:
    """Write the page, with its figures, grids and tables."""
    settings = settings.reading(models=models)
    cleaned = iter(instruments)
    shown = {}
    for (name, day), forces, fits in zip(settings.shown_days.items(), ancillary, normals, strict=True):
        shown[name] = ShownDay(day, {kind: next(cleaned) for kind in settings.shown_instruments[name]}, forces, fits)
    remaining = iter(laser_weeks)
    weeks = {name: list(islice(remaining, count)) for name, count in settings.laser_weeks.items()}
    remaining = iter(positions)
    positioned = {name: list(islice(remaining, count)) for name, count in settings.positioned.items()}
    trials = [row for path in validation for row in ValidationWeek.load(path).rows] if validation else None
    solved = [Solved.of(file, settings.labels[file.record.name]) for file in map(SolutionFile.load, solutions)]
    mass = MassFile.load(mass_change[0]) if mass_change else None
    study = DesignsFile.load(designs[0]) if designs else None
    for folder in (figures, grids):
        folder.mkdir(parents=True, exist_ok=True)
    places = dict(zip(settings.tables, tables, strict=True))
    write_text(page, report(settings, solved, shown, weeks, positioned, trials, mass, study, figures, grids, places))
    write_resolved(config, settings.config.keys)
