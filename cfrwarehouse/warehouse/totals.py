"""What the warehouse hands to the estimators: totals as arrays, with no person, postcode or home."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.domain.notes import Note
from cfrwarehouse.warehouse.snapshots import Snapshot

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Counts:
    """One dimension's counts. The first axis is the stratum, and the last the day, from the source's first."""

    strata: tuple[str, ...]  # in display order, with unknown last
    cases: Floats  # by day of test
    deaths: Floats  # by day of death, or of report
    cohort_deaths: Floats | None  # by day of test; a line list alone has them


@dataclass(frozen=True)
class Source:
    """A source's counts for every day from its first case or death to its last day, T."""

    name: str  # linelist, notifications or series
    first_day: date
    last_day: date
    weekly: bool  # weekly totals, spread evenly over their days
    counts: dict[str, Counts]  # (strata, days) by dimension: all, then the others in the settings' order
    by_age: dict[str, Counts]  # (strata, age bands, days) for region and care_type, where the source has ages
    cases_linked: int | None  # cases whose postcode is a care home's; None where nothing could be linked

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1


class DeathsByDelay(NamedTuple):
    """The line list's deaths that count, as one entry for each day of test and delay that has any."""

    test_day: Integers  # days from the source's first day
    delay: Integers
    deaths: Floats


class Quality(NamedTuple):
    """A feed's rows under one reason. Each row read is under exactly one."""

    feed: str
    reason: str
    used: bool
    rows: int
    cases: float | None  # None where the feed has no such count
    deaths: float | None


@dataclass(frozen=True)
class Pulled:
    """Everything that a vintage needs from the warehouse."""

    sources: dict[str, Source]  # those that the selection allows, of linelist, notifications and series
    deaths_by_delay: DeathsByDelay | None  # None without a line list
    data_quality: tuple[Quality, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Totals:
    """A source's totals by day, as they stood at an earlier date."""

    snapshots: tuple[Snapshot, ...]  # those that the totals rest on
    first_day: date
    last_day: date
    weekly: bool
    cases: Floats  # (days,) by day of test
    deaths: Floats  # (days,) by day of death, or of report
    deaths_by_delay: DeathsByDelay | None  # a line list alone has them
