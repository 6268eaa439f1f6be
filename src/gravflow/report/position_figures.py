"""The report's part on a kinematic orbit that the run has computed."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from gravflow.arrays import Floats, norm, rms
from gravflow.dayfiles.positions import PositionsDay
from gravflow.report.canvas import DIVERGING, Section, hours, legend, logarithmic, over_the_day, panels

_DIRECTIONS = ("radial", "along track", "cross track")
_NAMES = {"gps": "GPS", "galileo": "Galileo", "beidou": "BeiDou"}
_HEADER = [
    "day",
    "epochs",
    "with a position",
    "transmitters",
    "slips",
    "of them flagged",
    "phases left out",
    "formal error (cm)",
    "from the reference (cm)",
]
_FEWEST_IN_A_CELL = 5  # residuals, for a mean that is worth a colour
_COLOUR_PERCENTILE = 98  # of the cells, so that a few large ones leave colour for the rest
_FOLDED_ABOVE = 31  # rows: a month


def _row(day: PositionsDay) -> list[object]:
    tracked = sum(system.tracked[day.is_solved].mean() for system in day.systems.values())
    return [
        day.day,
        len(day.time),
        f"{day.is_solved.mean():.1%}",
        f"{tracked:.1f}",
        len(day.slips),
        int(day.is_flagged.sum()),
        day.rejected,
        f"{100 * rms(norm(day.formal_errors.values)):.1f}",
        f"{100 * rms(norm(day.differences.values)):.1f}" if day.differences else "",
    ]


def _tracking(section: Section, day: PositionsDay) -> None:
    figure, (tracked, slips) = panels(2)
    for name, system in day.systems.items():
        over_the_day(tracked, day.time, system.tracked, day.day, label=_NAMES[name], linewidth=0.5)
    tracked.set(title="Transmitters in use", ylim=(0, 1.3 * tracked.get_ylim()[1]))
    legend(tracked, ncols=len(day.systems))
    t = hours(day.slips, day.day)
    labels = ["flagged by the receiver", "found in the phase"]
    slips.hist([t[day.is_flagged], t[~day.is_flagged]], range(25), stacked=True, label=labels)
    slips.set(title="Slips in each hour", xlabel=tracked.get_xlabel(), xlim=(0, 24), xticks=range(0, 25, 6))
    slips.set_ylim(0, 1.3 * slips.get_ylim()[1])
    slips.legend()
    section.figure("tracking", figure, f"What the receiver has tracked on {day.day}. Each slip starts a new ambiguity.")


def _sky_plot(axes: Axes, means: Floats) -> None:
    azimuth, angle = np.meshgrid(
        np.linspace(0, 2 * np.pi, len(means) + 1), np.linspace(0, 90, means.shape[1] + 1), indexing="ij"
    )
    limit = float(np.nanpercentile(np.abs(means), _COLOUR_PERCENTILE)) if np.isfinite(means).any() else 1.0
    mesh = axes.pcolormesh(angle * np.sin(azimuth), angle * np.cos(azimuth), means, cmap=DIVERGING)
    mesh.set_clim(-limit, limit)
    axes.set(title="Mean phase residual (mm)", aspect="equal", xlabel="° from the boresight; flight is up")
    axes.set(xticks=range(-90, 91, 45), yticks=range(-90, 91, 45), facecolor="0.85")
    axes.grid(False)
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.04, 1)))


def _residuals(section: Section, day: PositionsDay, sky_means: Floats) -> None:
    figure, (phase, code, sky) = panels(3, right=0.7, gap=0.7)
    for kind, (axes, title, scale) in enumerate(((phase, "Phase (mm)", 1e3), (code, "Code (m)", 1))):
        for name, system in day.systems.items():
            axes.plot(system.elevations_deg, scale * system.residual_rms[:, kind], ".-", label=_NAMES[name])
        axes.set(title=title, xlabel="elevation (°)")
        logarithmic(axes)
        legend(axes)
    _sky_plot(sky, 1e3 * sky_means)
    caption = (
        f"The RMS of the ionosphere-free residuals on {day.day}, and their mean over all days in the antenna's sky."
    )
    section.figure("gnss_residuals", figure, caption)


def _errors(section: Section, day: PositionsDay) -> None:
    figure, rows = panels(3)
    for number, (axes, direction) in enumerate(zip(rows, _DIRECTIONS, strict=True)):
        title = direction.capitalize()
        if day.differences:
            apart = 100 * day.differences.values[:, number]
            over_the_day(axes, day.differences.time, apart, day.day, label="minus the reference")
            title += f": {rms(apart):.1f} cm RMS"
        over_the_day(
            axes, day.formal_errors.time, 100 * day.formal_errors.values[:, number], day.day, label="formal error"
        )
        axes.set(title=title, ylabel="cm")
    legend(rows[0], loc="lower right")
    section.figure("positions", figure, "The positions' formal errors, and their difference from any reference orbit.")


def add_positions(section: Section, days: Iterable[PositionsDay]) -> None:
    """Add a table of all days, and figures of the one with the most positions."""
    rows = []
    sums = counts = np.zeros((1, 1))
    shown = None
    for day in days:
        rows.append(_row(day))
        sums = sums + day.sky_sums
        counts = counts + day.sky_counts
        if shown is None or day.is_solved.sum() > shown.is_solved.sum():
            shown = day
    assert shown
    section.table(
        "Positioning by day. The last two columns are RMS values in 3D.",
        _HEADER,
        rows,
        folded=len(rows) > _FOLDED_ABOVE,
    )
    _tracking(section, shown)
    _residuals(section, shown, sums / np.where(counts < _FEWEST_IN_A_CELL, np.nan, counts))
    _errors(section, shown)
