"""Functions of a large symmetric matrix, applied to a few vectors, by the Lanczos process (Golub and Meurant 2010)."""

from collections.abc import Callable

import numpy as np

from gravflow.arrays import Floats

_EXHAUSTED = 1e-10  # of a product's length; what is left below that is rounding, and no new direction


class Lanczos:
    """A process for each column of `start`. `times` multiplies the matrix with columns."""

    def __init__(self, times: Callable[[Floats], Floats], start: Floats) -> None:
        self._times = times
        self._lengths = np.linalg.norm(start, axis=0)
        self._basis = [start / np.where(self._lengths > 0, self._lengths, 1)]
        self._diagonal: list[Floats] = []
        self._off_diagonal: list[Floats] = []

    @property
    def steps(self) -> int:
        """The number of steps taken so far."""
        return len(self._diagonal)

    def step(self) -> None:
        """Add one vector to each basis, and update the `eigenvalues`."""
        product = self._times(self._basis[-1])
        full_length = np.linalg.norm(product, axis=0)
        self._diagonal.append(np.einsum("ic,ic->c", product, self._basis[-1]))
        for earlier in reversed(self._basis):
            product -= earlier * np.einsum("ic,ic->c", product, earlier)
        length = np.linalg.norm(product, axis=0)
        length = np.where(length > _EXHAUSTED * full_length, length, 0.0)
        self._off_diagonal.append(length)
        self._basis.append(product / np.where(length > 0, length, np.inf))
        tridiagonal = np.zeros((len(length), self.steps, self.steps))
        index = np.arange(self.steps)
        tridiagonal[:, index, index] = np.transpose(self._diagonal)
        tridiagonal[:, index[1:], index[:-1]] = np.transpose(self._off_diagonal)[:, :-1]
        self.eigenvalues, self._eigenvectors = np.linalg.eigh(tridiagonal)  # by column and step

    def _weights(self, values: Floats) -> Floats:
        return np.einsum("csk,ck,ck,c->sc", self._eigenvectors, values, self._eigenvectors[:, 0], self._lengths)

    def applied(self, values: Floats) -> Floats:
        """Return f(matrix) · start, for the `values` of f at the `eigenvalues`."""
        terms = [basis * weight for basis, weight in zip(self._basis, self._weights(values), strict=False)]
        return np.sum(terms, axis=0)

    def quadratic(self, values: Floats) -> Floats:
        """Return startᵀ · f(matrix) · start, for each column."""
        return self._weights(values)[0] * self._lengths
