"""A series of models, corrected and reduced to anomalies from their mean."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Mask
from gravflow.constants import EARTH_RADIUS, GM_EARTH
from gravflow.errors import FileError, OtherContentError
from gravflow.formats import c20_series, degree_one, gia
from gravflow.formats.c20_series import CoefficientSeries
from gravflow.formats.periods import Period
from gravflow.harmonics.field import C20, FIRST_ESTIMATED, GravityField, index_of, max_degree_of, resized

_YEAR = np.timedelta64(31_557_600, "s")
_LIKE = GravityField("", np.zeros(9), GM_EARTH, EARTH_RADIUS, "zero_tide")


def refuse_lacking(path: Path, lacking: list[Period]) -> None:
    """Refuse a technical note that lacks the periods of some models."""
    if lacking:
        cause = f"it does not cover {len(lacking)} of the models, the first from {lacking[0].first}."
        raise FileError(path, cause, "Use a newer version, or leave those models out with `start` and `end`.")


@dataclass
class ModelSeries:
    """Rows are the models, in the same constants and tide system."""

    periods: list[Period]
    coefficients: Floats
    errors: Floats  # zero where a model has none
    replaced: Mask  # from other data, so that their errors are independent of the rest
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, models: dict[Period, GravityField], max_degree: int) -> "ModelSeries":
        like = _LIKE.to_degree(max_degree)
        alike = [
            replace(m, errors=0 * m.coefficients if m.errors is None else m.errors).like(like) for m in models.values()
        ]
        coefficients, errors = np.array([[model.coefficients, model.errors] for model in alike]).transpose(1, 0, 2)
        coefficients[:, :FIRST_ESTIMATED] = errors[:, :FIRST_ESTIMATED] = 0
        return cls(list(models), coefficients, errors, np.zeros(errors.shape, bool))

    @property
    def years(self) -> Floats:
        """Of each model's middle, since 2000."""
        return (np.array([period.middle for period in self.periods], "M8[s]") - np.datetime64("2000-01-01")) / _YEAR

    def _replace(self, index: int, series: CoefficientSeries) -> list[Period]:
        """Gives the periods that the series does not cover."""
        found = [series.over(period.days) for period in self.periods]
        for row, value in enumerate(found):
            if value:
                (self.coefficients[row, index], self.errors[row, index]), self.replaced[row, index] = value, True
        return [period for period, value in zip(self.periods, found, strict=True) if not value]

    def _replace_all(self, index: int, series: CoefficientSeries, path: Path) -> None:
        refuse_lacking(path, self._replace(index, series))

    def add_degree_one(self, path: Path) -> None:
        for index, series in degree_one.read(path).items():
            self._replace_all(index, series, path)

    def replace_zonals(self, path: Path) -> None:
        self._replace_all(C20, c20_series.read(path, _LIKE), path)
        try:
            if max_degree_of(self.coefficients) > 2:
                self._replace(int(index_of(3, 0)), c20_series.read(path, _LIKE, 3))
        except OtherContentError:
            self.warnings.append(f"{path} has no C30, so the models keep their own, which is poor from late 2016 on.")

    def remove_gia(self, path: Path) -> None:
        rates = gia.read(path, degree := max_degree_of(self.coefficients))
        if max_degree_of(rates) < degree:
            self.warnings.append(f"{path} stops at degree {max_degree_of(rates)}, below the models' {degree}.")
        self.coefficients -= np.outer(self.years, resized(rates, degree))

    @property
    def anomalies(self) -> Floats:
        return self.coefficients - self.coefficients.mean(axis=0)
