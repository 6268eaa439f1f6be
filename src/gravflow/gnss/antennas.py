"""What an antenna adds to an ionosphere-free range, beyond the distance from its satellite's centre of mass."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from scipy.interpolate import RegularGridInterpolator, make_interp_spline

from gravflow.arrays import Floats, Vectors
from gravflow.formats.antex import Antenna, PhaseCentre
from gravflow.formats.gnss_observations import FREQUENCIES
from gravflow.gnss.signals import SignalPair

_RUNS_ON = 3.0  # degrees beyond a table's last angle; from 1,300 km up, a transmitter's boresight is 17° away at most


def transmitter_antenna(antennas: list[Antenna], name: str, epoch: datetime) -> Antenna | None:
    """Return the antenna of the satellite that had this name at an epoch. Names are given anew to later satellites."""
    valid = (entry for entry in antennas if entry.serial == name and entry.valid_from <= epoch <= entry.valid_until)
    return max(valid, key=lambda entry: entry.valid_from, default=None)


def _nearest(antenna: Antenna, band: str) -> PhaseCentre:
    """Return a band's phase centre. One not calibrated takes the nearest in frequency, as the IGS does for L5."""
    if band in antenna.frequencies:
        return antenna.frequencies[band]
    apart = {name: abs(FREQUENCIES.get(name, np.inf) - FREQUENCIES[band]) for name in antenna.frequencies}
    return antenna.frequencies[min(apart, key=apart.__getitem__)]


def angles_of(direction: Vectors) -> tuple[Floats, Floats]:
    """Return the azimuth from the y axis toward x, and the angle from the boresight z, in degrees."""
    azimuth = np.degrees(np.arctan2(direction[:, 0], direction[:, 1])) % 360
    return azimuth, np.degrees(np.arccos(direction[:, 2].clip(-1, 1)))


@dataclass(frozen=True)
class Pattern:
    """An antenna's ionosphere-free phase centre, in its own axes. For a receiver those are east, north and up."""

    offset: Floats
    angles_deg: Floats
    variation: Floats  # as `PhaseCentre` has it

    @classmethod
    def of(cls, antenna: Antenna, pair: SignalPair) -> "Pattern":
        """Return the combination of an antenna's two bands."""
        first, second = (_nearest(antenna, band) for band in pair.bands)
        first_factor, second_factor = pair.factors
        offset = first_factor * first.offset + second_factor * second.offset
        variation = first_factor * first.variation + second_factor * second.variation
        return cls(offset if antenna.is_transmitter else offset[[1, 0, 2]], antenna.angles_deg, variation)

    def phase_variation(self, direction: Vectors) -> Floats:
        """Return the phase centre variation toward directions in the antenna's axes.

        A low satellite sees the transmitters up to 15° off their boresight, where the older tables stop at 14°. So a
        table without azimuths runs on in a straight line for a little. Beyond that, its last value holds.
        """
        azimuth, angle = angles_of(direction)
        if len(self.variation) == 1:
            line = make_interp_spline(self.angles_deg, self.variation[0], k=1)
            return line(angle.clip(0, self.angles_deg[-1] + _RUNS_ON))
        table = RegularGridInterpolator((np.linspace(0, 360, len(self.variation)), self.angles_deg), self.variation)
        return table((azimuth, angle.clip(self.angles_deg[0], self.angles_deg[-1])))
