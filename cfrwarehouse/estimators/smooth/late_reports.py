"""How much of a day's cases and deaths is known at each age, learnt from earlier snapshots."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Floats
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.formulas import gather_back, spread_forward

SETTLING_DAYS = 42  # reports later than this are not allowed for
_STEADYING = 10.0  # events' worth of belief that one age differs from the next only as expected
_LONGEST_STALL = 10  # days
_LEAST_KNOWN = 0.01  # no count is grossed up more than a hundredfold


@dataclass(frozen=True, eq=False)
class LateReports:
    """The share of each day's final count that is known, by age: the last day is 0 days old.

    With nothing learnt the arrays are empty, and everything that has happened is taken as known.
    """

    cases: Floats = field(default_factory=lambda: np.ones(0))
    deaths: Floats = field(default_factory=lambda: np.ones(0))  # by day of death or report
    cohort_deaths: Floats = field(default_factory=lambda: np.ones(0))  # by day of test, for a line list

    @property
    def learnt(self) -> bool:
        return self.cases.size > 0

    def known(self, days: int) -> tuple[Floats, Floats]:
        """The shares of cases and of deaths for so many days, oldest first."""
        return _newest_replaced(np.ones(days), self.cases), _newest_replaced(np.ones(days), self.deaths)

    def due(self, pmf: Floats) -> Floats:
        """The share of each cohort's deaths that should have both happened and been reported, oldest first."""
        by_delay = gather_back(self.known(pmf.shape[1])[1], pmf)
        return np.minimum(_newest_replaced(by_delay, self.cohort_deaths), 1)


def comparable(now: DailyCounts, then: DailyCounts) -> bool:
    """Could late reports explain how an earlier snapshot of a total differs from it now?

    If not, that snapshot is a wrong file or has an old definition, and nothing should be learnt from it.
    """
    days = (then.last_day - now.first_day).days + 1
    counts = (now.cases, then.cases), (now.deaths, then.deaths)
    return 0 < days < now.days and all(
        _merely_late(new[0, :days], _last(old[0], days)) for new, old in counts
    )


def _merely_late(now: Floats, then: Floats) -> bool:
    """Settled days have moved by under a tenth of the whole, and the last fortnight by under four times."""
    moved = abs(now[:-SETTLING_DAYS].sum() - then[:-SETTLING_DAYS].sum())
    fortnights = now[-14:].sum() + _STEADYING, then[-14:].sum() + _STEADYING
    return bool(moved <= now.sum() / 10 + _STEADYING and max(fortnights) <= 4 * min(fortnights))


def learn_late_reports(now: DailyCounts, earlier: Sequence[DailyCounts], delay: Delay) -> LateReports:
    """Set what comparable earlier snapshots of a total held against what it holds now."""
    if not earlier:
        return LateReports()

    def learn(count: str, expected: Floats) -> Floats:
        olds = [_last(getattr(then, count)[0], (then.last_day - now.first_day).days + 1) for then in earlier]
        return _chain_ladder(getattr(now, count)[0], olds, expected)

    pmf = daily_pmf(delay, now.first_day, now.days)
    usual = LateReports(learn("cases", np.ones(now.days)), learn("deaths", np.ones(now.days)))
    cases_known, deaths_known = usual.known(now.days)
    at_risk = spread_forward(now.cases[0] / cases_known, pmf) * deaths_known
    today = replace(usual, deaths=usual.deaths * _stall(now.deaths[0], at_risk))
    if now.cohort_deaths is None:
        return today
    usually_due = usual.due(pmf)
    stalled = np.divide(today.due(pmf), usually_due, out=np.ones(now.days), where=usually_due > 0)
    return replace(today, cohort_deaths=learn("cohort_deaths", usually_due) * _by_age(stalled, 1))


def _stall(deaths: Floats, at_risk: Floats) -> Floats:
    """By age, how much of the usual reporting has happened: all of it, unless deaths end in a cliff.

    The delay spreads any real change in risk over weeks. So when the last few days hold under a third of the
    deaths that the week before them implies, and far fewer than chance allows, the office was shut.
    """
    deaths, at_risk, share = _by_age(deaths, 0), _by_age(at_risk, 0), np.ones(SETTLING_DAYS)
    for days in range(_LONGEST_STALL, 0, -1):
        before = slice(days, days + 7)
        found, implied = deaths[:days], at_risk[:days] * deaths[before].sum() / max(at_risk[before].sum(), 1)
        total = implied.sum()
        if found[-1] < implied[-1] / 2 and found.sum() < min(total / 3, total - 4 * np.sqrt(total)):
            np.divide(found, implied, out=share[:days], where=found < implied)
            break
    return share


def _chain_ladder(now: Floats, earlier: Sequence[Floats], expected: Floats) -> Floats:
    """The share known at each age, from snapshots at any spacing. `expected` is each day's, without them.

    A day that was some age in an earlier snapshot is older now. So, working from the oldest age down,
    today's count for that day can always be grossed up to what it will finally be.
    """
    expected = np.maximum(np.append(expected[::-1], np.full(SETTLING_DAYS + 1, expected[0])), 1e-9)
    known = expected.copy()
    lengths = np.array([then.size for then in earlier])
    held = np.sum([_by_age(then, 0) for then in earlier], axis=0)
    for age in reversed(range(SETTLING_DAYS)):
        days = lengths[lengths > age] - 1 - age
        final = (now[days] / known[now.size - 1 - days]).sum()
        guess = known[age + 1] * expected[age] / expected[age + 1]
        known[age] = max(
            (held[age] + _STEADYING * guess) / (final + _STEADYING), _LEAST_KNOWN * expected[age]
        )
    return known[:SETTLING_DAYS]


def _last(daily: Floats, days: int) -> Floats:
    """The last so many days, with zeros before the first."""
    return np.append(np.zeros(days), daily)[-days:]


def _by_age(daily: Floats, before_first: float) -> Floats:
    """The last SETTLING_DAYS, newest first."""
    return np.append(daily[::-1], np.full(SETTLING_DAYS, before_first))[:SETTLING_DAYS]


def _newest_replaced(by_day: Floats, by_age: Floats) -> Floats:
    return np.append(by_age, by_day[::-1][by_age.size :])[: by_day.size][::-1]
