"""An arc's observation equations: all its observables on one sequence of epochs."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask, seconds
from gravflow.estimation.equations import ArcEquations, FieldPartials, ObservationGroup, Partials
from gravflow.harmonics.field import GravityField
from gravflow.interpolation import neighbours
from gravflow.methods.dynamic.observables import POINTS, Observable, SlowError, link_parameters
from gravflow.methods.dynamic.parameters import Parameters
from gravflow.methods.tracking import GAP
from gravflow.orbit.gauss_jackson import windows
from gravflow.orbit.variational import Response


class ObservableLayout:
    """Some observables on one sequence of epochs.

    Series are shaped (epoch, row, column), with a row for each component of each observable.
    """

    def __init__(self, observables: list[Observable], time: Epochs) -> None:
        self.observables = observables
        self.time = time

    @cached_property
    def epochs(self) -> list[Integers]:
        """Where each observable's epochs lie among all."""
        return [np.searchsorted(self.time, observable.time) for observable in self.observables]

    @cached_property
    def rows(self) -> list[slice]:
        """The rows that each observable takes."""
        edges = np.cumsum([0, *(observable.reduced.shape[1] for observable in self.observables)]).tolist()
        return [slice(edges[i], edges[i + 1]) for i in range(len(self.observables))]

    @cached_property
    def present(self) -> Mask:
        """Which observations (epoch, row) exist."""
        ones = [np.ones((*observable.reduced.shape, 1)) for observable in self.observables]
        return self._laid_out(ones)[..., 0] > 0

    @cached_property
    def reduced(self) -> Floats:
        """The observations minus their computed values (epoch, row), and zero where there are none."""
        return self._laid_out([observable.reduced[..., None] for observable in self.observables])[..., 0]

    def _laid_out(self, parts: list[Floats]) -> Floats:
        if len(parts) == 1 and len(parts[0]) == len(self.time):
            return parts[0]
        series = np.zeros((len(self.time), self.rows[-1].stop, parts[0].shape[2]))
        for part, epochs, rows in zip(parts, self.epochs, self.rows, strict=True):
            series[epochs, rows] = part
        return series

    def seen(self, responses: dict[int, Response], by_ranging: bool = True) -> Floats:
        """Return what the observables see of some satellites' responses."""
        parts = []
        width = next(iter(responses.values()))[0].shape[2]
        for observable in self.observables:
            terms = [
                observable.of(response) if observable.signs[number] > 0 else -observable.of(response)
                for number, response in responses.items()
                if observable.signs[number] and len(observable.time) and (by_ranging or observable.name != "range_rate")
            ]
            parts.append(sum(terms[1:], terms[0]) if terms else np.zeros((*observable.reduced.shape, width)))
        return self._laid_out(parts)


def _all_epochs(observables: list[Observable], grid: Epochs) -> Epochs:
    """Return the observed epochs, and those of the integration grid inside gaps."""
    observed = np.unique(np.concatenate([observable.time for observable in observables]))
    grid = grid[(grid > observed[0]) & (grid < observed[-1])]
    intervals = np.diff(seconds(observed))
    is_in_gap = intervals[np.searchsorted(observed, grid) - 1] > GAP * np.median(intervals)
    return np.union1d(observed, grid[is_in_gap])


class ArcSystem(ObservableLayout):
    """The satellites of one arc, with their observables and those of their links. `slow` is None without links."""

    def __init__(self, observables: list[Observable], satellites: list[Parameters], slow: SlowError | None) -> None:
        super().__init__(observables, _all_epochs(observables, satellites[0].arc.time))
        self.satellites = satellites
        self.slow = slow

    @cached_property
    def needs_velocity(self) -> bool:
        """Whether any observable depends on the satellites' velocities."""
        return any(observable.by_velocity.size for observable in self.observables)

    @cached_property
    def partials(self) -> list[Partials]:
        """The partial derivatives by all parameters but the field's."""
        partials = []
        for number, satellite in enumerate(self.satellites):
            partials += [
                Partials(satellite.state, self.seen({number: satellite.arc.by_state()})),
                Partials(satellite.forces, self.seen({number: satellite.force_response()})),
                Partials(satellite.antenna, self.seen({number: satellite.antenna_response()}, by_ranging=False)),
            ]
            partials += [
                Partials(group, self.seen({number: response})) for group, response in satellite.calibration_responses()
            ]
        for observable, epochs, rows in zip(self.observables, self.epochs, self.rows, strict=True):
            if self.slow and observable.name == "range_rate":
                for group, derivatives in link_parameters(observable, self.slow):
                    values = np.zeros((*self.present.shape, len(group)))
                    values[epochs, rows.start] = derivatives
                    partials.append(Partials(group, values))
        return partials

    def by_field(self, field: GravityField, index: Integers, blocks: list[slice]) -> Iterator[Iterator[Floats]]:
        """Return the design matrix, as `estimation.equations.Design` has it."""
        grid = self.satellites[0].arc.time
        reached = (neighbours(seconds(grid), seconds(self.time[block][[0, -1]], grid[0]), POINTS) for block in blocks)
        spans = windows([slice(nodes.min(), nodes.max() + 1) for nodes in reached], len(grid))
        responses = (satellite.arc.by_field(field, index, self.needs_velocity, spans) for satellite in self.satellites)
        for block, window, *satellites in zip(blocks, spans, *responses, strict=True):
            time = self.time[block]
            layout = ObservableLayout([observable.within(time, window) for observable in self.observables], time)
            yield (layout.seen(dict(enumerate(group))) for group in zip(*satellites, strict=True))

    def under(self, correction: GravityField) -> Floats:
        """Return what a correction to the field adds to the observations: a column for each row of coefficients."""
        responses = {
            number: satellite.arc.motion.solve(satellite.arc.pull_of(correction), None, self.needs_velocity)
            for number, satellite in enumerate(self.satellites)
        }
        return self.seen(responses)

    def equations(self, groups: list[ObservationGroup], field: GravityField) -> ArcEquations:
        """Return the equations for corrections to the coefficients of `field`."""
        by_field = FieldPartials(partial(self.by_field, field), self.under)
        return ArcEquations(seconds(self.time), self.reduced, groups, self.partials, by_field)
