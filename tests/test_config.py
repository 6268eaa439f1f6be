import gzip
import sys

import pytest
import samples
from support import ROOT, command, plan_of, with_dataset

from gravflow.errors import ConfigError, GravflowError
from gravflow.formats.settings_file import read_config, satellite_description


@pytest.fixture
def config(tmp_path):
    (tmp_path / "data").mkdir()
    samples.put(tmp_path / "data", samples.sp3(), "named_20191031.sp3")
    dataset = {"method": "energy", "satellite": "swarm", "orbit": str(tmp_path / "data/*")}
    return {"output": str(tmp_path / "out"), "start": "2019-11-01", "end": "2019-11-02", "datasets": {"a": dataset}}


@pytest.mark.parametrize(
    ("top", "dataset", "message"),
    [
        ({"max_degre": 10}, {}, "max_degre: unknown key. Did you mean `max_degree`"),
        ({}, {"acelerometer": "x"}, "datasets.a.acelerometer: unknown key. Did you mean `accelerometer`"),
        ({}, {"orbit": {"files": "x", "unit": "km"}}, "datasets.a.orbit.unit: unknown key. Did you mean `units`"),
        ({"prior": {"modle": "x"}}, {}, "Did you mean `model`"),
        ({"forces": ["sun", "solid_tides"]}, {}, "Did you mean `solid_tide`"),
        ({}, {"method": "enrgy"}, "Did you mean `energy`"),
        ({}, {"orbit": None}, "datasets.a: the key `orbit` is needed, or else `gnss`"),
        ({}, {"satellite": "taiji"}, "Did you mean `taiji-1`"),
        ({"solutions": {"s": {"datasets": ["a"], "regularisation": "kaula"}}}, {}, "Did you mean `regularization`"),
        ({"solutions": {"s": {"datasets": ["b"]}}}, {}, "names 'b', but the datasets are a"),
        ({"solutions": {"../s": {"datasets": ["a"]}}}, {}, "no slash"),
        ({"output": "a{b}"}, {}, "braces"),
        ({"end": "2019-10-01"}, {}, "lies before start"),
        ({"end": "2019-11-31"}, {}, "end: input should be a valid date"),
        ({"max_degree": 5000}, {}, "less than or equal to 300"),
        ({"exclude": [["2019-11-02", "2019-11-01"]]}, {}, "must end after it starts"),
        ({}, {"orbit": "nowhere/*.sp3"}, r"datasets.a.orbit: no file matches nowhere/\*.sp3"),
        ({"start": "2020-01-01", "end": "2020-01-02"}, {}, "cover 2019-11-01 to 2019-11-01, but the period is 2020"),
        ({"references": ["absent.gfc"]}, {}, "absent.gfc: cannot be read"),
    ],
)
def test_a_wrong_config_is_explained(config, top, dataset, message):
    with pytest.raises(GravflowError, match=message):
        plan_of(with_dataset(config | top, **dataset))


def test_days_come_from_the_epochs_and_a_missing_one_is_a_warning(config):
    plan = plan_of(config)
    assert plan.datasets["a"].days == ["2019-11-01"]
    assert plan.warnings == ["a: 2019-11-02 is missing: no orbit data."]


def test_a_corrupt_file_stops_the_plan_unless_skipped(config, tmp_path):
    samples.put(tmp_path / "data", gzip.compress(samples.sp3().encode())[:-40], "broken.gz")
    with pytest.raises(ConfigError, match=r"(?s)broken\.gz: the archive is damaged.*skip_bad_days"):
        plan_of(config)
    assert "broken.gz" in plan_of(config | {"skip_bad_days": True}).warnings[-1]


def test_files_of_two_satellites_are_not_mixed(config, tmp_path):
    samples.put(tmp_path / "data", samples.sp3(satellites=("L48",)), "other.sp3")
    with pytest.raises(ConfigError, match="different satellites"):
        plan_of(config)


def test_a_file_shared_by_two_datasets_is_processed_once(config, tmp_path):
    attitude = samples.put(tmp_path, samples.level_1b("SCA", "binary"), "stars")
    second = samples.put(tmp_path, samples.table(), "second.csv")
    first = config["datasets"]["a"] | {"attitude": str(attitude)}
    plan = plan_of(
        config | {"datasets": {"a": first, "b": first | {"orbit": str(second), "attitude": f"{tmp_path}/data/../st*"}}}
    )
    owners = [plan.owner(plan.daily["b"], "2019-11-01", source) for source in ("attitude", "orbit")]
    assert owners == [("a", "attitude"), ("b", "orbit")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows(config, tmp_path, encoding):
    orbit = config["datasets"]["a"]["orbit"].replace("/data/", "\\data\\")
    text = f"# Größe\noutput: {config['output']}\nstart: 2019-11-01\nend: 2019-11-01\n"
    text += f"datasets:\n  a:\n    method: energy\n    satellite: swarm\n    orbit: {orbit}\n"
    loaded = read_config([samples.put(tmp_path, text.replace("\n", "\r\n").encode(encoding))])
    assert plan_of(loaded).datasets["a"].days == ["2019-11-01"]


def test_a_key_given_twice_is_refused(tmp_path):
    with pytest.raises(GravflowError, match=r"line 2: .*output is given twice"):
        read_config([samples.put(tmp_path, "output: a\noutput: b\n")])


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("config/*.yaml"), *ROOT.glob("config/papers/*.yaml")]), ids=lambda path: path.name
)
def test_the_example_configs_are_valid(path):
    assert read_config([path]).output.startswith("results/")


def test_built_in_and_own_satellites(tmp_path):
    for name in ("taiji-1", "swarm", "grace", "grace-fo", "goce"):
        panels = satellite_description(name).panels
        for axis in range(3):  # a closed surface's area vectors cancel
            assert abs(sum(panel.area * panel.normal[axis] for panel in panels)) < 0.15
    own = samples.put(
        tmp_path,
        "mass: 4\nalong_track: x\nnadir: z\npanels:\n  - {area: 1, normal: [1, 0, 0], visible: {speculr: 0.1}}\n",
    )
    with pytest.raises(ConfigError, match="Did you mean `specular`"):
        satellite_description(str(own))


def test_the_schemas_and_the_reference_page_are_current():
    assert command(sys.executable, "tools/write_reference.py", "--check", check=False).returncode == 0, (
        "run make reference"
    )
