"""The energy integral, as the workflow sees it."""

from gravflow.config.datasets import EnergyOptions
from gravflow.estimation.driver import working_doubles
from gravflow.estimation.equations import ArcEquations, NoiseStructure, ObservationGroup
from gravflow.estimation.kalman import KnownFilters
from gravflow.harmonics.field import GravityField
from gravflow.methods.energy.equations import accumulate
from gravflow.methods.energy.post_fit import EnergyArc, post_fit
from gravflow.methods.fit import Fit, Known


class Energy:
    """The energy integral. The class follows `method.DailyMethod`."""

    options = EnergyOptions
    sensor_gap: int | None = None
    accumulate = staticmethod(accumulate)
    working_doubles = staticmethod(working_doubles)

    def post_fit(self, arc: EnergyArc, correction: GravityField, known: Known) -> Fit:
        """Return the arc's residuals and parameters under the prior plus a correction."""
        return post_fit(arc, correction)

    def read_arc(self, stored: dict[str, object]) -> EnergyArc:
        """Return the arc of a day file."""
        return EnergyArc.model_validate(stored)

    def force_epochs(self, options: EnergyOptions, max_degree: int, is_pair: bool) -> None:
        """Return None, since the forces are evaluated at the orbit's own epochs."""
        return None

    def equations(
        self, arcs: list[EnergyArc], groups: list[list[ObservationGroup]], field: GravityField
    ) -> tuple[list[ArcEquations], NoiseStructure]:
        """Return a deferred day's equations and noise, for the coefficients of `field`."""
        kept = [arc.deferred for arc in arcs if arc.deferred]
        equations = [arc.design.equations(arc.reduced, of_arc, field) for arc, of_arc in zip(kept, groups, strict=True)]
        return equations, KnownFilters([arc.filter() for arc in kept])
