"""The smooth method for strata: a small one borrows its course from the total. See docs/areas.md."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Flags, Floats, Ints
from cfrwarehouse.estimators.backlogs import find_backlogs, spread_backlogs
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import Status
from cfrwarehouse.estimators.smooth.estimate import Smoothed, crude_deaths, smooth
from cfrwarehouse.estimators.smooth.late_reports import LateReports
from cfrwarehouse.estimators.smooth.relative_risk import FEW_STRATA, RelativeRisk, relative_risk

ENOUGH_DEATHS = 1000
ENOUGH_DEATHS_AMONG_FEW = 50
_HIGHEST_RISK = 0.95  # a ratio lifts no risk above this


@dataclass(frozen=True, eq=False)
class _Borrowed:
    """Strata whose risk is the total's times their own ratio."""

    total: Smoothed
    relative: RelativeRisk

    @cached_property
    def risk(self) -> Floats:
        return np.minimum(self.total.risk * self.relative.ratio, np.maximum(self.total.risk, _HIGHEST_RISK))

    def standard_error(self, weights: Floats, start: Ints, stop: Ints) -> Floats:
        """A stratum's share of the deaths says nothing of their total, so the two errors are independent."""
        of_total = self.total.standard_error(weights * self.risk / self.total.risk, start, stop)
        return np.hypot(of_total, self.relative.standard_error(weights * self.risk, start, stop))


@dataclass(frozen=True, eq=False)
class _Assembled(Smoothed):
    """Strata that were fitted in parts. Each part comes with its rows."""

    parts: list[tuple[Ints, Smoothed | _Borrowed]] = field(default_factory=list)

    @cached_property
    def risk(self) -> Floats:
        risk = np.empty(self.cases.shape)
        for rows, part in self.parts:
            risk[rows] = part.risk
        return risk

    @property
    def borrows(self) -> Flags:
        borrows = np.empty(len(self.cases), dtype=bool)
        for rows, part in self.parts:
            borrows[rows] = isinstance(part, _Borrowed)
        return borrows

    def standard_error(self, weights: Floats, start: Ints, stop: Ints) -> Floats:
        error = np.empty((len(weights), len(start)))
        for rows, part in self.parts:
            error[rows] = part.standard_error(weights[rows], start, stop)
        return error


def smooth_strata(counts: DailyCounts, delay: Delay, lag: int, late: LateReports | None = None) -> Smoothed:
    """A stratum borrows unless it is large, or its deaths show that the total is no guide to it."""
    late, sizes = late or LateReports(), counts.dimension_sizes or (len(counts.cases),)
    small = counts.deaths.sum(axis=1) < np.repeat([_enough_deaths(size) for size in sizes], sizes)
    dimensions = [rows for rows in np.split(np.arange(small.size), np.cumsum(sizes)) if small[rows].any()]
    total = smooth(counts.take(dimensions[0]).summed(), delay, lag, late) if dimensions else None
    if total is None or total.status[0] != Status.OK.value:
        return smooth(counts, delay, lag, late)

    backlogs = find_backlogs(counts)
    spread = spread_backlogs(counts, backlogs)
    parts: list[tuple[Ints, Smoothed | _Borrowed]] = []
    own = np.ones(small.size, dtype=bool)
    for rows in dimensions:
        relative = relative_risk(spread.take(rows), delay, lag, total.risk[0])
        borrows = small[rows] & ~relative.departs
        parts.append((rows[borrows], _Borrowed(total, relative.take(borrows))))
        own[rows[borrows]] = False
    status = np.full(own.size, Status.OK.value, dtype=np.int8)
    if (rows := np.flatnonzero(own)).size:
        alone = smooth(counts.take(rows), delay, lag, late)
        parts.append((rows, alone))
        status[rows] = alone.status
    crude, most = crude_deaths(spread, delay, lag, late)
    return _Assembled(
        counts.first_day, lag, delay.horizon, late.learnt, counts.cases, crude, most, total.to_come,
        curves=(), status=status, backlogs=tuple(backlogs), parts=parts,
    )  # fmt: skip


def _enough_deaths(strata: int) -> int:
    """For a stratum to keep its own curve."""
    return 0 if strata == 1 else ENOUGH_DEATHS_AMONG_FEW if strata <= FEW_STRATA else ENOUGH_DEATHS
