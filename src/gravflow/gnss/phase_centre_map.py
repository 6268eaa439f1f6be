"""The receiver antenna's phase-centre variations, from the normal equations of many days.

They are estimated directly, with every day's positions, clocks and ambiguities eliminated. Averaging the residuals
would need many rounds, since those unknowns take up much of the pattern. A shift of the whole phase centre looks like
one of the satellite, so the map has none: that is the offset in the satellite's description.
"""

import numpy as np

from gravflow.arrays import Floats, Vectors
from gravflow.formats.antex import Antenna, PhaseCentre
from gravflow.formats.gnss_observations import FREQUENCIES
from gravflow.gnss.antennas import angles_of

_AZIMUTH_STEP = 10.0  # degrees
_ANGLE_STEP = 5.0
AZIMUTHS_DEG = np.arange(0, 360, _AZIMUTH_STEP)
ANGLES_DEG = np.arange(0, 90 + _ANGLE_STEP, _ANGLE_STEP)  # from the boresight
NODES = len(AZIMUTHS_DEG) * len(ANGLES_DEG)
# What is assumed of a map, where the observations say little: published ones have about this size and grain.
_SIZE = 0.008  # m
_GRAIN = np.radians(20.0)


def partials(sight_antenna: Vectors) -> Floats:
    """Return the partial derivatives (record, node) of ranges by the map, which is bilinear between its nodes."""
    azimuth, angle = angles_of(sight_antenna)
    column, across = np.divmod(azimuth / _AZIMUTH_STEP, 1)
    row, down = np.divmod(angle.clip(0, ANGLES_DEG[-1] - 1e-9) / _ANGLE_STEP, 1)
    design = np.zeros((len(azimuth), len(AZIMUTHS_DEG), len(ANGLES_DEG)))
    for column_step, column_weight in enumerate((1 - across, across)):
        for row_step, row_weight in enumerate((1 - down, down)):
            places = (column.astype(int) + column_step) % len(AZIMUTHS_DEG), row.astype(int) + row_step
            design[np.arange(len(azimuth)), *places] += column_weight * row_weight
    return design.reshape(len(azimuth), NODES)


def node_directions() -> Vectors:
    """Return the direction of each node in the antenna's axes."""
    azimuth, angle = (np.radians(grid).ravel() for grid in np.meshgrid(AZIMUTHS_DEG, ANGLES_DEG, indexing="ij"))
    return np.column_stack([np.sin(angle) * np.sin(azimuth), np.sin(angle) * np.cos(azimuth), np.cos(angle)])


def estimated(matrix: Floats, right_side: Floats) -> Floats:
    """Return the map at its nodes, by least-squares collocation."""
    directions = node_directions()
    # A shift is eliminated. Only the code would tell it from one of the satellite, and the code has errors of its own.
    of_shift = matrix @ directions
    gain = np.linalg.solve(directions.T @ of_shift, of_shift.T).T
    matrix = matrix - gain @ of_shift.T
    right_side = right_side - gain @ (directions.T @ right_side)
    apart = np.linalg.norm(directions[:, None] - directions, axis=2)
    covariance = _SIZE**2 * np.exp(-apart / _GRAIN)
    return covariance @ np.linalg.solve(np.eye(NODES) + matrix @ covariance, right_side)


def as_antenna(values: Floats, name: str, bands: list[str]) -> Antenna:
    """Return a map for ANTEX. It is of the ionosphere-free phase, so every band gets the same."""
    table = values.reshape(len(AZIMUTHS_DEG), len(ANGLES_DEG))
    centre = PhaseCentre(np.zeros(3), np.vstack([table, table[:1]]))
    frequencies = {band: centre for band in FREQUENCIES if band in bands}
    return Antenna(name, angles_deg=ANGLES_DEG, frequencies=frequencies)
