"""What a result was made with: every setting, and each background model by name."""

import hashlib
import json
from pathlib import Path

from pydantic import JsonValue

from gravflow.config import Config
from gravflow.config.base import Section
from gravflow.config.datasets import OrbitDataset, SinexDataset
from gravflow.dayfiles.solution import MadeWith
from gravflow.forces.settings import Perturbations, Tide
from gravflow.stages.report_settings import ResolvedConfig
from gravflow.workflow.sources import Dataset

# The top-level keys that bear on a solution. The others say where results go, or what else is made of them.
_OF_A_SOLUTION = (
    "start",
    "end",
    "max_degree",
    "prior",
    "forces",
    "subdaily_eop",
    "preprocess",
    "exclude",
    "skip_bad_days",
    "second_pass",
    "noise_tolerance",
    "ocean_tide",
    "atmospheric_tide",
    "ocean_pole_tide",
    "aod1b",
    "ceres",
    "eop",
    "space_weather",
    "job_tree",
    "simulate",
)
_ELSEWHERE_IN_A_HEADER = ("start", "end", "max_degree", "prior", "forces", "job_tree", "simulate")
# These name files, which the record lists with their checksums; or a header has its own line for them.
_NOT_IN_A_HEADER = {
    *("files", "url", "model", "satellite", "spheres", "centre_of_mass_tables", "phase_centre_map"),
    *("replace_c20", "replace_c30", "c20_reference", "regularization", "coefficients", "restore_aod1b"),
}


def _without_addresses(value: JsonValue) -> JsonValue:
    """Where a file was fetched from changes no result, so it must rerun nothing."""
    if isinstance(value, dict):
        return {key: _without_addresses(inner) for key, inner in value.items() if key != "url"}
    if isinstance(value, list):
        return [_without_addresses(inner) for inner in value]
    return value


def _departures(section: Section, place: str) -> list[str]:
    """Return the settings that are not the defaults, as `key=value`."""
    found = []
    plain = section.model_dump(mode="json")
    for key, field in type(section).model_fields.items():
        value = getattr(section, key)
        if key in _NOT_IN_A_HEADER:
            continue
        if isinstance(section, Config) and (key in _ELSEWHERE_IN_A_HEADER or key not in _OF_A_SOLUTION):
            continue
        if isinstance(value, Section):
            found += _departures(value, f"{place}{key}.")
        elif isinstance(value, dict) and all(isinstance(inner, Section) for inner in value.values()):
            for name, inner in value.items():
                found += _departures(inner, f"{place}{key}.{name}.")
        elif plain[key] != field.default and not field.is_required():
            found.append(f"{place}{key}={_as_text(plain[key])}")
    return found


def _as_text(value: JsonValue) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_as_text(inner)}" for key, inner in value.items()) + "}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _tide(tide: Tide, built_in: str) -> str:
    model = built_in
    if tide.files:
        model = Path(tide.files[0]).name
        if len(tide.files) > 1:
            model += f" and {len(tide.files) - 1} more files"
    return f"{model}, to degree {tide.max_degree}"


def _named(patterns: list[str] | str) -> str:
    return ", ".join(Path(pattern).name for pattern in ([patterns] if isinstance(patterns, str) else patterns))


def _background_models(config: Config, name: str, forces: Perturbations) -> dict[str, str]:
    """Return by its role each model behind one dataset."""
    keys = config.datasets[name]
    if isinstance(keys, SinexDataset):
        return {}
    prior = keys.prior or config.prior
    orientation = _named(config.eop.files) if config.eop else "the packaged finals2000A.all"
    subdaily = "with" if config.subdaily_eop else "without"
    models = {
        "prior": _named(prior.model) + (f", to degree {prior.max_degree}" if prior.max_degree is not None else ""),
        "earth_rotation": f"IAU 2006/2000A, {orientation}, {subdaily} sub-daily terms",
    }
    by_force = {
        "sun": "DE421",
        "moon": "DE421",
        "planets": "DE421",
        "solid_tide": "IERS 2010",
        "ocean_tide": f"{_tide(forces.ocean, 'FES2004')}, {'with' if forces.minor_waves else 'without'} minor waves",
        "atmospheric_tide": _tide(forces.air, "S2 of Haurwitz (1956)"),
        "pole_tide": f"IERS 2010; the ocean's from {_tide(forces.ocean_pole, 'the built-in equilibrium model')}",
    }
    models |= {force: by_force.get(force, "IERS 2010") for force in forces.names}
    if config.aod1b:
        models["aod1b"] = f"{_named(config.aod1b.files)}, to degree {config.aod1b.max_degree}"
    if not isinstance(keys, OrbitDataset) or keys.surface_forces:
        indices = _named(config.space_weather.files) if config.space_weather else "the packaged indices"
        models["air_density"] = f"NRLMSISE-00, {indices}"
        models["earth_radiation"] = f"CERES, {_named(config.ceres.files)}" if config.ceres else "the zonal model"
    return models


def made_with(config: Config, solution: str, datasets: list[Dataset]) -> MadeWith:
    """Return the settings and the background models of one solution."""
    keys = config.solutions[solution]
    settings = config.model_dump(mode="json", include=set(_OF_A_SOLUTION))
    settings["datasets"] = {name: config.datasets[name].model_dump(mode="json") for name in keys.datasets}
    settings["solution"] = keys.model_dump(mode="json")
    departures = _departures(config, "") + _departures(keys, "")
    for name in keys.datasets:
        departures += _departures(config.datasets[name], f"{name}.")
    return MadeWith(
        settings={key: _without_addresses(value) for key, value in settings.items()},
        other_than_default=departures,
        background_models={
            dataset.name: _background_models(dataset.config, dataset.name, dataset.background.forces)
            for dataset in datasets
        },
    )


def resolved(config: Config) -> ResolvedConfig:
    """Return the config with every default filled in."""
    keys = config.model_dump(mode="json")
    decisive = {key: _without_addresses(value) for key, value in keys.items() if key not in ("output", "warm_process")}
    return ResolvedConfig(keys=keys, digest=hashlib.sha256(json.dumps(decisive).encode()).hexdigest())
