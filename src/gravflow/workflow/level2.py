"""Planning a solution's Level-2 products: the mission's code in their names, and what AOD1B can give."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gravflow.forces.settings import Aod1bFiles
from gravflow.formats import aod1b
from gravflow.formats.shm import DEALIASING_PRODUCTS
from gravflow.stages.settings import Level2Settings
from gravflow.workflow.background import Background
from gravflow.workflow.daily import DailyDataset
from gravflow.workflow.index import Contents
from gravflow.workflow.sources import Dataset, days_of

_MISSION_CODES = {"grace": "GRAC", "grace-fo": "GRFO"}
_OTHER_MISSION = "XXXX"


def _aod1b_sets(path: Path) -> Contents:
    _, fields = aod1b.read_sets(path, 0, [kind for kind, _ in DEALIASING_PRODUCTS.values()])
    return Contents(sets=list(fields), max_degree=aod1b.degree_of(path))


def _dealiasing(name: str, background: Background, days: list[str]) -> Aod1bFiles | None:
    """Return the period's AOD1B files to the degree that all have, and warn of each product that they cannot give."""
    key = f"solutions.{name}.level2"
    dealiasing = background.aod1b_of(days)
    if not (dealiasing and dealiasing.files):
        background.warn(f"{key}: without files of the period under `aod1b`, GAA to GAD are not written.")
        return None
    by_file = {file: background.index.contents(file, _aod1b_sets) for file in dealiasing.files}
    for product, (kind, _) in DEALIASING_PRODUCTS.items():
        if lacking := [file for file, contents in by_file.items() if kind not in contents.sets]:
            background.warn(
                f"{key}: the set {kind} is absent or incomplete in {len(lacking)} of the AOD1B files, such as "
                f"{lacking[0]}. An interval with one of their days gets no {product}. GFZ's own files have all sets."
            )
    degree = min(dealiasing.max_degree, *(contents.max_degree for contents in by_file.values()))
    return replace(dealiasing, max_degree=degree)


def _mission_code(datasets: list[DailyDataset]) -> str:
    satellites = {craft.satellite.lower() for dataset in datasets for craft in dataset.given.crafts.values()}
    codes = [code for satellite, code in _MISSION_CODES.items() if satellite in satellites]
    return codes[0] if len(codes) == 1 else _OTHER_MISSION


def level2_settings(name: str, datasets: Mapping[str, Dataset], background: Background) -> Level2Settings:
    """Return the settings of the job that writes this solution's products."""
    config = background.config
    solution = config.solutions[name]
    assert solution.level2
    members = [datasets[member] for member in solution.datasets]
    daily = [dataset for dataset in members if isinstance(dataset, DailyDataset)]
    dealiasing = _dealiasing(name, background, days_of(members))
    return Level2Settings(
        naming=solution.level2,
        mission=solution.level2.mission or _mission_code(daily),
        has_ranging=any(dataset.given.ranging_links for dataset in daily),
        prior_varies=bool(background.model(config.prior).epoch and not config.prior.epoch),
        aod1b=dealiasing,
        checksums=background.index.checksums(*dealiasing.files) if dealiasing else {},
    )
