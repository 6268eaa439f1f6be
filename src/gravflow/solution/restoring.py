"""The mean of AOD1B over a model's days: to put it back into the model, or to write it beside it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats
from gravflow.dayfiles.estimate import Interval
from gravflow.errors import GravflowError
from gravflow.forces.settings import Aod1bFiles
from gravflow.formats import aod1b
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField, resized


class DailyMeans:
    """Each day's mean of some kinds of AOD1B's sets, in the constants of a model."""

    def __init__(self, files: list[str], max_degree: int, kinds: Collection[str], like: GravityField) -> None:
        """Sum a file's sets as it is read, since years of them would not fit in memory."""
        self._sums: dict[str, dict[str, Floats]] = {}  # by day and kind
        self._counts: Counter[str] = Counter()  # of epochs, by day
        seen = set()
        for file in files:
            epochs, fields = aod1b.read_sets(Path(file), max_degree, kinds)
            series = {kind: field.rescaled(like.gm, like.radius).coefficients for kind, field in fields.items()}
            for number, epoch in enumerate(epochs):
                if epoch not in seen:  # of two files with one epoch, the force takes the first too
                    seen.add(epoch)
                    self._add(str(epoch.astype("datetime64[D]")), {kind: series[kind][number] for kind in series})

    def _add(self, day: str, sets: dict[str, Floats]) -> None:
        """Add one epoch's sets. A day keeps only the kinds that all its epochs have."""
        sums = self._sums.get(day, dict.fromkeys(sets, np.zeros(1)))
        self._sums[day] = {kind: sums[kind] + sets[kind] for kind in sums if kind in sets}
        self._counts[day] += 1

    def over(self, days: list[str]) -> dict[str, Floats]:
        """Return the mean over these days of each kind of set that all of them have."""
        if lacking := [day for day in days if day not in self._sums]:
            raise GravflowError(f"aod1b: the files do not cover {lacking[0]}.\nAdd that day's file.")
        shared = [kind for kind in self._sums[days[0]] if all(kind in self._sums[day] for day in days)]
        return {kind: np.mean([self._sums[day][kind] / self._counts[day] for day in days], axis=0) for kind in shared}


def with_aod1b_restored(dealiasing: Aod1bFiles, intervals: list[Interval]) -> list[Interval]:
    """Return the intervals with the mean of `glo` over their days added, from degree 2 on."""
    whole = intervals[0].model
    means = DailyMeans(dealiasing.files, min(dealiasing.max_degree, whole.max_degree), [aod1b.APPLIED], whole)
    restored = []
    for interval in intervals:
        mean = resized(means.over(interval.days_used)[aod1b.APPLIED], interval.model.max_degree)
        mean[:FIRST_ESTIMATED] = 0
        model = replace(interval.model, coefficients=interval.model.coefficients + mean)
        restored.append(replace(interval, model=model))
    return restored
