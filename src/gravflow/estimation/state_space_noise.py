"""A day's noise as state-space models, one for each arc: the structure of tracking errors and of laser passes."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gravflow.arrays import Floats, Mask
from gravflow.estimation.equations import NoiseShares, Variances, Whitener, WhiteResiduals
from gravflow.estimation.kalman import Filter
from gravflow.estimation.local_variance import LocalFactors
from gravflow.estimation.noise_model import NoiseModel, Stretch
from gravflow.estimation.robust import Events, Finding
from gravflow.estimation.variance import Component


@dataclass(frozen=True)
class ArcWeights:
    """What the day's estimation found for one arc."""

    filter: Filter
    findings: list[Finding]


class _FilteredArc:
    """An arc's filter and its events. Arrays of the sources are shaped (source, epoch)."""

    def __init__(self, model: NoiseModel, components: list[Component]) -> None:
        self.model = model
        self.events = Events(model)
        self.shapes = np.array([source.shape for source in model.sources], float)
        self._states = np.array([source.state for source in model.sources])
        self._owners = np.array([components.index(source.component) for source in model.sources])
        self._component_count = len(components)
        count = len(self._states)
        self._to_states = csr_array((np.ones(count), (self._states, np.arange(count))), (model.size, count))

    def members(self, stretch: Stretch) -> Mask:
        return np.array([source.stretch == stretch for source in self.model.sources])

    def weigh(self, variances: Floats) -> None:
        self._shocks = self.shapes * variances[self._owners, None]
        self.filter = Filter(self.model.state_space, self.events.variances + (self._to_states @ self._shocks).T)
        self.findings = self.events.findings

    def examine(self, residuals: WhiteResiduals, screen: bool) -> float:
        """Divide the residuals among the sources, and return the square sum that new events take from them."""
        white = np.dstack([residuals.data, residuals.left, residuals.absorbed])
        score, left, absorbed = self.filter.scores(white, residuals.left.shape[2])
        self._estimates = self._shocks * score.T[self._states]
        self.squares = self._estimates * score.T[self._states]
        self.relieved = np.zeros(len(self._states))  # what new local factors will take from each source's squares
        self.redundancies = self._shocks * left.T[self._states]
        self.absorbed = self._shocks * absorbed.T[self._states]
        return self.events.update(score, self.filter.score_variances(), left) if screen else 0.0

    def by_component(self, values: Floats) -> Floats:
        return np.bincount(self._owners, values.reshape(len(values), -1).sum(axis=1), self._component_count)

    def parts(self) -> Floats:
        noise = self.filter.driven(self._estimates.T, self._states, self._owners, self._component_count)
        return self.filter.whiten(noise)


class _Stretch:
    """The sources of all arcs that share a local variance factor."""

    def __init__(self, stretch: Stretch, arcs: list[_FilteredArc]) -> None:
        self._members = [(arc, arc.members(stretch)) for arc in arcs if arc.members(stretch).any()]
        self._factors = LocalFactors([arc.model.t for arc, _ in self._members], stretch.spacing)
        sources = (source for arc in arcs for source in arc.model.sources)
        self.components = {source.component for source in sources if source.stretch == stretch}

    @property
    def usual_factor(self) -> float:
        """The factors' geometric mean."""
        return float(np.exp(np.log(self._factors.values).mean()))

    def update(self) -> float:
        """Return the change of the log standard deviations, summed over the degrees of freedom that the fit takes."""
        squares = np.concatenate([arc.squares[sources].sum(axis=0) for arc, sources in self._members])
        redundancies = np.concatenate([arc.redundancies[sources].sum(axis=0) for arc, sources in self._members])
        ratios = self._factors.update(squares, redundancies)
        edges = np.cumsum([len(arc.model.t) for arc, _ in self._members])
        moved = 0.0
        for (arc, sources), ratio in zip(self._members, np.split(ratios, edges[:-1]), strict=True):
            arc.shapes[sources] *= ratio
            arc.relieved[sources] = arc.squares[sources] @ (1 - 1 / ratio)
            moved += arc.absorbed[sources].sum(axis=0) @ np.log(ratio) / 2
        return abs(moved)


class StateSpaceNoise:
    """The arcs' models share their variance components. The class follows `equations.EstimatedNoise`."""

    def __init__(self, models: list[NoiseModel]) -> None:
        sources = [source for model in models for source in model.sources]
        self.components = list(dict.fromkeys(source.component for source in sources))
        self._arcs = [_FilteredArc(model, self.components) for model in models]
        stretches = dict.fromkeys(source.stretch for source in sources)
        self._stretches = [_Stretch(stretch, self._arcs) for stretch in stretches if stretch]

    @property
    def arcs(self) -> list[ArcWeights]:
        """Each arc's filter and events under the last variances."""
        return [ArcWeights(arc.filter, arc.findings) for arc in self._arcs]

    def present(self, arc: int) -> Mask:
        """Return which observations (epoch, row) of an arc exist."""
        return self._arcs[arc].model.present

    def whitener(self, arc: int) -> Whitener:
        """Return a filter that whitens an arc's series block after block."""
        return self._arcs[arc].filter.whitener()

    def weigh(self, variances: Variances) -> None:
        """Form each arc's filter from these variances, and from whatever the last `examine` has found."""
        values = np.array([variances[component] for component in self.components])
        for arc in self._arcs:
            arc.weigh(values)

    def usual(self, variances: Variances) -> Variances:
        """Return the variances at a usual epoch, where local factors change them along the day."""
        factors = {component: stretch.usual_factor for stretch in self._stretches for component in stretch.components}
        return {component: variances[component] * factors.get(component, 1.0) for component in self.components}

    def examine(self, residuals: list[WhiteResiduals], screen: bool) -> NoiseShares:
        """Return the components' shares in the residuals. With `screen`, also look for outliers, jumps and burns."""
        taken = sum(arc.examine(white, screen) for arc, white in zip(self._arcs, residuals, strict=True))
        moved = sum(stretch.update() for stretch in self._stretches)
        square_sums = np.sum([arc.by_component(arc.squares) for arc in self._arcs], axis=0)
        redundancies = np.sum([arc.by_component(arc.redundancies) for arc in self._arcs], axis=0)
        absorbed = np.sum([arc.by_component(arc.absorbed) for arc in self._arcs], axis=0)
        relieved = np.sum([arc.by_component(arc.relieved) for arc in self._arcs], axis=0)
        rises = np.divide(relieved, square_sums, out=np.zeros(len(relieved)), where=square_sums > 0)
        parts = [arc.parts() for arc in self._arcs]
        unsettled = moved / absorbed.sum() + taken / redundancies.sum() / 2
        return NoiseShares(square_sums, redundancies, absorbed, parts, rises, unsettled)
