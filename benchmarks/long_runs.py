"""The parts of the benchmark that span years: planning the GRACE/GOCE paper's run, and solving three years."""

import re
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import support
from measuring import run, show

from gravflow import read_model, read_results
from gravflow.arrays import duration, rms
from gravflow.earth.orientation import EarthOrientation
from gravflow.harmonics.variation import decimal_year
from gravflow.orbit.propagation import propagate
from gravflow.simulate.orbits import circular_state

_PAIR_DAYS = 4503
_GRADIENT_DAYS = 72
_STAND_IN_EPOCHS = 150  # at 1 Hz; the day's others are not needed to plan it


def _stand_ins(folder: Path, days: list[str], kinds: dict[str, tuple[str, np.ndarray]]) -> None:
    for name, (columns, values) in kinds.items():
        (folder / name).mkdir(parents=True)
        epochs = support.epochs(np.arange(len(values)), days[0])
        template = support.write_table(folder / "template", f"time_gps,{columns}", epochs, values, "%.9g").read_text()
        for day in days:
            (folder / name / f"{day}.csv").write_text(template.replace(days[0], day))


def paper_config(folder: Path) -> dict[str, Any]:
    """Write stand-in files for 13 years of a pair and 72 days of gradients, and return their config."""
    t = np.arange(float(_STAND_IN_EPOCHS))
    noise = np.random.default_rng(0).normal(size=(len(t), 3))
    orbit = "x,y,z", support.circular_orbit(t, radius=6850e3)[:, :3]
    attitude = "theta_deg,phi_deg,psi_deg", 10 + 0.01 * t[:, None] + 1e-3 * noise
    craft = {"orbit": orbit, "accelerometer": ("ax,ay,az", 1e-7 + 1e-9 * noise), "attitude": attitude}
    of_pair = {f"{kind}_{name}": table for name in "ab" for kind, table in craft.items()}
    of_pair["ranging"] = "range_rate", 0.3 + 1e-6 * noise[:, :1]
    days = np.arange(_PAIR_DAYS, dtype="timedelta64[D]") + np.datetime64("2003-01-01")
    _stand_ins(folder / "pair", days.astype(str).tolist(), of_pair)
    whole_day = np.resize(noise, (86400, 3))  # their cost goes by their number
    gradients = "vxx,vyy,vzz", [-1.37e-6, -1.37e-6, 2.74e-6] + 1e-11 * whole_day
    goce_days = (np.arange(_GRADIENT_DAYS, dtype="timedelta64[D]") + np.datetime64("2009-11-01")).astype(str).tolist()
    _stand_ins(folder / "goce", goce_days, {"orbit": orbit, "attitude": attitude, "gradients": gradients})

    def satellite(name: str) -> dict[str, str]:
        return {"satellite": "grace"} | {kind: f"{folder}/pair/{kind}_{name}/*.csv" for kind in craft}

    pair = {"method": "dynamic", "max_degree": 160, "partner": satellite("b"), "ranging": f"{folder}/pair/ranging/*"}
    goce = {"method": "gradiometry", "satellite": "goce", "start": goce_days[0], "end": goce_days[-1]}
    goce |= {kind: f"{folder}/goce/{kind}/*.csv" for kind in ("orbit", "attitude", "gradients")}
    return {
        "output": str(folder / "out"),
        "start": str(days[0]),
        "end": str(days[-1]),
        "max_degree": 210,
        "datasets": {"grace": pair | satellite("a"), "goce": goce},
        "solutions": {
            "combined": {"datasets": ["grace", "goce"], "regularization": "kaula"},
            "monthly": {"datasets": ["grace"], "interval": {"length": "month", "max_degree": 96}},
        },
    }


def paper_plan(folder: Path) -> None:
    """A dry run. The first one indexes the files."""
    config = paper_config(folder)
    started = time.monotonic()
    support.snakemake(config, "--dry-run", "--quiet", "--until", "stack")
    print(f"indexing and planning {len(list(folder.glob('*/*/*.csv')))} files: {time.monotonic() - started:.0f} s")
    path = f"{config['output']}.yaml"
    flags = "--configfile", path, "--cores", 16, "--dry-run"
    printed = support.command("time", "--format", "took %e s and %M kB", "snakemake", *flags).stdout
    seconds, memory = map(float, re.findall(r"took (\S+) s and (\d+) kB", printed)[0])
    show("a dry run of 13 years, seconds", seconds, "< 90", f"{memory / 2**20:.2f} GB")
    print(re.findall(r"(?m)^Estimate.*", printed)[0])


def _fly(folder: Path, days: list[str], terms: np.ndarray, rng: np.random.Generator) -> None:
    """Write positions at 30 s with white noise of 1 cm. Each day is flown in the field of its noon."""
    prior = read_model("EGM2008", 10)
    for day in days:
        years = decimal_year(datetime.fromisoformat(f"{day}T12")) - int(days[0][:4])
        change = np.array([1, years, np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)]) @ terms
        field = replace(prior, coefficients=prior.coefficients + change)
        epochs = np.datetime64(day, "ns") + duration(np.arange(0, 86400.0, 30))
        start = circular_state(day, 450e3, 89, rng.uniform(0, 360))
        flight = propagate(start, epochs, field, lambda track: 0 * track.position_itrf, EarthOrientation())
        positions = flight.position_itrf + 0.01 * rng.normal(size=(len(epochs), 3))
        support.write_table(folder / f"orbit_{day}.csv", "time_gps,x,y,z", epochs, positions, "%.4f")


def _errors(output: str, terms: np.ndarray) -> str:
    """Return the RMS of error over formal error, of each term and of the monthly fields."""
    results = read_results(output, "years")
    estimated = slice(4, 25)
    ratios = {
        name: rms((term.coefficients[estimated] - truth[estimated]) / term.errors[estimated])
        for (name, term), truth in zip(results.terms().items(), terms[1:], strict=False)
    }
    misses = []
    for first, model in results.intervals.items():
        days = results.record["intervals"][first]["days_used"]
        years = np.array([decimal_year(datetime.fromisoformat(f"{day}T12")) - 2019 for day in days])
        mean = np.array([years**0, years, np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)]).mean(axis=1) @ terms
        truth = (read_model("EGM2008", 10).coefficients + mean)[: len(model.coefficients)]
        misses.append((model.coefficients - truth)[4:] / model.errors[4:])
    ratios[f"{len(misses)} months"] = rms(np.array(misses))
    return ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())


def three_years(folder: Path) -> None:
    """Simulated positions, to degree 8 by the energy integral, with monthly fields and terms in time."""
    rng = np.random.default_rng(21)
    terms = np.zeros((4, 121))
    terms[0, 4:81] = 1e-9 * rng.normal(size=77)
    terms[1:, 4:25] = 1e-10 * rng.normal(size=(3, 21))
    days = np.arange("2019-01-01", "2022-01-01", dtype="datetime64[D]").astype(str).tolist()
    _fly(folder, days, terms, rng)
    dataset = {"method": "energy", "satellite": "grace", "orbit": f"{folder}/*.csv", "surface_forces": False}
    config = {"start": days[0], "max_degree": 8, "prior": {"max_degree": 10}, "forces": [], "datasets": {"a": dataset}}
    runs = []
    for count, wanted in ((len(days) // 10, ["trend"]), (len(days), ["trend", "annual"])):
        solution = {"datasets": ["a"], "interval": "month", "temporal": {"max_degree": 4, "terms": wanted}}
        patterns = f"{folder}/orbit_2019-0[1-4]*" if count < len(days) else dataset["orbit"]
        config |= {"output": str(folder / f"out{count}"), "end": days[count - 1], "solutions": {"years": solution}}
        runs.append(run(support.with_dataset(config, orbit=patterns)))
    short, long = runs
    memory = ", ".join(
        f"{rule} {short.peak_mb[rule]} and {long.peak_mb[rule]} MB" for rule in ("solve_stacks", "solve")
    )
    show("three years against a tenth, wall time", long.wall / short.wall, "<= 12", f"{long.wall:.0f} s; {memory}")
    print(f"  error over formal error: {_errors(config['output'], terms)}")
    show("three years with nothing to do, seconds", run(config).wall, "< 15", "")
