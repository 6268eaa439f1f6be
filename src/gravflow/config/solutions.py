"""The keys of solutions and of model validation."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    PositiveFloat,
    field_validator,
    model_validator,
)

from gravflow.config.base import Globs, Model, Section, Text, TideSystem, key, listed
from gravflow.errors import ConfigError

Term = Literal["trend", "annual", "semiannual"]
Length = Literal["week", "month"]
SERIES_KEYS = {"replace_c20": 2, "replace_c30": 3, "c20_reference": 2}  # each names a series that needs this degree


def degree_and_order_of(name: str) -> tuple[int, int]:
    """Of a coefficient such as C20, S21 or C12_3. The order of a sine is negative."""
    if found := re.fullmatch(r"([CS])(?:(\d)(\d)|(\d{1,3})[_,](\d{1,3}))", name):
        degree = int(found[2] or found[4])
        order = int(found[3] or found[5])
        if degree >= 2 and (found[1] == "S") <= order <= degree:
            return degree, order if found[1] == "C" else -order
    raise ValueError(f"{name} is no coefficient of degree 2 or more: write C20, S21 or C12_3")


def coefficient_name(degree: int, order: int) -> str:
    """Return a name such as C20, which `degree_and_order_of` reads."""
    letter = "S" if order < 0 else "C"
    separator = "_" if degree > 9 else ""
    return f"{letter}{degree}{separator}{abs(order)}"


class Regularization(Section):
    """A constraint: its type alone, or a mapping with these keys."""

    type: Literal["none", "tikhonov", "kaula"] = key("Tikhonov weighs degree n by n(n+1), Kaula by n⁴/1e-10.", "none")
    toward: Literal["prior", "zero"] = key("What it pulls toward. `zero` keeps the normal ellipsoid.", "prior")
    weight: float | None = key("By default a variance component, estimated from the data.", None, gt=0)
    above_degree: int = key("Constrain only the degrees above this.", 0, ge=0)
    polar_gap_deg: float | None = key(
        "Constrain the near-zonal wedge of a polar gap of this radius.", None, gt=0, lt=60
    )

    @classmethod
    def shorthand(cls) -> str:
        """Return the key that a lone value stands for."""
        return "type"


class Temporal(Section):
    """How the low degrees change with time."""

    max_degree: int | None = key("The highest degree that varies; by default the solution's.", None, ge=2)
    terms: Annotated[list[Term], BeforeValidator(listed, json_schema_input_type=Term | list[Term])] = key(
        "What is estimated beside the mean field.", min_length=1
    )

    @field_validator("terms")
    @classmethod
    def _each_once(cls, terms: list[Term]) -> list[Term]:
        return [term for term in get_args(Term) if term in terms]


class IntervalKeys(Section):
    """The long form of a solution's `interval`."""

    length: Length = key("Of each interval.")
    max_degree: int | None = key("Of each interval's model; by default the solution's.", None, ge=2)


def _length(interval: object) -> object:
    return IntervalKeys.model_validate(interval).length if isinstance(interval, dict) else interval


class Level2(Section):
    """The parts of a Level-2 file's name, as in GSM-2_2019244-2019273_GRFO_GFLOW_BA01_0100: `true`, or these keys."""

    centre: str = key("The processing centre, in up to five capitals or digits.", "GFLOW", pattern=r"^[A-Z0-9]{1,5}$")
    mission: str | None = key(
        "Four capitals or digits. By default `GRAC` or `GRFO` by the satellites, and `XXXX` for any others.",
        None,
        pattern=r"^[A-Z0-9]{4}$",
    )
    mnemonic: str | None = key(
        "Four capitals or digits for the GSM, such as `BA01`. By default it follows the data and the degree.",
        None,
        pattern=r"^[A-Z0-9]{4}$",
    )
    release: int = key("The first two digits at the name's end.", 1, ge=1, le=99)
    version: int = key("The last two.", 0, ge=0, le=99)


class DailyFields(Section):
    """How far the field of each day with ranging may depart from the solution: `true`, `false`, or these keys."""

    max_degree: int = key("The highest degree that departs.", 30, ge=2, le=60)
    write: bool = key("Whether to write each day's field to `<solution>.daily/<dataset>/<day>.gfc`.", False)


def _switch(keys: object) -> object:
    """Take `true` for a section with its defaults, and `false` for none."""
    if isinstance(keys, bool):
        return {} if keys else None
    return keys


def interval_model_names(solution: str, template: str, first_days: list[str]) -> dict[str, str]:
    """Return the name of each interval's model, by its first day. A template that gives two the same is refused."""
    names = {day: template.format(year=day[:4], month=day[5:7], day=day[8:]) for day in first_days}
    if len(set(names.values())) < len(names):
        raise ConfigError(
            f"solutions.{solution}.model_name: {template!r} gives two intervals the same name.\n"
            "Put {year} and {month} in it, and for weeks also {day}."
        )
    return names


class Solution(Section):
    """One gravity model."""

    datasets: Globs = key("The datasets to combine.")
    regularization: Regularization = key("`none`, `tikhonov`, `kaula`, or a mapping.", "none")
    interval: Annotated[
        Length | None, BeforeValidator(_length, json_schema_input_type=Length | IntervalKeys | None)
    ] = key(
        "Also solve each week (from Sunday) or calendar month. Or a mapping: `{length: month, max_degree: 40}`.", None
    )
    interval_max_degree: int | None = key("The `max_degree` of that mapping; by default the solution's.", None, ge=2)
    temporal: Temporal | None = key("Also estimate a trend and seasonal terms, and write ICGEM 2.0.", None)
    daily_fields: Annotated[
        DailyFields | None, BeforeValidator(_switch, json_schema_input_type=bool | DailyFields | None)
    ] = key("Constrained fields for each day with ranging, which take up what the background models miss.", {})
    tide_system: TideSystem | None = key("Of the output; by default the prior's.", None)
    coefficients: Globs | None = key(
        "Estimate only these, such as `[C20, S21, C12_3]`; the rest stay the prior's.", None
    )
    weights: Literal["estimated", "spectral"] | dict[str, PositiveFloat] = key(
        "Variance components, the spectral combination, or a fixed weight for each dataset.", "estimated"
    )
    sinex: bool = key("Whether to write the stacked normal equations as SINEX.", False)
    level2: Annotated[Level2 | None, BeforeValidator(_switch, json_schema_input_type=bool | Level2 | None)] = key(
        "`true` also writes each interval as GSM, GAA to GAD, ICGEM and SINEX. Without an `interval`, it is a month.",
        None,
    )
    model_name: Text | None = key(
        'Of each interval\'s model, with `{year}`, `{month}` and `{day}` of its start: `"MyCentre_{year}-{month}"`.',
        None,
    )
    restore_aod1b: bool = key("Whether to add the mean of AOD1B over the days used, as GSM plus GAC has it.", False)
    replace_c20: Text | None = key("Take C20 from TN-11, TN-14, a `.series.csv`, or another solution.", None)
    replace_c30: Text | None = key("Take C30 from TN-14, a `.series.csv`, or another solution.", None)
    c20_reference: Text | None = key("Such a file, to compare C20 with; and C30, where it has that.", None)

    @model_validator(mode="before")
    @classmethod
    def _interval_s_degree(cls, keys: object) -> object:
        if isinstance(keys, dict) and isinstance(keys.get("interval"), dict) and "max_degree" in keys["interval"]:
            return keys | {"interval_max_degree": keys["interval"]["max_degree"]}
        return keys

    @field_validator("coefficients")
    @classmethod
    def _are_coefficients(cls, names: list[str] | None) -> list[str] | None:
        return names and list({degree_and_order_of(name.upper()): name.upper() for name in names}.values())

    @field_validator("model_name")
    @classmethod
    def _names_a_file(cls, template: str | None) -> str | None:
        if template and not re.fullmatch(r"(?![.-])([A-Za-z0-9_.+-]|\{(year|month|day)\}){1,80}", template):
            raise ValueError("it names files: use letters, digits, `_`, `-`, `+`, `.`, {year}, {month} and {day}")
        return template

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.level2:
            self.interval = self.interval or "month"
            self._check_level2()
        if self.model_name and not self.interval:
            raise ValueError("`model_name` names the models of an `interval`: add one, or set `level2: true`")
        if len(set(self.datasets)) < len(self.datasets):
            raise ValueError("it lists a dataset twice")
        if isinstance(self.weights, dict) and set(self.weights) != set(self.datasets):
            raise ValueError(f"`weights` needs one value for each of {', '.join(self.datasets)}, and no other")
        if self.sinex and self.weights == "spectral":
            raise ValueError("the spectral combination has no normal equations to write: remove `sinex`")
        if self.interval_max_degree and not self.interval:
            raise ValueError("`interval_max_degree` needs an `interval`")
        if self.temporal:
            self._check_temporal()
        return self

    def _check_level2(self) -> None:
        if self.weights == "spectral":
            raise ValueError("the spectral combination has no normal equations for the SINEX files: remove `level2`")
        if self.restore_aod1b:
            raise ValueError(
                "a GSM is without the atmosphere and the ocean, which its GAC holds: remove `restore_aod1b`"
            )

    def _check_temporal(self) -> None:
        if self.sinex:
            raise ValueError("SINEX has no names for the terms of `temporal`: set `sinex` in a solution without them")
        if self.weights == "spectral":
            raise ValueError("the spectral combination averages static fields: remove `temporal`, or change `weights`")
        if self.replace_c20 or self.replace_c30:
            raise ValueError(
                "a series cannot replace a coefficient's trend and waves: with `temporal`, remove `replace_c20` and "
                "`replace_c30`, and add the laser ranges to `datasets` instead"
            )

    @property
    def writes_daily_fields(self) -> bool:
        """Whether each day's field is written to a file."""
        return bool(self.daily_fields and self.daily_fields.write)

    @property
    def daily_degree(self) -> int:
        """The degree of the daily fields; zero for none."""
        return self.daily_fields.max_degree if self.daily_fields else 0

    def estimates(self, degree: int, order: int) -> bool:
        """Return whether a coefficient is estimated, and not held at the prior."""
        return not self.coefficients or (degree, order) in map(degree_and_order_of, self.coefficients)

    @field_validator("regularization", mode="before")
    @classmethod
    def _null_is_none(cls, value: object) -> object:
        return "none" if value is None else value


class ValidatedModel(Model):
    """A model to validate: a name or path, or a mapping with these keys."""

    label: Text | None = key("Its name in the ranking. With it, one model can be listed in several ways.", None)
    zero_degree_one: bool | None = key("Whether its degree 1 is set to zero; by default as the dataset says.", None)


class Validation(Section):
    """Gravity models to fit the same laser ranges with."""

    dataset: str = key("A dataset of the method `slr`.")
    models: Annotated[list[ValidatedModel], BeforeValidator(listed)] = key(
        "Models, or this run's solutions.", min_length=1
    )
