"""Reading normal equations back from day files."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.dayfiles.normals import DayRecord, NormalsFile, StackRecord, used_among
from gravflow.errors import FileError
from gravflow.estimation.departures import DepartingFile, DepartureSizes
from gravflow.estimation.normals import PackedNormals
from gravflow.estimation.parameters import FREE, Name, ParameterGroup, names_of, sigmas_of
from gravflow.estimation.reduction import Equations, eliminated
from gravflow.estimation.scratch import Scratch
from gravflow.estimation.stacking import Part, Triangle
from gravflow.estimation.triangle import Packed, Strips, strips
from gravflow.formats.stored_vector import StoredVector
from gravflow.harmonics.field import GravityField
from gravflow.harmonics.variation import mean_epoch
from gravflow.methods.traits import TRAITS, Traits

# Parameters in one solution. Years of weekly station coordinates would otherwise outnumber the coefficients.
_MOST_RECOVERED = 2000


@dataclass(frozen=True)
class DailyField:
    """How a file's daily field was eliminated."""

    precision: Floats  # of its departures, for the first of the parts' coefficients
    weights: list[float]  # of the parts


@dataclass(frozen=True)
class Stored:
    """One normals file: its days' records, and a part for each group of its observations, if it has any."""

    path: Path
    dataset: str
    method: str
    days: dict[str, DayRecord]
    parts: list[Part]
    takes_omitted_as_noise: bool = False  # whether it allows for the coefficients that the solution leaves out
    daily_field: DailyField | None = None
    stack: StackRecord | None = None

    @property
    def key(self) -> str:
        """What tells it from a solution's other files."""
        return f"{self.dataset}/{next(iter(self.days))}"

    @property
    def traits(self) -> Traits:
        """What its method is like."""
        return TRAITS[self.method]

    @property
    def days_used(self) -> list[str]:
        """The days that have gone into it."""
        return used_among(self.days)

    @property
    def epoch(self) -> datetime:
        """The mean epoch of its days."""
        return mean_epoch(self.days_used or list(self.days))

    @property
    def epochs(self) -> dict[datetime, float]:
        """The mean epoch of each file that it stands for, with that file's share in its equations."""
        if self.stack and self.parts:
            return {mean_epoch(file.days): file.share for file in self.stack.files}
        return {self.epoch: 1.0}

    @property
    def middle_day(self) -> str:
        """A week of laser ranges goes to the month that this day lies in."""
        days = self.days_used or list(self.days)
        return days[len(days) // 2]


@dataclass(frozen=True)
class _Remainder:
    """A triangle minus others."""

    whole: Packed
    others: list[Packed]

    def __getitem__(self, part: slice) -> Floats:
        return self.whole[part] - sum(other[part] for other in self.others)


@contextmanager
def _remainder(whole: Triangle, others: list[Triangle]) -> Iterator[Packed]:
    with ExitStack() as stack:
        yield _Remainder(stack.enter_context(whole()), [stack.enter_context(other()) for other in others])


def opener_of(triangle: Packed) -> Triangle:
    """Return the opener of a triangle that needs no opening."""
    return lambda: nullcontext(triangle)


def _triangles(path: Path, normals: PackedNormals) -> list[Triangle]:
    """Return the triangle of each group of observations. It stays on disk unless `normals` holds it."""

    def opener(name: str, triangle: Floats | None) -> Triangle:
        if triangle is None:
            return StoredVector(path, NormalsFile.content, f"{name}/triangle").opened
        return opener_of(triangle)

    whole = opener("normals", normals.triangle)
    others = [opener(f"normals/groups/{n}", group.triangle) for n, group in enumerate(normals.groups[1:], 1)]
    return [partial(_remainder, whole, others), *others] if others else [whole]


def _strips(triangle: Triangle, size: int) -> Strips:
    with triangle() as packed:
        yield from strips(packed, size)


def departing(path: Path, file: NormalsFile, field_degree: int) -> DepartingFile | None:
    """Return a file whose days depart from what they share, or None if it has no such parameters.

    Those are the files with ranging, which alone is precise enough to feel the field's change from day to day.
    """
    normals = file.normals
    if not file.has_departures or normals.count <= 0:
        return None
    groups = [
        Equations(partial(_strips, triangle, len(group.right_side)), group.right_side, group.square_sum)
        for group, triangle in zip(normals.groups, _triangles(path, normals), strict=True)
    ]
    days = sum(not known.left_out for known in file.days.values())
    return DepartingFile(next(iter(file.days)), normals, groups, days, field_degree)


def in_dataset(name: Name, dataset: str) -> Name:
    """Return the name of a calibration parameter in a solution, where two datasets' satellites may have one name."""
    return name._replace(owner=f"{dataset}.{name.owner}")


def groups_in_dataset(groups: list[ParameterGroup], dataset: str) -> list[ParameterGroup]:
    """Return the groups with their names `in_dataset`."""
    return [replace(group, names=[in_dataset(name, dataset) for name in group.names]) for group in groups]


def _without_departures(
    dataset: str, file: DepartingFile, sizes: DepartureSizes, scratch: Scratch
) -> tuple[PackedNormals, list[Triangle]]:
    normals, triangles = file.reduced(sizes, scratch)
    normals.parameters = groups_in_dataset(normals.parameters, dataset)
    return normals, [opener_of(triangle) for triangle in triangles]


def _reduced(path: Path, file: NormalsFile, unknowns: Integers, dropped: Collection[Name]) -> PackedNormals:
    """Return the file's equations without the `dropped` parameters, nor the coefficients that it takes as noise."""
    normals = file.normals
    keeps_coefficient = np.isin(normals.index, unknowns)
    if file.prior_errors is None or not keeps_coefficient.any():
        keeps_coefficient[:] = True
    kept = np.r_[keeps_coefficient, np.array([name not in dropped for name in names_of(normals.parameters)], bool)]
    if kept.all():
        return normals
    sigma = np.full(len(kept), FREE)
    if file.prior_errors is not None:
        sigma[: len(normals.index)] = file.prior_errors[: len(normals.index)]
    return eliminated(NormalsFile.load(path, ["fits"]).normals, kept, sigma)


def _lone_parameters(stored: list[Stored]) -> set[Name]:
    """Return the free parameters that only one file has, if there are too many parameters to recover them all."""
    groups = [group for file in stored for part in file.parts[:1] for group in part.parameters]
    files = Counter(names_of(groups))
    if len(files) <= _MOST_RECOVERED:
        return set()
    sigmas = zip(names_of(groups), sigmas_of(groups), strict=True)
    return {name for name, sigma in sigmas if sigma == FREE and files[name] == 1}


def load_all(
    paths: Iterable[Path],
    prior: GravityField,
    unknowns: Integers,
    on_daily_prior: Collection[str] = (),
    departures: Mapping[str, DepartureSizes] | None = None,
) -> list[Stored]:
    """Return the files, with their equations for corrections to the prior.

    The datasets `on_daily_prior` were reduced by the same model as `prior`, taken at each of their days. The days'
    departures are eliminated, with the sizes that `departures` has for their dataset.
    """
    scratch = Scratch()
    parameter_values: dict[Name, float] = {}  # the first file's, to which the others are shifted

    def load(path: Path, dropped: Collection[Name]) -> Stored:
        file = NormalsFile.load(path, ["triangle", "fits"])
        dataset = file.dataset_at(path)
        if file.is_deferred:
            raise FileError(path, "holds no normal matrix, which is left to its month.", "Give that month's stack.")
        if file.normals.count <= 0:
            return Stored(path, dataset, file.method, file.days, [], stack=file.stack)
        sizes = (departures or {}).get(dataset, DepartureSizes())
        if with_departures := departing(path, file, sizes.field_degree):
            normals, triangles = _without_departures(dataset, with_departures, sizes, scratch)
        else:
            normals = _reduced(path, file, unknowns, dropped)
            triangles = _triangles(path, normals)
        values = normals.approximate[len(normals.index) :].tolist()
        for name, value in zip(names_of(normals.parameters), values, strict=True):
            parameter_values.setdefault(name, value)
        parts = [
            Part(
                dataset,
                normals,
                triangle,
                prior,
                unknowns,
                group=normals.groups[number] if normals.groups else None,
                max_degree=file.max_degree,
                follows_prior=dataset in on_daily_prior,
                parameter_values=parameter_values,
            )
            for number, triangle in enumerate(triangles)
        ]
        daily_field = None
        if with_departures and len(precision := parts[0].as_estimated(with_departures.field_precision(sizes))):
            daily_field = DailyField(precision, with_departures.weights(sizes).weights)
        elif file.stack and file.stack.daily_precision is not None:
            precision = parts[0].as_estimated(file.stack.daily_precision)
            daily_field = DailyField(precision, [1.0] * len(parts)) if len(precision) else None
        takes_omitted = file.prior_errors is not None
        return Stored(path, dataset, file.method, file.days, parts, takes_omitted, daily_field, file.stack)

    stored = [load(path, ()) for path in paths]
    if lone := _lone_parameters(stored):
        stored = [load(file.path, lone) for file in stored]
    return stored


def parts_of(stored: list[Stored]) -> list[Part]:
    """Return the groups of observations of all these files."""
    return [part for file in stored for part in file.parts]


def part_files(stored: list[Stored]) -> list[str]:
    """Return for each part the key of its file."""
    return [file.key for file in stored for _ in file.parts]


def by_file(stored: list[Stored], values: Floats) -> list[Floats]:
    """Return the values of each file's parts, from those of all parts."""
    return np.split(values, np.cumsum([len(file.parts) for file in stored])[:-1])


def days_used(stored: list[Stored]) -> list[str]:
    """Return the days that have gone into any of these files."""
    return sorted({day for file in stored for day in file.days_used})
