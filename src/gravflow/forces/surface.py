"""The non-gravitational forces on a panel model, in parts whose scales can be fitted."""

from collections.abc import Callable

import numpy as np

from gravflow.arrays import Floats, Matrices, rotate, seconds, unit
from gravflow.forces.drag import Air, air_density, drag
from gravflow.forces.earth_radiation import earth_pressure, earth_surface
from gravflow.forces.radiation import light_pressure, past_the_moon, solar_flux, sunlit_share
from gravflow.forces.settings import CeresMonth
from gravflow.forces.track import Track
from gravflow.interpolation import interpolate_linearly
from gravflow.satellite import Satellite

_COARSE_STEP = 40.0  # s; air density and Earth radiation are costly, and change slowly


def surface_forces(
    track: Track,
    satellite: Satellite,
    itrf_to_body: Matrices,
    space_weather: str | None = None,
    ceres: CeresMonth | None = None,
    weather: Callable[[Track], Air] | None = None,
) -> Floats:
    """Return the accelerations (epoch, part, 3) in the body frame, with the parts of `constants.SURFACE_PARTS`.

    A simulation's `weather` takes the place of the density model's still air.
    """
    t = seconds(track.time)
    bins = t // _COARSE_STEP
    beside_gap = np.diff(t, append=np.inf) > _COARSE_STEP
    coarse = (np.diff(bins, prepend=-1) > 0) | beside_gap
    coarse_track = track[coarse]
    if weather:
        air = weather(coarse_track)
    else:
        air = Air(air_density(coarse_track, space_weather), np.zeros((len(coarse_track.time), 3)))
    density = np.exp(np.interp(t, t[coarse], np.log(air.density)))
    airspeed = track.velocity_itrf - interpolate_linearly(t[coarse], air.wind_itrf, t)
    earth = earth_pressure(coarse_track, satellite, itrf_to_body[coarse], earth_surface(ceres))

    to_sun = track.body_itrf("sun") - track.position_itrf
    flux = solar_flux(to_sun) * sunlit_share(track.position_itrf, track.body_itrf("sun"))
    flux *= past_the_moon(track.position_itrf, track.body_itrf("sun"), track.body_itrf("moon"))
    sunlight = light_pressure(satellite, satellite.visible, rotate(itrf_to_body, unit(to_sun)), flux)
    resistance = drag(satellite, density, rotate(itrf_to_body, airspeed))
    parts = np.stack([resistance, *sunlight, interpolate_linearly(t[coarse], earth, t)], axis=1)
    if satellite.drag_free:
        return parts * (1 - np.abs(satellite.along_track))
    return parts
