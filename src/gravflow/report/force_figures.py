"""The forces on a satellite over one day."""

import numpy as np

from gravflow.arrays import norm
from gravflow.constants import SURFACE_PARTS
from gravflow.dayfiles.ancillary import ShownForces
from gravflow.methods.ancillary import Ancillary
from gravflow.preprocess.fusion import Calibration
from gravflow.report import canvas
from gravflow.report.canvas import Section

_NM_PER_M = 1e9
_LARGEST_SHOWN = 4  # of the gravitational forces; the rest would lie on the zero line


def _perturbations(section: Section, date: str, shown: ShownForces) -> None:
    if not shown.forces:
        return
    figure, (axes,) = canvas.panels(right=1.4)
    for name, force in shown.forces.items():
        canvas.over_the_day(axes, shown.time, norm(force), date, label=name.replace("_", " "))
    axes.set(title="Gravitational perturbations", ylabel="size (m/s²)")
    canvas.logarithmic(axes)
    canvas.legend(axes, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    section.figure("perturbations", figure, "The modelled gravitational forces along the orbit.")


def _surface_forces(section: Section, date: str, day: Ancillary, calibration: Calibration | None) -> None:
    fusion = day.fused(calibration)
    if not fusion.acceleration_body.any():
        return
    time = day.orbit.time
    figure, panels = canvas.panels(rows=3, height=1.9, right=1.4)
    for index, panel in enumerate(panels):
        if fusion.measured.any():
            readings = np.where(fusion.measured, fusion.acceleration_body[:, index], np.nan)
            canvas.over_the_day(panel, time, _NM_PER_M * readings, date, label="measured", linewidth=1.6)
        modelled = _NM_PER_M * fusion.modelled_body[:, index]
        canvas.over_the_day(panel, time, modelled, date, label="modelled", color=canvas.COLOURS[4])
        panel.set(title=f"Surface force, body {'xyz'[index]}", ylabel="nm/s²")
    canvas.legend(panels[0], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    content = "the model, before each arc scales it"
    if fusion.measured.any():
        content = "the readings minus their bias, and the model calibrated to them"
    section.figure("surface_forces", figure, f"Non-gravitational accelerations: {content}.")


def _components(section: Section, date: str, day: Ancillary, shown: ShownForces) -> None:
    """Add each modelled force in the Earth-fixed axes, after figures 7 and 8 of Wu et al. (2022)."""
    by_size = sorted(shown.forces, key=lambda name: -norm(shown.forces[name]).max())
    gravitational = {name: shown.forces[name] for name in by_size[:_LARGEST_SHOWN]}
    epochs = np.searchsorted(day.orbit.time, shown.time)
    parts = zip(SURFACE_PARTS, day.surface_parts_body.transpose(1, 0, 2), strict=True)
    surface = {name: day.to_itrf(part.astype(float))[epochs] for name, part in parts if part.any()}
    kinds = {kind: forces for kind, forces in (("Gravitational", gravitational), ("Surface", surface)) if forces}
    if not kinds:
        return
    figure, panels = canvas.panels(len(kinds), rows=3, height=2.2)
    for column, (kind, forces) in enumerate(kinds.items()):
        for axis, panel in enumerate(panels[column :: len(kinds)]):
            for name, force in forces.items():
                canvas.over_the_day(panel, shown.time, _NM_PER_M * force[:, axis], date, label=name.replace("_", " "))
            panel.set(title=f"{kind} forces, Earth-fixed {'xyz'[axis]}", ylabel="nm/s²")
        panels[column].margins(y=0.3)  # room for the legend
        canvas.legend(panels[column], ncols=len(forces), loc="upper center", frameon=False, columnspacing=0.8)
    section.figure("force_components", figure, "The largest modelled forces by component, before any is scaled.")


def add_forces(
    section: Section, date: str, day: Ancillary, shown: ShownForces, calibration: Calibration | None
) -> None:
    """Add the figures of a day's gravitational and surface forces."""
    _perturbations(section, date, shown)
    _components(section, date, day, shown)
    _surface_forces(section, date, day, calibration)
