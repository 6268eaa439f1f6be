"""A month's stack from days without normal matrices: their observations are accumulated into one matrix."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.dayfiles.normals import NormalsFile, StackedFile, StackRecord
from gravflow.estimation.accumulation import FileNormals, packed_normals
from gravflow.estimation.departure_rows import DepartingDay, DepartureRows
from gravflow.estimation.departure_sizes import estimate_sizes
from gravflow.estimation.departures import DepartingFile, DepartureSizes
from gravflow.estimation.normals import GroupNormals, PackedNormals
from gravflow.estimation.scratch import Scratch
from gravflow.estimation.stacking import ALL_OBSERVATIONS, Part
from gravflow.estimation.tiles import Tiled
from gravflow.estimation.triangle import Packed, strips
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.solution.deferred import add_days
from gravflow.solution.departures import FEWEST_FILES, first_solution
from gravflow.solution.stack import groups_in_dataset, opener_of


def _departing(file: NormalsFile, daily_degree: int) -> DepartingFile:
    """Return a day as one group of observations. It counts as assumed, since the day has found its own weight."""
    group = GroupNormals(name=ALL_OBSERVATIONS, is_assumed=True, right_side=np.zeros(0), square_sum=0, count=0)
    return DepartingFile(
        next(iter(file.days)), file.normals.model_copy(update={"groups": [group]}), [], 1, daily_degree
    )


class _Month:
    """The sum of the days with their departures still in it. Its matrix waits in a scratch file."""

    def __init__(self, normals: PackedNormals, days: list[DepartureRows], scratch: Scratch) -> None:
        self._size = len(normals.right_side)
        self._triangle: Packed = scratch.store(strips(np.asarray(normals.triangle), self._size))
        normals.triangle = None
        self._normals = normals
        self._days = days

    def reduced(self, sizes: DepartureSizes) -> PackedNormals:
        """Return the equations with the departures eliminated."""
        matrix = Tiled(self._size)
        for rows, strip in strips(self._triangle, self._size):
            matrix.add_block(np.arange(rows.start, rows.stop), np.arange(rows.stop), strip)
        normals = self._normals
        group = normals.groups[0].model_copy()
        for day in self._days:
            day.eliminate(sizes, matrix, group)
        group.triangle = matrix.packed()
        field = normals.approximate_field()
        return packed_normals(field, normals.index, normals.parameters, normals.approximate, [group])

    def sizes(self) -> DepartureSizes:
        """Return the sizes of the departures, with the higher degrees held at a solution under their starting sizes."""
        normals = self.reduced(DepartureSizes())
        triangle = Scratch().store(strips(np.asarray(normals.triangle), self._size))
        normals.triangle = None
        field = normals.approximate_field()
        correction = first_solution([Part("", normals, opener_of(triangle), field, normals.index)], field).correction
        return estimate_sizes([day.about(correction) for day in self._days])


def accumulated(paths: list[Path], field: GravityField, daily_degree: int) -> tuple[PackedNormals, StackRecord]:
    """Return the stack of one dataset's deferred days about `field`. Each of them must have observations."""
    departing_days = sum(NormalsFile.load(path, ["fits"]).has_departures for path in paths)
    has_sizes = departing_days >= FEWEST_FILES
    month = FileNormals(field, is_pooled=True)
    scratch = Scratch()
    rows = []
    counts = {}
    for path in paths:
        file = NormalsFile.load(path)
        (day,) = file.days
        logging.getLogger(__name__).info("accumulating %s", day)
        before = month.count
        shift = field.coefficients - file.normals.approximate_field().coefficients
        shift[:FIRST_ESTIMATED] = 0
        correction = replace(field, coefficients=shift)
        if file.has_departures:
            departing = _departing(file, daily_degree if has_sizes else 0)
            lasting = groups_in_dataset(departing.lasting_parameters, file.dataset_at(path))
            accumulator = DepartingDay(departing, month, lasting)
            add_days(file, field, correction, accumulator)
            rows.append(accumulator.stored(scratch))
        else:
            add_days(file, field, correction, month)
        counts[day] = month.count - before

    total = sum(counts.values())
    files = [
        StackedFile(days=[day], factors={ALL_OBSERVATIONS: 1}, redundancies={ALL_OBSERVATIONS: n}, share=n / total)
        for day, n in counts.items()
    ]
    if not rows:
        return month.packed(), StackRecord(files=files)
    whole = _Month(month.packed(), rows, scratch)
    if not has_sizes:
        return whole.reduced(DepartureSizes()), StackRecord(files=files)
    sizes = whole.sizes()
    precision = np.sum([day.file.field_precision(sizes) for day in rows], axis=0) if daily_degree else None
    return whole.reduced(sizes), StackRecord(files=files, departures=sizes, daily_precision=precision)
