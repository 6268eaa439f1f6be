"""That the simulator's errors are not the tame ones that the methods assume."""

import numpy as np
import pytest
from support import circular_orbit, epochs

from gravflow.arrays import dot, norm, rms, unit
from gravflow.config.noise import RangeErrors
from gravflow.earth.orientation import EarthOrientation
from gravflow.forces.drag import air_density
from gravflow.forces.track import Track
from gravflow.simulate.gnss import BEIDOU, GPS, Sky
from gravflow.simulate.weather import Weather

T = 5.0 * np.arange(17280)
STATE = circular_orbit(T)
UP = unit(STATE[:, :3])


@pytest.mark.parametrize("constellation", [GPS, BEIDOU])
def test_positions_err_most_radially_and_over_the_poles_and_jump(constellation):
    sky, rng = Sky(constellation, epochs(T), STATE[:, :3]), np.random.default_rng(0)
    fast, slow = (
        sky.errors(rng, RangeErrors(white=1, multipath=0, slow=0)),
        sky.errors(rng, RangeErrors(white=0, multipath=0, slow=1)),
    )
    polar = np.abs(UP[:, 2]) > 0.95
    assert 1.7 < rms(dot(fast, UP)) / rms(dot(fast, unit(STATE[:, 3:]))) < 3.5
    assert rms(fast[polar]) > 1.5 * rms(fast[~polar])
    steps = norm(np.diff(slow, axis=0))
    assert np.median(steps) < 0.1 * rms(norm(slow))
    assert (steps > 5 * np.median(steps)).sum() > 50


def test_the_true_air_is_not_the_model_s_and_is_the_same_when_asked_in_parts():
    track = Track.along(epochs(T), STATE[:, :3], STATE[:, 3:], EarthOrientation())[::8]
    weather = Weather(["2019-11-01"], 0, None)
    air = weather(track)
    assert 0.1 < np.std(np.log(air.density / air_density(track))) < 0.4
    assert 80 < rms(norm(air.wind_itrf)) < 400
    assert np.abs(dot(air.wind_itrf, UP[::8])).max() < 1e-9
    assert weather(track[500:900]).density == pytest.approx(air.density[500:900], rel=1e-6, abs=0)
