# gravflow: from a satellite's daily files to a model of Earth's gravity field.

import atexit

from snakemake.utils import min_version

from gravflow.workflow.processes import warm_up
from gravflow.workflow.start import config_of, explained, lasting_objects

min_version("9.20")

# Checks the config and the input files before any job starts. A module has its own `config`.
with explained(logger):
    if Path(workflow.snakefile) == Path(workflow.main_snakefile):
        given = config_of(workflow.configfiles, workflow.config_settings.config, is_module=False)
    else:
        given = config_of([], config, is_module=True)
    cores = workflow.resource_settings.cores or 1
    is_dry = workflow.output_settings.dryrun
    if given.warm_process and cores > 1 and not is_dry:
        # On another core, while this process loads its own libraries and reads the files.
        warm_up(for_report=workflow.is_main_process)
    with lasting_objects():
        from gravflow.workflow.session import Session

    session = Session(given, cores, logger, workflow.is_main_process, is_dry)
    plan = session.plan


include: "rules/common.smk"
include: "rules/inputs.smk"
include: "rules/costs.smk"
include: "rules/simulate.smk"
include: "rules/positions.smk"
include: "rules/preprocess.smk"
include: "rules/normals.smk"
include: "rules/laser.smk"
include: "rules/solve.smk"
include: "rules/tree.smk"
include: "rules/sinex.smk"
include: "rules/level2.smk"
include: "rules/mass_change.smk"
include: "rules/report.smk"


# In a cluster job, Snakemake would start itself anew for each of the day's steps.
if not workflow.is_main_process:

    localrules:
        clean,
        downsample,
        ancillary,
        normals,
        residuals,


rule all:
    """Every model, and the report."""
    default_target: True
    input:
        models=expand([MODEL, RECORD, SERIES, CONTRIBUTIONS, SOLUTION], solution=SOLUTIONS),
        intervals=expand(INTERVAL_MODELS, solution=solutions_with("interval")),
        daily_fields=expand(DAILY_MODELS, solution=solutions_with("writes_daily_fields")),
        sinex=expand(SINEX, solution=solutions_with("sinex")),
        level2=expand(LEVEL2, solution=solutions_with("level2")),
        mass_change=MASS_RESULTS if plan.mass_change else [],
        simulation=[local(MISSION_AS_FLOWN)] if plan.simulation and plan.config.datasets else [],
        report=[PAGE, RESOLVED_CONFIG, FIGURES, GRIDS, *map(in_output, plan.report.tables)],
    localrule: True


if is_dry:
    atexit.register(lambda: workflow.dag and session.print_estimate(workflow.dag.needrun_jobs(exclude_finished=False)))


onstart:
    limited = list(workflow.resource_settings.resources.keys())
    is_stored = bool(workflow.storage_settings.default_storage_provider)
    session.start(list(workflow.dag.needrun_jobs()), workflow.local_exec, limited, is_stored)
    if workflow.local_exec:  # no flag turns the limiter off, and each job would leave it another endless timer
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    session.succeed([file for job in workflow.dag.jobs for file in job.output])


onerror:
    session.fail()
