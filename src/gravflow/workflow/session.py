"""What happens around the jobs: telling which are up to date, starting each, and the first and last messages."""

import hashlib
import os
import sys
import time
from collections.abc import Collection, Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from logging import Logger
from pathlib import Path

from gravflow.config import Config
from gravflow.errors import FileError, GravflowError
from gravflow.formats.output import write_text
from gravflow.report.terminal import headlines, mass_headlines, merged, read_record
from gravflow.stages.settings import Settings
from gravflow.stages.user_files import declared
from gravflow.workflow import packaged, processes, sizing
from gravflow.workflow.budget import Budget, PlannedJob
from gravflow.workflow.job import FAILED, Job, Usage
from gravflow.workflow.output_folder import MASS_RESULTS, OutputFolder
from gravflow.workflow.plan import Plan
from gravflow.workflow.receipts import Order, Receipts
from gravflow.workflow.start import check_writable, explained, say

_SHOWN_CAUSES = 5
_CLOCK_SLACK = 2.0  # s by which a file system's dates may lag
_MOST_READERS = 4  # of input files at once, each of which holds a file in memory
_FAR_AHEAD = 3e8  # s; a dry run's marker is newer than any result
_LONG_RUN = 1.0  # core-hours, from which a run states its estimate
Files = Mapping[str, str | list[str]]


def _as_paths(files: str | list[str]) -> Path | list[Path]:
    return Path(files) if isinstance(files, str) else [Path(file) for file in files]


def flat(named: Files) -> list[str]:
    """Return the files of all these inputs or outputs."""
    return [str(file) for files in named.values() for file in ([files] if isinstance(files, str) else files)]


@dataclass(frozen=True)
class Call:
    """One job, as Snakemake hands it to its rule."""

    script: Path
    wildcards: dict[str, str]
    settings: Settings
    inputs: Files
    outputs: Files
    log: str
    threads: int
    conda_env: str | None


class Session:
    """One run of Snakemake on a config."""

    def __init__(self, config: Config, cores: int, logger: Logger, is_main: bool, is_dry: bool = False) -> None:
        """Plan the run. A cluster job reads the Snakefile too, and is not the main process."""
        self._logger = logger
        self._is_main = is_main
        self._is_dry = is_dry
        self._cores = cores
        self._started = time.time() - _CLOCK_SLACK
        self._has_work = False
        check_writable(Path(".snakemake").absolute(), "Snakemake keeps its notes there: run from another folder.")
        self.plan = Plan(config, min(cores, os.cpu_count() or 1, _MOST_READERS))
        self.folder = OutputFolder(self.plan.output)
        self.receipts = Receipts(self.folder.work)
        name = hashlib.sha256(os.fsencode(self.plan.output.absolute())).hexdigest()[:16]
        self.marker = Path(f".snakemake/gravflow/{name}.changes")
        if not self.marker.exists():
            self._write_marker(self.marker)

    @staticmethod
    def _write_marker(path: Path) -> None:
        """Never twice the same, since Snakemake passes over a newer input whose content it has seen."""
        write_text(path, f"At {time.time_ns()} ns, some receipts did not match the config or the files.\n")

    def _order(self, script: Path, settings: Settings, inputs: list[str]) -> Order:
        watched = set(declared(list(settings.checksums)))
        return Order(packaged.code(script), settings, [file for file in inputs if file not in watched])

    def _begin_work(self) -> None:
        """Renew the marker. Snakemake runs no hook of a module, so this also clears the way for the jobs."""
        self._has_work = True
        self._is_dry |= self.folder.is_in_use()  # `start` will refuse this run, which must not disturb the other
        if self._is_dry:
            self._write_marker(self.marker.with_suffix(".dry"))
            os.utime(self.marker.with_suffix(".dry"), (time.time() + _FAR_AHEAD,) * 2)
            return
        self.folder.check_writable()
        self.folder.remove_backups(self.folder.results())
        self._write_marker(self.marker)

    def reason_to_run(self, script: Path, receipt: str, settings: Settings, inputs: list[str]) -> Path | None:
        """Return a file that is newer than the job's results, unless their receipt holds."""
        order = self._order(script, settings, inputs)
        if not self._is_main:
            self.receipts.note(Path(receipt), order)
            return None
        if self.receipts.holds(Path(receipt), order):
            return None
        if not self._has_work:
            with explained(self._logger):
                self._begin_work()
        if self._is_dry:
            return self.marker.with_suffix(".dry")
        with suppress(OSError):
            if Path(receipt).stat().st_mtime >= self.marker.stat().st_mtime:  # as after a copy from another clock
                os.utime(receipt, (0, 0))
        return self.marker

    def run(self, call: Call) -> Usage:
        """Run one job. Its receipt is written last, if the user's files were all the while as the plan knows them."""
        receipt = Path(str(call.outputs["receipt"]))
        receipt.unlink(missing_ok=True)
        inputs = {name: files for name, files in call.inputs.items() if name != "changes"}
        outputs = {name: files for name, files in call.outputs.items() if name != "receipt"}
        as_given = self._order(call.script, call.settings, flat(inputs))
        read = self.receipts.fingerprints(as_given.planned)
        degree = getattr(call.settings, "max_degree", 0)
        job = Job(
            script=call.script,
            wildcards=call.wildcards,
            settings=call.settings,
            inputs={name: _as_paths(files) for name, files in inputs.items()},
            outputs={name: _as_paths(files) for name, files in outputs.items()},
            log=Path(call.log),
            threads=call.threads,
        )
        is_warm = self.plan.config.warm_process and not (sizing.is_large(degree) and call.threads > 1)
        try:
            with self.plan.index.unchanged(call.settings.checksums):
                usage = processes.run_in(call.conda_env, job) if call.conda_env else processes.run(job, is_warm)
        except processes.Interrupted:
            say(self._logger, "", interrupted=True)
            raise
        except FileError as error:
            if error.path in call.settings.checksums:
                job.fail(str(error))
            raise
        self.receipts.write(receipt, self.receipts.order_of(receipt) or as_given, read, flat(outputs))
        return usage

    def print_estimate(self, jobs: Iterable[PlannedJob]) -> None:
        """Add up the jobs that a dry run has listed. It has no hook, and its log is closed by then."""
        budget = Budget.of(jobs)
        if budget.jobs:
            print(budget, file=sys.stderr)
        if lacking := budget.lacking_disk(self.plan.output):
            print(f"Warning: {lacking}", file=sys.stderr)

    def start(self, jobs: Collection[PlannedJob], is_local: bool, resources: Container[str], is_stored: bool) -> None:
        """`resources` are those that the user has limited. The results of a run that `is_stored` go to a storage."""
        budget = Budget.of(jobs)
        warnings = merged(self.plan.warnings)
        with explained(self._logger):
            if is_local:
                budget.check_memory(self.plan.config.max_degree)
            if not is_stored and (lacking := budget.lacking_disk(self.plan.output)):
                raise GravflowError(lacking)
            self.folder.check_writable()
            if not self.folder.lock():
                warnings.append(f"{self.plan.output} cannot be locked. Start no second run on it.")
        outputs = [Path(file) for job in jobs for file in job.output]
        folders = [path for path in outputs if path.is_dir()]
        self.folder.remove_backups(folders)
        nested = (inner for folder in folders for inner in folder.glob("**/"))
        self.folder.remove_partial_files({self.folder.work, *nested, *(path.parent for path in outputs)})
        # Snakemake counts the jobs' memory only if it is told how much there is.
        if (
            is_local
            and not ("mem_mb" in resources or "mem" in resources)
            and (crowding := budget.crowding(self._cores))
        ):
            warnings.insert(0, crowding)
        if budget.core_hours >= _LONG_RUN:
            say(self._logger, str(budget))
        for warning in warnings:
            say(self._logger, f"Warning: {warning}")

    def succeed(self, outputs: Collection[str]) -> None:
        """Name the results that are up to date: `--until` or a target may have stopped the run early.

        `outputs` are all that the config has for the user.
        """
        plan = self.plan
        outdated = set(self.receipts.outdated())
        self.folder.remove_stamps()

        def is_fresh(name: str) -> bool:
            path = plan.output / f"work/{name}.json"
            holds = self.receipts.order_of(path) is not None and path not in outdated
            return holds and (not outdated or path.stat().st_mtime >= self._started)

        paths = [plan.output / f"{name}.json" for name in plan.solutions if is_fresh(f"{name}.solution")]
        records = [read_record(path) for path in paths if path.exists()]  # they may lie in a storage
        is_whole = is_fresh("report") and not outdated
        files = ["report.html"] if is_fresh("report") and (plan.output / "report.html").exists() else []
        files += [f"{record.name}.gfc" for record in records]
        lines = headlines(records, plan.report.labels, said=plan.warnings)
        if is_fresh("mass_change") and (plan.output / "mass_change.json").exists():
            lines += mass_headlines(plan.output / "mass_change.json", said=plan.warnings)
            files += MASS_RESULTS
        if is_fresh("designs") and (plan.output / "designs.csv").exists():
            files.append("designs.csv")
        if is_whole and (left_over := self.folder.left_over(outputs, plan.solutions)):
            lines.append(f"Warning: these are left from an earlier config, and can be deleted: {', '.join(left_over)}")
        if files:
            lines.append(f"The results are in {plan.output.absolute()}: {', '.join(files)}")
        lines.append("Done." if is_whole else "Stopped early, as asked. Other results are absent or old.")
        say(self._logger, "\n".join(lines))

    def fail(self) -> None:
        """Give the causes at the end, where the eye falls; on a cluster they are in no other console output."""
        causes = []
        for log in sorted(Path(self.plan.output, "logs").rglob("*.log")):
            with suppress(OSError):
                if log.stat().st_mtime >= self._started:
                    causes += log.read_text("utf-8", "replace").split(FAILED, 1)[1:]
        if causes:
            say(self._logger, "\n".join(f"Error in {cause.strip()}" for cause in causes[:_SHOWN_CAUSES]))
