"""Reading a config or a satellite description, with errors that name the key and the nearest right one."""

import difflib
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gravflow import __version__
from gravflow.config import Config
from gravflow.config.base import Input, Section
from gravflow.config.satellite import SatelliteDescription
from gravflow.config.sphere import Sphere
from gravflow.errors import ConfigError
from gravflow.formats.output import write_text
from gravflow.formats.recording import ReadOptions
from gravflow.formats.yaml_file import read_yaml
from gravflow.resources import SATELLITES, SPHERES

S = TypeVar("S", bound=Section)
_LEAST_LIKENESS = 0.55  # of a misspelt word to a choice; a little under difflib's default, for short keys
_MOST_PROBLEMS = 20  # that one message lists


def nearest(word: str, choices: list[str]) -> str:
    """Return a sentence that suggests the choice most like a word, or else lists all."""
    close = difflib.get_close_matches(word.lower(), choices, 1, _LEAST_LIKENESS)
    return f"Did you mean `{close[0]}`?" if close else f"Choose from {', '.join(choices)}."


def sections_in(annotation: object) -> list[type[Section]]:
    """Return the sections that a type annotation allows, at any depth."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, Section):
        return [annotation]
    return [section for argument in get_args(annotation) for section in sections_in(argument)]


def _locate(root: type[Section], location: tuple[int | str, ...]) -> tuple[list[str], type[Section]]:
    """Return the place as the user wrote it, and the section that its last key belongs to."""
    sections = [root]
    place: list[str] = []
    for index, step in enumerate(location):
        tagged = [s for s in sections if len(sections) > 1 and get_args(s.model_fields["method"].annotation) == (step,)]
        if tagged and len(place) > 1:
            sections = tagged
            continue
        place.append(str(step))
        is_name = index > 0 and location[index - 1] in ("datasets", "solutions") and len(place) == 2
        if not is_name and index < len(location) - 1 and step in sections[0].model_fields:
            sections = sections_in(sections[0].model_fields[str(step)].annotation) or sections
    return place, sections[0]


def _explain(root: type[Section], error: ErrorDetails) -> str:
    place, section = _locate(root, error["loc"])
    where = ".".join(place)
    context = error.get("ctx", {})
    match error["type"]:
        case "extra_forbidden":
            return f"{where}: unknown key. {nearest(place[-1], list(section.model_fields))}"
        case "missing":
            described = section.model_fields.get(place[-1])
            return f"{where}: this key is needed. {described.description if described else ''}"
        case "literal_error" | "union_tag_invalid":
            value = context.get("tag", error["input"])
            choices = context.get("expected") or context["expected_tags"]
            quoted_choices = choices.split("'")[1::2]
            return f"{where}: {value!r} is not known. {nearest(str(value), quoted_choices)}"
        case "union_tag_not_found":
            keys = [str(key) for key in error["input"]] if isinstance(error["input"], dict) else []
            typo = "".join(f" Did you mean it by `{key}`?" for key in difflib.get_close_matches("method", keys, 1))
            return f"{where}: the key `method` is needed.{typo}"
        case "value_error":
            return f"{where}{': ' if where else ''}{context['error']}."
    return f"{where}: {error['msg'].lower()}, not {str(error['input'])[:60]!r}."


def validated(section: type[S], content: object, source: str | Path) -> S:
    """Return the content as that section, or raise an error that names the source and each wrong key."""
    try:
        return section.model_validate(content)
    except ValidationError as failure:
        problems = "\n".join(f"  {_explain(section, error)}" for error in failure.errors()[:_MOST_PROBLEMS])
        raise ConfigError(f"{source} cannot be used:\n{problems}") from None


def read_options(keys: dict[str, Any], source: str) -> ReadOptions:
    """Return the options that an input's keys but `files` stand for, as a config would give them."""
    return ReadOptions(**validated(Input, keys | {"files": "any"}, source).model_dump(exclude={"files", "url"}))


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = {key for key in over if isinstance(over[key], dict) and isinstance(base.get(key), dict)}
    return base | over | {key: _merged(base[key], over[key]) for key in both}


def read_config(files: Sequence[str | Path], overrides: dict[str, Any] | None = None) -> Config:
    """Return the config of these files. Later ones go on top of earlier ones, and `overrides` on top of all."""
    content = reduce(_merged, [*(read_yaml(Path(file)) for file in files), overrides or {}])
    return validated(Config, content, ", ".join(map(str, files)) or "The config")


@cache
def built_in_identifiers() -> dict[str, str]:
    """Return the built-in satellite that each identifier in a file stands for."""
    return {
        identifier: path.stem
        for path in SATELLITES.glob("*.yaml")
        for identifier in read_yaml(path).get("identifiers", [])
    }


def satellite_description(name: str) -> SatelliteDescription:
    """Return a built-in description by its name, or the user's by its path."""
    built_in = {path.stem: path for path in sorted(SATELLITES.glob("*.yaml"))}
    path = built_in.get(name.lower(), Path(name).expanduser())
    if not path.is_file():
        raise ConfigError(f"The satellite {name!r} is neither built in nor a file. {nearest(name, list(built_in))}")
    return validated(SatelliteDescription, read_yaml(path), path)


def read_sphere(path: Path) -> Sphere:
    """Return the description of a laser-ranged sphere in a YAML file."""
    return validated(Sphere, read_yaml(path), path)


@cache
def built_in_spheres() -> dict[str, Sphere]:
    """Return the built-in spheres by name."""
    return {sphere.name: sphere for sphere in map(read_sphere, sorted(SPHERES.glob("*.yaml")))}


def write_resolved(path: Path, keys: Mapping[str, object]) -> None:
    """Write a config in which every default is filled in."""
    head = f"# Every setting of this run of gravflow {__version__}. From the same folder, it gives the same results."
    write_text(path, f"{head}\n{yaml.safe_dump(dict(keys), sort_keys=False, allow_unicode=True)}")
