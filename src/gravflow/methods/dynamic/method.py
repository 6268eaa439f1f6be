"""The dynamic approach, as the workflow sees it."""

from gravflow.config.datasets import DynamicOptions
from gravflow.estimation.driver import working_doubles
from gravflow.estimation.equations import ArcEquations, NoiseStructure, ObservationGroup
from gravflow.estimation.kalman import KnownFilters
from gravflow.harmonics.field import GravityField
from gravflow.methods.dynamic.equations import accumulate
from gravflow.methods.dynamic.migration import FirstVersionArc, post_fit_of_version_1, with_owners
from gravflow.methods.dynamic.post_fit import DynamicArc, post_fit
from gravflow.methods.fit import Fit, Known
from gravflow.methods.method import PAPER_GAP, Grid

_STEP = 10.0  # s
_FINE_STEP = 5.0  # s
_FINE_ABOVE = 60  # the degree whose waves the coarser step still integrates


class Dynamic:
    """The dynamic approach. The class follows `method.DailyMethod`."""

    options = DynamicOptions
    sensor_gap: int | None = PAPER_GAP
    accumulate = staticmethod(accumulate)
    working_doubles = staticmethod(working_doubles)

    def read_arc(self, stored: dict[str, object]) -> DynamicArc | FirstVersionArc:
        """Return the arc of a day file, in any format version."""
        arc_class = FirstVersionArc if "recovery" in stored else DynamicArc
        return arc_class.model_validate(with_owners(stored))

    def post_fit(self, arc: DynamicArc | FirstVersionArc, correction: GravityField, known: Known) -> Fit:
        """Return the arc's residuals and parameters under the prior plus a correction, and the `known` parameters."""
        if isinstance(arc, FirstVersionArc):
            return post_fit_of_version_1(arc, correction)
        return post_fit(arc, correction, known)

    def force_epochs(self, options: DynamicOptions, max_degree: int, has_links: bool) -> Grid:
        """Return the grid that the orbits are integrated on. Range rates and high degrees need a finer one."""
        step = _FINE_STEP if has_links or max_degree > _FINE_ABOVE else _STEP
        return Grid(options.step or step, has_links)

    def equations(
        self, arcs: list[DynamicArc], groups: list[list[ObservationGroup]], field: GravityField
    ) -> tuple[list[ArcEquations], NoiseStructure]:
        """Return a deferred day's equations and noise, for the coefficients of `field`."""
        systems = [arc.system() for arc in arcs]
        filters = [arc.noise(system)[1] for arc, system in zip(arcs, systems, strict=True)]
        equations = [system.equations(of_arc, field) for system, of_arc in zip(systems, groups, strict=True)]
        return equations, KnownFilters(filters)
