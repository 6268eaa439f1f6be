"""Solves one dataset for its second pass."""

from pathlib import Path

from gravflow.stages import feedback as stage
from gravflow.stages.settings import FeedbackSettings


def main(settings: FeedbackSettings, normals: list[Path], feedback: Path, prior: Path | None = None) -> None:
    stage.feedback(settings.reading(prior=prior), normals).save(feedback)
