"""The frame that a rule's script runs in: its arguments, its log, and its errors."""

import inspect
import logging
import os
import resource
import runpy
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gravflow.errors import GravflowError
from gravflow.parallel import THREADS

FAILED = "FAILED: "  # in a log, before the cause
LESS_MEMORY = "Lower `max_degree`, run fewer jobs at once, or use a larger machine."
logger = logging.getLogger("gravflow")


def _shaped(name: str, files: Path | list[Path], annotation: object) -> Path | list[Path]:
    """Return one file or a list, as the script takes it. Snakemake lets a rule give either for any input."""
    listed = files if isinstance(files, list) else [files]
    if annotation not in (Path, Path | None):
        return listed
    if len(listed) > 1:
        raise GravflowError(f"its input `{name}` has {len(listed)} files.\nGive one.")
    return listed[0]


@dataclass(frozen=True)
class Usage:
    """What a job's own process has used, with any workers that it forked."""

    cpu_seconds: float
    peak_mb: int


@dataclass(frozen=True)
class Job:
    """One call of a rule's script."""

    script: Path
    wildcards: dict[str, str]
    settings: object
    inputs: dict[str, Path | list[Path]]  # the rule's, by name
    outputs: dict[str, Path | list[Path]]
    log: Path
    threads: int

    @property
    def label(self) -> str:
        """Its script and its wildcards, for messages."""
        return " ".join([self.script.stem, *self.wildcards.values()])

    def call(self) -> None:
        """Call the script's `main` with the files by name, and the settings and wildcards if it takes them."""
        main = runpy.run_path(str(self.script))["main"]
        parameters = inspect.signature(main, eval_str=True).parameters
        files = {name: files for name, files in (self.inputs | self.outputs).items() if files != []}
        if unused := [name for name in files if name not in parameters]:
            raise GravflowError(f"its script has no use for `{unused[0]}`.\nRemove that from the rule, or rename it.")
        arguments: dict[str, object] = {"settings": self.settings, "wildcards": self.wildcards}
        arguments |= {name: _shaped(name, paths, parameters[name].annotation) for name, paths in files.items()}
        main(**{name: value for name, value in arguments.items() if name in parameters})

    def fail(self, cause: str) -> str:
        """Write the cause of a failure to the log, and return the message."""
        message = f"{self.label}: {cause}"
        with suppress(OSError), self.log.open("a", encoding="utf-8") as stream:
            stream.write(f"{FAILED}{message}\n")
        return message

    def run(self) -> Usage | str:
        """Run in a process of its own. Return what it has used, or else the cause of its failure."""
        try:
            logging.raiseExceptions = False  # a full disk is reported by the output, not by the log
            logging.basicConfig(
                filename=self.log, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s", force=True
            )
            logging.captureWarnings(True)
            logger.setLevel(logging.INFO)
            logger.info("%s", self.label)
            os.environ[THREADS] = str(self.threads)
            self.call()
            process, workers = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
            usage = Usage(sum(process[:2]) + sum(workers[:2]), process.ru_maxrss // 1024)
            logger.info("done in %.2f s of CPU, with %d MB at the peak", usage.cpu_seconds, usage.peak_mb)
        except GravflowError as error:
            return self.fail(str(error))
        except MemoryError:
            return self.fail(f"the job ran out of memory.\n{LESS_MEMORY}")
        except OSError as error:
            return self.fail(
                f"{error.filename or self.log}: {error.strerror}.\nCheck the disk's free space and the permissions."
            )
        except Exception as error:
            logger.exception("unexpected")
            return self.fail(
                f"unexpected {type(error).__name__}: {error}\nPlease report this, with the log {self.log}."
            )
        return usage
