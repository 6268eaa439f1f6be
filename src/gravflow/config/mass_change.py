"""The keys of mass change."""

import re
from datetime import date, timedelta
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from gravflow.config.base import Files, Section, Span, Table, Text, as_list, key
from gravflow.constants import MAX_DEGREE

OCEAN = "ocean"  # the name of the global ocean among the regions
_MONTH = re.compile(r"(\d{4})-(\d\d?)")


def _first_day(value: object) -> object:
    month = _MONTH.fullmatch(str(value))
    return str(date(int(month[1]), int(month[2]), 1)) if month else value


def _last_day(value: object) -> object:
    if not _MONTH.fullmatch(str(value)):
        return value
    in_next_month = date.fromisoformat(str(_first_day(value))) + timedelta(31)
    return str(in_next_month - timedelta(in_next_month.day))


def _as_span(value: object) -> object:
    """Return a span's two ends. A month or a day stands for itself, and either end may be a month."""
    if isinstance(value, str | date):
        value = [value, value]
    if isinstance(value, list) and len(value) == 2:
        return [_first_day(value[0]), _last_day(value[1])]
    return value


Months = Annotated[Span, BeforeValidator(_as_span, json_schema_input_type=str | Span)]


class Ddk(Section):
    """A decorrelation filter: a strength such as `3` or `DDK3`, a published file's path, or a mapping."""

    strength: int | None = key("From 1, the strongest, to 8, as in the names DDK1 to DDK8.", None, ge=1, le=8)
    normals: Text | None = key(
        "A solution of this run, or a SINEX file, whose normal matrix shapes the filter; by default a built-in one "
        "of a simulated pair.",
        None,
    )
    matrix: Table | None = key("A published filter, such as `Wbd_2-120.a_1d12p_4`, in place of the other keys.", None)

    @model_validator(mode="after")
    def _is_one_filter(self) -> Self:
        if bool(self.strength) == bool(self.matrix) or (self.matrix and self.normals):
            raise ValueError("give either `strength`, with `normals` if you wish, or a published `matrix`")
        return self


def _as_ddk(value: object) -> object:
    if strength := re.fullmatch(r"(?i)(?:DDK ?)?(\d+)", str(value)):
        return {"strength": int(strength[1])}
    return {"matrix": value} if isinstance(value, str) else value


AnyDdk = Annotated[Ddk, BeforeValidator(_as_ddk, json_schema_input_type=int | str | Ddk)]


class ProducerFilter(Section):
    """The filter that the models' producer has applied."""

    smoothing_km: float = key("The radius of a Gaussian filter.", 0.0, ge=0, le=3000)
    ddk: AnyDdk | None = key("A decorrelation filter.", None)


class Region(Table):
    """A GeoJSON file, a shapefile or a GeoPackage: its path, or a mapping with these keys."""

    name_property: Text | None = key("With it, each feature is a region, which this property names.", None)
    layer: Text | None = key("Which layer of a file with several.", None)


class Ocean(Section):
    """The mass of the global ocean: `true`, or a mapping with these keys."""

    buffer_km: float = key("How far from the coast the ocean is averaged.", 300.0, ge=0, le=1500)


def _as_ocean(value: object) -> object:
    if isinstance(value, bool):
        return {} if value else None
    return value


class MassChange(Section):
    """Water heights and regional masses, from a series of models."""

    models: Files = key("A glob of monthly models, or the name of a solution with an `interval`.")
    smoothing_km: float | None = key(
        "The radius at which the Gaussian filter is down to half; 0 for none. By default 300, and 0 with `ddk` or "
        "for models that are filtered already.",
        None,
        ge=0,
        le=3000,
    )
    ddk: AnyDdk | None = key("A decorrelation filter of Kusche's kind.", None)
    destriping: bool = key("Whether to filter the correlated errors that draw stripes from north to south.", False)
    already_filtered: ProducerFilter | Literal[False] | None = key(
        "The producer's filter, or `false` for none; by default the one that the files name.", None
    )
    max_degree: int | None = key("By default the lowest of the models'.", None, ge=2, le=MAX_DEGREE)
    degree_one: Table | None = key("TN-13, made for the same centre's models.", None)
    replace_c20: Table | None = key("TN-14, TN-11 or a `.series.csv`. C30 is taken too, where it has that.", None)
    gia: Annotated[list[Table], BeforeValidator(as_list, json_schema_input_type=Table | list[Table] | None)] = key(
        "Yearly rates of the Stokes coefficients from glacial isostatic adjustment. Of several files, the first is "
        "subtracted, and all give the trends' spread.",
        [],
    )
    regions: dict[str, Region] = key("By a name of your choice, a file of polygons.", {})
    ocean: Annotated[Ocean | None, BeforeValidator(_as_ocean, json_schema_input_type=bool | Ocean | None)] = key(
        "Adds the region `ocean`, also in millimetres of sea level.", None
    )
    gad: Files | None = key("The models' GAD products, which are restored in the ocean and in regions at sea.", None)
    baseline: Months | None = key("The span whose mean is subtracted, as `[2004-01, 2009-12]`; by default all.", None)
    exclude: Annotated[list[Months], BeforeValidator(as_list, json_schema_input_type=str | list[Months])] = key(
        "Months, such as `2015-02`, or spans. A model whose middle lies in one is left out.", []
    )
    grid_step_deg: float | None = key("By default 1, and 0.5 above degree 90.", None, ge=0.25, le=10)

    @field_validator("grid_step_deg")
    @classmethod
    def _divides_the_globe(cls, step: float | None) -> float | None:
        if step and abs(180 / step - round(180 / step)) > 1e-3:
            raise ValueError("the step must divide 180°")
        return step
