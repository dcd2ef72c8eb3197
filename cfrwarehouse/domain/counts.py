"""Counts by day, with no person, postcode or home: what the warehouse gives and the estimators take.

A run has sources (RunCounts), a source has dimensions (SourceCounts), and a dimension has an array of
(strata, days) for each count (DailyCounts).
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.domain.notes import Note
from cfrwarehouse.domain.weeks import Weekday

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class DailyCounts:
    """Arrays of (strata, days), for every day from the first to the last, zeros included."""

    first_day: date
    cases: Floats  # by day of test
    deaths: Floats  # by day of death or report
    cohort_deaths: Floats | None = None  # by day of test, which only a line list knows
    strata: tuple[str, ...] = ()  # each row's name
    week_ends: Weekday = "sunday"
    dimension_sizes: tuple[int, ...] = ()  # the rows of each dimension, where several are stacked

    @property
    def days(self) -> int:
        return int(self.cases.shape[-1])

    @property
    def last_day(self) -> date:
        return self.first_day + timedelta(self.days - 1)

    def take(self, rows: Ints) -> "DailyCounts":
        """Some of the strata, without their names."""
        return self._with_each(lambda counts: counts[rows])

    def summed(self) -> "DailyCounts":
        """The strata added together, as one row."""
        return self._with_each(lambda counts: counts.sum(axis=0, keepdims=True))

    def _with_each(self, change: Callable[[Floats], Floats]) -> "DailyCounts":
        cases, deaths = change(self.cases), change(self.deaths)
        cohort_deaths = None if self.cohort_deaths is None else change(self.cohort_deaths)
        return replace(
            self, cases=cases, deaths=deaths, cohort_deaths=cohort_deaths, strata=(), dimension_sizes=()
        )


@dataclass(frozen=True, eq=False)
class DeathsByDelay:
    """A line list's deaths, as three columns of equal length. Pairs of day and delay may repeat."""

    first_day: date
    last_day: date
    test_day: Ints  # days after first_day
    delay: Ints  # days from test to death
    deaths: Floats


@dataclass(frozen=True, eq=False)
class Reports:
    """When a line list's cases and deaths were reported, as columns of equal length. Days count from its first."""

    test_day: Ints
    case_reported: Ints
    death_day: Ints  # this and the next are 0 where there are no deaths
    death_reported: Ints
    cases: Floats
    deaths: Floats


@dataclass(frozen=True, eq=False)
class SourceCounts:
    """One source's counts by dimension, from its first case or death to its last day, T."""

    name: str  # linelist, notifications or series
    counts: dict[str, DailyCounts]  # by dimension, starting with the total
    weekly: bool = False  # weekly totals, spread evenly over their days
    deaths_by_delay: DeathsByDelay | None = None  # a line list alone has them
    by_age: dict[str, DailyCounts] = field(default_factory=dict)  # (strata, age bands, days), by dimension
    cases_linked: float | None = None  # cases at a care home's postcode; None where nothing could be linked
    reports: Reports | None = None  # where a line list says when each case and each death was reported

    @property
    def total(self) -> DailyCounts:
        return self.counts[TOTAL]

    @cached_property
    def stacked(self) -> DailyCounts:
        """Every dimension's strata in one array, so that they are estimated together."""
        parts = list(self.counts.values())
        if len(parts) == 1:
            return parts[0]
        cohorts = [part.cohort_deaths for part in parts if part.cohort_deaths is not None]
        return DailyCounts(
            self.first_day,
            np.concatenate([part.cases for part in parts]),
            np.concatenate([part.deaths for part in parts]),
            np.concatenate(cohorts) if cohorts else None,
            week_ends=self.week_ends,
            dimension_sizes=tuple(len(part.cases) for part in parts),
        )

    @property
    def strata(self) -> list[tuple[str, str]]:
        """The dimension and stratum of each row of `stacked`."""
        return [(dimension, stratum) for dimension, part in self.counts.items() for stratum in part.strata]

    @property
    def first_day(self) -> date:
        return next(iter(self.counts.values())).first_day

    @property
    def last_day(self) -> date:
        return next(iter(self.counts.values())).last_day

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    @property
    def week_ends(self) -> Weekday:
        return next(iter(self.counts.values())).week_ends

    def as_known_on(self, day: date) -> "SourceCounts | None":
        """The total as a snapshot of that day would have shown it; None if that is unknown, or had no case."""
        days, reports = (day - self.first_day).days + 1, self.reports
        if reports is None or not (case := reports.case_reported < days).any():
            return None
        death = (reports.death_reported < days) & (reports.deaths > 0)
        tested, died, deaths = reports.test_day[death], reports.death_day[death], reports.deaths[death]

        def by_day(day: Ints, amounts: Floats) -> Floats:
            return np.bincount(day, amounts, days).astype(float)[None]

        cases = by_day(reports.test_day[case], reports.cases[case])
        total = replace(
            self.total, cases=cases, deaths=by_day(died, deaths), cohort_deaths=by_day(tested, deaths)
        )
        by_delay = DeathsByDelay(self.first_day, day, tested, died - tested, deaths)
        return SourceCounts(self.name, {TOTAL: total}, deaths_by_delay=by_delay)

    def only(self, dimensions: Iterable[str]) -> "SourceCounts":
        return replace(self, counts={dimension: self.counts[dimension] for dimension in dimensions})


class QualityRow(NamedTuple):
    """A feed's rows under one reason. Each row read is under exactly one."""

    feed: str
    reason: str
    used: bool
    rows: int
    cases: float | None  # None where the feed has no such count
    deaths: float | None


@dataclass(frozen=True, eq=False)
class RunCounts:
    """Everything that a vintage needs from the warehouse."""

    sources: dict[str, SourceCounts]
    data_quality: tuple[QualityRow, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Terms:
    """A ratio method's numerator and denominator for each day."""

    deaths: Floats
    cases: Floats
    unsettled_days: int  # the method is complete to this many days before the last


def looks_like_running_total(steps: Floats) -> bool:
    """From each change between one date and the next: daily counts often fall, and running totals hardly ever."""
    rises = np.count_nonzero(steps > 0)
    return bool(rises >= 10 and np.count_nonzero(steps < 0) <= rises / 25)
