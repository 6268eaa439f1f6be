"""What the report shows of a simulated mission's designs."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gravflow.arrays import Floats, rms
from gravflow.constants import EARTH_RADIUS
from gravflow.dayfiles.simulation import Design, DesignsFile
from gravflow.harmonics.field import FIRST_ESTIMATED, max_degree_of
from gravflow.harmonics.functionals import degree_amplitude
from gravflow.mass.filters import gaussian, water_height_factors
from gravflow.report import canvas
from gravflow.report.canvas import Section
from gravflow.report.solution_figures import by_degree, on_grid, triangle

_STYLES = {"true": "-", "formal": "--", "quick look": ":"}
_CM_PER_M = 100
_SHOWN_PERCENTILE = 99.5  # of a map's values


class DesignRow(NamedTuple):
    """A line of `designs.csv`. The geoid and the filtered water height are the RMS over the globe."""

    design: str
    errors: str
    coefficient_rms: float
    geoid_mm: float
    water_cm: float


def _water(coefficients: Floats, smoothing_km: float = 0.0) -> Floats:
    """Return the coefficients of water height in cm."""
    max_degree = max_degree_of(coefficients)
    return _CM_PER_M * coefficients * water_height_factors(max_degree) * gaussian(1e3 * smoothing_km, max_degree)


def design_rows(file: DesignsFile) -> list[DesignRow]:
    """Return the size of each kind of each design's errors."""
    rows = []
    for design in file.designs:
        for kind, errors in design.all_errors.items():
            geoid = 1e3 * EARTH_RADIUS * float(np.linalg.norm(errors[FIRST_ESTIMATED:]))
            water = float(np.linalg.norm(_water(errors, file.smoothing_km)[FIRST_ESTIMATED:]))
            rows.append(DesignRow(design.name, kind, rms(errors[FIRST_ESTIMATED:]), geoid, water))
    return rows


def add_design_table(section: Section, file: DesignsFile) -> None:
    """Add the comparison of the designs in numbers, which belongs in the summary."""
    rows = [
        [row.design, row.errors, f"{row.coefficient_rms:.2e}", f"{row.geoid_mm:.3g}", f"{row.water_cm:.3g}"]
        for row in design_rows(file)
    ]
    signal = np.linalg.norm(_water(file.signal, file.smoothing_km)[FIRST_ESTIMATED:])
    caption = f"The water height is smoothed over {file.smoothing_km:g} km; the signal has {signal:.3g} cm of it."
    section.table(caption, ["design", "errors", "of a coefficient", "geoid (mm)", "water height (cm)"], rows)


def _finish_spectrum(axes: Axes, file: DesignsFile, title: str) -> None:
    by_degree(axes, degree_amplitude(_water(file.signal)), color="black", linewidth=1.8, label="signal")
    axes.set(title=title, ylabel="cm of water")
    canvas.logarithmic(axes)
    canvas.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))


def _spectra(section: Section, file: DesignsFile) -> None:
    figure, (axes,) = canvas.panels(height=3.8, right=2.2)
    for number, design in enumerate(file.designs):
        for kind, style in _STYLES.items():
            if kind in design.all_errors:
                amplitude = degree_amplitude(_water(design.all_errors[kind]))
                by_degree(axes, amplitude, color=f"C{number}", linestyle=style, label=f"{design.name}: {kind}")
    _finish_spectrum(axes, file, "Errors by degree")
    section.figure(
        "by_degree", figure, "The water height of each degree, unfiltered. The signal is the truth minus the prior."
    )


def _budget(section: Section, file: DesignsFile, number: int, design: Design) -> None:
    if design.error is None or not design.by_source:
        return
    figure, (axes,) = canvas.panels(height=3.8, right=2.2)
    by_degree(axes, degree_amplitude(_water(design.error)), color="grey", linewidth=1.8, label="all together")
    for source, error in design.by_source.items():
        by_degree(axes, degree_amplitude(_water(error)), label=source)
    _finish_spectrum(axes, file, f"Error budget of {design.name}")
    caption = "Each source alone. The noise is estimated anew for each, so the parts need not add up to the whole."
    section.figure(f"budget_{number}", figure, caption)


def _side_by_side(count: int) -> tuple[Figure, list[Axes]]:
    figure, panels = canvas.pictures(2, rows=(count + 1) // 2)
    for unused in panels[count:]:
        unused.remove()
    return figure, panels[:count]


def _triangles(section: Section, file: DesignsFile) -> None:
    shown = [(design.name, *errors) for design in file.designs for errors in list(design.all_errors.items())[:2]]
    logarithms = [np.log10(np.abs(errors).clip(np.finfo(float).tiny)) for _, _, errors in shown]
    low, high = np.percentile([values[FIRST_ESTIMATED:] for values in logarithms], [2, _SHOWN_PERCENTILE])
    figure, panels = _side_by_side(len(shown))
    for axes, (name, kind, errors), values in zip(panels, shown, logarithms, strict=True):
        is_estimated = np.arange(len(errors)) >= FIRST_ESTIMATED
        triangle(axes, values, is_estimated, f"{name}: {kind} errors (log₁₀)", low, high)
    section.figure("triangles", figure, "The error of each Stokes coefficient, by degree and order, on one scale.")


def _maps(section: Section, file: DesignsFile) -> None:
    errors = {d.name: on_grid(_water(d.error, file.smoothing_km)) for d in file.designs if d.error is not None}
    if not errors:
        return
    figure, (first, *others) = _side_by_side(1 + len(errors))
    canvas.world_map(first, on_grid(_water(file.signal, file.smoothing_km)), "Signal (cm of water)")
    limit = max(np.percentile(np.abs(values), _SHOWN_PERCENTILE) for values in errors.values())
    for axes, (name, values) in zip(others, errors.items(), strict=True):
        canvas.world_map(axes, values, f"Error of {name} (cm of water)")
        axes.images[0].set_clim(-limit, limit)
    section.figure("maps", figure, f"Smoothed over {file.smoothing_km:g} km. The errors share one scale.")


def _coverage(section: Section, file: DesignsFile) -> None:
    tracks = {track.satellite: (f"C{number}", track) for number, track in enumerate(file.tracks)}
    figure, panels = _side_by_side(len(file.designs))
    for axes, design in zip(panels, file.designs, strict=True):
        for colour, track in (tracks[name] for name in design.satellites):
            wraps = np.flatnonzero(np.abs(np.diff(track.longitude)) > 180) + 1
            line = np.insert([track.longitude, track.latitude], wraps, np.nan, axis=1)
            axes.plot(*line, color=colour, linewidth=0.3, alpha=0.8)
        canvas.map_frame(axes, f"Ground tracks of {design.name}", "black")
    section.figure("ground_tracks", figure, "The first satellite of each orbit, for up to a month.")
    rows = [
        [
            track.satellite,
            f"{track.mean_altitude_km:.0f}",
            f"{np.abs(track.latitude).max():.1f}",
            f"{track.widest_gap_deg:.2f}",
        ]
        for track in file.tracks
    ]
    header = ["orbit of", "mean altitude (km)", "highest latitude (°)", "widest gap on the equator (°)"]
    half_wave = 180 / max_degree_of(file.signal)
    section.table(
        f"Half a wave of the highest degree is {half_wave:.2f}°. Wider gaps weaken the high orders.", header, rows
    )


def _regions(section: Section, file: DesignsFile) -> None:
    header = ["region", "signal"]
    columns = [file.region_signals]
    for design in file.designs:
        for kind, column in (("true error", design.region_errors), ("quick look", design.region_sigmas)):
            if column:
                header.append(f"{design.name}: {kind}")
                columns.append(column)
    rows = [[name, *(f"{column[name]:.1f}".replace("-", "−") for column in columns)] for name in file.region_signals]
    caption = (
        "Masses in Gt, with leakage restored. A true error is one draw, and the quick look's a standard deviation."
    )
    section.table(caption, header, rows)


def add_designs(section: Section, file: DesignsFile) -> None:
    """Add the errors against the signal, their maps, the regions' masses, and the ground tracks."""
    _spectra(section, file)
    _maps(section, file)
    _triangles(section, file)
    _regions(section, file)
    for number, design in enumerate(file.designs, 1):
        _budget(section, file, number, design)
    _coverage(section, file)
