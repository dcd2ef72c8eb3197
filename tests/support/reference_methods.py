"""The methods written out loop by loop, as plainly as their definitions, with no code from the package."""

import calendar
import math
from datetime import timedelta
from statistics import NormalDist

DAY = timedelta(1)


def interval(deaths, cases, level=0.95):
    k, n = math.floor(deaths + 0.5 + 1e-9), math.floor(cases + 0.5 + 1e-9)

    def log_likelihood(p):
        return (k * math.log(p) if k else 0) + ((n - k) * math.log1p(-p) if k < n else 0)

    floor = log_likelihood(k / n) - NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2

    def end(outside):
        return bisect(lambda p: log_likelihood(p) >= floor, k / n, outside)

    return 0.0 if k == 0 else end(0.0), 1.0 if k == n else end(1 - 1e-16)


def bisect(holds, inside, outside):
    for _ in range(55):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def horizon(pmf, window):
    return window or next(k for k in range(len(pmf)) if sum(pmf[: k + 1]) >= 0.99 - 1e-12)


def terms(method, cases, deaths, pmfs, window, lag):
    """Each day's numerator and denominator, and the last complete day. Counts are by date; pmfs by month."""
    days, last = sorted(cases), max(cases)

    def g(later, tested):
        pmf, k = pmfs.get(f"{tested:%Y-%m}", pmfs["all"]), (later - tested).days
        return pmf[k] if 0 <= k < len(pmf) else 0

    at_risk = {t: sum(cases[x] * g(t, x) for x in days if x <= t) for t in days}
    if method == "backward":
        return deaths, at_risk, last - lag * DAY
    if method == "backward_shifted":
        s = int(sum(k * p for k, p in enumerate(pmfs["all"])) + 1e-9) * DAY
        return (
            {t: deaths.get(t + s, 0) for t in days},
            {t: at_risk.get(t + s, 0) for t in days},
            last - lag * DAY - s,
        )
    share = {
        t: cases[t] * sum(deaths[x] * g(x, t) / at_risk[x] for x in days if x >= t and at_risk[x])
        for t in days
    }
    return share, cases, last - horizon(pmfs["all"], window) * DAY


def span(period, day, first):
    if period == "day":
        return day, day
    if period == "rolling_week":
        return day - 3 * DAY, day + 3 * DAY
    if period == "week":
        year, week, _ = day.isocalendar()
        return day.fromisocalendar(year, week, 1), day.fromisocalendar(year, week, 7)
    if period == "month":
        return day.replace(day=1), day.replace(day=calendar.monthrange(day.year, day.month)[1])
    if period == "overall":
        return first, day
    start = first + (day - first).days // period * period * DAY
    return start, start + (period - 1) * DAY


def rows(numerators, denominators, complete_to, period, level):
    """(period_start, period_end, status, deaths, cases, cfr, lower, upper) for each period."""
    for start, end in sorted({span(period, day, min(denominators)) for day in denominators}):
        deaths = sum(value for day, value in numerators.items() if start <= day <= end)
        cases = sum(value for day, value in denominators.items() if start <= day <= end)
        if end > complete_to:
            yield start, end, "incomplete", *[math.nan] * 5
        elif deaths > cases + 1e-9:
            yield start, end, "deaths_exceed_cases", deaths, cases, *[math.nan] * 3
        elif cases < 0.5 - 1e-9:
            yield start, end, "no_cases", deaths, cases, *[math.nan] * 3
        else:
            yield start, end, "ok", deaths, cases, deaths / cases, *interval(deaths, cases, level)
