"""Which day of each dataset the report shows in detail."""

from collections.abc import Collection
from datetime import date, datetime, timedelta

from gravflow.config.base import Span
from gravflow.constants import DAY
from gravflow.errors import ConfigError
from gravflow.workflow.daily import DailyDataset

_SAME_READINGS = 600.0  # s of accelerometer data within which two days are equally good to show
_LEAST_KEPT = 60.0  # s; a day with less outside the excluded spans counts as excluded


def excluded_seconds(spans: list[Span], day: str) -> float:
    """Return how much of a day the spans cover. They may overlap."""
    counted_until = datetime.fromisoformat(day)
    end_of_day = counted_until + timedelta(days=1)
    total = 0.0
    for span in sorted(spans, key=lambda span: span.start):
        start = max(span.start, counted_until)
        end = min(span.end, end_of_day)
        if end > start:
            total += (end - start).total_seconds()
            counted_until = end
    return total


def _excluded(dataset: DailyDataset, day: str) -> float:
    return excluded_seconds(dataset.excluded(dataset.given.exclude, day, day), day)


def _can_show(dataset: DailyDataset, day: str) -> bool:
    return day in dataset.used_days and _excluded(dataset, day) < DAY - _LEAST_KEPT


def _merit(day: str, datasets: Collection[DailyDataset]) -> tuple[int, int]:
    """Return how well a day stands for all: most datasets have it, with the most accelerometer data."""
    present = [dataset for dataset in datasets if _can_show(dataset, day)]
    readings = [dataset.readings(dataset.satellites_on(day)[0], day) for dataset in present]
    return len(readings), round(sum(readings) / _SAME_READINGS)


def _shown_day(dataset: DailyDataset, datasets: Collection[DailyDataset], wanted: list[str]) -> str:
    for day in wanted:
        if _can_show(dataset, day):
            return day
    return max(dataset.days, key=lambda day: (-_excluded(dataset, day), _merit(day, datasets)))


def shown_days(datasets: dict[str, DailyDataset], report_day: list[date]) -> dict[str, str]:
    """Return each dataset's day: the first of the user's that it has, or else the best of the least excluded."""
    wanted = list(map(str, report_day))
    for day in wanted:
        if datasets and not any(_can_show(dataset, day) for dataset in datasets.values()):
            raise ConfigError(
                f"report_day: {day} is excluded, outside the period, or without data in every dataset.\n"
                "Choose another day, or remove the key."
            )
    return {name: _shown_day(dataset, datasets.values(), wanted) for name, dataset in datasets.items()}
