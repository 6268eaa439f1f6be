"""A month's stack from days that have their normal matrices: their weights, and the weighted sum."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.dayfiles.normals import StackedFile, StackRecord
from gravflow.estimation.accumulation import packed_normals
from gravflow.estimation.normals import GroupNormals, PackedNormals
from gravflow.estimation.parameters import ParameterGroup
from gravflow.estimation.solver import Solution
from gravflow.estimation.unknowns import Unknowns
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.solution.departures import first_solution, sizes_by_dataset
from gravflow.solution.stack import Stored, by_file, load_all, parts_of

_LEAST_DETERMINED = 1e-12  # unknowns that are counted for a file, so that one without weight still has a share


def _group_sums(unknowns: Unknowns, weights: Floats) -> list[GroupNormals]:
    """Return the weighted sum of each group of observations, whose weight the solver estimates once more."""
    parts = [placed.part for placed in unknowns.parts]
    groups = []
    for name, is_assumed in dict.fromkeys((part.group, part.is_assumed) for part in parts):
        is_member = np.array([(part.group, part.is_assumed) == (name, is_assumed) for part in parts])
        matrix, right_side = unknowns.stacked(weights * is_member)
        group = GroupNormals(
            name=name,
            is_assumed=is_assumed,
            triangle=matrix.packed(),
            right_side=right_side,
            square_sum=float((weights * is_member) @ [part.square_sum for part in parts]),
            count=int(is_member @ np.array([part.count for part in parts])),
        )
        groups.append(group)
    return groups


def _parameters(unknowns: Unknowns) -> list[ParameterGroup]:
    """Return the parameters' groups in the order of the matrix."""
    runs = ((group, list(names)) for group, names in groupby(unknowns.names, unknowns.groups.__getitem__))
    return [replace(group, names=names, sigma=[unknowns.sigmas[name] for name in names]) for group, names in runs]


def _stacked_files(stored: list[Stored], solution: Solution) -> list[StackedFile]:
    redundancies = by_file(stored, solution.redundancies)
    counts = np.array([sum(part.count for part in file.parts) for file in stored])
    determined = (counts - [left.sum() for left in redundancies]).clip(_LEAST_DETERMINED)
    shares = determined / determined.sum()
    files = []
    for file, weights, left, share in zip(stored, by_file(stored, solution.weights), redundancies, shares, strict=True):
        names = [part.group for part in file.parts]
        stacked = StackedFile(
            days=list(file.days),
            factors=dict(zip(names, (1 / weights).tolist(), strict=True)),
            redundancies=dict(zip(names, left.tolist(), strict=True)),
            share=share,
        )
        files.append(stacked)
    return files


def summed(
    paths: list[Path], field: GravityField, daily_degree: int, estimates_weights: bool
) -> tuple[PackedNormals, StackRecord]:
    """Return the stack of one dataset's files about `field`. Each of them must have observations.

    The weights are variance components in the month's own solution. Days with daily fields keep the weights under which
    those were eliminated, since only then does `period_mean` hold for the sum.
    """
    index = np.arange(FIRST_ESTIMATED, len(field.coefficients))
    sizes = sizes_by_dataset(paths, daily_degree)
    stored = load_all(paths, field, index, departures=sizes)
    parts = parts_of(stored)
    daily_fields = [file.daily_field for file in stored if file.daily_field]
    weights = None
    if daily_fields:
        weights = np.concatenate([f.daily_field.weights if f.daily_field else np.ones(len(f.parts)) for f in stored])
    elif not estimates_weights:
        weights = np.ones(len(parts))
    solution = first_solution(parts, field, weights)

    unknowns = Unknowns(parts, len(index))
    values = np.r_[field.coefficients[index], [unknowns.approximate[name] for name in unknowns.names]]
    normals = packed_normals(field, index, _parameters(unknowns), values, _group_sums(unknowns, solution.weights))
    record = StackRecord(
        files=_stacked_files(stored, solution),
        departures=sizes.get(stored[0].dataset),
        daily_precision=np.sum([daily.precision for daily in daily_fields], axis=0) if daily_fields else None,
    )
    return normals, record
