"""Run by `make test-cluster`, which starts a one-node Slurm."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import command, needs_shared, run_stages, snakemake, swarm_config

from gravflow import read_results

pytestmark = [pytest.mark.cluster, needs_shared]


def kill_a_job(run):
    """Cancel the Slurm job of a stack while it runs, and return its number."""
    while not run.done():
        for line in command("squeue", "--noheader", "--states=RUNNING", "--format=%i %k").stdout.splitlines():
            number, comment = line.split(maxsplit=1)
            if "rule_stack" in comment:
                command("scancel", "--signal=KILL", "--full", number)
                return number
        time.sleep(0.1)
    return None


def test_the_tree_on_slurm_outlives_a_killed_job_and_equals_the_local_result(tmp_path):
    solutions = {"swarm": {"datasets": ["swarm"], "interval": "week"}}
    config = swarm_config(tmp_path / "slurm", end="2019-09-14", job_tree=True, solutions=solutions)
    flags = "--profile", "profiles/slurm", "--slurm-init-seconds-before-status-checks", 5
    with ThreadPoolExecutor() as pool:
        run = pool.submit(snakemake, config, *flags)
        killed = kill_a_job(run)
        run.result()
    on_slurm = read_results(tmp_path / "slurm", "swarm")
    local = read_results(run_stages(config | {"output": str(tmp_path / "local")}), "swarm")
    pairs = [(on_slurm.model, local.model), *zip(on_slurm.intervals.values(), local.intervals.values(), strict=True)]
    difference = max(np.abs(one.coefficients - other.coefficients).max() for one, other in pairs)
    listed = command("sacct", "--allocations", "--noheader", "--parsable2", "--format=JobID,State,ElapsedRaw").stdout
    jobs = {
        number: (state, int(seconds)) for number, state, seconds in (line.split("|") for line in listed.splitlines())
    }
    print(f"\n{len(jobs)} Slurm jobs; largest difference from the local result {difference:.1e}")
    print(f"a job takes {np.median([seconds for _, seconds in jobs.values()]):.0f} s in the median")
    assert len(pairs) == 3
    assert difference < 1e-16
    assert [number for number, (state, _) in jobs.items() if state != "COMPLETED"] == [killed]
