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
    def of(cls, file: SolutionFile) -> Self:
        record, degree, differences = file.record, degrees_and_orders(file.record.max_degree)[0], {}
        for (name, compared), reference in zip(record.references.items(), file.references, strict=True):
            shared = degree <= max(map(int, compared.degree_rms), default=0)
            if name in distinct(record.references):
                differences[name] = (file.coefficients - reference) * shared
        shares = dict(zip(file.contributors, file.contributions, strict=True))
        fits = dict(zip(record.datasets, file.fits, strict=True))
        return cls(record, file.model, file.errors, differences, shares, file.constraint_share, fits, file)

    @property
    def first_difference(self) -> tuple[str, Floats]:
        return next(iter(self.differences.items()))


def by_degree(axes: Axes, values: Floats, **style: Any) -> None:
    """Draw positive values by degree, from degree 2 on."""
    axes.plot(
        np.arange(2, len(values)),
        np.where(values > 0, values, np.nan)[2:],
        marker="." if len(values) < 12 else "",
        **style,
    )
    axes.set(xlabel="degree")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _degree_figures(section: Section, solved: Solved) -> None:
    model = solved.model
    is_mixed = len(solved.shares) > 1 or solved.constraint_share.any()
    figure, (spectrum, *beside) = canvas.panels(2 if is_mixed else 1, height=3.6)
    signal = model.coefficients - normal_field(model.max_degree)
    by_degree(spectrum, degree_rms(signal), color="black", label="signal")
    for name, difference in solved.differences.items():
        by_degree(spectrum, degree_rms(difference), label=f"minus {name}")
    by_degree(spectrum, degree_rms(solved.errors), color="grey", linestyle="--", label="formal error")
    spectrum.set(title="Degree RMS", ylabel="RMS of a coefficient (no unit)")
    canvas.logarithmic(spectrum)
    canvas.legend(spectrum, loc="best")
    caption = "Degree RMS of the model minus the normal ellipsoid, of its differences and of its formal errors"
    if is_mixed:
        _shares(beside[0], solved)
        caption += "; and the share of each degree that comes from each dataset"
    section.figure("degree_rms", figure, f"{caption}.")


def _shares(share: Axes, solved: Solved) -> None:
    estimated = np.maximum(degree_mean(1.0 * (solved.errors > 0)), 1e-9)
    for name, values in solved.shares.items():
        by_degree(share, 100 * degree_mean(values) / estimated, label=name)
    if solved.constraint_share.any():
        by_degree(
            share,
            100 * degree_mean(solved.constraint_share) / estimated,
            color="grey",
            linestyle="--",
            label="constraint",
        )
    share.set(title="Where each degree comes from", ylabel="share (%)", ylim=(-3, 103))
    canvas.legend(share, loc="best")


def _geoid_errors(section: Section, solved: Solved) -> None:
    radius = solved.model.radius
    figure, axes = canvas.panels(3)
    curves = {f"minus {name}": values for name, values in solved.differences.items()} | {"formal error": solved.errors}
    for label, values in curves.items():
        style = {"color": "grey", "linestyle": "--"} if label == "formal error" else {}
        for panel, curve in zip(
            axes,
            (radius * degree_amplitude(values), radius * cumulative(values), cumulative_anomaly(solved.model, values)),
            strict=True,
        ):
            by_degree(panel, curve, label=label, **style)
    titles = {"Geoid degree height": "m", "Cumulative geoid error": "m", "Gravity-anomaly RMS, cumulative": "mGal"}
    for panel, (title, unit) in zip(axes, titles.items(), strict=True):
        panel.set(title=title, ylabel=unit)
        canvas.logarithmic(panel)
    canvas.legend(axes[1], loc="lower right")
    section.figure("geoid_errors", figure, "The same differences and errors as geoid heights and gravity anomalies.")


def triangle(
    axes: Axes, values: Floats, shown: Floats, title: str, vmin: float | None, vmax: float | None = None
) -> None:
    """Draw the `shown` coefficients' values by degree and order."""
    degree, order = degrees_and_orders(top := int(np.sqrt(len(values))) - 1)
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
        size, shown = np.log10(np.abs(values) + 1e-30), (values != 0) & (index >= FIRST_ESTIMATED)
        triangle(panel, size, shown, f"{title} (log₁₀)", np.percentile(size[shown], 2) if shown.any() else None)
    section.figure(
        "triangles", figure, "Each coefficient's size, its difference and its formal error, as common logarithms."
    )

    shares = solved.shares | ({"the constraint": solved.constraint_share} if solved.constraint_share.any() else {})
    if len(solved.shares) > 1:
        figure, axes = canvas.pictures(min(len(shares), 3), (len(shares) + 2) // 3)
        for panel, (name, values) in zip(axes, shares.items(), strict=False):
            triangle(panel, 100 * values, solved.errors > 0, f"From {name} (%)", vmin=0, vmax=100)
        for panel in axes[len(shares) :]:
            panel.remove()
        section.figure("contributions", figure, "The contribution to each coefficient. Together they make 100 %.")


def on_grid(coefficients: Floats) -> Floats:
    """Return the series from degree 2 on, on the unit sphere. With pyshtools's FFT, the last bits would vary by run."""
    degree = max_degree_of(coefficients)
    from_degree_two = np.where(np.arange(len(coefficients)) < FIRST_ESTIMATED, 0, coefficients)
    return Grid(grid_rows(degree), degree).values(from_degree_two)


def _maps(section: Section, solved: Solved, grid_file: Path) -> None:
    model, (name, difference) = solved.model, solved.first_difference
    signal = model.coefficients - normal_field(model.max_degree)
    geoid, change = (model.radius * on_grid(values) for values in (signal, difference))
    grids = {
        "geoid": (geoid, "m", "geoid height above GRS80, spherical approximation"),
        "geoid_difference": (change, "m", f"geoid height minus that of {name}"),
        "gravity_anomaly": (
            on_grid(signal * anomaly_factors(model)) / MGAL,
            "mGal",
            "free-air gravity anomaly",
        ),
    }
    write_grids(grid_file, *centres(grid_rows(model.max_degree)), grids)
    figure, (left, right) = canvas.pictures(2)
    canvas.world_map(left, geoid, "Geoid height (m)")
    unit, factor = ("m", 1) if np.abs(change).max() > 0.1 else ("mm", 1000)
    canvas.world_map(right, change * factor, f"Minus {name} ({unit})")
    section.figure(
        "geoid", figure, f"The geoid to degree {model.max_degree} above the GRS80 ellipsoid, and its difference."
    )


def _intervals(section: Section, record: SolutionRecord) -> None:
    compared = {day: own.references for day, own in record.intervals.items() if own.references}
    if len(compared) < 2:
        return
    figure, (axes,) = canvas.panels()
    for name in dict.fromkeys(name for own in compared.values() for name in distinct(own)):
        sizes = [own[name].rms if name in own else np.nan for own in compared.values()]
        axes.plot(canvas.dates(compared), sizes, "o-", label=f"minus {name}")
    axes.set(title="Each interval's differences", ylabel="RMS of a coefficient (no unit)")
    canvas.logarithmic(axes)
    canvas.date_axis(axes)
    canvas.legend(axes, loc="best")
    section.figure("intervals", figure, "By first day. Of a series of references, each interval gets its own part.")


def add_solution(section: Section, solved: Solved, grid_file: Path) -> None:
    if names := solved.record.coefficients:  # maps and spectra would show the prior
        index = np.flatnonzero(solved.errors)
        columns = [solved.errors, *solved.differences.values()]
        rows = [
            [
                f"{'SC'[bool(m >= 0)]} {n}, {abs(m)}",
                f"{solved.model.coefficients[i]:.9e}",
                *(f"{c[i]:.2e}" for c in columns),
            ]
            for i, n, m in zip(index, *degree_and_order(index), strict=True)
        ]
        header = ["coefficient", "value", "formal error", *(f"minus {name}" for name in solved.differences)]
        section.table("The estimated coefficients over the whole period.", header, rows, len(names) > 25)
        return
    _degree_figures(section, solved)
    _triangles(section, solved)
    _maps(section, solved, grid_file)
    _geoid_errors(section, solved)
    _intervals(section, solved.record)


def cumulative_tables(section: Section, every: list[Solved], degrees: list[int]) -> None:
    """After tables 2 and 3 of Zhou et al. (2019); by default at four even steps."""
    solutions = {solved.record.name: solved for solved in every if not solved.record.coefficients}
    top = max((solved.model.max_degree for solved in solutions.values()), default=2)
    degrees = degrees or np.unique(np.linspace(0, top, 5)[1:].round().clip(2).astype(int)).tolist()
    geoid, anomaly = list[list[str]](), list[list[str]]()
    for name, solved in solutions.items():
        for label, values in {**solved.differences, "formal error": solved.errors}.items():
            curves = 100 * solved.model.radius * cumulative(values), cumulative_anomaly(solved.model, values)
            for rows, curve in zip((geoid, anomaly), curves, strict=True):
                rows.append([name, label, *(f"{curve[n]:.3g}" if n < len(curve) else "" for n in degrees)])
    header = ["solution", "against", *(f"to degree {n}" for n in degrees)]
    section.table("Cumulative geoid difference in cm.", header, geoid)
    section.table("Cumulative gravity-anomaly difference in mGal.", header, anomaly)
