"""`gravflow init` on folders of Level-1B and of laser files; and accelerometer products that are empty or absent."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import samples
import samples_published as published
import yaml
from samples import STATE, T, put
from samples_level_1b import (
    DAY,
    accelerometer_rows,
    orbit_rows,
    product,
    ranging_rows,
    rows_of,
    write_archives,
    write_simulated_pair,
)
from support import DATA, circular_orbit, epochs, error, needs_shared, plan_of, record, run_stages, write_table

from gravflow import GravflowError, read_model
from gravflow.cli import main
from gravflow.config import DEFAULT_FORCES
from gravflow.fetch.missions import mission_config
from gravflow.formats import icgem
from gravflow.simulate.truth import true_field

READINGS = np.full((len(T), 3), 1e-7)
CELESTIAL = circular_orbit(T, frame_rate=0)


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    return Path("data")


def started(folder):
    assert main(["init", str(folder)]) == 0
    return yaml.safe_load(Path("config.yaml").read_text())


def names(dataset, source, day=DAY):
    return [Path(file).name for file in dataset.files(source, day)]


def pair_files(day=DAY):
    """Return twenty minutes of the products in a `noLRI` archive. GRACE-D's ACT1B has no records."""
    t = T + 86400 * (int(day[8:]) - 1)
    files = product("KBR", "Y", ranging_rows(t, 2e5, 0.5), day)
    files |= product("ACT", "C", accelerometer_rows(t, "C", READINGS), day)
    files |= product("ACT", "D", [], day)
    for letter in "CD":
        files |= product("GNV", letter, orbit_rows(t, letter, STATE), day)
        files |= product("GNI", letter, orbit_rows(t, letter, CELESTIAL, "I"), day)
        files |= product("SCA", letter, rows_of(t, f"{letter} 23", np.tile([0.8, 0, 0, 0.6, 0], (len(t), 1))), day)
    return files


def transplant():
    return product("ACH", "D", accelerometer_rows(T, "D", READINGS))


def write_kinematic_orbits(folder):
    positions = CELESTIAL[:, :3] + 0.02 * np.random.default_rng(0).normal(size=(len(T), 3))
    covariances = np.tile(published.COVARIANCE, (len(T), 1))
    for number in (1, 2):
        put(folder, samples.groops(values=positions), f"GRACEFO-{number}_kinematicOrbit_{DAY}.txt.gz")
        put(folder, samples.groops(-5, covariances), f"GRACEFO-{number}_kinematicOrbitCovariance_{DAY}.txt.gz")


def test_daily_folders_of_level_1b_become_one_pair(data, capsys):
    for day in (DAY, "2019-11-02"):
        (data / f"gracefo_1B_{day}_RL04").mkdir()
        for name, text in pair_files(day).items():
            put(data / f"gracefo_1B_{day}_RL04", text, name)
    (pair,) = plan_of(started(data)).daily.values()
    assert pair.days == [DAY, "2019-11-02"]
    assert names(pair, "ranging") == [f"KBR1B_{DAY}_Y_04.txt"]
    assert names(pair, "orbit") + names(pair, "partner.orbit") == [f"GNV1B_{DAY}_{letter}_04.txt" for letter in "CD"]
    assert "partner.accelerometer" not in pair.sources
    told = capsys.readouterr().err
    assert re.search(r"ACT1B_2019-11-01_D_04.txt: .* no records.*ACH1B.* And 1 more", told)
    assert re.search(r"GNI1B_2019-11-01_C_04.txt: .*GNV1B.* is taken", told)
    assert "no accelerometer readings for satellite D" in told


def test_archives_with_both_instruments_become_two_links(data, capsys):
    laser = product("LRI", "Y", ranging_rows(T, 2e5, 0.5)) | product("LLK", "C", ["625838400 C -1 0.01"])
    older = product("ACT", "D", accelerometer_rows(T, "D", READINGS))
    write_archives(data, {"noLRI": pair_files() | older, "LRI": laser, "ACX": transplant(), "ACX2": transplant()})
    write_kinematic_orbits(data)
    put(data, samples.aod1b(DAY, lambda hour: np.zeros((2, 3, 3))), f"AOD1B_{DAY}_X_07.asc")
    plan = plan_of(started(data))
    (pair,) = plan.daily.values()
    assert pair.links_on(DAY) == {"kbr": ("c", "d"), "lri": ("c", "d")}
    assert names(pair, "lri.ranging") == [f"LRI1B_{DAY}_Y_04.txt"]
    assert names(pair, "d.accelerometer") == [f"ACH1B_{DAY}_D_04.txt"]
    assert names(pair, "d.orbit") == [f"GRACEFO-2_kinematicOrbit{part}_{DAY}.txt.gz" for part in ("", "Covariance")]
    assert names(pair, "d.approximate_orbit") == [f"GNV1B_{DAY}_D_04.txt"]
    assert plan.config.aod1b
    told = capsys.readouterr().err
    assert "does not use of Level-1B: LLK1B" in told
    assert re.search(r"ACT1B_2019-11-01_D_04.txt: .*ACH1B.* is taken", told)


def test_two_orbits_and_range_rates_in_tables_become_a_pair(data):
    for name in "ab":
        write_table(data / f"orbit_{name}.csv", "time_gps,x,y,z", epochs(T), STATE[:, :3])
    write_table(data / "accelerometer_b.csv", "time_gps,ax,ay,az", epochs(T), READINGS)
    write_table(data / "ranging.csv", "time_gps,range_rate", epochs(T), np.ones((len(T), 1)))
    (pair,) = plan_of(started(data)).daily.values()
    assert {source: names(pair, source) for source in pair.sources} == {
        "orbit": ["orbit_a.csv"],
        "partner.orbit": ["orbit_b.csv"],
        "partner.accelerometer": ["accelerometer_b.csv"],
        "ranging": ["ranging.csv"],
    }


def test_three_simulated_hours_of_level_1b_go_from_init_to_a_model(data):
    truth = true_field(np.random.default_rng(0), 8, 2, 1e-9)
    icgem.write(Path("truth.gfc"), truth, [])
    write_simulated_pair(data, truth, [], hours=3)
    output = run_stages(started(data) | {"prior": {"max_degree": 8}, "forces": []})
    size, ratio = error(output / "grace-fo.gfc", "truth.gfc")
    assert size < 1e-10  # the prior is off by 1e-9
    assert ratio < 3  # five coefficients
    assert "range_rate" in str(record(output, "grace-fo")["datasets"]["grace-fo"]["days"])


def test_ranging_without_the_second_orbit_is_named(data, capsys):
    write_archives(data, {"noLRI": {name: text for name, text in pair_files().items() if "_D_" not in name}})
    (single,) = plan_of(started(data)).daily.values()
    assert names(single, "orbit") == [f"GNV1B_{DAY}_C_04.txt"]
    assert "KBR1B_2019-11-01_Y_04.txt: ranging needs the orbits of its two" in capsys.readouterr().err


def test_laser_files_become_a_laser_dataset(data, capsys):
    put(data, samples.cpf(), "lageos1_cpf_191101.sgf")
    assert main(["init", "data"]) == 1
    assert "Add its normal points" in capsys.readouterr().err
    put(data, samples.crd(), "lageos1_20191101.np2")
    assert started(data)["datasets"]["lageos"]["stations"]["url"].endswith(".snx")
    assert "no files for `stations`" in capsys.readouterr().err
    Path("config.yaml").unlink()
    tables = {"SLRF2014": samples.stations(), "SLRF2020": samples.stations(), "psd": samples.relaxations()}
    tables |= {"ecc": samples.eccentricities(), "loading": samples.blq(), "handling": samples.handling()}
    for name, text in tables.items():
        put(data, text, name)
    (laser,) = plan_of(started(data)).datasets.values()
    assert list(laser.weeks) == ["2019-10-27"]
    assert laser.tables == {
        "stations": ["data/SLRF2020"],
        "eccentricities": ["data/ecc"],
        "post_seismic": [],
        "ocean_loading": ["data/loading"],
        "data_handling": ["data/handling"],
    }
    assert re.findall(r"Left out data/(\w+)", capsys.readouterr().err) == ["SLRF2014", "psd"]


def test_the_mission_s_recipe_plans_the_files_that_it_would_fetch(data):
    (data / "grace-fo").mkdir()
    (data / "aod1b").mkdir()
    files = pair_files()
    for letter in "CD":
        for name in ("MAS", "THR"):
            text = samples.level_1b(name, "yaml").replace(b" C ", f" {letter} ".encode())
            files[f"{name}1B_{DAY}_{letter}_04.txt"] = text
    write_archives(data / "grace-fo", {"noLRI": files, "ACX": transplant()})
    write_kinematic_orbits(data / "grace-fo")
    put(data / "aod1b", samples.aod1b(DAY, lambda hour: np.zeros((2, 3, 3))), f"AOD1B_{DAY}_X_07.asc.gz")
    config = mission_config("grace-fo", date(2019, 11, 1), date(2019, 11, 1))
    plan = plan_of(config | {"eop": None, "space_weather": None})
    pair = plan.daily["grace-fo"]
    assert names(pair, "partner.accelerometer") == [f"ACH1B_{DAY}_D_04.txt"]
    assert names(pair, "orbit") == [f"GRACEFO-1_kinematicOrbit{part}_{DAY}.txt.gz" for part in ("Covariance", "")]
    assert plan.level2["grace-fo"].mission == "GRFO"


@pytest.mark.parametrize(("year", "series"), [(2020, ["ACX"]), (2024, ["ACX", "ACX2"]), (2025, ["ACX2"])])
def test_the_transplant_comes_from_the_archives_of_its_years(year, series):
    dataset = mission_config("grace-fo", date(year, 4, 1), date(year, 4, 30))["datasets"]["grace-fo"]
    assert [url.split(".")[-2] for url in dataset["partner"]["accelerometer"]["url"]] == series


def test_an_empty_or_absent_accelerometer_product_is_named_by_the_plan(data):
    write_archives(data, {"noLRI": pair_files()})
    write_archives(data, {"noLRI": pair_files("2019-11-02")}, "2019-11-02")

    def warnings(accelerometer, letter):
        dataset = {"method": "dynamic", "satellite": "grace-fo", "orbit": f"data/*.tgz/GNV1B_*_{letter}_*"}
        config = {"output": "out", "start": DAY, "end": "2019-11-02"}
        return plan_of(config | {"datasets": {"one": dataset | {"accelerometer": accelerometer}}}).warnings

    assert warnings("data/*.tgz/ACT1B_*_C_*", "C") == []
    (empty,) = warnings("data/*.tgz/ACT1B_*_D_*", "D")
    assert re.search(r"one.accelerometer: .* 2 of 2 days.* no records in .*ACT1B_2019-11-01_D.*ACH1B", empty)
    with pytest.raises(GravflowError, match=r"(?s)one.accelerometer: no file matches.*ACX2.tgz"):
        warnings("data/*.tgz/ACH1B_*", "D")
    write_archives(data, {"ACX": transplant()})
    (absent,) = warnings("data/*.tgz/ACH1B_*", "D")
    assert "no readings on 1 of 2 days (2019-11-02). The force model stands in." in absent


@needs_shared
@pytest.mark.accuracy
@pytest.mark.parametrize(
    ("source", "name", "links"),
    [
        ("formats/grace-fo", "grace-fo", ["kbr", "lri"]),
        ("grace-2014-01-15", "grace", ["link"]),
        ("lageos", "lageos", []),
    ],
)
def test_real_folders_give_one_dataset_that_plans(source, name, links):
    plan = plan_of(started(DATA / source))
    assert list(plan.datasets) == [name]
    assert [link for pair in plan.daily.values() for link in pair.links_on(pair.days[0])] == links


@pytest.mark.accuracy
def test_a_simulated_day_of_level_1b_goes_from_init_to_its_products(data):
    truth = true_field(np.random.default_rng(0), 120, 5, 1e-9)
    icgem.write(Path("truth.gfc"), truth, [])
    write_simulated_pair(data, truth, DEFAULT_FORCES, hours=24)
    put(data, samples.aod1b(DAY, lambda hour: np.zeros((2, 3, 3))), f"AOD1B_{DAY}_X_07.asc")
    config = started(data)
    config["solutions"] = {"month": {"datasets": "grace-fo", "level2": True, "model_name": "Test_{year}-{month}"}}
    output = run_stages(config)
    size, ratio = error(output / "month.level2/GSM-2_2019305-2019305_GRFO_GFLOW_BX01_0100", "truth.gfc")
    print(f"\na simulated day of Level-1B: error {size:.3g}, {ratio:.2f} times the formal errors")
    assert size < 2e-11  # the prior is off by 1e-9
    assert ratio < 2
    assert read_model(output / "month.level2/Test_2019-11.gfc").name == "Test_2019-11"
    assert len(list(output.glob("month.level2/GA?-2_*"))) == 4
    assert not [warning for warning in record(output, "month")["warnings"] if "accelerometer" in warning]
