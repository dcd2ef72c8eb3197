"""The shape of a vintage's results, the same before disclosure control and after it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from math import isnan, nan
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.domain.dimensions import TOTAL, sort_dimensions
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.settings import Disclosure, VintageSettings

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Missing numbers are NaN. A hidden one is minus infinity, so that no sum or chart can mistake it for a count.
HIDDEN = -np.inf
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

    def by_stratum(self) -> Iterator[tuple[str, list[float]]]:
        """Each stratum's name, with its risk in every period."""
        return zip(self.strata, self.cfr.tolist(), strict=True)

    def latest(self, periods: int = 1, back: int = 0) -> Self:
        """The last few complete periods alone, or those that end `back` periods sooner."""
        stop = len(self.complete) - back
        kept = slice(max(stop - periods, 0), stop)
        deaths, cases, cfr, lower, upper = (values[:, kept] for values in self.numbers)
        return replace(
            self, starts=self.starts[kept], ends=self.ends[kept], status=self.status[:, kept],
            deaths=deaths, cases=cases, cfr=cfr, lower=lower, upper=upper,
        )  # fmt: skip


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
    smooth_leads: bool


class SourceSummary(NamedTuple):
    name: str
    first_day: date
    last_day: date
    weekly: bool
    linked: tuple[float, float] | None  # cases that were linked to a home, and cases that were not
    counts: TotalCounts
    late_reports: ReportCompleteness | None
    exact: bool = True  # whether the total's counts are as stored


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

    main: str  # data, delay, settings or unknown
    parts: tuple[float, float, float] | None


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
    """A stratum whose risk, by date of test, has clearly moved between two spans."""

    dimension: str
    stratum: str
    moved: str  # rose or fell
    start: date
    end: date
    reference_start: date
    reference_end: date


@dataclass(frozen=True)
class Results:
    """Everything that a bulletin says."""

    vintage: VintageInfo
    sources: dict[str, SourceSummary]  # the headline's source first
    grids: dict[GridKey, EstimateGrid]
    standardised: dict[GridKey, EstimateGrid]
    ratios: tuple[StratumRatio, ...]
    previous: EarlierEdition | None  # the edition before
    week_ago: EarlierEdition | None  # an edition in which last week was as fresh as this week is now
    causes: dict[tuple[str, str, date], RevisionCause]  # by dimension, stratum and week
    delays: tuple[MonthlyDelay, ...]
    quality: tuple[FeedQuality, ...]
    inputs: tuple[InputSnapshot, ...]
    track_record: tuple[PastAccuracy, ...]
    flags: tuple[RiskFlag, ...]
    notes: tuple[Note, ...]
    disclosure: Disclosure  # the vintage's settings or, in an edition written again, stricter ones
    internal: bool

    @property
    def source(self) -> SourceSummary:
        """The source of the headline."""
        return next(iter(self.sources.values()))

    @property
    def total(self) -> EstimateGrid:
        """The headline series: weekly backward estimates for the total."""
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

    def warns_of(self, code: Code) -> bool:
        return any(note.code == code for note in self.notes)
