"""The tree of jobs: which days are stacked together, and which files each of a solution's jobs reads."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import numpy as np

from gravflow.config.solutions import SERIES_KEYS, Solution
from gravflow.earth.timescales import interval_start
from gravflow.solution.intervals import in_the_middle, last_day
from gravflow.stages.settings import IntervalSettings, ProblemSettings, SolveSettings, StackSettings
from gravflow.stages.solve import interval_kinds
from gravflow.workflow.daily import LONG, DailyDataset
from gravflow.workflow.sources import Dataset

# A solution's keys that only its last job takes, with their defaults.
_OF_THE_OUTPUT = dict.fromkeys([*SERIES_KEYS, "level2", "model_name"]) | {"sinex": False, "restore_aod1b": False}
ANY_DAY = r"\d{4}-\d\d-\d\d"
_STATED = "stated"
_ESTIMATED = "weighted"
_DAILY = "daily"


@dataclass(frozen=True)
class Equations:
    """One file that a solver reads: a dataset's own, or the stack of several."""

    dataset: Dataset
    first_days: list[str]  # of the dataset's files that it stands for
    stack: str | None = None  # the kind of stack, as its file is named

    @property
    def day(self) -> str:
        """Its first day."""
        return self.first_days[0]

    def intervals(self, kind: str) -> list[str]:
        """Return the first day of each week or month that it may count to, which only its observations can tell."""
        start = interval_start(self.day, kind)
        end = interval_start(self.dataset.last_day_of(self.first_days[-1]), kind)
        starts = [start]
        while starts[-1] < end:
            starts.append(str(np.datetime64(last_day(starts[-1], kind)) + 1))
        return starts


@cache
def months(dataset: DailyDataset) -> dict[str, list[str]]:
    """Return the first days of each stack's files, by the first of them. A solution's weeks cut the months further."""
    runs = groupby(dataset.first_days, lambda day: (day[:7], dataset.intervals_of(day)))
    return {days[0]: days for days in (list(days) for _, days in runs)}


def stack_kind(dataset: DailyDataset, solution: Solution | None) -> str:
    """Return the name of the stacks that a solution needs. Solutions that treat the days alike share them."""
    if solution and solution.daily_degree and dataset.given.ranging_links:
        return f"{_DAILY}{min(solution.daily_degree, dataset.max_degree)}"
    has_fixed_weights = solution and isinstance(solution.weights, dict)
    return _STATED if has_fixed_weights and not dataset.is_deferred else _ESTIMATED


def stack_settings(dataset: DailyDataset, kind: str) -> StackSettings:
    """Return the settings of a stack, from the name that `stack_kind` has given it."""
    return StackSettings(
        dataset=dataset.name,
        max_degree=dataset.max_degree,
        daily_degree=int(kind.removeprefix(_DAILY)) if kind.startswith(_DAILY) else 0,
        estimates_weights=kind != _STATED,
    )


def equations_of(dataset: Dataset, solution: Solution | None = None) -> list[Equations]:
    """Return a dataset's files as a solver takes them. A month that is one whole matrix already needs no stack."""
    if not (isinstance(dataset, DailyDataset) and dataset.is_stacked):
        return [Equations(dataset, [day]) for day in dataset.first_days]
    kind = stack_kind(dataset, solution)
    is_plain = not (dataset.is_deferred or dataset.given.ranging_links)
    return [
        Equations(dataset, days, None if is_plain and len(days) == 1 else kind) for days in months(dataset).values()
    ]


class SolutionJobs:
    """One solution's files, and the settings of its jobs. Unless it `is_tree`, a single job does it all."""

    def __init__(self, settings: SolveSettings, datasets: list[Dataset], job_tree: bool | None) -> None:
        self.equations = [file for dataset in datasets for file in equations_of(dataset, settings.solution)]
        is_stacked = any(isinstance(dataset, DailyDataset) and dataset.is_stacked for dataset in datasets)
        is_long = any(len(dataset.first_days) > LONG for dataset in datasets)
        self.is_tree = is_stacked or (is_long if job_tree is None else job_tree)
        self.settings = settings.model_copy(update={"is_collected": self.is_tree})
        # By dataset and first day of each file of days, the file that the solver has in its place.
        self.days = {(file.dataset.name, day): file for file in self.equations for day in file.first_days}
        self.intervals: dict[tuple[str, str], list[Equations]] = defaultdict(list)  # by kind and first day
        for kind in interval_kinds(settings, (dataset.config.datasets[dataset.name].method for dataset in datasets)):
            touched = [(day, file) for file in self.equations for day in file.intervals(kind)]
            for day, file in sorted(touched, key=lambda pair: pair[0]):
                self.intervals[kind, day].append(file)

    def _problem(self, **changes: object) -> dict[str, object]:
        settings = self.settings
        fields = {name: getattr(settings, name) for name in ProblemSettings.model_fields}
        fields["checksums"] = {file: sha for file, sha in settings.checksums.items() if file == settings.prior.model}
        fields["solution"] = settings.solution.model_copy(update=_OF_THE_OUTPUT | changes)
        return fields

    def whole_period(self) -> ProblemSettings:
        """Return the settings of the last solver."""
        return ProblemSettings.model_validate(self._problem(interval=None, interval_max_degree=None))

    def interval(self, kind: str, first_day: str) -> IntervalSettings:
        """Nothing in these settings moves with the config's period, so a longer one solves only its new intervals."""
        fields = self._problem(temporal=None) | {"kind": kind, "period": (first_day, last_day(first_day, kind))}
        if self.settings.prior_varies:
            days = [self.intervals[kind, first_day][0].day]
            fields["prior"] = in_the_middle(self.settings.prior, days)
        return IntervalSettings.model_validate(fields)


@dataclass(frozen=True)
class Layout:
    """Days of a long dataset that have the same files, and so can share a rule."""

    dataset: str
    sources: tuple[str, ...]
    satellites: tuple[str, ...]
    days: str  # a regular expression that only they match


def layouts(dataset: DailyDataset) -> list[Layout]:
    """Return the dataset's layouts, the commonest first."""
    days = defaultdict(list)
    for day in dataset.days:
        days[tuple(dataset.prepared_sources(day)), tuple(dataset.satellites_on(day))].append(day)
    usual, *rare = sorted(days, key=lambda files: -len(days[files]))
    not_rare = "".join(f"(?!{'|'.join(days[files])})" for files in rare)
    found = [Layout(dataset.name, *usual, not_rare + ANY_DAY)]
    return found + [Layout(dataset.name, *files, "|".join(days[files])) for files in rare]
