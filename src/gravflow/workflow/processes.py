"""A process for each job: a fork of a warm one that has loaded the libraries, or else a new interpreter.

Starting Python and importing NumPy, SciPy and Numba takes longer than a day's arithmetic.
"""

import atexit
import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType

from gravflow.errors import GravflowError
from gravflow.resources import PACKAGE
from gravflow.workflow.job import LESS_MEMORY, Job, Usage

_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
_HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}  # a fork would spend a third of its time on page faults
_starting = threading.Lock()


class Interrupted(GravflowError):
    """Ctrl-C has ended a job."""


@contextmanager
def _environment(threads: int) -> Iterator[None]:
    """Set the environment of a process that starts now, since `multiprocessing` takes it as no argument.

    BLAS reads its thread count as it loads. And a child would import the main script, which is all of Snakemake.
    """
    with _starting:
        variables = dict.fromkeys(_THREAD_LIMITS, str(threads)) | _HUGE_PAGES
        before = {name: os.environ[name] for name in variables if name in os.environ}
        main = sys.modules["__main__"]
        os.environ.update(variables)
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main
            for name in variables:
                del os.environ[name]
            os.environ.update(before)


def warm_up(for_report: bool = False) -> bool:
    """Start the warm process, which ends with this one. Return False if it cannot have its socket.

    Only one job draws, so loading the report's libraries ahead pays only while a core is idle.
    """
    multiprocessing.set_forkserver_preload(["gravflow.workflow.preload"] + ["gravflow.stages.report"] * for_report)
    with suppress(OSError), _environment(threads=1):
        forkserver.ensure_running()
        return True
    return False


@cache
def _end_at_exit(server: int) -> None:
    """Unless this process waits for the warm one, `time` and the like miss the jobs' CPU time."""

    def end() -> None:
        with suppress(OSError):
            if os.waitpid(server, os.WNOHANG)[0] == 0:  # it is still our child
                os.kill(server, signal.SIGTERM)
                os.waitpid(server, 0)

    atexit.register(end)


def _end_with_parent(parent: Connection) -> None:
    with suppress(OSError, EOFError):
        parent.recv()
    os._exit(1)


def _work(job: Job, parent: Connection, in_background: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN if in_background else signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()
    gc.set_threshold(200_000)  # a job lives for seconds, and makes little garbage
    parent.send((os.getppid(), job.run()))


def _ended(job: Job, outcome: Usage | str | None, exit_code: int | None) -> Usage:
    """Return what a job has used, or raise the cause of its failure. One that was killed has no `outcome`."""
    if isinstance(outcome, Usage):
        return outcome
    if outcome is None and exit_code == -signal.SIGINT:
        raise Interrupted(f"{job.label}: interrupted.")
    raise GravflowError(outcome or job.fail(f"the job was killed, perhaps for lack of memory.\n{LESS_MEMORY}"))


def run(job: Job, warm: bool) -> Usage:
    """Run a job in this environment. A warm job's BLAS has one thread."""
    context = multiprocessing.get_context("forkserver") if warm and warm_up() else multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    in_background = signal.getsignal(signal.SIGINT) == signal.SIG_IGN  # a script's `&` shields the run from Ctrl-C
    process = context.Process(target=_work, args=(job, theirs, in_background))
    outcome = None
    with ours:
        with theirs, _environment(job.threads):
            process.start()
        with suppress(EOFError, OSError):
            parent, outcome = ours.recv()
            _end_at_exit(parent)
        process.join()
    return _ended(job, outcome, process.exitcode)


def run_in(conda_env: str, job: Job) -> Usage:
    """Run a job with the libraries of a conda environment, and with this installation of gravflow."""
    command = [str(Path(conda_env, "bin/python")), "-I", str(PACKAGE / "workflow/elsewhere.py")]
    environment = os.environ | dict.fromkeys(_THREAD_LIMITS, str(job.threads))
    try:
        ended = subprocess.run(command, input=pickle.dumps(job), capture_output=True, env=environment, check=False)
    except OSError as error:
        cause = f"the environment {conda_env} has no Python ({error.strerror}).\nGive `conda:` a file or a folder."
        raise GravflowError(job.fail(cause)) from None
    if ended.returncode > 0:
        raise GravflowError(
            job.fail(f"it cannot start in {conda_env}:\n{ended.stderr.decode(errors='replace')[-2000:]}")
        )
    return _ended(job, None if ended.returncode else pickle.loads(ended.stdout), ended.returncode)
