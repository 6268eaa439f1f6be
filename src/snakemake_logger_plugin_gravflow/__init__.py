"""Snakemake's log as a progress bar for each stage, with gravflow's own messages. `--verbose` turns it off."""

import logging
import re
import sys

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

_PLAIN_STEPS = 4  # lines that tell the progress where there is no terminal
# As Python words a failed system call.
_UNWRITABLE = re.compile(
    r"(?:PermissionError|OSError|NotADirectoryError|FileExistsError).*?\[Errno \d+\] ([^:]+): '(.+?)'", re.S
)
_OWN_CACHE = "If that is Snakemake's cache, set XDG_CACHE_HOME to a folder of your own."


class _Bars:
    """On a terminal."""

    def __init__(self, console: Console, jobs: dict[str, int]) -> None:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
        self._progress = Progress(
            *columns, console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        )
        self._tasks: dict[str, TaskID] = {
            rule: self._progress.add_task(rule, total=count) for rule, count in jobs.items()
        }
        self._progress.start()

    def advance(self, rule: str) -> None:
        self._progress.update(self._tasks[rule], advance=1, refresh=True)
        if self._progress.finished:
            self.stop()

    def stop(self) -> None:
        self._progress.stop()


class _Lines:
    """In a file or a pipe."""

    def __init__(self, console: Console, jobs: dict[str, int]) -> None:
        self._console = console
        self._jobs = jobs
        self._done = dict.fromkeys(jobs, 0)
        console.out(f"Jobs to run: {', '.join(f'{rule} {count}' for rule, count in jobs.items()) or 'none'}")

    def advance(self, rule: str) -> None:
        self._done[rule] += 1
        done = sum(self._done.values())
        total = sum(self._jobs.values())
        if done * _PLAIN_STEPS // total > (done - 1) * _PLAIN_STEPS // total:
            begun = ", ".join(f"{rule} {count}/{self._jobs[rule]}" for rule, count in self._done.items() if count)
            self._console.out(f"{done} of {total} jobs done: {begun}")

    def stop(self) -> None:
        pass


class LogHandler(LogHandlerBase):
    """Snakemake's own errors are held back, and shown at the end unless gravflow has given the cause."""

    writes_to_file = False
    has_filter = True
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        self._console = Console(file=sys.stderr, highlight=False)
        self._progress: _Bars | _Lines | None = None
        self._counts = dict[str, int]()
        self._rules = dict[int, str]()
        self._held = list[str]()
        self._running = self._explained = self._interrupted = False
        self._finished = 0  # jobs
        self._remarks: list[str] = []  # Snakemake's, which only matter if no job runs

    @property
    def writes_to_stream(self) -> bool:
        """Whether this handler takes the place of Snakemake's own output."""
        return not (
            self.common_settings.verbose
            or self.common_settings.dryrun
            or self.common_settings.debug_dag
            or self.common_settings.printshellcmds
        )

    def emit(self, record: logging.LogRecord) -> None:
        """Show a message of gravflow's, follow the jobs, and hold back Snakemake's errors."""
        if not self.writes_to_stream:
            return
        fields = vars(record)
        text = record.getMessage()
        self._running |= fields.get("event") == LogEvent.WORKFLOW_STARTED
        if fields.get("interrupted"):
            self._interrupted = True
        elif fields.get("from_gravflow"):
            self._explained |= text.startswith(("Error", "Interrupted"))
            self._console.out(text)
        elif record.levelno >= logging.ERROR or (self._held and record.levelno >= logging.WARNING):
            self._held.append(self.format(record))
        elif "event" in fields:
            self._follow(fields["event"], record)
        elif record.levelno >= logging.WARNING:
            self._console.out(text)
        elif not self._progress:
            self._remarks.append(text)

    def _follow(self, event: LogEvent, record: logging.LogRecord) -> None:
        fields = vars(record)
        if event == LogEvent.RUN_INFO and not self.common_settings.quiet:
            self._counts = {rule: count for rule, count in fields["stats"].items() if rule not in ("all", "total")}
            self._progress = (_Bars if self._console.is_interactive else _Lines)(self._console, self._counts)
        elif event == LogEvent.JOB_INFO:
            self._rules[fields["jobid"]] = fields["rule_name"]
        elif (
            event == LogEvent.JOB_FINISHED
            and self._progress
            and (rule := self._rules.get(fields["job_id"])) in self._counts
        ):
            self._finished += 1
            self._progress.advance(str(rule))

    def close(self) -> None:
        """End with the cause of a failure, or with Snakemake's last remark if no job ran."""
        if self._progress:
            self._progress.stop()
        errors = "\n".join(self._held)
        self._held = []
        is_unfinished = self._finished < sum(self._counts.values())
        if self._interrupted or (is_unfinished and not (errors or self._explained)):
            self._console.out("Interrupted. The same command carries on from here.")
        elif found := not self._running and _UNWRITABLE.search(errors):
            self._console.out(f"Error: {found[2]}: cannot be written ({found[1]}).\n{_OWN_CACHE}")
        elif errors and not self._explained:
            self._console.out(errors)
        elif errors and self._counts:
            self._console.out("The run stopped. Earlier results are as they were.")
        elif self._remarks and not (self._progress or self._explained):
            # Of a run, the last one is its outcome. Other commands, such as --delete-all-output, say what they do.
            self._console.out("\n".join(self._remarks[-1:] if self._running else self._remarks))
        self._interrupted = False
        self._counts = {}
        self._remarks = []
        super().close()
