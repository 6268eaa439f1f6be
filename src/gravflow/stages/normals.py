"""From a dataset's ancillary days to their normal equations."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from gravflow.config.datasets import PARTNER
from gravflow.constants import SURFACE_PARTS
from gravflow.dayfiles.ancillary import AncillaryDay, Provenance
from gravflow.dayfiles.instrument import DownsampledDay
from gravflow.dayfiles.normals import DayFit, DayRecord, Feedback, LinkRecord, NormalsFile, SatelliteRecord
from gravflow.errors import GravflowError
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.day_fit import FirstPass
from gravflow.formats.recording import LASER_RANGING, MICROWAVE_RANGING
from gravflow.methods.ancillary import ObservedDay, RangingLink, SatelliteDay
from gravflow.methods.method import Task
from gravflow.methods.registry import DAILY
from gravflow.methods.transplant import Passage
from gravflow.methods.turn import with_time_offset
from gravflow.preprocess.cleaning import tally
from gravflow.preprocess.fusion import Calibration, Fusion, mean_calibration
from gravflow.stages.ancillary import absence_note
from gravflow.stages.settings import NormalsSettings

_TRACK_STEP = 60.0  # s between the epochs kept for the ground track
_NAMED_FILES = 8  # in an error


@dataclass(frozen=True)
class Day:
    """What is read for one day. Satellites and links go by their names."""

    date: str
    satellites: dict[str, AncillaryDay]
    lent: dict[str, dict[str, Calibration | None]]  # per satellite, the calibrations of nearby days
    links: dict[str, DownsampledDay]
    observations: list[DownsampledDay]  # a lone satellite's, such as gradients


def _flown(
    name: str, given: AncillaryDay, lent: dict[str, Calibration | None]
) -> tuple[SatelliteDay | None, SatelliteRecord]:
    """Return a satellite's day with its surface force, calibrated by its own readings or else by its neighbours'."""
    record = SatelliteRecord(**{key: getattr(given, key) for key in Provenance.model_fields})
    if given.day is None or given.satellite is None:
        return None, record
    found = {day: calibration for day, calibration in lent.items() if calibration}
    calibration = given.calibration or (mean_calibration(list(found.values())) if found else None)
    record.calibrated_by = "its own readings" if given.calibration else ", ".join(found) or None
    fusion = given.day.fused(calibration)
    record.measured_share = float(fusion.measured.mean())
    if fusion.measured.any():
        record.sensor_bias = fusion.bias_body.tolist()
    if calibration and given.surface_forces:
        axis = int(np.abs(given.satellite.along_track).argmax())
        record.model_scales = dict(zip(SURFACE_PARTS, calibration.scales[:, axis].tolist(), strict=True))
        record.drag_coefficient = given.satellite.drag_coefficient * record.model_scales["drag"]
    observed = given.day.orbit if given.observed is None else given.observed
    estimated = given.antenna_offset == "estimated"
    rejected = {"orbit": given.rejected}
    return SatelliteDay(rejected, name, given.day, fusion, observed, given.orientation, estimated), record


def _with_partners(
    day: Day, usable: dict[str, SatelliteDay], settings: NormalsSettings
) -> Iterator[tuple[SatelliteDay, str]]:
    """Yield each satellite that a linked one's accelerometer is of use to, with that one's name."""
    ends = (ends for between in settings.links[day.date].values() for ends in permutations(between))
    served = set()
    for name, donor in ends:
        calibration = day.satellites[donor].calibration if donor in usable else None
        if name in served or name not in usable or calibration is None:
            continue
        satellite = usable[name]
        has_readings = satellite.fusion.measured.any()
        if not (has_readings or getattr(settings.options, "transplant", False)):
            continue
        passage = Passage(satellite.day, usable[donor].day, calibration)
        if passage.is_known.any():
            served.add(name)
            fusion = passage.with_pair_mean(satellite.fusion) if has_readings else passage.transplanted()
            yield replace(satellite, fusion=fusion), donor


def _note_transplant(record: SatelliteRecord, fusion: Fusion, donor: str) -> None:
    record.transplanted_from = donor
    record.measured_share = float(fusion.measured.mean())
    record.notes = [note for note in record.notes if note != absence_note("accelerometer")]


def _link(name: str, between: tuple[str, str], ranging: DownsampledDay, settings: NormalsSettings) -> RangingLink:
    """Return a link's day. Unless the config says, the microwave or the first link sets the scale and the time."""
    is_estimated = settings.scale_and_time_shift.get(name)
    if is_estimated is None:
        formats = " ".join(ranging.formats)
        is_estimated = LASER_RANGING in formats or (name in settings.further_links and MICROWAVE_RANGING not in formats)
    return RangingLink({"ranging": ranging.rejected}, name, between, ranging.series, is_estimated)


def _record(day: Day, satellites: dict[str, SatelliteRecord], first: str, settings: NormalsSettings) -> DayRecord:
    """Return the day's record, which is that of the satellite `first` with the others and the links added."""
    record = DayRecord.model_validate(satellites[first].as_tree())
    named: dict[str, SatelliteRecord | DownsampledDay] = {**satellites, **day.links}
    record.notes = []
    for name, part in named.items():
        record.inputs |= part.inputs
        record.notes += [f"{name}: {note}" if settings.lists_satellites else note for note in part.notes]
    for observation in day.observations:
        record.inputs |= observation.inputs
        record.notes += observation.notes
        record.quality |= {observation.kind: observation.quality}
    brief = {name: satellite.without("inputs", "notes") for name, satellite in satellites.items()}
    if settings.lists_satellites:
        between = settings.links[day.date]
        record.satellites = brief
        record.links = {
            name: LinkRecord(between=between[name], quality=link.quality) for name, link in day.links.items()
        }
    elif day.links:
        record.partner = brief[PARTNER]
        record.quality |= {link.kind: link.quality for link in day.links.values()}
    return record


def _observed(day: Day, settings: NormalsSettings) -> tuple[ObservedDay | None, DayRecord]:
    """Return the day, or None if it is unusable. Only a dataset that lists its satellites may lack some."""
    usable: dict[str, SatelliteDay] = {}
    records: dict[str, SatelliteRecord] = {}
    for name, ancillary in day.satellites.items():
        satellite, records[name] = _flown(name, ancillary, day.lent[name])
        if satellite:
            usable[name] = satellite
    unusable = [name for name in records if name not in usable]
    if not usable or (unusable and not settings.lists_satellites):
        return None, _record(day, records, next(iter(records)), settings)
    for satellite, donor in list(_with_partners(day, usable, settings)):
        usable[satellite.name] = satellite
        if satellite.fusion.is_transplant:
            _note_transplant(records[satellite.name], satellite.fusion, donor)
    record = _record(day, records, next(iter(usable)), settings)
    record.notes += [f"{name}: its orbit has no usable stretch, so the day goes without it" for name in unusable]
    links = [
        _link(name, between, day.links[name], settings)
        for name, between in settings.links[day.date].items()
        if set(between) <= set(usable)
    ]
    rejected = {other.kind: other.rejected for other in day.observations}
    series = {other.kind: other.series for other in day.observations}
    return ObservedDay(rejected, list(usable.values()), links, series, settings.has_links), record


def _add(observed: ObservedDay, record: DayRecord, settings: NormalsSettings, task: Task, to: FileNormals) -> DayFit:
    """Add the day's equations, and complete its record."""
    satellites = []
    for satellite in observed.satellites:
        is_celestial = record.by_satellite[satellite.name].quality["orbit"].celestial
        satellites.append(with_time_offset(satellite, task.prior, settings.max_degree) if is_celestial else satellite)
    observed = replace(observed, satellites=satellites)
    try:
        result = DAILY[settings.method].accumulate(observed, settings.options, task, to)
    except GravflowError as error:
        raise GravflowError(f"{', '.join(list(record.inputs)[:_NAMED_FILES])}: {error}") from None
    satellite = observed.satellites[0]
    orbit = satellite.day.orbit
    record.used = result.used
    record.screened = tally(satellite.observed)
    record.step = orbit.step
    record.notes += result.notes
    record.add(result.details)
    track = satellite.day.position[orbit.measured][:: max(1, round(_TRACK_STEP / orbit.step))]
    return DayFit(
        arcs=result.arcs,
        time=orbit.time,
        flags=orbit.flags,
        sensor_on=satellite.fusion.measured,
        track=track,
        weighing=to.weighings.pop() if to.weighings else None,
    )


def normals(settings: NormalsSettings, days: Iterable[Day], feedback: Feedback | None) -> NormalsFile:
    """Return the equations of the days that share a file, about that file's prior."""
    prior = settings.prior.read()
    equations = FileNormals(prior.to_degree(settings.max_degree), settings.is_deferred)
    records: dict[str, DayRecord] = {}
    fits: dict[str, DayFit] = {}
    first_pass = FirstPass(feedback.correction_to(equations.approximate), feedback.days) if feedback else None
    task = Task(prior, settings.low_pass, settings.outlier_sigma, settings.noise_tolerance, first_pass)
    for day in days:
        observed, record = _observed(day, settings)
        if observed:
            fits[day.date] = _add(observed, record, settings, task, equations)
        if not record.used:
            counts = record.quality["orbit"].counts
            reason = f"{counts.rejected} of {counts.read} orbit epochs are rejected, {counts.excluded} by the config"
            record.left_out = f"unusable: no arc is long enough ({reason})"
        logging.getLogger(__name__).info("%s: %s", day.date, record.left_out or f"{record.used} observations used")
        records[day.date] = record
    return NormalsFile(
        dataset=settings.dataset,
        method=settings.method,
        max_degree=settings.max_degree,
        days=records,
        fits=fits,
        normals=equations.packed(),
        is_deferred=settings.is_deferred,
    )
