"""What the sections of the config are built from."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qsl, unquote, urlsplit

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    StringConstraints,
    field_validator,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from gravflow.constants import MAX_MODEL_DEGREE

_FIRST_GPS_WEEK = date(1980, 1, 6)
_SATURDAY = 5  # as `date.weekday` counts
VERSION = "{version}"  # in an address, a number of which the server's highest is taken
OR = " | "  # between addresses of which the first that the server has is taken
TideSystem = Literal["tide_free", "zero_tide", "mean_tide"]
Text = Annotated[str, StringConstraints(min_length=1, pattern=r"^[^\x00]*$")]


def listed(value: object) -> object:
    """Return a list, in which one text stands alone."""
    return [value] if isinstance(value, str) else value


def as_list(value: object) -> object:
    """Return a list, in which one value stands alone and None for nothing."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def refuse_path_variable(name: str) -> None:
    """Refuse a name with `<word>` in it, for which Snakemake has no escape."""
    if found := re.search(r"<[a-z][a-z0-9_]*>", name):
        raise ValueError(f"Snakemake takes {found[0]} in a path for a variable: choose a name without the brackets")


Globs = Annotated[list[Text], BeforeValidator(listed, json_schema_input_type=str | list[str]), Field(min_length=1)]


def key(description: str, default: object = ..., **limits: Any) -> Any:
    """Return a config key's field, with its description for the reference."""
    return Field(default, description=description, **limits)


class Section(BaseModel):
    """A mapping of keys. One with a `shorthand` may also be written as that key's value alone."""

    model_config = ConfigDict(
        extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False, validate_default=True, defer_build=True
    )

    @classmethod
    def shorthand(cls) -> str | None:
        """Return the key whose value may stand alone, if there is one."""
        return None

    @classmethod
    def part_of(cls, whole: "Section") -> Self:
        """Return these keys of a section that has more."""
        return cls.model_validate({name: getattr(whole, name) for name in cls.model_fields})

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, value: object) -> object:
        return {cls.shorthand(): value} if cls.shorthand() and isinstance(value, str | list) else value

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        schema = handler(core)
        if cls.shorthand():
            handler.resolve_ref_schema(schema)["type"] = ["object", "string", "array"]
        return schema


class Fetchable(Section):
    """Files that `gravflow fetch` can download."""

    url: Globs | None = key(
        "Where `gravflow fetch` gets them; one or a list, with `{date:%Y-%m-%d}` for the day. The file's name may "
        "have `*` and `{version}`.",
        None,
    )

    @classmethod
    def shorthand(cls) -> str:
        """Return the key whose value may stand alone."""
        return "files"

    @field_validator("url")
    @classmethod
    def _are_addresses(cls, urls: list[str] | None) -> list[str] | None:
        for template in urls or []:
            for alternative in template.split(OR):
                _check_address(alternative)
        return urls


def _check_address(template: str) -> None:
    try:
        url = address(template, date(2000, 1, 1))
    except (KeyError, IndexError, ValueError, AttributeError, TypeError):
        raise ValueError(
            "in braces, an address takes `{date:%Y-%m-%d}`, `{day_before:...}`, `{day_after:...}`, `{saturday:...}`, "
            "`{week}` or `{version}`"
        ) from None
    if not unquote(url).isprintable():
        raise ValueError("an address cannot hold a control character, such as %00")
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("an address must start with https:// or http://; most FTP archives have that too")
    path_folder = parts.path.rpartition("/")[0]
    query_folder = dict(parse_qsl(parts.query)).get("file", "").rpartition("/")[0]
    folders = path_folder + query_folder
    if "*" in folders or VERSION in folders or url.count(VERSION) > 1:
        raise ValueError("`*` and one `{version}` may stand in the file's name, but not in its folders")


def address(template: str, day: date) -> str:
    """Return the address for a day. `{version}` is left for the server's listing to fill.

    Laser orbits are named after the Saturday that ends their week, and older GNSS products after the GPS week.
    """
    gps_week = (day - _FIRST_GPS_WEEK).days // 7
    return template.format(
        date=day,
        day_before=day - timedelta(1),
        day_after=day + timedelta(1),
        saturday=day + timedelta((_SATURDAY - day.weekday()) % 7),
        week=f"{gps_week:04d}",
        version=VERSION,
    )


class Files(Fetchable):
    """A glob, a list of globs, or a mapping with these keys."""

    files: Globs = key("A glob or a list of globs.")


class Table(Fetchable):
    """One file: its path, or a mapping with these keys."""

    files: Text = key("The path.")


class Input(Fetchable):
    """An instrument's files: a glob, a list of globs, or a mapping with these keys."""

    files: Globs = key("A glob or a list of globs. `**` reaches into subfolders, and `*.tgz/GNV*` into archives.")
    columns: dict[str, str] = key("For plain tables, our name: the file's name, as in `{time_utc: Epoch}`.", {})
    units: str | None = key("Of a table's values, such as `km`, `um/s2`, `rad` or `E`.", None)
    velocity_units: Literal["m/s", "km/s", "dm/s", "cm/s", "mm/s"] | None = key(
        "Of an orbit's velocities; by default `units` per second, and in SP3 what the positions show.", None
    )
    frame: Literal["itrf", "gcrf", "eme2000", "mod", "tod", "teme"] | None = key(
        "Of an orbit, or that an attitude starts from. By default the file's own; in a table, the ITRF for an orbit "
        "and the GCRF for an attitude.",
        None,
    )
    time_scale: Literal["utc", "gps", "tai", "tt", "bdt"] | None = key("Overrides a table's, SP3's or OEM's.", None)
    time_format: str | None = key(
        "`mjd`, `gps_seconds` (from 1980), `j2000_seconds`, `unix_seconds`, or a pattern like `%d/%m/%Y %H:%M:%S`.",
        None,
    )
    encoding: str | None = key("Of a table, such as `gbk`; rarely needed.", None)
    satellite_id: str | None = key("Which satellite of a file or an archive with several, such as `L47` or `C`.", None)
    product: Literal["kinematic", "reduced_dynamic"] | None = key(
        "Which orbit of GOCE's SST_PSO_2; by default the kinematic.", None
    )

    @field_validator("frame", "time_scale", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        same = {"icrf": "gcrf", "gcrs": "gcrf", "itrs": "itrf", "ecef": "itrf", "celestial": "gcrf", "j2000": "eme2000"}
        return same.get(value.lower(), value.lower()) if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "a".encode(value or "ascii")
        except LookupError:
            raise ValueError(f"{value} is not an encoding") from None
        return value

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, value: str | None) -> str | None:
        if value not in (None, "mjd", "gps_seconds", "j2000_seconds", "unix_seconds"):
            if not re.fullmatch(r"([^%]*%[YymdjbBHIMSfpz])+[^%]*", value or ""):
                raise ValueError(
                    "give mjd, gps_seconds, j2000_seconds, unix_seconds, or a pattern like %d/%m/%Y %H:%M:%S"
                )
            datetime.strptime(datetime(2000, 1, 2).astimezone().strftime(value or ""), value or "")
        return value


class Model(Section):
    """A gravity model: a name or path, or a mapping with these keys."""

    model: Text = key("`EGM2008` (built in, to degree 120), or the path of a model file.", "EGM2008")
    max_degree: int | None = key("Where to cut it; by default its own degree.", None, ge=0, le=MAX_MODEL_DEGREE)
    tide_system: TideSystem | None = key("The file's tide system, where it does not state it.", None)
    epoch: date | None = key(
        "When to take a time-variable model. By default a prior is taken anew for each day, block of days or laser "
        "week, and a reference in the middle of the period.",
        None,
    )

    @classmethod
    def shorthand(cls) -> str:
        """Return the key whose value may stand alone."""
        return "model"


class Span(Section):
    """A time span in GPS time: `[start, end]`, a mapping, or one day. A date stands for the whole day."""

    start: datetime = key("The first epoch.")
    end: datetime = key("The last epoch.")

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, value: object) -> object:
        if isinstance(value, str | date) and re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            value = [value, value]
        value = (
            dict(zip(("start", "end"), value, strict=False)) if isinstance(value, list) and len(value) == 2 else value
        )
        if isinstance(value, dict) and re.fullmatch(r"\d{4}-\d\d-\d\d", str(value.get("end"))):
            value = value | {"end": datetime.combine(date.fromisoformat(str(value["end"])), time.max)}
        return value

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        schema = handler(core)
        handler.resolve_ref_schema(schema)["type"] = ["object", "array", "string"]
        return schema

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start.tzinfo or self.end.tzinfo:
            raise ValueError("spans are in GPS time: leave out the time zone")
        if self.end < self.start or not 1972 <= self.start.year <= self.end.year < 2200:
            raise ValueError("the span must end after it starts, and lie between 1972 and 2199")
        return self
