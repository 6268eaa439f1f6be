"""Three real weeks of ten spheres. Run by `make accuracy`."""

import numpy as np
import pandas as pd
import pytest
from support import DATA, example, needs_shared, record, run_stages

from gravflow import read_model
from gravflow.arrays import rms
from gravflow.formats import icgem

pytestmark = [pytest.mark.accuracy, needs_shared]

LIMITS = dict.fromkeys(["lageos1", "lageos2", "lares2"], 0.008)
LIMITS |= dict.fromkeys(["lares", "starlette", "stella", "ajisai"], 0.020)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    return run_stages(example("spheres", tmp_path_factory.mktemp("spheres")), "all")


def april(output, name):
    (row,) = (row for row in record(output, "monthly")[name]["series"] if row["interval"] == "month")
    return row


def test_the_weekly_fit(output):
    weeks = pd.read_csv(output / "spheres.satellites.csv").groupby("satellite")
    worst, rejected = weeks.residual_rms.max(), weeks.rejected.sum() / (weeks.used.sum() + weeks.rejected.sum())
    print("\n", pd.DataFrame({"worst weekly RMS, mm": 1e3 * worst, "rejected, %": 100 * rejected}).round(1))
    assert len(worst) == 10
    assert all(worst[name] <= limit and rejected[name] < 0.07 for name, limit in LIMITS.items())


@pytest.mark.parametrize(("name", "limit"), [("c20", 1.15e-10), ("c30", 1.05e-10)])
def test_april_is_as_near_to_tn_14_as_measured(output, name, limit):
    """The aim of 1e-10 is missed in C20. TN-14 has AOD1B removed, and these 15 days keep their weather."""
    assert abs(april(output, name)["value"] - april(output, name)["reference"]) <= limit


@pytest.mark.parametrize("name", ["c20", "c30"])
def test_april_is_nearer_to_tn_14_than_the_weather_moves_a_week(output, name):
    row, weeks = april(output, name), pd.read_csv(output / "weekly.series.csv").query("interval == 'week'")
    print(f"\n{name} minus TN-14: {row['value'] - row['reference']:.2e}, formal error {row['error']:.1e}")
    assert abs(row["value"] - row["reference"]) < np.ptp(weeks[name.upper()]) < 1.5e-10


def test_the_weeks_scatter_as_their_formal_errors_say(output):
    weeks = [read_model(path) for path in sorted((output / "weekly").glob("*.gfc"))]
    values, errors = (np.array([getattr(week, name)[4:] for week in weeks]) for name in ("coefficients", "errors"))
    ratios = values.std(axis=0, ddof=1) / np.sqrt(np.mean(errors**2, axis=0))
    print(f"\nweekly scatter over formal error: C20 {ratios[2]:.2f}, all coefficients {rms(ratios):.2f}")
    assert ratios[2] < 2
    assert 0.6 < rms(ratios) < 1.5


def test_validation_puts_the_oldest_models_last(output):
    table = pd.read_csv(output / "validation.csv")
    table["model"] = table.model.str.rpartition("/")[2]
    ranking = 1e3 * table.pivot(index="model", columns="cross_track_opr", values="residual_rms").sort_values(True)
    print(f"\nRMS in mm, by cross_track_opr:\n{ranking.round(1)}")
    assert set(ranking.index[-2:]) == {"JGM3.gfc", "egm96_to360.ascii.gz"}
    assert ranking[True].iloc[-2] > 1.5 * ranking[True].iloc[-3]


def test_degrees_2_to_4_follow_grace_fo_from_a_wrong_prior(output, folder):
    prior = read_model("EGM2008")
    prior.coefficients[4:36] += 1e-9 * np.random.default_rng(0).choice([-1, 1], 32)
    icgem.write(folder / "prior.gfc", prior, [])
    wrong = run_stages(example("spheres", folder, prior=str(folder / "prior.gfc"), validation=None))
    ours, usual = (read_model(each / "monthly.gfc") for each in (wrong, output))
    reference = read_model(next((DATA / "spheres").glob("GSM*")), 5).like(ours).coefficients
    reference[[6, 12]] = [april(output, name)["reference"] for name in ("c20", "c30")]
    reference += read_model(next((DATA / "spheres").glob("GAC*")), 5).coefficients
    apart, moved = ((ours.coefficients - other)[4:25] for other in (reference, usual.coefficients))
    print(f"\ndegrees 2 to 4: {rms(apart):.2e} from GSM plus GAC, formal error {rms(ours.errors[4:25]):.1e}")
    print(f"the wrong prior moved them by {rms(moved):.1e}")
    assert rms(apart) <= 1e-10
    assert rms(moved / ours.errors[4:25]) < 1
