"""Which files a simulated mission will have. Known before it is flown, so that the run can be planned."""

from pathlib import Path

import numpy as np

from gravflow.arrays import Mask
from gravflow.config import Simulation
from gravflow.constants import DAY

INSTRUMENTS = {
    "taiji-1": ("pod_gps", "pod_bds", "grs", "attitude"),
    "grace": ("orbit_a", "orbit_b", "accelerometer_a", "accelerometer_b", "attitude_a", "attitude_b", "ranging"),
    "goce": ("orbit", "accelerometer", "attitude", "gradients"),
    "lageos": ("points_lageos1", "points_lageos2", "prediction_lageos1", "prediction_lageos2"),
}
TRUTH, STATIONS = "truth.gfc", "stations.snx"
RAW_GNSS = ("observations", "orbits", "clocks")  # the daily files in place of a mission's positions
TRUE_ORBIT = "true_orbit"
ANTENNAS = "transmitters.atx"
TRUE_MAP = "truth.atx"
_ENDINGS = {"points": "np2", "prediction": "cpf", "observations": "rnx", "orbits": "sp3", "clocks": "clk"}


def instruments_of(simulation: Simulation) -> list[str]:
    """Return the mission's instruments, without the receivers' positions if it has their raw observations."""
    return [name for name in INSTRUMENTS[simulation.mission] if not (simulation.raw_gnss and name.startswith("pod"))]


def file_name(folder: str, instrument: str, day: str) -> str:
    return str(Path(folder) / f"{instrument}_{day}.{_ENDINGS.get(instrument.partition('_')[0], 'csv')}.gz")


def switched_on(instrument: str, days: int, seed: int, flaws: bool) -> Mask:
    """By day and minute. The GRS is off for hours now and then, and once for days; BeiDou loses a day."""
    on = np.ones((days, DAY // 60), bool)
    if flaws and instrument == "grs":
        rng = np.random.default_rng([seed, 1])
        for start in rng.integers(on.size, size=max(1, days // 3)):
            on.ravel()[start : start + rng.integers(120, 720)] = False
        on.ravel()[10 * 1440 + 400 : 13 * 1440 + 200] = False
    if flaws and instrument == "pod_bds":
        on[17:18] = False
    return on


def planned_files(simulation: Simulation, days: list[str]) -> dict[str, dict[str, float]]:
    """Each file, with the seconds that it covers on each day."""
    folder, mission = simulation.folder, simulation.mission
    undated = [TRUTH, STATIONS] if mission == "lageos" else [TRUTH]
    daily = instruments_of(simulation)
    if simulation.raw_gnss:
        undated += [ANTENNAS, TRUE_MAP]
        daily += [*RAW_GNSS, TRUE_ORBIT]
    files = {str(Path(folder, name)): dict[str, float]() for name in undated}
    for instrument in daily:
        for day, on in zip(days, switched_on(instrument, len(days), simulation.seed, simulation.flaws), strict=True):
            if on.any():
                files[file_name(folder, instrument, day)] = {day: 60.0 * on.sum()}
    return files
