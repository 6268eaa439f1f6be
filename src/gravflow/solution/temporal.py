"""A solution's trend and seasonal terms: whether its days can determine them, and what was found."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.errors import GravflowError
from gravflow.estimation.solver import TermEstimates
from gravflow.estimation.unknowns import Terms
from gravflow.formats.coefficients import YEAR
from gravflow.harmonics.field import size
from gravflow.harmonics.variation import TimeBasis, Variation, functions_of
from gravflow.solution.stack import Stored, days_used

# Of a wave's period, which the days must span. One day in each month spans that much of a year. With less, a wave can
# hardly be told from the mean and the trend.
_LEAST_SPAN = 0.9
# The least RMS that a wave keeps over the files' epochs once the other functions are fitted to it. Evenly spread
# epochs leave 0.7; with less than this, its errors would be twenty times as large as theirs.
_LEAST_DISTINCT = 0.035


def too_few_days(terms: list[str], days: list[str], files: int) -> str | None:
    """Return why these days, in so many files with different epochs, cannot give the terms; or None if they can."""
    functions = functions_of(terms)
    span = (datetime.fromisoformat(max(days)) - datetime.fromisoformat(min(days))).days + 1
    for function in functions:
        needed = int(np.ceil(_LEAST_SPAN * (function.period or 0) * YEAR.days))
        if span < needed:
            return (
                f"the {function.term} term needs days that span {needed} days or more, but those from {min(days)} to "
                f"{max(days)} span {span}.\nUse a longer period, or remove `{function.term}` from `terms`."
            )
    if files <= len(functions):
        return (
            f"{' and '.join(terms)} need normal equations at {len(functions) + 1} epochs or more, but there are "
            f"{files}.\nAdd days, lower `days_per_file`, set `job_tree: false`, or remove a term."
        )
    return None


def _factors(basis: TimeBasis, file: Stored) -> Floats:
    """Return the functions' values for a file. A stack has their mean, so that a wave keeps its amplitude."""
    epochs = file.epochs
    return np.average([basis.at(epoch) for epoch in epochs], axis=0, weights=list(epochs.values()))


def basis_of(name: str, terms: list[str], first_day: str, stored: list[Stored]) -> TimeBasis:
    """Return the functions of time for a solution's files. They count from `first_day`, or from any earlier file's."""
    files = [file for file in stored if file.parts]
    days = days_used(files)
    if reason := too_few_days(terms, days, len({file.epoch for file in files})):
        raise GravflowError(f"solutions.{name}.temporal: too few days could be used: {reason}")
    functions = functions_of(terms)
    basis = TimeBasis(functions, datetime.fromisoformat(min(first_day, days[0])), np.zeros(len(functions)))
    values = np.array([_factors(basis, file) for file in files])
    for number, function in enumerate(functions):
        others = np.column_stack([np.ones(len(files)), np.delete(values, number, axis=1)])
        rest = values[:, number] - others @ np.linalg.lstsq(others, values[:, number])[0]
        if function.period and rest.std() < _LEAST_DISTINCT:
            raise GravflowError(
                f"solutions.{name}.temporal: the {len(days)} days that could be used lie in too few seasons for the "
                f"{function.term} term.\nAdd days of other seasons, or remove `{function.term}` from `terms`."
            )
    return replace(basis, means=np.average(values, axis=0, weights=[len(file.days_used) for file in files]))


def terms_of(basis: TimeBasis, max_degree: int, unknowns: Integers, stored: list[Stored]) -> Terms:
    """Return how the unknowns up to `max_degree` go with time, in each part of the files."""
    factors = np.array([_factors(basis, file) for file in stored for _ in file.parts])
    return Terms(int((unknowns < size(max_degree)).sum()), factors, [function.term for function in basis.functions])


def variation_of(
    basis: TimeBasis, last_day: str, max_degree: int, unknowns: Integers, estimates: TermEstimates
) -> Variation:
    """Return the estimated terms as series of coefficients, which hold to the end of `last_day`."""
    varying = unknowns[unknowns < size(max_degree)]
    coefficients, errors = np.zeros((2, len(basis.functions), size(max_degree)))
    coefficients[:, varying] = estimates.values
    errors[:, varying] = np.sqrt(np.einsum("ffc->fc", estimates.covariance)[1:])
    to_constant = np.r_[1, -basis.means]
    constant_errors = np.zeros(size(max_degree))
    constant_errors[varying] = np.sqrt(np.einsum("f,fgc,g->c", to_constant, estimates.covariance, to_constant))
    return Variation(basis, datetime.fromisoformat(last_day) + timedelta(days=1), coefficients, errors, constant_errors)
