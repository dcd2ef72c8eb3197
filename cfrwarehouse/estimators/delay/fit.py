"""Fitting the delay for each month of test, allowing for deaths that could not yet have been seen.

A delay of k days, where no more than m could have been seen, has likelihood (F(k+1) - F(k)) / F(m+1).
That splits into a part in k and a part in m, so a sample is two rows of counts: `seen` by k, `limits` by m.
"""

from dataclasses import replace

import numpy as np
import scipy

from cfrwarehouse.domain.counts import DeathsByDelay, Floats, Ints
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay.distribution import Distribution, gamma, gamma_masses
from cfrwarehouse.estimators.delay.monthly import Delay, months_between
from cfrwarehouse.estimators.memo import memoised

FEWEST_DEATHS = 30
_REPLICATES = 400
# Bounds on log shape and log scale. Delays that are all alike, or flat across the window, have their
# best fit at infinity; at these bounds the distribution of whole days has all but stopped changing.
_LOW = np.log([0.02, 0.005])
_HIGH = np.log([2000.0, 5000.0])
_TINY = 1e-300
_DIFFERENCE_STEP = 1e-6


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
    for best, limit in zip(np.array(_best_fits(seen, limits)), limits, strict=True):
        shape, scale = np.exp(best).tolist()
        try:
            fitted = replace(gamma(shape, scale, window), n=round(limit.sum()))
        except InputError:
            fits.append(None)
            continue
        if intervals:
            lower, upper = _mean_interval(fitted.pmf, limit, best)
            fitted = replace(fitted, mean_lower=lower, mean_upper=upper)
        fits.append(fitted)
    return fits


@memoised
def _best_fits(seen: Floats, limits: Floats) -> list[list[float]]:
    """Log shape and log scale for each row."""
    return [row.tolist() for row in _maximise(seen, limits, _first_guess(seen), tolerance=1e-10)]


@memoised
def _mean_interval(pmf: Floats, limits: Floats, best: Floats) -> list[float]:
    """A bootstrap: draw the same deaths afresh from the fit, each under its own limit, and fit each draw."""
    last = pmf.size - 1
    so_far = np.round(limits.cumsum())
    # Limits beyond the PMF's last day are counted on that day.
    whole = np.diff(np.append(so_far[:-1][:last], so_far[-1]), prepend=0.0)
    # Seeded by its own size, so that a month keeps its interval for as long as its deaths stand.
    drawn = _draw(pmf[: whole.size], whole.astype(np.int64), np.random.default_rng(int(so_far[-1])))
    refits = np.exp(_maximise(drawn, whole[None], best[None], tolerance=0.01))
    masses = gamma_masses(refits[:, :1], refits[:, 1:], last)
    means = (masses * np.arange(pmf.size)).sum(axis=1) / np.maximum(masses.sum(axis=1), 1e-300)
    return [float(end) for end in np.quantile(means, [0.025, 0.975])]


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


def _first_guess(seen: Floats) -> Floats:
    """Log shape and log scale by the method of moments, for each row."""
    midday = np.arange(seen.shape[1]) + 0.5
    share = seen / seen.sum(axis=1, keepdims=True)
    mean = (share * midday).sum(axis=1)
    variance = (share * (midday - mean[:, None]) ** 2).sum(axis=1) + 1 / 12
    log_shape = np.log(mean**2 / variance).clip(_LOW[0], _HIGH[0])
    guess: Floats = np.column_stack([log_shape, np.log(mean) - log_shape]).clip(_LOW, _HIGH)
    return guess


def _maximise(seen: Floats, limits: Floats, start: Floats, tolerance: float) -> Floats:
    """Log shape and log scale for each row of `seen`, by Fisher scoring.

    `limits` and `start` have a row for each sample, or one for all. A row is done when its next step
    would add less than `tolerance` to its log-likelihood; that step is taken untested.
    """
    loglik, step, gain = _scoring_step(seen, limits, start)
    best = np.broadcast_to(start, step.shape).copy()
    limits = np.broadcast_to(limits, seen.shape)
    for _ in range(200):
        rows = np.flatnonzero(gain > tolerance)
        if not rows.size:
            break
        trial = (best[rows] + step[rows]).clip(_LOW, _HIGH)
        new_loglik, new_step, new_gain = _scoring_step(seen[rows], limits[rows], trial)
        rose = new_loglik > loglik[rows]
        up, down = rows[rose], rows[~rose]
        best[up], loglik[up] = trial[rose], new_loglik[rose]
        step[up], gain[up] = new_step[rose], new_gain[rose]
        step[down] /= 3
        gain[down] /= 3
    short = np.abs(step).max(axis=1, keepdims=True) < 0.1  # a long step along a flat ridge may fall off it
    fitted: Floats = (best + step * short).clip(_LOW, _HIGH)
    return fitted


def _scoring_step(seen: Floats, limits: Floats, at: Floats) -> tuple[Floats, Floats, Floats]:
    """The log-likelihood at `at`, the step to take from there, and what that step should gain."""
    mass, slopes = _masses_and_slopes(at, seen.shape[1] - 1)
    cdf = mass.cumsum(axis=-1)
    by_delay, by_limit = slopes / mass, slopes.cumsum(axis=-1) / cdf
    loglik = (seen * np.log(mass) - limits * np.log(cdf)).sum(axis=-1)
    loglik = np.where(cdf[:, -1] > 1e-200, loglik, -np.inf)  # else too little is left within the window
    score = (seen * by_delay - limits * by_limit).sum(axis=-1)
    expected = mass * np.flip(np.flip(limits / cdf, -1).cumsum(axis=-1), -1)
    aa, ab, bb = (
        (expected * by_delay[i] * by_delay[j] - limits * by_limit[i] * by_limit[j]).sum(axis=-1)
        for i, j in ((0, 0), (0, 1), (1, 1))
    )
    aa, bb = np.abs(aa) * (1 + 1e-9) + 1e-9, np.abs(bb) * (1 + 1e-9) + 1e-9  # never singular
    step = np.stack([bb * score[0] - ab * score[1], aa * score[1] - ab * score[0]], axis=1)
    step /= np.maximum(aa * bb - ab**2, _TINY)[:, None]
    # A parameter that would cross its bound stays there, and the other moves alone.
    at_bound = ((at <= _LOW) & (step < 0)) | ((at >= _HIGH) & (step > 0))
    alone = np.where(at_bound, 0.0, score.T / np.stack([aa, bb], axis=1))
    step = np.where(at_bound.any(axis=1, keepdims=True), alone, step)
    gain = (step * score.T).sum(axis=1) / 2
    room = np.where(step > 0, _HIGH - at, at - _LOW).clip(_DIFFERENCE_STEP, 1)
    return loglik, step / np.maximum((np.abs(step) / room).max(axis=1, keepdims=True), 1), gain


def _masses_and_slopes(at: Floats, last: int) -> tuple[Floats, Floats]:
    """Each day's mass, and its slopes in log shape (by finite difference) and log scale (exactly)."""
    shape, scale = np.exp(at[:, :1]), np.exp(at[:, 1:])
    mass = gamma_masses(shape, scale, last)
    by_shape = (gamma_masses(shape * np.exp(_DIFFERENCE_STEP), scale, last) - mass) / _DIFFERENCE_STEP
    edges = np.arange(1, last + 2) / scale
    by_scale = -np.diff(np.exp(shape * np.log(edges) - edges - scipy.special.gammaln(shape)), prepend=0.0)
    return np.maximum(mass, _TINY), np.stack([by_shape, by_scale])
