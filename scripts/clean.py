"""Cleans one instrument's day."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages.clean import clean
from gravflow.stages.settings import CleanSettings


def main(
    settings: CleanSettings,
    day: Path,
    files: Sequence[Path] = (),
    thrusters: Sequence[Path] = (),
    eop: Sequence[Path] = (),
) -> None:
    clean(settings.reading(files=files, thrusters=thrusters, eop=eop)).save(day)
