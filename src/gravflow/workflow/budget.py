"""What a run's jobs add up to, and whether the machine can hold them."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from gravflow.errors import GravflowError
from gravflow.workflow import sizing

_KB_IN_GB = 2**20


class Resources(Protocol):
    """What a job asks for, by name."""

    def get(self, name: str, default: int, /) -> int:
        """Return one resource, or the default if the job has none of that name."""


class PlannedJob(Protocol):
    """What is needed of one of Snakemake's jobs. Those of a parent workflow may lack any of the resources."""

    name: str
    resources: Resources
    output: Iterable[str]


@dataclass(frozen=True)
class Budget:
    """The sum of what some jobs need."""

    jobs: int
    core_hours: float
    memories_mb: list[int]  # what each job asks for, the largest first
    largest: str  # the rule of that job
    longest_minutes: int
    disk_kb: float  # beyond what the jobs replace

    @classmethod
    def of(cls, planned: Iterable[PlannedJob]) -> "Budget":
        """Return the sum of the jobs that write anything."""
        jobs = [job for job in planned if job.output]
        disk = 0.0
        for job in jobs:
            replaced = 0
            for file in job.output:
                with suppress(OSError):
                    replaced += Path(file).stat().st_size
            disk += max(job.resources.get("written_kb", 0) - replaced / 1024, 0)
        memories = sorted(((job.resources.get("mem_mb", 0), job.name) for job in jobs), reverse=True) or [(0, "")]
        return cls(
            jobs=len(jobs),
            core_hours=sum(job.resources.get("cpu_seconds", 0) for job in jobs) / 3600,
            memories_mb=[memory for memory, _ in memories],
            largest=memories[0][1],
            longest_minutes=max((job.resources.get("runtime", 0) for job in jobs), default=0),
            disk_kb=disk,
        )

    def __str__(self) -> str:
        return (
            f"Estimate: {self.jobs} jobs, {self.core_hours:.2f} core-hours, "
            f"{self.memories_mb[0] / 1024:.1f} GB of memory for the largest job ({self.largest}), and "
            f"{self.disk_kb / _KB_IN_GB:.2f} GB of disk. "
            f"No job asks for more than {self.longest_minutes / 60:.1f} hours."
        )

    def lacking_disk(self, output: Path) -> str | None:
        """Return why the results would not fit the disk, if they would not."""
        existing = next(folder for folder in (output, *output.absolute().parents) if folder.exists())
        free_kb = shutil.disk_usage(existing).free / 1024
        if self.disk_kb <= free_kb:
            return None
        return (
            f"this run writes about {self.disk_kb / _KB_IN_GB:.3g} GB, and the disk of {output} has "
            f"{free_kb / _KB_IN_GB:.3g} GB free.\n"
            "Free some space, choose another `output`, or lower `max_degree` or the period."
        )

    def check_memory(self, max_degree: int) -> None:
        """Refuse a job that is too large for this machine."""
        if self.memories_mb[0] > (present := sizing.machine_mb()):
            raise GravflowError(
                f"degree {max_degree} needs about {self.memories_mb[0] / 1024:.1f} GB for one job, "
                f"and this machine has {present / 1024:.1f} GB.\nLower `max_degree`, or run on a cluster."
            )

    def crowding(self, cores: int) -> str | None:
        """Return a warning if the jobs that may run at once would not fit the memory."""
        together = sum(self.memories_mb[:cores])
        if together <= (present := sizing.machine_mb()):
            return None
        return (
            f"on {cores} cores the jobs may need {together / 1024:.1f} GB at once, and this machine has "
            f"{present / 1024:.1f} GB. Add `--resources mem_mb={present}` to run only as many as fit."
        )
