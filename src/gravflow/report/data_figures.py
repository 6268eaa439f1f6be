"""What the report shows of a dataset: what became of each day, and one day in detail."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from gravflow.arrays import Epochs, Floats, rms, seconds
from gravflow.dayfiles.ancillary import AncillaryDay
from gravflow.dayfiles.solution import DatasetFit, DatasetRecord, SolutionRecord
from gravflow.interpolation import interpolate
from gravflow.report import canvas
from gravflow.report.canvas import Section
from gravflow.report.force_figures import add_forces
from gravflow.report.pointing import add_pointing
from gravflow.report.spectra import FEWEST_EPOCHS, draw_spectra
from gravflow.series import Series

_FEWEST_COMMON = 2 * FEWEST_EPOCHS  # of two orbits, for a spectrum of their difference
_SAME_SATELLITE = 1000.0  # m; orbits further apart are two satellites'
_POINTS = 8  # of the polynomial that takes one orbit to the other's epochs
_WIDEST_POINTS = 9.5  # steps that those may span, which allows for two missing epochs
_DATE_LABELS = 10  # beside the timeline, at most
_STATES = {
    "no data": "#FFFFFF",
    "used": "#0072B2",
    "used, accelerometer off": "#9AD0F0",
    "filled": "#E69F00",
    "rejected": "#000000",
}


@dataclass(frozen=True)
class Sample:
    """One day of a dataset."""

    day: str
    instruments: dict[str, Series]  # the good epochs, as they were read


def _timeline(section: Section, days: list[str], fit: DatasetFit) -> None:
    timeline = np.zeros((len(days), fit.timeline.shape[1]))
    timeline[np.searchsorted(days, fit.days)] = fit.timeline
    figure, (axes,) = canvas.panels(height=float(np.clip(1.6 + 0.085 * len(days), 2, 7)), left=1.0)
    colours = ListedColormap(list(_STATES.values()))
    extent = (0, 24, len(days) - 0.5, -0.5)
    axes.imshow(timeline, cmap=colours, vmin=-0.5, vmax=4.5, extent=extent, aspect="auto", interpolation="nearest")
    ticks = np.arange(0, len(days), len(days) // _DATE_LABELS + 1)
    axes.set(
        xlabel="hour of the day, GPS time", xticks=range(0, 25, 3), yticks=ticks, yticklabels=np.array(days)[ticks]
    )
    axes.grid(False)
    patches = [Patch(facecolor=colour, edgecolor="grey", label=state) for state, colour in _STATES.items()]
    axes.legend(handles=patches, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 0.99), frameon=False)
    section.figure("timeline", figure, "What became of the data, day by day, in steps of five minutes.")


def _coverage(section: Section, days: list[str], fit: DatasetFit, dataset: DatasetRecord) -> None:
    figure, (coverage, weights) = canvas.pictures(2)
    canvas.world_map(coverage, fit.coverage, "Ground track (minutes per 4° cell)", diverging=False)
    factors = {day: factor for day, factor in dataset.variance_factors.items() if factor is not None}
    weights.plot(np.searchsorted(days, list(factors)) + 1, np.sqrt(list(factors.values())), "o", markersize=4)
    weights.set(
        title="Each day's noise over its noise model's",
        xlabel=f"day, from {days[0]}",
        ylabel="ratio",
        ylim=(0, 1.2 * max(factors.values(), default=1) ** 0.5),
    )
    weights.locator_params(axis="x", integer=True, min_n_ticks=1)
    section.figure("coverage", figure, "Where the satellite flew, and the square roots of the variance components.")


def overview(section: Section, name: str, fit: DatasetFit, record: SolutionRecord) -> None:
    """Add a dataset's timeline, its ground track and its days' weights."""
    days = np.arange(record.start, np.datetime64(record.end) + 1, dtype="datetime64[D]").astype(str).tolist()
    _timeline(section, days, fit)
    _coverage(section, days, fit, record.datasets[name])


def _difference(orbit: Series, other: Series) -> tuple[Epochs, Floats]:
    """Return an orbit minus another, at those of its epochs where the other has no gap."""
    t = seconds(orbit.time)
    nodes = seconds(other.time, orbit.time[0])
    width = min(orbit.values.shape[1], other.values.shape[1])
    half = _POINTS // 2
    after = np.searchsorted(nodes, t).clip(half, len(other) - half)
    is_dense = nodes[after + half - 1] - nodes[after - half] < _WIDEST_POINTS * other.step
    is_common = is_dense & (t >= nodes[0]) & (t <= nodes[-1])
    interpolated = interpolate(nodes, other.values[:, :width], t[is_common], _POINTS)
    return orbit.time[is_common], orbit.values[is_common, :width] - interpolated


def _by_axis(time: Epochs, vectors: Floats) -> dict[str, tuple[Epochs, Floats]]:
    return {axis: (time, column) for axis, column in zip("xyz", vectors.T, strict=True)}


def orbit_difference(section: Section, samples: dict[str, Sample]) -> None:
    """Add the spectra of the difference between the first two datasets that follow the same satellite."""
    orbits = {name: sample.instruments["orbit"] for name, sample in samples.items() if "orbit" in sample.instruments}
    for first, second in combinations(orbits, 2):
        if min(len(orbits[first]), len(orbits[second])) < _FEWEST_COMMON:
            continue
        time, difference = _difference(orbits[first], orbits[second])
        if len(time) <= _FEWEST_COMMON or not 0 < rms(difference[:, :3]) < _SAME_SATELLITE:
            continue
        has_velocities = difference.shape[1] > 3
        figure, panels = canvas.panels(2 if has_velocities else 1)
        draw_spectra(panels[0], _by_axis(time, difference[:, :3]), f"Position, {first} minus {second}", "m")
        if has_velocities:
            draw_spectra(panels[1], _by_axis(time, difference[:, 3:]), f"Velocity, {first} minus {second}", "m/s")
        caption = f"Amplitude spectra of the difference between two orbits of one satellite, on {samples[first].day}."
        section.figure("orbit_difference", figure, caption)
        return


def _accelerometer(section: Section, readings: Series) -> None:
    if len(readings) > FEWEST_EPOCHS:
        figure, (axes,) = canvas.panels()
        draw_spectra(axes, _by_axis(readings.time, readings.values), "Accelerometer (GRS), body frame", "m/s²")
        section.figure("instruments", figure, "The accelerometer's readings, after cleaning.")


def add_sample(section: Section, sample: Sample, ancillary: AncillaryDay) -> None:
    """Add the figures of one day's instruments and forces."""
    if "attitude" in sample.instruments:
        add_pointing(section, sample.day, ancillary)
    if "accelerometer" in sample.instruments:
        _accelerometer(section, sample.instruments["accelerometer"])
    if ancillary.day and ancillary.shown:
        add_forces(section, sample.day, ancillary.day, ancillary.shown, ancillary.calibration)
