"""How much of a day's cases and deaths has been reported so many days later, learnt from earlier snapshots."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Floats, SourceCounts
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.formulas import gather_back, spread_forward

SETTLING_DAYS = 42  # reports later than this are not allowed for
LEAST_KNOWN = 0.01  # no count is scaled up more than a hundredfold
LEARNT_FROM = 8  # earlier snapshots, about a week apart
TRACK_RECORD_WEEKS = 12
SNAPSHOTS_READ = TRACK_RECORD_WEEKS + LEARNT_FROM  # the oldest that is scored has its own to learn from
OLDEST_WEEKS = 26
WEEKLY_DISCOUNT = 0.85  # a pair of snapshots weighs this much less for each week since it
_PRIOR_EVENTS = 5.0  # the weight of the belief that nothing more is reported from one day to the next
_CHANCE_EVENTS = 10.0  # a difference this small between two snapshots shows nothing
_IRREGULAR = 0.2  # a scatter in reporting, per unit of lateness, that is usual in real data
_PRIOR_DAYS = 3.0  # the weight of the belief that reporting is that irregular
_LEAST_IRREGULARITY = 0.1
_FEWEST_PAIRS = 3  # from which to judge what is usual
_STALL_DAYS = range(10, 6, -1)
_STALL_SHARE = 0.2

_Pair = tuple[DailyCounts, DailyCounts]  # a snapshot of a total, and the one before it


@dataclass(frozen=True, eq=False)
class LateReports:
    """The share of each day's final count that is known, newest day first, for SETTLING_DAYS days.

    With nothing learnt the arrays are empty, and everything that has happened is taken as known.
    """

    cases: Floats = field(default_factory=lambda: np.ones(0))
    deaths: Floats = field(default_factory=lambda: np.ones(0))  # by day of death or report
    cohort_deaths: Floats = field(default_factory=lambda: np.ones(0))  # by day of test, for a line list
    snapshots: int = 0  # how many earlier ones they were learnt from
    irregularity: float = 1.0  # near 0 if deaths have arrived just as predicted; at most 1

    @property
    def learnt(self) -> bool:
        return self.cases.size > 0

    def known(self, days: int) -> tuple[Floats, Floats]:
        """The shares of cases and of deaths for so many days, oldest first."""
        return _newest_replaced(np.ones(days), self.cases), _newest_replaced(np.ones(days), self.deaths)

    def lateness(self, known: Floats) -> Floats:
        """The scale of the error in correcting for these shares: 0 where everything is known."""
        return self.irregularity * np.abs(np.log(np.maximum(known, LEAST_KNOWN)))

    def due(self, pmf: Floats) -> Floats:
        """The share of each cohort's deaths that should have both happened and been reported, oldest first."""
        by_delay = gather_back(self.known(pmf.shape[1])[1], pmf)
        return np.minimum(_newest_replaced(by_delay, self.cohort_deaths), 1)


def week_by_week(days: Iterable[date], before: date, most: int) -> list[date]:
    """Of these days, the nearest to one week before, two weeks before and so on; newest first."""
    nearest: dict[int, date] = {}
    for day in sorted(days, key=lambda day: (abs(((before - day).days + 3) % 7 - 3), day)):
        nearest.setdefault(round((before - day).days / 7), day)
    return [nearest[week] for week in sorted(nearest) if 1 <= week <= OLDEST_WEEKS][:most]


def snapshots_from_report_dates(source: SourceCounts, real: Iterable[date]) -> dict[date, SourceCounts]:
    """A line list as it stood on its last day and each week before, if its report dates are the better guide.

    They are not if there are enough real snapshots, whose last days are `real`. Nor are they if no death was
    reported late, since the column is then blank or a copy of the date of death.
    """
    reports = source.reports
    if (
        reports is None
        or not (reports.death_reported > np.maximum(reports.death_day, reports.case_reported)).any()
    ):
        return {}
    if len(week_by_week(real, source.last_day, _FEWEST_PAIRS)) == _FEWEST_PAIRS:
        return {}
    days = (source.last_day - timedelta(weeks=weeks) for weeks in range(SNAPSHOTS_READ + 1))
    return {day: known for day in days if (known := source.as_known_on(day))}


def learn_late_reports(now: DailyCounts, earlier: Mapping[date, DailyCounts], delay: Delay) -> LateReports:
    """Compare each snapshot of a total with the next. `earlier` holds them by their last days."""
    chain = [now, *(earlier[day] for day in week_by_week(earlier, now.last_day, LEARNT_FROM))]
    pairs = _without_outliers([pair for pair in pairwise(chain) if comparable(*pair)])
    if not pairs:
        return LateReports()
    everything, pmf = np.ones(now.days), daily_pmf(delay, now.first_day, now.days)
    cases, deaths = (_chain_ladder(pairs, count, everything) for count in ("cases", "deaths"))
    usual = LateReports(cases, deaths, snapshots=len(pairs), irregularity=_irregularity(pairs, deaths))
    cases_known, deaths_known = usual.known(now.days)
    at_risk = spread_forward(now.cases[0] / cases_known, pmf) * deaths_known
    today = replace(usual, deaths=deaths * _stall(now.deaths[0], at_risk))
    if now.cohort_deaths is None:
        return today
    usually_due = usual.due(pmf)
    stalled = np.divide(today.due(pmf), usually_due, out=np.ones(now.days), where=usually_due > 0)
    cohort_deaths = _chain_ladder(pairs, "cohort_deaths", usually_due) * _settling(stalled[::-1], 1)
    return replace(today, cohort_deaths=cohort_deaths)


def comparable(newer: DailyCounts, older: DailyCounts, tolerance: float = 0.05) -> bool:
    """Could late reports explain how two snapshots of a total differ, on the days that both hold?

    Not if the settled days have moved by more than `tolerance` of the whole. Then one is a wrong file, or the
    definitions changed between them.
    """
    if not newer.first_day <= older.last_day < newer.last_day:
        return False
    # A line list of recent tests lacks the deaths of earlier tests, so its deaths are compared by day of test.
    counts = ("cases", "deaths" if newer.cohort_deaths is None else "cohort_deaths")
    return all(
        abs((new - old)[SETTLING_DAYS:].sum()) <= tolerance * new.sum() + _CHANCE_EVENTS
        for new, old in (_shared_days(newer, older, count) for count in counts)
    )


def _without_outliers(pairs: list[_Pair]) -> list[_Pair]:
    """Drop a pair whose last shared fortnight grew by over four times the usual, as when a file was cut short.

    The usual growth is the median of three pairs or more. With fewer, it is taken as none.
    """

    def log_growth(pair: _Pair, count: str) -> float:
        new, old = (daily[:14].sum() + _CHANCE_EVENTS for daily in _shared_days(*pair, count))
        return float(np.log(new / old))

    growth = np.array([[log_growth(pair, "cases"), log_growth(pair, "deaths")] for pair in pairs])
    usual = np.median(growth, axis=0) if len(pairs) >= _FEWEST_PAIRS else 0
    return [pair for pair, own in zip(pairs, growth, strict=True) if (abs(own - usual) <= np.log(4)).all()]


def _chain_ladder(pairs: list[_Pair], count: str, prior: Floats) -> Floats:
    """The share of a count known at each lag. `prior` is each day's share with no evidence, oldest first.

    A day that had lag k in the older snapshot of a pair has lag k + gap in the newer. So, working down from the
    longest lag, the newer count can always be scaled up to what it will finally be.
    """
    gaps = np.array([(newer.last_day - older.last_day).days for newer, older in pairs])
    weeks_since = np.array([(pairs[0][0].last_day - newer.last_day).days / 7 for newer, _ in pairs])
    shared = np.array([[_settling(daily, 0) for daily in _shared_days(*pair, count)] for pair in pairs])
    new, old = shared.transpose(1, 2, 0) * WEEKLY_DISCOUNT**weeks_since
    prior = np.maximum(np.append(prior[::-1], np.full(SETTLING_DAYS + gaps.max(), prior[0])), 1e-9)
    known = prior.copy()
    for lag in reversed(range(SETTLING_DAYS)):
        final = (new[lag] / known[lag + gaps]).sum()
        guess = known[lag + 1] * prior[lag] / prior[lag + 1]
        share = (old[lag].sum() + _PRIOR_EVENTS * guess) / (final + _PRIOR_EVENTS)
        known[lag] = max(share, LEAST_KNOWN * prior[lag])
    return known[:SETTLING_DAYS]


def _irregularity(pairs: list[_Pair], known: Floats) -> float:
    """How far the older snapshots' deaths strayed from the learnt shares, beyond binomial chance."""
    if len(pairs) < _FEWEST_PAIRS:
        return 1.0
    excess = weight = 0.0
    for newer, older in pairs:
        new, old = (_settling(daily, 0) for daily in _shared_days(newer, older, "deaths"))
        share = np.minimum(known / _settling(known[(newer.last_day - older.last_day).days :], 1), 1)
        by_chance, usual = new * share * (1 - share) + 1, (_IRREGULAR * new * share * np.log(share)) ** 2
        precision = usual / (usual + by_chance) ** 2  # days with few deaths, or none late, show nothing
        excess += precision @ ((old - new * share) ** 2 - by_chance + 1)
        weight += precision @ usual
    beyond_doubt = excess - np.sqrt(2 * weight)  # less its own standard error
    squared = (beyond_doubt + _PRIOR_DAYS) / (weight + _PRIOR_DAYS)
    return float(np.sqrt(np.clip(squared, _LEAST_IRREGULARITY**2, 1)))


def _stall(deaths: Floats, at_risk: Floats) -> Floats:
    """How much of the usual reporting has happened, newest day first: all of it, unless deaths end in a cliff.

    The delay spreads any real change in risk over weeks. So when a week or more holds under a fifth of the
    deaths that the fortnight before implies, and far fewer than chance allows, reporting has stopped.
    """
    deaths, at_risk, share = _settling(deaths[::-1], 0), _settling(at_risk[::-1], 0), np.ones(SETTLING_DAYS)
    for days in _STALL_DAYS:
        before = slice(days, days + 14)
        found, implied = deaths[:days], at_risk[:days] * deaths[before].sum() / max(at_risk[before].sum(), 1)
        total = implied.sum()
        if found[-1] < implied[-1] / 2 and found.sum() < min(
            _STALL_SHARE * total, total - 4 * np.sqrt(total)
        ):
            share[:days] = max(found.sum() / total, LEAST_KNOWN)
            break
    return share


def _shared_days(newer: DailyCounts, older: DailyCounts, count: str) -> list[Floats]:
    """One count from each snapshot, for the days that both hold, newest first."""
    first = max(newer.first_day, older.first_day)
    days = (older.last_day - first).days + 1
    return [getattr(each, count)[0, (first - each.first_day).days :][:days][::-1] for each in (newer, older)]


def _settling(newest_first: Floats, before_first: float) -> Floats:
    """Cut or padded to SETTLING_DAYS."""
    return np.append(newest_first, np.full(SETTLING_DAYS, before_first))[:SETTLING_DAYS]


def _newest_replaced(oldest_first: Floats, newest_first: Floats) -> Floats:
    return np.append(newest_first, oldest_first[::-1][newest_first.size :])[: oldest_first.size][::-1]
