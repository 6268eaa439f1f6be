"""Finds what a solution leaves of one file's observations."""

from pathlib import Path

from gravflow.dayfiles.estimate import SolvedField
from gravflow.stages import solve


def main(field: Path, normals: Path, residuals: Path, stack: Path | None = None) -> None:
    solve.residuals(SolvedField.load(field), normals, stack).save(residuals)
