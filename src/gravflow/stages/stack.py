"""From a month of one dataset's days to one set of normal equations."""

from pathlib import Path

from gravflow.dayfiles.normals import DayRecord, NormalsFile, StackRecord
from gravflow.errors import FileError
from gravflow.estimation.accumulation import FileNormals
from gravflow.solution.month_accumulation import accumulated
from gravflow.solution.month_sum import summed
from gravflow.stages.settings import StackSettings


def stack(settings: StackSettings, paths: list[Path]) -> NormalsFile:
    """Return the stack, about the prior of its middle day. Of the days' records it keeps what the solver needs."""
    files = {path: NormalsFile.load(path, ["triangle", "fits"]) for path in paths}
    middle = files[paths[len(paths) // 2]]
    for path, file in files.items():
        if (file.method, file.max_degree, file.is_deferred) != (middle.method, middle.max_degree, middle.is_deferred):
            raise FileError(path, "has another method or degree than its month's other days.", "Run the config again.")
    field = middle.normals.approximate_field()
    usable = [path for path, file in files.items() if any(day.used for day in file.days.values())]
    if not usable:
        normals = FileNormals(field, is_deferred=True).packed()
        record = StackRecord(files=[])
    elif middle.is_deferred:
        normals, record = accumulated(usable, field, settings.daily_degree)
    else:
        normals, record = summed(usable, field, settings.daily_degree, settings.estimates_weights)
    days = {
        day: DayRecord(used=known.used, left_out=known.left_out)
        for file in files.values()
        for day, known in file.days.items()
    }
    return NormalsFile(
        dataset=settings.dataset,
        method=middle.method,
        max_degree=middle.max_degree,
        days=days,
        normals=normals,
        stack=record,
    )
