"""Noise as a linear state-space model, whose Kalman filter whitens it exactly, across gaps too.

    state(k) = transition(k) · state(k - 1) + shock(k),     noise(k) = loading(k) · state(k)

The shocks are independent, so any variances above zero give a positive definite covariance.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gravflow.arrays import Floats, Integers, Mask
from gravflow.estimation import _kalman
from gravflow.estimation.equations import Whitener

Entries = dict[tuple[int, int], Floats]  # of a sparse matrix: by row and column, the value at each epoch


def _pattern(places: list[tuple[int, int]], rows: int) -> Integers:
    """Return the pattern of a sparse matrix with entries at these places (row, column).

    Each of its lines holds three entries of a row: the row, three columns, and where their values are. Zeros fill a
    row's last line.
    """
    groups = []
    for row in range(rows):
        entries = [(column, slot) for slot, (entry_row, column) in enumerate(places) if entry_row == row]
        entries += [(0, len(places))] * (-len(entries) % 3 if entries else 3)
        groups += [[row, *np.transpose(entries[first : first + 3]).ravel()] for first in range(0, len(entries), 3)]
    return np.array(groups, np.uint32)


@dataclass(frozen=True)
class Sparse:
    """A matrix with the same pattern at every epoch."""

    pattern: Integers
    transposed: Integers
    values: Floats  # (epoch, entry), and a last column of zeros

    @classmethod
    def of(cls, entries: Entries, epochs: int, rows: int, columns: int) -> Self:
        """Return the matrix of this shape with these entries."""
        pattern = _pattern(list(entries), rows)
        transposed = _pattern([(column, row) for row, column in entries], columns)
        values = np.ascontiguousarray(np.transpose([*entries.values(), np.zeros(epochs)]))
        return cls(pattern, transposed, values)


@dataclass(frozen=True)
class StateSpace:
    """The matrices of a state-space model, and the observations that exist."""

    transition: Sparse
    loading: Sparse
    present: Mask  # (epoch, observation)
    white: Integers  # the last state that each observation sees, which must be its own white noise
    white_loading: Floats

    @classmethod
    def of(cls, transition: Entries, loading: Entries, present: Mask, size: int) -> Self:
        """Return the model of `size` states with these entries."""
        white = [max(place for place in loading if place[0] == row) for row in range(present.shape[1])]
        epochs, rows = present.shape
        return cls(
            transition=Sparse.of(transition, epochs, size, size),
            loading=Sparse.of(loading, epochs, rows, size),
            present=present,
            white=np.array(white)[:, 1],
            white_loading=np.column_stack([loading[place] for place in white]),
        )


class Filter:
    """The Kalman filter for known variances of the shocks (epoch, state).

    Series are shaped (epoch, observation, column).
    """

    def __init__(self, model: StateSpace, variances: Floats) -> None:
        self.model = model
        variances = np.ascontiguousarray(variances)
        self.variances = variances
        transition = model.transition
        loading = model.loading
        self._forward = transition.pattern, transition.values, loading.pattern, loading.values
        self._backward = transition.transposed, transition.values, loading.transposed, loading.values
        # Rounding must not take an innovation's variance below that of the white noise.
        least = model.white_loading**2 * variances[:, model.white]
        self._gains = _kalman.gains(*self._forward, model.present, variances, np.ascontiguousarray(least))

    def whiten(self, series: Floats) -> Floats:
        """Return the series whitened. Noise of this model comes out at unit variance; absent observations give zero."""
        return self.whitener()(series, slice(None))

    def whitener(self) -> Whitener:
        """Return `whiten` for the same columns block after block, which carries the states on."""
        moves, transition, sees, loading = self._forward
        inverse_roots, gain = self._gains
        carried: list[Floats] = []

        def whiten_block(series: Floats, epochs: slice) -> Floats:
            if not series.size:
                return series
            if not carried:
                carried.append(np.zeros((self.variances.shape[1], series.shape[2])))
            model = moves, transition[epochs], sees, loading[epochs], inverse_roots[epochs], gain[epochs]
            return _kalman.innovations(*model, np.ascontiguousarray(series), carried[0])

        return whiten_block

    def scores(self, white: Floats, split: int = 0) -> tuple[Floats, Floats, Floats]:
        """Return the log-likelihood's derivative by each shock (epoch, state), for the first column of `white`.

        Also return its mean square over the next `split` columns, and over the rest. The whitened residuals `white`
        are used up.
        """
        rest = white.shape[2] - 1 - split
        first, squares, other_squares = _kalman.scores(*self._backward, *self._gains, white, split)
        return first, squares / max(split, 1), other_squares / max(rest, 1)

    def score_variances(self) -> Floats:
        """Return what the scores' squares should be, if the model is right and nothing was fitted."""
        return _kalman.score_variances(*self._backward, *self._gains)

    def driven(self, shocks: Floats, states: Integers, columns: Integers, width: int) -> Floats:
        """Return the noise (epoch, observation, column) of shocks (epoch, source), each in its state and column."""
        return _kalman.driven(*self._forward, np.ascontiguousarray(shocks), states, columns, width)

    def explained(self, residuals: Floats, states: Integers) -> Floats:
        """Return the part of the residuals (epoch, observation) that these states' shocks most likely made."""
        shocks = self.variances * self.scores(self.whiten(residuals[..., None]))[0]
        return self.driven(shocks[:, states], states, np.zeros_like(states), 1)[..., 0]


@dataclass(frozen=True)
class KnownFilters:
    """The filter of each of a day's arcs. The class follows `equations.NoiseStructure`."""

    filters: list[Filter]

    def present(self, arc: int) -> Mask:
        """Return which observations (epoch, row) of an arc exist."""
        return self.filters[arc].model.present

    def whitener(self, arc: int) -> Whitener:
        """Return a filter that whitens an arc's series block after block."""
        return self.filters[arc].whitener()
