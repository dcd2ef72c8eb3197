"""The likelihood-ratio test and interval for a ratio of two risks, and Holm's correction."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from cfrwarehouse.domain.counts import Floats
from cfrwarehouse.estimators.estimates import Status, statuses
from cfrwarehouse.estimators.inference.intervals import normal_quantile


@dataclass(frozen=True, eq=False)
class Ratios:
    """NaN where either side has no estimate, or neither has a death."""

    ratio: Floats  # infinite, like upper, where the reference alone has no deaths
    lower: Floats
    upper: Floats
    p_value: Floats


class _Pairs(NamedTuple):
    """Deaths k among cases n, on side 1 and on side 2, the reference."""

    k1: Floats
    n1: Floats
    k2: Floats
    n2: Floats
    binomial: Floats

    def take(self, rows: ArrayLike) -> "_Pairs":
        return _Pairs(*(column[np.asarray(rows)] for column in self))

    def swapped(self) -> "_Pairs":
        return _Pairs(self.k2, self.n2, self.k1, self.n1, self.binomial)


def risk_ratio(
    deaths: ArrayLike,
    cases: ArrayLike,
    ref_deaths: ArrayLike,
    ref_cases: ArrayLike,
    *,
    binomial: ArrayLike,
    level: float = 0.95,
) -> Ratios:
    """The risk on one side over the risk in the reference. The arguments broadcast together.

    Deaths are taken to have variance n p (1 - binomial p): `binomial` is 1 for a cohort, whose deaths are
    binomial, and 0 for Poisson deaths. The interval excludes 1 exactly when p_value < 1 - level.
    """
    columns = np.array(np.broadcast_arrays(deaths, cases, ref_deaths, ref_cases, binomial), dtype=np.float64)
    k1, n1, k2, n2, share = columns.reshape(5, -1)
    usable = (statuses(k1, n1) == Status.OK.value) & (statuses(k2, n2) == Status.OK.value) & (k1 + k2 > 0)
    pairs = _Pairs(np.minimum(k1, n1), n1, np.minimum(k2, n2), n2, share.clip(1e-12, 1)).take(usable)
    best = _log_likelihood(pairs, pairs.k1 / pairs.n1, pairs.k2 / pairs.n2)
    common = (pairs.k1 + pairs.k2) / (pairs.n1 + pairs.n2)
    correction = _small_count_correction(pairs)
    deviance = 2 * np.maximum(best - _log_likelihood(pairs, common, common), 0) / correction
    drop = correction * normal_quantile(level) ** 2 / 2
    results = np.full((4, usable.size), np.nan)
    with np.errstate(divide="ignore"):
        results[0, usable] = (pairs.k1 / pairs.n1) / (pairs.k2 / pairs.n2)
        results[1, usable] = _lower_end(pairs, best, drop)
        results[2, usable] = 1 / _lower_end(pairs.swapped(), best, drop)
    results[3, usable] = scipy.special.erfc(np.sqrt(deviance / 2))
    return Ratios(*results.reshape(4, *columns.shape[1:]))


def holm(p_values: ArrayLike) -> Floats:
    """Adjust one family of p-values for their number. A NaN is left as it is, and not counted."""
    given = np.asarray(p_values, dtype=np.float64)
    tests = int(np.count_nonzero(~np.isnan(given)))
    rising = np.argsort(given, axis=None)[:tests]
    adjusted = np.full(given.shape, np.nan)
    adjusted.flat[rising] = np.minimum(np.maximum.accumulate(given.flat[rising] * np.arange(tests, 0, -1)), 1)
    return adjusted


def _small_count_correction(pairs: _Pairs) -> Floats:
    """Bartlett's factor, with half added to each count. Without it, a few deaths raise false alarms."""

    def excess(one: Floats, other: Floats) -> Floats:
        return (1 / (one + 0.5) + 1 / (other + 0.5) - 1 / (one + other + 1)) / 6

    n1, n2 = pairs.n1 / pairs.binomial, pairs.n2 / pairs.binomial
    return 1 + excess(pairs.k1, pairs.k2) + excess(n1 - pairs.k1, n2 - pairs.k2) - excess(n1, n2)


def _log_likelihood(pairs: _Pairs, p1: Floats, p2: Floats) -> Floats:
    """Each side is binomial, with n / b trials and a chance of b p in each."""
    k1, n1, k2, n2, b = pairs
    died = scipy.special.xlogy(k1, p1) + scipy.special.xlogy(k2, p2)
    lived = sum(
        scipy.special.xlog1py(n / b - k, -np.minimum(b * p, 1)) for k, n, p in ((k1, n1, p1), (k2, n2, p2))
    )
    return np.asarray(died + lived, dtype=np.float64)


def _profile(pairs: _Pairs, log_ratio: Floats) -> tuple[Floats, Floats]:
    """The best log-likelihood that this ratio allows, and its slope in the log ratio."""
    k1, n1, k2, n2, b = pairs
    ratio = np.exp(log_ratio)
    middle = b * (k1 + k2 * ratio) + n1 * ratio + n2
    root = np.sqrt(np.maximum(middle**2 - 4 * ratio * b * (n1 + n2) * (k1 + k2), 0))
    p2 = 2 * (k1 + k2) / (middle + root)
    p1 = ratio * p2
    # The two sides' scores are equal and opposite. Combining them avoids 0 / 0 where everyone died.
    slope = ((k1 - n1 * p1) - (k2 - n2 * p2)) / (2 - b * (p1 + p2))
    return _log_likelihood(pairs, p1, p2), slope


def _lower_end(pairs: _Pairs, best: Floats, drop: Floats) -> Floats:
    """The smallest ratio whose profile is within `drop` of the best, by Newton's method on a concave curve."""
    end = np.zeros(best.size)
    rows = np.flatnonzero(pairs.k1 > 0)
    k1, n1, k2, n2, b = pairs = pairs.take(rows)
    k2 = np.where(k2 > 0, k2, np.minimum(n2, 0.5))
    variance = (1 - b * k1 / (n1 + 1)) / np.maximum(k1, 0.5) + (1 - b * k2 / (n2 + 1)) / np.maximum(k2, 0.5)
    at = np.log(k1 / n1 * n2 / k2) - np.sqrt(2 * drop[rows] * variance)
    for _ in range(50):
        height, slope = _profile(pairs, at)
        step = ((best[rows] - drop[rows] - height) / slope).clip(-5, 5)
        at = at + step
        end[rows] = np.exp(at)
        going = np.abs(step) > 1e-6
        if not going.any():
            break
        rows, at, pairs = rows[going], at[going], pairs.take(going)
    return end
