"""The model of a two-way laser range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import erfa
import numpy as np

from gravflow.arrays import Epochs, Floats, Mask, Vectors, dot, duration, norm, rotate_back, unit
from gravflow.constants import GM_EARTH, SPEED_OF_LIGHT
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.tidal_arguments import doodson_arguments
from gravflow.forces.pole_tide import wobble
from gravflow.forces.track import Track
from gravflow.formats.laser_points import BOUNCE, Points
from gravflow.methods.slr import displacement, troposphere
from gravflow.methods.slr.network import Sites

_USUAL_TEMPERATURE = 288.0  # K, of the standard atmosphere, for a point that states none
_LEAST_SINE = 0.02  # of the elevation, about a degree: a first orbit may put the sphere below the horizon


def middle_of_flight(points: Points) -> Epochs:
    """Return the epoch halfway between each pulse's departure and its return."""
    return points["time"] + duration((points["event"] - BOUNCE) * points["flight_time"] / 2)


def relativistic_delay(station: Vectors, satellite: Vectors) -> Floats:
    """Return the relativistic delay in metres (IERS Eq. 11.17)."""
    radii = norm(station) + norm(satellite)
    distance = norm(satellite - station)
    return 2 * GM_EARTH / SPEED_OF_LIGHT**2 * np.log((radii + distance) / (radii - distance))


def _displaced(sites: Sites, track: Track, axes: Floats, forces: Sequence[str]) -> Vectors:
    """Return the stations' positions in the ITRF, as tides and ocean loading displace them."""
    arguments = doodson_arguments(track.time, track.rotation.ut1_minus_gps)
    local = displacement.ocean_loading(sites.loading, arguments)
    position = sites.position.copy()
    if "pole_tide" in forces:
        local += displacement.pole_tide(sites.position, wobble(track))
    if "solid_tide" in forces:
        bodies_itrf = {body: track.body_itrf(body) for body in ("sun", "moon")}
        position += displacement.solid_tide(sites.position, bodies_itrf, arguments)
    return position + rotate_back(axes, local)


@dataclass(frozen=True)
class Ranges:
    """All that is known of the normal points without an orbit, at the middle of each pulse's flight."""

    points: Points
    ground: Track  # the displaced stations
    latitude: Floats
    height: Floats
    up_gcrf: Vectors
    zenith_delay: Floats
    centre_of_mass: Floats

    @classmethod
    def of(
        cls, points: Points, sites: Sites, centre_of_mass: Floats, orientation: EarthOrientation, forces: Sequence[str]
    ) -> Self:
        """Return the ranges of these points. Stations feel the solid and the pole tide if the orbit does."""
        ground = Track.along(middle_of_flight(points), sites.position, 0 * sites.position, orientation)
        longitude, latitude, height = erfa.gc2gd(erfa.GRS80, sites.position)
        axes = displacement.local_axes(latitude, longitude)
        ground = ground.moved(_displaced(sites, ground, axes, forces), ground.velocity_itrf)
        vapour = troposphere.vapour_pressure(points["pressure"], points["temperature"], points["humidity"])
        delay = troposphere.zenith_delay(latitude, height, points["pressure"], vapour, points["wavelength"])
        delay = np.where(points["troposphere_applied"], 0, delay)
        offset = np.where(points["centre_of_mass_applied"], 0.0, centre_of_mass)
        up_gcrf = ground.rotation.to_gcrf(axes[:, 0])
        return cls(points, ground, latitude, height, up_gcrf, delay, offset)

    def __getitem__(self, points: Mask) -> Self:
        return type(self)(*(values[points] for values in vars(self).values()))

    @property
    def observed(self) -> Floats:
        """The measured one-way ranges in metres."""
        return SPEED_OF_LIGHT * self.points["flight_time"] / 2

    def computed(self, position_gcrf: Vectors, velocity_gcrf: Vectors) -> tuple[Floats, Vectors, Floats]:
        """Return the range to a satellite in this state, the direction to it in the GCRF, and its elevation's sine."""
        station, station_velocity = self.ground.rotation.state_to_gcrf(
            self.ground.position_itrf, self.ground.velocity_itrf
        )
        station_motion = station_velocity * self.points["flight_time"][:, None] / 2
        bounce = position_gcrf
        for _ in range(2):  # the legs differ by some metres, so the pulse bounces a little off the middle
            uplink = norm(bounce - station + station_motion)
            downlink = norm(bounce - station - station_motion)
            late = (uplink - downlink) / (2 * SPEED_OF_LIGHT) * (self.points["event"] != BOUNCE)
            bounce = position_gcrf + velocity_gcrf * late[:, None]
        line = unit(bounce - station)
        sine = dot(line, self.up_gcrf)
        temperature = np.nan_to_num(self.points["temperature"], nan=_USUAL_TEMPERATURE)
        mapping = troposphere.mapping(np.maximum(sine, _LEAST_SINE), self.latitude, self.height, temperature)
        tropospheric_delay = self.zenith_delay * mapping
        computed = (
            (uplink + downlink) / 2 + tropospheric_delay + relativistic_delay(station, bounce) - self.centre_of_mass
        )
        return computed, line, sine
