"""The geoid and gravity anomalies of a set of coefficients, in spherical approximation.

pyshtools takes a second to import, so only the jobs that draw maps or spectra load it.
"""

import numpy as np

from gravflow.arrays import Floats
from gravflow.harmonics.field import GravityField, as_cilm, degrees_and_orders

MGAL = 1e-5  # m/s²
_FINE_ABOVE = 90  # the degree whose waves have four cells of one degree


def grid_rows(max_degree: int) -> int:
    """Return the number of rows from pole to pole: of a degree each, or of half a degree for a fine model."""
    return 180 if max_degree <= _FINE_ABOVE else 360


def centres(rows: int) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of the cells' centres in degrees, from the south and from 180° west."""
    step = 180 / rows
    latitudes = step * (np.arange(rows) + 0.5) - 90
    longitudes = step * (np.arange(2 * rows) + 0.5) - 180
    return latitudes, longitudes


def anomaly_factors(field: GravityField) -> Floats:
    """Return the factors that turn coefficients into gravity anomalies in m/s²."""
    return field.gm / field.radius**2 * (degrees_and_orders(field.max_degree)[0] - 1)


def cumulative_anomaly(field: GravityField, coefficients: Floats) -> Floats:
    """Return the RMS gravity anomaly in mGal up to each degree, of coefficients in the field's constants."""
    return cumulative(coefficients * anomaly_factors(field)) / MGAL


def degree_amplitude(coefficients: Floats) -> Floats:
    """Return the root sum of squares per degree. Times the radius, it is the geoid degree height."""
    from pyshtools.spectralanalysis import spectrum

    amplitude = np.sqrt(spectrum(as_cilm(coefficients)))
    amplitude[:2] = 0
    return amplitude


def cumulative(coefficients: Floats) -> Floats:
    """Return the RMS over the sphere of degrees 2 up to each degree."""
    return np.sqrt(np.cumsum(degree_amplitude(coefficients) ** 2))
