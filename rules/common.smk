# What all rules share: where their files lie, and how a job is planned and run.

import re
from functools import cache, wraps
from math import ceil
from pathlib import Path

from gravflow.resources import PIPELINE
from gravflow.stages.settings import Settings
from gravflow.stages.user_files import declared
from gravflow.workflow import receivers, sizing, tree
from gravflow.workflow.session import Call, flat
from gravflow.workflow.sizing import Cost
from gravflow.workflow.weekly import LaserDataset

ENVIRONMENT = str(PIPELINE / "envs/jobs.yaml")
DATASETS = plan.datasets
SOLUTIONS = plan.jobs
LAST_ROUND = "second" if plan.config.second_pass else "first"


def in_output(name):
    return str(plan.output / name)


DAY = "{dataset}/{day}"
WORK = in_output("work")
LOGS = in_output("logs")
KINEMATIC_ORBIT = in_output(f"{receivers.FOLDER}/{DAY}{{ending}}.kinematic.sp3")
PHASE_CENTRE_MAP = in_output(f"{receivers.FOLDER}/{{dataset}}/antenna{{ending}}.atx")
POSITIONS = f"{WORK}/{DAY}/positions{{ending}}.h5"
MAP_EQUATIONS = f"{WORK}/{DAY}/phase_centres{{ending}}.h5"
CLEANED = f"{WORK}/{DAY}/{{source}}.clean.h5"
DOWNSAMPLED = f"{WORK}/{DAY}/{{source}}.downsampled.h5"
ANCILLARY = f"{WORK}/{DAY}/{{satellite}}.ancillary.h5"
NORMALS = f"{WORK}/{DAY}/{{round}}.normals.h5"
LASER_NORMALS = f"{WORK}/{DAY}/laser.normals.h5"
IMPORTED_NORMALS = f"{WORK}/{DAY}/imported.normals.h5"
STACK = f"{WORK}/{DAY}/{{round}}.{{stack}}.stack.h5"
VALIDATION = f"{WORK}/{DAY}/validation.h5"
FEEDBACK = f"{WORK}/{{dataset}}/feedback.h5"
ESTIMATE = f"{WORK}/{{solution}}.estimate.h5"
FIELD = f"{WORK}/{{solution}}.field.h5"
INTERVAL = f"{WORK}/{{solution}}.intervals/{{day}}.{{kind}}.h5"
RESIDUALS = f"{WORK}/{{solution}}.residuals/{DAY}.h5"
SOLUTION = f"{WORK}/{{solution}}.solution.h5"
KERNELS = f"{WORK}/mass_change.kernels.h5"
MASS_SUMMARY = f"{WORK}/mass_change.h5"
DESIGNS = f"{WORK}/designs.h5"
MISSION_AS_FLOWN = str(plan.simulation.files.folder / "mission.yaml") if plan.simulation else None
MODEL = in_output("{solution}.gfc")
RECORD = in_output("{solution}.json")
SERIES = in_output("{solution}.series.csv")
CONTRIBUTIONS = in_output("{solution}.contributions.csv")
INTERVAL_MODELS = in_output("{solution}")
DAILY_MODELS = in_output("{solution}.daily")
SINEX = in_output("{solution}.snx")
LEVEL2 = in_output("{solution}.level2")
MASS_TABLE = in_output("mass_change.csv")
REGION_HEIGHTS = in_output("mass_change.heights.csv")
MASS_TRENDS = in_output("mass_change.trends.csv")
WATER_HEIGHTS = in_output("mass_change.nc")
MASS_RECORD = in_output("mass_change.json")
MASS_RESULTS = [MASS_TABLE, REGION_HEIGHTS, MASS_TRENDS, WATER_HEIGHTS, MASS_RECORD, MASS_SUMMARY]
PAGE = in_output("report.html")
RESOLVED_CONFIG = in_output("config.resolved.yaml")
FIGURES = in_output("figures")
GRIDS = in_output("grids")


def one_of(names):
    """A wildcard's constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    dataset=one_of(DATASETS),
    day=tree.ANY_DAY,
    ending=r"(?:\.[\w-]+)?",
    round="first|second",
    stack=r"[a-z]+\d*",
    kind="week|month",
    solution=one_of(SOLUTIONS),


def solutions_with(key):
    return [name for name, given in plan.config.solutions.items() if getattr(given, key)]


def receipt_of(file):
    """Receipts are read while the run is planned, so they never go to a remote storage."""
    return local(file.removesuffix(".h5") + ".json")


def log_of(name):
    return local(f"{LOGS}/{name}.log")


def benchmark_of(name):
    return local(f"{LOGS}/{name}.benchmark.tsv")


def per_job(function):
    """Snakemake asks several times for what a job's wildcards stand for."""
    known = {}

    @wraps(function)
    def remembered(w):
        key = tuple(w.items())
        if key not in known:
            known[key] = function(w)
        return known[key]

    return remembered


@cache
def planned_files(settings_of):
    return per_job(lambda w: settings_of(w).user_files())


def user_files(settings_of, name):
    """The files that the plan has found for an input. Receipts watch the user's by checksum, so their dates do not count."""

    return lambda w: [as_input(file) for file in declared(planned_files(settings_of)(w).get(name, []))]


def as_input(file):
    if file in plan.made_files:
        return file
    return local(file if file in plan.index.simulated else ancient(file))


def of_job(files, w):
    """The files that a rule's input stands for in one job."""
    if callable(files):
        return files(w)
    patterns = [files] if isinstance(files, str) else files
    return [str.format(pattern, **dict(w.items())) for pattern in patterns]


def changes(name, script=None):
    """A file that is newer than the job's results if their receipt no longer holds. See workflow/receipts.py."""

    @cache
    def rule():
        own = getattr(rules, name)
        return (
            [files for key, files in own.input.items() if key != "changes"],
            str(own.output.receipt),
            own.params.settings,
        )

    def marker(w):
        inputs, receipt, settings = rule()
        wildcards = dict(w.items())
        given = {number: of_job(files, w) for number, files in enumerate(inputs)}
        path = PIPELINE / f"scripts/{script or name}.py"
        newer = session.reason_to_run(path, str.format(receipt, **wildcards), settings(w), flat(given))
        return local(str(newer) if newer else ancient(str(session.marker)))

    return marker


def needs(cost):
    """A job's resources. Memory and time double with each retry. The last two are what a dry run adds up."""
    cost_of = cost if callable(cost) else lambda w: cost
    return {
        "mem_mb": lambda w, attempt: cost_of(w).memory_mb * 2 ** (attempt - 1),
        "runtime": lambda w, threads, attempt: cost_of(w).minutes(threads) * 2 ** (attempt - 1),
        "cpu_seconds": lambda w: ceil(cost_of(w).seconds + cost_of(w).blas_seconds),
        "written_kb": lambda w: ceil(1024 * cost_of(w).written_mb),
    }


def run_script(name, wildcards, input, output, log, params, threads, conda_env, bench_record=None):
    """Calls the script's `main` in a process of its own, with the settings, the wildcards and the files by their names."""
    files = dict(input.items()), dict(output.items())
    call = Call(
        PIPELINE / "scripts" / name, dict(wildcards.items()), params.settings, *files, log[0], threads, conda_env
    )
    usage = session.run(call)
    if bench_record:  # Snakemake has measured its own process, with all the jobs that it runs at the time
        bench_record.cpu_time = usage.cpu_seconds
        bench_record.cpu_usage = 100 * usage.cpu_seconds
        bench_record.max_rss = usage.peak_mb
        bench_record.max_vms = bench_record.max_uss = bench_record.max_pss = None
        bench_record.io_in = bench_record.io_out = None
        bench_record.data_collected = True
