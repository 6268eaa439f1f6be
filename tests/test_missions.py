"""A mission's description: its noise, its orbits, its datasets, its truth, and what is refused before it is flown."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import samples
import yaml
from scipy.signal import welch
from support import ROOT, error, example, plan_of, run_stages

from gravflow import read_model, read_table
from gravflow.arrays import duration, norm, rms
from gravflow.config.mission import Mission, RandomWeather
from gravflow.constants import DAY, EARTH_RADIUS
from gravflow.dayfiles.simulation import DesignsFile, FlightFile
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import GravflowError
from gravflow.formats import aod1b, icgem
from gravflow.formats.mission_file import read_mission
from gravflow.harmonics.field import degree_rms
from gravflow.orbit.propagation import propagate
from gravflow.simulate import orbits, truth
from gravflow.simulate.noise import NoiseSeries

PAIR = {
    "satellites": {
        "a": {"body": "grace-fo", "altitude_km": 480, "inclination_deg": 89},
        "b": {"follows": "a", "separation_km": 200},
    },
    "instruments": {"orbit": {"kind": "receiver", "step": 30, "noise": {"white": 0.02}}},
    "links": {"pair": {"between": ["a", "b"], "noise": "grace-fo-kbr"}},
}


def merged(base, changes):
    both = {
        key: merged(base[key], value) for key, value in changes.items() if isinstance(base.get(key), dict) and value
    }
    return {key: value for key, value in (base | changes | both).items() if value is not None}


def described(folder, mission, **keys):
    path = samples.put(folder, yaml.safe_dump(mission, sort_keys=False), "mission.yaml")
    config = {"output": str(folder / "out"), "start": "2021-03-01", "end": "2021-03-01", "max_degree": 8}
    config |= {"prior": {"max_degree": 8}, "forces": [], "simulate": {"mission": str(path), "folder": f"{folder}/sim"}}
    return config | keys | {"simulate": config["simulate"] | keys.get("simulate", {})}


@pytest.mark.parametrize(
    ("noise", "density"),
    [
        ("grace-fo-kbr", lambda f: 2 * np.pi * f * 1e-6 * np.sqrt(1 + (0.0018 / f) ** 4)),
        ({"model": "grace-fo-lri", "factor": 3}, lambda f: 3 * 2 * np.pi * f * 5e-9 * np.sqrt(1 + (0.0182 / f) ** 2)),
        (
            {"density": 2, "knee_hz": 0.01, "power": 1, "upper_knee_hz": 0.05},
            lambda f: 2 * np.sqrt(1 + 0.01 / f + (20 * f) ** 4),
        ),
        ({"table": "spectrum.csv"}, lambda f: 1e-4 / np.minimum(f, 0.01)),
        ([{"white": 3}, {"density": 5}], lambda f: np.sqrt(9 * 2 * 5 + 25) + 0 * f),
    ],
)
def test_generated_noise_has_the_stated_spectrum(tmp_path, noise, density):
    samples.put(tmp_path, "# made up\nf;asd\n0;7\n0,0001;1\n0,01;0,01\n0,1;0,01\n", "spectrum.csv")
    mission = PAIR | {"links": {"pair": {"between": ["a", "b"], "noise": noise}}}
    terms = read_mission(Path(described(tmp_path, mission)["simulate"]["mission"])).links["pair"].noise
    rng = np.random.default_rng(0)
    series = NoiseSeries(terms, 30, 5, 1, rng)
    frequency, power = welch(np.concatenate([series.of_day(day, rng)[:, 0] for day in range(30)]), 0.2, nperseg=8192)
    for low, high in [(3e-4, 1e-3), (1e-3, 3e-3), (3e-3, 1e-2), (1e-2, 0.09)]:
        band = (frequency >= low) & (frequency < high)
        assert np.sqrt(np.mean(power[band] / density(frequency[band]) ** 2)) == pytest.approx(1, abs=0.04)


def test_a_repeat_orbit_comes_back_to_its_track():
    """One day's cycle, flown about an oblate Earth. Starting at the mean altitude would miss by 80 km."""
    keys = {"body": "grace", "repeat": {"revolutions": 15, "days": 1}, "inclination_deg": 70}
    mission = Mission.model_validate(PAIR | {"satellites": {"a": keys, "b": PAIR["satellites"]["b"]}})
    field = read_model("EGM2008", 2)
    field.coefficients[[4, 5, 7, 8]] = 0
    time = np.datetime64("2021-03-01", "ns") + duration(np.arange(0, 1.03 * DAY, 30))
    tracks = []
    for name in "ab":
        start = orbits.start_of(orbits.orbit_of(mission, name), "2021-03-01", field, EarthOrientation())
        tracks.append(
            propagate(start, time, field, lambda track: 0 * track.position_itrf, EarthOrientation()).position_itrf
        )
    x, y, z = tracks[0].T
    rising = np.flatnonzero((z[:-1] < 0) & (z[1:] >= 0) & (np.arange(len(z) - 1) > 10))
    nodes = [np.interp(0, z[at : at + 2], np.unwrap(np.arctan2(y, x))[at : at + 2]) for at in (0, rising[14])]
    assert abs(np.angle(np.exp(1j * (nodes[1] - nodes[0])))) * EARTH_RADIUS < 5e3
    assert norm(tracks[0] - tracks[1]) == pytest.approx(200e3, rel=0.005)


def test_random_weather_has_its_size_and_no_mean():
    days = np.arange("2021-01-01", "2021-03-01", dtype="datetime64[D]").astype(str).tolist()
    weather = truth.random_weather(
        RandomWeather(geoid_mm=0.5, tides=0.5, max_degree=16), days, np.random.default_rng(0)
    )
    geoid = (
        1e3
        * EARTH_RADIUS
        * degree_rms(np.sqrt(np.mean(weather.coefficients**2, axis=0)))
        * np.sqrt(2 * np.arange(17) + 1)
    )
    assert geoid[[4, 16]] == pytest.approx(0.5 * np.sqrt(1.5) * np.array([1, 4**-0.8]), rel=0.12)
    assert np.abs(weather.mean_over(days)).max() < 1e-24


def test_pairs_and_chains_become_datasets(tmp_path):
    more = {
        "c": {"follows": "b", "separation_km": 100},
        "d": {"body": "goce", "altitude_km": 300, "inclination_deg": 96.7},
        "e": {"body": "grace", "altitude_km": 500, "inclination_deg": 70},
        "f": {"follows": "e", "separation_km": 100},
    }
    instruments = {"stars": {"kind": "star_camera"}, "egg": {"kind": "gradiometer", "satellites": ["d"]}}
    links = {"other": {"between": ["e", "f"]}, "second": {"between": ["c", "b"]}}
    plan = plan_of(described(tmp_path, merged(PAIR, {"satellites": more, "instruments": instruments, "links": links})))
    found = {
        name: (keys.method, list(keys.crafts), list(keys.ranging_links)) for name, keys in plan.config.datasets.items()
    }
    assert found == {
        "other": ("dynamic", ["e", "f"], ["other"]),
        "pair-second": ("dynamic", ["a", "b", "c"], ["pair", "second"]),
        "orbit_d": ("dynamic", ["satellite"], []),
        "egg_d": ("gradiometry", ["satellite"], []),
    }
    assert plan.simulation.orbits["c"].behind == 300e3
    assert [job.label for job in plan.simulation.readings] == [*"abcdef", "pair", "other", "second"]


@pytest.mark.parametrize("mission", sorted(path.stem for path in ROOT.glob("config/missions/*")))
def test_each_built_in_mission_gives_its_datasets(tmp_path, mission):
    config = described(tmp_path, PAIR, simulate={"mission": mission}, max_degree=4)
    assert (
        list(plan_of(config).solutions)
        == {
            "bender": ["polar", "inclined"],
            "goce": ["orbit", "gradients"],
            "grace-fo": ["pair"],
            "grace-goce": ["ranging", "orbit_goce", "gradients_goce"],
            "grace": ["ranging"],
            "lageos": ["laser"],
            "taiji-1": ["pod_gps", "pod_bds"],
        }[mission]
    )


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        (
            {"satellites": {"a": {"altitude_km": 200}}},
            {"end": "2021-05-01"},
            r"a: from 200 km, drag .* about \d+\.\d days",
        ),
        (
            {"satellites": {"a": {"altitude_km": None, "repeat": {"revolutions": 46, "days": 3}}}},
            {"max_degree": 60},
            "92 places, which resolves degree 45 and not 60",
        ),
        ({"satellites": {"a": {"altitude_km": None, "repeat": {"revolutions": 31, "days": 1}}}}, {}, "no orbit above"),
        ({"links": {"pair": {"noise": {"table": [[1e-3, 1], [0.1, 1]]}}}}, {}, "table covers 0.001 to 0.1 Hz"),
        ({"links": {"pair": {"noise": "grace-fo-kbrr"}}}, {}, "Did you mean `grace-fo-kbr`"),
        ({"links": {"pair": {"noise": "grace-fo-accelerometer"}}}, {}, "three axes"),
        ({"links": {"pair": {"between": ["a", "x"]}}}, {}, "names 'x', but the satellites are a, b"),
        (
            {"satellites": {"a": {"inclination": 89}}},
            {},
            "satellites.a.inclination: unknown key. Did you mean `inclination_deg`",
        ),
        ({"satellites": {"b": {"follows": "b"}}}, {}, "in a circle"),
        ({"instruments": {"orbit": {"satellites": ["a"]}}}, {}, "satellite b cannot be processed without a receiver"),
        ({"instruments": {"orbit": {"scale": [0, 0, 1]}}}, {}, "`scale` is a key of the kind accelerometer"),
        ({}, {"simulate": {"budget": ["aliasing"]}}, "no error source `aliasing`"),
        ({}, {"simulate": {"flaws": ["range"]}}, "no error source"),
        ({}, {"simulate": {"mission": "bendr"}}, "Did you mean `bender`"),
        ({}, {"solutions": {"all": {"datasets": ["pairs"]}}}, "names 'pairs', but the datasets are pair"),
    ],
)
def test_a_wrong_mission_is_refused_before_anything_is_flown(tmp_path, changes, keys, message):
    with pytest.raises(GravflowError, match=message):
        plan_of(described(tmp_path, merged(PAIR, changes), **keys))


def test_a_low_orbit_may_be_drag_free(tmp_path):
    mission = merged(PAIR, {"satellites": {"a": {"altitude_km": 200, "drag_free": True}}})
    assert plan_of(described(tmp_path, mission, end="2021-05-01")).simulation.bodies["b"].drag_free


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """One satellite over the end of a month, in a field that follows two monthly models, with a budget."""
    folder = tmp_path_factory.mktemp("study")
    static = read_model("EGM2008", 4)
    for month, offset in (("02", -2.95e-8), ("03", 2.95e-8)):
        icgem.write(folder / f"months/2021-{month}.gfc", replace(static, coefficients=static.coefficients + offset), [])
    mission = {
        "satellites": {"a": PAIR["satellites"]["a"]},
        "instruments": PAIR["instruments"]
        | {"sensor": {"kind": "accelerometer", "step": 10, "noise": {"white": 1e-10}}},
        "truth": {"monthly": f"{folder}/months/*.gfc", "atmosphere": {"geoid_mm": 100, "max_degree": 4}},
        "aliasing": {"geoid_mm": 1, "max_degree": 4},
    }
    keys = {"budget": ["aliasing"], "quick_look": "beside", "regions": {"box": [-80, -30, -30, 20]}}
    config = described(folder, mission, start="2021-02-28", max_degree=4, prior={"max_degree": 4}, simulate=keys)
    config["solutions"] = {"one": {"datasets": "orbit", "interval": "month"}}
    run_stages(config, "all")
    return folder, config, mission


def test_the_truth_moves_and_each_interval_has_its_own(study):
    """From the middle of February to that of March, each coefficient rises by 2e-9 a day."""
    folder, config, _ = study
    static = read_model("EGM2008", 4).coefficients
    for name, expected in (
        ("truth_by_month/2021-02-01", -2.5e-9),
        ("truth_by_month/2021-03-01", -0.5e-9),
        ("truth", -1.5e-9),
    ):
        assert (read_model(folder / f"sim/{name}.gfc").coefficients - static)[4:] == pytest.approx(expected, abs=1e-13)
    for first in ("2021-02-01", "2021-03-01"):  # the atmosphere has 5e-9, and is removed
        assert error(f"{config['output']}/one/{first}.gfc", folder / f"sim/truth_by_month/{first}.gfc")[0] < 6e-10


def test_an_error_source_is_the_same_alone_and_the_report_compares_them(study):
    folder, config, _ = study
    name = "AOD1B_2021-03-01.asc.gz"
    assert (folder / "sim" / name).read_bytes() == (folder / "sim/only_aliasing" / name).read_bytes()
    assert rms(aod1b.read(folder / "sim" / name, 4)[1].coefficients[:, 4:]) > 1e-9
    noisy, exact = (read_table(folder / f"sim/{place}orbit_2021-03-01.csv.gz") for place in ("", "only_aliasing/"))
    assert rms((noisy - exact)[["x", "y", "z"]].to_numpy()) == pytest.approx(0.02, rel=0.05)
    table = pd.read_csv(f"{config['output']}/designs.csv").set_index("errors")
    assert list(table.index) == ["true", "formal", "quick look", "aliasing alone"]
    assert table.coefficient_rms["true"] == pytest.approx(
        error(f"{config['output']}/one.gfc", folder / "sim/truth.gfc")[0]
    )
    drawn = {path.stem for path in Path(config["output"], "figures").glob("designs.*")}
    assert drawn == {f"designs.{name}" for name in ("by_degree", "maps", "triangles", "budget_1", "ground_tracks")}
    (track,) = DesignsFile.load(Path(config["output"], "work/designs.h5")).tracks
    assert track.latitude.max() == pytest.approx(89, abs=0.3)
    assert 360 / 61 < track.widest_gap_deg < 23.6  # 61 crossings, and so far from one revolution to the next


def test_a_changed_noise_flies_no_orbit_again(study):
    folder, config, mission = study
    flight = folder / "sim/.simulation/a.flight.h5"
    before = flight.stat().st_mtime_ns
    louder = merged(mission, {"instruments": {"orbit": {"noise": {"white": 0.05}}}, "aliasing": {"geoid_mm": 2}})
    samples.put(folder, yaml.safe_dump(louder, sort_keys=False), "mission.yaml")
    jobs = []
    run_stages(config, "simulate", jobs=jobs)
    assert {job.script.stem for job in jobs} == {"simulate_instruments", "simulate_dealiasing", "simulate"}
    assert flight.stat().st_mtime_ns == before
    assert len(FlightFile.load(flight).flight.time) > 2 * 8640
    assert read_mission(folder / "sim/mission.yaml").instruments["orbit"].noise[0].white == 0.05


def test_the_quick_look_gives_the_errors_of_the_whole_loop(tmp_path):
    """White positions and a good accelerometer, for which the estimated noise is the stated one."""
    instruments = PAIR["instruments"] | {"sensor": {"kind": "accelerometer", "step": 10, "noise": {"density": 3e-8}}}
    mission = {"satellites": {"a": PAIR["satellites"]["a"]}, "instruments": instruments}
    config = described(tmp_path, mission, end="2021-03-02", simulate={"quick_look": "beside"})
    (design,) = DesignsFile.load(run_stages(config, "designs") / "work/designs.h5").designs
    print(degree_rms(design.quick_look)[2:] / degree_rms(design.formal)[2:])
    assert rms(design.quick_look) == pytest.approx(rms(design.formal), rel=0.15)


def test_a_quick_look_alone_draws_no_noise_and_solves_nothing(tmp_path):
    plan = plan_of(
        example("bender", tmp_path) | {"simulate": {"mission": "bender", "folder": str(tmp_path), "quick_look": True}}
    )
    assert (plan.datasets, plan.solutions) == ({}, {})
    assert {name: keys.datasets for name, keys in plan.simulation.designs.designs.items()} == {
        "polar": ["polar"],
        "both": ["polar", "inclined"],
    }
