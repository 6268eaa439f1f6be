"""A solution's daily fields and daily calibration: their sizes from all days, and each day's values."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.config.solutions import Regularization
from gravflow.dayfiles.normals import NormalsFile
from gravflow.estimation.constraints import constraint
from gravflow.estimation.departure_sizes import DepartureEquations, estimate_sizes
from gravflow.estimation.departures import DepartingFile, Departure, DepartureSizes
from gravflow.estimation.parameters import Name, names_of
from gravflow.estimation.scratch import Scratch
from gravflow.estimation.solver import Solution, solve
from gravflow.estimation.stacking import Part
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.solution.deferred import low_degrees_about
from gravflow.solution.stack import by_file, departing, in_dataset, load_all, parts_of

FEWEST_FILES = 2  # one alone cannot be told from what the files share


def first_solution(parts: list[Part], field: GravityField, weights: Floats | None = None) -> Solution:
    """Return a solution for all of a field's coefficients, of which only the fit along the orbit matters.

    Its constraint lets a few days give one.
    """
    unknowns = np.arange(FIRST_ESTIMATED, len(field.coefficients))
    return solve(parts, len(unknowns), constraint(field, unknowns, Regularization.model_validate("tikhonov")), weights)


def _about_first_solution(files: dict[Path, DepartingFile]) -> list[DepartureEquations]:
    """Return the files' equations of their departures. Higher degrees are held at a solution without daily fields."""
    first = next(iter(files.values()))
    field = first.normals.approximate_field()
    unknowns = first.normals.index
    fixed_share = 1 - np.count_nonzero(first.departs[: len(unknowns)]) / len(unknowns)
    correction = np.zeros(len(unknowns))
    counts = [np.array([group.count for group in file.normals.groups], float) for file in files.values()]
    if fixed_share:
        stored = load_all(files, field, unknowns)
        solution = first_solution(parts_of(stored), field)
        correction = solution.correction
        left = by_file(stored, solution.redundancies)
        counts = [count - fixed_share * (count - redundancy) for count, redundancy in zip(counts, left, strict=True)]
    scratch = Scratch()
    days = []
    for file, count in zip(files.values(), counts, strict=True):
        shift = correction + (field.coefficients - file.normals.approximate_field().coefficients)[unknowns]
        shared = np.pad(shift, (0, len(file.departs) - len(shift)))
        days.append(DepartureEquations(file, file.about(shared, scratch), count))
    return days


def sizes_by_dataset(paths: list[Path], field_degree: int) -> dict[str, DepartureSizes]:
    """Return the sizes of the departures, for each dataset with enough days that have any."""
    by_dataset: dict[str, dict[Path, DepartingFile]] = defaultdict(dict)
    for path in paths:
        file = NormalsFile.load(path, ["triangle", "fits"])
        if with_departures := departing(path, file, field_degree):
            by_dataset[file.dataset_at(path)][path] = with_departures
    sizes = {}
    for dataset, files in by_dataset.items():
        if len(files) >= FEWEST_FILES:
            logging.getLogger(__name__).info("%s: estimating how far the days depart from one another", dataset)
            sizes[dataset] = estimate_sizes(_about_first_solution(files))
    return sizes


def recovered(
    path: Path,
    file: NormalsFile,
    correction: GravityField,
    parameters: Mapping[Name, tuple[float, float]],
    sizes: DepartureSizes,
) -> Departure | None:
    """Return a file's departures from a solution, or None if it has none.

    `correction` is the solution minus the file's approximate field, and `parameters` has its values with their errors.
    """
    sizes = sizes.of_file(next(iter(file.days)))
    shared = correction.coefficients
    if file.is_deferred and file.has_departures:
        file = low_degrees_about(file, correction, sizes.field_degree)
        shared = np.zeros(len(shared))
    with_departures = departing(path, file, sizes.field_degree)
    if with_departures is None:
        return None
    names = [in_dataset(name, file.dataset_at(path)) for name in names_of(file.normals.parameters)]
    values, errors = np.transpose([parameters.get(name, (0.0, 0.0)) for name in names])
    index = file.normals.index
    field_errors = np.zeros(len(index)) if correction.errors is None else correction.errors[index]
    return with_departures.recovered(np.r_[shared[index], values], np.r_[field_errors, errors], sizes)


def with_daily_field(field: GravityField, departure: Departure) -> GravityField:
    """Return a field plus a day's departure from it."""
    coefficients = field.coefficients.copy()
    coefficients[FIRST_ESTIMATED : FIRST_ESTIMATED + len(departure.field)] += departure.field
    return replace(field, coefficients=coefficients)
