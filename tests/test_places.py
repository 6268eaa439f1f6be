"""Where residuals lie and how a satellite points, against geometry in closed form."""

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import epochs

from gravflow.constants import EARTH_RATE
from gravflow.report.pointing import pointing_angles_deg
from gravflow.solution.places import Places, elevations_deg, orbit_normals


@pytest.mark.parametrize("inclination_deg", [51.6, 97.7])
def test_the_argument_of_latitude_of_a_circular_orbit_with_a_gap(inclination_deg):
    t = np.r_[0:3000:30, 7000:12000:30].astype(float)
    argument = 0.1 + 1.1e-3 * t
    angles = np.column_stack([1.0 - EARTH_RATE * t, np.full(len(t), np.radians(inclination_deg)), argument])
    position = Rotation.from_euler("ZXZ", angles).apply([6.9e6, 0, 0])
    places = Places([], position, orbit_normals(epochs(t), position))
    assert places.argument_of_latitude_deg == pytest.approx(np.degrees(argument) % 360, abs=1e-6)


@pytest.mark.parametrize(("height", "tolerance_deg"), [(0.0, 1e-6), (3000.0, 0.16)])
def test_the_elevation_from_a_line_of_sight(height, tolerance_deg):
    latitude = np.radians(47)
    elevation = np.radians([10.0, 45.0, 85.0])
    up = np.array([np.cos(latitude), 0, np.sin(latitude)])
    north = np.array([-np.sin(latitude), 0, np.cos(latitude)])
    line = np.outer(np.sin(elevation), up) + np.outer(np.cos(elevation), north)
    satellite = erfa.gd2gc(erfa.GRS80, 0.0, latitude, height) + 7e6 * line
    assert elevations_deg(satellite, line) == pytest.approx(np.degrees(elevation), abs=tolerance_deg)


@pytest.mark.parametrize("mounting", [np.eye(3), np.array([[0, 0, -1], [-1, 0, 0], [0, 1, 0]])])
def test_pointing_angles_are_those_of_aviation_in_any_body_frame(mounting):
    """Northward over the equator at longitude 0: forward is z, right is y, and down is -x."""
    angles = np.array([[1.0, -2.0, 179.5], [1.0, -2.0, 180.3]])
    local_to_aligned = Rotation.from_euler("ZYX", angles[:, ::-1], degrees=True).inv().as_matrix()
    itrf_to_body = mounting @ local_to_aligned @ np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]])
    position = np.tile([7e6, 0, 0], (2, 1))
    velocity = np.tile([0, 0, 7.5e3], (2, 1))
    assert pointing_angles_deg(itrf_to_body, position, velocity, mounting[:, 0]) == pytest.approx(angles)
