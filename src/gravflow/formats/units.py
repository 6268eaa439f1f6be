"""The units that files come in, as factors to SI."""

import math

LENGTH_UNITS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
VELOCITY_UNITS = {"m/s": 1.0, "km/s": 1e3, "dm/s": 0.1, "cm/s": 1e-2, "mm/s": 1e-3, "um/s": 1e-6, "nm/s": 1e-9}
ACCELERATION_UNITS = {"m/s2": 1.0, "km/s2": 1e3, "mm/s2": 1e-3, "um/s2": 1e-6, "nm/s2": 1e-9}
ANGLE_UNITS = {"rad": 1.0, "deg": math.pi / 180}
GRADIENT_UNITS = {"1/s2": 1.0, "s-2": 1.0, "e": 1e-9, "me": 1e-12}
AREA_UNITS = {"m2": 1.0}


def plain_unit(text: str) -> str:
    """Return one spelling for µm/s², um/s^2 and the like."""
    for fancy, plain in {"µ": "u", "μ": "u", "²": "2", "^": "", "*": "", " ": "", "°": "deg"}.items():
        text = text.replace(fancy, plain)
    return text.lower()
