"""The keys of a receiver's raw observations, and of the products that turn them into positions."""

from typing import Literal

from pydantic import Field

from gravflow.config.base import Files, Input, Section, Text, key
from gravflow.config.satellite import GnssAntenna

ESTIMATED = "estimated"


class Gnss(Section):
    """Raw code and phase, from which the kinematic orbit is computed."""

    observations: Files = key("RINEX 2, 3 or 4, also in Hatanaka's compression; or GPS1B.")
    orbits: Files = key("The transmitters' orbits in SP3. Add the days before and after the period.")
    clocks: Files | None = key("RINEX clocks of the same producer; by default those of `orbits`.", None)
    antennas: Files = key("The ANTEX file that the orbits and clocks were made with.")
    biases: Files | None = key("Code biases in Bias-SINEX. Without them, each pass's is estimated.", None)
    systems: list[Literal["gps", "galileo", "beidou"]] = Field(
        ["gps", "galileo", "beidou"], description="Those to use, of all that the files have.", min_length=1
    )
    elevation_cutoff_deg: float = key("Above the antenna's horizon. Lower signals are not used.", 0.0, ge=-20, le=30)
    antenna: GnssAntenna | None = key("In place of `gnss_antenna` in the satellite's description.", None)
    phase_centre_map: Text | None = key(
        "The receiver antenna's, as the path of an ANTEX file; or `estimated`, from all days in a first pass.", None
    )
    reference_orbit: Input | None = key(
        "An orbit that the report compares with; by default `approximate_orbit`. It shapes no position.", None
    )
