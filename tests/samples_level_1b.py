"""A simulated GRACE-FO pair, written as JPL's daily archives of Level-1B."""

from dataclasses import dataclass

import numpy as np
from samples import SINCE_2000, put
from samples_published import archive

from gravflow.arrays import dot, norm, seconds, unit
from gravflow.earth.orientation import EarthOrientation
from gravflow.forces.settings import Perturbations
from gravflow.formats.settings_file import satellite_description
from gravflow.satellite import Satellite
from gravflow.simulate.flight import World, fly
from gravflow.simulate.orbits import circular_state

DAY = "2019-11-01"
FLAGS = "00000000"
# RL04's headers tell their product by its title and its variables.
_HEADERS = {
    "GNV": ("GPS Navigation Data", "xpos"),
    "GNI": ("Inertial Trajectory Data", "xpos"),
    "ACT": ("Transformed Accelerometer Data", "lin_accl_x"),
    "ACH": ("Hybrid Accelerometer Data", "lin_accl_x"),
    "SCA": ("Star Camera Data", "quatangle"),
    "KBR": ("K-Band Ranging Data", "biased_range"),
    "LRI": ("Laser Ranging Interferometer Data", "biased_range"),
    "LLK": ("Clock Data", "eps_time"),
}


def product(name, letter, rows, day=DAY):
    """Return a file's name and its text."""
    title, variable = _HEADERS[name]
    header = [
        "header:",
        "  dimensions:",
        f"    num_records: {len(rows)}",
        "  global_attributes:",
        f"    title: GRACE-FO Level-1B {title}",
        "    summary: goes with LRI1B" if name == "LLK" else "    summary: simulated",
        "  variables:",
        f"  - {variable}:",
        "# End of YAML header",
    ]
    return {f"{name}1B_{day}_{letter}_04.txt": "\n".join([*header, *rows]) + "\n"}


def rows_of(t, labels, numbers):
    lines = zip(t, np.asarray(numbers).tolist(), strict=True)
    return [f"{SINCE_2000 + int(at)} {labels} {' '.join(map(repr, row))} {FLAGS}" for at, row in lines]


def orbit_rows(t, letter, state, frame="E"):
    sigmas = np.zeros((len(t), 3))
    return rows_of(t, f"{letter} {frame}", np.hstack([state[:, :3], sigmas, state[:, 3:], sigmas]))


def accelerometer_rows(t, letter, acceleration):
    return rows_of(t, letter, np.hstack([acceleration, np.zeros((len(t), 6))]))


def ranging_rows(t, distance, rate):
    """The rate comes without its light-time and antenna corrections, which stand in their own columns."""
    numbers = np.zeros((len(t), 14))
    numbers[:, 5] = 1e-6 * np.sin(t / 450)
    numbers[:, 8] = 1e-6 * np.cos(t / 300)
    numbers[:, 0] = distance
    numbers[:, 1] = rate - numbers[:, 5] - numbers[:, 8]
    return rows_of(t, "", numbers)


def write_archives(folder, by_ending, day=DAY):
    for ending, files in by_ending.items():
        put(folder, archive(files | {"checksum": "none"}), f"gracefo_1B_{day}_RL04.ascii.{ending}.tgz")


@dataclass(frozen=True)
class _ShortWorld(World):
    hours: int = 24

    def grid(self, step):
        """Return the day's epochs, with the same margins, up to the last hour."""
        whole_day = super().grid(step)
        return whole_day[: len(whole_day) - int((24 - self.hours) * 3600 / step)]


def write_simulated_pair(folder, truth, force_names, hours):
    """Fly the pair from midnight on. GRACE-D's ACT1B is empty, and its readings are in ACH1B."""
    rng = np.random.default_rng(0)
    world = _ShortWorld([DAY], truth, Perturbations(force_names), EarthOrientation(), None, hours=hours)
    satellite = Satellite.from_description(satellite_description("grace-fo"))
    flights = [fly(world, satellite, circular_state(DAY, 470e3, 89, 40, ahead), 5.0) for ahead in (110e3, -110e3)]
    t = np.arange(0, 3600 * hours, 5.0)
    flown = np.isin(seconds(world.grid(5.0), np.datetime64(DAY)), t)
    files = product("ACT", "D", [])
    states = []
    readings = {}
    for letter, flight in zip("CD", flights, strict=True):
        state = np.hstack([flight.position_itrf, flight.velocity_itrf])[flown]
        states.append(state)
        noise = rng.normal(size=state.shape) * np.repeat([0.01, 1e-4], 3)
        files |= product("GNV", letter, orbit_rows(t, letter, state + noise))
        attitude = np.column_stack([flight.gcrf_to_body[flown], np.zeros(len(t))])
        files |= product("SCA", letter, rows_of(t, f"{letter} 23", attitude))
        felt = flight.surface_force_body[flown]
        readings[letter] = accelerometer_rows(t, letter, felt + 1e-6 + 3e-11 * rng.normal(size=felt.shape))
    apart = states[0] - states[1]
    rate = dot(unit(apart[:, :3]), apart[:, 3:]) + 2e-7 * rng.normal(size=len(t))
    files |= product("ACT", "C", readings["C"])
    files |= product("KBR", "Y", ranging_rows(t, norm(apart[:, :3]), rate))
    write_archives(folder, {"noLRI": files, "ACX": product("ACH", "D", readings["D"])})
