"""Regularization: pseudo-observations that pull each coefficient toward a stated value."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.config.solutions import Regularization
from gravflow.constants import KAULA
from gravflow.estimation.variance import Component
from gravflow.harmonics.field import GravityField, degree_and_order, normal_field

REGULARIZATION = "regularization"  # the name of the constraint on the static coefficients
PRIOR_ERROR = 10 * KAULA  # over n²: no prior is further off


@dataclass(frozen=True)
class Constraint:
    """The penalty weight · Σ shape · (correction - target)². A weight of None is estimated from the data.

    A `component` is the prior of that weight's inverse, where something is known of it.
    """

    shape: Floats
    target: Floats
    weight: float | None
    kaula_weight: float = 1.0  # at which the corrections are taken to be about as large as the field itself
    name: str = REGULARIZATION
    component: Component | None = None


def constraint(prior: GravityField, unknowns: Integers, chosen: Regularization) -> Constraint | None:
    """Return the regularization of these coefficients, or None if it constrains none.

    Its shape is Tikhonov's n(n+1) (Wu et al. 2022, Eq. 16), or the inverse of Kaula's variance (1e-5/n²)².

    "Zero" means the normal ellipsoid, which spares C20. With `above_degree` and `polar_gap_deg` both set, a coefficient
    in either region is constrained.
    """
    if chosen.type == "none":
        return None
    degree, order = degree_and_order(unknowns)
    kaula = (degree**2.0 / KAULA) ** 2
    shape = degree * (degree + 1.0) if chosen.type == "tikhonov" else kaula
    is_constrained = degree > chosen.above_degree
    if chosen.polar_gap_deg is not None:  # a gap of radius θ spoils the orders up to n·θ (van Gelderen and Koop 1997)
        is_in_polar_gap = np.abs(order) <= degree * np.radians(chosen.polar_gap_deg)
        is_constrained = is_in_polar_gap | (is_constrained & (chosen.above_degree > 0))
    goal = normal_field(prior.max_degree) if chosen.toward == "zero" else prior.coefficients
    target = (goal - prior.coefficients)[unknowns]
    if not is_constrained.any():
        return None
    kaula_weight = float(np.median((kaula / shape)[is_constrained]))
    return Constraint(shape * is_constrained, target, chosen.weight, kaula_weight)
