"""A series of models, corrected and reduced to anomalies from a baseline."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Mask
from gravflow.config.base import Span
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.errors import FileError, GravflowError, OtherContentError
from gravflow.formats import c20_series, degree_one, gia
from gravflow.formats.c20_series import CoefficientSeries
from gravflow.formats.periods import Period
from gravflow.harmonics.field import C20, FIRST_ESTIMATED, GravityField, index_of, max_degree_of, resized
from gravflow.mass import trends
from gravflow.mass.filters import Filter
from gravflow.solution.references import DatedModel

C30 = int(index_of(3, 0))
_YEAR = np.timedelta64(31_557_600, "s")
_LIKE = GravityField("", np.zeros(9), GM_EARTH, EARTH_RADIUS, "zero_tide")
_MOSTLY = 0.5  # A real model has no coefficient that is exactly zero. In a made-up one, most may be.


def refuse_lacking(path: Path, lacking: list[Period]) -> None:
    """Refuse a technical note that lacks the periods of some models."""
    if lacking:
        cause = f"it does not cover {len(lacking)} of the models, the first from {lacking[0].first}."
        raise FileError(path, cause, "Use a newer version, or leave those models out with `end` or `exclude`.")


def lies_in(period: Period, spans: list[Span]) -> bool:
    """Return whether a model's middle lies in any of these spans."""
    return any(span.start <= period.middle <= span.end for span in spans)


def in_baseline(periods: list[Period], baseline: Span | None) -> Mask:
    """Return which models make up the mean that is subtracted."""
    inside = np.array([baseline is None or lies_in(period, [baseline]) for period in periods])
    if not inside.any():
        raise GravflowError(
            f"mass_change.baseline: no model lies in it. They cover {periods[0].first} to {periods[-1].last}.\n"
            "Choose a span within that."
        )
    return inside


def in_common_constants(model: GravityField, max_degree: int) -> GravityField:
    """Return the model in the degree, GM, radius and tide system of the whole series."""
    return model.like(_LIKE.to_degree(max_degree))


def absent(model: GravityField) -> Mask:
    """Return the coefficients from degree 2 on that a model has not estimated: those left out, or written as zero."""
    is_zero = model.coefficients == 0
    is_zero[:FIRST_ESTIMATED] = False
    return is_zero & (model.lacks_coefficients or bool(is_zero.mean() < _MOSTLY))


def matching(products: list[DatedModel], period: Period) -> DatedModel:
    """Return the GAD product of a model's days."""
    days = set(period.days)

    def agreement(product: DatedModel) -> float:
        return len(days.intersection(product.period.days)) / len(days.union(product.period.days))

    near = [product for product in products if product.period.first <= period.last]
    near = [product for product in near if product.period.last >= period.first]
    best = max(near, key=agreement, default=None)
    if best is None or 2 * len(days.intersection(best.period.days)) < min(len(days), len(best.period.days)):
        raise GravflowError(
            f"mass_change.gad: no file covers the model from {period.first} to {period.last}.\n"
            "Add its GAD product, or leave that model out with `exclude`."
        )
    return best


def gad_of(products: list[DatedModel], periods: list[Period], max_degree: int) -> Floats:
    """Return the coefficients of each period's GAD product, with degree 1."""
    models = [matching(products, period).source.read() for period in periods]
    coefficients = [model.to_degree(max_degree).rescaled(_LIKE.gm, _LIKE.radius).coefficients for model in models]
    return np.array(coefficients)


def gia_rates(path: Path, max_degree: int, warnings: list[str]) -> Floats:
    """Return a GIA model's yearly rates, and warn if it stops short of the models."""
    rates = gia.read(path, max_degree)
    if max_degree_of(rates) < max_degree:
        warnings.append(f"{path} stops at degree {max_degree_of(rates)}, below the models' {max_degree}.")
    return resized(rates, max_degree)


@dataclass
class ModelSeries:
    """Rows are the models, in the same constants and tide system. Corrections pass the producer's filter first."""

    periods: list[Period]
    coefficients: Floats
    errors: Floats  # zero where a model has none
    replaced: Mask  # from other data, so that their errors are independent of the rest
    producer: Filter
    holds_anomalies: bool  # and not full fields
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, models: dict[Period, GravityField], producer: Filter, holds_anomalies: bool) -> "ModelSeries":
        """Return the series up to the filter's degree. Only anomalies keep a degree 1 of their own."""
        max_degree = max_degree_of(producer.gains)
        alike = [in_common_constants(model, max_degree) for model in models.values()]
        coefficients = np.array([model.coefficients for model in alike])
        errors = np.zeros(coefficients.shape)
        for row, model in enumerate(alike):
            if model.errors is not None:
                errors[row] = model.errors
        dropped = 1 if holds_anomalies else FIRST_ESTIMATED
        coefficients[:, :dropped] = 0
        errors[:, :dropped] = 0
        series = cls(list(models), coefficients, errors, np.zeros(errors.shape, bool), producer, holds_anomalies)
        series._fill(np.array([absent(model)[: coefficients.shape[1]] for model in models.values()]))
        return series

    @property
    def years(self) -> Floats:
        """The middle of each model, since 2000."""
        middles = np.array([period.middle for period in self.periods], "M8[s]")
        return (middles - np.datetime64("2000-01-01")) / _YEAR

    def _fill(self, is_absent: Mask) -> None:
        """Give a coefficient that some models lack the trend and seasons of the others, with their scatter as error."""
        is_fillable = is_absent.any(axis=0) & ~is_absent.all(axis=0)
        if not is_fillable.any():
            return
        patterns, pattern_of = np.unique(is_absent[:, is_fillable], axis=1, return_inverse=True)
        for number, is_lacking in enumerate(patterns.T):
            columns = np.flatnonzero(is_fillable)[pattern_of.ravel() == number]
            values = self.coefficients[:, columns]
            expected = trends.predicted(self.years, values, ~is_lacking)
            self.coefficients[np.ix_(is_lacking, columns)] = expected[is_lacking]
            if self.errors[np.ix_(~is_lacking, columns)].any():
                self.errors[np.ix_(is_lacking, columns)] = (values - expected)[~is_lacking].std(axis=0)
        lacking = np.flatnonzero(is_absent[:, is_fillable].any(axis=1))
        self.warnings.append(
            f"{len(lacking)} of the models lack some orders or coefficients, the first from "
            f"{self.periods[lacking[0]].first}. Those follow the other models' trend and seasons, or their mean."
        )

    def _replace(self, index: int, series: CoefficientSeries) -> list[Period]:
        """Replace one coefficient, and return the periods that the series does not cover."""
        found = [series.over(period.days) for period in self.periods]
        rows = [row for row, value in enumerate(found) if value]
        values, errors = self.producer.gains[index] * np.reshape([value for value in found if value], (-1, 2)).T
        if rows and len(rows) < len(found) and (self.holds_anomalies or self.producer.gains[index] != 1):
            # The models' reference field is not known, so the note's level would draw a step.
            values += self.coefficients[rows, index].mean() - values.mean()
        self.coefficients[rows, index] = values
        self.errors[rows, index] = errors
        self.replaced[rows, index] = True
        return [period for period, value in zip(self.periods, found, strict=True) if not value]

    def add_degree_one(self, path: Path) -> None:
        """Take the geocentre's motion from a technical note."""
        for index, series in degree_one.read(path).items():
            refuse_lacking(path, self._replace(index, series))

    def replace_zonals(self, path: Path) -> None:
        """Take C20 from a technical note, and C30 in the months that have it."""
        refuse_lacking(path, self._replace(C20, c20_series.read(path, _LIKE)))
        if max_degree_of(self.coefficients) < 3:
            return
        try:
            self._replace(C30, c20_series.read(path, _LIKE, 3))
        except OtherContentError:
            self.warnings.append(f"{path} has no C30, so the models keep their own, which is poor from late 2016 on.")

    def remove_rates(self, rates: Floats) -> None:
        """Subtract a steady change of the coefficients."""
        self.coefficients -= np.outer(self.years, self.producer(rates))
