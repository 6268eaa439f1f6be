"""What a series of models must have in common, and the keys that choose from it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import samples
import samples_background as background
import shapely
import xarray
from samples_background import MONTHS
from support import plan_of
from test_mass_recovery import ddk_file

from gravflow import read_model
from gravflow.errors import GravflowError
from gravflow.formats import icgem, product_kind
from gravflow.harmonics.field import degrees_and_orders
from gravflow.mass import decorrelation, grid
from gravflow.mass.filters import Filter, gaussian
from gravflow.mass.output import write_region_heights, write_terms, write_water_heights
from gravflow.stages.mass_change import mass_change
from gravflow.stages.mass_kernels import kernels

DEGREE = 20
DEGREES, ORDERS = degrees_and_orders(DEGREE)
YEARS = (np.arange(36) + 0.5) / 12
MASS = 600 * np.cos(2 * np.pi * (YEARS - 0.25)) - 300 * (YEARS - YEARS.mean())  # Gt
BOX = 5, 5, 35, 30  # all land
STATIC = read_model("EGM2008", DEGREE).in_tide_system("zero_tide")


def is_land(longitude, latitude):
    return grid.land()[((latitude + 90) * 4).astype(int).clip(0, 719), ((longitude + 180) * 4).astype(int)]


@pytest.fixture(scope="module")
def change():
    """Of each month: a load in the box that comes from the ocean, and a little noise."""
    on_land = background.load_in(lambda x, y: shapely.contains_xy(shapely.box(*BOX), x, y), DEGREE)
    at_sea = background.load_in(lambda x, y: ~is_land(x, y), DEGREE)
    return np.outer(MASS, on_land - at_sea) + 1e-13 * np.random.default_rng(0).normal(size=(36, len(ORDERS))) * (
        DEGREES > 0
    )


def write(folder, rows, name="{}.gfc", header=(), first=0):
    for period, coefficients in zip(MONTHS[first:], rows, strict=False):
        model = replace(STATIC, name="made", coefficients=coefficients, errors=None)
        icgem.write(folder / name.format(f"{period.first:%Y-%m}"), model, list(header))
    return f"{folder}/*.gfc"


def planned(folder, **keys):
    keys = {"regions": {"box": str(samples.put(folder, background.box(*BOX), "box.geojson"))}} | keys
    return plan_of({"output": str(folder / "out"), "mass_change": keys}).mass_change


def computed(folder, change, **keys):
    note = samples.put(folder, background.technical_note_13(MONTHS, change[:, 1:4]), "tn13")
    settings = planned(folder, **{"degree_one": str(note)} | keys)
    return mass_change(settings, kernels(settings.kernels, None), None)


def masses(file, region="box"):
    return np.array([row.mass_gt for row in file.rows if row.region == region])


def test_all_results_of_one_series(tmp_path, change):
    rates = 40 * background.load_in(lambda x, y: shapely.contains_xy(shapely.box(*BOX), x, y), DEGREE) * (DEGREES > 1)
    air = np.outer(2000 * np.sin(2 * np.pi * YEARS), background.load_in(lambda x, y: ~is_land(x, y), DEGREE))
    file, heights = computed(
        tmp_path,
        change,
        models=write(tmp_path / "m", STATIC.coefficients + change + np.outer(YEARS, rates)),
        gad=write(tmp_path / "gad", air, "GAD-2_{}.gfc"),
        gia=[str(samples.put(tmp_path, background.gia_table(size * rates), f"gia{size}")) for size in (1, 2)],
        ocean={"buffer_km": 600},
        baseline=["2019-01", "2019-12"],
        exclude=["2018-03", ["2020-11-01", "2020-12"]],
        grid_step_deg=5,
    )
    true = np.delete(MASS - MASS[12:24].mean(), [2, 34, 35])
    assert masses(file) == pytest.approx(true, abs=40)
    assert masses(file, "ocean") == pytest.approx(-true, abs=40)
    assert file.record.left_out == ["2018-03-01", "2020-11-01", "2020-12-01"]

    write_region_heights(tmp_path / "heights.csv", file)
    table = pd.read_csv(tmp_path / "heights.csv").set_index("region")
    assert table.sea_level_mm["ocean"].to_numpy() == pytest.approx(masses(file, "ocean") / 362, rel=0.01)
    assert table.water_cm["box"].to_numpy() == pytest.approx(masses(file) / 87.4, rel=0.01)  # of 8.74e6 km²
    assert table.sea_level_mm["box"].isna().all()

    write_terms(tmp_path / "terms.csv", file.record)
    terms = pd.read_csv(tmp_path / "terms.csv").set_index(["region", "term", "unit"])
    assert terms.value["box", "trend", "Gt/year"] == pytest.approx(-300, rel=0.04)
    assert terms.value["ocean", "trend", "mm/year"] == pytest.approx(300 / 362, rel=0.04)
    assert terms.value["box", "annual_phase", "day"] == pytest.approx(91, abs=2)
    assert terms.gia_spread["box", "trend", "Gt/year"] == pytest.approx(40 / np.sqrt(2), rel=0.15)

    write_water_heights(tmp_path / "heights.nc", file.record, heights)
    with xarray.open_dataset(tmp_path / "heights.nc") as grids:
        assert grids.trend_sigma.sizes == grids.trend_gia_spread.sizes == {"lat": 36, "lon": 72}
        assert grids.annual_phase.sel(lon=22.5, lat=17.5) == pytest.approx(91, abs=3)
        assert '"EPSG","4326"' in grids[grids.water_height.grid_mapping].crs_wkt
    # The ocean rises and falls by 1.4 mm RMS, and the noise is all that may be left of that.
    noise = 1e-13 * np.linalg.norm(1.17e7 * (2 * DEGREES + 1) * gaussian(300e3, DEGREE))
    assert file.record.open_ocean_rms_m == pytest.approx(noise, rel=0.2)


def test_leakage_is_restored_for_the_producer_s_filter(tmp_path, change):
    models = write(tmp_path, STATIC.coefficients + change * gaussian(900e3, DEGREE), "{}_gauss900km.gfc")
    file, _ = computed(tmp_path, change, models=models)
    assert file.record.filters == "the producer's Gaussian filter of 900 km"
    assert masses(file) == pytest.approx(MASS, abs=40)
    assert planned(tmp_path, models=models, already_filtered=False).kernels.producer.description is None


def test_a_published_filter_is_the_one_that_the_grids_get(tmp_path, change):
    blocks = [(places[:3], matrix[:3, :3] / 2) for places, matrix in decorrelation.built_in_filter(1)[:9]]
    (tmp_path / "Wbd").write_bytes(ddk_file(blocks))
    models = write(tmp_path, (STATIC.coefficients + change * (DEGREES > 1))[:2])
    settings = planned(tmp_path, models=models, ddk=str(tmp_path / "Wbd"), regions={})
    file, heights = mass_change(settings, kernels(settings.kernels, None), None)
    assert "DDK of Wbd ends at degree 6" in "".join(file.record.warnings)
    expected = Filter.of_blocks([decorrelation.Block(*block) for block in blocks], DEGREE)(change[1] - change[0])
    c20 = grid.Grid(180, 2).coefficients(heights.by_model[1] - heights.by_model[0])[6]
    assert c20 == pytest.approx(expected[6] * 1.168e7 * 5 / 0.695, rel=0.02)


@pytest.mark.parametrize("is_written", [True, False])
def test_absent_orders_hold_no_information(tmp_path, change, is_written):
    full = STATIC.coefficients + change
    full[20:22, abs(ORDERS) > 10] = 0
    models = write(tmp_path, full)
    for path in [] if is_written else tmp_path.glob("2019-[01][09].gfc"):
        lines = [
            line for line in path.read_text().splitlines() if not line.startswith("gfc") or int(line.split()[2]) <= 10
        ]
        path.write_text("\n".join([*lines, ""]))
    file, _ = computed(tmp_path, change, models=models)
    assert masses(file) == pytest.approx(MASS, abs=40)
    assert "2 of the models lack some orders" in "".join(file.record.warnings)


def test_anomalies_keep_their_degree_one_and_a_partial_c30_draws_no_step(tmp_path, change):
    c30 = np.where(YEARS > 1, STATIC.coefficients[12] + change[:, 12], np.nan)
    note = background.technical_note_14(MONTHS, STATIC.coefficients[6] + change[:, 6], c30).replace("NAN", "NaN")
    keys = {"degree_one": None, "replace_c20": str(samples.put(tmp_path, note, "tn14"))}
    file, _ = computed(tmp_path, change, models=write(tmp_path, change), **keys)
    assert masses(file) == pytest.approx(MASS, abs=40)
    assert "anomalies, not full fields" in "".join(file.record.warnings)


@pytest.mark.parametrize(
    ("name", "header", "wrong", "message"),
    [
        ("GAC-2_{}.gfc", [], lambda row: row - STATIC.coefficients, "one kind of product, but .*GAC-2_2018-07"),
        ("{}.gfc", [], lambda row: row - STATIC.coefficients, "2018-07.gfc has `anomaly`"),
        ("kfilter_DDK2_{}.gfc", [], lambda row: row, "one filter, but .*2018-07.gfc has `DDK2`"),
        ("{}.gfc", ["smoothed with a 300 km Gaussian"], lambda row: row, "Gaussian filter of 300 km"),
        ("{}.gfc", [], lambda row: row + 4.2e-9 * (np.arange(len(row)) == 6), "2018-07.gfc stands far out"),
    ],
)
def test_one_odd_model_is_refused_before_any_job_unless_it_is_left_out(tmp_path, change, name, header, wrong, message):
    full = STATIC.coefficients + change
    write(tmp_path, full[:6])
    models = write(tmp_path, [wrong(full[6])], name, header, first=6)
    with pytest.raises(GravflowError, match=message):
        planned(tmp_path, models=models, regions={})
    assert len(planned(tmp_path, models=models, regions={}, exclude="2018-07").models) == 6


@pytest.mark.parametrize(
    ("name", "header", "expected"),
    [
        ("kfilter_DDK3_GSM-2_2002095-2002120.gfc", "", "DDK3"),
        ("GSM-2B_2002095-2002120_GFZOP_VDK5.gfc", "", "VDK5"),
        ("a.gfc", "modelname ITSG_ddk5_2010-01", "DDK5"),
        ("a.gfc", "filter : Gaussian, 400 km", "a Gaussian filter of 400 km"),
        ("a.gfc", "These coefficients should be filtered, for example with DDK3.", "no filter"),
        ("a.gfc", "This field is not smoothed; a 300 km Gaussian is usual.", "no filter"),
        ("Gauss_ITSG_n60_2010-01.gfc", "", "no filter"),
    ],
)
def test_a_filter_is_found_where_a_file_states_it_and_not_where_it_advises_one(tmp_path, name, header, expected):
    assert str(product_kind.filter_of(samples.put(tmp_path, f"a model\n{header}\n", name))) == expected


def test_mistakes_in_the_new_keys_are_refused(tmp_path, change):
    models = write(tmp_path / "m", (STATIC.coefficients + change)[:3])
    box = str(samples.put(tmp_path, background.box(*BOX), "other.geojson"))
    for keys, message in (
        ({"baseline": ["2004-01", "2009-12"]}, "no model lies in it"),
        ({"gad": models}, "no GAD product"),
        ({"gad": write(tmp_path / "gad", change[:2], "GAD_{}.gfc")}, "no file covers the model from 2018-03-01"),
        ({"ddk": 9}, "strength"),
        ({"ddk": box}, "no DDK filter"),
        ({"grid_step_deg": 0.7}, "must divide"),
        ({"ocean": True, "regions": {"ocean": box}}, "another region called ocean"),
    ):
        with pytest.raises(GravflowError, match=message):
            planned(tmp_path, models=models, **keys)


def test_each_feature_is_a_region(tmp_path, change):
    features = [
        background.box(*box).replace("{", f'{{"properties": {{"id": "{name}"}}, ', 1)
        for name, box in (("west", (5, 5, 20, 30)), ("east", (20, 5, 35, 30)))
    ]
    path = samples.put(tmp_path, f'{{"type": "FeatureCollection", "features": [{", ".join(features)}]}}', "basins.json")
    models = write(tmp_path, (STATIC.coefficients + change)[:3])
    file, _ = computed(tmp_path, change, models=models, regions={"basins": {"files": str(path), "name_property": "id"}})
    for half in ("west", "east"):
        assert masses(file, half) == pytest.approx((MASS[:3] - MASS[:3].mean()) / 2, rel=0.25)
    assert Path(path).name in "".join(file.record.inputs)
