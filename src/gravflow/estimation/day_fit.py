"""A day's own fit to its observations, and alike to probes: series of simulated noise.

What the fit leaves of the probes is what it should leave of the observations, if their noise is as modelled.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.adjustment import DayAdjustment, Values
from gravflow.estimation.blocks import BlockedArc, WhiteBlock
from gravflow.estimation.constraints import PRIOR_ERROR
from gravflow.harmonics.field import GravityField, degree_and_order

PROBES = 15  # a redundancy then errs by a quarter of what chance does to its square sum
_CACHED_BYTES = 4e8  # a larger design matrix is computed again for each fit
# A group with next to no weight, as positions beside ranging, fills what one day's ranging leaves open of the field.
# A solution of several days hardly depends on it. It counts with this share, so its noise settles to a fifth as well.
_LEAST_RELEVANCE = 0.04
_RELEVANCE_QUANTILE = 0.8  # the quantile over the coefficients: a group that leads in a fifth of them counts fully


@dataclass(frozen=True)
class FirstPass:
    """A solution of all days, and how many they are. The day's own field then has only its share of freedom."""

    correction: GravityField
    days: int


def _times(series: Floats, columns: Floats) -> Floats:
    """Return series (epoch, row, parameter) times columns (parameter, column), in one call of BLAS."""
    epochs, rows, parameters = series.shape
    return (series.reshape(epochs * rows, parameters) @ columns).reshape(epochs, rows, -1)


def _relevance(arcs: list[list[WhiteBlock]], first_coefficient: int) -> list[Floats]:
    """Return for each arc's values how much their group weighs beside the heaviest one, in the coefficients."""
    weights: dict[str, Floats] = {}
    for block in (block for blocks in arcs for block in blocks):
        for group, values in block.block.groups:
            rows = block.rows[first_coefficient:-1, values]
            weights[group.name] = weights.get(group.name, 0) + np.einsum("cv,cv->c", rows, rows)
    heaviest = np.max(list(weights.values()), axis=0).clip(np.finfo(float).tiny)
    shares = {
        name: np.quantile(weight / heaviest, _RELEVANCE_QUANTILE) if len(weight) else 1.0
        for name, weight in weights.items()
    }
    relevance = []
    for blocks in arcs:
        groups = [(group.name, values.stop - values.start) for block in blocks for group, values in block.block.groups]
        by_value = np.repeat([shares[name] for name, _ in groups], [count for _, count in groups])
        relevance.append(by_value.clip(_LEAST_RELEVANCE))
    return relevance


class ProbedDayFit:
    """The fit of a day's parameters, and of a field of that day alone with the coefficients `index`.

    In every array the observations come first, then the probes.

    `sigmas` holds the constraints of each arc's own parameters, and last those of the parameters that the arcs share.
    """

    def __init__(
        self,
        arcs: list[BlockedArc],
        field: GravityField,
        index: Integers,
        sigmas: list[Floats],
        first_pass: FirstPass | None,
        probe_count: int = PROBES,
    ) -> None:
        self._arcs = arcs
        self._field = field
        self._index = index
        self._shared_count = len(sigmas[-1])
        self._adjustment: DayAdjustment | None = None
        self._days = first_pass.days if first_pass else 1
        self._observed = [arc.equations.reduced[..., None] for arc in arcs]
        for number, arc in enumerate(arcs):
            if first_pass and arc.equations.field:
                self._observed[number] = self._observed[number] - arc.equations.field.response(first_pass.correction)
        is_small = 8 * len(index) * sum(arc.present.size for arc in arcs) < _CACHED_BYTES
        self._designs: list[Iterable[Iterable[Floats]]] = []
        if is_small:
            self._designs = [[list(groups) for groups in arc.design(index)] for arc in arcs]

        # Whitened, the simulated noise is the same whatever the variances, so it is drawn once.
        rng = np.random.default_rng(0)
        self.probes = [rng.standard_normal((*arc.present.shape, probe_count)) * arc.present[..., None] for arc in arcs]
        self.constraint_probes = [
            rng.standard_normal((probe_count, len(sigma))) * np.isfinite(sigma) for sigma in self._with_field(sigmas)
        ]
        self._probes_in_band = [arc.kept(probes) for arc, probes in zip(arcs, self.probes, strict=True)]

    def _with_field(self, sigmas: list[Floats]) -> list[Floats]:
        of_field = PRIOR_ERROR / degree_and_order(self._index)[0] ** 2
        return [*sigmas[:-1], np.r_[sigmas[-1], of_field]]

    def _share(self, of_field: float) -> Floats:
        """Return how much of each shared unknown's estimate is taken."""
        return np.r_[np.ones(self._shared_count), np.full(len(self._index), of_field)]

    @property
    def equations(self) -> list[list[WhiteBlock]]:
        """The last fit's whitened equations, by arc."""
        assert self._adjustment
        return self._adjustment.blocks

    def fit(self, sigmas: list[Floats]) -> list[Floats]:
        """Whiten the equations anew and fit every series. Return each arc's whitened residuals."""
        self._adjustment = None  # lets go of the last equations first, which are large
        designs = self._designs or [arc.design(self._index) for arc in self._arcs]
        blocks = [list(arc.whitened(design, len(self._index))) for arc, design in zip(self._arcs, designs, strict=True)]
        self._adjustment = DayAdjustment(blocks, self._with_field(sigmas))
        self._relevance = _relevance(blocks, self._shared_count)
        observations = [
            np.vstack([arc.kept(arc.whiten(observed)), probes])
            for arc, observed, probes in zip(self._arcs, self._observed, self._probes_in_band, strict=True)
        ]
        constraints = [np.pad(probes, ((1, 0), (0, 0))) for probes in self.constraint_probes]
        # Taking out c of a projection takes out 2c - c² of its variance, which is to be one day's share.
        of_probes = self._share(1 - np.sqrt(1 - 1 / self._days))
        share = np.vstack([self._share(1 / self._days), *[of_probes] * len(self.constraint_probes[0])])
        fitted = self._adjustment.fit(Values(observations, constraints), share)
        of_data, *of_noise = self._adjustment.unresolved(fitted)
        self.unresolved = max(of_data - max(of_noise), 0.0)  # beyond what noise alone leaves
        self.parameters = [values[0] for values in fitted.parameters]
        pairs = zip(constraints, fitted.values.constraints, strict=True)
        self.constraint_residuals = [values - explained for values, explained in pairs]
        self._residuals = [-self._explained(number, fitted.parameters) for number in range(len(self._arcs))]
        for residuals, observed in zip(self._residuals, self._observed, strict=True):
            residuals[..., :1] += observed
        return self._whitened_residuals()

    def _explained(self, number: int, parameters: list[Floats]) -> Floats:
        """Return what each series' parameters add to an arc's observations, above the low-pass too."""
        arc = self._arcs[number]
        shared, corrections = np.split(parameters[-1].T, [self._shared_count])
        explained = _times(arc.local, parameters[number].T) + _times(arc.shared, shared[arc.shared_places])
        if self._designs:
            for block, groups in zip(arc.blocks, self._designs[number], strict=True):
                start = 0
                for series in groups:
                    stop = start + series.shape[2]
                    explained[block.epochs] += _times(series, corrections[start:stop])
                    start = stop
        elif arc.equations.field:
            coefficients = np.zeros((corrections.shape[1], len(self._field.coefficients)))
            coefficients[:, self._index] = corrections.T
            explained += arc.equations.field.response(replace(self._field, coefficients=coefficients))
        return explained

    def _whitened_residuals(self) -> list[Floats]:
        white = [arc.whiten(residuals) for arc, residuals in zip(self._arcs, self._residuals, strict=True)]
        for series, probes in zip(white, self.probes, strict=True):
            series[..., 1:] += probes
        return white

    def reweighed(self) -> list[Floats]:
        """Return the whitened residuals under new weights. The last fit's projection stands in for a new fit."""
        white = self._whitened_residuals()
        of_field = 1.0 if self._days == 1 else 0.0  # a share of the field's freedom must not be taken twice
        fitted = self._projected(white, self.constraint_residuals, of_field)[1]
        for arc, series, values in zip(self._arcs, white, fitted.observations, strict=True):
            series -= arc.series(values)
        return white

    def _projected(self, white: list[Floats], constraints: list[Floats], of_field: float) -> tuple[Values, Values]:
        """Return the low-passed values of whitened series, and what the last fit's projection takes of them."""
        assert self._adjustment
        values = Values([arc.kept(series) for arc, series in zip(self._arcs, white, strict=True)], constraints)
        return values, self._adjustment.fit(values, self._share(of_field)).values

    def products(self, white: list[Floats], constraints: list[Floats]) -> tuple[Floats, Floats]:
        """Return the products of whitened series with one another: of what a fit leaves, and of what it takes.

        In the latter, each group of observations counts as much as a solution depends on it.
        """
        values, fitted = self._projected(white, constraints, 1 / self._days)
        pairs = zip([*values.observations, *constraints], [*fitted.observations, *fitted.constraints], strict=True)
        absorbed = np.sum([series @ explained.T for series, explained in pairs], axis=0)
        absorbed = (absorbed + absorbed.T) / 2
        whole = [*(series.reshape(-1, series.shape[2]).T for series in white), *constraints]
        by_arc = zip(fitted.observations, self._relevance, strict=True)
        irrelevant = np.sum([explained * (1 - relevance) @ explained.T for explained, relevance in by_arc], axis=0)
        return np.sum([series @ series.T for series in whole], axis=0) - absorbed, absorbed - irrelevant
