"""Several models against one reference, as in the results of Zhou et al. (2019): curves, triangles, maps and tables."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gravflow.arrays import Floats
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField, normal_field
from gravflow.harmonics.functionals import MGAL, anomaly_factors, degree_amplitude
from gravflow.report import canvas
from gravflow.report.canvas import Section
from gravflow.report.solution_figures import (
    CUMULATIVE_CAPTIONS,
    LOWEST_PERCENTILE,
    by_degree,
    cumulative_cells,
    draw_error_curves,
    finish_error_curves,
    log_sizes,
    on_grid,
    table_degrees,
    triangle,
)

_LINE_STYLES = ("-", "--", "-.")  # one for each round of the colours
_CM_PER_M = 100
_SCALE_PERCENTILE = 99.5  # of all maps' values, so that a polar gap leaves some colour for the rest


@dataclass(frozen=True)
class Differences:
    """Models minus one reference, in its constants and tide system. Each goes to the degree that both have."""

    reference: GravityField
    by_label: dict[str, GravityField]  # with the model's own formal errors

    @classmethod
    def of(cls, models: list[GravityField], reference: GravityField) -> Self:
        """Return the differences under the models' names. Models of the same name are numbered."""
        counts = Counter(model.name for model in models)
        by_label = {}
        for number, model in enumerate(models, 1):
            subtracted = reference.to_degree(min(model.max_degree, reference.max_degree))
            difference = model.like(subtracted)
            difference.coefficients[:] -= subtracted.coefficients
            difference.coefficients[:FIRST_ESTIMATED] = 0
            by_label[model.name if counts[model.name] == 1 else f"{model.name} ({number})"] = difference
        return cls(reference.to_degree(max(field.max_degree for field in by_label.values())), by_label)

    def tables(self, degrees: list[int]) -> tuple[list[str], dict[str, list[list[str]]]]:
        """Return the header, and by caption the rows, of the cumulative differences at these degrees."""
        degrees = table_degrees(degrees, self.reference.max_degree)
        rows: dict[str, list[list[str]]] = {caption: [] for caption in CUMULATIVE_CAPTIONS}
        for label, difference in self.by_label.items():
            for caption, cells in cumulative_cells(difference, difference.coefficients, degrees).items():
                rows[caption].append([label, *cells])
        return ["model", *(f"to degree {degree}" for degree in degrees)], rows


def _draw_curves(panels: list[Axes], differences: Differences) -> None:
    reference = differences.reference
    signal = reference.radius * degree_amplitude(reference.coefficients - normal_field(reference.max_degree))
    by_degree(panels[0], signal, color="lightgrey", linewidth=2.5, label=f"signal of {reference.name}")
    for number, (label, difference) in enumerate(differences.by_label.items()):
        colour_round, colour = divmod(number, len(canvas.COLOURS))
        style: dict[str, Any] = {"color": canvas.COLOURS[colour]}
        line_style = _LINE_STYLES[colour_round % len(_LINE_STYLES)]
        draw_error_curves(panels, difference, difference.coefficients, label=label, linestyle=line_style, **style)
        if difference.errors is not None and difference.errors.any():
            by_degree(panels[0], difference.radius * degree_amplitude(difference.errors), linestyle=":", **style)
    finish_error_curves(panels)
    panels[0].set_title("Geoid degree height; dotted: formal errors")
    canvas.legend(panels[0], loc="best", lines=panels[0].get_lines()[:1])


def _draw_triangles(panels: list[Axes], differences: Differences) -> None:
    fields = differences.by_label
    values = np.concatenate([field.coefficients for field in fields.values()])
    sizes = log_sizes(values[values != 0])
    lowest, highest = np.percentile(sizes, [LOWEST_PERCENTILE, 100]) if len(sizes) else (None, None)
    for panel, (label, field) in zip(panels, fields.items(), strict=True):
        padded = field.to_degree(differences.reference.max_degree).coefficients
        triangle(panel, log_sizes(padded), padded != 0, f"{label} (log₁₀)", lowest, highest)


def _draw_maps(panels: list[Axes], grids: dict[str, Floats], quantity: str) -> None:
    limit = max(float(np.percentile(np.abs(grid), _SCALE_PERCENTILE)) for grid in grids.values())
    for panel, (label, grid) in zip(panels, grids.items(), strict=True):
        canvas.world_map(panel, grid, f"{label}: {quantity}", limit=limit)


def _draw_geoid_maps(panels: list[Axes], differences: Differences) -> None:
    fields = differences.by_label.items()
    grids = {label: _CM_PER_M * field.radius * on_grid(field.coefficients) for label, field in fields}
    _draw_maps(panels, grids, "geoid (cm)")


def _draw_anomaly_maps(panels: list[Axes], differences: Differences) -> None:
    fields = differences.by_label.items()
    grids = {label: on_grid(field.coefficients * anomaly_factors(field)) / MGAL for label, field in fields}
    _draw_maps(panels, grids, "gravity anomaly (mGal)")


def add_comparison(section: Section, differences: Differences, degrees: list[int]) -> None:
    """Add the curves, the triangles, the maps and the tables of one comparison."""
    against = f"Each model minus {differences.reference.name}"
    count = len(differences.by_label)

    figure, panels = canvas.panels(2, rows=2)
    _draw_curves(panels, differences)
    section.figure("curves", figure, f"{against}, by degree and by order.")

    figure, panels = canvas.picture_grid(count, 2 if count in (2, 4) else 3)
    _draw_triangles(panels, differences)
    section.figure("triangles", figure, f"{against}, coefficient by coefficient, on one scale.")

    figure, panels = canvas.pictures(2, rows=count)
    _draw_geoid_maps(panels[0::2], differences)
    _draw_anomaly_maps(panels[1::2], differences)
    section.figure("maps", figure, f"{against}, to the degree that both have. Each column has one scale.")

    header, tables = differences.tables(degrees)
    for caption, rows in tables.items():
        section.table(caption, header, rows)


def comparison_sheet(differences: Differences) -> Figure:
    """Return one figure with the curves, and below them each model's triangle and map of the geoid."""
    figure, panels = canvas.pictures(2, rows=2 + len(differences.by_label), left=0.85)
    _draw_curves(panels[:4], differences)
    panels[1].set_title(f"Cumulative geoid difference from {differences.reference.name}")
    _draw_triangles(panels[4::2], differences)
    _draw_geoid_maps(panels[5::2], differences)
    return figure
