"""How much of a day's cases and deaths is known at each age, learnt from earlier snapshots."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cfrwarehouse.estimators.counts import DailyCounts, Floats

SETTLING_DAYS = 42  # reports later than this are not allowed for
_STEADYING = 5.0  # an age is as complete as the next, with the weight of this many events
_RESTATED = 0.1


@dataclass(frozen=True, eq=False)
class LateReports:
    """The share that is known of each day's count, by its age: the last day is 0 days old."""

    snapshots: int = 0  # learnt from; with none, everything is taken as known
    cases: Floats = field(default_factory=lambda: np.ones(0))
    deaths: Floats = field(default_factory=lambda: np.ones(0))

    def by_day(self, days: int) -> tuple[Floats, Floats]:
        """The shares of cases and of deaths for each of so many days, oldest first."""
        return _by_day(self.cases, days), _by_day(self.deaths, days)


def learn_late_reports(now: DailyCounts, earlier: Sequence[DailyCounts]) -> LateReports:
    """Set what earlier snapshots of one total held against what it holds now."""
    pairs = [_on_the_days_of(now, then) for then in earlier if now.first_day <= then.last_day < now.last_day]
    pairs = [
        (cases, deaths)
        for cases, deaths in pairs
        if _comparable(now.cases[0], cases) and _comparable(now.deaths[0], deaths)
    ]
    if not pairs:
        return LateReports()
    cases, deaths = zip(*pairs, strict=True)
    return LateReports(len(pairs), _completeness(now.cases[0], cases), _completeness(now.deaths[0], deaths))


def _completeness(now: Floats, earlier: Sequence[Floats]) -> Floats:
    """The chain ladder, for snapshots at any spacing.

    A day that was some age in an earlier snapshot is older now. So, working from the oldest age down,
    today's count for that day can always be grossed up to what it will finally be.
    """
    known = np.ones(now.size + SETTLING_DAYS)
    lengths = np.array([then.size for then in earlier])
    by_age = np.array([np.append(then[::-1], np.zeros(SETTLING_DAYS))[:SETTLING_DAYS] for then in earlier])
    for age in reversed(range(SETTLING_DAYS)):
        days = lengths[lengths > age] - 1 - age
        final = (now[days] / known[now.size - 1 - days]).sum()
        known[age] = (by_age[:, age].sum() + _STEADYING * known[age + 1]) / (final + _STEADYING)
    return known[:SETTLING_DAYS]


def _comparable(now: Floats, then: Floats) -> bool:
    """Not if long-settled days have since moved by much of the whole: that is a wrong file or a new definition."""
    settled = max(then.size - SETTLING_DAYS, 0)
    moved = abs(now[:settled].sum() - then[:settled].sum())
    return bool(moved <= _RESTATED * now[: then.size].sum() + _STEADYING)


def _on_the_days_of(now: DailyCounts, then: DailyCounts) -> tuple[Floats, Floats]:
    """An earlier snapshot's cases and deaths, from today's first day to its own last."""
    days = (then.last_day - now.first_day).days + 1
    cases, deaths = (np.append(np.zeros(days), count[0])[-days:] for count in (then.cases, then.deaths))
    return cases, deaths


def _by_day(by_age: Floats, days: int) -> Floats:
    return np.append(by_age, np.ones(days))[:days][::-1]
