"""Where each residual lies, from the orbits that the stored arcs hold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import erfa
import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Vectors, dot, rotate, seconds, unit
from gravflow.constants import EARTH_RATE
from gravflow.interpolation import interpolate
from gravflow.methods.dynamic.migration import FirstVersionArc
from gravflow.methods.dynamic.post_fit import DynamicArc
from gravflow.methods.energy.post_fit import EnergyArc
from gravflow.methods.fit import Residuals, StoredArc
from gravflow.methods.gradiometry.post_fit import GradientArc
from gravflow.methods.slr.method import LaserArc
from gravflow.orbit.variational import Arc
from gravflow.rotations import about_axis
from gravflow.solution.residuals import FittedDay


@dataclass(frozen=True)
class Places:
    """The satellite's place at each of some residuals. That of a link is the middle between its two satellites."""

    satellite: list[str]
    position_itrf: Vectors
    orbit_normal_itrf: Vectors
    station: Integers | None = None  # this and the elevation are those of laser ranges
    elevation_deg: Floats | None = None

    @property
    def latitude_deg(self) -> Floats:
        """The geocentric latitude."""
        return np.degrees(np.arcsin(unit(self.position_itrf)[:, 2]))

    @property
    def longitude_deg(self) -> Floats:
        """The longitude, from 180° west to 180° east."""
        return np.degrees(np.arctan2(self.position_itrf[:, 1], self.position_itrf[:, 0]))

    @property
    def argument_of_latitude_deg(self) -> Floats:
        """The angle u from the ascending node: the radial has z = sin i sin u, and the along-track z = sin i cos u."""
        radial = unit(self.position_itrf)
        along_track = np.cross(self.orbit_normal_itrf, radial)
        return np.degrees(np.arctan2(radial[:, 2], along_track[:, 2])) % 360


def orbit_normals(time: Epochs, position_itrf: Vectors) -> Vectors:
    """Return the orbit's normal in the ITRF, from each position and that of its nearer neighbour in time."""
    if len(time) < 2:
        return np.full_like(position_itrf, np.nan)
    t = seconds(time)
    to_earlier = np.diff(t, prepend=-np.inf)
    to_later = np.diff(t, append=np.inf)
    neighbour = np.arange(len(t)) + np.where(to_later <= to_earlier, 1, -1)
    elapsed = t[neighbour] - t
    neighbour_now = rotate(about_axis(2, -EARTH_RATE * elapsed), position_itrf[neighbour])  # in this epoch's axes
    return unit(np.cross(position_itrf, neighbour_now)) * np.sign(elapsed)[:, None]


def _sampled(orbit: Arc, values: Floats, time: Epochs) -> Floats:
    return interpolate(orbit.t, values, seconds(time, orbit.time[0]))


def _position_and_normal(orbit: Arc, time: Epochs) -> tuple[Vectors, Vectors]:
    normals = orbit_normals(orbit.time, orbit.position_itrf)
    sampled = _sampled(orbit, np.hstack([orbit.position_itrf, normals]), time)
    return sampled[:, :3], sampled[:, 3:]


def elevations_deg(position_itrf: Vectors, line_itrf: Vectors) -> Floats:
    """Return a satellite's elevation where the line of sight to it meets the ellipsoid.

    The stations' places are not stored. For a station 3 km high, this is 0.15° too low at an elevation of 10°.
    """
    equatorial_radius, flattening = erfa.eform(erfa.GRS80)
    semi_axes = equatorial_radius * np.array([1, 1, 1 - flattening])
    position = position_itrf / semi_axes  # the ellipsoid becomes the unit sphere
    line = unit(line_itrf / semi_axes)
    along_line = dot(position, line)
    half_chord = np.sqrt(np.maximum(along_line**2 - dot(position, position) + 1, 0))
    station = position - (along_line - half_chord)[:, None] * line
    up = unit(station / semi_axes)
    return np.degrees(np.arcsin(dot(up, unit(line_itrf)).clip(-1, 1)))


def _laser_places(week: LaserArc) -> Places:
    position, normal, line = np.zeros((3, len(week.time), 3))
    for number in np.unique(week.satellite):
        orbit = week.arcs[number]
        points = week.satellite == number
        position[points], normal[points] = _position_and_normal(orbit, week.time[points])
        gcrf_to_itrf = _sampled(orbit, orbit.gcrf_to_itrf.reshape(-1, 9), week.time[points]).reshape(-1, 3, 3)
        line[points] = rotate(gcrf_to_itrf, week.line_gcrf[points])
    names = week.names or [f"sphere {number + 1}" for number in range(len(week.arcs))]  # format version 1 has none
    places = Places([names[number] for number in week.satellite], position, normal)
    return replace(places, station=week.station, elevation_deg=elevations_deg(position, line))


def _places(arc: StoredArc, number: int, residuals: Residuals) -> Places:
    """Return the places of an arc's residuals of one observable, which has this `number` among them."""
    if isinstance(arc, LaserArc):
        return _laser_places(arc)
    names = [residuals.owner] * len(residuals.time)
    if isinstance(arc, DynamicArc | FirstVersionArc):
        signs = arc.observables[number].signs
        orbits = [arc.satellites[index].arc for index in np.flatnonzero(signs)]
        position, normal = np.mean([_position_and_normal(orbit, residuals.time) for orbit in orbits], axis=0)
        return Places(names, position, normal)
    assert isinstance(arc, EnergyArc | GradientArc)
    return Places(names, arc.position, orbit_normals(arc.time, arc.position))


def located_residuals(day: FittedDay) -> Iterator[tuple[Residuals, Places]]:
    """Yield the residuals of each of a day's arcs and observables, with their places."""
    for arc, fit in zip(day.stored.arcs, day.arcs, strict=True):
        for number, residuals in enumerate(fit.residuals):
            if len(residuals.time):
                yield residuals, _places(arc, number, residuals)
