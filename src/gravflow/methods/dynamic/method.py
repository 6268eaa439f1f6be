"""The dynamic approach, as the workflow sees it."""

from gravflow.config.datasets import DynamicOptions
from gravflow.estimation.driver import working_doubles
from gravflow.estimation.equations import ArcEquations, Noise, ObservationGroup
from gravflow.estimation.kalman import KnownFilters
from gravflow.harmonics.field import GravityField
from gravflow.methods.dynamic.equations import accumulate
from gravflow.methods.dynamic.migration import FirstVersionArc, post_fit_of_version_1, with_owners
from gravflow.methods.dynamic.post_fit import DynamicArc, post_fit
from gravflow.methods.fit import Fit, Known
from gravflow.methods.method import PAPER_GAP, Grid

_STEP, _FINE_STEP = 10.0, 5.0  # s
_FINE_ABOVE = 60  # the degree whose waves the coarser step still integrates


class Dynamic:
    options = DynamicOptions
    sensor_gap: int | None = PAPER_GAP
    accumulate = staticmethod(accumulate)
    working_doubles = staticmethod(working_doubles)

    def read_arc(self, stored: dict[str, object]) -> DynamicArc | FirstVersionArc:
        return (FirstVersionArc if "recovery" in stored else DynamicArc).model_validate(with_owners(stored))

    def post_fit(self, arc: DynamicArc | FirstVersionArc, correction: GravityField, known: Known) -> Fit:
        if isinstance(arc, FirstVersionArc):
            return post_fit_of_version_1(arc, correction)
        return post_fit(arc, correction, known)

    def force_epochs(self, options: DynamicOptions, max_degree: int, has_links: bool) -> Grid:
        step = _FINE_STEP if has_links or max_degree > _FINE_ABOVE else _STEP
        return Grid(options.step or step, has_links)

    def equations(
        self, arcs: list[DynamicArc], groups: list[list[ObservationGroup]], field: GravityField
    ) -> tuple[list[ArcEquations], Noise]:
        systems = [arc.system() for arc in arcs]
        filters = [arc.noise(system)[1] for arc, system in zip(arcs, systems, strict=True)]
        equations = [system.equations(of_arc, field) for system, of_arc in zip(systems, groups, strict=True)]
        return equations, KnownFilters(filters)
