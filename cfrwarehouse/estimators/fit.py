"""Fitting the delay for each month of test, allowing for deaths that could not yet have been seen."""

from dataclasses import replace
from datetime import date

import numpy as np

from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.counts import DeathsByDelay, Floats, Ints
from cfrwarehouse.estimators.delay import Delay, months_between
from cfrwarehouse.estimators.distribution import Distribution, gamma, gamma_masses
from cfrwarehouse.estimators.gamma_likelihood import first_guess, maximise

FEWEST_DEATHS = 30
_REPLICATES = 400


def fit_monthly(observed: DeathsByDelay, window: int | None) -> Delay:
    """A gamma for all months together and one for each month, with bootstrap intervals of their means."""
    months = months_between(observed.first_day, observed.last_day)
    seen, limits = tabulate(observed, window)
    if seen.sum() < FEWEST_DEATHS:
        raise InputError(
            f"Fitting the delay from test to death takes at least {FEWEST_DEATHS} deaths, and the line list "
            "has fewer. Give a delay instead: its mean and sd, in days."
        )
    all_months = _fit(seen.sum(axis=0), limits.sum(axis=0), window, seed=0)
    horizon = Delay(all_months, window).horizon
    # A month too recent to show its own tail reaches back to the last month that can.
    last_settled = max(sum((observed.last_day - month).days >= horizon for month in months) - 1, 0)
    fits: dict[date, Distribution] = {}
    for index, month in enumerate(months):
        recent = (observed.last_day - month).days < horizon
        span = slice(last_settled, None) if recent else slice(index, index + 1)
        enough = seen[span].sum() >= FEWEST_DEATHS
        seed = months[span][0].toordinal()  # so that a month keeps its interval while its deaths stand
        own = _fit(seen[span].sum(axis=0), limits[span].sum(axis=0), window, seed) if enough else all_months
        fits[month] = replace(own, n=round(seen[index].sum()), pooled=recent or not enough)
    return Delay(all_months, window, fits)


def tabulate(observed: DeathsByDelay, window: int | None) -> tuple[Floats, Floats]:
    """Deaths by (month of test, delay), and by (month of test, longest delay that could have been seen)."""
    first = np.datetime64(observed.first_day)
    days_left = (observed.last_day - observed.first_day).days - observed.test_day.astype(np.int64)
    limit = days_left if window is None else np.minimum(days_left, window)
    counted = observed.delay <= limit
    month = ((first + observed.test_day).astype("datetime64[M]") - first.astype("datetime64[M]")).astype(
        np.int64
    )
    shape = len(months_between(observed.first_day, observed.last_day)), int(limit.max(initial=0)) + 1

    def table(days: Ints) -> Floats:
        cells = (month * shape[1] + days)[counted]
        return (
            np.bincount(cells, observed.deaths[counted], shape[0] * shape[1])
            .reshape(shape)
            .astype(np.float64)
        )

    return table(observed.delay), table(limit)


def _fit(seen: Floats, limits: Floats, window: int | None, seed: int) -> Distribution:
    best = maximise(seen[None], limits[None], first_guess(seen[None]), tolerance=1e-10)
    shape, scale = np.exp(best[0]).tolist()
    fitted = gamma(shape, scale, window)
    lower, upper = np.quantile(
        _bootstrap_means(fitted.pmf, limits, best, window, seed), [0.025, 0.975]
    ).tolist()
    return replace(fitted, n=round(seen.sum()), mean_lower=lower, mean_upper=upper)


def _bootstrap_means(pmf: Floats, limits: Floats, best: Floats, window: int | None, seed: int) -> Floats:
    """Draw the same deaths afresh from the fit, each under its own limit, and fit each draw."""
    last = pmf.size - 1
    limits = np.bincount(np.minimum(np.arange(limits.size), last), limits, pmf.size).astype(np.float64)
    whole = np.diff(np.round(limits.cumsum()), prepend=0.0)
    drawn = _draw(pmf, whole.astype(np.int64), np.random.default_rng(seed))
    refits = np.exp(maximise(drawn, whole[None], best, tolerance=0.01))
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
