"""A simulated year, flown in a field with a trend and an annual wave."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from support import run_stages, write_table

from gravflow import read_model, read_results
from gravflow.arrays import duration, rms
from gravflow.earth.orientation import EarthOrientation
from gravflow.orbit.propagation import propagate
from gravflow.simulate.orbits import circular_state

pytestmark = pytest.mark.accuracy
DAYS = np.arange("2019-01-03", "2020-01-01", 14, dtype="datetime64[D]").astype(str).tolist()
NOISE = 0.01  # m in each coordinate
HOURS = 8  # that are flown about each day's noon


def test_a_year_gives_back_its_trend_and_its_annual_wave(folder):
    rng = np.random.default_rng(19)
    prior = read_model("EGM2008", 10)
    offset = np.pad(2e-9 * rng.normal(size=45), (4, 72))  # to degree 6
    terms = np.pad(2e-9 * rng.normal(size=(3, 21)), ((0, 0), (4, 96)))  # to degree 4
    for day in DAYS:
        years = (datetime.fromisoformat(f"{day}T12") - datetime(2019, 1, 1)).total_seconds() / (365 * 86400)
        change = np.array([years, np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)]) @ terms
        field = replace(prior, coefficients=prior.coefficients + offset + change)
        time = np.datetime64(f"{day}T12", "ns") + duration(np.arange(-1800.0 * HOURS, 1800 * HOURS, 10))
        start = circular_state(day, 450e3, 89, rng.uniform(0, 360))
        flight = propagate(start, time, field, lambda track: 0 * track.position_itrf, EarthOrientation())
        positions = flight.position_itrf + NOISE * rng.normal(size=(len(time), 3))
        write_table(folder / f"orbit_{day}.csv", "time_gps,x,y,z", time, positions)

    config = {
        "output": str(folder / "out"),
        "start": "2019-01-01",
        "end": "2019-12-31",
        "max_degree": 6,
        "prior": {"model": "EGM2008", "max_degree": 10},
        "forces": [],
        "datasets": {
            "orbit": {"method": "dynamic", "satellite": "grace", "orbit": f"{folder}/*.csv", "surface_forces": False}
        },
        "solutions": {"year": {"datasets": "orbit", "temporal": {"max_degree": 4, "terms": ["trend", "annual"]}}},
    }
    results = read_results(run_stages(config, "report"), "year")
    ratios = []
    for (name, term), truth in zip(results.terms().items(), terms, strict=True):
        miss = (term.coefficients - truth[:25])[4:]
        ratios.append(miss / term.errors[4:])
        print(f"\n{name}: signal {rms(truth[4:25]):.2g}, error {rms(miss):.2g}, {rms(ratios[-1]):.2f} formal errors")
        assert rms(miss) < 0.2 * rms(truth[4:25])
    print(f"all terms: {rms(np.array(ratios)):.2f} formal errors, {np.abs(ratios).max():.1f} at most")
    assert 0.7 < rms(np.array(ratios)) < 1.3
    assert np.abs(ratios).max() < 4
    # Against the mean field, in place of each day's own, the residuals would be decimetres.
    assert results.arcs["residual_rms"].max() == pytest.approx(NOISE, rel=0.1)
    assert rms(results.residuals()["residual"].to_numpy()) == pytest.approx(NOISE, rel=0.03)
