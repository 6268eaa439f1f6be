"""From raw GNSS to the field on the real day, and a simulated week's positions and map. Run by `make accuracy`."""

import numpy as np
import pytest
from support import DATA, error, example, needs_shared, run_stages

from gravflow.arrays import norm, rms
from gravflow.dayfiles.positions import PositionsDay
from gravflow.formats.gnss_files import read_receiver_antenna
from gravflow.gnss.phase_centre_map import node_directions
from gravflow.simulate.constellations import SIGNALS

pytestmark = pytest.mark.accuracy
SYSTEMS = {"gps": "G", "galileo": "E", "beidou": "C"}


@needs_shared
def test_the_real_day_gives_the_field_with_true_errors(tmp_path):
    size, ratio = error(run_stages(example("grace-gnss", tmp_path)) / "grace.gfc", "EGM2008")
    print(f"{size:.3g} from EGM2008, which is {ratio:.2f} of the formal errors")
    assert size < 1.75e-10
    assert 0.75 < ratio < 1.25


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """At 30 s, under the real constellations where their file is at hand."""
    config = example("taiji-gnss", tmp_path_factory.mktemp("week"))
    real = next(DATA.glob("formats/gnss/*ORB.SP3.gz"), None)
    config["simulate"]["raw_gnss"] = {"step": 30, "constellation": real and str(real)}
    dataset = config["datasets"]["gps"]
    config["datasets"] = {
        system: dataset | {"gnss": dataset["gnss"] | {"systems": [system], "phase_centre_map": "estimated"}}
        for system in SYSTEMS
    }
    del config["solutions"]
    return run_stages(config | {"end": "2019-11-07"}, until="positions")


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_simulated_week_has_true_error_bars(week, system):
    days = [PositionsDay.load(path) for path in week.glob(f"work/{system}/*/positions.h5")]
    errors = np.vstack([day.differences.values for day in days])
    formal = np.vstack(
        [day.formal_errors.values[np.isin(day.formal_errors.time, day.differences.time)] for day in days]
    )
    ratios = np.sqrt(np.mean((errors / formal) ** 2, axis=0))
    print(f"{system}: {rms(norm(errors)):.3f} m, mean {errors.mean(axis=0).round(3)}, ratios {ratios.round(2)}")
    assert len(days) == 7
    assert min(day.is_solved.mean() for day in days) > 0.98
    assert 0.75 < rms(ratios) < 1.33


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_simulated_week_gives_the_map(week, system):
    """Above 5°, and but for a shift and a constant, which the positions and the clock take up."""
    band = SIGNALS[SYSTEMS[system]].bands[0]
    files = week / "simulated/truth.atx", week / f"orbits/{system}/antenna.atx"
    true, found = (read_receiver_antenna(file).frequencies[band].variation[:-1].ravel() for file in files)
    is_seen = node_directions()[:, 2] > 0.08
    shifts = np.column_stack([node_directions(), np.ones(len(true))])[is_seen]
    apart = (found - true)[is_seen]
    apart -= shifts @ np.linalg.lstsq(shifts, apart)[0]
    print(f"{system}: a map of {1e3 * rms(true[is_seen]):.1f} mm is found to {1e3 * rms(apart):.1f} mm")
    assert rms(apart) < 0.3 * rms(true[is_seen])
