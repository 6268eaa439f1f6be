"""What the report shows of a solution's low degrees: the series of C20 and C30, and each sphere's share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gravflow.dayfiles.solution import SolutionRecord, ZonalRecord, ZonalValue
from gravflow.report import canvas
from gravflow.report.canvas import Section, dates

_MOST_SHOWN = 45  # coefficients, those to degree 6; the record has all
_UNIT = 1e-10  # of the axis, about the size of C20's changes
_FOLDED_ABOVE = 12  # rows: a year of months
_INTERVALS = {"week": (".:", "weekly"), "month": ("o-", "monthly"), "all": ("o", "whole period")}  # style and label


def _draw(axes: Axes, rows: list[ZonalValue], key: str, origin: float, **style: Any) -> None:
    """Draw the rows' `value` with its errors, or their `reference`, at the middle of each interval."""
    start = dates(row.start for row in rows)
    end = dates(row.end for row in rows)
    values = [(getattr(row, key) - origin) / _UNIT for row in rows]
    errors = [row.error / _UNIT for row in rows] if key == "value" else None
    axes.errorbar(start + (end - start) // 2, values, errors, **style)


def _table_row(row: ZonalValue) -> list[str]:
    difference = "" if row.reference is None else f"{row.value - row.reference:.1e}"
    return [row.start, f"{row.value:.9e}", f"{row.error:.1e}", difference]


def _add_zonal(section: Section, name: str, zonal: ZonalRecord, tide_system: str) -> None:
    whole, *series = zonal.series
    if not whole.error or not (series or zonal.reference):
        return
    series = series or [whole]
    longest = [row for row in series if row.interval == series[0].interval]
    origin = round(whole.value, 9)

    figure, (axes,) = canvas.panels()
    for kind, (style, label) in _INTERVALS.items():
        if rows := [row for row in series if row.interval == kind]:
            _draw(axes, rows, "value", origin, fmt=style, label=label)
    if compared := [row for row in longest if row.reference is not None]:
        _draw(axes, compared, "reference", origin, fmt="s--", color="black", label=f" {zonal.reference}")
    axes.set(title=f"{name}, {tide_system.replace('_', ' ')}", ylabel=f"{name} minus {origin:.5e} (10⁻¹⁰)")
    axes.legend(loc="best")
    canvas.date_axis(axes)
    caption = f"{name} with its formal errors. A reference is converted to the same tide system."
    section.figure(name.lower(), figure, caption)

    header = ["from", name, "formal error", "minus the reference"]
    section.table(f"{name} by interval.", header, list(map(_table_row, longest)), len(longest) > _FOLDED_ABOVE)


def _add_shares(section: Section, shares: dict[str, dict[str, float]]) -> None:
    names = list(next(iter(shares.values())))[:_MOST_SHOWN]
    values = np.array([[of_sphere[name] for name in names] for of_sphere in shares.values()])
    figure, axes = canvas.labelled_grid(100 * values, list(shares), names)
    axes.set(title="Each sphere's share in each coefficient (%)")
    caption = "The diagonal of each sphere's resolution matrix. A negative share cancels what another sphere picks up."
    section.figure("spheres", figure, caption)


def add_low_degrees(section: Section, record: SolutionRecord) -> None:
    """Add the series of C20 and C30 and the spheres' shares, where the solution has them."""
    _add_zonal(section, "C20", record.c20, record.tide_system)
    if record.c30 and (record.c30.reference or record.sphere_shares):
        _add_zonal(section, "C30", record.c30, record.tide_system)
    if len(record.sphere_shares) > 1:
        _add_shares(section, record.sphere_shares)
