"""The size of a series' errors, as the series itself shows it."""

import numpy as np

from gravflow.arrays import Floats
from gravflow.harmonics.field import max_degree_of
from gravflow.harmonics.functionals import centres
from gravflow.mass import grid, trends
from gravflow.mass.grid import Grid

FEWEST_TO_CALIBRATE = 24  # models
_NEIGHBOURS = 0.2  # years that three models may span, to count as consecutive
_OPEN_OCEAN = 1000e3  # m from any continent, beyond the reach of its leakage
_HIGHEST_LATITUDE = 66.0  # degrees; beyond, the ocean models of the de-aliasing are poor
_ROWS = 180  # of the grid that samples the open ocean


def calibration(years: Floats, values: Floats, errors: Floats) -> float | None:
    """Return the factor that makes errors as large as the scatter from one model to the next (Wahr et al. 2006).

    Trend and seasons are taken off first. What real change is left counts as error, so the factor errs high.
    """
    consecutive = years[2:] - years[:-2] < _NEIGHBOURS
    if consecutive.sum() + 2 < FEWEST_TO_CALIBRATE:
        return None
    left = values - trends.predicted(years, values, np.ones(len(years), bool))
    expected = np.convolve(errors**2, [1, 4, 1], "valid")
    ratios = np.diff(left, 2) ** 2 / expected
    return float(np.sqrt(ratios[consecutive].mean()))


def over_the_open_ocean(years: Floats, water_heights: Floats) -> Floats:
    """Return each model's RMS over the open ocean, from coefficients of water height, minus trend and seasons."""
    cells = Grid(_ROWS, max_degree_of(water_heights))
    latitude, _ = centres(_ROWS)
    is_open = grid.far_from_land(_ROWS, _OPEN_OCEAN) & (np.abs(latitude) < _HIGHEST_LATITUDE)[:, None]
    squares = [cells.integral(is_open * cells.values(left) ** 2) for left in trends.residuals(years, water_heights)]
    return np.sqrt(np.array(squares) / cells.integral(is_open))
