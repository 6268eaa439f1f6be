"""Gradiometry, as the workflow sees it."""

from gravflow.config.datasets import GradiometryOptions
from gravflow.estimation.blocks import block_doubles
from gravflow.estimation.cascade import Cascade, CascadeNoise
from gravflow.estimation.equations import ArcEquations, NoiseStructure, ObservationGroup
from gravflow.harmonics.field import GravityField
from gravflow.methods.fit import Fit, Known
from gravflow.methods.gradiometry.equations import accumulate, arc_equations
from gravflow.methods.gradiometry.post_fit import GradientArc, post_fit
from gravflow.methods.method import PAPER_GAP, AtGradients

_PAST_VALUES = 3 * 860  # of each column: the warm-up of three default filters at 1 Hz


class Gradiometry:
    """Gravity gradiometry. The class follows `method.DailyMethod`."""

    options = GradiometryOptions
    sensor_gap: int | None = PAPER_GAP
    accumulate = staticmethod(accumulate)

    def post_fit(self, arc: GradientArc, correction: GravityField, known: Known) -> Fit:
        """Return the arc's residuals under the prior plus a correction."""
        return post_fit(arc, correction)

    def read_arc(self, stored: dict[str, object]) -> GradientArc:
        """Return the arc of a day file."""
        return GradientArc.model_validate(stored)

    def force_epochs(self, options: GradiometryOptions, max_degree: int, is_pair: bool) -> AtGradients:
        """Return that the forces are evaluated at the epochs of the gradients."""
        return AtGradients(options.tidal_gradients)

    def working_doubles(self, unknowns: int) -> float:
        """Return the memory of a block and of the filters' past.

        The block's reserve covers three more components, and their matrices.
        """
        return block_doubles(unknowns) + _PAST_VALUES * unknowns

    def equations(
        self, arcs: list[GradientArc], groups: list[list[ObservationGroup]], field: GravityField
    ) -> tuple[list[ArcEquations], NoiseStructure]:
        """Return a deferred day's equations and noise, for the coefficients of `field`."""
        cascades = [Cascade(arcs[0].average, covariance) for covariance in arcs[0].covariances]
        equations = [arc_equations(arc, of_arc, field) for arc, of_arc in zip(arcs, groups, strict=True)]
        return equations, CascadeNoise(cascades, [len(arc.time) for arc in arcs])
