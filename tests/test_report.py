import json
import os
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file
from support import command, epochs, run_stages

from gravflow.report.spectra import amplitude_spectrum

HOSTILE = "_<SCRIPT>alert(1)<SCRIPT> $x^$"


@pytest.fixture(scope="module")
def output(flawed_run, tmp_path_factory):
    copy = shutil.copytree(flawed_run["output"], tmp_path_factory.mktemp("report") / "out")
    solutions = flawed_run["solutions"] | {HOSTILE: {"datasets": ["gps"], "regularization": "tikhonov"}}
    config = flawed_run | {"output": str(copy), "solutions": solutions}
    config["references"] = [{"model": flawed_run["references"][0], "label": "the truth"}, "gps"]
    config["comparisons"] = {"receivers": {"reference": "the truth", "models": ["gps", HOSTILE, "EGM2008"]}}
    return run_stages(config, only=["solve", "report"], targets=["report.html"])


def test_every_kind_of_figure_is_written_and_in_the_page(output):
    names = {path.stem.rpartition(".")[2] for path in output.glob("figures/*.png")}
    assert names >= {"degree_rms", "triangles", "geoid", "geoid_errors", "contributions", "timeline", "coverage"}
    assert names >= {"pointing", "orbit_difference", "instruments", "perturbations", "surface_forces", "potential"}
    assert names >= {"arcs", "residual_map", "daily_calibration", "curves", "maps"}
    assert (output / "report.html").read_text().count("data:image/png") == len(list(output.glob("figures/*.png")))


def test_the_page_is_self_contained_and_names_stay_text(output):
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda *tag: tags.append(tag), texts.append
    parser.feed((output / "report.html").read_text())
    assert "script" not in {name for name, _ in tags}
    assert f"Solution {HOSTILE}" in texts
    assert texts.index("Summary") < texts.index("Warnings") < texts.index("Solution gps")
    assert all(value.startswith(("data:", "#")) for _, pairs in tags for key, value in pairs if key in ("src", "href"))


def test_the_page_has_labels_where_the_record_has_the_models_names(output):
    references = json.loads((output / "beidou.json").read_text())["references"]
    assert list(references) == ["simulated_truth", "gps", "EGM2008 (prior)"]
    page = (output / "report.html").read_text()
    assert f"{references['simulated_truth']['rms']:.2e} from the truth; {references['gps']['rms']:.2e} from gps" in page
    assert "simulated_truth" not in page
    (in_comparison, *_) = re.findall(r"<tr><td>gps</td>((?:<td>[\d.e+-]+</td>){4})</tr>", page)
    assert f"<td>gps</td><td>the truth</td>{in_comparison}" in page


def test_the_geoid_grid_has_the_indian_ocean_low_and_the_new_guinea_high(output):
    with netcdf_file(output / "grids/both.nc", mmap=False) as file:
        geoid, latitude, longitude = (file.variables[name][:] for name in ("geoid", "lat", "lon"))
        assert file.variables["geoid"].units == b"m"
    for pick, place, height in ((np.argmin, (3, 79), -103), (np.argmax, (-5, 148), 78)):
        row, column = np.unravel_index(pick(geoid), geoid.shape)
        assert (latitude[row], longitude[column], geoid[row, column]) == pytest.approx((*place, height), abs=12)


def test_spectra_are_one_sided_amplitude_densities():
    _, density = amplitude_spectrum(epochs(5.0 * np.arange(17280)), np.random.default_rng(0).normal(size=17280))
    assert np.median(density) == pytest.approx(np.sqrt(2 * 5), rel=0.1)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_chromium_shows_every_picture_without_scrolling_sideways(output, tmp_path):
    probe = "<script>onload=()=>{document.title=`${[...document.images].filter(i=>!i.naturalWidth).length} broken, "
    probe += "${document.documentElement.scrollWidth>innerWidth} wide`}</script>"
    page = Path(shutil.copy(output / "report.html", tmp_path))
    page.write_text(page.read_text() + probe)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    shown = command(
        "chromium",
        *flags.split(),
        f"--user-data-dir={tmp_path}/profile",
        "--window-size=600,800",
        "--dump-dom",
        page.as_uri(),
        timeout=120,
    )
    assert re.findall("<title>(.*)</title>", shown.stdout) == ["0 broken, false wide"]
