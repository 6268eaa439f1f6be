"""The delay of light in the air, after Mendes and Pavlis (IERS section 9.1). Pressures are in hPa."""

import numpy as np

from gravflow.arrays import Floats

_CARBON_DIOXIDE = 1 + 0.534e-6 * (375 - 450)
_ZERO_CELSIUS = 273.15  # K
# IERS table 9.1: for each of a1, a2, a3 the constant and the factors of °C, cos(latitude) and height.
_FCULA = np.array(
    [
        [12100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11],
        [30496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10],
        [6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9],
    ]
)


def vapour_pressure(pressure: Floats, temperature: Floats, humidity_percent: Floats) -> Floats:
    """Return the pressure of the water vapour, by the CIPM formula for moist air."""
    exponent = 1.2378847e-5 * temperature**2 - 1.9121316e-2 * temperature + 33.93711047 - 6343.1645 / temperature
    enhancement = 1.00062 + 3.14e-6 * pressure + 5.6e-7 * (temperature - _ZERO_CELSIUS) ** 2
    return humidity_percent / 100 * enhancement * np.exp(exponent) / 100


def zenith_delay(latitude: Floats, height: Floats, pressure: Floats, vapour: Floats, wavelength: Floats) -> Floats:
    """Return the zenith delay in metres, hydrostatic and wet together."""
    wavenumber_squared = (1e-6 / wavelength) ** 2
    dry = 19990.975 * (238.0185 + wavenumber_squared) / (238.0185 - wavenumber_squared) ** 2
    dry = (
        0.01 * _CARBON_DIOXIDE * (dry + 579.55174 * (57.362 + wavenumber_squared) / (57.362 - wavenumber_squared) ** 2)
    )
    wet = 0.003101 * (
        295.235
        + 3 * 2.6422 * wavenumber_squared
        - 5 * 0.032380 * wavenumber_squared**2
        + 7 * 0.004028 * wavenumber_squared**3
    )
    gravity = 1 - 0.00266 * np.cos(2 * latitude) - 2.8e-7 * height
    return (0.002416579 * dry * pressure + 1e-4 * (5.316 * wet - 3.759 * dry) * vapour) / gravity


def mapping(sine_of_elevation: Floats, latitude: Floats, height: Floats, temperature: Floats) -> Floats:
    """Return the ratio of the delay at an elevation to that at the zenith, by the mapping function FCULa."""
    a, b, c = _FCULA @ np.array([np.ones_like(height), temperature - _ZERO_CELSIUS, np.cos(latitude), height])
    sine = sine_of_elevation
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
