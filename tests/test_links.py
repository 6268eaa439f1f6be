"""Dynamic datasets that list their satellites and links, on six simulated hours around a midnight."""

import numpy as np
import pandas as pd
import pytest
from support import SHARED, epochs, error, needs_shared, plan_of, record, run_stages, write_table

from gravflow import read_model, read_results
from gravflow.arrays import dot, unit
from gravflow.dayfiles.normals import NormalsFile
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import ConfigError
from gravflow.formats import icgem, store
from gravflow.orbit.propagation import propagate
from gravflow.simulate.orbits import circular_state
from gravflow.simulate.truth import true_field
from gravflow.solution.residuals import fits_of

DAY = "2009-11-01"
NEXT_DAY = "2009-11-02"
TIME = epochs(np.arange(20 * 3600, 26 * 3600, 10), DAY)
FIRST_DAY = np.datetime64(NEXT_DAY) > TIME
LINKS = {"ab": ("a", "b", 3e-7), "bc": ("b", "c", 1e-6), "laser": ("b", "a", 5e-8)}  # with their noise in m/s
LASER_BIAS = 5e-6  # m/s


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Three satellites in a row, 220 km apart. Each input has a file for each day."""
    folder = tmp_path_factory.mktemp("chain")
    rng = np.random.default_rng(1)
    truth = true_field(rng, 8, 3, 1e-8)
    icgem.write(folder / "truth.gfc", truth, [])

    def write(name, columns, values):
        write_table(folder / f"{name}_1.csv", f"time_gps,{columns}", TIME[FIRST_DAY], values[FIRST_DAY])
        write_table(folder / f"{name}_2.csv", f"time_gps,{columns}", TIME[~FIRST_DAY], values[~FIRST_DAY])

    tracks = {}
    for name, ahead in {"a": 220e3, "b": 0, "c": -220e3}.items():
        start = circular_state(DAY, 470e3, 89, 40, ahead)
        tracks[name] = propagate(start, TIME, truth, lambda track: 0 * track.position_itrf, EarthOrientation())
        write(name, "x,y,z", tracks[name].position_itrf + 0.02 * rng.normal(size=(len(TIME), 3)))
    for name, (first, second, noise) in LINKS.items():
        line = unit(tracks[first].position_itrf - tracks[second].position_itrf)
        rate = dot(line, tracks[first].velocity_itrf - tracks[second].velocity_itrf)
        bias = LASER_BIAS if name == "laser" else 0
        write(name, "range_rate", (rate + bias + noise * rng.normal(size=len(TIME)))[:, None])
    return folder


def craft(data, name):
    return {"satellite": "grace", "orbit": f"{data}/{name}_*.csv"}


def link(data, name):
    return {"between": list(LINKS[name][:2]), "ranging": f"{data}/{name}_*.csv"}


def listed(data, satellites, links):
    return {
        "satellites": {name: craft(data, name) for name in satellites},
        "links": {name: link(data, name) for name in links},
    }


def config_of(output, keys, end=DAY):
    dataset = {"method": "dynamic", "surface_forces": False, "step": 10, "empirical": {"sigma": 1e-9}} | keys
    config = {"output": str(output), "start": DAY, "end": end, "max_degree": 3, "prior": {"max_degree": 8}}
    return config | {"forces": [], "datasets": {"chain": dataset}}


def days_of(output):
    return record(output, "chain")["datasets"]["chain"]["days"]


def residuals_of(output, day=DAY):
    """Each arc's residuals, by their label."""
    fits = next(fits_of(output / f"work/chain/{day}/first.normals.h5", read_model(output / "chain.gfc"))).arcs
    return [{part.label: part for part in fit.residuals} for fit in fits]


def test_a_chain_of_three_with_two_links_on_one_pair(data, tmp_path):
    output = run_stages(config_of(tmp_path, listed(data, "abc", LINKS)))
    size, ratio = error(output / "chain.gfc", data / "truth.gfc")
    assert size < 5e-10  # the prior is 1e-8 off
    assert 0.3 < ratio < 2
    day = days_of(output)[DAY]
    assert list(day["satellites"]) == ["a", "b", "c"]
    assert day["links"]["laser"]["between"] == ["b", "a"]
    assert day["used"] == pytest.approx(6 * FIRST_DAY.sum(), rel=0.01)  # each orbit counts once
    assert day["noise"]["c_position_radial"] == pytest.approx(0.02, rel=0.1)
    (arc,) = residuals_of(output)
    for name, (_, _, noise) in LINKS.items():
        assert day["noise"][f"{name}_range_rate"] == pytest.approx(noise, rel=0.1)
        # The bias of one link would be in both links' residuals if they shared their slow errors.
        assert np.sqrt(np.mean(arc[f"{name}_range_rate"].values ** 2)) == pytest.approx(noise, rel=0.15)
    results = read_results(output, "chain")
    assert len(results.flags("chain", "c.orbit")) == FIRST_DAY.sum()
    assert {"c_position_radial", "laser_range_rate"} <= set(results.residuals().observable)


def test_the_long_form_of_a_pair_gives_the_short_form_s_model(data, tmp_path):
    pair = craft(data, "a") | {"partner": craft(data, "b"), "ranging": link(data, "ab")["ranging"]}
    lists = {
        "satellites": [craft(data, "a") | {"name": "a"}, craft(data, "b") | {"name": "b"}],
        "links": [link(data, "ab")],
    }
    short = run_stages(config_of(tmp_path / "short", pair))
    long = run_stages(config_of(tmp_path / "long", lists))
    expected, found = read_model(short / "chain.gfc"), read_model(long / "chain.gfc")
    assert (np.abs(found.coefficients - expected.coefficients) <= 1e-3 * expected.errors).all()
    assert found.errors == pytest.approx(expected.errors, rel=1e-3, abs=0)
    assert list(residuals_of(short)[0]) == ["position", "partner_position", "range_rate"]
    assert list(residuals_of(long)[0]) == ["a_position", "b_position", "a-b_range_rate"]
    assert {"partner", "satellites", "links"} & set(days_of(short)[DAY]) == {"partner"}


def test_the_others_go_on_while_a_satellite_has_no_data(data, tmp_path):
    """The first satellite's orbit ends two hours before midnight."""
    keys = listed(data, "abc", ["ab", "bc"])
    rows = (data / "a_1.csv").read_text().splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(rows[:721]))
    keys["satellites"]["a"]["orbit"] = str(tmp_path / "a.csv")
    output = run_stages(config_of(tmp_path / "out", keys, end=NEXT_DAY))
    pair = {"b_position", "c_position", "bc_range_rate"}
    assert [set(arc) for arc in residuals_of(output)] == [pair | {"a_position", "ab_range_rate"}, pair]
    assert [set(arc) for arc in residuals_of(output, NEXT_DAY)] == [pair]
    assert any(f"{NEXT_DAY} goes without a: no a.orbit data" in line for line in record(output, "chain")["warnings"])
    assert error(output / "chain.gfc", data / "truth.gfc")[0] < 1e-9
    results = read_results(output, "chain")
    assert len(results.flags("chain", "ab.ranging")) == FIRST_DAY.sum()
    assert len(results.flags("chain", "bc.ranging")) == len(TIME)
    shown = plan_of(config_of(output, keys, end=NEXT_DAY)).report.shown_instruments
    assert shown == {"chain": {"orbit": ("chain", "a.orbit")}}


def test_a_day_without_ranging_is_lost_only_to_the_short_form(data, tmp_path):
    ranging = f"{data}/ab_1.csv"
    keys = listed(data, "ab", ["ab"])
    keys["links"]["ab"]["ranging"] = ranging
    long = plan_of(config_of(tmp_path, keys, end=NEXT_DAY)).daily["chain"]
    assert (long.satellites_on(NEXT_DAY), long.links_on(NEXT_DAY)) == (["a", "b"], {})
    pair = craft(data, "a") | {"partner": craft(data, "b"), "ranging": ranging}
    short = plan_of(config_of(tmp_path, pair, end=NEXT_DAY)).daily["chain"]
    assert (long.days, short.absences.left_out) == ([DAY, NEXT_DAY], {NEXT_DAY: "missing: no ranging data"})


@needs_shared
def test_a_pair_s_arcs_of_format_version_2_give_their_released_residuals():
    results = SHARED / "releases/10f1f5a/results"
    (path,) = results.glob("work/pair/*/first.normals.h5")
    (fit,) = next(fits_of(path, read_model(results / "all.gfc"))).arcs
    assert [part.label for part in fit.residuals] == ["position", "partner_position", "range_rate"]
    released = pd.read_csv(results / "pair.arcs.csv").residual_rms.to_list()
    assert [np.sqrt(np.mean(part.values**2)) for part in fit.residuals] == pytest.approx(released, rel=1e-5)
    assert "partner_antenna_offset_x" in [name for name, _, _ in fit.parameters]


@needs_shared
def test_a_laser_week_s_spheres_are_not_taken_for_listed_satellites():
    (path,) = SHARED.glob("releases/10f1f5a/laser/work/lageos/*/*normals.h5")
    (week,) = NormalsFile.load(path).days.values()
    (stored,) = store.read(path, "normals")["days"].values()
    assert week.as_tree()["satellites"] == stored["satellites"]


ANY = {"satellite": "grace", "orbit": "none"}
TWO = {"satellites": {"a": ANY, "b": ANY}}
AB = {"between": ["a", "b"], "ranging": "none"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (TWO | {"links": {"ab": AB | {"between": ["a", "x"]}}}, "links.ab names 'x', but the satellites are a, b"),
        (TWO | {"links": [AB | {"between": ["a", "a"]}]}, "links.a-a connects a to itself"),
        (TWO | {"links": [AB, AB]}, "links.a-b and links.a-b-2 have the same `ranging`"),
        (TWO | {"links": {"A": AB}}, "'a' and 'A' would name the same files"),
        (TWO | {"ranging": "none"}, "`satellites` and `ranging` are keys of two forms"),
        (ANY | {"links": [AB]}, "`links` and `satellite` are keys of two forms"),
        ({"links": [AB]}, "`links` needs `satellites`"),
        ({"satellite": "grace"}, "the key `orbit` is needed"),
        ({"satellites": {"a/b": ANY}}, "'a/b' names files"),
        ({"satellites": {"a.1": ANY}}, "'a.1' names files"),
        ({"satellites": [ANY, ANY | {"name": 1}]}, "two entries are named '1'"),
        ({"satellites": {"a": ANY | {"atitude": "x"}}}, "satellites.a.atitude: unknown key. Did you mean `attitude`"),
        (TWO, "datasets.chain.satellites.a.orbit"),
    ],
)
def test_mistakes_in_the_lists_are_named(keys, message, tmp_path):
    with pytest.raises(ConfigError, match=message):
        plan_of(config_of(tmp_path, keys))
