"""From a week's normal points to its fitted orbits and normal equations."""

import logging
from pathlib import Path

import numpy as np

from gravflow.dayfiles.normals import DayFit, DayRecord, FlownField, NormalsFile
from gravflow.errors import FileError, GravflowError
from gravflow.estimation.accumulation import FileNormals
from gravflow.formats import centre_of_mass, normal_points
from gravflow.harmonics.field import GravityField
from gravflow.methods.slr import selection
from gravflow.methods.slr.convergence import Models
from gravflow.methods.slr.equations import RANGES
from gravflow.methods.slr.findings import summarise
from gravflow.methods.slr.fitting import FittedWeek, ObservedWeek, fit_week
from gravflow.methods.slr.method import LaserArc
from gravflow.methods.slr.models import HIGHEST_DEGREE, LEAST_DEGREE, as_felt, on_spheres
from gravflow.methods.slr.network import Network
from gravflow.methods.slr.starting import read_orbits
from gravflow.methods.slr.summary import WeekSummary
from gravflow.stages.settings import LaserSettings


def _observed(settings: LaserSettings, notes: list[str]) -> ObservedWeek:
    read = {file: normal_points.read(Path(file)) for file in settings.normal_points}
    notes += [f"{file}: {note}" for file, (_, remarks) in read.items() for note in remarks]
    points = np.concatenate([of_file for of_file, _ in read.values()])
    first, last = np.array(settings.span, "datetime64[D]")
    days = points["time"].astype("datetime64[D]")
    points = selection.distinct(points[(days >= first) & (days <= last)], settings.spheres)
    excluded = np.zeros(len(points), bool)
    for span in settings.exclude:
        excluded |= (points["time"] >= np.datetime64(span.start)) & (points["time"] <= np.datetime64(span.end))
    files = [read_orbits(Path(file), settings.orbit_options, settings.orientation) for file in settings.orbits]
    orbits = {s.name: [file[key] for file in files for key in s.identifiers if key in file] for s in settings.spheres}
    tables = {name: centre_of_mass.read(Path(file)) for name, file in settings.offset_tables.items()}
    return ObservedWeek(points, excluded, settings.spheres, orbits, tables)


def _fitted(settings: LaserSettings, field: GravityField, notes: list[str]) -> tuple[FittedWeek | str, WeekSummary]:
    """Return the fitted week or the reason why there is none, and its summary."""
    observed = _observed(settings, notes)
    options = settings.options
    models = Models(field, settings.forces, settings.surface, settings.orientation, Network.read(settings.tables))
    try:
        fitted, outcomes = fit_week(observed, models, options, settings.max_degree, settings.noise_tolerance, notes)
    except GravflowError as error:
        if isinstance(error, FileError) or not settings.skip_if_bad:
            raise
        return str(error).partition(".\n")[0], WeekSummary(used=0, stations={})
    summary = summarise(fitted, observed, outcomes, options.cross_track_opr, notes)
    return fitted or "too few of its points can be used", summary


def laser_week(settings: LaserSettings) -> NormalsFile:
    """Return a week's normal equations, with its fitted orbits and its record."""
    options = settings.options
    notes = list[str]()
    prior = settings.prior.read()
    field = as_felt(prior, min(prior.max_degree, HIGHEST_DEGREE), options.zero_degree_one)
    fitted, summary = _fitted(settings, field, notes)
    spheres = summary.satellites.values()
    field = field.to_degree(max((sphere.degree or 0 for sphere in spheres), default=LEAST_DEGREE))
    drag = ["drag"] if any(sphere.drag_coefficient for sphere in spheres) else []
    record = DayRecord(
        quality={},
        notes=list(dict.fromkeys(notes)),
        inputs=settings.checksums,
        forces=on_spheres(settings.forces).applied,
        surface_forces=[*drag, "solar_pressure", "earth_radiation"],
    )
    record.add(summary)
    equations = FileNormals(field.to_degree(settings.max_degree))
    fit = DayFit(arcs=[])
    prior_errors = None
    if isinstance(fitted, str):
        record.left_out = f"unusable: {fitted}"
    else:
        week = fitted.week
        week.accumulate(equations, options.cross_track_opr)
        equations.discount(RANGES, fitted.free_parameters)
        if not week.is_classical:  # which holds the coefficients fixed that a solution does not estimate
            prior_errors = week.prior_errors(equations.index)
        start = f"{settings.week}T00:00:00"
        strategy = options.cross_track_opr
        fit.arcs = [LaserArc(**dict(week), start=start, cross_track_opr=strategy, rejected=summary.rejected)]
    logging.getLogger(__name__).info("%s", record.left_out or f"{summary.used} points, RMS {summary.residual_rms} m")
    return NormalsFile(
        dataset=settings.dataset,
        method="slr",
        max_degree=settings.max_degree,
        days={settings.week: record},
        fits={settings.week: fit},
        normals=equations.packed(),
        field=FlownField(field.coefficients, options.zero_degree_one),
        prior_errors=prior_errors,
    )
