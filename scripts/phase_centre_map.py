"""Solves the days' normal equations for the receiver antenna's phase-centre map."""

from pathlib import Path

from gravflow.dayfiles.positions import MapEquations
from gravflow.stages.positions import write_map


def main(equations: list[Path], antenna: Path) -> None:
    write_map(map(MapEquations.load, equations), antenna)
