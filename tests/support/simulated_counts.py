"""Simulated epidemics with a known risk and delay."""

from datetime import date, timedelta

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, DeathsByDelay

START = date(2020, 3, 2)  # a Monday


def epidemic(random, cases, risk, pmf):
    """Counts in which each of `cases` (..., days) dies with chance `risk`, after a delay drawn from `pmf`."""
    days = cases.shape[-1]
    dying = random.binomial(cases, risk)
    by_delay = random.multinomial(dying, pmf)
    deaths = np.zeros(cases.shape)
    for k in range(min(len(pmf), days)):
        deaths[..., k:] += by_delay[..., : days - k, k]
    return DailyCounts(START, cases.astype(float), deaths, dying.astype(float))


def observe(test_day, delay, days, first_day=START):
    """The deaths, one each, that have happened by the last of `days`."""
    seen = test_day + delay < days
    last_day = first_day + timedelta(days - 1)
    return DeathsByDelay(first_day, last_day, test_day[seen], delay[seen], np.ones(seen.sum()))
