"""From the solutions, and one day of each dataset, to the page, its figures and the tables beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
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
from gravflow.formats.periods import Period
from gravflow.harmonics.field import GravityField
from gravflow.methods.energy.post_fit import EnergyArc
from gravflow.methods.fit import CalibrationRow
from gravflow.methods.slr.summary import WeekSummary
from gravflow.parallel import in_parallel
from gravflow.preprocess.cleaning import usable
from gravflow.report import (
    calibration_figures,
    comparison_figures,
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
from gravflow.report.fit_figures import EnergyDay
from gravflow.report.solution_figures import Solved
from gravflow.series import Series
from gravflow.solution.places import located_residuals
from gravflow.solution.record import dataset_record
from gravflow.solution.references import mean_over
from gravflow.solution.residuals import FittedDay, file_fit, fits_of, joined
from gravflow.stages.report_settings import ComparedModel, ComparisonSettings, ReportSettings
from gravflow.stages.settings import Absences

Tables = dict[str, Path]  # where each table goes, by its usual name


@dataclass(frozen=True)
class ShownDay:
    """The files of the day that stands for a dataset."""

    day: str
    instruments: dict[str, Path]  # cleaned, by kind
    ancillary: Path
    normals: Path

    def series(self, *kinds: str) -> dict[str, Series]:
        """Return the good epochs of these instruments, where the day has them."""
        return {kind: usable(CleanDay.load(path).series) for kind, path in self.instruments.items() if kind in kinds}


def _solution_of(dataset: str, solved: list[Solved]) -> Solved | None:
    """Return the solution that a dataset has most to itself. Its residuals are shown against that."""
    candidates = [solution for solution in solved if dataset in solution.fits]
    return min(candidates, key=lambda candidate: len(candidate.fits), default=None)


def _energy_day(day: FittedDay, solved: Solved) -> EnergyDay | None:
    arcs = [arc for arc in day.stored.arcs if isinstance(arc, EnergyArc)]
    residuals = [part for arc in day.arcs for part in arc.residuals]
    return EnergyDay(day.date, arcs, residuals, solved.model) if arcs else None


def _compare_potentials(section: Section, solved: list[Solved], shown: dict[str, ShownDay]) -> None:
    """Add the potentials that two or more datasets of the energy integral observe, against the first reference."""
    solutions = {name: _solution_of(name, solved) for name in shown}
    of_energy = {
        name: solution
        for name, solution in solutions.items()
        if solution and solution.record.datasets[name].method == "energy"
    }
    if len(of_energy) < 2:
        return
    days = {}
    for name, solution in of_energy.items():
        for day in fits_of(shown[name].normals, solution.model, shown[name].day, solution.file.time_dependence):
            if energy := _energy_day(day, solution):
                days[name] = energy
    if days:
        first = next(iter(of_energy.values()))
        label, difference = first.first_difference
        reference = replace(first.model, name=label, coefficients=first.model.coefficients - difference)
        fit_figures.compared_potentials(section, days, reference)


def _daily(title: Section, name: str, solved: Solved, shown: ShownDay) -> Section:
    section = replace(title, text=f"{title.text} The day shown in detail is {shown.day}.")
    dataset = solved.record.datasets[name]
    fit = solved.fits[name]
    data_figures.overview(section, name, fit, solved.record)
    fit_figures.arc_residuals(section, fit.arcs)
    page.day_table(section, dataset)
    sample = Sample(shown.day, shown.series("attitude", "accelerometer"))
    data_figures.add_sample(section, sample, AncillaryDay.load(shown.ancillary))
    for day in fits_of(shown.normals, solved.model, shown.day, solved.file.time_dependence):
        if energy := _energy_day(day, solved):
            fit_figures.potentials(section, energy)
        fit_figures.residual_figures(section, day.date, [part for arc in day.arcs for part in arc.residuals])
        fit_figures.residual_maps(section, day.date, list(located_residuals(day)))
    if not fit.calibration:  # ranging gives a better one
        calibration_figures.add_daily_calibration(section, dataset.days)
    calibration_figures.add_calibration(section, fit.calibration, dataset.day_to_day)
    return section


def _laser(
    section: Section, name: str, solved: Solved | None, files: list[Path], absent: Absences, tables: Tables
) -> tuple[list[ArcRow], list[str]]:
    """Return the arcs' residuals and the warnings, and fill the section. The dataset need not be in any solution."""
    days = {day: known for path in files for day, known in NormalsFile.load(path, ["triangle", "fits"]).days.items()}
    record, warnings = dataset_record(name, "slr", days, absent.left_out, absent.skipped_files)
    arcs = solved.fits[name].arcs if solved else joined(file_fit(path, None).fit for path in files).arcs
    weeks = {week: WeekSummary.model_validate(known.as_tree()) for week, known in record.days.items()}
    laser_figures.add_weeks(section, arcs)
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
        _compare_potentials(section, solved, shown)
    return section


def _compared_field(model: ComparedModel, solved: list[Solved], period: tuple[str, str]) -> GravityField:
    """Return a comparison's model under its label. Of a series, that is the mean over the period."""
    field: GravityField | None
    if model.solution:
        field = next(solution.model for solution in solved if solution.record.name == model.solution)
    elif model.source:
        field = model.source.read()
    else:
        field = mean_over("", model.series, Period(*map(date.fromisoformat, period)).days)
    assert field  # the plan has refused a series that lacks the period
    return replace(field.to_degree(min(field.max_degree, model.max_degree)), name=model.label or field.name)


def _comparison(
    figures: Path, name: str, comparison: ComparisonSettings, solved: list[Solved], settings: ReportSettings
) -> Section:
    reference = _compared_field(comparison.reference, solved, settings.period)
    models = [_compared_field(model, solved, settings.period) for model in comparison.models]
    text = f"Against {reference.name}, in its constants and tide system ({reference.tide_system.replace('_', ' ')})."
    section = Section(f"Comparison {name}", figures, f"comparison.{name}.", text)
    comparison_figures.add_comparison(section, comparison_figures.Differences.of(models, reference), settings.degrees)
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
    """Return the page. `weeks` has each laser dataset's files, and `positions` each receiver's."""
    drawn: list[Callable[[], Section]] = [partial(_solution, figures, grids, solution) for solution in solved]
    for name, comparison in settings.comparisons.items():
        drawn.append(partial(_comparison, figures, name, comparison, solved, settings))
    drawn.append(partial(_comparisons, figures, solved, shown, settings.degrees))
    if trials is not None:
        drawn.append(partial(_validation, figures, trials, tables))
    lasers = []
    warnings = list(settings.warnings)
    period = settings.period
    if designs:
        drawn.insert(0, partial(_designs, figures, designs, tables))
    if mass:
        drawn.insert(0, partial(_mass_change, figures, mass))
        warnings += mass.record.warnings
        if not settings.datasets:
            period = mass.record.start, mass.record.end
    for name, absent in settings.datasets.items():
        solution = _solution_of(name, solved)
        against = f"the solution {solution.model.name}" if solution else "the prior"
        section = Section(f"Dataset {name}", figures, f"{name}.", f"Residuals are against {against}.")
        arcs = solution.fits[name].arcs if solution else []
        if name in weeks:
            arcs, laser_warnings = _laser(section, name, solution, weeks[name], absent, tables)
            lasers.append(section)
            warnings += laser_warnings
        elif solution and name in shown:
            drawn.append(partial(_daily, section, name, solution, shown[name]))
        write_csv(tables[f"{name}.arcs.csv"], ArcRow._fields, arcs)
        if name in settings.calibrated:
            rows = solution.fits[name].calibration if solution else []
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
