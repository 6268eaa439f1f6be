"""The transmitters of a simulation, on Kepler's ellipses: in Walker's patterns, or where a real SP3 file has them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Vectors
from gravflow.constants import GM_EARTH
from gravflow.errors import FileError
from gravflow.formats.antex import Antenna, PhaseCentre
from gravflow.formats.gnss_files import read_orbits
from gravflow.gnss.orbits import TransmitterOrbit, turned
from gravflow.gnss.signals import SignalPair
from gravflow.rotations import about_axis

SIGNALS = {
    "G": SignalPair("G", ("C1W", "C2W"), ("L1C", "L2W")),
    "E": SignalPair("E", ("C1C", "C5Q"), ("L1C", "L5Q")),
    "C": SignalPair("C", ("C2I", "C6I"), ("L2I", "L6I")),
}
# By system: the planes, the satellites in each, the radius in m, and the inclination in degrees.
_PATTERNS = {"G": (6, 5, 26_560e3, 55.0), "E": (3, 8, 29_600e3, 56.0), "C": (3, 9, 27_906e3, 55.0)}
# By system: a block, and an offset in m of about that block's size.
_ANTENNAS = {"G": ("BLOCK IIF", (0.39, 0, 1.5)), "E": ("GALILEO-2", (0.12, 0, 0.7)), "C": ("BEIDOU-3M", (-0.2, 0, 1.4))}
_SPEED = 1.003  # of a circular orbit's; the eccentricity gives the clocks their relativistic term
_KEPLER_ITERATIONS = 20  # each gains the factor of the eccentricity, which is 0.16 at most


@dataclass(frozen=True)
class Ellipse:
    """A state at the simulation's start, in the ITRF's axes of that moment, which then stand still."""

    position: Floats
    velocity: Floats

    def positions_itrf(self, t: Floats) -> Vectors:
        """Return the positions so many seconds later, by Lagrange's coefficients."""
        radius = np.linalg.norm(self.position)
        axis = 1 / (2 / radius - self.velocity @ self.velocity / GM_EARTH)
        motion = np.sqrt(GM_EARTH / axis**3)
        of_cosine = self.position @ self.velocity / np.sqrt(GM_EARTH * axis)
        anomaly = motion * t
        for _ in range(_KEPLER_ITERATIONS):
            anomaly = motion * t + (1 - radius / axis) * np.sin(anomaly) - of_cosine * (1 - np.cos(anomaly))
        f = 1 - axis / radius * (1 - np.cos(anomaly))
        g = t - (anomaly - np.sin(anomaly)) / motion
        return turned(np.outer(f, self.position) + np.outer(g, self.velocity), t)


def nominal() -> dict[str, Ellipse]:
    """Return GPS, Galileo and BeiDou's medium orbits."""
    ellipses = {}
    for system, (planes, slots, radius, inclination) in _PATTERNS.items():
        for number in range(planes * slots):
            plane, slot = divmod(number, slots)
            along = about_axis(2, np.array(2 * np.pi * (slot + plane / planes) / slots))
            node = about_axis(2, np.array(2 * np.pi * plane / planes + ord(system)))
            axes = along @ about_axis(0, np.radians(inclination)) @ node
            speed = _SPEED * np.sqrt(GM_EARTH / radius)
            ellipses[f"{system}{number + 1:02d}"] = Ellipse(radius * axes[0], speed * axes[1])
    return ellipses


def of_file(path: Path) -> dict[str, Ellipse]:
    """Return the satellites of these three systems as they are at the start of an orbit product."""
    ellipses = {}
    now = np.zeros(1)
    orbits = read_orbits(path)
    start = min(series.time[0] for series in orbits.values() if len(series))
    for name, series in orbits.items():
        orbit = TransmitterOrbit(series, start)
        if name[0] in SIGNALS and orbit.covers(now)[0]:
            position, velocity = orbit.state(now)
            ellipses[name] = Ellipse(position[0], velocity[0])
    if not ellipses:
        raise FileError(
            path, "it has no orbits of GPS, Galileo or BeiDou that can be flown on.", "Give a day's product."
        )
    return ellipses


def antenna_of(name: str) -> Antenna:
    """Return a transmitter's antenna, with an assumed pattern of some millimetres."""
    block, offset = _ANTENNAS[name[0]]
    angles = np.arange(18.0)
    centre = PhaseCentre(np.array(offset), 0.004 * np.cos(angles / 3)[None].round(2))
    return Antenna(block, name, True, angles_deg=angles, frequencies=dict.fromkeys(SIGNALS[name[0]].bands, centre))
