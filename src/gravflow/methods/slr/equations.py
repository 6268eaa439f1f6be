"""A week's ranges as the driver takes them: an arc for each sphere, and a last one for the datum's conditions."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.equations import ArcEquations, FieldPartials, ObservationGroup, Partials
from gravflow.estimation.linear_model import LinearModel
from gravflow.estimation.parameters import coefficient_names
from gravflow.estimation.screening import Clipping, Screening, ScreeningResult
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.methods.slr.adjustment import LEAST_SIGMA
from gravflow.methods.slr.noise import Tracking

RANGES = ObservationGroup("range", [0])


def _arc(reduced: Floats, partials: list[Partials], field: FieldPartials | None) -> ArcEquations:
    # The points go pass by pass and are not low-passed, so their count stands in for the time.
    return ArcEquations(np.arange(len(reduced), dtype=float), reduced[:, None], [RANGES], partials, field)


def _field_partials(model: LinearModel, points: Integers) -> FieldPartials:
    def by_coefficients(index: Integers) -> Floats:
        return model.partials[np.ix_(model.places(coefficient_names(index)), points)].T[:, None]

    def design(index: Integers, blocks: list[slice]) -> Iterator[list[Floats]]:
        series = by_coefficients(index)
        return ([series[block]] for block in blocks)

    def response(correction: GravityField) -> Floats:
        index = np.arange(FIRST_ESTIMATED, correction.coefficients.shape[-1])
        return by_coefficients(index) @ np.atleast_2d(correction.coefficients)[:, index].T

    return FieldPartials(design, response)


def arc_equations(
    model: LinearModel, reduced: Floats, arcs: list[Integers], with_field: LinearModel | None = None
) -> list[ArcEquations]:
    """Return the equations of arcs with these points. `with_field` has the gravity coefficients that are to stay."""
    equations = []
    for points in arcs:
        field = _field_partials(with_field, points) if with_field else None
        equations.append(_arc(reduced[points], model.partials_of(points), field))
    if conditions := model.conditions.shape[1]:
        equations.append(_arc(np.zeros(conditions), model.partials_of_conditions(), None))
    return equations


def screen(
    model: LinearModel,
    reduced: Floats,
    robust_residuals: Floats,
    tracking: Tracking,
    prior: GravityField,
    threshold: float,
    tolerance: float,
) -> ScreeningResult:
    """Return the points that lie within `threshold` times their sphere's RMS, and the week's variance components."""
    noise = partial(tracking.noise, conditions=model.conditions.shape[1])
    screening = Screening(arc_equations(model, reduced, tracking.arcs), tracking.arcs, noise, prior)
    clipping = Clipping(threshold, LEAST_SIGMA, tracking.sphere, tracking.station)
    return screening.run(clipping, robust_residuals, tolerance)
