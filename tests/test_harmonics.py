import numpy as np
import pyshtools
import pytest

from gravflow.harmonics.evaluate import acceleration, gradient_tensor, potential, potential_design
from gravflow.harmonics.field import GravityField, degree_rms, degrees_and_orders, normal_field
from gravflow.harmonics.functionals import centres, grid_rows
from gravflow.mass.grid import Grid

RADIUS = 6.6e6
PLACES = [(12.3, 45.6), (-67.0, 200.0), (89.999, 10.0), (0.0, 0.0), (-89.9, 300.0)]


def random_field(max_degree):
    degree = degrees_and_orders(max_degree)[0]
    return GravityField("", np.random.default_rng(0).normal(size=len(degree)) * 1e-5 / np.maximum(degree, 1) ** 2)


def local_axes(latitude, longitude):
    """Up, south and east."""
    p, q = np.radians([latitude, longitude])
    up, east = np.array([np.cos(p) * np.cos(q), np.cos(p) * np.sin(q), np.sin(p)]), np.array([-np.sin(q), np.cos(q), 0])
    return np.array([up, np.cross(east, up), east])


@pytest.mark.parametrize("max_degree", [2, 20, 300])
@pytest.mark.parametrize("place", PLACES)
def test_potential_and_acceleration_match_pyshtools(max_degree, place):
    field, axes = random_field(max_degree), local_axes(*place)
    position = RADIUS * axes[:1]
    damped = field.cilm * (field.radius / RADIUS) ** np.arange(max_degree + 1)[:, None]
    expected = field.gm / RADIUS * pyshtools.expand.MakeGridPoint(damped, *place)
    assert potential(field, position)[0] == pytest.approx(expected, rel=1e-9)
    assert field.coefficients @ potential_design(field, position)[:, 0] == pytest.approx(expected, rel=1e-9)
    expected = pyshtools.gravmag.MakeGravGridPoint(field.cilm, field.gm, field.radius, RADIUS, *place)
    assert axes @ acceleration(field, position)[0] == pytest.approx(expected, rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_poles_are_ordinary_points(sign):
    field, pole = random_field(300), np.array([[0, 0, sign * 6.4e6]])
    differences = [(potential(field, pole + step) - potential(field, pole - step))[0] / 2 for step in np.eye(3)]
    assert acceleration(field, pole)[0] == pytest.approx(differences, rel=1e-6)


def test_results_do_not_depend_on_how_many_epochs_come_together():
    field, position = random_field(12), RADIUS * (1 + np.random.default_rng(1).random((301, 3)))
    singly = np.vstack([acceleration(field, position[i : i + 1]) for i in range(len(position))])
    assert acceleration(field, position) == pytest.approx(singly, rel=1e-12)


def test_gradient_tensor_matches_pyshtools_and_has_no_trace():
    field = random_field(60)
    field.coefficients[0] = 1
    xx, yy, zz, xy, xz, yz = pyshtools.gravmag.MakeGravGradGridDH(
        field.cilm, field.gm, field.radius, a=RADIUS, f=0, sampling=1
    )
    for row, column in [(7, 3), (40, 77), (115, 100)]:
        up, south, east = local_axes(90 - row * 180 / len(xx), column * 360 / len(xx))
        axes = np.array([-south, -east, up])
        tensor = axes @ gradient_tensor(field, RADIUS * up[None])[0] @ axes.T
        expected = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])[:, :, row, column]
        assert np.abs(tensor - expected).max() < 1e-17
        assert abs(np.trace(tensor)) < 1e-14 * np.abs(tensor).max()


def test_maps_match_pyshtools():
    field, (latitude, longitude) = random_field(15), centres(grid_rows(15))
    field.coefficients[:4] = 0
    expected = pyshtools.expand.MakeGridPoint(field.cilm, latitude[33], longitude[250])
    values = Grid(grid_rows(field.max_degree), field.max_degree).values(field.coefficients)
    assert values[33, 250] == pytest.approx(expected, rel=1e-10)


def test_rescaling_keeps_the_potential():
    field, position = random_field(10), RADIUS * local_axes(30, 40)[:1]
    assert potential(field.rescaled(3.986005e14, 6378137.0), position) == pytest.approx(
        potential(field, position), rel=1e-13
    )


def test_tide_systems_differ_by_the_iers_s_permanent_tide():
    """A0 H0 k20 is -4.2007e-9, and A0 H0 is -1.39141e-8 (IERS Eq. 6.14)."""
    field = GravityField("", normal_field(2))
    zero_tide, mean_tide = (field.in_tide_system(name).cilm[0, 2, 0] for name in ("zero_tide", "mean_tide"))
    assert zero_tide - field.cilm[0, 2, 0] == pytest.approx(-4.2007e-9, abs=1e-13)
    assert mean_tide - zero_tide == pytest.approx(-1.39141e-8, abs=1e-13)


def test_degree_rms_divides_by_the_number_of_coefficients():
    assert degree_rms(np.array([1, 0, 0, 0, 3, 0, 0, 4, 0.0]))[2] == pytest.approx(np.sqrt(25 / 5))
