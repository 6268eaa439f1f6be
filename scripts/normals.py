"""Accumulates normal equations, reading one day at a time."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.ancillary import AncillaryDay
from gravflow.dayfiles.instrument import DownsampledDay
from gravflow.dayfiles.normals import Feedback
from gravflow.stages import normals as stage
from gravflow.stages.settings import NormalsSettings


def main(
    settings: NormalsSettings,
    normals: Path,
    ancillary: list[Path],
    donors: Sequence[Path] = (),
    ranging: Sequence[Path] = (),
    gradients: Sequence[Path] = (),
    feedback: Path | None = None,
    prior: Path | None = None,
) -> None:
    """Accumulate the normal equations of the days in `settings`, which are read one at a time."""
    files = dict(zip(settings.satellite_days + settings.donor_days, [*ancillary, *donors], strict=True))
    link_files = dict(zip(settings.link_days, ranging, strict=True))
    gradient_files = dict(zip(settings.days, gradients, strict=bool(gradients)))

    def read(day: str) -> stage.Day:
        lent = {
            name: {other: AncillaryDay.load(files[other, name], ["day", "shown"]).calibration for other in others}
            for name, others in settings.days[day].items()
        }
        satellites = {name: AncillaryDay.load(files[day, name], ["shown"]) for name in settings.days[day]}
        links = {name: DownsampledDay.load(link_files[day, name]) for name in settings.links[day]}
        observations = [DownsampledDay.load(gradient_files[day])] if gradients else []
        return stage.Day(day, satellites, lent, links, observations)

    days = map(read, settings.days)
    stage.normals(settings.reading(prior=prior), days, Feedback.load(feedback) if feedback else None).save(normals)
