"""What a job will cost: the memory and time that it asks for, and what a dry run adds up.

Times are those of one core of the machine in docs/speed.md. `make bench PARTS=degree_120` compares them with a run.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil

from gravflow.estimation.accumulation import SEPARATE_GROUPS_DEGREE
from gravflow.estimation.blocks import block_doubles
from gravflow.estimation.driver import own_unknowns
from gravflow.estimation.tiles import TILE
from gravflow.formats.gnss_observations import SYSTEMS
from gravflow.harmonics.field import size
from gravflow.methods.method import Grid
from gravflow.stages.mass_settings import KernelSettings, MassSettings
from gravflow.stages.settings import LaserSettings, ProblemSettings
from gravflow.unpacking import on_disk
from gravflow.workflow.daily import DailyDataset
from gravflow.workflow.sources import Dataset
from gravflow.workflow.tree import Equations, SolutionJobs
from gravflow.workflow.weekly import LaserDataset

_MB = 2**20
_DAY = 86400.0
_BASE_MB = 500  # the libraries, and a day's series
_NOISE_MB = 700  # a pair's noise model, at 5 s
_PARTS_OF_A_PAIR = 3  # two satellites and a link; the noise model grows with the square of their number
_DEPARTURES_MB = 500  # a month's covariance matrices of the daily fields, to degree 30
_DEPARTURE_ROWS = 10_000  # of the normal matrix, in all the copies that eliminating a daily field takes
_DAILY_UNKNOWNS = 1100  # a daily field to degree 30, and the calibration
_READ_FACTOR = 8  # memory over the size of the files
_MOST_READ_MB = 4000  # large files are read in parts
_THREADED_ABOVE = 40  # the degree up to which a job gains nothing from a threaded BLAS
_MOST_THREADS = 16
_TIME_MARGIN = 2  # a job asks for this many times its estimate, and a retry for twice as much again
_LEAST_MINUTES = 10

_FLOPS = 4e10  # a second, in BLAS
_READ_ELEMENTS = 1e8  # of a stored matrix a second, with what the solver does with them
_SOLVER_PASSES = 7  # through each file: twice in each iteration of the weights, and once at the end
_FACTORINGS = 5  # of n³/3 operations: one in each iteration, and two for the inverse
_TEXT_SECONDS = 1e-6  # for an element of a matrix in SINEX
_TEXT_BYTES = 26
_VALUES_PER_DEGREE = 37  # that the low-pass leaves of one row's day
_POSITION_VALUES = 3 * 864  # those of a ranging satellite's positions, below 5 mHz
_RANGING_GROUPS = 4  # three bands of range rates, and the positions


@dataclass(frozen=True)
class _MethodCost:
    rows: int  # of observations, for each satellite
    design: float  # s to form and whiten one column of the design matrix at one epoch, for each satellite
    fits: float  # of the day's own field, until the noise has converged
    noise: float  # s for each epoch and satellite, whatever the degree
    stored: float  # bytes for each epoch and satellite, beside the matrix


_METHODS = {
    "energy": _MethodCost(rows=1, design=2e-8, fits=3, noise=4e-5, stored=60),
    "dynamic": _MethodCost(rows=3, design=9e-8, fits=4, noise=3e-4, stored=250),
    "gradiometry": _MethodCost(rows=3, design=1e-7, fits=0, noise=1e-4, stored=70),
}


@dataclass(frozen=True)
class Cost:
    """What one job takes."""

    seconds: float  # that threads do not shorten
    memory_mb: int = 1000
    written_mb: float = 0.0
    blas_seconds: float = 0.0

    @property
    def threads(self) -> int:
        """As many as shorten the part in BLAS to half of the rest. More would mostly wait."""
        return min(max(ceil(2 * self.blas_seconds / max(self.seconds, 1)), 2), _MOST_THREADS)

    def minutes(self, threads: int) -> int:
        """Return the time to ask for."""
        return _LEAST_MINUTES + ceil(_TIME_MARGIN * (self.seconds + self.blas_seconds / threads) / 60)


def machine_mb() -> int:
    """Return this machine's memory."""
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // _MB


def is_large(max_degree: int) -> bool:
    """Return whether a job of this degree gains from a threaded BLAS."""
    return max_degree > _THREADED_ABOVE


def _megabytes(doubles: float) -> int:
    return int(_BASE_MB + 8 * doubles / _MB)


def _triangle(max_degree: int) -> float:
    """With the upper halves of the tiles on the diagonal, and a row of tiles while it is packed."""
    return size(max_degree) * (size(max_degree) / 2 + 1.5 * min(size(max_degree), TILE))


def _stored_mb(max_degree: int) -> float:
    return 4 * size(max_degree) ** 2 / _MB


def solve_mb(max_degree: int) -> int:
    """Return the memory of a solver."""
    return _megabytes(_triangle(max_degree))


def _departures_mb(max_degree: int) -> int:
    return int(_DEPARTURES_MB + 8 * _DEPARTURE_ROWS * size(max_degree) / _MB)


def positions(dataset: DailyDataset, day: str, satellite: str) -> Cost:
    """Return the cost of a day's kinematic orbit, for a receiver that tracks ten transmitters of each system."""
    observations = dataset.receivers[satellite].observations
    systems = max(len(observations.contents[file].sets) for file in observations.files[day]) or len(SYSTEMS)
    epochs = observations.epochs(day)
    records = 10 * systems * epochs
    return Cost(2 + 7e-5 * records, _megabytes(200 * records), 250 * epochs / _MB)


def phase_centre_map(days: int) -> Cost:
    """Return the cost of summing the days' equations of a map."""
    return Cost(1 + 0.05 * days)


def reading(dataset: DailyDataset, day: str, source: str) -> Cost:
    """Return the cost of cleaning one instrument's day, or of downsampling it."""
    read = sum(path.stat().st_size for path in map(on_disk, dataset.files(source, day)) if path.exists())
    epochs = dataset.sources[source].epochs(day)
    memory = min(100 + _megabytes(_READ_FACTOR * read / 8), _MOST_READ_MB)
    return Cost(0.05 + 4e-6 * epochs, memory, 20 * epochs / _MB)


def _epochs(dataset: DailyDataset, day: str) -> float:
    """Return how many epochs the forces and the design matrix of a day have."""
    grid = dataset.method.force_epochs(dataset.options, dataset.max_degree, bool(dataset.given.ranging_links))
    if isinstance(grid, Grid):
        return _DAY / grid.step
    if "gradients" in dataset.sources:
        return dataset.sources["gradients"].epochs(day)
    return min(dataset.sources["orbit"].epochs(day), _DAY / dataset.downsample("orbit").step)


def forces(dataset: DailyDataset, day: str) -> Cost:
    """Return the cost of the forces along one satellite's day."""
    epochs = _epochs(dataset, day)
    return Cost(0.1 + 6e-5 * epochs, 2000 if "gradients" in dataset.sources else 700, 150 * epochs / _MB)


def preparation(dataset: DailyDataset, day: str) -> Cost:
    """Return the cost of all steps before a day's normal equations."""
    steps = [reading(dataset, day, source) for source in dataset.prepared_sources(day)] * 2
    steps += [forces(dataset, day)] * len(dataset.satellites_on(day))
    memory = max(step.memory_mb for step in steps)
    return Cost(sum(step.seconds for step in steps), memory, sum(step.written_mb for step in steps))


class _Day:
    """The sizes of one day's observation equations."""

    def __init__(self, dataset: DailyDataset, day: str) -> None:
        satellites = len(dataset.satellites_on(day))
        self.links = len(dataset.links_on(day))
        self.method = _METHODS[dataset.given.method]
        self.epochs = satellites * _epochs(dataset, day)
        rows = len(getattr(dataset.options, "components", None) or range(self.method.rows))
        per_row = min(_VALUES_PER_DEGREE * max(dataset.max_degree, 20), self.epochs / satellites)
        self.values = (
            self.links * per_row + satellites * _POSITION_VALUES if self.links else satellites * rows * per_row
        )
        self.groups = _RANGING_GROUPS if self.links else rows if "gradients" in dataset.sources else 1
        parts = satellites + self.links
        self.noise_mb = int(_NOISE_MB * (parts / _PARTS_OF_A_PAIR) ** 2) if parts > 1 else 0

    def design_seconds(self, unknowns: int) -> float:
        return self.method.design * self.epochs * unknowns

    def blas_seconds(self, unknowns: int) -> float:
        return unknowns**2 * self.values / _FLOPS


def _matrices(dataset: DailyDataset, day: str) -> int:
    """Return how many matrices a file of this dataset holds."""
    return _Day(dataset, day).groups if dataset.max_degree <= SEPARATE_GROUPS_DEGREE and not dataset.is_deferred else 1


def normals(dataset: DailyDataset, first_day: str) -> Cost:
    """Return the cost of a file of days."""
    unknowns = size(dataset.max_degree)
    fitted = own_unknowns(dataset.max_degree)
    days = [_Day(dataset, day) for day in dataset.blocks[first_day]]
    seconds = sum(day.method.noise * day.epochs + day.method.fits * day.design_seconds(fitted) for day in days)
    blas = sum(day.method.fits * (day.blas_seconds(fitted) + fitted**3 / 3 / _FLOPS) for day in days)
    doubles = dataset.method.working_doubles(unknowns)
    written = sum(day.method.stored * day.epochs for day in days) / _MB
    if not dataset.is_deferred:
        matrices = _matrices(dataset, first_day)
        seconds += sum(day.design_seconds(unknowns) for day in days if fitted < unknowns or not day.method.fits)
        blas += sum(day.blas_seconds(unknowns) for day in days)
        doubles += matrices * _triangle(dataset.max_degree)
        written += matrices * _stored_mb(dataset.max_degree)
    return Cost(seconds, _megabytes(doubles) + max(day.noise_mb for day in days), written, blas)


def _solving(max_degree: int, elements: float, memory_mb: int = 0) -> Cost:
    """Return the cost of a solution from stored matrices with so many elements in all."""
    seconds = 0.5 + _SOLVER_PASSES * elements / _READ_ELEMENTS
    blas = _FACTORINGS * size(max_degree) ** 3 / 3 / _FLOPS
    return Cost(seconds, solve_mb(max_degree) + memory_mb, 0.1 + 200 * size(max_degree) / _MB, blas)


def _departures_seconds(max_degree: int, days: int) -> float:
    """Return the time to estimate the departures of so many days, and to eliminate them."""
    return days * (2 + 2 * _DAILY_UNKNOWNS * size(max_degree) ** 2 / _FLOPS)


def stack(dataset: DailyDataset, first_days: list[str]) -> Cost:
    """Return the cost of a month's stack."""
    degree = dataset.max_degree
    unknowns = size(degree)
    matrices = _matrices(dataset, first_days[0])
    written = matrices * _stored_mb(degree)
    has_links = bool(dataset.given.ranging_links)
    blas = _departures_seconds(degree, len(first_days)) if has_links else 0
    memory = _departures_mb(degree) if has_links else 0
    if not dataset.is_deferred:
        solving = _solving(degree, matrices * len(first_days) * unknowns**2 / 2, memory)
        return Cost(solving.seconds, solving.memory_mb + int(written), written, blas + solving.blas_seconds)
    days = [_Day(dataset, day) for day in first_days]
    seconds = sum(day.design_seconds(unknowns) for day in days)
    blas += sum(day.blas_seconds(unknowns) for day in days)
    if has_links:
        solving = _solving(degree, unknowns**2 / 2)
        seconds += solving.seconds
        blas += solving.blas_seconds
    memory = _megabytes(_triangle(degree) + block_doubles(unknowns)) + max(memory, *(day.noise_mb for day in days))
    return Cost(seconds, memory, written, blas)


def solving(files: list[Equations], max_degree: int) -> Cost:
    """Return the cost of solving for a static field of this degree, or for as many unknowns."""
    elements = 0.0
    departing = 0
    for file in files:
        dataset = file.dataset
        matrices = 1
        if isinstance(dataset, DailyDataset):
            matrices = _matrices(dataset, file.day)
            departing += bool(dataset.given.ranging_links and not file.stack)
        elements += matrices * size(min(dataset.max_degree, max_degree)) ** 2 / 2
    cost = _solving(max_degree, elements, _departures_mb(max_degree) if departing else 0)
    blas = cost.blas_seconds + _departures_seconds(max_degree, departing)
    return Cost(cost.seconds + 0.02 * len(files), cost.memory_mb, cost.written_mb, blas)


def residuals(dataset: Dataset, first_day: str) -> Cost:
    """Return the cost of one file's residuals."""
    if not isinstance(dataset, DailyDataset):
        return Cost(3.0 if isinstance(dataset, LaserDataset) else 0.1, 2000, 0.02)
    days = [_Day(dataset, day) for day in dataset.blocks[first_day]]
    seconds = sum(0.05 + day.method.noise * day.epochs / 4 for day in days)
    if dataset.is_deferred:
        seconds += sum(day.design_seconds(_DAILY_UNKNOWNS) for day in days if day.links)
    return Cost(seconds, 1000 + 2 * max(day.noise_mb for day in days), 0.03 * len(days))


def whole_solution(settings: ProblemSettings, files: list[Equations], intervals: Iterable[list[Equations]]) -> Cost:
    """Return the cost of a solution with its intervals and its residuals, in one job."""
    steps = [solving(files, settings.equivalent_degree), *(solving(of, settings.interval_degree) for of in intervals)]
    seconds = sum(step.seconds for step in steps) + sum(residuals(file.dataset, file.day).seconds for file in files)
    return Cost(seconds, steps[0].memory_mb, steps[0].written_mb, sum(step.blas_seconds for step in steps))


def as_text(files: list[Equations], max_degree: int, matrices: int = 1) -> Cost:
    """Return the cost of stacking these files once more, and of writing so many matrices as SINEX."""
    cost = solving(files, max_degree)
    elements = matrices * size(max_degree) ** 2 / 2
    return Cost(cost.seconds + _TEXT_SECONDS * elements, cost.memory_mb, _TEXT_BYTES * elements / _MB)


def from_text(max_degree: int) -> Cost:
    """Return the cost of reading normal equations from SINEX."""
    cost = _solving(max_degree, 0)
    seconds = _TEXT_SECONDS * size(max_degree) ** 2
    return Cost(seconds, 2 * cost.memory_mb, _stored_mb(max_degree), cost.blas_seconds)


def of_records(files: int) -> Cost:
    """Return the cost of a job that goes through the records of so many days."""
    return Cost(1 + 0.02 * files, 1000 + files // 4, 0.01 * files)


def of_models(count: int, max_degree: int) -> Cost:
    """Return the cost of writing so many models."""
    lines = count * size(max_degree) / 2
    return Cost(0.5 + 1e-5 * lines, 1000, 100 * lines / _MB)


def laser_week(settings: LaserSettings) -> Cost:
    """Return the cost of fitting a week of laser ranges."""
    spheres = len(settings.spheres)
    return Cost(3.0 * spheres**1.25, 2000, 2.0 * spheres)


def mass_kernels(settings: KernelSettings, jobs: SolutionJobs | None) -> Cost:
    """Return the cost of the kernels; with a solution whose normal matrix makes the filter, of stacking that too."""
    seconds = 5 + 0.5 * len(settings.names) * (settings.max_degree / 60) ** 2
    stacking = solving(jobs.equations, jobs.settings.equivalent_degree) if jobs else Cost(0, 0)
    return Cost(seconds + stacking.seconds, 2000 + stacking.memory_mb)


def mass_change(settings: MassSettings, jobs: SolutionJobs | None) -> Cost:
    """Return the cost of the masses; with a solution, its intervals' covariances come on top."""
    models = len(jobs.intervals) if jobs else len(settings.models)
    grids_mb = models * 2 * settings.grid_rows**2 * 4 / _MB  # in single precision
    steps = [solving(files, jobs.settings.interval_degree) for files in jobs.intervals.values()] if jobs else []
    seconds = 10 + 0.1 * grids_mb + sum(step.seconds + step.blas_seconds for step in steps) / _FACTORINGS
    memory_mb = 2000 + ceil(3 * grids_mb) + max((step.memory_mb for step in steps), default=0)
    return Cost(seconds, memory_mb, 1.0 + grids_mb)


def simulation(days: int, files: int = 0) -> Cost:
    """Return the cost of one flight, or of one job that writes so many files."""
    return Cost(1 + 1.0 * days, 1000 + 5 * days, 0.5 * files if files else 2.0 * days)


def quick_look(days: int, satellites: int, max_degree: int) -> Cost:
    """Return the cost of a dataset's quick look: each satellite gives about 100 rows a day for each degree."""
    rows = 100 * satellites * max_degree
    doubles = size(max_degree) * (1.5 * size(max_degree) + 4 * rows)
    in_blas = days * rows * size(max_degree) ** 2 / _FLOPS
    return Cost(0.5 * days * satellites, _megabytes(doubles), 4 * size(max_degree) ** 2 / _MB, in_blas)


def designs(count: int, max_degree: int) -> Cost:
    """Return the cost of comparing designs, with an inversion for each one's quick look."""
    return Cost(5 + count * size(max_degree) ** 3 / _FLOPS, 1000 + _megabytes(3 * size(max_degree) ** 2))


def report(sections: int, days: int) -> Cost:
    """Return the cost of a report with so many sections and days."""
    return Cost(2.0 * sections + 0.01 * days, 2000 + days // 4, 1.0 * sections)
