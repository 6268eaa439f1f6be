"""Gradients, their filter, and the combination of datasets, on two simulated days."""

from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import samples
from scipy.linalg import solve_toeplitz
from scipy.spatial.transform import Rotation
from support import (
    DATA,
    SHARED,
    elsewhere,
    epochs,
    error,
    example,
    flatness,
    needs_shared,
    record,
    run_stages,
    simulated,
)

from gravflow import read_model
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import GravflowError
from gravflow.estimation.cascade import Cascade, CascadeNoise, levinson_durbin, minus_moving_average
from gravflow.formats import sinex_normals
from gravflow.formats.instruments import read_recording
from gravflow.formats.recording import ReadOptions
from gravflow.methods.gradiometry.reduction import static_gradients
from gravflow.workflow import daily

BOTH = ["orbit", "gradients"]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    config = example("goce-simulated", tmp_path_factory.mktemp("goce"), end="2009-11-02", max_degree=10)
    config["solutions"] = {name: {"datasets": [name]} for name in BOTH} | {"both": {"datasets": BOTH, "sinex": True}}
    config = simulated(config | {"prior": {"max_degree": 20}})
    run_stages(config)
    return config


def solved(config, **solution):
    output = run_stages(config | {"solutions": {"trial": {"datasets": BOTH} | solution}}, "solve")
    return read_model(output / "trial.gfc")


def model(config, name):
    return read_model(Path(config["output"], f"{name}.gfc"))


def only_gradients(config, folder, **changes):
    dataset = config["datasets"]["gradients"] | changes
    return elsewhere(config, folder, datasets={"gradients": dataset}, solutions={})


def test_levinson_durbin_solves_the_yule_walker_equations():
    covariance = 0.9 ** np.arange(9) * np.cos(0.4 * np.arange(9))
    last = levinson_durbin(covariance)[-1]
    assert -last[-2::-1] / last[-1] == pytest.approx(solve_toeplitz(covariance[:-1], covariance[1:]))


@pytest.mark.parametrize(("average", "order"), [(12, 40), (13, 0), (0, 40)])
def test_the_filter_in_blocks_equals_its_two_stages_at_once(average, order):
    """Some blocks are shorter than the moving average, and some than the warm-up."""
    series = np.cumsum(np.random.default_rng(0).normal(size=(3000, 1, 2)), axis=0)
    cascade = Cascade.fitted([series[:, 0, 0]], average, order)
    noise = CascadeNoise([cascade], [len(series)])
    whiten = noise.whitener(0)
    blocks = [slice(*pair) for pair in pairwise([0, 5, 30, 51, 60, 1000, 1010, 3000])]
    white = np.concatenate([whiten(series[block], block) for block in blocks])

    averaged = minus_moving_average(series[:, 0, 1], average)
    table = levinson_durbin(cascade.covariance)
    pasts = [averaged[max(last - order, 0) : last + 1] for last in range(len(averaged))]
    expected = [table[len(past) - 1, : len(past)] @ past for past in pasts]
    assert white[noise.present(0)][:, 1] == pytest.approx(expected, abs=1e-9)


def test_gradients_have_honest_errors_and_white_residuals(config):
    assert 0.7 < error(f"{config['output']}/gradients.gfc", config["references"][0])[1] < 1.4
    assert max(flatness(config["output"], "gradients", "gradients").values()) < 1.5
    assert (run_stages(config, "report") / "figures/gradients.gradient_spectra.png").exists()
    assert set(pd.read_csv(f"{config['output']}/gradients.arcs.csv").observable) == {"vxx", "vyy", "vzz"}


def test_exact_gradients_give_the_true_field_only_with_the_tides_removed(tmp_path):
    config = example("goce-simulated", tmp_path, end="2009-11-01", max_degree=5, prior={"max_degree": 5})
    config["simulate"]["flaws"] = False
    config = simulated(config)
    for tides, low, high in ((True, 0, 2e-12), (False, 1e-10, 1)):
        output = run_stages(only_gradients(config, tmp_path, tidal_gradients=tides, components=["vzz", "vxx"]))
        assert low < error(output / "gradients.gfc", config["references"][0])[0] < high


def test_a_component_that_the_files_lack_is_refused(config, tmp_path):
    with pytest.raises(GravflowError, match="have no vxz"):
        run_stages(only_gradients(config, tmp_path, components=["vxz"]) | {"end": "2009-11-01"})


def test_variance_components_undo_a_wrongly_stated_noise(config, tmp_path):
    results = []
    for stated in (1e-11, 1e-12):
        datasets = config["datasets"] | {"gradients": config["datasets"]["gradients"] | {"noise": stated}}
        trial = elsewhere(config, tmp_path, end="2009-11-01", datasets=datasets, solutions={"both": {"datasets": BOTH}})
        run_stages(trial)
        factors = record(trial["output"], "both")["datasets"]["gradients"]["variance_factors"]
        results.append((model(trial, "both"), factors["2009-11-01"]))
    (right, factor), (wrong, other) = results
    assert other / factor == pytest.approx(100, rel=0.01)
    assert (np.abs(right.coefficients - wrong.coefficients) <= 0.01 * right.errors).all()


@pytest.mark.parametrize("weights", ["estimated", "spectral", {"orbit": 1, "gradients": 50}])
def test_contributions_sum_to_one(config, weights):
    solved(config, weights=weights, regularization={"type": "kaula", "weight": 1e6})
    table = pd.read_csv(Path(config["output"], "trial.contributions.csv"))
    assert len(table) == 117
    assert table[[*BOTH, "constraint"]].sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-8)
    assert (table[[*BOTH, "constraint"]].max() > 1e-3).all()


def test_the_spectral_combination_weighs_each_coefficient_by_its_variances(config):
    a, b = (model(config, name) for name in BOTH)
    share = b.errors[4:] ** 2 / (a.errors[4:] ** 2 + b.errors[4:] ** 2)
    expected = share * a.coefficients[4:] + (1 - share) * b.coefficients[4:]
    assert solved(config, weights="spectral").coefficients[4:] == pytest.approx(expected, abs=1e-14, rel=0)


def test_fixed_weights_are_kept(config):
    alone = solved(config, weights={"orbit": 1e-14, "gradients": 1})
    expected = solved(config, datasets=["gradients"], weights={"gradients": 1})
    assert (np.abs(alone.coefficients - expected.coefficients) <= 0.1 * alone.errors).all()


def from_sinex(path, folder, max_degree, **keys):
    dataset = {"method": "sinex", "normals": str(path)} | keys
    period = {"start": "2019-11-01", "end": "2019-11-01", "max_degree": max_degree}
    return {"output": str(folder / "out"), "datasets": {"centre": dataset}} | period


def test_exported_normals_give_the_same_solution_under_another_prior(config, tmp_path):
    trial = from_sinex(Path(config["output"], "both.snx"), tmp_path, 10) | {"prior": config["references"][0]}
    again, first = (
        read_model(run_stages(trial, "report") / "centre.gfc"),
        model(config, "both"),
    )
    assert again.coefficients == pytest.approx(first.coefficients, abs=1e-14, rel=0)
    assert again.errors == pytest.approx(first.errors, rel=0.01)


@pytest.mark.parametrize(("statistics", "factor"), [(True, 4), (False, 1)])
def test_other_parameters_of_a_sinex_are_eliminated(tmp_path, statistics, factor):
    trial = from_sinex(samples.put(tmp_path, samples.sinex_normals(statistics)), tmp_path, 2)
    trial["solutions"] = {"s": {"datasets": "centre", "coefficients": ["C20", "S22"], "tide_system": "zero_tide"}}
    result, summary = read_model(run_stages(trial) / "s.gfc"), record(tmp_path / "out", "s")
    assert result.coefficients[[6, 4]] == pytest.approx([-4.8416945e-4 + 2e-9, -1.4e-6 - 1e-9], abs=1e-15, rel=0)
    assert summary["datasets"]["centre"]["variance_factors"]["2019-11-01"] == pytest.approx(factor, rel=1e-3)
    assert "tide_system zero_tide" in " ".join(summary["warnings"])


@needs_shared
def test_the_real_swarm_sinex_solves_to_its_published_estimates(tmp_path):
    path = DATA / "formats/gravity/normals_swarm1_2013-11.snx"
    block = path.read_text().split("SOLUTION/ESTIMATE")[1].splitlines()[2:-1]
    corrections, sigmas = np.array([line.split()[-2:] for line in block], float).T
    trial = from_sinex(path, tmp_path, 20) | {"solutions": {"s": {"datasets": "centre", "tide_system": "zero_tide"}}}
    result, given = read_model(run_stages(trial) / "s.gfc"), sinex_normals.read(path)
    difference = result.coefficients[given.index] - given.approximate - corrections
    print(f"\nSwarm SINEX: largest difference from the published estimates {np.abs(difference).max():.1e}")
    assert np.abs(difference).max() < 1e-15
    assert result.errors[given.index] == pytest.approx(sigmas, rel=5e-3)


@needs_shared
def test_the_tensor_matches_the_reference_flight_s_gradients():
    with h5py.File(SHARED / "reference/combined/gradiometer.h5") as file:
        position, quaternion, theirs = (
            file[name][::50].astype(float) for name in ("position_itrf", "gcrf_to_body_xyzw", "gradient_diagonal_body")
        )
        time = epochs(50.0 * file.attrs["step"] * np.arange(len(position)), file.attrs["start_gps"])
    to_itrf = EarthRotation.at(time, EarthOrientation(subdaily=False)).gcrf_to_itrf
    turn = Rotation.from_quat(quaternion).as_matrix() @ to_itrf.transpose(0, 2, 1)
    ours = static_gradients(read_model(SHARED / "reference/combined/truth.gfc"), position, turn)[:, :3]
    miss, trace = np.abs(ours - theirs).max(), np.abs(ours.sum(axis=1)).max() / np.abs(ours).max()
    print(f"\ntensor: {miss:.1e} /s² from the reference flight at most; trace {trace:.1e} of the largest component")
    assert miss < 1e-14
    assert trace < 1e-12


def test_goce_s_gradient_product(tmp_path):
    path = samples.put(tmp_path, samples.goce_gradients())
    gradients, attitude = (read_recording(path, kind).series for kind in ("gradients", "attitude"))
    assert (gradients.time == epochs(np.arange(5) + 0.25)).all()
    assert gradients.values[0] == pytest.approx(1e-6 * np.arange(1, 7))
    assert gradients.measured.tolist() == [True, True, False, True, True]
    assert attitude.values[0].tolist() == [0.8, 0.6, 0, 0]


@pytest.mark.parametrize(("product", "width"), [(None, 3), ("reduced_dynamic", 6)])
def test_goce_s_orbit_product(tmp_path, product, width):
    series = read_recording(samples.put(tmp_path, samples.goce_orbits()), "orbit", ReadOptions(product=product)).series
    assert (series.time == epochs(samples.T)).all()
    assert series.values == pytest.approx(samples.STATE[:, :width])


def test_days_that_leave_their_matrices_to_the_month_give_the_same_field(config, tmp_path, monkeypatch):
    monkeypatch.setattr(daily, "DEFERRED_ABOVE", 2)
    dataset = config["datasets"]["gradients"] | {"days_per_file": 1}
    output = run_stages(config | {"output": str(tmp_path), "datasets": {"gradients": dataset}, "solutions": {}})
    deferred, direct = (read_model(f"{folder}/gradients.gfc") for folder in (output, config["output"]))
    assert np.abs((deferred.coefficients - direct.coefficients)[4:] / direct.errors[4:]).max() < 0.3
    assert deferred.errors == pytest.approx(direct.errors, rel=0.03, abs=0)
