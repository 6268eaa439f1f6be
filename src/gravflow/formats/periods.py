"""The days that a monthly gravity model stands for."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from gravflow.errors import FileError
from gravflow.formats.source import read_head

KEY = "time_period_of_data"  # as ICGEM and ESA write it
_YEAR = r"(?:19|20)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_DATE = rf"{_YEAR}(?:{'|'.join(f'{mark}{_MONTH}{mark}{_DAY}' for mark in ('', '-', '_', '[.]', '/'))})"
_TIME = r"(?:[T ]\d\d:?\d\d[\d:.]*Z?)?"
_TO = r"(?:[-_ \t]*(?:to|until)[-_ \t]*|[-_/, \t\u2013]+)"
_MJD = r"(?:MJD\W*)?([4-7]\d{4})(?:\.\d*)?"
_MJD_ZERO = date(1858, 11, 17)

_KEY = r"(?im)^[ \t#]*time_period(?:_of_data)?\W+"
_STATED = re.compile(rf"{_KEY}(\d{{8}})\s*-\s*(\d{{8}})")
_STATED_DATES = re.compile(rf"{_KEY}(?:from )?({_DATE}){_TIME}{_TO}({_DATE})")
_STATED_MJD = re.compile(rf"{_KEY}(?:from )?{_MJD}{_TO}{_MJD}(?!\d)")
_COVERAGE = re.compile(r"time_coverage_(?:start|end)\s*:\s*(\d{4}-\d\d-\d\d)(?:T(\d\d))?")
_IN_RECORDS = re.compile(r"(?m)^GRCOF2 .* (\d{8})\.\d{4} +(\d{8})\.(\d\d)\d\d")

_DAYS_OF_YEAR = re.compile(rf"(?<!\d)({_YEAR}\d{{3}})[-_]({_YEAR}\d{{3}})(?!\d)")
_ESA_DATES = re.compile(r"(?<!\d)(\d{8})T\d{6}_(\d{8})T\d{6}")
_DATES = re.compile(rf"(?<!\d)({_DATE}){_TO}({_DATE})(?!\d)")
_MONTHS = re.compile(rf"(?<![\dA-Za-z])({_YEAR})[-_.]?({_MONTH}){_TO}({_YEAR})[-_.]?({_MONTH})(?!\d)")
# A year that ends a word is the release's, as in Grace2018_10, unless a dash follows it.
_ONE_MONTH = re.compile(rf"(?<!\d)({_YEAR})(?:(-)|(?<![A-Za-z]....)([_.]))?({_MONTH})(?!\d|(?:\2|\3){_DAY}(?!\d))")
_ONE_DAY = re.compile(rf"(?<![\dvV])({_DATE})(?!\d)")


class Period(NamedTuple):
    """A span of whole days."""

    first: date
    last: date  # included

    @property
    def days(self) -> list[str]:
        """All its days, as ISO dates."""
        return [str(self.first + timedelta(n)) for n in range((self.last - self.first).days + 1)]

    @property
    def middle(self) -> datetime:
        """The moment halfway from the start of its first day to the end of its last."""
        return datetime.combine(self.first, datetime.min.time()) + (self.last - self.first + timedelta(1)) / 2

    def header_line(self) -> str:
        """Return the line that states it in an ICGEM header."""
        return f"{KEY} {self.first:%Y%m%d}-{self.last:%Y%m%d}"


def period_of_days(days: list[str]) -> Period:
    """Return the period from the first of some days to the last."""
    return Period(date.fromisoformat(days[0]), date.fromisoformat(days[-1]))


def _until(first: str, end: str, hour: str) -> Period:
    """Return the period up to a date and hour. An end at midnight does not belong to its day."""
    return Period(date.fromisoformat(first), date.fromisoformat(end) - timedelta(hour == "00"))


def _date(text: str) -> date:
    return date.fromisoformat(re.sub(r"\D", "", text))


def _between(first: date, end: date) -> Period:
    """Return the period with its last day. From the first of one month to that of another, whole months are meant."""
    if first.day == end.day == 1 and first < end:
        return Period(first, end - timedelta(1))
    return Period(first, end)


def _whole_months(first_year: str, first_month: str, last_year: str, last_month: str) -> Period:
    in_next_month = date(int(last_year), int(last_month), 1) + timedelta(31)
    return Period(date(int(first_year), int(first_month), 1), in_next_month.replace(day=1) - timedelta(1))


def _stated(head: str) -> Period | None:
    if found := _STATED.search(head):
        return Period(*map(_date, found.groups()))
    if found := _STATED_DATES.search(head):
        return _between(*map(_date, found.groups()))
    if found := _STATED_MJD.search(head):
        return _between(*(_MJD_ZERO + timedelta(int(day)) for day in found.groups()))
    return None


def _span_in_name(name: str) -> Period | None:
    if found := _ESA_DATES.search(name):
        return Period(*map(_date, found.groups()))
    if found := _DAYS_OF_YEAR.search(name):
        return Period(*(datetime.strptime(text, "%Y%j").date() for text in found.groups()))
    return None


def _coverage(head: str) -> Period | None:
    if len(ends := _COVERAGE.findall(head)) == 2:
        return _until(ends[0][0], *ends[1])
    if found := _IN_RECORDS.search(head):
        return _until(*found.groups())
    return None


def _dates_in_name(name: str) -> Period | None:
    """Return the span, the month or the day that a name has. Of several, the last: a release's year comes first."""
    if found := _DATES.search(name):
        return _between(*map(_date, found.groups()))
    if found := _MONTHS.search(name):
        return _whole_months(*found.groups())
    if months := _ONE_MONTH.findall(name):
        year, *_, month = months[-1]
        return _whole_months(year, month, year, month)
    if days := _ONE_DAY.findall(name):
        return Period(_date(days[-1]), _date(days[-1]))
    return None


def period_of(path: Path) -> Period | None:
    """Return the model's period from its header, or else its name."""
    try:
        head = read_head(path)
        period = _stated(head) or _span_in_name(path.name) or _coverage(head) or _dates_in_name(path.name)
        if period and period.last < period.first:
            raise ValueError("it ends before it starts")
    except (ValueError, OverflowError) as error:
        raise FileError(path, f"its period cannot be read ({error}).", "Correct its header or its name.") from None
    return period
