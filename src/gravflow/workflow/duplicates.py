"""Datasets of one solution that take the same observations, which would then count twice."""

from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from gravflow.methods.traits import TRAITS
from gravflow.unpacking import on_disk
from gravflow.workflow.daily import DailyDataset
from gravflow.workflow.imported import ImportedDataset
from gravflow.workflow.sources import Dataset, Source
from gravflow.workflow.weekly import LaserDataset

_DIAGONAL = ("vxx", "vyy", "vzz")  # the components that gradiometry takes by default


class _Observations(NamedTuple):
    """One day of what a file holds, wherever that file lies."""

    checksum: str
    member: str  # of an archive, whose checksum its members share
    selection: str  # what is read of a file that holds several satellites, products or components
    day: str


def _sources(dataset: Dataset) -> list[Source]:
    if isinstance(dataset, DailyDataset):
        return list(dataset.sources.values())
    if isinstance(dataset, LaserDataset):
        return [dataset.points]
    return [dataset.source] if isinstance(dataset, ImportedDataset) else []


def _observations(dataset: Dataset) -> dict[_Observations, str]:
    """Return the file of each."""
    keys = dataset.config.datasets[dataset.name]
    period = set(dataset.config.days)
    found = {}
    for source in _sources(dataset):
        if source.name.rpartition(".")[2] not in TRAITS[keys.method].observations:
            continue
        components = (getattr(keys, "components", None) or _DIAGONAL) if source.kind == "gradients" else [""]
        for file, contents in source.contents.items():
            checksum = dataset.index.checksums(file).get(file, file)  # a file yet to be simulated has none
            member = Path(file).name if on_disk(Path(file)) != Path(file) else ""
            days = [day for day, seconds in contents.days.items() if seconds and day in period]
            for day in contents.days if isinstance(dataset, ImportedDataset) else days:
                for component in components if day not in dataset.absences.left_out else ():
                    selection = repr([contents.satellites, source.options.product, source.options.columns, component])
                    found[_Observations(checksum, member, selection, day)] = file
    return found


def warnings(datasets: list[Dataset]) -> list[str]:
    """Return a warning for each pair of a solution's datasets that share observations."""
    observed = {dataset.name: _observations(dataset) for dataset in datasets} if len(datasets) > 1 else {}
    found = []
    for (first, files), (second, other_files) in combinations(observed.items(), 2):
        if shared := sorted(files.keys() & other_files.keys(), key=lambda observations: observations.day):
            found.append(
                f"The datasets {first} and {second} take the same observations, such as those of {files[shared[0]]}. "
                "These count twice, so the formal errors are too small, by up to a factor of 1.4. "
                "Keep one of the two in this solution."
            )
    return found
