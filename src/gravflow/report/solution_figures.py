"""What the report shows of a model: spectra by degree, triangles and maps."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes

from gravflow.arrays import Floats
from gravflow.dayfiles.solution import DatasetFit, SolutionFile, SolutionRecord, distinct
from gravflow.formats.netcdf import write_grids
from gravflow.harmonics.field import (
    C20,
    FIRST_ESTIMATED,
    GravityField,
    degree_and_order,
    degree_mean,
    degree_rms,
    degrees_and_orders,
    max_degree_of,
    normal_field,
)
from gravflow.harmonics.functionals import (
    MGAL,
    anomaly_factors,
    centres,
    cumulative,
    cumulative_anomaly,
    degree_amplitude,
    grid_rows,
)
from gravflow.mass.grid import Grid
from gravflow.report import canvas
from gravflow.report.canvas import Section
from gravflow.report.terminal import labelled
from gravflow.solution.labels import ReferenceLabels

LOWEST_PERCENTILE = 2  # of a triangle's sizes, where its scale starts: a few are always near zero
CUMULATIVE_CAPTIONS = ("Cumulative geoid difference in cm.", "Cumulative gravity-anomaly difference in mGal.")
_ERROR_CURVES = {
    "Geoid degree height": "m",
    "Cumulative geoid error": "m",
    "Gravity-anomaly RMS, cumulative": "mGal",
    "RMS by order": "RMS of a coefficient (no unit)",
}
_FORMAL_STYLE: dict[str, Any] = {"color": "grey", "linestyle": "--"}
_MARKED_BELOW = 12  # points; so short a curve gets markers
_SHOWN_IN_METRES = 0.1  # m; a smaller difference of the geoid is mapped in mm
_FOLDED_ABOVE = 25  # rows, which fill a screen
_TABLE_STEPS = 4  # columns of a cumulative table, unless the user chooses its degrees
_CM_PER_M = 100


@dataclass(frozen=True)
class Solved:
    """A solution file's content."""

    record: SolutionRecord
    model: GravityField
    errors: Floats
    differences: dict[str, Floats]  # from each reference, the prior last
    shares: dict[str, Floats]  # of each dataset in each coefficient
    constraint_share: Floats
    fits: dict[str, DatasetFit]
    file: SolutionFile

    @classmethod
    def of(cls, file: SolutionFile, labels: ReferenceLabels) -> Self:
        """Return a file's content, with its references under their labels."""
        record = labelled(file.record, labels)
        degree, _ = degrees_and_orders(record.max_degree)
        differences = {}
        for (name, compared), reference in zip(record.references.items(), file.references, strict=True):
            is_shared = degree <= max(map(int, compared.degree_rms), default=0)
            if name in distinct(record.references):
                differences[name] = (file.coefficients - reference) * is_shared
        shares = dict(zip(file.contributors, file.contributions, strict=True))
        fits = dict(zip(record.datasets, file.fits, strict=True))
        return cls(record, file.model, file.errors, differences, shares, file.constraint_share, fits, file)

    @property
    def first_difference(self) -> tuple[str, Floats]:
        """The first reference's label, and the model minus that reference."""
        return next(iter(self.differences.items()))


def _draw_positive(axes: Axes, values: Floats, first: int, counted: str, **style: Any) -> None:
    marker = "." if len(values) < _MARKED_BELOW else ""
    axes.plot(np.arange(first, len(values)), np.where(values > 0, values, np.nan)[first:], marker=marker, **style)
    axes.set(xlabel=counted)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def by_degree(axes: Axes, values: Floats, **style: Any) -> None:
    """Draw positive values by degree, from degree 2 on."""
    _draw_positive(axes, values, 2, "degree", **style)


def order_rms(coefficients: Floats) -> Floats:
    """Return the RMS of each order from degree 2 on. A zero, as beyond a reference's degree, does not count."""
    degree, order = degrees_and_orders(max_degree_of(coefficients))
    is_counted = (degree >= 2) & (coefficients != 0)
    sums = np.bincount(np.abs(order), np.where(is_counted, coefficients**2, 0))
    counts = np.bincount(np.abs(order), is_counted)
    return np.sqrt(sums / np.maximum(counts, 1))


def draw_error_curves(panels: list[Axes], model: GravityField, values: Floats, **style: Any) -> None:
    """Draw differences or errors of a model's coefficients in four panels: three by degree, and one by order."""
    degree_height, cumulative_geoid, anomaly, by_order = panels
    by_degree(degree_height, model.radius * degree_amplitude(values), **style)
    by_degree(cumulative_geoid, model.radius * cumulative(values), **style)
    by_degree(anomaly, cumulative_anomaly(model, values), **style)
    _draw_positive(by_order, order_rms(values), 0, "order", **style)


def finish_error_curves(panels: list[Axes]) -> None:
    """Give the panels of `draw_error_curves` their titles, scales and legend."""
    for panel, (title, unit) in zip(panels, _ERROR_CURVES.items(), strict=True):
        panel.set(title=title, ylabel=unit)
        canvas.logarithmic(panel)
    canvas.legend(panels[1], loc="best")


def _degree_figures(section: Section, solved: Solved) -> None:
    model = solved.model
    is_mixed = len(solved.shares) > 1 or solved.constraint_share.any()
    figure, (spectrum, *beside) = canvas.panels(2 if is_mixed else 1, height=3.6)
    signal = model.coefficients - normal_field(model.max_degree)
    by_degree(spectrum, degree_rms(signal), color="black", label="signal")
    for name, difference in solved.differences.items():
        by_degree(spectrum, degree_rms(difference), label=f"minus {name}")
    by_degree(spectrum, degree_rms(solved.errors), label="formal error", **_FORMAL_STYLE)
    spectrum.set(title="Degree RMS", ylabel="RMS of a coefficient (no unit)")
    canvas.logarithmic(spectrum)
    canvas.legend(spectrum, loc="best")
    caption = "Degree RMS of the model minus the normal ellipsoid, of its differences and of its formal errors"
    if is_mixed:
        _shares(beside[0], solved)
        caption += "; and the share of each degree that comes from each dataset"
    section.figure("degree_rms", figure, f"{caption}.")


def _shares(axes: Axes, solved: Solved) -> None:
    estimated = degree_mean((solved.errors > 0).astype(float))  # the part of each degree's coefficients
    estimated[estimated == 0] = np.nan
    for name, shares in solved.shares.items():
        by_degree(axes, 100 * degree_mean(shares) / estimated, label=name)
    if solved.constraint_share.any():
        by_degree(axes, 100 * degree_mean(solved.constraint_share) / estimated, label="constraint", **_FORMAL_STYLE)
    axes.set(title="Where each degree comes from", ylabel="share (%)", ylim=(-3, 103))
    canvas.legend(axes, loc="best")


def _geoid_errors(section: Section, solved: Solved) -> None:
    figure, panels = canvas.panels(2, rows=2, height=2.8)
    for name, difference in solved.differences.items():
        draw_error_curves(panels, solved.model, difference, label=f"minus {name}")
    draw_error_curves(panels, solved.model, solved.errors, label="formal error", **_FORMAL_STYLE)
    finish_error_curves(panels)
    caption = "The same differences and errors as geoid heights, as gravity anomalies, and by order."
    section.figure("geoid_errors", figure, caption)


def log_sizes(coefficients: Floats) -> Floats:
    """Return the common logarithm of each coefficient's size, which is finite even for zero."""
    return np.log10(np.abs(coefficients) + np.finfo(float).tiny)


def triangle(
    axes: Axes, values: Floats, shown: Floats, title: str, vmin: float | None, vmax: float | None = None
) -> None:
    """Draw the `shown` coefficients' values by degree and order."""
    top = max_degree_of(values)
    degree, order = degrees_and_orders(top)
    picture = np.full((top + 1, 2 * top + 1), np.nan)
    picture[degree, order + top] = np.where(shown, values, np.nan)
    extent = (-top - 0.5, top + 0.5, top + 0.5, -0.5)
    image = axes.imshow(
        picture, extent=extent, aspect="auto", cmap=canvas.SEQUENTIAL, interpolation="nearest", vmin=vmin, vmax=vmax
    )
    axes.set(title=title, xlabel="order (S left, C right)", ylabel="degree")
    axes.locator_params(integer=True, nbins=5)
    axes.grid(False)
    canvas.colour_bar(axes, image)


def _triangles(section: Section, solved: Solved) -> None:
    name, difference = solved.first_difference
    figure, axes = canvas.pictures(3)
    index = np.arange(len(difference))
    sets = {
        "Coefficients without C20": solved.model.coefficients * (index != C20),
        f"Minus {name}": difference,
        "Formal errors": solved.errors,
    }
    for panel, (title, values) in zip(axes, sets.items(), strict=True):
        sizes = log_sizes(values)
        shown = (values != 0) & (index >= FIRST_ESTIMATED)
        lowest = np.percentile(sizes[shown], LOWEST_PERCENTILE) if shown.any() else None
        triangle(panel, sizes, shown, f"{title} (log₁₀)", lowest)
    caption = "Each coefficient's size, its difference and its formal error, as common logarithms."
    section.figure("triangles", figure, caption)


def _contributions(section: Section, solved: Solved) -> None:
    if len(solved.shares) < 2:
        return
    shares = dict(solved.shares)
    if solved.constraint_share.any():
        shares["the constraint"] = solved.constraint_share
    figure, panels = canvas.picture_grid(len(shares), columns=3)
    for panel, (name, values) in zip(panels, shares.items(), strict=True):
        triangle(panel, 100 * values, solved.errors > 0, f"From {name} (%)", vmin=0, vmax=100)
    section.figure("contributions", figure, "The contribution to each coefficient. Together they make 100 %.")


def on_grid(coefficients: Floats) -> Floats:
    """Return the series from degree 2 on, on the unit sphere. With pyshtools's FFT, the last bits would vary by run."""
    degree = max_degree_of(coefficients)
    from_degree_two = np.where(np.arange(len(coefficients)) < FIRST_ESTIMATED, 0, coefficients)
    return Grid(grid_rows(degree), degree).values(from_degree_two)


def _maps(section: Section, solved: Solved, grid_file: Path) -> None:
    model = solved.model
    name, difference = solved.first_difference
    signal = model.coefficients - normal_field(model.max_degree)
    geoid = model.radius * on_grid(signal)
    change = model.radius * on_grid(difference)
    anomaly = on_grid(signal * anomaly_factors(model)) / MGAL
    grids = {
        "geoid": (geoid, "m", "geoid height above GRS80, spherical approximation"),
        "geoid_difference": (change, "m", f"geoid height minus that of {name}"),
        "gravity_anomaly": (anomaly, "mGal", "free-air gravity anomaly"),
    }
    write_grids(grid_file, *centres(grid_rows(model.max_degree)), grids)
    figure, (left, right) = canvas.pictures(2)
    canvas.world_map(left, geoid, "Geoid height (m)")
    unit, factor = ("m", 1) if np.abs(change).max() > _SHOWN_IN_METRES else ("mm", 1000)
    canvas.world_map(right, change * factor, f"Minus {name} ({unit})")
    section.figure(
        "geoid", figure, f"The geoid to degree {model.max_degree} above the GRS80 ellipsoid, and its difference."
    )


def _intervals(section: Section, record: SolutionRecord) -> None:
    compared = {day: interval.references for day, interval in record.intervals.items() if interval.references}
    if len(compared) < 2:
        return
    figure, (axes,) = canvas.panels()
    for name in dict.fromkeys(name for references in compared.values() for name in distinct(references)):
        sizes = [references[name].rms if name in references else np.nan for references in compared.values()]
        axes.plot(canvas.dates(compared), sizes, "o-", label=f"minus {name}")
    axes.set(title="Each interval's differences", ylabel="RMS of a coefficient (no unit)")
    canvas.logarithmic(axes)
    canvas.date_axis(axes)
    canvas.legend(axes, loc="best")
    section.figure("intervals", figure, "By first day. Of a series of references, each interval gets its own part.")


def _coefficient_table(section: Section, solved: Solved) -> None:
    estimated = np.flatnonzero(solved.errors)
    columns = [solved.errors, *solved.differences.values()]
    rows = []
    for index, degree, order in zip(estimated, *degree_and_order(estimated), strict=True):
        name = f"{'S' if order < 0 else 'C'} {degree}, {abs(order)}"
        rows.append([name, f"{solved.model.coefficients[index]:.9e}", *(f"{column[index]:.2e}" for column in columns)])
    header = ["coefficient", "value", "formal error", *(f"minus {name}" for name in solved.differences)]
    is_folded = len(solved.record.coefficients) > _FOLDED_ABOVE
    section.table("The estimated coefficients over the whole period.", header, rows, is_folded)


def add_solution(section: Section, solved: Solved, grid_file: Path) -> None:
    """Add a solution's figures, and write its grids. One of chosen coefficients gets a table in their place."""
    if solved.record.coefficients:  # maps and spectra would show the prior
        _coefficient_table(section, solved)
        return
    _degree_figures(section, solved)
    _triangles(section, solved)
    _contributions(section, solved)
    _maps(section, solved, grid_file)
    _geoid_errors(section, solved)
    _intervals(section, solved.record)


def table_degrees(chosen: list[int], max_degree: int) -> list[int]:
    """Return the degrees of a cumulative table: the chosen ones, or else even steps up to `max_degree`."""
    steps = np.linspace(0, max_degree, _TABLE_STEPS + 1)[1:]
    return chosen or np.unique(steps.round().clip(2).astype(int)).tolist()


def cumulative_cells(model: GravityField, values: Floats, degrees: list[int]) -> dict[str, list[str]]:
    """Return, by its table's caption, a row of cumulative geoid heights and one of anomalies at these degrees."""
    geoid = _CM_PER_M * model.radius * cumulative(values)
    anomaly = cumulative_anomaly(model, values)
    return {
        caption: [f"{curve[degree]:.3g}" if degree < len(curve) else "" for degree in degrees]
        for caption, curve in zip(CUMULATIVE_CAPTIONS, (geoid, anomaly), strict=True)
    }


def cumulative_tables(section: Section, solutions: list[Solved], degrees: list[int]) -> None:
    """Add each solution against each of its references, after tables 2 and 3 of Zhou et al. (2019)."""
    whole_fields = [solved for solved in solutions if not solved.record.coefficients]
    degrees = table_degrees(degrees, max((solved.model.max_degree for solved in whole_fields), default=2))
    tables: dict[str, list[list[str]]] = {caption: [] for caption in CUMULATIVE_CAPTIONS}
    for solved in whole_fields:
        for label, values in {**solved.differences, "formal error": solved.errors}.items():
            for caption, cells in cumulative_cells(solved.model, values, degrees).items():
                tables[caption].append([solved.record.name, label, *cells])
    header = ["solution", "against", *(f"to degree {degree}" for degree in degrees)]
    for caption, rows in tables.items():
        section.table(caption, header, rows)
