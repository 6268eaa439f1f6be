"""Restoring leakage by forward modelling (Chen et al. 2015)."""

from gravflow.arrays import Floats
from gravflow.mass.filters import Filters
from gravflow.mass.grid import Grid

_ITERATIONS = 100  # as in Chen et al. (2015); what the filter has damped to under a hundredth is not restored


class ForwardModel:
    """A load on the cells of `source`, which an even layer on all the others balances.

    It is corrected by

        load ← load + source · our filter(model − producer's filter(field of the load))

    until it looks as the model does. That is linear, so one run of the adjoint gives the weights that turn any model
    into a part of that load. Loads and coefficients are in metres of water.
    """

    def __init__(self, source: Floats, cells: Grid, filters: Filters) -> None:
        self._source = source
        self._cells = cells
        self._layer = cells.coefficients(1 - source) / cells.integral(1 - source)
        self._ours = filters.known.then(filters.ours).on_kernels()
        self._producer = filters.producer.on_kernels()

    def field_of(self, load: Floats) -> Floats:
        """Return the coefficients of a load, with the layer that balances it."""
        return self._cells.coefficients(load) - self._layer * self._cells.integral(load)

    def response(self, kernel: Floats, load: Floats) -> float:
        """Return what a kernel makes of the model of a load."""
        return float(self._producer(kernel) @ self.field_of(load))

    def _sensitivity(self, kernel: Floats) -> Floats:
        """Return what a kernel makes of a unit mass in each cell of the source."""
        filtered = self._producer(kernel)
        return self._source * (self._cells.values(filtered) - self._layer @ filtered)

    def kernel(self, wanted: Floats, start: Floats) -> Floats:
        """Return the kernel `start`, corrected until a mass in each cell of the source counts as `wanted` says."""
        kernel = start.copy()
        lacking = wanted - self._sensitivity(start)
        for _ in range(_ITERATIONS):
            step = self._ours(self.field_of(lacking))
            kernel += step
            lacking -= self._sensitivity(step)
        return kernel
