"""The shape of a vintage's results, the same before disclosure control and after it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import isnan, nan
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.domain.dimensions import TOTAL, sort_dimensions
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.domain.weeks import last_week_end
from cfrwarehouse.settings import Disclosure, VintageSettings

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Missing numbers are NaN. A hidden one is minus infinity, so that no sum or chart can mistake it for a count.
HIDDEN = -np.inf
PROVISIONAL_WEEKS = 3
SMOOTH = "smooth"  # the method that estimates the latest weeks by date of test


class GridKey(NamedTuple):
    source: str
    method: str
    period: str
    dimension: str


class Estimate(NamedTuple):
    deaths: float = nan
    cases: float = nan
    cfr: float = nan
    lower: float = nan
    upper: float = nan

    @property
    def counts(self) -> tuple[float, float]:
        return self.deaths, self.cases

    @property
    def shown(self) -> bool:
        return self.cfr != HIDDEN and not isnan(self.cfr)


@dataclass(frozen=True)
class EstimateGrid:
    """One method's estimates for one dimension. Each array is (strata, periods)."""

    key: GridKey
    date_basis: str
    strata: tuple[str, ...]
    starts: tuple[date, ...]
    ends: tuple[date, ...]
    deaths: Floats
    cases: Floats
    cfr: Floats
    lower: Floats
    upper: Floats
    status: NDArray[np.object_]

    @property
    def numbers(self) -> tuple[Floats, ...]:
        return self.deaths, self.cases, self.cfr, self.lower, self.upper

    @property
    def complete(self) -> tuple[date, ...]:
        """The ends of the periods that the method has reached."""
        return self.ends[: int((self.status != "incomplete").any(axis=0).sum())]

    def at(self, end: date, stratum: str = TOTAL) -> Estimate:
        try:
            cell = self.strata.index(stratum), self.ends.index(end)
        except ValueError:
            return Estimate()
        return Estimate(*(float(values[cell]) for values in self.numbers))

    def last(self, stratum: str = TOTAL) -> Estimate:
        """The estimate for the latest complete period."""
        return self.at(self.complete[-1], stratum) if self.complete else Estimate()

    def over(self, first: date, last: date, stratum: str = TOTAL) -> Estimate:
        """The periods that end from `first` to `last`, added up, with no interval. Hidden if any of them is."""
        cells = self.strata.index(stratum), [first <= end <= last for end in self.ends]
        deaths, cases = float(self.deaths[cells].sum()), float(self.cases[cells].sum())
        if HIDDEN in (deaths, cases):
            return Estimate(deaths, cases, HIDDEN)
        return Estimate(deaths, cases, deaths / cases if 0 <= deaths <= cases and cases > 0 else nan)

    def by_stratum(self) -> Iterator[tuple[str, list[float]]]:
        """Each stratum's name, with its risk in every period."""
        return zip(self.strata, self.cfr.tolist(), strict=True)

    def latest(self, periods: int = 1) -> Self:
        """The last few complete periods alone."""
        stop = len(self.complete)
        kept = slice(max(stop - periods, 0), stop)
        deaths, cases, cfr, lower, upper = (values[:, kept] for values in self.numbers)
        return replace(
            self, starts=self.starts[kept], ends=self.ends[kept], status=self.status[:, kept],
            deaths=deaths, cases=cases, cfr=cfr, lower=lower, upper=upper,
        )  # fmt: skip


Grids = dict[GridKey, EstimateGrid]


class PeriodEstimate(NamedTuple):
    start: date
    end: date
    estimate: Estimate
    status: str

    @property
    def weeks(self) -> int:
        return ((self.end - self.start).days + 1) // 7


@dataclass(frozen=True)
class LongPeriods:
    """Each stratum's complete weeks, joined into periods that are long enough to carry a figure."""

    grid: EstimateGrid  # each week holds the figures of the period that it is in
    opens: Mask  # (strata, weeks): whether a period begins with that week

    def of(self, stratum: str = TOTAL) -> list[PeriodEstimate]:
        """A stratum's periods, oldest first."""
        grid, row = self.grid, self.grid.strata.index(stratum)
        firsts = np.flatnonzero(self.opens[row]).tolist()
        numbers = np.transpose([values[row, firsts] for values in grid.numbers]).tolist()
        return [
            PeriodEstimate(grid.starts[first], grid.ends[stop - 1], Estimate(*own), grid.status[row, first])
            for first, stop, own in zip(firsts, [*firsts[1:], len(grid.ends)], numbers, strict=True)
        ]


class TotalCounts(NamedTuple):
    """A source's total cases by day of test, and deaths by day of death or report."""

    period: str  # day or week
    ends: tuple[date, ...]
    cases: Floats
    deaths: Floats


class ReportCompleteness(NamedTuple):
    snapshots: int
    corrected: bool
    cases_known: float | None
    deaths_known: float | None


class SourceSummary(NamedTuple):
    name: str
    first_day: date
    last_day: date
    weekly: bool
    linked: tuple[float, float] | None  # cases that were linked to a home, and cases that were not
    counts: TotalCounts
    late_reports: ReportCompleteness | None
    exact: bool = True  # whether the total's counts are as stored

    @property
    def corrected(self) -> bool:
        """Whether its latest weeks allow for late reports."""
        return bool(self.late_reports and self.late_reports.corrected)


class VintageInfo(NamedTuple):
    name: str
    as_of: date
    status: str
    reason: str | None
    taken_down: bool
    commentary: str | None
    previous: str | None
    replayed: bool
    software_version: str
    settings: VintageSettings


@dataclass(frozen=True)
class EarlierEdition:
    """The headline source's weekly backward estimates, as an earlier vintage had them."""

    vintage: VintageInfo
    cases: float  # the source's cases then
    grids: dict[str, EstimateGrid]  # by dimension


class RevisionCause(NamedTuple):
    """Why a weekly estimate was revised: the largest cause, and the parts if they may be shown."""

    main: str  # data, delay, settings or method
    parts: dict[str, float] | None


class MonthlyDelay(NamedTuple):
    source: str
    month: date | None
    n: float
    mean: float
    lower: float
    upper: float
    sd: float
    pooled: bool


class FeedQuality(NamedTuple):
    feed: str
    reason: str
    used: bool
    rows: float
    cases: float
    deaths: float


class InputSnapshot(NamedTuple):
    feed: str
    as_of: date
    sha256: str
    stale: bool


class StratumRatio(NamedTuple):
    """A stratum's overall risk over that of another stratum, or of the rest."""

    dimension: str
    stratum: str
    reference: str
    end: date
    ratio: float
    lower: float
    upper: float


class PastAccuracy(NamedTuple):
    """How a method's figure for a recent week has compared with what that week turned out to be."""

    method: str
    weeks_back: int
    weeks: int
    error: float
    bias: float
    coverage: float


class RiskFlag(NamedTuple):
    """The test of whether a stratum's risk, by date of test, has clearly moved between two spans."""

    dimension: str
    stratum: str
    moved: str | None  # rose or fell
    start: date
    end: date
    reference_start: date
    reference_end: date


class MixShare(NamedTuple):
    """The share of the change in the total's risk, from the weeks before these, that is due to case mix."""

    dimension: str
    start: date
    end: date
    share: float

    @property
    def halves(self) -> int:
        """0 under a quarter, 2 over three quarters, and else 1."""
        return round(2 * min(max(self.share, 0), 1))


class NotificationDelay(NamedTuple):
    """Days from death to notification. A fit needs hundreds of deaths, so it holds no small count."""

    fitted: bool
    mean: float
    late_share: float  # notified after more than 14 days
    tested: bool  # whether there were deaths enough to try a fit


class ReportedBacklog(NamedTuple):
    """Deaths from many earlier days that were reported together, on one day or within one week."""

    source: str
    dimension: str
    stratum: str
    start: date
    end: date
    deaths: float


class ExpectedDeaths(NamedTuple):
    """A stratum's deaths against those expected, with the funnel's limits for their ratio."""

    dimension: str
    stratum: str
    start: date
    end: date
    observed: float
    expected: float
    ratio: float
    lower: float
    upper: float
    flag: str | None  # higher or lower
    dispersion: float
    lower_limit: float
    upper_limit: float


class ForecastWeek(NamedTuple):
    """The deaths to expect in the total, in a week after the latest complete one."""

    start: date
    end: date
    deaths: float
    lower: float
    upper: float
    from_known_cases: float


@dataclass(frozen=True)
class Results:
    """Everything that a bulletin says."""

    vintage: VintageInfo
    sources: dict[str, SourceSummary]  # the headline's source first
    grids: dict[GridKey, EstimateGrid]
    periods: dict[GridKey, LongPeriods]  # of the weekly grids that are drawn; disclosure control fills it
    standardised: dict[GridKey, EstimateGrid]
    ratios: tuple[StratumRatio, ...]
    previous: EarlierEdition | None  # the edition before
    causes: dict[tuple[str, str, date], RevisionCause]  # by dimension, stratum and week
    delays: tuple[MonthlyDelay, ...]
    quality: tuple[FeedQuality, ...]
    inputs: tuple[InputSnapshot, ...]
    track_record: tuple[PastAccuracy, ...]
    flags: tuple[RiskFlag, ...]
    mix_shares: tuple[MixShare, ...]
    notification_delay: NotificationDelay | None
    backlogs: tuple[ReportedBacklog, ...]
    expected_deaths: tuple[ExpectedDeaths, ...]
    forecast: tuple[ForecastWeek, ...]
    notes: tuple[Note, ...]
    disclosure: Disclosure  # the vintage's settings or, in an edition written again, stricter ones
    internal: bool

    @property
    def source(self) -> SourceSummary:
        """The source of the headline."""
        return next(iter(self.sources.values()))

    @property
    def total(self) -> EstimateGrid:
        """Weekly backward estimates for the total."""
        return self.grids[GridKey(self.source.name, "backward", "week", TOTAL)]

    @property
    def dimensions(self) -> list[str]:
        """The dimensions that divide the headline's source, in the bulletin's order."""
        grids = ((name, self.grid(dimension=name)) for name in self.vintage.settings.dimensions)
        return sort_dimensions(name for name, grid in grids if grid and len(grid.strata) > 1)

    def grid(
        self, method: str = "backward", period: str = "week", dimension: str = TOTAL, source: str = ""
    ) -> EstimateGrid | None:
        return self.grids.get(GridKey(source or self.source.name, method, period, dimension))

    def long(self, method: str = "backward", dimension: str = TOTAL, source: str = "") -> LongPeriods | None:
        return self.periods.get(GridKey(source or self.source.name, method, "week", dimension))

    def provisional_from(self, source: str = "") -> date:
        """The first day of the weeks that late reports are still likely to raise."""
        settings, last_day = self.vintage.settings, self.sources[source or self.source.name].last_day
        latest = last_week_end(last_day - timedelta(settings.reporting_lag_days), settings.week_ends)
        return latest - timedelta(7 * PROVISIONAL_WEEKS - 1)

    def warns_of(self, code: Code) -> bool:
        return any(note.code == code for note in self.notes)
