"""From a description's few numbers to an orbit: its height, its start, its ground track and its lifetime."""

from math import gcd

import numpy as np
from scipy.optimize import brentq

from gravflow.arrays import Floats, duration, norm, unit
from gravflow.config.mission import LOWEST_ALTITUDE, Mission, RepeatCycle
from gravflow.constants import DAY, EARTH_J2, EARTH_RADIUS, EARTH_RATE, GM_EARTH
from gravflow.earth.ephemeris import geocentric_position
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import ConfigError
from gravflow.forces.drag import air_density
from gravflow.forces.track import Track
from gravflow.harmonics.field import GravityField
from gravflow.orbit.propagation import propagate
from gravflow.records import Record
from gravflow.rotations import about_axis
from gravflow.satellite import Satellite

_HIGHEST_REPEAT = 40_000e3  # m of altitude
_TOP_OF_THE_AIR = 700e3  # m; from there, a satellite of usual build takes decades to fall
_RUNGS = 30  # altitudes at which the air is sampled for a lifetime
_PLACES = 24  # and places and days at each
_STEPS_BEHIND = 64  # in which a follower's start is found


class Orbit(Record):
    """A near-circular orbit at the period's start, and how far behind its first satellite another flies."""

    altitude: float  # m, over the equator
    inclination_deg: float
    node_deg: float  # from the Sun
    ahead: float = 0.0  # m past the node
    behind: float = 0.0  # m

    @property
    def revolution(self) -> float:
        """Its length in seconds, to a few in a thousand."""
        return float(2 * np.pi * np.sqrt((EARTH_RADIUS + self.altitude) ** 3 / GM_EARTH))


def circular_state(
    day: str, height: float, inclination_deg: float, node_from_sun_deg: float, ahead: float = 0
) -> Floats:
    """Return the state in the GCRF, `ahead` metres past the ascending node."""
    sun = geocentric_position("sun", np.array([day], "datetime64[ns]"))[0]
    radius = EARTH_RADIUS + height
    node = np.arctan2(sun[1], sun[0]) + np.radians(node_from_sun_deg)
    axes = about_axis(2, np.array(ahead / radius)) @ about_axis(0, np.radians(inclination_deg)) @ about_axis(2, node)
    return np.r_[radius * axes[0], np.sqrt(GM_EARTH / radius) * axes[1]]


def _repeat_altitude(cycle: RepeatCycle, inclination_deg: float, ahead: float, place: str) -> float:
    """Return the altitude to start at, from the secular rates under J2 (Kaula 1966, Eq. 3.74)."""
    cosine = np.cos(np.radians(inclination_deg))

    def excess(axis: float) -> float:
        motion = np.sqrt(GM_EARTH / axis**3)
        oblate = 1.5 * EARTH_J2 * (EARTH_RADIUS / axis) ** 2
        along_the_orbit = motion * (1 + oblate * (4 * cosine**2 - 1))
        node_rate = -motion * oblate * cosine
        return float(along_the_orbit / (EARTH_RATE - node_rate) - cycle.revolutions / cycle.days)

    lowest = EARTH_RADIUS + 1e3 * LOWEST_ALTITUDE
    highest = EARTH_RADIUS + _HIGHEST_REPEAT
    if excess(lowest) < 0 or excess(highest) > 0:
        raise ConfigError(
            f"{place}: no orbit above {LOWEST_ALTITUDE:g} km makes {cycle.revolutions} revolutions in {cycle.days} "
            "days.\nA low orbit makes 14 to 16 a day."
        )
    mean_axis = brentq(excess, lowest, highest)
    osculating_part = 1.5 * EARTH_J2 * EARTH_RADIUS**2 / mean_axis * (1 - cosine**2) * np.cos(2 * ahead / mean_axis)
    return float(mean_axis + osculating_part - EARTH_RADIUS)


def orbit_of(mission: Mission, name: str) -> Orbit:
    """Return the orbit of one of a mission's satellites."""
    keys = mission.satellites[name]
    if keys.follows:
        assert keys.separation_km
        ahead = orbit_of(mission, keys.follows)
        return ahead.model_copy(update={"behind": ahead.behind + 1e3 * keys.separation_km})
    assert keys.inclination_deg is not None
    if keys.repeat:
        altitude = _repeat_altitude(keys.repeat, keys.inclination_deg, 1e3 * keys.ahead_km, f"satellites.{name}.repeat")
    else:
        assert keys.altitude_km
        altitude = 1e3 * keys.altitude_km
    return Orbit(
        altitude=altitude, inclination_deg=keys.inclination_deg, node_deg=keys.node_deg, ahead=1e3 * keys.ahead_km
    )


def start_of(orbit: Orbit, day: str, field: GravityField, orientation: EarthOrientation) -> Floats:
    """Return the first state in the GCRF. A follower starts where the first satellite was, so the two stay together."""
    state = circular_state(day, orbit.altitude, orbit.inclination_deg, orbit.node_deg, orbit.ahead)
    if not orbit.behind:
        return state
    step = duration(orbit.behind / norm(state[3:]) / _STEPS_BEHIND)
    time = np.datetime64(day, "ns") - step * np.arange(_STEPS_BEHIND + 1)
    track = propagate(state, time, field, lambda track: np.zeros(track.position_itrf.shape), orientation)
    return np.hstack(track.rotation.state_to_gcrf(track.position_itrf, track.velocity_itrf))[-1]


def equator_crossings(cycle: RepeatCycle) -> int:
    """Return at how many places the ground track crosses the equator (Weigelt et al. 2013).

    The ascending and the descending crossings coincide if revolutions and days differ by an even number.
    """
    common = gcd(cycle.revolutions, cycle.days)
    revolutions = cycle.revolutions // common
    return revolutions if (revolutions - cycle.days // common) % 2 == 0 else 2 * revolutions


def lifetime_days(
    orbit: Orbit, satellite: Satellite, days: list[str], orientation: EarthOrientation, space_weather: str | None
) -> float:
    """Return about how long the orbit takes to sink to the lowest altitude, in the mean air of these days."""
    if satellite.drag_free or orbit.altitude > _TOP_OF_THE_AIR:
        return np.inf
    radii = EARTH_RADIUS + np.linspace(1e3 * LOWEST_ALTITUDE, orbit.altitude, _RUNGS)
    sampled_days = np.array(days, "datetime64[ns]")[np.linspace(0, len(days) - 1, _PLACES).astype(int)]
    time = sampled_days + duration(3600.0 * np.arange(_PLACES))
    start = circular_state(days[0], orbit.altitude, orbit.inclination_deg, orbit.node_deg)
    angles = 2 * np.pi * np.arange(_PLACES) / _PLACES
    directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ unit(start.reshape(2, 3))
    rotation = EarthRotation.at(time, orientation)
    up = rotation.to_itrf(directions)
    track = Track(time, up, up, orientation, rotation)
    density = np.array([air_density(track.moved(radius * up, up), space_weather).mean() for radius in radii])
    front = np.maximum(satellite.normals @ satellite.along_track, 0) @ satellite.areas
    sinking = density * satellite.drag_coefficient * front / satellite.mass * np.sqrt(GM_EARTH * radii)  # m/s
    return float(np.trapezoid(1 / sinking, radii) / DAY)
