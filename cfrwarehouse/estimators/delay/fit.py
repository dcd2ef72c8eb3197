"""Fitting the delay for each month of test, allowing for deaths that could not yet have been seen."""

from dataclasses import replace

import numpy as np

from cfrwarehouse.domain.counts import DeathsByDelay, Floats, Ints
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay.distribution import Distribution, gamma, gamma_masses
from cfrwarehouse.estimators.delay.gamma_likelihood import first_guess, maximise
from cfrwarehouse.estimators.delay.monthly import Delay, months_between

FEWEST_DEATHS = 30
_REPLICATES = 400


def fit_monthly(observed: DeathsByDelay, window: int | None, *, intervals: bool = True) -> Delay:
    """A gamma for all months together and one for each month. Their means' intervals take most of the time."""
    seen, limits = tabulate(observed, window)
    if seen.sum() < FEWEST_DEATHS:
        raise InputError(
            f"Fitting the delay from test to death takes at least {FEWEST_DEATHS} deaths, and the line list "
            "has fewer. Give a delay instead: its mean and sd, in days."
        )
    [all_months] = _fit(seen.sum(axis=0)[None], limits.sum(axis=0)[None], window, intervals)
    if all_months is None:
        raise InputError(
            "The line list does not yet show where the delay from test to death ends, so no delay can be "
            "fitted without a window. Set a window, such as 28 or 60 days, or give a delay."
        )
    months = months_between(observed.first_day, observed.last_day)
    own_deaths = seen.sum(axis=1)
    # The months too recent to show their own tails are fitted together with the last month that can.
    horizon = Delay(all_months, window).horizon
    settled = sum((observed.last_day - month).days >= horizon for month in months)
    for table in (seen, limits):
        table[settled:] = table[max(settled - 1, 0) :].sum(axis=0)
    enough = np.flatnonzero(seen.sum(axis=1) >= FEWEST_DEATHS)
    fits = dict(zip(enough.tolist(), _fit(seen[enough], limits[enough], window, intervals), strict=True))
    by_month = {}
    for index, month in enumerate(months):
        own = fits.get(index)
        pooled = own is None or index >= settled
        by_month[month] = replace(own or all_months, n=round(own_deaths[index]), pooled=pooled)
    return Delay(all_months, window, by_month)


def tabulate(observed: DeathsByDelay, window: int | None) -> tuple[Floats, Floats]:
    """Deaths by (month of test, delay), and by (month of test, longest delay that could have been seen)."""
    days = np.arange(np.datetime64(observed.first_day), np.datetime64(observed.last_day) + 1)
    month_of_day = days.astype("datetime64[M]").astype(np.int64)
    month_of_day -= month_of_day[0]
    longest = days.size - 1 if window is None else min(days.size - 1, window)
    limit = np.minimum(days.size - 1 - observed.test_day, longest)
    counted = observed.delay <= limit
    shape = month_of_day[-1] + 1, longest + 1

    def table(column: Ints) -> Floats:
        cells = month_of_day[observed.test_day[counted]] * shape[1] + column[counted]
        totals = np.bincount(cells, observed.deaths[counted], shape[0] * shape[1])
        return totals.astype(np.float64).reshape(shape)

    return table(observed.delay), table(limit)


def _fit(seen: Floats, limits: Floats, window: int | None, intervals: bool) -> list[Distribution | None]:
    """A gamma for each row, or None where, with no window, the best fit's tail is too long to use."""
    fits: list[Distribution | None] = []
    for best, limit in zip(maximise(seen, limits, first_guess(seen), tolerance=1e-10), limits, strict=True):
        shape, scale = np.exp(best).tolist()
        try:
            fitted = replace(gamma(shape, scale, window), n=round(limit.sum()))
        except InputError:
            fits.append(None)
            continue
        if intervals:
            lower, upper = np.quantile(_bootstrap_means(fitted.pmf, limit, best), [0.025, 0.975]).tolist()
            fitted = replace(fitted, mean_lower=lower, mean_upper=upper)
        fits.append(fitted)
    return fits


def _bootstrap_means(pmf: Floats, limits: Floats, best: Floats) -> Floats:
    """Draw the same deaths afresh from the fit, each under its own limit, and fit each draw."""
    last = pmf.size - 1
    so_far = np.round(limits.cumsum())
    whole = np.diff(
        np.append(so_far[:-1][:last], so_far[-1]), prepend=0.0
    )  # a limit past the end is no limit
    # Seeded by its own size, so that a month keeps its interval for as long as its deaths stand.
    drawn = _draw(pmf[: whole.size], whole.astype(np.int64), np.random.default_rng(int(so_far[-1])))
    refits = np.exp(maximise(drawn, whole[None], best[None], tolerance=0.01))
    masses = gamma_masses(refits[:, :1], refits[:, 1:], last)
    means: Floats = (masses * np.arange(pmf.size)).sum(axis=1) / np.maximum(masses.sum(axis=1), 1e-300)
    return means


def _draw(pmf: Floats, limits: Ints, random: np.random.Generator) -> Floats:
    """Counts by delay for each replicate, from the longest delay down.

    A death known to fall on day k or earlier falls on k with the same chance whatever its limit was,
    so one binomial a day serves for every limit.
    """
    chance = pmf / np.maximum(pmf.cumsum(), 1e-300)
    chance[0] = 1
    drawn = np.zeros((_REPLICATES, pmf.size))
    waiting = np.zeros(_REPLICATES, dtype=np.int64)
    for day in reversed(range(pmf.size)):
        waiting += limits[day]
        drawn[:, day] = placed = random.binomial(waiting, chance[day])
        waiting -= placed
    return drawn
