"""A region's mass as a weighted sum of Stokes coefficients, so that it and its error follow from any model alike."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gravflow.arrays import Floats
from gravflow.dayfiles.mass import RegionKernels
from gravflow.errors import GravflowError
from gravflow.harmonics.field import max_degree_of
from gravflow.mass import grid
from gravflow.mass.filters import GIGATONNES, SPHERE_AREA, Filters, destriped, water_height_factors
from gravflow.mass.forward_modelling import ForwardModel
from gravflow.mass.grid import Grid

_FINE_FROM = 180  # the degree whose waves have four cells of half a degree
_SHARP_FROM = 60  # the degree that the usual buffers are made for; at degree 20, a tenth of a basin leaks past
_OPEN_SEA = 0.05  # of the ocean's area. A region with more sea holds too much of the layer that balances the land.
_LEAST_OUTSIDE = 1e-3  # of the sphere: with less outside a region, nothing is left for its mass to come from
# A region that the models resolve has a scale factor near one. These are regions about 70 km across, or a fault.
_PLAUSIBLE_SCALES = 0.5, 100.0
_OUTLINE_TOLERANCE = 0.1  # degrees, which no map of the world shows


def _outline(region: BaseGeometry) -> Floats:
    """Return the longitudes and latitudes of the region's rings, with a row of NaN after each."""
    rings = shapely.get_rings(shapely.get_parts(region.simplify(_OUTLINE_TOLERANCE)))
    return np.concatenate([np.vstack([shapely.get_coordinates(ring), [np.nan, np.nan]]) for ring in rings])


def _plausible(name: str, scale: float) -> float:
    if not _PLAUSIBLE_SCALES[0] < scale < _PLAUSIBLE_SCALES[1]:
        raise GravflowError(
            f"the region {name}: its mass would need a scale factor of {scale:.3g}, so the models cannot tell it "
            "from its surroundings.\nEnlarge the region, or use a weaker filter or models of a higher degree."
        )
    return scale


class KernelMaker:
    """Makes the kernels of regions for one degree and one set of filters."""

    def __init__(self, filters: Filters, destriping: bool) -> None:
        max_degree = max_degree_of(filters.ours.gains)
        self._filters = filters
        self._destriping = destriping
        self._rows = 360 if max_degree < _FINE_FROM else 720
        self._sphere = Grid(self._rows, max_degree)
        self._cells = Grid(self._rows, max_degree, on_ellipsoid=True)
        self._land = grid.coarser(grid.land(), self._rows)
        self._ocean = 1 - self._land
        self._smoothing = filters.known.then(filters.ours).on_kernels()
        self._to_gigatonnes = GIGATONNES * water_height_factors(max_degree)

    def _smoothed(self, share: Floats) -> Floats:
        """Return the kernel of the filtered water heights' integral."""
        kernel = self._to_gigatonnes * self._smoothing(self._sphere.coefficients(share))
        return destriped(kernel) if self._destriping else kernel

    def _of_gad(self, sea: Floats) -> Floats:
        """Return the kernel of GAD's integral over these cells. An even layer on the ocean is air, and counts nothing.

        The water's total is constant, so degree 0, which some files lack, is not needed.
        """
        kernel = self._cells.coefficients(sea)
        even_layer = self._cells.coefficients(self._ocean)
        kernel[0] = even_layer[0] = 0
        kernel -= even_layer * (kernel @ even_layer) / (even_layer @ even_layer)
        return self._to_gigatonnes * kernel

    def _on_land(self, name: str, share: Floats) -> tuple[Floats, float]:
        """Return the kernel of a region that counts as land, and the factor that makes an even load on it whole."""
        model = ForwardModel(np.maximum(self._land, share), self._cells, self._filters)
        kernel = model.kernel(share, np.zeros(len(self._to_gigatonnes)))
        return kernel, _plausible(name, self._cells.integral(share) / model.response(kernel, share))

    def _at_sea(self, name: str, on_land: Floats, sea: Floats, start: Floats, corrected: bool) -> tuple[Floats, float]:
        """Return the kernel of a region with much sea, and the factor that makes its exchange with the land whole.

        The region has its part of the land's load, and its part of the layer that balances that load. Once forward
        modelling has corrected the kernel, the exchange is only checked: what it still lacks lies at the region's edge.
        """
        model = ForwardModel(self._land, self._cells, self._filters)
        part_of_ocean = self._cells.integral(sea) / self._cells.integral(self._ocean)
        wanted = on_land - part_of_ocean * self._land
        kernel = model.kernel(wanted, start) if corrected else start
        exchanged = np.sign(wanted) * self._land
        scale = _plausible(name, self._cells.integral(np.abs(wanted)) / model.response(kernel, exchanged))
        return kernel, 1.0 if corrected else scale

    def of_region(self, name: str, region: BaseGeometry) -> RegionKernels:
        """Return a region's kernels, in Gt per unit of each coefficient."""
        share = grid.cover(region, self._rows)
        if not share.any():
            raise GravflowError(f"the region {name} is under 10 km across.\nCheck its coordinates, or enlarge it.")
        if self._cells.integral(1 - share) < _LEAST_OUTSIDE:
            raise GravflowError(f"the region {name} is the whole Earth, whose mass is constant.\nCheck its outline.")
        sea = np.maximum(share - self._land, 0)
        area = self._cells.integral(share)
        sea_area = self._cells.integral(sea)
        is_open_sea = sea_area > _OPEN_SEA * self._cells.integral(self._ocean)
        if is_open_sea:
            start = self._smoothing(self._cells.coefficients(sea))
            kernel, scale = self._at_sea(name, share - sea, sea, start, corrected=True)
        else:
            kernel, scale = self._on_land(name, share)
        return RegionKernels(
            area=area * SPHERE_AREA,
            smoothed=self._smoothed(share),
            restored=self._to_gigatonnes * scale * kernel,
            scale=scale,
            of_gad=self._of_gad(sea) if is_open_sea or sea_area > area / 2 else None,
            outline=_outline(region),
        )

    def of_ocean(self, name: str, buffer: float) -> RegionKernels:
        """Return the kernels of the whole ocean, from its mean beyond `buffer` metres from the coast.

        The buffer takes the place of our filter. A low degree, or the producer's filter, spreads the land's signal
        past the buffer, and forward modelling then takes that out.
        """
        averaged = self._ocean * grid.far_from_land(self._rows, buffer)
        area = self._cells.integral(self._ocean)
        averaged *= area / self._cells.integral(averaged)
        start = self._filters.known(self._cells.coefficients(averaged))
        no_land = np.zeros(averaged.shape)
        is_blurred = self._filters.producer_has_filtered or max_degree_of(start) < _SHARP_FROM
        kernel, scale = self._at_sea(name, no_land, self._ocean, start, corrected=is_blurred)
        return RegionKernels(
            area=area * SPHERE_AREA,
            smoothed=self._smoothed(averaged),
            restored=self._to_gigatonnes * scale * kernel,
            scale=scale,
            of_gad=self._of_gad(averaged),
        )
