"""GOCE as the GRACE/GOCE paper has it: its Level-1B file, its two orbits, and datasets of different degrees."""

from pathlib import Path

import numpy as np
import pytest
import samples
from support import elsewhere, error, example, long_case, record, run_stages, simulated, write_table

from gravflow.errors import FileError, GravflowError
from gravflow.formats.instruments import read_recording

DAY = "2009-11-01"


def test_common_mode_accelerations_and_their_attitude(tmp_path):
    path = samples.put(tmp_path, samples.goce_accelerations())
    push, attitude = (read_recording(path, kind).series for kind in ("accelerometer", "attitude"))
    assert push.time[0] == attitude.time[0] == np.datetime64("2019-11-01T00:00:00.25")
    assert push.values.tolist() == [[1e-7, 2e-7, -3e-7]] * 5
    assert attitude.values.tolist() == [[0.8, 0.6, 0, 0]] * 5
    with pytest.raises(FileError, match="Give those of EGG_NOM_2"):
        read_recording(path, "gradients")
    with pytest.raises(FileError, match="record 1 is incomplete"):
        read_recording(samples.put(tmp_path, samples.goce_accelerations().replace(" -3.0E-07", "")))


@pytest.fixture(scope="module")
def goce(tmp_path_factory):
    """With its positions thinned to 30 s."""
    folder = tmp_path_factory.mktemp("goce")
    config = simulated(example("goce-simulated", folder, end="2009-11-03", max_degree=20, prior={"max_degree": 20}))
    for path in Path(config["references"][0]).parent.glob("orbit_*"):
        orbit = read_recording(path).series[::6]
        write_table(folder / path.name.removesuffix(".gz"), "time_gps,x,y,z", orbit.time, orbit.values)
    config["datasets"]["orbit"]["orbit"] = f"{folder}/orbit_*.csv"
    return config


def with_gaps(goce, folder, name, method, shift=0.5):
    """One day's orbit that lacks a sixth of its epochs; and the whole one, moved a little, as the approximate one."""
    orbit = read_recording(next(Path(goce["references"][0]).parent.glob(f"orbit_{DAY}*"))).series[::4]
    kept = np.arange(len(orbit)) % 720 >= 120
    files = {
        "orbit": write_table(folder / "gaps.csv", "time_gps,x,y,z", orbit.time[kept], orbit.values[kept]),
        "approximate_orbit": write_table(folder / "whole.csv", "time_gps,x,y,z", orbit.time, orbit.values + shift),
    }
    dataset = goce["datasets"][name] | {key: str(path) for key, path in files.items()} | {"method": method}
    # One day is too little to estimate the weight from. This one allows the prior's error of 1e-9 at degree 20.
    solutions = {name: {"datasets": [name], "regularization": {"type": "kaula", "weight": 625}}}
    return elsewhere(goce, folder, end=DAY, datasets={name: dataset}, solutions=solutions), kept.sum()


@pytest.mark.parametrize("method", ["dynamic", long_case("energy")])
def test_an_approximate_orbit_carries_the_arc_over_gaps_and_is_no_observation(goce, tmp_path, method):
    config, positions = with_gaps(goce, tmp_path, "orbit", method)
    output = run_stages(config)
    day = record(output, "orbit")["datasets"]["orbit"]["days"][DAY]
    assert day["quality"]["orbit"]["counts"]["read"] == positions
    assert 0.99 < day["used"] / day["quality"]["orbit"]["kept"] <= 1
    run_stages(config, "report")
    assert len((output / "orbit.arcs.csv").read_text().splitlines()) == 2
    assert 0.6 < error(output / "orbit.gfc", goce["references"][0])[1] < 1.6


def test_an_approximate_orbit_keeps_the_gradients_in_the_gaps(goce, tmp_path):
    config, _ = with_gaps(goce, tmp_path, "gradients", "gradiometry")
    used = record(run_stages(config), "gradients")["counts"]["observations"]
    del config["datasets"]["gradients"]["approximate_orbit"]
    assert used > 1.15 * record(run_stages(config), "gradients")["counts"]["observations"]


def test_another_satellite_s_approximate_orbit_is_refused(goce, tmp_path):
    with pytest.raises(GravflowError, match=r"whole.csv: `approximate_orbit` lies 1732 m from `orbit`"):
        run_stages(with_gaps(goce, tmp_path, "gradients", "gradiometry", shift=1000)[0])


@pytest.mark.parametrize(("degree", "is_warned"), [(10, True), long_case(20, False)])
def test_an_orbit_that_omits_signal_is_named_with_the_remedy(goce, degree, is_warned):
    datasets = goce["datasets"] | {"orbit": goce["datasets"]["orbit"] | {"max_degree": degree}}
    solved = record(run_stages(goce | {"datasets": datasets}), "goce")
    assert solved["counts"]["weight_iterations"] < 10
    assert any(each.startswith("orbit: it stops at degree 10") for each in solved["warnings"]) == is_warned
