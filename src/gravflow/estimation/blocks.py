"""An arc's equations, whitened and low-passed in blocks of epochs, so that the design matrix is never held whole."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.estimation.equations import ArcEquations, NoiseStructure, ObservationGroup, Partials, Whitener
from gravflow.estimation.parameters import Lifetime, Name, names_of
from gravflow.estimation.whitening import kept_frequencies, low_pass, restored

_BLOCK_DOUBLES = 2**24  # epochs times unknowns: 134 MB, which holds a whole day to degree 30
_FEWEST_EPOCHS = 1000  # in shorter blocks BLAS slows down, and the low-pass loses signal at the ends
_COPIES = 5  # of that size at a time: two satellites' harmonics, and the whitened rows as they are reduced
SHARED = Lifetime.DAY, Lifetime.MONTH, Lifetime.SOLUTION  # the lifetimes of the parameters that arcs share


def _most_epochs(unknowns: int) -> int:
    return max(_BLOCK_DOUBLES // max(unknowns, 1), _FEWEST_EPOCHS)


def block_doubles(unknowns: int) -> int:
    """Return the memory that a block takes."""
    return _COPIES * _most_epochs(unknowns) * unknowns


def _epoch_blocks(epochs: int, unknowns: int) -> list[slice]:
    edges = np.linspace(0, epochs, -(-epochs // _most_epochs(unknowns)) + 1).round().astype(int).tolist()
    return [slice(*pair) for pair in pairwise(edges)]


@dataclass(frozen=True)
class _Run:
    """One row's whitened values in one block."""

    row: int
    epochs: Integers | slice  # those that are present, counted from the block's start
    count: int
    share: float  # of the frequencies that are kept
    values: Integers  # where the low-pass puts them among the block's


class Block:
    """Some epochs of an arc, and their low-pass. Its values go group by group."""

    def __init__(self, epochs: slice, groups: list[ObservationGroup], present: Floats, nyquist: Floats) -> None:
        """Lay out the low-passed values of these epochs. `nyquist` is half of each row's sampling rate."""
        self.epochs = epochs
        self.groups: list[tuple[ObservationGroup, slice]] = []  # each with its values
        self.size = 0
        self._shape = present[epochs].shape
        self._runs: dict[int, _Run] = {}
        frequencies = {}
        for row in dict.fromkeys(row for group in groups for row in group.rows):
            present_epochs = np.flatnonzero(present[epochs, row])
            if len(present_epochs):
                share = max(group.cutoff for group in groups if row in group.rows) / nyquist[row]
                frequencies[row] = kept_frequencies(len(present_epochs), share) * nyquist[row]
                is_whole = len(present_epochs) == self._shape[0]  # a slice spares a copy
                places = np.zeros(len(frequencies[row]), int)
                self._runs[row] = _Run(
                    row, slice(None) if is_whole else present_epochs, len(present_epochs), share, places
                )
        for group in groups:
            first = self.size
            for row in (row for row in group.rows if row in frequencies):
                above = [other.lowest for other in groups if row in other.rows and other.lowest > group.lowest]
                in_band = (frequencies[row] >= group.lowest) & (frequencies[row] < min(above, default=np.inf))
                self._runs[row].values[in_band] = self.size + np.arange(in_band.sum())
                self.size += int(in_band.sum())
            if self.size > first:
                self.groups.append((group, slice(first, self.size)))

    def kept(self, white: Floats) -> Floats:
        """Return the low-passed values (column, value) of the block's series."""
        values = np.empty((white.shape[2], self.size))
        for run in self._runs.values():
            values[:, run.values] = low_pass(white[run.epochs, run.row], run.share).T
        return values

    def series(self, values: Floats) -> Floats:
        """Return the series that has these low-passed values, and no higher frequencies."""
        series = np.zeros((*self._shape, len(values)))
        for run in self._runs.values():
            series[run.epochs, run.row] = restored(values[:, run.values].T, run.count, run.share)
        return series


@dataclass(frozen=True)
class WhiteBlock:
    """A block's equations at unit variance, with a row for each unknown and a column for each value."""

    block: Block
    local: Floats  # of the arc's own parameters
    rows: Floats  # of the parameters that the arcs share, then of the gravity coefficients, and last the observations


def side_by_side(partials: list[Partials], reduced: Floats) -> Floats:
    """Return the groups' partial derivatives as one series, which may have no column."""
    return np.concatenate([np.zeros((*reduced.shape, 0)), *(group.values for group in partials)], axis=2)


class BlockedArc:
    """An arc's equations with the noise structure that whitens them. `shared` lists what the day's arcs share."""

    def __init__(
        self, equations: ArcEquations, noise: NoiseStructure, number: int, shared: list[Name], unknowns: int
    ) -> None:
        self.equations = equations
        self.present = noise.present(number)
        self._noise = noise
        self._number = number
        self._shared_count = len(shared)
        self.local = side_by_side(equations.living(Lifetime.ARC), equations.reduced)
        self.shared = side_by_side(equations.living(*SHARED), equations.reduced)
        place_of = {name: place for place, name in enumerate(shared)}
        names = names_of([partials.parameters for partials in equations.living(*SHARED)])
        self.shared_places = np.array([place_of[name] for name in names], int)
        nyquist = self._nyquist()
        spans = _epoch_blocks(len(equations.t), unknowns)
        self.blocks = [Block(span, equations.groups, self.present, nyquist) for span in spans]

    def _nyquist(self) -> Floats:
        """Return half the sampling rate of each row that has a cutoff."""
        nyquist = np.ones(self.present.shape[1])
        for group in self.equations.groups:
            for row in group.rows if np.isfinite(group.cutoff) else ():
                nyquist[row] = 0.5 / np.median(np.diff(self.equations.t[self.present[:, row]]))
        return nyquist

    def _whitener(self) -> Whitener:
        return self._noise.whitener(self._number)

    def whiten(self, series: Floats) -> Floats:
        """Return a whole series, whitened but not low-passed."""
        return self._whitener()(series, slice(0, len(series)))

    def kept(self, white: Floats) -> Floats:
        """Return the low-passed values (column, value) of a whole whitened series."""
        return np.hstack([block.kept(white[block.epochs]) for block in self.blocks])

    def series(self, values: Floats) -> Floats:
        """Return the whole whitened series that has these low-passed values, and no higher frequencies."""
        edges = np.cumsum([block.size for block in self.blocks])
        pieces = np.split(values, edges[:-1], axis=1)
        return np.concatenate([block.series(piece) for block, piece in zip(self.blocks, pieces, strict=True)])

    def design(self, index: Integers) -> Iterable[Iterable[Floats]]:
        """Return the design matrix of these gravity coefficients, block by block in groups of columns."""
        if self.equations.field is None:
            return [[] for _ in self.blocks]
        return self.equations.field.design(index, [block.epochs for block in self.blocks])

    def whitened(self, design: Iterable[Iterable[Floats]], unknowns: int) -> Iterator[WhiteBlock]:
        """Yield the equations of each block, with a `design` for so many gravity coefficients."""
        local = self.whiten(self.local)
        shared = self.whiten(self.shared)
        observed = self.whiten(self.equations.reduced[..., None])
        whiteners: dict[int, Whitener] = defaultdict(self._whitener)
        for block, groups in zip(self.blocks, design, strict=True):
            rows = np.zeros((self._shared_count + unknowns + 1, block.size))
            rows[self.shared_places] = block.kept(shared[block.epochs])
            start = self._shared_count
            for number, series in enumerate(groups):
                stop = start + series.shape[2]
                rows[start:stop] = block.kept(whiteners[number](series, block.epochs))
                start = stop
            rows[-1:] = block.kept(observed[block.epochs])
            yield WhiteBlock(block, block.kept(local[block.epochs]), rows)
