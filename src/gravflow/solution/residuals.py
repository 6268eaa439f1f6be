"""What is left of the observations under a solution, and what became of each few minutes of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Integers, Vectors, rms, seconds
from gravflow.constants import DAY
from gravflow.dayfiles.estimate import FileFit
from gravflow.dayfiles.normals import DayFit, Estimate, NormalsFile
from gravflow.dayfiles.solution import ArcRow, DatasetFit, TimeDependence
from gravflow.estimation.departures import Departure, DepartureSizes
from gravflow.harmonics.field import GravityField, resized, size
from gravflow.harmonics.variation import mean_epoch
from gravflow.methods.fit import Fit
from gravflow.methods.registry import METHODS
from gravflow.series import Flag
from gravflow.solution import departures

SLOTS = 288  # in a day of the timeline
MISSING, USED, MODELLED, FILLED, REJECTED = range(5)
_PROMINENCE = [1, 1, 1, 5, 5]  # of each of those in a slot, so that a short fault still shows
_CELLS = (45, 90)  # of the ground-track map


def _correction(file: NormalsFile, model: GravityField | None, follows_prior: bool) -> GravityField:
    """Return the model minus the file's approximate field. It has errors where the model was estimated."""
    index = file.normals.index
    correction = file.normals.field(np.zeros(size(file.max_degree)))
    if model is None:
        return correction
    errors = resized(np.asarray(model.errors), file.max_degree)
    correction.coefficients[index] = model.like(correction).coefficients[index] - file.normals.approximate[: len(index)]
    if follows_prior:
        correction.coefficients[errors == 0] = 0
    return replace(correction, errors=errors)


@dataclass(frozen=True)
class FittedDay:
    """One day of a normals file under a solution."""

    date: str
    stored: DayFit
    arcs: list[Fit]
    departure: Departure | None


def fits_of(
    path: Path, model: GravityField | None, only: str | None = None, in_time: TimeDependence | None = None
) -> Iterator[FittedDay]:
    """Yield each day of a normals file, with its arcs' fits to a model; or, without one, to the prior.

    With `in_time`, a day gets the model of its epoch, the solution's parameters, and its own departures from both.
    """
    return _fitted_days(path, NormalsFile.load(path, ["triangle"]), model, only, in_time)


def _fitted_days(
    path: Path, file: NormalsFile, model: GravityField | None, only: str | None, in_time: TimeDependence | None
) -> Iterator[FittedDay]:
    if not file.fits:  # as of imported equations, which hold no observations
        return
    dataset = file.dataset_at(path)
    in_time = in_time or TimeDependence(None, [], {}, {})

    def correction_on(days: list[str]) -> GravityField:
        field = in_time.variation.field_at(model, mean_epoch(days)) if model and in_time.variation else model
        return _correction(file, field, dataset in in_time.on_daily_prior)

    sizes = in_time.departures.get(dataset, DepartureSizes())
    departure = departures.recovered(path, file, correction_on(list(file.days)), in_time.parameters, sizes)
    for day, fit in file.fits.items():
        if only not in (None, day):
            continue
        correction = correction_on(file.days[day].covers or [day])
        if departure:
            correction = departures.with_daily_field(correction, departure)
        known = departure.parameters if departure else {}
        yield FittedDay(
            day, fit, [METHODS[file.method].post_fit(arc, correction, known) for arc in fit.arcs], departure
        )


def _timeline(day: str, fit: DayFit) -> Integers | None:
    time = fit.time
    flags = fit.flags
    sensor_on = fit.sensor_on
    if time is None or flags is None or sensor_on is None:
        return None
    state = np.where(flags & int(Flag.FILLED), FILLED, REJECTED)
    for arc in fit.arcs:
        used = (time >= arc.time[0]) & (time <= arc.time[-1]) & (flags & int(Flag.FILLED | Flag.REJECTED) == 0)
        state[used] = np.where(sensor_on[used], USED, MODELLED)
    slot = (seconds(time, np.datetime64(day)) * SLOTS // DAY).astype(int).clip(0, SLOTS - 1)
    counts = np.zeros((SLOTS, len(_PROMINENCE)))
    np.add.at(counts, (slot, state), 1)
    return (counts * _PROMINENCE).argmax(axis=1)


def _coverage(track: Vectors | None) -> Floats:
    if track is None:
        return np.zeros(_CELLS)
    latitude = np.arcsin(track[:, 2] / np.linalg.norm(track, axis=1))
    longitude = np.arctan2(track[:, 1], track[:, 0])
    return np.histogram2d(latitude, longitude, _CELLS, [[-np.pi / 2, np.pi / 2], [-np.pi, np.pi]])[0]


def _arc_rows(fits: list[Fit]) -> list[ArcRow]:
    rows = []
    for part in (part for fit in fits for part in fit.residuals):
        start = part.start or np.datetime_as_string(part.time[0], "s")
        rows.append(ArcRow(str(start), part.observable, len(part.time), part.rejected, rms(part.values)))
    return rows


def _mean_parameters(fits: list[Fit]) -> dict[str, Estimate]:
    found = defaultdict(list)
    for name, value, sigma in (parameter for fit in fits for parameter in fit.parameters):
        found[name].append((value, sigma))
    means = {}
    for name, pairs in found.items():
        values, sigmas = np.array(pairs).T
        means[name] = Estimate(float(np.average(values, weights=sigmas**-2)), float((sigmas**-2).sum() ** -0.5))
    return means


def _day_fit(day: FittedDay) -> DatasetFit:
    timeline = _timeline(day.date, day.stored)
    daily_fields = {}
    if day.departure and len(day.departure.field):
        daily_fields[day.date] = np.array([day.departure.field, day.departure.field_errors])
    return DatasetFit(
        arcs=_arc_rows(day.arcs),
        days=[] if timeline is None else [day.date],
        timeline=np.array([] if timeline is None else timeline, np.int8).reshape(-1, SLOTS),
        coverage=_coverage(day.stored.track),
        calibration=list(dict.fromkeys(row for arc in day.arcs for row in arc.calibration)),
        daily_fields=daily_fields,
    )


def joined(fits: Iterable[DatasetFit]) -> DatasetFit:
    """Return the fit of all these days. They are taken one at a time, since years of them would fill the memory."""
    whole = DatasetFit([], [], np.zeros((0, SLOTS), np.int8), np.zeros(_CELLS))
    timelines = [whole.timeline]
    for fit in fits:
        whole.arcs.extend(fit.arcs)
        whole.days.extend(fit.days)
        whole.coverage[:] += fit.coverage
        whole.calibration.extend(fit.calibration)
        whole.daily_fields.update(fit.daily_fields)
        timelines.append(fit.timeline)
    return replace(whole, timeline=np.concatenate(timelines))


def without_sensor(fit: DatasetFit) -> DatasetFit:
    """Return the fit of a dataset that has no accelerometer, where a modelled surface force is nothing to show."""
    return replace(fit, timeline=np.where(fit.timeline == MODELLED, USED, fit.timeline).astype(np.int8))


def file_fit(path: Path, model: GravityField | None, in_time: TimeDependence | None = None) -> FileFit:
    """Return one file's fit, as `fits_of` finds it. Its days' records gain their arc parameters."""
    file = NormalsFile.load(path, ["triangle"])
    fits = []
    for day in _fitted_days(path, file, model, None, in_time):
        file.days[day.date].arc_parameters = _mean_parameters(day.arcs)
        fits.append(_day_fit(day))
    return FileFit(dataset=file.dataset_at(path), method=file.method, days=file.days, fit=joined(fits))
