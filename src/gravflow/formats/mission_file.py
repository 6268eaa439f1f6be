"""Reading a mission's description, with all that it names: noise models, tables and the satellites' bodies."""

from functools import cache
from pathlib import Path

import numpy as np

from gravflow.config.mission import Instrument, Mission
from gravflow.config.noise import NoiseTerm
from gravflow.config.sphere import Sphere
from gravflow.errors import ConfigError
from gravflow.formats import spectrum
from gravflow.formats.settings_file import built_in_spheres, nearest, read_sphere, validated
from gravflow.formats.yaml_file import read_yaml
from gravflow.resources import MISSIONS, NOISE_MODELS


@cache
def _noise_models() -> dict[str, list[NoiseTerm]]:
    models = read_yaml(NOISE_MODELS).items()
    return {name: [validated(NoiseTerm, term, NOISE_MODELS) for term in terms] for name, terms in models}


def _beside(description: Path, name: str) -> str:
    """Return the file of this name beside the description, or else the name as it is."""
    path = description.parent / Path(name).expanduser()
    return str(path) if path.is_file() else name


def _spelt_out(noise: list[NoiseTerm], path: Path, place: str) -> list[NoiseTerm]:
    """Return the terms with each model's own in its place, and with each table's rows in order."""
    terms = []
    for term in noise:
        if term.model:
            if term.model not in _noise_models():
                hint = nearest(term.model, list(_noise_models()))
                raise ConfigError(f"{path}: {place} names the noise {term.model!r}, which is not known. {hint}")
            for part in _noise_models()[term.model]:
                factor = np.multiply(part.factor, term.factor)
                terms.append(
                    part.model_copy(update={"factor": tuple(factor.tolist()) if factor.ndim else float(factor)})
                )
        elif term.table is not None:
            rows = spectrum.read(Path(_beside(path, term.table))) if isinstance(term.table, str) else term.table
            if len(dict(rows)) < max(len(rows), 2):
                raise ConfigError(
                    f"{path}: the table of {place} needs two frequencies or more, each once.\nCorrect it."
                )
            terms.append(term.model_copy(update={"table": sorted(rows)}))
        else:
            terms.append(term)
    return terms


def mission_path(name: str) -> Path:
    """Return the file of a built-in mission's name, or the user's own."""
    built_in = {path.stem: path for path in sorted(MISSIONS.glob("*.yaml"))}
    path = built_in.get(name.lower(), Path(name).expanduser())
    if not path.is_file():
        raise ConfigError(f"simulate.mission: {name!r} is neither built in nor a file. {nearest(name, list(built_in))}")
    return path


def read_mission(path: Path) -> Mission:
    """Return a description in which no noise needs another file, and each satellite has its body or its sphere."""
    mission = validated(Mission, read_yaml(path), path)
    for section in ("instruments", "links"):
        for name, keys in getattr(mission, section).items():
            place = f"{section}.{name}"
            keys.noise = _spelt_out(keys.noise, path, place)
            terms = keys.noise
            if isinstance(keys, Instrument):
                keys.drift = _spelt_out(keys.drift, path, place)
                terms = keys.noise + keys.drift
            has_axes = isinstance(keys, Instrument) and keys.kind != "laser_ranges"
            if not has_axes and any(isinstance(term.factor, tuple) for term in terms):
                raise ConfigError(f"{path}: {place} has a noise with three axes, but one value.\nChoose another noise.")
            if isinstance(keys, Instrument) and any(term.of_range for term in terms):
                raise ConfigError(f"{path}: {place} has the noise of a range, but is no link.\nChoose another noise.")
    for name, satellite in mission.satellites.items():
        leader = mission.satellites[mission.leader_of(name)]
        if not (satellite.body or satellite.sphere):
            satellite.body = leader.body
            satellite.sphere = leader.sphere
        if satellite.drag_free is None:
            satellite.drag_free = leader.drag_free
        satellite.body = satellite.body and _beside(path, satellite.body)
        satellite.sphere = satellite.sphere and _beside(path, satellite.sphere)
    return mission


def sphere_named(name: str) -> Sphere:
    """Return a built-in sphere by its name, or the user's by its path."""
    if name in built_in_spheres():
        return built_in_spheres()[name]
    if not Path(name).is_file():
        raise ConfigError(
            f"The sphere {name!r} is neither built in nor a file. {nearest(name, list(built_in_spheres()))}"
        )
    return read_sphere(Path(name))
