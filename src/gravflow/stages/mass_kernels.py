"""The filters of mass change, and each region's kernels under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from gravflow.config.mass_change import OCEAN
from gravflow.dayfiles.mass import KernelsFile, StoredFilter
from gravflow.dayfiles.solution import SolutionFile
from gravflow.estimation.triangle import strips
from gravflow.formats import ddk, regions, sinex_normals
from gravflow.formats.ddk import Block
from gravflow.harmonics.field import degrees_and_orders
from gravflow.mass import decorrelation
from gravflow.mass.filters import Filter, Filters, gaussian
from gravflow.mass.kernels import KernelMaker
from gravflow.solution.restacking import stacked
from gravflow.stages.mass_settings import FilterSettings, KernelSettings


@dataclass(frozen=True)
class OwnSolution:
    """A solution of this run, with the files of its normal equations."""

    file: SolutionFile
    normals: list[Path]

    @classmethod
    def of(cls, solution: Sequence[Path], normals: Sequence[Path]) -> "OwnSolution | None":
        """Return the solution of a rule's inputs, if it has one."""
        return cls(SolutionFile.load(solution[0], ["fits"]), list(normals)) if solution else None


def _blocks(settings: FilterSettings, solution: OwnSolution | None) -> list[Block]:
    if settings.matrix:
        return ddk.read(Path(settings.matrix))
    if settings.sinex:
        normals = sinex_normals.read(Path(settings.sinex))
        assert normals.triangle is not None
        blocks = decorrelation.order_blocks(strips(normals.triangle, len(normals.index)), normals.index)
    elif settings.solution:
        assert solution
        equations = stacked(solution.file, solution.normals).equations
        index = np.full(len(equations.right_side), sinex_normals.NO_COEFFICIENT)  # terms in time follow the field
        index[: len(solution.file.unknowns)] = solution.file.unknowns
        blocks = decorrelation.order_blocks(equations.strips(), index)
    else:
        return decorrelation.built_in_filter(settings.strength)
    return decorrelation.filter_of(blocks, settings.strength)


def _filter(settings: FilterSettings, max_degree: int, solution: OwnSolution | None, warnings: list[str]) -> Filter:
    smoothing = Filter.of_weights(gaussian(1e3 * settings.smoothing_km, max_degree))
    if not settings.decorrelation:
        return smoothing
    blocks = _blocks(settings, solution)
    reach = ddk.reach(blocks)
    if reach < max_degree:
        warnings.append(f"The filter {settings.decorrelation} ends at degree {reach}, and removes all above.")
    return Filter.of_blocks(blocks, max_degree).then(smoothing)


def _stored(applied: Filter) -> StoredFilter:
    return StoredFilter(applied.matrix.data, applied.matrix.indices, applied.matrix.indptr)


def loaded(stored: StoredFilter | None) -> Filter:
    """Return a filter of the kernels' file. Only a file of an earlier release has none, and that is made anew."""
    assert stored
    side = len(stored.row_starts) - 1
    return Filter(csr_array((stored.values, stored.columns, stored.row_starts), shape=(side, side)))


def kernels(settings: KernelSettings, solution: OwnSolution | None) -> KernelsFile:
    """Return the filters and the kernels. `solution` has the normal equations, if a filter is to be made of them."""
    degree, order = degrees_and_orders(settings.max_degree)
    is_known = (degree > (0 if settings.has_degree_one else 1)) & (np.abs(order) <= settings.max_order)
    warnings: list[str] = []
    filters = Filters(
        producer=_filter(settings.producer, settings.max_degree, solution, warnings),
        ours=_filter(settings.ours, settings.max_degree, solution, warnings),
        known=Filter.of_weights(is_known),
    )
    maker = KernelMaker(filters, settings.destriping)
    found = {}
    for key, source in settings.regions.items():
        for feature, outline in regions.read(Path(source.file), source.name_property, source.layer).items():
            found[feature or key] = maker.of_region(feature or key, outline)
    if settings.ocean_buffer_km is not None:
        found[OCEAN] = maker.of_ocean(OCEAN, 1e3 * settings.ocean_buffer_km)
    return KernelsFile(
        names=list(found),
        kernels=list(found.values()),
        our_filter=_stored(filters.known.then(filters.ours)),
        producer_filter=_stored(filters.producer),
        warnings=warnings,
    )
