"""Signs that a solution is not to be trusted."""

from dataclasses import replace

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.constants import KAULA
from gravflow.estimation.solver import Solution
from gravflow.formats.models import BUILT_IN, read_model
from gravflow.harmonics.field import GravityField, degree_and_order
from gravflow.methods.turn import turn_rate
from gravflow.solution.stack import Stored, by_file

_FEWEST_TURNED = 10  # coefficients; fewer would match a turn by chance
_SURE_TURN = 6.0  # standard deviations
_LEAST_LAG = 0.8  # s; time scales differ by whole seconds
_LEAST_FROM_DATA = 0.5  # below this share, the model is mostly its constraint
_MOST_UNKNOWN = 0.05  # share of the coefficients; a polar gap alone leaves fewer undetermined


def _turn(model: GravityField, reference: GravityField, index: Integers, errors: Floats) -> float:
    """Seconds of Earth rotation by which the model is the reference turned about the pole; zero if chance could do it.

    The reference has errors of its own, of unknown size. So the fit's error comes from its residuals, after White.
    """
    if (degree_and_order(index)[1] != 0).sum() < _FEWEST_TURNED:
        return 0
    turned = turn_rate(reference)[index]
    residual = difference = (model.coefficients - reference.coefficients)[index]
    for _ in range(3):  # the weights follow the residuals
        weights = 1 / (errors**2 + np.median(residual**2))
        if not (normal := weights @ turned**2):
            return 0
        lag = float(weights @ (turned * difference) / normal)
        residual = difference - lag * turned
    leverage = (weights * turned**2 / normal).clip(0, 0.99)
    error = np.linalg.norm(weights * turned * residual / (1 - leverage)) / normal
    return lag if abs(lag) > max(_LEAST_LAG, _SURE_TURN * error) else 0


def _time_scale_error(prior: GravityField, solution: Solution, unknowns: Integers) -> list[str]:
    """Look for a turn about the pole. A poor prior would hide it, so the built-in model is tried too."""
    coefficients = prior.coefficients.copy()
    coefficients[unknowns] += solution.correction
    model = replace(prior, coefficients=coefficients)
    built_in = read_model(BUILT_IN, prior.max_degree)
    known = unknowns < len(built_in.coefficients)
    for name, reference in (("the prior", prior), (BUILT_IN, built_in.like(prior))):
        if lag := _turn(model, reference, unknowns[known], solution.errors[known]):
            return [
                f"The model is {name} turned by {abs(lag):.0f} s of Earth rotation. Check the orbit's time scale, and "
                "its frame: an orbit of date that is taken for the GCRF is turned by 3 s for each year since 2000."
            ]
    return []


def of_statistics(stored: list[Stored], solution: Solution) -> list[str]:
    """Return a warning for each file whose square sum cannot be that of its equations."""
    return [
        f"{file.dataset}: the square sum of {next(iter(file.days))} is too small for its normal equations, and is "
        "ignored. Their weight is that of the dataset's other files, or else the stated one."
        for file, has_statistics in zip(stored, by_file(stored, solution.has_statistics), strict=True)
        if not has_statistics.all()
    ]


def of_solution(prior: GravityField, solution: Solution, unknowns: Integers) -> list[str]:
    """Return the warnings that the solved field itself gives rise to."""
    warnings = []
    if not solution.converged:
        warnings.append(f"The weights were still changing after {solution.iterations} iterations.")
    if (share := 1 - solution.constraint_share.mean()) < _LEAST_FROM_DATA:
        warnings.append(
            f"Only {share:.0%} of the model comes from the data; the rest is what the constraint pulls toward. "
            "There the formal errors are the constraint's assumption, and may be far too small."
        )
    if (weak := (solution.errors > KAULA / degree_and_order(unknowns)[0] ** 2).mean()) > _MOST_UNKNOWN:
        warnings.append(f"{weak:.0%} of the coefficients have errors above the field itself. Add days, or regularize.")
    return warnings + _time_scale_error(prior, solution, unknowns)
