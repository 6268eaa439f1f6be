"""Forms a day's normal equations of the receiver antenna's phase-centre map."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages.positions import map_equations
from gravflow.stages.settings import PositionSettings


def main(
    settings: PositionSettings,
    equations: Path,
    observations: Sequence[Path] = (),
    orbits: Sequence[Path] = (),
    clocks: Sequence[Path] = (),
    antennas: Sequence[Path] = (),
    biases: Sequence[Path] = (),
    attitude: Sequence[Path] = (),
    eop: Sequence[Path] = (),
) -> None:
    """Position the receiver for a day, and save the equations of its map."""
    settings = settings.reading(
        observations=observations,
        orbits=orbits,
        clocks=clocks,
        antennas=antennas,
        biases=biases,
        attitude=attitude,
        eop=eop,
    )
    map_equations(settings).save(equations)
