"""The dynamic approach on simulated days. `make accuracy` checks it against flights that we did not make."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    elsewhere,
    error,
    example,
    long_case,
    one_day,
    own_copy,
    record,
    run_stages,
    simulated,
    solved_error,
    with_dataset,
    write_table,
)

from gravflow.dayfiles.instrument import DownsampledDay
from gravflow.errors import GravflowError
from gravflow.formats import store
from gravflow.formats.instruments import read_recording
from gravflow.series import Flag

DAY = "2009-11-01"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    config = example("grace-simulated", tmp_path_factory.mktemp("pair"), end=DAY, max_degree=6)
    config = with_dataset(simulated(config | {"prior": {"max_degree": 20}}), arc_length=21600)
    run_stages(config)
    return config


def day_of(config, name="pair", day=DAY):
    return record(config["output"], name)["datasets"][name]["days"][day]


def series_of(config, key):
    return read_recording(Path(config["datasets"]["pair"][key].replace("*", f"{DAY}.csv.gz"))).series


def test_a_pair_recovers_the_field_and_the_noise(pair):
    size, ratio = error(f"{pair['output']}/pair.gfc", pair["references"][0])
    assert size < 1e-10  # the prior is 1e-9 off
    assert 0.3 < ratio < 2
    noise = day_of(pair)["noise"]
    assert noise["range_rate"] == pytest.approx(3e-7, rel=0.1)
    # The simulated white noise changes along the orbit: these are its usual size and its RMS.
    assert 0.0196 < noise["position_radial"] < 0.0277
    assert 0.0088 < noise["partner_position_along_track"] < 0.0104


def test_range_rates_are_never_filled_and_their_slow_error_is_removed(pair):
    arcs = pd.read_csv(run_stages(pair, "report") / "pair.arcs.csv").set_index("observable").loc["range_rate"]
    assert arcs.used.sum() + arcs.rejected.sum() == len(series_of(pair, "ranging")) < 17280
    assert arcs.rejected.sum() > 0
    assert arcs.residual_rms.to_numpy() == pytest.approx(3e-7, rel=0.1)  # the slow error alone is 7e-7
    shown = {path.stem.partition("residuals_")[2] for path in Path(pair["output"]).glob("figures/*residuals*")}
    assert shown == {"position", "partner_position", "range_rate"}


def test_range_rates_with_the_wrong_sign_are_refused(pair, tmp_path):
    ranging = series_of(pair, "ranging")
    path = write_table(tmp_path / "turned.csv", "time_gps,range_rate", ranging.time, -ranging.values)
    with pytest.raises(GravflowError, match="do not follow the two orbits"):
        run_stages(with_dataset(elsewhere(pair, tmp_path), ranging=str(path)))


def test_the_paper_s_gap_rules(pair, tmp_path):
    """Ten epochs of the accelerometer are filled and eleven are not; a filled position is no observation."""
    sensor, orbit = series_of(pair, "accelerometer"), series_of(pair, "orbit")
    sensor, orbit = sensor[np.r_[:500, 510:900, 911:4000]], orbit[np.r_[:700, 702:1500, 1530:4000]]
    files = {"accelerometer": write_table(tmp_path / "a.csv", "time_gps,ax,ay,az", sensor.time, sensor.values)}
    files["orbit"] = write_table(tmp_path / "o.csv", "time_gps,x,y,z", orbit.time, orbit.values)
    config = with_dataset(
        elsewhere(pair, tmp_path), partner=None, ranging=None, **{k: str(v) for k, v in files.items()}
    )
    run_stages(config, "normals")
    work = tmp_path / "out/work/pair" / DAY
    filled = DownsampledDay.load(work / "accelerometer.downsampled.h5").series
    assert filled.has(Flag.FILLED).sum() == 10
    (arc,) = store.read(work / "first.normals.h5", "normals")["fits"][DAY]["arcs"].values()
    assert np.isin(arc["time"], orbit.time).all()


@pytest.mark.parametrize("days", [1, long_case(3)])
def test_exact_positions_give_the_true_field(exact, tmp_path, days):
    config = own_copy(exact, tmp_path, change=lambda day, time, state: (time, state[:, :3]))
    if days == 1:
        config = one_day(config, tmp_path)
    assert solved_error(with_dataset(config, method="dynamic", empirical={"interval": 3000}))[0] < 1e-12


@pytest.mark.accuracy
def test_epoch_covariances_and_direction_weights_pay(exact, tmp_path):
    """Every other hour is ten times as noisy, and the radial direction four times."""
    config = with_dataset(own_copy(exact, tmp_path), method="dynamic")
    for path in (tmp_path / "orbits").iterdir():
        series, rng = read_recording(path).series, np.random.default_rng(int(path.stem[-1]))
        position, size = series.values[:, :3], np.where(np.arange(len(series)) // 360 % 2, 0.1, 0.01)
        up = position / np.linalg.norm(position, axis=1, keepdims=True)
        factor = size[:, None, None] * (np.eye(3) + 3 * up[:, :, None] * up[:, None])
        noisy = position + np.einsum("eij,ej->ei", factor, rng.normal(size=position.shape))
        covariance = (factor @ factor)[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        write_table(path, "time_gps,x,y,z,cxx,cyy,czz,cxy,cxz,cyz", series.time, np.hstack([noisy, covariance]))
        write_table(path.with_suffix(".bare"), "time_gps,x,y,z", series.time, noisy)
    weighted, ratio = solved_error(config)
    bare = with_dataset(config, orbit=str(tmp_path / "orbits/*.bare"), direction_weights="equal")
    assert 0.7 < ratio < 1.4
    assert 2 * weighted < solved_error(bare)[0]
