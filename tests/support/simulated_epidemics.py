"""Noise-free epidemics, whose right answers are known by construction."""

from datetime import date

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.periods import make_periods
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import STATUSES
from cfrwarehouse.estimators.smooth.estimate import smooth, summarise_smooth

MONDAY = date(2021, 1, 4)
DELAY = Delay.gamma(12, 8)
LAG = 4


def wave(days, height=2000):
    return 200 + height * np.exp(-(((np.arange(days) - 70) / 40) ** 2))


def cases_known(age):
    return np.minimum(0.4 + 0.05 * age, 1)


def deaths_known(age):
    return np.minimum(0.2 + 0.04 * age, 1)


def snapshot(cases, risk, days=None, *, linked=False, late=False):
    """What is known of one stratum after so many days, when every count is just as expected."""
    days = days or len(cases)
    age = days - 1 - np.arange(days)
    dying, seen = (cases * risk)[:days], deaths_known(age) if late else np.ones(days)
    deaths, cohort = np.zeros((2, days))
    for delay, chance in enumerate(DELAY.pmf()[:days]):
        reported = dying[: days - delay] * chance * seen[delay:]
        deaths[delay:] += reported
        cohort[: days - delay] += reported
    reported_cases = cases[:days] * (cases_known(age) if late else 1.0)
    return DailyCounts(MONDAY, reported_cases[None], deaths[None], cohort[None] if linked else None)


def estimate(counts, period="week", *, delay=DELAY, lag=LAG, late=None, **options):
    periods = make_periods(period, counts.first_day, counts.days)
    return summarise_smooth(smooth(counts, delay, lag, late), periods, **options)


def statuses(estimates, stratum=0):
    return [STATUSES[status] for status in estimates.status[stratum]]
