"""From normal equations to the model of the whole period, that of an interval, and the residuals.

A small solution takes all these steps in one job. In a tree of jobs, each has its own, and `collect.py` joins them.
"""

import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gravflow.arrays import rms
from gravflow.dayfiles.estimate import Estimate, FileFit, Interval, SolvedField, SolvedInterval
from gravflow.dayfiles.normals import NormalsFile
from gravflow.dayfiles.solution import SolutionCounts, SolutionFile
from gravflow.errors import GravflowError
from gravflow.estimation.departures import DepartureSizes
from gravflow.estimation.solver import Solution
from gravflow.harmonics.field import FIRST_ESTIMATED, size
from gravflow.methods.traits import TRAITS
from gravflow.parallel import in_parallel, threads
from gravflow.solution import departures, doubts, intervals, omission, record, temporal
from gravflow.solution.problem import Problem
from gravflow.solution.residuals import file_fit
from gravflow.solution.spheres import sphere_shares
from gravflow.solution.stack import Stored, days_used, part_files, parts_of
from gravflow.stages.collect import collect
from gravflow.stages.settings import IntervalSettings, ProblemSettings, SolveSettings

_LISTED_REASONS = 5  # in an error
_MOST_WORKERS = 2  # for the residuals; each holds a file in memory


def _problem(settings: ProblemSettings, files: list[Path]) -> Problem:
    chosen = settings.solution
    prior = settings.prior.read().to_degree(settings.max_degree)
    return Problem(
        name=settings.name,
        prior=prior,
        unknowns=np.array(sorted(settings.coefficients.values()) or range(FIRST_ESTIMATED, size(settings.max_degree))),
        regularization=chosen.regularization,
        weights=chosen.weights,
        tide_system=chosen.tide_system or prior.tide_system,
        on_daily_prior=settings.on_daily_prior,
        departures=departures.sizes_by_dataset(files, chosen.daily_degree),
    )


def _whole_period(settings: ProblemSettings, problem: Problem, stored: list[Stored]) -> tuple[Solution, SolvedField]:
    basis = None
    terms = None
    if settings.solution.temporal:
        basis = temporal.basis_of(settings.name, list(settings.solution.temporal.terms), settings.period[0], stored)
        terms = temporal.terms_of(basis, settings.temporal_degree, problem.unknowns, stored)
    solution, model = problem.solve(stored, terms)
    field = SolvedField(
        model=model,
        on_daily_prior=settings.on_daily_prior,
        parameters=record.parameter_records(solution),
        departures=problem.departures,
    )
    if basis and solution.terms:
        last_day = max(settings.period[1], days_used(stored)[-1])
        variation = temporal.variation_of(basis, last_day, settings.temporal_degree, problem.unknowns, solution.terms)
        field.temporal = record.temporal_record(model, variation)
        field.term_coefficients = variation.coefficients
        field.term_errors = variation.errors
        field.constant_errors = variation.constant_errors
    return solution, field


def _sizes_of_stacks(stored: list[Stored]) -> dict[str, DepartureSizes]:
    by_dataset: dict[str, list[DepartureSizes]] = {}
    for file in stored:
        if file.stack and file.stack.departures:
            by_dataset.setdefault(file.dataset, []).append(file.stack.departures)
    return {dataset: DepartureSizes.of_months(months) for dataset, months in by_dataset.items()}


def _estimate(settings: ProblemSettings, problem: Problem, stored: list[Stored]) -> Estimate:
    if not parts_of(stored):
        reasons = [f"\n  {f.dataset} {day}: {known.left_out}" for f in stored for day, known in f.days.items()]
        raise GravflowError(
            f"no day has a usable arc.{''.join(reasons[:_LISTED_REASONS])}\nCheck the files and `exclude`."
        )
    solution, field = _whole_period(settings, problem, stored)
    logger = logging.getLogger(__name__)
    logger.info("%d coefficients, %d iterations of the weights", len(problem.unknowns), solution.iterations)
    days = days_used(stored)
    whole = Interval(
        kind="all",
        first_day=days[0],
        last_day=days[-1],
        days_used=days,
        model=field.model,
        prior=problem.prior,
        part_files=part_files(stored),
        weights=solution.weights,
        constraint_weights=solution.constraint_weights,
        variance_factor=solution.variance_factor,
    )
    terms = solution.terms.values.size if solution.terms else 0
    counts = SolutionCounts(
        unknowns=len(problem.unknowns) + terms + len(solution.parameters),
        observations=sum(known.used for file in stored for known in file.days.values() if not known.left_out),
        independent_observations=sum(part.count for part in parts_of(stored)),
        redundancy=float(solution.redundancies.sum()),
        weight_iterations=solution.iterations,
    )
    warnings = doubts.of_statistics(stored, solution)
    warnings += doubts.of_solution(problem.prior, solution, problem.unknowns)
    warnings += omission.warnings(stored, solution, problem.unknowns)
    return Estimate(
        field=field,
        whole=whole,
        unknowns=problem.unknowns,
        counts=counts,
        formal_error_rms=rms(solution.errors),
        contributors=list(solution.contributions),
        contributions=[problem.spread(share) for share in solution.contributions.values()],
        constraint_share=problem.spread(solution.constraint_share),
        departures=problem.departures | _sizes_of_stacks(stored),
        file_weights=record.file_weights(stored, solution),
        sphere_shares=sphere_shares(stored, solution, problem.unknowns),
        warnings=warnings,
    )


def estimate(settings: ProblemSettings, files: list[Path]) -> Estimate:
    """Return the solution of the whole period."""
    problem = _problem(settings, files)
    return _estimate(settings, problem, problem.load(files))


def interval_kinds(settings: ProblemSettings, methods: Iterable[str]) -> list[str]:
    """Return the kinds of interval to solve. A few coefficients from laser ranges cost nothing, and get both."""
    asked = settings.solution.interval
    if (settings.coefficients or asked) and all(TRAITS[method].has_few_coefficients for method in methods):
        return ["month", "week"]
    return [asked] if asked else []


def _interval(settings: ProblemSettings, problem: Problem, stored: list[Stored], kind: str, day: str) -> SolvedInterval:
    varying_prior = settings.prior if settings.prior_varies else None
    return intervals.solved_interval(problem, stored, kind, day, settings.interval_degree, varying_prior)


def solve_interval(settings: IntervalSettings, files: list[Path]) -> SolvedInterval:
    """Return the solution of one week or month, from the files that touch it."""
    problem = _problem(settings, files)
    return _interval(settings, problem, problem.load(files), settings.kind, settings.period[0])


def residuals(field: SolvedField, normals: Path, stack: Path | None = None) -> FileFit:
    """Return the fit of one file of days. Its `stack` knows how far they depart from one another."""
    in_time = field.time_dependence
    if stack:
        month = NormalsFile.load(stack, ["triangle", "groups"])
        if month.stack and month.stack.departures:
            in_time = replace(in_time, departures={month.dataset_at(stack): month.stack.departures})
    return file_fit(normals, field.model, in_time)


def solve(settings: SolveSettings, files: list[Path]) -> tuple[SolutionFile, list[Interval]]:
    """Return the solution from files of days, and its series: the whole period, and then each interval."""
    problem = _problem(settings, files)
    stored = problem.load(files)
    whole = _estimate(settings, problem, stored)
    solved = [
        _interval(settings, problem, stored, kind, day)
        for kind in interval_kinds(settings, (file.method for file in stored))
        for day in intervals.first_days(stored, kind)
    ]
    fits = in_parallel([partial(residuals, whole.field, path) for path in files], min(threads(), _MOST_WORKERS))
    return collect(settings, whole, solved, fits)
