"""The spans of days over which a method's terms are added up."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Dates, Flags, Floats, Ints, SourceCounts
from cfrwarehouse.domain.weeks import WEEKDAYS, Weekday, week_end
from cfrwarehouse.errors import InputError, suggest

PERIODS = ("day", "rolling_week", "week", "month", "overall")


@dataclass(frozen=True, eq=False)
class Periods:
    """Spans from `start` to `end` inclusive, counted in days after `first_day`. They may overhang the data."""

    name: str | int
    first_day: date
    days: int  # in the data
    start: Ints
    end: Ints
    week_ends: Weekday

    @property
    def start_dates(self) -> Dates:
        return np.datetime64(self.first_day) + self.start

    @property
    def end_dates(self) -> Dates:
        return np.datetime64(self.first_day) + self.end

    def at_week_ends(self) -> "Periods":
        """Only the spans that end on the last day of a week."""
        kept = (self.first_day.weekday() + self.end) % 7 == WEEKDAYS.index(self.week_ends)
        return replace(self, start=self.start[kept], end=self.end[kept])

    def incomplete(self, unsettled_days: int) -> Flags:
        """Which spans reach into the last `unsettled_days` of the data, or beyond them."""
        return self.end >= self.days - unsettled_days

    def total(self, daily: Floats) -> Floats:
        """Add up (..., days) into (..., periods). Days outside the data count as zero."""
        if self.name == "day":
            return daily[..., self.end].astype(np.float64)
        if self.name == "overall":
            return np.cumsum(daily, axis=-1, dtype=np.float64)[..., self.end]
        # Each span is summed afresh: a difference of running totals would blur small counts after large ones.
        padded = np.concatenate([daily, np.zeros((*daily.shape[:-1], 1))], axis=-1)
        edges = np.column_stack([self.start, self.end + 1]).clip(0, self.days).ravel()
        return np.add.reduceat(padded, edges, axis=-1)[..., ::2]


def periods_for(counts: DailyCounts | SourceCounts, period: str | int) -> Periods:
    """The periods that cover these counts, with the counts' own weeks."""
    return make_periods(period, counts.first_day, counts.days, counts.week_ends)


def make_periods(period: str | int, first_day: date, days: int, week_ends: Weekday = "sunday") -> Periods:
    """Every span of this kind that touches the data. A whole number means blocks of that many days."""
    if period in ("day", "rolling_week", "overall"):
        day = np.arange(days)
        reach = 3 if period == "rolling_week" else 0
        start, end = np.zeros_like(day) if period == "overall" else day - reach, day + reach
    elif period == "week":
        start = np.arange((week_end(first_day, week_ends) - first_day).days - 6, days, 7)
        end = start + 6
    elif period == "month":
        first = np.datetime64(first_day)
        months = np.arange(first.astype("datetime64[M]"), (first + days - 1).astype("datetime64[M]") + 2)
        edges = (months.astype("datetime64[D]") - first).astype(np.int64)
        start, end = edges[:-1], edges[1:] - 1
    elif isinstance(period, int | np.integer) and not isinstance(period, bool) and 1 <= period <= 36500:
        start = np.arange(0, days, period)
        end = start + period - 1
    else:
        raise InputError(
            f"{period!r} is not a period. {suggest(str(period), PERIODS)} "
            "A whole number of days, such as 14, will also do."
        )
    return Periods(period, first_day, days, start, end, week_ends)
