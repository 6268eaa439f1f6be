"""Events that must never leave an old result in the place of a new one."""

import gzip
import shutil
from pathlib import Path

import pytest
import yaml
from support import ROOT, command, plan_of, run_stages, small_config

from gravflow import read_model
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import ConfigError, FileError
from gravflow.formats.yaml_file import read_yaml
from gravflow.workflow import packaged
from gravflow.workflow.session import Session


@pytest.fixture(scope="module")
def finished(exact, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stale")
    config = small_config(exact, folder) | {"output": "out", "references": []}
    config["datasets"]["gps"]["orbit"] = "orbits/*.csv"
    config["solutions"] = {"gps": {"datasets": ["gps"], "interval": "month", "sinex": True}}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run_stages(config)
    return config, folder


@pytest.fixture
def config(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished[1], tmp_path / "copy"))
    return finished[0]


def rerun(config):
    jobs = []
    run_stages(config, jobs=jobs)
    return [job.label for job in jobs]


def test_a_file_that_changes_after_the_plan_fails_its_job(config, monkeypatch):
    path = Path("orbits/day2.csv")
    whole = path.read_text()
    before = Path("out/gps.gfc").read_bytes()
    run = Session.run

    def replaced_first(session, call):
        path.write_text("".join(whole.splitlines(keepends=True)[:2001]))
        return run(session, call)

    with monkeypatch.context() as patch, pytest.raises(Exception, match="one job did not complete"):
        patch.setattr(Session, "run", replaced_first)
        run_stages(config, only=["clean"], targets=["work/gps/2019-11-02/orbit.clean.h5"])
    assert "day2.csv: has changed since" in Path("out/logs/gps/2019-11-02/orbit.clean.log").read_text()
    path.write_text(whole)
    assert (run_stages(config) / "gps.gfc").read_bytes() == before


def test_a_file_that_is_put_back_while_it_is_read_is_noticed_too(config):
    path = Path("orbits/day2.csv")
    whole = path.read_bytes()
    with pytest.raises(FileError, match="has changed"), plan_of(config).index.unchanged([str(path)]):
        shutil.copy("orbits/day1.csv", path)
        path.unlink()
        path.write_bytes(whole)


def test_new_packaged_earth_orientation_reruns_the_days_that_it_changes(config, tmp_path, monkeypatch):
    lines = EarthOrientation().file.read_text().splitlines(keepends=True)
    (number,) = (number for number, line in enumerate(lines) if line[7:12] == "58793")  # 2019-11-06
    lines[number] = lines[number][:134] + "  0.200000" + lines[number][144:]
    (tmp_path / "finals2000A.all").write_text("".join(lines))
    monkeypatch.setattr(EarthOrientation, "file", tmp_path / "finals2000A.all")
    monkeypatch.setattr(packaged, "orientation", packaged.orientation.__wrapped__)
    jobs = rerun(config)
    assert "ancillary gps 2019-11-02 satellite" in jobs
    assert not any("2019-11-01" in job for job in jobs)


def test_a_job_s_code_is_what_its_script_can_reach(config, monkeypatch):
    reached = {
        str(path.relative_to(ROOT))
        for path in packaged.files_of(ROOT / "scripts/ancillary.py")
        if ROOT / "src" in path.parents
    }
    assert {
        "src/gravflow/forces/relativity.py",
        "src/gravflow/data/fes2004.npz",
        "src/gravflow/data/solid_tide.txt",
    } <= reached
    assert not any("/report/" in name or "/cli/" in name for name in reached)
    code = packaged.code
    monkeypatch.setattr(packaged, "code", lambda script: "edited" if script.stem == "intervals" else code(script))
    assert rerun(config) == ["intervals gps"]


@pytest.mark.parametrize("name", ["gps.gfc", "gps.json", "gps.snx", "gps/2019-11-01.gfc"])
def test_a_cut_result_is_made_anew(config, name):
    path = Path("out", name)
    whole = path.read_bytes()
    path.write_bytes(whole[:-200])
    run_stages(config)
    assert path.read_bytes() == whole


def test_a_deleted_month_is_written_anew(config):
    Path("out/gps/2019-11-01.gfc").unlink()
    assert rerun(config) == ["intervals gps"]


def test_one_day_s_normal_equations_over_another_s_are_noticed(config):
    before = read_model("out/gps.gfc").coefficients
    shutil.copy2("out/work/gps/2019-11-01/first.normals.h5", "out/work/gps/2019-11-02/first.normals.h5")
    assert rerun(config)[0] == "normals gps 2019-11-02 first"
    assert (read_model("out/gps.gfc").coefficients == before).all()


def test_in_the_working_directory_a_run_touches_only_its_own_files_and_lists_what_is_left_over(config):
    for path in Path("out").iterdir():
        path.rename(path.name)
    theirs = [Path(name) for name in ("notes/.draft.part", ".thesis.tex.1.part", "notes/.snakemake_timestamp")]
    theirs += [Path("figures/mine.png")]
    for path in theirs:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    changed = config | {"output": ".", "solutions": {"new": {"datasets": ["gps"]}}}
    Path("config.yaml").write_text(yaml.safe_dump(changed))
    printed = command("gravflow", "run", "config.yaml", "--cores", 1, cwd=".").stdout
    assert all(path.read_text() == "mine" for path in theirs)
    assert "Relative file path" not in printed
    (line,) = (line for line in printed.splitlines() if "left from an earlier config" in line)
    assert {"gps", "gps.gfc", "gps.json", "gps.snx"} <= set(line.split(": ")[-1].split(", "))
    assert "new" not in line
    assert "gps.arcs.csv" not in line

    old_figure = Path(shutil.copy(next(Path("figures").glob("new.*.png")), "figures/gps.of_another_day.png"))
    run_stages(changed, only=["report"], targets=["report.html"])
    assert not old_figure.exists()
    assert Path("figures/mine.png").exists()


@pytest.mark.parametrize("pattern", ["out/gps/*.gfc", "out/*/2019*.gfc", "./out/**/*.gfc"])
def test_a_glob_over_the_run_s_own_intervals_is_told_to_name_the_solution(config, pattern):
    with pytest.raises(ConfigError, match="Name their solution: `models: gps`"):
        plan_of(config | {"mass_change": {"models": pattern}})


def test_a_series_that_does_not_cover_the_days_is_refused_before_any_job(config):
    Path("old.csv").write_text(Path("out/gps.series.csv").read_text().replace("2019-", "2018-"))
    solution = config["solutions"]["gps"]
    with pytest.raises(FileError, match=r"old\.csv: it does not cover 2019-11-01"):
        plan_of(config | {"solutions": {"gps": solution | {"replace_c20": "old.csv"}}})
    with pytest.raises(FileError, match=r"old\.csv: it does not cover 2019-11-01"):
        plan_of(config | {"mass_change": {"models": "gps", "replace_c20": "old.csv"}})


@pytest.mark.parametrize("merge", ["[{}]", "{{<<: [{}]}}"])
def test_nested_aliases_are_refused(tmp_path, merge):
    lines = ["a0: &a0 {x: 1}"] + [f"a{n}: &a{n} " + merge.format(",".join([f"*a{n - 1}"] * 9)) for n in range(1, 12)]
    (tmp_path / "config.yaml").write_text("\n".join(lines))
    with pytest.raises(FileError, match="its aliases stand for over"):
        read_yaml(tmp_path / "config.yaml")


@pytest.mark.parametrize("line", [b"\n", b"  \r\n", b"#\n"])
def test_millions_of_packed_blank_lines_are_refused(tmp_path, line):
    icgem_head = b"begin_of_head\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 2\nend_of_head\n"
    (tmp_path / "model.gfc.gz").write_bytes(gzip.compress(icgem_head + line * 8_000_000))
    with pytest.raises(FileError, match=r"blank, or nearly so|not valid"):
        read_model(tmp_path / "model.gfc.gz")
