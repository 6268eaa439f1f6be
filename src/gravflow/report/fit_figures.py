"""What the report shows of the observations against the solution: each arc's RMS, and one day in detail."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from gravflow.arrays import Epochs, Floats, rms
from gravflow.dayfiles.solution import ArcRow
from gravflow.harmonics.evaluate import potential
from gravflow.harmonics.field import GravityField, normal_field
from gravflow.methods.energy.post_fit import EnergyArc
from gravflow.methods.fit import NoiseCurves, Residuals
from gravflow.report import canvas
from gravflow.report.canvas import Section
from gravflow.report.spectra import draw_spectra
from gravflow.solution.places import Places

UNITS = {"energy": "m²/s²", "position": "m", "velocity": "m/s", "range_rate": "m/s"}
_HIGHEST_WEIGHT = 5.0  # that is shown: the first epochs of an arc may have far more
_GRADIENT_UNIT = "1/s²"
_DIRECTIONS = ["radial", "along track", "cross track"]
_MOST_DOTS = 4000  # of a day on a map, where more would cover one another
_COLOUR_PERCENTILE = 98  # of the residuals' sizes, so that a few large ones leave colour for the rest


def joined(pieces: list[tuple[Epochs, Floats]]) -> tuple[Epochs, Floats]:
    """Return one series from the pieces of several arcs."""
    return np.concatenate([time for time, _ in pieces]), np.concatenate([values for _, values in pieces])


def _along_orbit(arcs: list[EnergyArc], model: GravityField) -> tuple[Epochs, Floats]:
    """Return a model's potential minus the normal ellipsoid's."""
    anomalous = GravityField("", model.coefficients - normal_field(model.max_degree), model.gm, model.radius)
    return joined([(arc.time, potential(anomalous, arc.position)) for arc in arcs])


@dataclass(frozen=True)
class EnergyDay:
    """A day of the energy integral, with its residuals under a solution."""

    date: str
    arcs: list[EnergyArc]
    residuals: list[Residuals]
    model: GravityField

    def observed(self) -> tuple[Epochs, Floats]:
        """Return the observed potential of the estimated degrees, minus the normal ellipsoid's."""
        time, modelled = _along_orbit(self.arcs, self.model)
        return time, modelled + np.concatenate([part.values for part in self.residuals])


def compared_potentials(section: Section, days: dict[str, EnergyDay], reference: GravityField) -> None:
    """Add the spectra of several datasets' observed potentials and a reference's, after Wu et al.'s figure 10."""
    curves = {f"{name}, {day.date}": day.observed() for name, day in days.items()}
    curves[reference.name] = _along_orbit(next(iter(days.values())).arcs, reference)
    figure, (axes,) = canvas.panels()
    draw_spectra(axes, curves, "Potential along the orbit", "m²/s²")
    caption = f"Each dataset's observed potential against that of {reference.name}, minus the normal ellipsoid."
    section.figure("potentials", figure, caption)


def potentials(section: Section, day: EnergyDay) -> None:
    """Add the potential along a day's orbit, after figure 9 of Wu et al. (2022)."""
    figure, (series, spectrum) = canvas.panels(2)
    canvas.over_the_day(series, *joined([(arc.time, arc.high_degrees) for arc in day.arcs]), day.date)
    series.set(title=f"The prior's potential above degree {day.model.max_degree}", ylabel="m²/s²")
    curves = {"observed": day.observed(), "modelled": _along_orbit(day.arcs, day.model)}
    draw_spectra(spectrum, curves, "Potential along the orbit", "m²/s²")
    caption = "The high degrees that are taken from the prior; and the observed potential against the solution's, "
    caption += "both minus the normal ellipsoid."
    section.figure("potential", figure, caption)


def _add_noise(spectrum: Axes, weights: Axes, day: str, labels: list[str], arcs: list[NoiseCurves]) -> None:
    """Draw the longest arc's estimated spectrum beside that of the residuals, and all the arcs' weights."""
    longest = max(arcs, key=lambda arc: len(arc.time))
    time, all_weights = joined([(arc.time, arc.weight) for arc in arcs])
    components = zip(labels, canvas.COLOURS, longest.amplitude.T, all_weights.T, strict=False)
    for label, colour, amplitude, weight in components:
        in_legend = "estimated noise" if label == labels[-1] else ""
        spectrum.plot(longest.frequency, amplitude, "--", color=colour, label=in_legend)
        canvas.over_the_day(weights, time, weight / np.median(weight), day, color=colour, linewidth=0.6)
    weights.set(title="Weight in the signal's band", ylabel="relative to the median")
    weights.set_ylim(0, min(weights.get_ylim()[1], _HIGHEST_WEIGHT))


def _observable(section: Section, day: str, name: str, parts: list[Residuals]) -> None:
    time, values = joined([(part.time, part.values) for part in parts])
    unit = UNITS.get(parts[0].observable, _GRADIENT_UNIT)
    title = name.replace("_", " ")
    labels = _DIRECTIONS if values.ndim > 1 else [title]
    columns = dict(zip(labels, values.reshape(len(time), -1).T, strict=True))
    noise = [part.noise for part in parts if part.noise]
    figure, (series, spectrum, *weights) = canvas.panels(3 if noise else 2)
    for label, column in columns.items():
        canvas.over_the_day(series, time, column, day, label=label, linewidth=0.4)
    series.set(title=f"Residuals: RMS {rms(values):.3g} {unit}", ylabel=unit)
    curves = {label: (time, column) for label, column in columns.items()}
    draw_spectra(spectrum, curves, f"Their spectrum: {title}", unit)
    caption = f"Post-fit residuals of {title}, unfiltered."
    if noise:
        _add_noise(spectrum, weights[0], day, labels, noise)
        canvas.legend(spectrum, loc="best")
        caption += " The dashed noise model should follow their spectrum, but for what the fit has absorbed."
    section.figure(f"residuals_{name}", figure, caption)


def _gradient_spectra(section: Section, residuals: list[Residuals]) -> None:
    unfiltered = defaultdict(list)
    filtered = defaultdict(list)
    for part in residuals:
        if part.filtered is not None:
            unfiltered[part.observable].append((part.time, part.values))
            filtered[part.observable].append((part.time[-len(part.filtered) :], part.filtered))
    if not filtered:
        return
    figure, (before, after) = canvas.panels(2)
    curves = {name: joined(pieces) for name, pieces in unfiltered.items()}
    draw_spectra(before, curves, "Gradient residuals, unfiltered", _GRADIENT_UNIT)
    curves = {name: joined(pieces) for name, pieces in filtered.items()}
    draw_spectra(after, curves, "After the cascade filter", "1")
    section.figure("gradient_spectra", figure, "The filter should leave the residuals white, at unit variance.")


def residual_figures(section: Section, day: str, residuals: list[Residuals]) -> None:
    """Add a day's residuals of each observable, with their spectra and weights."""
    for name in dict.fromkeys(part.label for part in residuals):
        _observable(section, day, name, [part for part in residuals if part.label == name])
    _gradient_spectra(section, residuals)


def _draw_on_map(axes: Axes, located: list[tuple[Residuals, Places]]) -> None:
    first, _ = located[0]
    title = first.label.replace("_", " ").capitalize()
    values = np.concatenate([residuals.values for residuals, _ in located])
    if values.ndim > 1:
        title += f", {_DIRECTIONS[0]}"
        values = values[:, 0]
    longitude = np.concatenate([places.longitude_deg for _, places in located])
    latitude = np.concatenate([places.latitude_deg for _, places in located])
    limit = float(np.percentile(np.abs(values), _COLOUR_PERCENTILE)) or 1.0
    shown = slice(None, None, len(values) // _MOST_DOTS + 1)
    dots = axes.scatter(longitude[shown], latitude[shown], 5, values[shown], cmap=canvas.DIVERGING, linewidths=0)
    dots.set_clim(-limit, limit)
    axes.set_facecolor("0.8")  # so that a residual of zero shows
    canvas.map_frame(axes, f"{title} ({UNITS.get(first.observable, _GRADIENT_UNIT)})", "black")
    canvas.colour_bar(axes, dots)


def residual_maps(section: Section, day: str, located: list[tuple[Residuals, Places]]) -> None:
    """Add a map of a day's residuals of each observable."""
    by_label = defaultdict(list)
    for residuals, places in located:
        by_label[residuals.label].append((residuals, places))
    if not by_label:
        return
    figure, panels = canvas.picture_grid(len(by_label), columns=2)
    for panel, parts in zip(panels, by_label.values(), strict=True):
        _draw_on_map(panel, parts)
    section.figure("residual_map", figure, f"The residuals of {day} along the ground track.")


def arc_residuals(section: Section, arcs: list[ArcRow]) -> None:
    """Add the RMS of each arc's residuals over the whole period, in a panel for each unit."""
    by_unit: dict[str, dict[str, list[ArcRow]]] = defaultdict(lambda: defaultdict(list))
    for arc in arcs:
        by_unit[UNITS.get(arc.observable, _GRADIENT_UNIT)][arc.observable].append(arc)
    if not by_unit:
        return
    figure, panels = canvas.panels(len(by_unit), height=2.8)
    for panel, (unit, by_observable) in zip(panels, by_unit.items(), strict=True):
        for observable, rows in by_observable.items():
            starts = np.array([row.start for row in rows], "datetime64[s]")
            panel.plot(starts, [row.residual_rms for row in rows], ".", label=observable.replace("_", " "))
        panel.set(title="RMS of each arc", ylabel=unit)
        panel.update_datalim([(panel.dataLim.x0, 0)])
        panel.autoscale_view()
        canvas.date_axis(panel)
        canvas.legend(panel, loc="best")
    section.figure("arcs", figure, "Post-fit residuals over the whole period, by the start of each arc.")
