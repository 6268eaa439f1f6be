"""The papers' own settings: on real laser ranges, and on simulated gradients in ESA's layout."""

import gzip

import pandas as pd
import pytest
from samples import xml
from support import error, example, needs_shared, record, run_stages, simulated, with_dataset

from gravflow import read_table

pytestmark = pytest.mark.accuracy

DAY = "2009-11-01"
ONE_DAY_OF_GOCE = """
satellites:
  goce: {body: goce, altitude_km: 265, inclination_deg: 96.7, node_deg: 90}
instruments:
  orbit: {kind: receiver, step: 10, gnss: gps}
  attitude: {kind: star_camera, step: 1, noise: {white: 1.75e-6}}
  gradients: {kind: gradiometer, step: 1, noise: goce-gradiometer, bias: [3.0e-7, -1.0e-7, 2.0e-7]}
truth: {offsets: {size: 1.0e-7}}
"""


def write_egg_nom_2(path, gradients, attitude):
    seconds = (gradients.index - pd.Timestamp("1980-01-06")).total_seconds()
    rows = zip(seconds, gradients.itertuples(), attitude.loc[gradients.index].itertuples(), strict=True)
    records = (
        {
            "Time_Information": {"GPS_Time": f"{second:.9f}"},
            "Gravity_Gradients": {"XX": v.vxx, "YY": v.vyy, "ZZ": v.vzz, "XY": 0, "XZ": 0, "YZ": 0},
            "Flags": dict.fromkeys(("XX", "YY", "ZZ", "XY", "XZ", "YZ"), 0),
            "Quaternions": {"Q1": q.q1, "Q2": q.q2, "Q3": q.q3, "Q4": q.q0},
        }
        for second, v, q in rows
    )
    text = xml("EGG_NOM_2", "\n".join(xml("GG_time_Record", content) for content in records))
    path.write_bytes(gzip.compress(f'<?xml version="1.0"?>\n{text}'.encode(), compresslevel=1))


def test_three_gradients_at_1_hz_from_esa_s_layout(folder):
    (folder / "mission.yaml").write_text(ONE_DAY_OF_GOCE)
    files = folder / "simulated"
    dataset = {"method": "gradiometry", "satellite": "goce", "orbit": f"{files}/orbit_*"}
    config = {
        "output": str(folder / "out"),
        "start": DAY,
        "end": DAY,
        "max_degree": 10,
        "prior": {"max_degree": 30},
        "forces": [],  # the producer of EGG_NOM_2 has removed the tides
        "simulate": {"mission": str(folder / "mission.yaml"), "folder": str(files)},
        "datasets": {"goce": dataset | {"gradients": f"{files}/gradients_*", "attitude": f"{files}/attitude_*"}},
    }
    config = simulated(config)
    product = folder / "GO_CONS_EGG_NOM_2.DBL.gz"
    write_egg_nom_2(product, *(read_table(files / f"{name}_{DAY}.csv.gz") for name in ("gradients", "attitude")))
    output = run_stages(with_dataset(config, gradients=str(product), attitude=str(product)))
    size, ratio = error(output / "goce.gfc", files / "truth.gfc")
    used = record(output, "goce")["datasets"]["goce"]["days"][DAY]["used"]
    print(f"\nEGG_NOM_2 at 1 Hz: {used} values; error {size:.2e}, ratio {ratio:.2f}")
    assert size < 3e-8  # the prior is 1e-7 off
    assert 0.5 < ratio < 2


@needs_shared
def test_the_classical_parameters_fit_real_lageos_ranges_to_a_centimetre(folder):
    config = with_dataset(example("lageos", folder, end="2026-01-24"), parameter_set="classical")
    config["validation"]["models"] = ["EGM2008", "low_degree"]
    weeks = pd.read_csv(run_stages(config, "report") / "validation.weeks.csv")
    medians = 1e3 * weeks.groupby(["model", "cross_track_opr"]).residual_rms.median()
    print(f"\nmedian weekly RMS in mm of {weeks.iloc[:, 0].nunique()} weeks:\n{medians.round(1)}")
    assert medians["low_degree", True] < 10
    assert medians["low_degree", True] < medians["EGM2008", True]
