"""The examples in the README and the docs are run, and their links lead somewhere."""

import re
import shlex
import sys

import pytest
import samples
import yaml
from support import ROOT, command, own_copy

from gravflow import __version__
from gravflow.config import Config
from gravflow.config.mission import Mission
from gravflow.config.satellite import SatelliteDescription
from gravflow.formats.instruments import read_recording
from gravflow.formats.settings_file import read_config, validated

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_tutorial_and_the_python_page_run_as_written(exact, tmp_path):
    own_copy(exact, tmp_path, step=30)
    for path in (tmp_path / "orbits").rename(tmp_path / "data").glob("day*"):
        path.rename(path.with_name(f"orbit_2019-11-0{path.stem[-1]}.csv"))
    printed = [command("sh", "-ec", block, cwd=tmp_path).stdout for block in blocks("docs/tutorial.md", "sh")]
    assert "RMS over all coefficients" in printed[-1]
    shown = validated(Config, yaml.safe_load(blocks("docs/tutorial.md", "yaml")[0]), "the tutorial")
    assert read_config([tmp_path / "config.yaml"]) == shown
    script = "\n".join(blocks("docs/python.md", "python"))
    assert "C20: -0.000484" in command(sys.executable, "-c", script, cwd=tmp_path).stdout


@pytest.mark.parametrize("block", [block for page in PAGES for block in blocks(page, "yaml")], ids=lambda b: b[:20])
def test_each_yaml_example_is_valid(block):
    """A fragment stands in for its part of the tutorial's config."""
    content, base = yaml.safe_load(block), yaml.safe_load(blocks("docs/tutorial.md", "yaml")[0])
    section, whole = (SatelliteDescription, content) if "panels" in content else (Config, base | content)
    if "instruments" in content:
        section, whole = Mission, content
    assert validated(section, whole, "the example").model_fields_set >= set(content)


def test_the_example_table_is_an_orbit(tmp_path):
    (table,) = blocks("docs/formats.md", "csv")
    assert read_recording(samples.put(tmp_path, table)).kind == "orbit"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_make_targets_exist(page):
    text = page.read_text("utf-8")
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), anchor
    for words in re.findall(r"(?m)(?:^|`)make ([a-z][^`#\n]*)", "".join(re.findall(r"(?s)```.*?```|`[^`]*`", text))):
        assert f"\n{shlex.split(words)[0]}:" in (ROOT / "Makefile").read_text(), words


def test_the_readme_lists_every_page_and_the_rule_graph_every_rule():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])
    rules = {rule for path in ROOT.glob("rules/*.smk") for rule in re.findall(r"rule (\w+):", path.read_text())}
    assert rules <= set(re.findall(r"\w+", blocks("docs/architecture.md", "mermaid")[0]))


def test_the_citation_and_the_changelog_have_the_package_s_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
    assert re.findall(r"(?m)^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"))[0] == __version__
