"""The geoid and gravity anomalies of a set of coefficients, in spherical approximation.

pyshtools takes a second to import, so only the jobs that draw maps or spectra load it.
"""

import numpy as np

from gravflow.arrays import Floats
from gravflow.harmonics.field import GravityField, as_cilm, degrees_and_orders

MGAL = 1e-5  # m/s²
_FINE_ABOVE = 90  # the degree whose waves have four cells of one degree


def grid_rows(max_degree: int) -> int:
    """From pole to pole: a degree each, or half of one for a fine model."""
    return 180 if max_degree <= _FINE_ABOVE else 360


def centres(rows: int) -> tuple[Floats, Floats]:
    """Latitudes and longitudes of the cells' centres in degrees, from the south and from 180° west."""
    step = 180 / rows
    return step * (np.arange(rows) + 0.5) - 90, step * (np.arange(2 * rows) + 0.5) - 180


def anomaly_factors(field: GravityField) -> Floats:
    """From coefficients to gravity anomalies in m/s²."""
    return field.gm / field.radius**2 * (degrees_and_orders(field.max_degree)[0] - 1)


def cumulative_anomaly(field: GravityField, coefficients: Floats) -> Floats:
    """In mGal: the RMS of the gravity anomaly of coefficients in the field's constants, up to each degree."""
    return cumulative(coefficients * anomaly_factors(field)) / MGAL


def degree_amplitude(coefficients: Floats) -> Floats:
    """The root sum of squares per degree; times the radius, the geoid degree height."""
    from pyshtools.spectralanalysis import spectrum

    amplitude = np.sqrt(spectrum(as_cilm(coefficients)))
    amplitude[:2] = 0
    return amplitude


def cumulative(coefficients: Floats) -> Floats:
    """The RMS over the sphere of degrees 2 up to each degree."""
    return np.sqrt(np.cumsum(degree_amplitude(coefficients) ** 2))
