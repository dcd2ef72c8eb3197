"""The delay from a death to its notification: a given number of days, or fitted to the two series of deaths.

The fit takes notifications on day t to be Poisson with mean r * sum over k of D(t - k) h(k), where D is the line
list's deaths and the ratio r is free. The delay h is a prompt gamma, mixed with a late one if the data show it.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import Literal

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from cfrwarehouse.domain.counts import DailyCounts, Floats
from cfrwarehouse.estimators.delay.distribution import Distribution, NotificationFit, gamma_masses
from cfrwarehouse.estimators.delay.monthly import Delay, notification_delay
from cfrwarehouse.estimators.memo import memoised

USUAL_DAYS = 4  # assumed unless the data clearly show otherwise
FEWEST_DEATHS = 200  # in each series, over the weeks that are fitted
FEWEST_WEEKS = 10
_UNSETTLED_DAYS = 14  # the line list's latest deaths are still being reported, so are not fitted
_LONGEST_DAYS = 180
_PROMPT_SHAPE = 2.0
_PROMPT_MEANS = (*np.arange(0, 8, 0.5).tolist(), 8, 9, 10, 12, 14, 17, 21)
_LATE = tuple(product((15, 20, 25, 32, 40, 50, 65), (1.0, 3.0)))  # mean and shape
_LEAST_DIFFERENCE = 1.25  # days: weekly totals cannot place the mean more finely
_MOST_LATE_SHARE = 0.6
_PENALTIES = np.array([0, 8, 10])  # added to the scaled deviance of the usual, prompt and two-part delays


def delay_to_notification(
    delay: Delay, days: int | Literal["fit"], linelist: DailyCounts, notified: DailyCounts
) -> Delay:
    """The delay from test to notification, under the setting delay.notification_days. Both counts are totals."""
    if days != "fit":
        return notification_delay(delay, days)
    fit = fit_notification(linelist, notified)
    if fit is None or fit.delay is None:
        return replace(notification_delay(delay, USUAL_DAYS), notification=fit)
    months = {month: _followed_by(own, fit.delay) for month, own in delay.months.items()}
    return Delay(_followed_by(delay.all_months, fit.delay), None, months, fit)


def fit_notification(linelist: DailyCounts, notified: DailyCounts) -> NotificationFit | None:
    """Choose between the usual delay, another prompt one, and one with a late tail. None if the data are too few."""
    found, deaths_before = _weekly(linelist, notified)
    if found.size < FEWEST_WEEKS or min(found.sum(), deaths_before[:, 0].sum()) < FEWEST_DEATHS:
        return None
    ratio, *pmf = _best_fit(found, deaths_before)
    fitted = Distribution(np.array(pmf))
    return NotificationFit(fitted if abs(fitted.mean - USUAL_DAYS) > _LEAST_DIFFERENCE else None, ratio)


@memoised
def _best_fit(found: Floats, deaths_before: Floats) -> list[float]:
    """The ratio, and then the delay's chance on each day."""
    prompt = np.array([_gamma(mean, _PROMPT_SHAPE) for mean in _PROMPT_MEANS])
    # A tail that is long beside the data cannot be told from a higher ratio.
    late = np.array([_gamma(mean, shape) for mean, shape in _LATE if mean <= 7 * found.size / 2])
    by_prompt, by_late = prompt @ deaths_before.T, late @ deaths_before.T
    shares = _late_shares(found, by_prompt[:, None], by_late[None])
    mixed = (1 - shares) * by_prompt[:, None] + shares * by_late[None]
    usual, best = _PROMPT_MEANS.index(USUAL_DAYS), int(_deviance(found, by_prompt).argmin())
    i, j = np.unravel_index(_deviance(found, mixed).argmin(), mixed.shape[:2])

    expected = np.array([by_prompt[usual], by_prompt[best], mixed[i, j]])
    chosen = (_deviance(found, expected) / _dispersion(found, mixed[i, j]) + _PENALTIES).argmin()
    pmf = [prompt[usual], prompt[best], (1 - shares[i, j]) * prompt[i] + shares[i, j] * late[j]][chosen]
    return [float(found.sum() / expected[chosen].sum()), *np.trim_zeros(pmf, "b").tolist()]


def _weekly(linelist: DailyCounts, notified: DailyCounts) -> tuple[Floats, Floats]:
    """Notifications in blocks of seven days, which removes weekday effects, and the deaths k days before each.

    Notifications may begin long after deaths do, so blocks start a week after the first 0.2% of them are in.
    """
    reports = notified.deaths[0]
    start = int(np.searchsorted(reports.cumsum(), reports.sum() / 500)) + 7
    end = min(notified.days, (linelist.last_day - notified.first_day).days + 1 - _UNSETTLED_DAYS)
    days = np.arange(end - max(end - start, 0) // 7 * 7, end).reshape(-1, 7)
    gap = (notified.first_day - linelist.first_day).days
    deaths = np.pad(linelist.deaths[0], (_LONGEST_DAYS + max(-gap, 0), 0))[max(gap, 0) :]
    before = sliding_window_view(deaths, _LONGEST_DAYS + 1)[:, ::-1]
    return reports[days].sum(axis=1), before[days].sum(axis=1)


@cache
def _gamma(mean: float, shape: float) -> Floats:
    """Whole days with about this mean: rounding down takes off half a day. The last 0.1% is cut off."""
    masses = gamma_masses(shape, (mean + 0.5) / shape, _LONGEST_DAYS)
    kept = np.where(masses.cumsum() - masses < 0.999, masses, 0)
    pmf: Floats = kept / kept.sum()
    return pmf


def _late_shares(found: Floats, prompt: Floats, late: Floats) -> Floats:
    """The likeliest share of late notifications for each pair, by bisection on the slope of the log-likelihood."""
    share, gap = np.full((len(prompt), late.shape[1], 1), _MOST_LATE_SHARE / 2), late - prompt
    for step in _MOST_LATE_SHARE / 2 ** np.arange(2, 12):
        expected = np.maximum(prompt + share * gap, 1e-9)
        slope = (found * gap / expected).sum(axis=-1) - found.sum() * gap.sum(axis=-1) / expected.sum(axis=-1)
        share += step * np.sign(slope)[..., None]
    return share


def _scaled(found: Floats, expected: Floats) -> Floats:
    """At the best ratio. Half a death a week is added, so that a stray notification cannot decide the fit."""
    scaled: Floats = expected * found.sum() / expected.sum(axis=-1, keepdims=True) + 0.5
    return scaled


def _deviance(found: Floats, expected: Floats) -> Floats:
    terms = scipy.special.xlogy(found + 0.5, (found + 0.5) / _scaled(found, expected))
    deviance: Floats = 2 * terms.sum(axis=-1)
    return deviance


def _dispersion(found: Floats, expected: Floats) -> float:
    """How far the noise exceeds Poisson's, allowing for errors that run on from week to week, as a drift in r does."""
    mean = _scaled(found, expected)
    residuals = (found + 0.5 - mean) / np.sqrt(mean)
    squares = max(float(residuals @ residuals), 1e-9)
    correlation = float(np.clip(residuals[1:] @ residuals[:-1] / squares, 0, 0.9))
    return float(max(squares / (found.size - 5) * (1 + correlation) / (1 - correlation), 0.5))


def _followed_by(first: Distribution, then: Distribution) -> Distribution:
    lower, upper = (None if end is None else end + then.mean for end in (first.mean_lower, first.mean_upper))
    pmf = np.convolve(first.pmf, then.pmf).astype(np.float64)
    return replace(first, pmf=pmf, shape=None, scale=None, mean_lower=lower, mean_upper=upper)
