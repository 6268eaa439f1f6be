"""Comparing gravity models."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from gravflow.formats.models import read_model
from gravflow.harmonics.field import GravityField, degree_rms
from gravflow.harmonics.functionals import cumulative, cumulative_anomaly, degree_amplitude

ModelLike = GravityField | str | Path


def compare(
    a: ModelLike, b: ModelLike, max_degree: int | None = None, epoch: datetime | str | None = None
) -> pd.DataFrame:
    """Return A minus B and their formal errors, by the degrees that both have, in A's constants and tide system."""
    first = a if isinstance(a, GravityField) else read_model(a, max_degree, epoch)
    second = b if isinstance(b, GravityField) else read_model(b, max_degree, epoch)
    first = first.to_degree(min(first.max_degree, second.max_degree, max_degree or first.max_degree))
    second = second.like(first)
    difference = first.coefficients - second.coefficients
    columns = {
        "rms": degree_rms(difference),
        "geoid_m": first.radius * degree_amplitude(difference),
        "cumulative_geoid_m": first.radius * cumulative(difference),
    }
    for name, errors in (("formal_error_a", first.errors), ("formal_error_b", second.errors)):
        if errors is None or not errors.any():
            errors = np.full_like(difference, np.nan)
        columns[name] = degree_rms(errors)
    columns["cumulative_anomaly_mgal"] = cumulative_anomaly(first, difference)
    return pd.DataFrame(columns).rename_axis("degree")[2:]
