"""Mass change from made-up months with a load of known size, and from a solution's own intervals."""

import json
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import samples
import samples_background as background
import shapely
import xarray
from samples_background import MONTHS
from support import elsewhere, own_copy, plan_of, ran, record, rules_run, run_stages, snakemake, with_dataset

from gravflow import read_model, read_results
from gravflow.cli import main
from gravflow.dayfiles.mass import KernelsFile
from gravflow.errors import GravflowError
from gravflow.formats import icgem
from gravflow.formats.periods import Period, period_of
from gravflow.harmonics.field import degrees_and_orders
from gravflow.mass import grid
from gravflow.mass.filters import destriped, gaussian
from gravflow.stages.mass_kernels import loaded

DEGREE, NOISE = 40, 3e-13
ISLAND = 112, -40, 155, -11  # around Australia
YEARS = (np.arange(36) + 0.5) / 12
MASS = 1000 * np.cos(2 * np.pi * YEARS) - 200 * (YEARS - YEARS.mean())  # Gt


def on_the_island(longitude, latitude):
    rows, columns = ((latitude + 90) * 4).astype(int).clip(0, 719), ((longitude + 180) * 4).astype(int)
    return grid.land()[rows, columns] & shapely.contains_xy(shapely.box(*ISLAND), longitude, latitude)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """The models lack degree 1, have a useless C20 and C30, hold a GIA, and understate their noise threefold."""
    folder, rng, static = tmp_path_factory.mktemp("mass"), np.random.default_rng(0), read_model("EGM2008", DEGREE)
    true = static.coefficients + np.outer(MASS, background.load_in(on_the_island, DEGREE))
    rates = (
        20
        * background.load_in(lambda x, y: (abs(x - 130) < 5) & (abs(y + 25) < 5), DEGREE)
        * (np.arange(len(true.T)) > 3)
    )
    true += np.outer(YEARS, rates)
    for period, coefficients in zip(MONTHS, true + NOISE * rng.normal(size=true.shape), strict=True):
        coefficients[:4], coefficients[[6, 12]] = [1, 0, 0, 0], coefficients[[6, 12]] + 1e-9 * rng.normal(size=2)
        model = replace(static, coefficients=coefficients, errors=0 * coefficients + NOISE / 3)
        icgem.write(folder / f"models/{period.first:%Y-%m}.gfc", model.in_tide_system("zero_tide"), [])
    texts = {
        "degree_one": background.technical_note_13(MONTHS, true[:, 1:4]),
        "replace_c20": background.technical_note_14(MONTHS, true[:, 6] - 4.200675485e-9, true[:, 12]),
        "gia": background.gia_table(rates),
    }
    keys = {key: str(samples.put(folder, text, key)) for key, text in texts.items()}
    shore = background.land_in(shapely.box(*ISLAND))
    regions = {"island": shapely.to_geojson(shore), "=far": background.box(0, 10, 30, 30)}
    keys["regions"] = {name: str(samples.put(folder, text, f"{name}.geojson")) for name, text in regions.items()}
    config = {
        "output": str(folder / "out"),
        "mass_change": {"models": f"{folder}/models/*.gfc", "smoothing_km": 400} | keys,
    }
    snakemake(config)
    return config


def table(config):
    return pd.read_csv(Path(config["output"], "mass_change.csv"))


def changed(config, folder, **keys):
    return elsewhere(
        config, folder, mass_change={k: v for k, v in (config["mass_change"] | keys).items() if v is not None}
    )


def test_leakage_is_restored_and_the_corrections_apply(config):
    rows = table(config)
    assert list(rows) == ["start", "end", "region", "smoothed_gt", "mass_gt", "sigma_gt"]
    assert rows.iloc[1, :2].tolist() == ["2018-02-01", "2018-02-28"]
    island, far = rows.query("region == 'island'"), rows.query('region == "\'=far"')
    assert np.polyfit(MASS, island.mass_gt, 1)[0] == pytest.approx(1, abs=0.03)
    assert 0.6 < np.polyfit(MASS, island.smoothed_gt, 1)[0] < 0.8
    assert np.abs(np.polyfit(MASS, far.mass_gt, 1)[0]) < 0.03
    found = record(config["output"], "mass_change")["regions"]["island"]
    assert (found["trend_gt_per_year"], found["annual_amplitude_gt"]) == pytest.approx((-200, 1000), rel=0.04)
    assert found["area_km2"] == pytest.approx(7.7e6, rel=0.02)


def test_understated_errors_are_scaled_to_the_scatter(config):
    island = table(config).query("region == 'island'")
    left = island.mass_gt - np.polyval(np.polyfit(MASS, island.mass_gt, 1), MASS)
    assert 0.6 < left.std() / island.sigma_gt.mean() < 1.4
    assert re.match(
        r"formal errors times [23]\.", record(config["output"], "mass_change")["regions"]["island"]["errors_from"]
    )


def test_xarray_opens_the_water_heights_and_their_integral_is_the_smoothed_mass(config):
    with xarray.open_dataset(Path(config["output"], "mass_change.nc")) as file:
        assert file.water_height.sizes == {"time": 36, "lat": 180, "lon": 360}
        assert file.time_bounds.values[1].astype("M8[D]").astype(str).tolist() == ["2018-02-01", "2018-03-01"]
        inside = file.water_height.sel(lon=slice(0, 30), lat=slice(10, 30))
        tonnes = (inside * np.cos(np.radians(inside.lat))).sum(["lat", "lon"]) * np.radians(background.RADIUS) ** 2
        assert 1e-9 * tonnes.values == pytest.approx(table(config).smoothed_gt[36:].to_numpy(), abs=0.2)
        assert file.annual_amplitude.sel(lon=135.5, lat=-25.5) == pytest.approx(0.13, rel=0.1)
    drawn = {path.stem for path in Path(config["output"], "figures").iterdir()}
    assert drawn == {f"mass_change.{name}" for name in ("maps", "region_1", "region_2", "open_ocean")}


def test_one_more_month_keeps_the_kernels_and_nothing_new_reruns_nothing(config, tmp_path):
    shorter = elsewhere(config, tmp_path, end="2020-11-30")
    run_stages(shorter, "report")
    assert len(table(shorter)) == 70
    assert rules_run(elsewhere(config, tmp_path), "report") == ["mass_change", "report"]
    assert table(shorter).equals(table(config))
    assert ran(snakemake(elsewhere(config, tmp_path), cores=1)) == []


def test_every_file_of_mass_change_can_be_inspected(config):
    keys, work = config["mass_change"], Path(config["output"], "work")
    files = [keys["degree_one"], keys["gia"], *keys["regions"].values(), f"{config['output']}.yaml", *work.glob("*.h5")]
    assert main(["inspect", *map(str, files)]) == 0


def test_mistakes_are_refused_with_their_cause(config, tmp_path):
    def file(text):
        return str(samples.put(tmp_path, text, f"file{len(list(tmp_path.iterdir()))}"))

    first = Path(config["mass_change"]["models"].replace("*", "2018-01"))
    twice = [config["mass_change"]["models"], str(samples.put(tmp_path, first.read_text(), "other_2018-01.gfc"))]
    for keys, message in (
        ({"models": twice}, "cover the same days"),
        ({"models": [str(first), file(first.read_text())]}, "tells its period"),
        ({"models": str(first)}, "two models or more"),
        ({"max_degree": 60}, "above the models' 40"),
        ({"gia": str(first)}, "not yearly rates"),
        ({"degree_one": config["mass_change"]["replace_c20"]}, "no series of degree 1"),
        (
            {"degree_one": file(background.technical_note_13(MONTHS[:30], np.zeros((30, 3))))},
            "not cover 6 of the models",
        ),
        ({"regions": {"a": file(background.box(5e5, 4e6, 6e5, 5e6))}}, "not longitude and latitude"),
        ({"regions": {"a": file(json.dumps({"type": "Point", "coordinates": [0, 0]}))}}, "holds no polygon"),
    ):
        with pytest.raises(GravflowError, match=message):
            run_stages(changed(config, tmp_path, **{"regions": {}} | keys))


def test_what_weakens_the_result_is_warned_of(config, tmp_path):
    regions = {"speck": str(samples.put(tmp_path, background.box(130, -25, 131, -24)))}
    trial = changed(config, tmp_path, degree_one=None, regions=regions, destriping=True) | {"end": "2018-04-30"}
    warnings = "".join(record(run_stages(trial, "report"), "mass_change")["warnings"])
    assert all(text in warnings for text in ("Without `degree_one`", "speck is smaller", "cannot be checked"))


def test_a_region_may_run_past_the_date_line():
    assert np.array_equal(
        grid.cover(shapely.box(170, 0, 190, 9), 180), np.roll(grid.cover(shapely.box(-10, 0, 10, 9), 180), 180, 1)
    )


def test_the_gaussian_is_jekeli_s_and_destriping_takes_out_stripes_alone():
    b, weights = np.log(2) / (1 - np.cos(300 / 6378.1363)), gaussian(300e3, 40)[np.arange(41) ** 2]
    assert weights[:2] == pytest.approx([1, 1 - 1 / b])
    assert weights[2:] == pytest.approx(weights[:-2] - (2 * np.arange(1, 40) + 1) / b * weights[1:-1])
    degree, order = degrees_and_orders(40)
    stripes, rest = (order == -15) * (degree % 2) * degree**2.0, (abs(order) < 6) * np.cos(degree)
    assert destriped(stripes + rest) == pytest.approx(rest, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("a.gfc", "time_period_of_data    20190901 - 20190930   (mid: 20190916)"),
        ("a.gfc", "time_coverage_start : 2019-09-01T00.00.00.00\ntime_coverage_end : 2019-10-01T00.00.00.00"),
        ("a.gfc", "time_coverage_start : 2019-09-01T00:00:00.00\ntime_coverage_end : 2019-09-30T23:59:59.00"),
        ("a.txt", "GRCOF2 2 0 -4.8e-04 0.0 1e-12 0.0 20190901.0000 20191001.0000 ynnn"),
        ("GSM-2_2019244-2019273_GRFO_UTCSR_BA01_0602", ""),
        ("SW_OPER_EGF_SHA_2__20190901T000000_20190930T235959_0101.gfc", ""),
        ("ITSG-Grace2018_n60_2019-09.gfc", ""),
    ],
)
def test_a_model_s_period_comes_from_its_header_or_name(tmp_path, name, head):
    assert period_of(samples.put(tmp_path, f"a model\n{head}\n", name)) == Period(date(2019, 9, 1), date(2019, 9, 30))


@pytest.fixture(scope="module")
def own(exact, tmp_path_factory):
    """Two noisy days of one week and one of the next, with a reference for each week."""
    folder, rng = tmp_path_factory.mktemp("own"), np.random.default_rng(0)
    config = own_copy(
        exact, folder, 30, lambda day, time, state: (time, state[:, :3] + 0.02 * rng.normal(size=(len(time), 3)))
    )
    truth = read_model(config["references"][0], 4)
    for name, offset, days in (("a", 0, "20191027-20191102"), ("b", 1e-6, "20191103-20191109")):
        icgem.write(
            folder / f"weeks/{name}.gfc",
            replace(truth, coefficients=truth.coefficients + offset),
            [f"time_period_of_data {days}"],
        )
    solutions = {
        "weekly": {"datasets": "gps", "interval": "week", "regularization": "kaula"},
        "whole": {"datasets": "gps"},
    }
    mass = {"models": "weekly", "regions": {"box": str(samples.put(folder, background.box(-70, -20, -40, 5)))}}
    config |= {"max_degree": 4, "solutions": solutions, "references": f"{folder}/weeks/*.gfc", "mass_change": mass}
    run_stages(config := with_dataset(config, accelerometer=None, attitude=None), "all")
    return config


def test_a_solution_s_masses_have_the_errors_of_its_full_covariance(own, tmp_path):
    assert table(own)[["start", "end"]].to_numpy().tolist() == [["2019-11-01", "2019-11-02"], ["2019-11-03"] * 2]
    (kernel,) = (
        each.restored[4:] for each in KernelsFile.load(Path(own["output"], "work/mass_change.kernels.h5")).kernels
    )
    first_week = elsewhere(own, tmp_path, end="2019-11-02", mass_change=None)
    covariance = read_results(run_stages(first_week), "weekly").covariance().to_numpy()
    assert table(own).sigma_gt[0] == pytest.approx(np.sqrt(kernel @ covariance @ kernel), rel=1e-6)
    assert table(own).sigma_gt[0] != pytest.approx(np.sqrt(kernel**2 @ covariance.diagonal()), rel=1e-3)
    with pytest.raises(GravflowError, match="an `interval`"):
        plan_of(own | {"mass_change": {"models": "whole"}})


def test_each_interval_is_compared_with_its_own_reference_and_carries_its_period(own, tmp_path):
    summary, name = record(own["output"], "weekly"), own["references"]
    first, second = (each["references"][name]["rms"] for each in summary["intervals"].values())
    assert first < 1e-7
    assert (second, summary["references"][name]["rms"]) == pytest.approx((1e-6, 1e-6 / 3), rel=0.1)
    assert period_of(Path(own["output"], "weekly/2019-10-27.gfc")) == (date(2019, 11, 1), date(2019, 11, 2))
    assert Path(own["output"], "figures/weekly.intervals.png").exists()
    output = run_stages(own | {"references": name.replace("*", "a*"), "mass_change": None})
    assert any("lack the days from 2019-11-03" in warning for warning in record(output, "weekly")["warnings"])


def test_a_solution_and_its_sinex_make_the_same_decorrelation_filter(own, tmp_path):
    solutions = own["solutions"] | {"whole": {"datasets": "gps", "sinex": True}}
    filters = []
    for normals in ("whole", f"{own['output']}/whole.snx"):
        keys = own["mass_change"] | {"ddk": {"strength": 1, "normals": normals}}
        output = run_stages(own | {"solutions": solutions, "mass_change": keys})
        filters.append(loaded(KernelsFile.load(output / "work/mass_change.kernels.h5").our_filter).matrix.toarray())
    damping = np.eye(25)[4:, 4:] - filters[0][4:, 4:]
    assert damping == pytest.approx(np.eye(25)[4:, 4:] - filters[1][4:, 4:], abs=1e-4 * damping.max())
    assert 0 < damping.diagonal().min() < damping.diagonal().max() / 5
