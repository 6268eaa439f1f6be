"""Normal points of laser ranging, as every reader gives them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gravflow.arrays import Floats, Mask

RECEIVE, BOUNCE, TRANSMIT = range(3)  # the events that an epoch may mark
Points: TypeAlias = NDArray[np.void]  # of this type:
POINT = np.dtype(
    [
        ("time", "datetime64[ns]"),  # GPS time of the event
        ("event", "i1"),
        ("flight_time", "f8"),  # s, there and back
        ("satellite", "i8"),  # ILRS identifier
        ("station", "i4"),
        ("occupation", "i4"),
        ("wavelength", "f8"),  # m
        ("pressure", "f8"),  # hPa; NaN where the pass has no weather
        ("temperature", "f8"),  # K
        ("humidity", "f8"),  # %
        ("troposphere_applied", "?"),
        ("centre_of_mass_applied", "?"),
        ("release", "i4"),
    ]
)
WEATHER = "pressure", "temperature", "humidity"
# A reading beyond these is a fill value or a sensor's fault.
_LOWEST_WEATHER = 450, 200, 0
_HIGHEST_WEATHER = 1100, 340, 110


def is_plausible_weather(readings: Floats) -> Mask:
    """Return which rows of pressure, temperature and humidity can be true."""
    return np.asarray(((readings >= _LOWEST_WEATHER) & (readings <= _HIGHEST_WEATHER)).all(axis=1))
