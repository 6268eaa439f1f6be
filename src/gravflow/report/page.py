"""The page itself: one file, with its pictures inside."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from gravflow import __version__
from gravflow.dayfiles.normals import DayRecord
from gravflow.dayfiles.solution import DatasetRecord, SolutionRecord
from gravflow.report.canvas import Section
from gravflow.report.terminal import differences_in_words


def summary(
    figures: Path, prior: str, forces: list[str], assumed: dict[str, list[str]], records: list[SolutionRecord]
) -> Section:
    """Return the first section: the models behind the run, and a row for each solution."""
    forces = list(dict.fromkeys(force for record in records for force in record.forces)) or forces
    text = f"Prior: {prior}. Forces: {', '.join(forces).replace('_', ' ') or 'none'}."
    text += "".join(f" Assumed for {name}: {', '.join(values)}." for name, values in assumed.items() if values)
    section = Section("Summary", figures, text=text)
    rows = []
    for record in records:
        constraint = record.regularization
        constrained = "none" if constraint.type == "none" else f"{constraint.type}, toward {constraint.toward}"
        sizes = [f"{record.share_from_data:.1%}", f"{record.formal_error_rms:.2e}", differences_in_words(record)]
        estimated = ", ".join(record.coefficients) or f"to degree {record.max_degree}"
        rows.append([record.name, ", ".join(record.datasets), estimated, len(record.days_used), constrained, *sizes])
    header = ["solution", "datasets", "estimated", "days", "constraint", "from the data", "formal error", "difference"]
    section.table("Errors and differences are the RMS over the estimated coefficients.", header, rows)
    return section


def day_table(section: Section, dataset: DatasetRecord) -> None:
    """Add a table of what became of each of a dataset's days."""
    rows = []
    for day in sorted({*dataset.days, *dataset.days_left_out}):
        known = dataset.days.get(day, DayRecord())
        orbit = known.quality.get("orbit")
        screened = known.screened
        counts = [orbit.counts.read, orbit.counts.rejected, orbit.filled] if orbit else [""] * 3
        events = [screened.jumps, screened.manoeuvres] if screened else [""] * 2
        share = "" if known.measured_share is None else f"{known.measured_share:.0%}"
        drag = "" if known.drag_coefficient is None else f"{known.drag_coefficient:.2f}"
        rows.append([day, *counts, known.used, *events, share, drag, dataset.days_left_out.get(day, "")])
    header = [
        "day",
        "orbit epochs read",
        "rejected",
        "filled",
        "observations",
        "jumps",
        "manoeuvres",
        "accelerometer",
        "drag coefficient",
        "left out",
    ]
    caption = "Each day in numbers. Filled epochs and observations are counted after downsampling."
    section.table(caption, header, rows, folded=True)


def render(title: str, period: tuple[str, str], simulated: bool, warnings: list[str], sections: list[Section]) -> str:
    """Return the page's HTML. The first section is the summary, and other empty ones are left out."""
    environment = Environment(loader=FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True)
    shown = sections[:1] + [section for section in sections[1:] if section.items]
    page = environment.get_template("page.html")
    return page.render(
        title=title,
        start=period[0],
        end=period[1],
        simulated=simulated,
        warnings=warnings,
        sections=shown,
        version=__version__,
    )
