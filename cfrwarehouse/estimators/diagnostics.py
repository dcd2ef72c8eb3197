"""Signs that an estimate's assumptions fail. Each gives a warning that holds no count, or None."""

from datetime import date, timedelta

import numpy as np
import scipy

from cfrwarehouse.domain.counts import DailyCounts, DeathsByDelay, Floats
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.estimators.delay.fit import tabulate
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf, months_between, shift
from cfrwarehouse.estimators.formulas import spread_forward

_MISPLACED = 0.05  # the share of deaths that a fit may put on the wrong day
_SPIKE = 0.02  # and the share that it may miss on any one day
_MIN_EXPECTED_DEATHS = 20  # where this many deaths were due, none at all is a gap in the data


def poor_fit(observed: DeathsByDelay, delay: Delay) -> Note | None:
    """Whether the fitted delay misplaces many deaths, or misses a spike, beyond what chance explains."""
    seen, limits = tabulate(observed, delay.window)
    expected = np.zeros(seen.shape[1])
    for month, limit in zip(months_between(observed.first_day, observed.last_day), limits, strict=True):
        pmf = delay.months.get(month, delay.all_months).pmf[: limit.size]
        pmf = np.pad(pmf, (0, limit.size - pmf.size))
        expected += pmf * (limit / np.maximum(pmf.cumsum(), 1e-200))[::-1].cumsum()[::-1]
    deaths = seen.sum()
    found, fitted = seen.sum(axis=0) / deaths, expected / deaths
    # By chance alone a day's share is out by 0.8 of its standard error on average, give or take 0.6.
    error = np.sqrt(fitted * np.abs(1 - fitted) / deaths)
    by_chance = 0.8 * error.sum() + 2 * 0.6 * np.sqrt((error**2).sum())
    misplaced = (np.abs(found - fitted).sum() - by_chance) / 2
    day = int((found - fitted).argmax())
    poisson_tail = scipy.special.gammainc(found[day] * deaths, expected[day])
    spike = found[day] - fitted[day] > _SPIKE and poisson_tail < 1e-4
    if misplaced <= _MISPLACED and not spike:
        return None
    when = "on the day of the test" if day == 0 else f"on day {day} after the test"
    return Note(
        Code.POOR_DELAY_FIT,
        f"A gamma fits the delay from test to death badly: {found[day]:.0%} of deaths fall {when}, where "
        f"the fit has {fitted[day]:.0%}. Check whether some dates were filled in from others. The cohort "
        "method needs no delay; for the others, consider giving the delay as a PMF.",
    )


def opens_mid_epidemic(counts: DailyCounts, delay: Delay) -> Note | None:
    """Whether the first deaths are too many for the cases before them. Strata are taken together."""
    cases, deaths = daily_totals(counts)
    settled = days_with_unseen_cases(cases, deaths, counts.first_day, delay)
    if not settled:
        return None
    days = settled - int(np.flatnonzero(cases + deaths)[0])
    return Note(
        Code.OPENS_MID_EPIDEMIC,
        "The series seems to open in mid-epidemic: its first deaths are too many for the cases before them, "
        f"so early estimates are too high. Distrust the first {days} days (before "
        f"{counts.first_day + timedelta(settled)}), and overall estimates, or add the earlier cases.",
    )


def days_with_unseen_cases(cases: Floats, deaths: Floats, first_day: date, delay: Delay) -> int:
    """For how many days one series' deaths may come of cases from before it opened; 0 if they do not seem to."""
    if not cases.any() or not delay.horizon:
        return 0
    first_case = int(cases.nonzero()[0][0])
    # Until the delay's lower quartile few of the counted cases can have died, but earlier ones can.
    opening = first_case + max(delay.all_months.quantile(0.25), 1)
    found = deaths[:opening].sum()
    if found < 3:
        return 0
    settled = first_case + delay.horizon
    early = slice(0, min(settled + delay.horizon, cases.size))
    at_risk = spread_forward(cases[early], daily_pmf(delay, first_day, early.stop))
    later = slice(opening, early.stop)
    risk = min((deaths[later].sum() + 1) / max(at_risk[later].sum(), 1e-9), 1)
    expected = risk * at_risk[:opening].sum()
    if found < 2 * expected or scipy.special.gammainc(found, expected) > 0.001:  # the Poisson tail
        return 0
    return settled


def deaths_begin_late(counts: DailyCounts, delay: Delay) -> Note | None:
    """Whether many deaths were expected before the first one, allowing six days for weekly reporting."""
    cases, deaths = daily_totals(counts)
    first = int((deaths > 0).argmax())
    if cases[: max(first - shift(delay) - 6, 0)].sum() * deaths.sum() <= _MIN_EXPECTED_DEATHS * cases.sum():
        return None
    return Note(
        Code.DEATHS_BEGIN_LATE,
        f"Deaths begin on {counts.first_day + timedelta(first)}, well after the cases do. If earlier ones are "
        "missing, estimates are too low before then, and so are overall estimates.",
    )


def deaths_stop_early(counts: DailyCounts, lag: int) -> Note | None:
    """Whether deaths end abruptly, a week or more before the last day. One mistyped date may have set that day."""
    _, deaths = daily_totals(counts)
    last = int(deaths[:-1].nonzero()[0].max(initial=0))
    silent = counts.days - 1 - last - bool(deaths[-1])
    if (
        silent < 7
        or deaths[max(last - 6, 0) : last + 1].sum() * min(silent - lag, 7) / 7 < _MIN_EXPECTED_DEATHS
    ):
        return None
    return Note(
        Code.DEATHS_STOP_EARLY,
        f"Deaths stop abruptly after {counts.first_day + timedelta(last)}, though the data are taken to be "
        f"complete to {counts.last_day}. If they are not, the latest estimates are too low: check that date.",
    )


def daily_totals(counts: DailyCounts) -> tuple[Floats, Floats]:
    """Each day's cases and deaths, with the strata taken together."""
    cases, deaths = counts.cases.reshape(-1, counts.days), counts.deaths.reshape(-1, counts.days)
    return (cases[0], deaths[0]) if len(cases) == 1 else (cases.sum(axis=0), deaths.sum(axis=0))
