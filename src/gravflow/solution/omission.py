"""Signal that a dataset feels, but leaves out by stopping at a lower degree than the solution."""

from collections import defaultdict

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.solver import Solution
from gravflow.estimation.stacking import Part
from gravflow.harmonics.field import degree_and_order
from gravflow.solution.stack import Stored, by_file

_TREND = 4  # degrees, over which the decay of a dataset's sensitivity is taken
# Of the number of coefficients that the dataset determines. Noise gives their weighted errors that square sum, and
# omitted signal adds up to its own.
_TOLERATED = 0.5


def _omitted(information: Floats, power: Floats) -> Floats:
    """By a dataset's highest degree, from its own on: the weighted square sum of what the degrees above do to its data.

    `information` is its normal matrix's mean diagonal by degree, and `power` the sum of the squared corrections.
    """
    decay = min((information[-1] / information[-1 - _TREND]) ** (1 / _TREND), 1)
    above = power[len(information) :]
    return np.cumsum((information[-1] * decay ** np.arange(1, len(above) + 1) * above)[::-1])[::-1]


def warnings(stored: list[Stored], solution: Solution, unknowns: Integers) -> list[str]:
    """Return a warning for each dataset whose omitted degrees matter.

    The other datasets have measured how wrong the prior is there. Laser ranges count it as noise themselves.
    """
    degree = degree_and_order(unknowns)[0]
    noise = solution.errors**2 * (1 - solution.constraint_share)
    power = np.bincount(degree, solution.correction**2 - noise).clip(0)
    weighted: dict[str, list[tuple[Part, float]]] = defaultdict(list)
    for file, weights in zip(stored, by_file(stored, solution.weights), strict=True):
        if file.parts and not file.takes_omitted_as_noise:
            weighted[file.dataset] += zip(file.parts, weights, strict=True)
    found = []
    for name, parts in weighted.items():
        first = parts[0][0]
        if not first.has_prior or not len(first.places):
            continue
        reached = degree[first.places]
        if reached[-1] == degree[-1] or reached[-1] - _TREND not in reached:
            continue
        sums = np.zeros(reached[-1] + 1)
        for part, weight in parts:
            sums += weight * np.bincount(degree[part.places], part.diagonal(), reached[-1] + 1)[: len(sums)]
        omitted = _omitted(sums / np.bincount(reached).clip(1), power)
        if excess := int((omitted > _TOLERATED * max(solution.contributions[name].sum(), 1)).sum()):
            found.append(
                f"{name}: it stops at degree {reached[-1]}, but feels the prior's errors above that. They leak into "
                f"the lower degrees, whose formal errors may be too small. Raise its `max_degree` to "
                f"{reached[-1] + excess} or more, or use a better prior, such as this solution."
            )
    return found
