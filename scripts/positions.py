"""Computes one satellite's kinematic orbit of a day."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.stages.positions import kinematic_orbit
from gravflow.stages.settings import PositionSettings


def main(
    settings: PositionSettings,
    orbit: Path,
    summary: Path,
    observations: Sequence[Path] = (),
    orbits: Sequence[Path] = (),
    clocks: Sequence[Path] = (),
    antennas: Sequence[Path] = (),
    biases: Sequence[Path] = (),
    phase_centre_map: Sequence[Path] = (),
    attitude: Sequence[Path] = (),
    reference_orbit: Sequence[Path] = (),
    eop: Sequence[Path] = (),
) -> None:
    """Write the day's orbit, and save its summary."""
    settings = settings.reading(
        observations=observations,
        orbits=orbits,
        clocks=clocks,
        antennas=antennas,
        biases=biases,
        phase_centre_map=phase_centre_map,
        attitude=attitude,
        reference_orbit=reference_orbit,
        eop=eop,
    )
    kinematic_orbit(settings, orbit).save(summary)
