"""What a week's own fit says of its orbits, its stations and the geocentre."""

from collections import defaultdict
from functools import partial

import numpy as np

from gravflow.arrays import Floats, Integers, rms
from gravflow.estimation.parameters import CONSTANT, EARTH
from gravflow.methods.slr import adjustment
from gravflow.methods.slr.fitting import FittedWeek, ObservedWeek
from gravflow.methods.slr.geocentre import geocentre
from gravflow.methods.slr.parameters import ORIENTATION, is_beyond_classical
from gravflow.methods.slr.selection import FATES
from gravflow.methods.slr.starting import distances
from gravflow.methods.slr.summary import Geocentre, SphereWeek, StationWeek, WeekSummary

_FAR_OFF = 0.5  # m from the catalogue, at which a station is named
_WELL_SEEN = 30  # points, for that distance to mean something
_POOR_FIT = 0.05  # m RMS; sound ranges fit to a centimetre
_MOST_OUTLIERS = 0.2  # of a sphere's points
_WRONG_OFFSET = 0.03  # m of range bias that all stations have to one sphere


class _Solved:
    """A week's own solution under one strategy."""

    def __init__(self, fitted: FittedWeek, cross_track_opr: bool) -> None:
        week = fitted.week
        self.fitted = fitted
        self.model = week.model(cross_track_opr)
        values, self.residuals = self.model.fit(week.reduced, week.noise.whiten)
        held_at_zero = filter(is_beyond_classical, week.system.names) if week.is_classical else []
        self.values = dict.fromkeys(held_at_zero, 0.0) | dict(zip(self.model.names, values.tolist(), strict=True))
        self.of: dict[str, dict[str, float]] = defaultdict(dict)  # the constants, by owner and quantity
        self.turns: dict[str, dict[str, float]] = {}  # the Earth's orientation, by day and quantity
        for name, value in self.values.items():
            if name.owner == EARTH and name.quantity in ORIENTATION:
                self.turns.setdefault(name.span, {})[name.quantity] = value
            elif name.term == CONSTANT:
                self.of[name.owner][name.quantity] = value

    def sphere(self, name: str, observed: ObservedWeek, status: Integers) -> SphereWeek:
        week = self.fitted.week
        orbit = self.fitted.spheres[name].orbit
        estimates = self.of[name]
        rows = week.satellite == week.names.index(name)
        sphere = orbit.force.sphere
        regime = orbit.force.regime
        pull = self.fitted.field_errors.pull(orbit.arc, self.values)
        states = orbit.states(orbit.fitted(np.array([self.values.get(key, 0.0) for key in orbit.names])), pull)
        position_itrf = orbit.track.rotation.to_itrf(states[:, :3])
        position_itrf -= np.cross(adjustment.estimated_turn(self.turns, orbit.arc.time), position_itrf)
        found = {
            "used": rows.sum(),
            "rejected": (status[observed.points["satellite"] == sphere.ilrs_id] > 0).sum(),
            "residual_rms": rms(self.residuals[rows]) if rows.any() else None,
            "reflection": sphere.reflection * (1 + estimates["radiation_scale"]),
            "drag_coefficient": sphere.drag_coefficient * (1 + estimates["drag_scale"]) if regime.is_low else None,
        }
        from_start = distances(observed.orbits[name], week.time[rows], partial(orbit.at, series=position_itrf))
        return SphereWeek.model_validate({**estimates, **found, **from_start, **regime._asdict()})

    def geocentre(self) -> Geocentre | None:
        core = self.fitted.core
        names = [name for station in core for name in adjustment.coordinate_names(station)]
        shifts = np.reshape([self.values[name] for name in names], (-1, 3))
        covariance = self.model.covariance(names, self.fitted.week.noise.whiten)
        found = geocentre(np.array(list(core.values())), shifts, covariance)
        return found and Geocentre.model_validate(dict(zip(Geocentre.model_fields, np.ravel(found), strict=True)))


def _by_station(station: Integers, residuals: Floats) -> dict[str, float]:
    return {str(code): rms(residuals[station == code]) for code in np.unique(station)}


def _warnings(summary: WeekSummary, solved: _Solved) -> list[str]:
    """Return the warnings of poor fits, many outliers, wrong offsets and displaced stations."""
    notes = []
    for name, sphere in summary.satellites.items():
        rejected = sphere.rejected or 0
        share = rejected / (sphere.used + rejected)
        outliers = sum(station.outlier for station in summary.stations.values())
        if (sphere.residual_rms or 0) > _POOR_FIT:
            notes.append(f"{name} fits its ranges to worse than {_POOR_FIT} m: check the prior and the forces")
        elif share > _MOST_OUTLIERS and outliers > share * sphere.used:
            notes.append(f"over {_MOST_OUTLIERS:.0%} of the points to {name} are rejected: see the stations' table")
        offset = solved.of[name]["offset"]
        if abs(offset) > _WRONG_OFFSET:
            notes.append(f"all ranges to {name} are off by {offset:.2f} m: check its centre-of-mass offset")
    for code, station in summary.stations.items():
        if station.used < _WELL_SEEN:
            continue
        shift = np.linalg.norm(np.array([station.x, station.y, station.z]))
        if shift > _FAR_OFF:
            notes.append(f"station {code} lies {shift:.1f} m from its catalogue position; its own estimate is used")
    return notes


def summarise(
    fitted: FittedWeek | None, observed: ObservedWeek, status: Integers, cross_track_opr: bool, notes: list[str]
) -> WeekSummary:
    """Return the week's entry in the record, and add its warnings to `notes`.

    `status` says what became of each point, by `selection.FATES`.
    """
    solved = fitted and _Solved(fitted, cross_track_opr)
    codes = observed.points["station"]
    used = status == 0
    days = np.unique(observed.points["time"][used].astype("datetime64[D]")).astype(str).tolist()
    summary = WeekSummary(used=used.sum(), rejected=(~used).sum(), covers=days, stations={})
    sizes = _by_station(codes[used], solved.residuals) if solved else {}
    for code in np.unique(codes).tolist():
        counts = dict(zip(FATES, np.bincount(status[codes == code], minlength=len(FATES)).tolist(), strict=True))
        found = {"residual_rms": sizes.get(str(code)), "core": bool(fitted and code in fitted.core)}
        estimates = solved.of[str(code)] if solved else {}
        summary.stations[str(code)] = StationWeek.model_validate(counts | found | estimates)
    if fitted and solved:
        week = fitted.week
        summary.residual_rms = rms(solved.residuals)
        summary.earth_orientation = solved.turns
        summary.satellites = {name: solved.sphere(name, observed, status) for name in week.names}
        summary.residuals_by_station = {
            name: _by_station(week.station[week.satellite == number], solved.residuals[week.satellite == number])
            for number, name in enumerate(week.names)
        }
        summary.geocentre = solved.geocentre()
        summary.variance_components = fitted.components
        notes += _warnings(summary, solved)
    return summary
