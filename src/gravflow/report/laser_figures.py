"""What the report shows of laser ranging: weeks, spheres, stations, the geocentre and the ranking of models."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes

from gravflow.dayfiles.normals import Trial
from gravflow.dayfiles.solution import ArcRow
from gravflow.methods.slr.selection import FATES
from gravflow.methods.slr.summary import Geocentre, SphereWeek, StationWeek, WeekSummary
from gravflow.report import canvas
from gravflow.report.canvas import Section, dates

_STRATEGIES = {True: "(a) with cross-track terms", False: "(b) without"}
_DISTANCES = {
    "from_starting_orbit": "RMS from the starting orbit (cm)",
    "from_starting_orbit_turned": "minus a steady turn about the pole (cm)",
}
_MARKERS = "osD^v<>"  # one fewer than the colours, so that no pair of them repeats
_MM_PER_M = 1e3
_CM_PER_M = 100
_BAR_WIDTH = 5  # days of a week
_GEOCENTRE_HOURS = {"x": 78, "y": 84, "z": 90}  # about the week's middle, and apart so that the error bars show
_LONGEST_LABEL = 26  # characters that fit beside the panels
Rows = list[list[object]]


def _pooled(counts_and_rms: list[tuple[int, float]]) -> float:
    """Return the RMS over all points, from each group's count and RMS."""
    counts, sizes = np.array(counts_and_rms).T
    return float(np.sqrt(np.average(sizes**2, weights=counts)))


def _scaled(value: float | None, factor: float) -> str:
    return "" if value is None else f"{factor * value:.1f}"


def _median(values: list[float | None]) -> str:
    return "" if None in values else f"{np.median(np.array(values)):.2f}"


def add_weeks(section: Section, arcs: list[ArcRow]) -> None:
    """Add each week's RMS and its count of normal points."""
    if not arcs:
        return
    starts, _, used, rejected, sizes = map(np.array, zip(*arcs, strict=True))
    sizes_mm = _MM_PER_M * sizes
    figure, (fit, counts) = canvas.panels(2)
    fit.plot(dates(starts), sizes_mm, "o-")
    fit.set(title=f"Weekly residuals: median {np.median(sizes_mm):.1f} mm", ylabel="RMS (mm)")
    fit.set_ylim(0, 1.15 * sizes_mm.max() or 1)
    counts.bar(dates(starts), used, _BAR_WIDTH, label="used")
    counts.bar(dates(starts), rejected, _BAR_WIDTH, bottom=used, label="rejected")
    counts.set(title=f"Normal points: {rejected.sum() / (used + rejected).sum():.1%} rejected", ylabel="points")
    counts.set_ylim(0, 1.2 * (used + rejected).max())
    counts.legend(ncols=2)
    for axes in (fit, counts):
        canvas.date_axis(axes)
    section.figure("weeks", figure, "Each week's fit, all satellites together, by the Sunday that it starts on.")


def _sphere_row(name: str, weeks: list[SphereWeek]) -> list[object]:
    used = sum(week.used for week in weeks)
    rejected = sum(week.rejected or 0 for week in weeks)
    size = _pooled([(week.used, week.residual_rms or 0) for week in weeks])
    reflection = _median([week.reflection for week in weeks])
    drag = _median([week.drag_coefficient for week in weeks])
    rejected_share = f"{rejected / (used + rejected):.1%}"
    return [name, used, rejected_share, _scaled(size, _MM_PER_M), reflection, drag, weeks[0].degree]


def add_spheres(section: Section, weeks: dict[str, WeekSummary]) -> tuple[list[str], Rows]:
    """Add the spheres' tables, and return the header and the rows of that by week and sphere, in SI units."""
    entries = [(start, name, sphere) for start, week in weeks.items() for name, sphere in week.satellites.items()]
    fitted_weeks = defaultdict(list)
    for _, name, sphere in entries:
        if sphere.residual_rms:
            fitted_weeks[name].append(sphere)
    header = ["sphere", "used", "rejected", "RMS (mm)", "reflection coefficient", "drag coefficient", "field to degree"]
    rows = [_sphere_row(name, fitted) for name, fitted in fitted_weeks.items()]
    section.table("Each sphere, in the weeks' own fits.", header, rows)

    rows = []
    for start, name, sphere in entries:
        size = _scaled(sphere.residual_rms, _MM_PER_M)
        distances = [_scaled(getattr(sphere, key), _CM_PER_M) for key in _DISTANCES]
        rows.append([start, name, sphere.used, size, f"{1e12 * sphere.along_track:.2f}", *distances])
    header = ["week", "sphere", "points", "RMS (mm)", "along track (pm/s²)", *_DISTANCES.values()]
    section.table("Each week's orbits.", header, rows, folded=True)
    _add_pairs(section, weeks)
    rows = [[start, name, *dict(sphere).values()] for start, name, sphere in entries]
    return ["start", "satellite", *SphereWeek.model_fields], rows


def _add_pairs(section: Section, weeks: dict[str, WeekSummary]) -> None:
    sizes: dict[tuple[str, str], list[float]] = defaultdict(list)
    for week in weeks.values():
        for name, stations in week.residuals_by_station.items():
            for code, size in stations.items():
                sizes[name, code].append(size)
    if not sizes:
        return
    names = sorted({name for name, _ in sizes})
    codes = sorted({code for _, code in sizes})
    medians = [[np.median(sizes.get((name, code), np.nan)) for code in codes] for name in names]
    figure, axes = canvas.labelled_grid(_MM_PER_M * np.array(medians), names, codes)
    axes.set(title="Residuals by sphere and station (mm)")
    section.figure("residuals", figure, "The median of the weekly RMS. A blank pair has no points.")


def add_geocentre(section: Section, weeks: dict[str, WeekSummary]) -> tuple[list[str], Rows]:
    """Add the series of the geocentre, and return the header and the rows of its table, in m."""
    by_week = {start: week.geocentre for start, week in weeks.items() if week.geocentre}
    if by_week:
        figure, (axes,) = canvas.panels()
        for axis, hours in _GEOCENTRE_HOURS.items():
            values = [_MM_PER_M * getattr(geocentre, axis) for geocentre in by_week.values()]
            errors = [_MM_PER_M * getattr(geocentre, f"{axis}_sigma") for geocentre in by_week.values()]
            axes.errorbar(dates(by_week) + np.timedelta64(hours, "h"), values, errors, fmt="o-", label=axis)
        axes.set(title="Geocentre", ylabel="mm")
        axes.legend(ncols=3)
        canvas.date_axis(axes)
        section.figure("geocentre", figure, "The centre of mass in the frame of the station catalogue, week by week.")
    rows = [[start, *dict(geocentre).values()] for start, geocentre in by_week.items()]
    return ["start", *Geocentre.model_fields], rows


def _station_row(code: str, weeks: list[StationWeek], reasons: list[str]) -> list[object]:
    counts = [sum(getattr(week, outcome) for week in weeks) for outcome in ("used", *reasons)]
    fitted = [week for week in weeks if week.used]
    if not fitted:
        return [code, *counts, "", ""]
    size = _pooled([(week.used, week.residual_rms or 0) for week in fitted])
    shifts = np.array([[week.x, week.y, week.z] for week in fitted])
    shift = float(np.linalg.norm(np.median(shifts, axis=0)))
    return [code, *counts, _scaled(size, _MM_PER_M), _scaled(shift, _MM_PER_M)]


def add_stations(section: Section, weeks: dict[str, WeekSummary]) -> tuple[list[str], Rows]:
    """Add the stations' table, and return the header and the rows of that by week and station, in SI units."""
    entries = [(start, code, station) for start, week in weeks.items() for code, station in week.stations.items()]
    reasons = [reason for reason in FATES[1:] if any(getattr(station, reason) for _, _, station in entries)]
    by_code = defaultdict(list)
    for _, code, station in entries:
        by_code[code].append(station)
    rows = [_station_row(code, by_code[code], reasons) for code in sorted(by_code)]
    header = ["station", "used", *(reason.replace("_", " ") for reason in reasons), "RMS (mm)", "median shift (mm)"]
    section.table("Each station's points by what became of them, and how far it is from its catalogue.", header, rows)
    rows = [[start, code, *dict(station).values()] for start, code, station in entries]
    return ["start", "station", *StationWeek.model_fields], rows


def _file_name(model: str) -> str:
    return model.rpartition("/")[2]


def _draw_trials(axes: Axes, by_model: dict[str, list[Trial]]) -> None:
    for number, (model, trials) in enumerate(by_model.items()):
        starts = dates(trial.start for trial in trials)
        sizes = [_MM_PER_M * trial.residual_rms for trial in trials]
        marker = _MARKERS[number % len(_MARKERS)]
        axes.plot(starts, sizes, marker=marker, markersize=3, label=_file_name(model)[:_LONGEST_LABEL])
    canvas.date_axis(axes)


def add_validation(section: Section, rows: list[Trial]) -> Rows:
    """Add each model's weekly fit, and return the ranking: the best first under each strategy."""
    if not rows:
        return []
    weekly: dict[bool, dict[str, list[Trial]]] = {strategy: defaultdict(list) for strategy in _STRATEGIES}
    for row in rows:
        weekly[row.cross_track_opr][row.model].append(row)

    figure, panels = canvas.panels(2, height=3.8, right=2.2, gap=0.7)
    for panel, (strategy, by_model) in zip(panels, weekly.items(), strict=True):
        _draw_trials(panel, by_model)
        panel.set(title=f"Strategy {_STRATEGIES[strategy]}", ylabel="weekly RMS (mm)")
    canvas.legend(panels[1], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    section.figure("validation", figure, "The same points and weights, fitted with each model. The scales differ.")

    ranking: Rows = []
    cells = defaultdict(list)
    for strategy, by_model in weekly.items():
        overall = {
            model: _pooled([(trial.used, trial.residual_rms) for trial in trials]) for model, trials in by_model.items()
        }
        for rank, model in enumerate(sorted(overall, key=overall.__getitem__), 1):
            ranking.append([model, strategy, overall[model]])
            cells[model].append(f"{_MM_PER_M * overall[model]:.2f} ({rank}.)")
    table = [[_file_name(model), *by_strategy] for model, by_strategy in cells.items()]
    section.table("RMS over all points in mm, and the rank.", ["model", *_STRATEGIES.values()], table)
    return ranking
