"""Several models against one reference: in the config, in the report's tables and in the command."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import plan_of

from gravflow import GravflowError, read_model
from gravflow.cli import main
from gravflow.formats import icgem
from gravflow.harmonics.field import index_of
from gravflow.report import canvas
from gravflow.report.comparison_figures import Differences
from gravflow.report.solution_figures import order_rms
from gravflow.solution.labels import ReferenceLabels


def changed(name, max_degree, degree, change):
    """Return EGM2008 with one coefficient changed."""
    model = read_model("EGM2008", max_degree)
    model.coefficients[index_of(degree, -2)] += change
    return replace(model, name=name)


@pytest.fixture
def files(tmp_path):
    models = [changed("low", 4, 3, 2e-9), changed("high", 8, 5, 1e-9)]
    for model in models:
        icgem.write(tmp_path / f"{model.name}.gfc", model, [])
    return [str(tmp_path / f"{model.name}.gfc") for model in models]


def test_each_model_is_converted_and_tabulated_to_its_own_degree():
    """A change of 1e-9 at degree 5 is R · 1e-9 of geoid, and 4 GM / R² · 1e-9 of gravity."""
    high = changed("same", 8, 5, 1e-9).in_tide_system("zero_tide").rescaled(3.986005e14, 6378137.0)
    differences = Differences.of([changed("same", 4, 3, 2e-9), high], read_model("EGM2008"))
    header, tables = differences.tables([3, 8])
    geoid, anomaly = tables.values()
    assert header == ["model", "to degree 3", "to degree 8"]
    assert geoid[0] == ["same (1)", "1.28", ""]
    assert float(geoid[1][1]) < 1e-8
    assert (geoid[1][2], anomaly[1][2]) == ("0.638", "0.00392")


def test_the_rms_by_order_joins_sines_and_cosines():
    coefficients = np.zeros(25)
    coefficients[[index_of(1, 1), index_of(3, 2), index_of(4, -2), index_of(4, 0)]] = 9, 1, 7, -2
    assert order_rms(coefficients).tolist() == [2, 0, 5, 0, 0]


def test_the_command_compares_several_models_with_the_last_and_draws(files, tmp_path, capsys):
    figure = tmp_path / "all.png"
    flags = ["--degrees", "4,8", "--labels", "A,B,same,EGM", "--figure", str(figure)]
    assert main(["compare", *files, *flags, "EGM2008", "EGM2008", "--max-degree", "8"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0].startswith("Each model minus EGM,")
    assert {"A 1.28", "B 0 0.638", "same 0 0", f"5 {1e-9 / 11**0.5:.3e} 0.000e+00"} <= set(lines)
    with Image.open(figure) as picture:
        assert picture.height > picture.width


def test_the_command_compares_a_single_model_with_egm2008(files, capsys):
    assert main(["compare", files[0]]) == 0
    assert capsys.readouterr().out.startswith("low minus EGM2008")


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--labels", "A"], "1 names for 3"), (["--figure", "a.gfc"], "End it in"), (["--degrees", "9"], "at degree 8")],
)
def test_the_command_refuses_wrong_flags(files, capsys, flags, message):
    assert main(["compare", *files, "EGM2008", *flags]) == 1
    assert message in capsys.readouterr().err


def test_labels_follow_the_record_s_order_and_lose_no_reference():
    labels = ReferenceLabels([None, "a", "short"], {"months/*": "months", "absent/*": "absent"})
    references = {"a": 1, "b": 2, "c": 3, "months/*": 4, "EGM2008 (prior)": 5}
    assert list(labels.applied(references)) == ["a", "a (b)", "short", "months", "EGM2008 (prior)"]


@pytest.fixture
def config(exact, tmp_path):
    solutions = {name: {"datasets": "gps"} for name in ("one", "two", "three")}
    return exact | {"output": str(tmp_path), "solutions": solutions}


def test_solutions_as_references_never_wait_for_one_another(config):
    config["solutions"]["one"]["replace_c20"] = "laser"
    config["solutions"]["laser"] = {"datasets": "gps", "coefficients": "C20"}
    plan = plan_of(config | {"references": ["one", f"{config['output']}/two.gfc"]})
    waits = {name: [Path(file.model).stem for file in solve.references] for name, solve in plan.solutions.items()}
    assert waits == {"one": [], "two": ["one"], "three": ["one", "two"], "laser": []}


def test_a_comparison_takes_all_other_models_and_knows_labels(config):
    (truth,) = config["references"]
    config["references"] = [{"model": truth, "label": "truth"}, "EGM2008"]
    comparisons = {"all": "truth", "some": {"reference": "two", "models": "truth", "max_degree": 5}}
    report = plan_of(config | {"comparisons": comparisons}).report
    everything, some = report.comparisons.values()
    assert (everything.reference.label, everything.reference.source.model) == ("truth", truth)
    assert [model.solution or model.source.model for model in everything.models] == ["one", "two", "three", "EGM2008"]
    assert (some.reference.solution, some.models[0].source.max_degree) == ("two", 5)
    assert list(report.checksums) == [truth]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"comparisons": {"all": "tow"}}, "(?s)comparisons.all: tow is no model.*one, two, three"),
        ({"references": [{"model": "EGM2008", "label": "one"}]}, "also names another model"),
        ({"report_day": "2019-12-01"}, "report_day: 2019-12-01 is excluded, outside the period"),
        ({"report_day": "2019-11-02", "exclude": [["2019-11-02", "2019-11-02"]]}, "2019-11-02 is excluded"),
    ],
)
def test_a_wrong_key_of_the_report_is_refused_by_the_plan(config, keys, message):
    with pytest.raises(GravflowError, match=message):
        plan_of(config | keys)


def test_the_day_in_detail_is_the_user_s_or_the_least_excluded(config):
    config["exclude"] = [["2019-11-01", "2019-11-01"], ["2019-11-02T03:00", "2019-11-02T04:00"]]
    assert plan_of(config).report.shown_days == {"gps": "2019-11-03"}
    assert plan_of(config | {"report_day": "2019-11-02"}).report.shown_days == {"gps": "2019-11-02"}


def test_titles_run_neither_into_one_another_nor_into_a_power_of_ten():
    figure, panels = canvas.panels(3)
    for panel in panels:
        panel.plot([0, 3e-7])
        panel.set(title=f"Minus {'a/very/long/path/' * 6}model (mm)", ylabel="m/s")
    canvas.finished(figure).draw()
    boxes = [panel.title.get_window_extent() for panel in panels]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
    assert panels[0].get_title().endswith("model (mm)")
    assert (panels[0].get_ylabel(), panels[0].yaxis.get_offset_text().get_visible()) == ("10⁻⁷ m/s", False)
