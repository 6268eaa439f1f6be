"""Reads another centre's normal equations."""

from pathlib import Path

from gravflow.stages.import_normals import import_normals
from gravflow.stages.settings import ImportSettings


def main(settings: ImportSettings, normals: Path, sinex: Path | None = None) -> None:
    import_normals(settings.reading(sinex=sinex)).save(normals)
