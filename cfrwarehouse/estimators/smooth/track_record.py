"""Backtests: what each method would have said at earlier snapshots, against what those weeks turned out to be."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.periods import periods_for
from cfrwarehouse.domain.weeks import last_week_end
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import Status
from cfrwarehouse.estimators.memo import memoised
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.estimators.smooth.late_reports import (
    LEARNT_FROM,
    TRACK_RECORD_WEEKS,
    LateReports,
    comparable,
    learn_late_reports,
    week_by_week,
)

REDEFINED = 0.1  # a snapshot whose settled days have since moved by this much of the total is not scored


class Quote(NamedTuple):
    """What a method said of a week. Weeks back are counted from the latest that ends by the reporting lag."""

    method: str
    weeks_back: int
    week_end: date
    cfr: float
    lower: float
    upper: float


class Score(NamedTuple):
    method: str
    weeks_back: int
    weeks: int
    error: float  # mean of |estimate / outcome - 1|
    bias: float  # mean of estimate / outcome - 1
    coverage: float


class SourceHistory:
    """A source's total as it stood in each snapshot, by last day. No estimate uses a later snapshot than its own.

    `delay_on` gives the delay as it was known on one of those days, or None if it could not yet be fitted.
    """

    def __init__(
        self, totals: Mapping[date, DailyCounts], delay_on: Callable[[date], Delay | None], lag: int
    ) -> None:
        self.totals, self.lag = totals, lag
        self.delay_on, self._outcomes = cache(delay_on), cache(self._settled_risks)

    def late_reports(self, day: date, delay: Delay) -> LateReports:
        return learn_late_reports(self.totals[day], self.totals, delay)

    def track_record(self, day: date) -> list[Score]:
        """The scores of the last few weeks' snapshots, as far as they were known on this day."""
        return self.score(week_by_week(self.totals, day, TRACK_RECORD_WEEKS), day)

    def backtest(self) -> list[Score]:
        """The scores of every snapshot but the last."""
        *earlier, last = sorted(self.totals)
        return self.score(earlier, last)

    def score(self, days: Iterable[date], known_on: date) -> list[Score]:
        """Score these days' snapshots, on the weeks for which both smooth and backward gave a figure."""
        misses: dict[tuple[str, int], list[tuple[float, bool]]] = defaultdict(list)
        for day in sorted(days):
            outcomes = self._outcomes_for(day, known_on)
            quotes = [quote for quote in self._quotes(day) if quote.week_end in outcomes] if outcomes else []
            given = {(quote.method, quote.weeks_back) for quote in quotes}
            for method, back, week_end, cfr, lower, upper in quotes:
                if {("smooth", back), ("backward", back)} <= given:
                    outcome = outcomes[week_end]
                    misses[method, back].append((cfr / outcome - 1, lower <= outcome <= upper))
        return [_score(*key, misses[key]) for key in sorted(misses)]

    def _outcomes_for(self, day: date, known_on: date) -> dict[date, float]:
        """The outcomes that judge one snapshot; none until its latest week has settled.

        They come from the newest snapshot that holds its provisional weeks and the cases that led up to them.
        """
        counts, delay = self.totals[day], self.delay_on(day)
        if delay is None:
            return {}
        days_needed = min(2 * delay.horizon + self.lag + 14, counts.days - delay.horizon)
        holding = (
            later
            for later, total in self.totals.items()
            if day <= later <= known_on and (day - total.first_day).days + 1 >= days_needed
        )
        judge, latest = max(holding), last_week_end(day - timedelta(self.lag), counts.week_ends)
        if (judge - latest).days < delay.horizon or not comparable(self.totals[judge], counts, REDEFINED):
            return {}
        return self._outcomes(judge)

    def _settled_risks(self, day: date) -> dict[date, float]:
        """The risk of each week that has settled and had deaths: its cohort's, or else the forward estimate."""
        counts, delay = self.totals[day], self.delay_on(day)
        if delay is None:
            return {}
        weeks = periods_for(counts, "week")
        method = METHODS["forward" if counts.cohort_deaths is None else "cohort"]
        risks = method.fit(counts, delay, self.lag)(weeks).cfr[0].tolist()
        return {end: risk for end, risk in zip(weeks.end_dates.tolist(), risks, strict=True) if risk > 0}

    def _quotes(self, day: date) -> list[Quote]:
        if (delay := self.delay_on(day)) is None:
            return []
        earlier = {before: self.totals[before] for before in week_by_week(self.totals, day, LEARNT_FROM)}
        said = _provisional_estimates(self.totals[day], earlier, delay, self.lag)
        return [Quote(method, back, date.fromisoformat(end), *risks) for method, back, end, *risks in said]


@memoised
def _provisional_estimates(
    counts: DailyCounts, earlier: Mapping[date, DailyCounts], delay: Delay, lag: int
) -> list[list[Any]]:
    """A Quote's fields for each provisional week. A method that stops short of one quotes the last that it reaches."""
    weeks, late = periods_for(counts, "week"), learn_late_reports(counts, earlier, delay)
    provisional = np.flatnonzero(~weeks.incomplete(lag))[::-1][: max(-(-delay.horizon // 7), 1)]
    quotes = []
    for name, method in METHODS.items():
        if not method.allows(counts):
            continue
        said = method.fit(counts, delay, lag, late)(weeks)
        reached = np.count_nonzero(said.status[0] != Status.INCOMPLETE.value)
        for back, week in enumerate(provisional.tolist()):
            at = min(week, int(reached) - 1)
            if reached and np.isfinite(said.cfr[0, at]):
                risks = (float(each[0, at]) for each in (said.cfr, said.lower, said.upper))
                quotes.append([name, back, str(weeks.end_dates[week]), *risks])
    return quotes


def _score(method: str, weeks_back: int, misses: list[tuple[float, bool]]) -> Score:
    errors, covered = np.array(misses).T
    means = (float(each.mean()) for each in (np.abs(errors), errors, covered))
    return Score(method, weeks_back, len(misses), *means)
