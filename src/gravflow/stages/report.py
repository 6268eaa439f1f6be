"""From the solutions, and one day of each dataset, to the page, its figures and the tables beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from gravflow.dayfiles.ancillary import AncillaryDay
from gravflow.dayfiles.instrument import CleanDay
from gravflow.dayfiles.mass import MassFile
from gravflow.dayfiles.normals import NormalsFile, Trial
from gravflow.dayfiles.positions import PositionsDay
from gravflow.dayfiles.simulation import DesignsFile
from gravflow.dayfiles.solution import ArcRow, all_warnings
from gravflow.formats.output import write_csv
from gravflow.methods.energy.post_fit import EnergyArc
from gravflow.methods.fit import CalibrationRow
from gravflow.methods.slr.summary import WeekSummary
from gravflow.parallel import in_parallel
from gravflow.preprocess.cleaning import usable
from gravflow.report import (
    calibration_figures,
    data_figures,
    design_figures,
    fit_figures,
    laser_figures,
    low_degree_figures,
    mass_figures,
    page,
    position_figures,
    solution_figures,
)
from gravflow.report.canvas import Section, remove_other_figures
from gravflow.report.data_figures import Sample
from gravflow.report.solution_figures import Solved
from gravflow.series import Series
from gravflow.solution.record import dataset_record
from gravflow.solution.residuals import file_fit, fits_of, joined
from gravflow.stages.settings import Absences, ReportSettings

Tables = dict[str, Path]  # where each table goes, by its usual name


@dataclass(frozen=True)
class ShownDay:
    """The files of the day that stands for a dataset."""

    day: str
    instruments: dict[str, Path]  # cleaned, by kind
    ancillary: Path
    normals: Path

    def series(self, *kinds: str) -> dict[str, Series]:
        return {kind: usable(CleanDay.load(path).series) for kind, path in self.instruments.items() if kind in kinds}


def _daily(title: Section, name: str, own: Solved, shown: ShownDay) -> Section:
    section = replace(title, text=f"{title.text} The day shown in detail is {shown.day}.")
    data_figures.overview(section, name, own.fits[name], own.record)
    page.day_table(section, own.record.datasets[name])
    data_figures.add_sample(
        section, Sample(shown.day, shown.series(*shown.instruments)), AncillaryDay.load(shown.ancillary)
    )
    for day in fits_of(shown.normals, own.model, shown.day, own.file.time_dependence):
        residuals = [part for fit in day.arcs for part in fit.residuals]
        if arcs := [arc for arc in day.stored.arcs if isinstance(arc, EnergyArc)]:
            fit_figures.potentials(section, day.date, arcs, residuals, own.model)
        fit_figures.residual_figures(section, day.date, residuals)
    calibration_figures.add_calibration(section, own.fits[name].calibration, own.record.datasets[name].day_to_day)
    return section


def _laser(
    section: Section, name: str, own: Solved | None, files: list[Path], absent: Absences, tables: Tables
) -> tuple[list[ArcRow], list[str]]:
    """The arcs' residuals, and the warnings. The dataset need not be in any solution."""
    days = {day: known for path in files for day, known in NormalsFile.load(path, ["triangle", "fits"]).days.items()}
    record, warnings = dataset_record(name, "slr", days, absent.left_out, absent.skipped_files)
    arcs = own.fits[name].arcs if own else joined(file_fit(path, None).fit for path in files).arcs
    weeks = {week: WeekSummary.model_validate(known.as_tree()) for week, known in record.days.items()}
    laser_figures.add_weeks(section, arcs, weeks)
    for table, add in (
        ("satellites", laser_figures.add_spheres),
        ("stations", laser_figures.add_stations),
        ("geocentre", laser_figures.add_geocentre),
    ):
        write_csv(tables[f"{name}.{table}.csv"], *add(section, weeks))
    return arcs, warnings


def _positions(figures: Path, name: str, files: list[Path]) -> Section:
    section = Section(f"Kinematic orbit {name}", figures, f"{name}.", "Precise point positioning, without dynamics.")
    position_figures.add_positions(section, map(PositionsDay.load, files))
    return section


def _solution(figures: Path, grids: Path, solved: Solved) -> Section:
    name = solved.record.name
    section = Section(f"Solution {name}", figures, f"{name}.")
    solution_figures.add_solution(section, solved, grids / f"{name}.nc")
    low_degree_figures.add_low_degrees(section, solved.record)
    return section


def _comparisons(figures: Path, solved: list[Solved], shown: dict[str, ShownDay], degrees: list[int]) -> Section:
    section = Section("Comparisons", figures)
    solution_figures.cumulative_tables(section, solved, degrees)
    if len(shown) > 1:
        data_figures.orbit_difference(
            section, {name: Sample(day.day, day.series("orbit")) for name, day in shown.items()}
        )
    return section


def _mass_change(figures: Path, file: MassFile) -> Section:
    section = Section("Mass change", figures, "mass_change.", mass_figures.describe(file.record))
    mass_figures.add_mass_change(section, file)
    return section


def _designs(figures: Path, file: DesignsFile, tables: Tables) -> Section:
    section = Section(
        "Designs", figures, "designs.", "Each solution against the simulated truth's mean over the period."
    )
    design_figures.add_designs(section, file)
    write_csv(tables["designs.csv"], design_figures.DesignRow._fields, design_figures.design_rows(file))
    return section


def _validation(figures: Path, trials: list[Trial], tables: Tables) -> Section:
    section = Section("Model validation", figures)
    ranking = laser_figures.add_validation(section, trials)
    write_csv(tables["validation.csv"], ["model", "cross_track_opr", "residual_rms"], ranking)
    write_csv(tables["validation.weeks.csv"], Trial._fields, trials)
    return section


def report(
    settings: ReportSettings,
    solved: list[Solved],
    shown: dict[str, ShownDay],
    weeks: dict[str, list[Path]],
    positions: dict[str, list[Path]],
    trials: list[Trial] | None,
    mass: MassFile | None,
    designs: DesignsFile | None,
    figures: Path,
    grids: Path,
    tables: Tables,
) -> str:
    """The page. `weeks` has each laser dataset's files, and `positions` each receiver's."""
    drawn: list[Callable[[], Section]] = [partial(_solution, figures, grids, solution) for solution in solved]
    drawn.append(partial(_comparisons, figures, solved, shown, settings.degrees))
    if trials is not None:
        drawn.append(partial(_validation, figures, trials, tables))
    lasers, warnings, period = [], list(settings.warnings), settings.period
    if designs:
        drawn.insert(0, partial(_designs, figures, designs, tables))
    if mass:
        drawn.insert(0, partial(_mass_change, figures, mass))
        warnings += mass.record.warnings
        if not settings.datasets:
            period = mass.record.start, mass.record.end
    for name, absent in settings.datasets.items():
        # A dataset's residuals are those of the solution that it has most to itself.
        own = min((each for each in solved if name in each.fits), key=lambda each: len(each.fits), default=None)
        text = f"Residuals are against {f'the solution {own.model.name}' if own else 'the prior'}."
        section, arcs = Section(f"Dataset {name}", figures, f"{name}.", text), own.fits[name].arcs if own else []
        if name in weeks:
            arcs, doubts = _laser(section, name, own, weeks[name], absent, tables)
            lasers.append(section)
            warnings += doubts
        elif own and name in shown:
            drawn.append(partial(_daily, section, name, own, shown[name]))
        write_csv(tables[f"{name}.arcs.csv"], ArcRow._fields, arcs)
        if name in settings.calibrated:
            rows = own.fits[name].calibration if own else []
            write_csv(tables[f"{name}.calibration.csv"], CalibrationRow._fields, rows)
    drawn += [partial(_positions, figures, name, files) for name, files in positions.items()]
    records = [solution.record for solution in solved]
    title = "Gravity field"
    if settings.datasets:
        summary = page.summary(figures, settings.prior, settings.forces, settings.assumed, records)
    else:
        title = "Mass change" if mass else "Quick look at a mission"
        summary = Section("Summary", figures)
    if designs:
        design_figures.add_design_table(summary, designs)
    if mass:
        mass_figures.add_trends(summary, mass.record)
    sections = [summary, *in_parallel(drawn), *lasers]
    remove_other_figures(figures, sections)
    return page.render(title, period, settings.simulated, all_warnings(warnings, records), sections)
