"""What the tests share: the outside data, and two ways to run a config."""

import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from unittest.mock import patch

import numpy as np
import pytest
import yaml
from scipy.signal import welch
from snakemake.api import SnakemakeApi
from snakemake.exceptions import WorkflowError
from snakemake.scheduling import greedy
from snakemake.settings.enums import Quietness
from snakemake.settings.types import (
    ConfigSettings,
    DAGSettings,
    ExecutionSettings,
    OutputSettings,
    ResourceSettings,
    SchedulingSettings,
)

from gravflow.arrays import rms
from gravflow.config import Config
from gravflow.constants import CONFIG_FILE
from gravflow.formats import icgem
from gravflow.formats.instruments import read_recording
from gravflow.formats.models import read_model
from gravflow.formats.settings_file import validated
from gravflow.harmonics.field import degree_and_order
from gravflow.solution.residuals import fits_of
from gravflow.workflow import processes
from gravflow.workflow.job import Usage
from gravflow.workflow.plan import Plan

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
BIN = Path(sys.executable).parent
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the real data and reference flights in ../shared are absent"
)

DAY_RULES = ["ancillary", "clean", "downsample", "normals"]


def long_case(*values):
    """Return a test's parameters as a case that only `make accuracy` runs."""
    return pytest.param(*values, marks=pytest.mark.accuracy)


def plan_of(config):
    return Plan(validated(Config, config, "the config"))


def run_stages(config, until=None, only=(), targets=(), jobs=None):
    """The workflow with its jobs in this process, which spares their start-up. Gives the output folder.

    It runs `until` a rule, or else all but the report. With `only`, those rules make the `targets`
    from the day files that are there. Each job is appended to the list `jobs`.
    """
    output, failures = plan_of(config).output, []

    def in_this_process(job, warm):
        if jobs is not None:
            jobs.append(job)
        try:
            job.call()
            return Usage(0.0, 0)
        except Exception as failure:
            failures.append(failure)
            raise

    quiet = OutputSettings(quiet={Quietness.ALL}, enable_file_logging=False)
    with (
        NamedTemporaryFile("w", encoding="utf-8") as file,
        SnakemakeApi(quiet) as api,
        patch.object(processes, "run", in_this_process),
    ):
        yaml.safe_dump(json.loads(json.dumps(config, default=str)) | {"warm_process": False}, file, sort_keys=False)
        file.flush()
        workflow = api.workflow(
            ResourceSettings(cores=1), ConfigSettings({CONFIG_FILE: file.name}), snakefile=ROOT / "Snakefile"
        )
        chosen = DAGSettings(
            until={until} if until else set(),
            omit_from=set() if until or only else {"report"},
            forcerun=set(only),
            allowed_rules=set(only),
            targets={f"{output}/{name}" for name in targets},
            rerun_triggers=set(),
            force_incomplete=True,
        )
        try:
            workflow.dag(chosen).execute_workflow(
                execution_settings=ExecutionSettings(use_threads=True, lock=False, no_hooks=True),
                scheduling_settings=SchedulingSettings(scheduler="greedy"),
                scheduler_settings=greedy.SchedulerSettings(),
            )
        except WorkflowError as failure:
            raise (failures or [failure])[0] from None
    return output


def rules_run(config, until=None):
    """Return the rule of each job that `run_stages` finds to do."""
    jobs = []
    run_stages(config, until, jobs=jobs)
    return sorted(job.script.stem for job in jobs)


def command(name, *arguments, cwd=ROOT, check=True, **options):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | options.pop("env", {})
    result = subprocess.run(
        [name, *map(str, arguments)],
        cwd=cwd,
        env=environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        **options,
    )
    assert result.returncode == 0 or not check, result.stdout[-4000:]
    return result


def snakemake(config, *flags, check=True, cores=2, **options):
    """The real thing, from the checkout."""
    path = Path(f"{config['output']}.yaml")
    path.write_text(yaml.safe_dump(config, allow_unicode=True, sort_keys=False), "utf-8")
    return command("snakemake", "--configfile", path, "--cores", cores, *flags, check=check, **options)


def ran(result):
    """The rule of each job that has finished."""
    lines = re.findall(r"jobs done: (.*)", result.stdout)
    return sorted(rule for rule, count in re.findall(r"(\w+) (\d+)/", "".join(lines[-1:])) for _ in range(int(count)))


def record(output, name):
    return json.loads((Path(output) / f"{name}.json").read_text("utf-8"))


def error(solution, truth):
    """The RMS over the estimated coefficients of solution minus truth; and that over the formal errors' RMS."""
    model = read_model(solution)
    difference = (model.coefficients - read_model(truth).like(model).coefficients)[4:]
    size = np.sqrt(np.mean(difference**2))
    return size, size / np.sqrt(np.mean(model.errors[4:] ** 2))


def normalised_errors(solution, truth):
    """The RMS of each coefficient's error over its own formal error: of all, and by band of five degrees."""
    model = read_model(solution)
    degree = degree_and_order(np.arange(4, len(model.coefficients)))[0]
    ratios = (model.coefficients - read_model(truth).like(model).coefficients)[4:] / model.errors[4:]
    return rms(ratios), [rms(ratios[(degree - 1) // 5 == band]) for band in range((model.max_degree + 4) // 5)]


def measured(config, name, case):
    files = f"{config['output']}/{name}.gfc", config["references"][0]
    size, ratio = error(*files)
    overall, bands = normalised_errors(*files)
    print(f"\n{case}: error {size:.3g}, {ratio:.2f} times the formal errors", end="; ")
    print(f"by coefficient {overall:.2f}, in bands", *(f"{band:.2f}" for band in bands))
    return size, ratio


def reference_flight(flight, grade, folder, *flags):
    """Writes the flight's daily files, and gives its config."""
    command(sys.executable, SHARED / "reference/write_days.py", SHARED / "reference" / flight, grade, folder, *flags)
    return json.loads((folder / "config.yaml").read_text())


def pair_flight(grade, folder, *flags):
    """Writes the daily files of the GRACE-FO flight, and gives its config."""
    command(sys.executable, SHARED / "reference/write_pair.py", grade, folder, *flags)
    return json.loads((folder / "config.yaml").read_text())


def swarm_config(output, end="2019-09-30", **changes):
    dataset = {"method": "energy", "satellite": "swarm", "orbit": str(DATA / "swarm-a-2019-09/*.sp3.gz")}
    config = {"output": str(output), "start": "2019-09-03", "end": end, "max_degree": 20}
    return config | {"prior": {"model": "EGM2008", "max_degree": 120}, "datasets": {"swarm": dataset}} | changes


def simulated_config(folder, flaws, days=3):
    """Simulates Taiji-1, and gives a config without the `simulate` key."""
    data = folder / "data"
    files = {"orbit": "pod_gps", "accelerometer": "grs", "attitude": "attitude"}
    dataset = {"method": "energy", "satellite": "taiji-1"} | {kind: f"{data}/{name}_*" for kind, name in files.items()}
    config = {"output": str(folder / "out"), "start": "2019-11-01", "end": f"2019-11-{days:02d}", "max_degree": 20}
    config |= {"prior": {"max_degree": 100}, "references": [f"{data}/truth.gfc"], "datasets": {"gps": dataset}}
    run_stages(config | {"simulate": {"mission": "taiji-1", "folder": str(data), "flaws": flaws}}, "simulate")
    return config


def circular_orbit(t, radius=6978e3, inclination=1.7, frame_rate=7.292115e-5):
    """Earth-fixed position and velocity of a Keplerian circle, in closed form."""
    rate = np.sqrt(3.986004415e14 / radius**3)
    u, turn = rate * t, np.exp(-1j * frame_rate * t)
    plane = radius * (np.cos(u) + 1j * np.cos(inclination) * np.sin(u)) * turn
    speed = radius * rate * (-np.sin(u) + 1j * np.cos(inclination) * np.cos(u)) * turn - 1j * frame_rate * plane
    height = radius * np.sin(inclination)
    return np.column_stack(
        [plane.real, plane.imag, height * np.sin(u), speed.real, speed.imag, height * rate * np.cos(u)]
    )


def epochs(t, start="2019-11-01"):
    return np.datetime64(start, "ns") + np.rint(np.asarray(t) * 1e9).astype("timedelta64[ns]")


def write_table(path, header, time, values, form="%.17g"):
    rows = zip(np.datetime_as_string(time, "ms").tolist(), np.asarray(values).tolist(), strict=True)
    Path(path).write_text(
        header + "\n" + "".join(",".join([stamp, *(form % v for v in row)]) + "\n" for stamp, row in rows)
    )
    return Path(path)


def own_copy(config, folder, step=10, change=lambda day, time, state: (time, state)):
    """The config with an output of its own, and its orbit thinned to tables there that a test may alter."""
    (folder / "orbits").mkdir(parents=True)
    dataset = config["datasets"]["gps"]
    for day, path in enumerate(sorted(Path(dataset["orbit"]).parent.glob("pod_gps_*")), 1):
        series = read_recording(path).series[::step]
        time, state = change(day, series.time, series.values.copy())
        write_table(
            folder / f"orbits/day{day}.csv",
            ",".join(["time_gps", "x", "y", "z", "vx", "vy", "vz"][: 1 + state.shape[1]]),
            time,
            state,
        )
    return config | {
        "output": str(folder / "out"),
        "datasets": {"gps": dataset | {"orbit": str(folder / "orbits/*.csv")}},
    }


def with_dataset(config, **changes):
    """Changes to the config's first dataset; None removes a key."""
    name, dataset = next(iter(config["datasets"].items()))
    return config | {
        "datasets": {name: {key: value for key, value in (dataset | changes).items() if value is not None}}
    }


def small_config(exact, folder):
    """Two days of an orbit alone, to degree 4."""
    small = with_dataset(own_copy(exact, folder, step=30), accelerometer=None, attitude=None)
    return small | {"max_degree": 4, "end": "2019-11-02", "prior": {"max_degree": 20}}


def one_day(config, folder, degree=8):
    """Return the config for its second day alone, to a degree that one day determines.

    The prior is as wrong as before in the estimated degrees, and true above them.
    """
    truth = read_model(config["references"][0])
    estimated = read_model("EGM2008", degree).coefficients
    coefficients = np.r_[estimated, truth.coefficients[len(estimated) :]]
    icgem.write(folder / "prior.gfc", replace(truth, coefficients=coefficients), [])
    period = {"start": "2019-11-02", "end": "2019-11-02"}
    return elsewhere(config, folder, max_degree=degree, prior=str(folder / "prior.gfc"), **period)


def solved_error(config, name="gps"):
    return error(run_stages(config) / f"{name}.gfc", config["references"][0])


def example(name, folder, **changes):
    """An example config, with its results in `folder` and its data found from anywhere."""
    text = (
        (ROOT / f"config/{name}.yaml").read_text().replace("results/", f"{folder}/").replace("../shared", str(SHARED))
    )
    return yaml.safe_load(text) | changes


def simulated(config):
    """Runs the simulator, and gives the config that reads its files as a user's."""
    run_stages(config, "simulate")
    return {key: value for key, value in config.items() if key != "simulate"}


def elsewhere(config, folder, **changes):
    return config | {"output": str(folder / "out")} | changes


def flatness(output, dataset, solution):
    """By component, the filtered residuals' largest over their smallest amplitude, in 5 mHz bands from 5 to 90 mHz."""
    model, power = read_model(Path(output, f"{solution}.gfc")), defaultdict(list)
    for path in Path(output, "work", dataset).glob("*/first.normals.h5"):
        for part in (part for day in fits_of(path, model) for fit in day.arcs for part in fit.residuals):
            if len(part.filtered) > 2000:
                frequency, density = welch(part.filtered, 0.2, nperseg=400)
                power[part.observable].append(
                    density[(frequency > 0.0049) & (frequency < 0.0899)].reshape(17, -1).mean(1)
                )
    return {name: float(np.sqrt(np.mean(rows, 0).max() / np.mean(rows, 0).min())) for name, rows in power.items()}
