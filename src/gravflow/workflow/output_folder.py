"""The folder of the results: its lock, what an interrupted run has left in it, and what an earlier config has."""

import fcntl
import os
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from gravflow.errors import GravflowError
from gravflow.formats.output import PARTIAL
from gravflow.workflow.start import check_writable

LASER_TABLES = ("stations", "satellites", "geocentre")
MASS_RESULTS = ("mass_change.csv", "mass_change.heights.csv", "mass_change.trends.csv", "mass_change.nc")
_BACKUPS = Path(".snakemake/backups")  # where Snakemake copies a result that a job is about to replace
_REMEDY = "Change the permissions, or choose another `output`."
# By the end of a receipt's name under `work`, the results that it stands for.
_RESULTS = {
    ".solution.json": ("{}.gfc", "{}.json", "{}.series.csv", "{}.contributions.csv", "grids/{}.nc"),
    ".intervals.json": ("{}",),
    ".daily_fields.json": ("{}.daily",),
    ".sinex.json": ("{}.snx",),
    ".level2.json": ("{}.level2",),
    "mass_change.json": (*MASS_RESULTS, "mass_change.json"),
    "designs.json": ("designs.csv",),
    "report.json": ("report.html", "config.resolved.yaml", "figures", "grids"),
}
_OF_A_DATASET = ("arcs", "calibration", *LASER_TABLES)


class OutputFolder:
    """It may be the user's working directory, so nothing here touches a file that no job has written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.work = path / "work"
        self._lock: IO[str] | None = None

    def results(self) -> list[Path]:
        """Return the files and folders that jobs of any earlier run have written for the user."""
        names = []
        for entry in sorted(self.work.iterdir()) if self.work.is_dir() else ():
            if entry.is_dir():
                names += [f"{entry.name}.{table}.csv" for table in _OF_A_DATASET]
                if (self.path / f"{entry.name}.stations.csv").exists():  # only laser ranges validate
                    names += ["validation.csv", "validation.weeks.csv"]
            for ending, results in _RESULTS.items():
                if entry.name.endswith(ending):
                    names += [result.format(entry.name.removesuffix(ending)) for result in results]
        return [path for name in dict.fromkeys(names) if (path := self.path / name).exists()]

    def check_writable(self) -> None:
        """Refuse a folder that the jobs could not write to."""
        for path in (self.path, self.work, *self.results()):
            check_writable(path, _REMEDY)

    def lock(self) -> bool:
        """Keep other runs out until this process ends. Return False on a file system that has no locks."""
        try:
            self.work.mkdir(parents=True, exist_ok=True)
            self._lock = (self.work / "lock").open("a")
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the system frees it if the run is killed
        except BlockingIOError:
            raise GravflowError(
                f"another run is writing to {self.path}.\nWait for it, or choose another `output`."
            ) from None
        except OSError:
            return False
        return True

    def is_in_use(self) -> bool:
        """Return whether another run holds the lock."""
        try:
            with (self.work / "lock").open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def remove_backups(self, results: Iterable[str | Path]) -> None:
        """Remove the copies of these folders that a killed run has left, on which Snakemake would stumble for ever."""
        for result in map(Path, results):
            shutil.rmtree(_BACKUPS / result.relative_to(result.anchor), ignore_errors=True)

    def remove_partial_files(self, folders: Iterable[Path]) -> None:
        """Remove the unfinished files that killed jobs have left in these folders."""
        for folder in folders:
            for leftover in folder.glob(f".*{PARTIAL}"):
                leftover.unlink(missing_ok=True)

    def remove_stamps(self) -> None:
        """Remove Snakemake's stamps from the folders of results, where users' programs take every file for one."""
        for result in self.results():
            with suppress(OSError):
                (result / ".snakemake_timestamp").unlink()

    def left_over(self, current: Collection[str], solutions: Collection[str]) -> list[str]:
        """Return the names of the results that are none of the `current` outputs, nor the grids of these solutions."""
        kept = {os.path.normpath(file) for file in current} | {str(self.path / f"grids/{n}.nc") for n in solutions}
        return [str(path.relative_to(self.path)) for path in self.results() if str(path) not in kept]
