"""What the estimators take and give. Every array of counts is (strata, days)."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False)
class DailyCounts:
    """A source's counts for every day from its first to its last, zeros included."""

    first_day: date
    cases: Floats  # by day of test
    deaths: Floats  # by day of death or report
    cohort_deaths: Floats | None = None  # by day of test, which only a line list knows

    @property
    def days(self) -> int:
        return int(self.cases.shape[-1])

    @property
    def last_day(self) -> date:
        return self.first_day + timedelta(self.days - 1)


@dataclass(frozen=True, eq=False)
class Terms:
    """A method's numerator and denominator for each day."""

    deaths: Floats
    cases: Floats
    unsettled_days: int  # the method is complete to this many days before the last


@dataclass(frozen=True, eq=False)
class DeathsByDelay:
    """The deaths that count, as three columns of equal length. Pairs of day and delay may repeat."""

    first_day: date
    last_day: date
    test_day: Ints  # days after first_day
    delay: Ints  # days from test to death
    deaths: Floats
