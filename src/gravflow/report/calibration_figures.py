"""What the report shows of a dataset's calibration: that of each day, and what ranging estimates."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes

from gravflow.config.datasets import qualified
from gravflow.dayfiles.normals import DayRecord, SatelliteRecord
from gravflow.methods.fit import CalibrationRow
from gravflow.report import canvas
from gravflow.report.canvas import Section

# By the word in a quantity's name: the panel's title, its unit, and how many of those make the SI unit.
_PANELS = {
    "_bias_": ("Bias, minus its mean", "nm/s²", 1e9),
    "_scale_": ("Scale matrix, minus its mean", "‰", 1e3),
    "_warmth_": ("Bias once a revolution", "nm/s²", 1e9),
    "antenna_offset_": ("Offset of the positions", "mm", 1e3),
    "phase_centre_": ("Phase centre", "mm", 1e3),
    "range_scale": ("Scale of the ranges", "ppm", 1e6),
    "time_shift": ("Time shift", "µs", 1e6),
}
_ABOUT_THE_MEAN = ("_bias_", "_scale_")
_COLUMNS = 5  # of a legend


def _draw(axes: Axes, word: str, rows: list[CalibrationRow]) -> None:
    title, unit, factor = _PANELS[word]
    by_quantity = defaultdict(list)
    for row in rows:
        by_quantity[row.quantity].append(row)
    for number, (quantity, series) in enumerate(by_quantity.items()):
        time = np.array([row.time for row in series], "datetime64[s]")
        values = factor * np.array([row.value for row in series])
        if word in _ABOUT_THE_MEAN:
            values -= values.mean()
        label = quantity.replace(word, " ").removeprefix("sensor").replace("_", " ").strip()
        style = ".-" if number < len(canvas.COLOURS) else "x--"  # the colours repeat
        if word == "_bias_":  # which has a value every hour
            style = "-"
        axes.plot(time, values, style, label=label, linewidth=0.8)
    axes.set(title=title, ylabel=unit)
    canvas.date_axis(axes)
    if len(by_quantity) > 1:
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + (high - low) / 3)  # room for the legend
        canvas.legend(axes, ncols=_COLUMNS, fontsize=7, columnspacing=0.8)


def add_calibration(section: Section, rows: list[CalibrationRow], day_to_day: dict[str, float]) -> None:
    """Add a figure for each satellite and link, and a table of how far the days depart from one another."""
    for owner in dict.fromkeys(row.owner for row in rows):
        by_panel = {word: [row for row in rows if row.owner == owner and word in row.quantity] for word in _PANELS}
        shown = {word: members for word, members in by_panel.items() if members}
        figure, panels = canvas.panels(min(len(shown), 2), (len(shown) + 1) // 2, height=2.8)
        for axes in panels[len(shown) :]:
            axes.remove()
        for axes, (word, members) in zip(panels, shown.items(), strict=False):
            _draw(axes, word, members)
        section.figure(f"calibration.{owner}", figure, f"The estimated calibration of `{owner}`, in its body axes.")
    section.table(
        "How far the days depart from what they share, as estimated (RMS, SI units)",
        ["parameters", "size"],
        [[name, f"{size:.2g}"] for name, size in day_to_day.items()],
        folded=True,
    )


def _daily_figure(section: Section, satellite: str, days: dict[str, SatelliteRecord]) -> None:
    biases = {day: record.sensor_bias for day, record in days.items() if record.sensor_bias}
    scales = {day: record.model_scales for day, record in days.items() if record.model_scales}
    if not biases:
        return
    title, unit, factor = _PANELS["_bias_"]
    figure, panels = canvas.panels(2 if scales else 1, height=2.8)
    for axis, values in zip("xyz", factor * np.array(list(biases.values())).T, strict=True):
        panels[0].plot(canvas.dates(biases), values - values.mean(), ".-", label=f"{axis}, mean {values.mean():.1f}")
    panels[0].set(title=title, ylabel=unit)
    for part in dict.fromkeys(part for by_part in scales.values() for part in by_part):
        factors = [by_part.get(part, np.nan) for by_part in scales.values()]
        panels[1].plot(canvas.dates(scales), factors, ".-", label=part.replace("_", " "))
        panels[1].set(title="Scales of the force model", ylabel="factor")
    for axes in panels:
        canvas.date_axis(axes)
        canvas.legend(axes, loc="best")
    caption = f"Each day's calibration of the accelerometer of `{satellite}` against the force model, before the fit."
    section.figure(qualified(satellite, "daily_calibration"), figure, caption)


def add_daily_calibration(section: Section, days: dict[str, DayRecord]) -> None:
    """Add the series of each accelerometer's daily bias, and of the scales that it gives the force model."""
    by_satellite: dict[str, dict[str, SatelliteRecord]] = defaultdict(dict)
    for day, record in sorted(days.items()):
        for satellite, satellite_record in record.by_satellite.items():
            by_satellite[satellite][day] = satellite_record
    for satellite, records in by_satellite.items():
        _daily_figure(section, satellite, records)
