"""A result says what it was made with, and the resolved config makes it again."""

import pytest
from support import ROOT, record, run_stages, small_config, with_dataset

from gravflow.formats.settings_file import read_config, write_resolved
from gravflow.workflow.provenance import resolved

MORE = {
    "exclude": ["2019-11-02", ["2019-11-03T01:00:00", "2019-11-03"]],
    "mass_change": {"models": "x", "ddk": "DDK3", "ocean": True, "baseline": ["2004-01", "2009-12"], "gia": "y"},
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_the_resolved_config_means_the_same(tmp_path, path):
    config = read_config([path], MORE)
    write_resolved(tmp_path / "resolved.yaml", resolved(config).keys)
    assert read_config([tmp_path / "resolved.yaml"]).model_dump() == config.model_dump()
    assert str(config.exclude[0].end) == "2019-11-02 23:59:59.999999"


def test_a_variant_s_record_and_header_tell_how_it_differs(exact, tmp_path):
    config = with_dataset(
        small_config(exact, tmp_path), arc_length=21600, exclude=[["2019-11-01T03:00", "2019-11-01T04:00"]]
    )
    output = run_stages(config | {"ocean_tide": {"max_degree": 8}}, "all")
    made_with = record(output, "gps")["made_with"]
    assert made_with["other_than_default"] == [
        "ocean_tide.max_degree=8",
        "gps.exclude=[{start: 2019-11-01T03:00:00, end: 2019-11-01T04:00:00}]",
        "gps.arc_length=21600.0",
    ]
    assert made_with["settings"]["datasets"]["gps"]["drift"] is True
    assert made_with["background_models"]["gps"]["ocean_tide"] == "FES2004, to degree 8, with minor waves"
    header = (output / "gps.gfc").read_text().partition("begin_of_head")[0]
    assert "Setting: gps.arc_length=21600.0" in header
    assert "Model of sun: DE421" in header

    jobs = []
    run_stages(read_config([output / "config.resolved.yaml"]).model_dump(mode="json"), "all", jobs=jobs)
    assert jobs == []
