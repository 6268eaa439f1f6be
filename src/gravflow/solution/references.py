"""What a solution is compared with: single models, and series of which each interval gets its own part."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gravflow.formats.models import ModelSource
from gravflow.formats.periods import Period
from gravflow.harmonics.field import GravityField

_read: Callable[[ModelSource], GravityField] = cache(ModelSource.read)


@dataclass(frozen=True)
class DatedModel:
    """A model with the days that it stands for."""

    source: ModelSource
    period: Period


def mean_over(name: str, series: list[DatedModel], days: list[str]) -> GravityField | None:
    """Return the models' mean, in which each counts by the days that it covers; None if they cover under half."""
    covered = [set(dated.period.days).intersection(days) for dated in series]
    if not days or 2 * len(set().union(*covered)) < len(days):
        return None
    models = [_read(dated.source) for dated, its_days in zip(series, covered, strict=True) if its_days]
    like = min(models, key=lambda model: model.max_degree)
    rows = [model.like(like).coefficients for model in models]
    weights = [len(its_days) for its_days in covered if its_days]
    return replace(like, name=name, coefficients=np.average(rows, axis=0, weights=weights), errors=None)
