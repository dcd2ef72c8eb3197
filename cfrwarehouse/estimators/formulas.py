"""The cohort, backward and forward formulas of Overton et al. (2022), doi:10.1371/journal.pcbi.1010554.

Each gives every day a numerator and a denominator. Below, C(t) and D(t) are the cases and deaths on day t,
and g(k | t) is the chance that someone who tests positive on day t, and dies, does so k days later.
"""

from itertools import product

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Floats, Terms
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf, shift


def cohort(counts: DailyCounts, delay: Delay, lag: int) -> Terms:
    """The deaths among each day's cases, over those cases."""
    if counts.cohort_deaths is None:
        raise InputError(
            "The cohort method needs a line list, which ties each death to its test. "
            'For a series of daily counts, use "forward" or "backward".'
        )
    return Terms(counts.cohort_deaths, counts.cases, delay.horizon)


def backward(counts: DailyCounts, delay: Delay, lag: int) -> Terms:
    """Each day's deaths, over the cases that could have died that day: B(t) = sum of C(t - k) g(k | t - k)."""
    pmf = daily_pmf(delay, counts.first_day, counts.days)
    return Terms(counts.deaths, spread_forward(counts.cases, pmf), lag)


def backward_shifted(counts: DailyCounts, delay: Delay, lag: int) -> Terms:
    """The backward method, dated earlier by the mean delay."""
    terms, days = backward(counts, delay, lag), shift(delay)
    return Terms(_earlier(terms.deaths, days), _earlier(terms.cases, days), lag + days)


def forward(counts: DailyCounts, delay: Delay, lag: int) -> Terms:
    """Each day's share of the deaths that followed, over that day's cases.

    That share is C(t) times the sum of g(k | t) D(t + k) / B(t + k), with B the backward denominator.
    """
    pmf = daily_pmf(delay, counts.first_day, counts.days)
    at_risk = spread_forward(counts.cases, pmf)
    risk = np.divide(counts.deaths, at_risk, out=np.zeros(at_risk.shape), where=at_risk > 0)
    return Terms(counts.cases * gather_back(risk, pmf), counts.cases, delay.horizon)


# Both sums below add their terms in one fixed order, unlike a matrix product or an FFT. So a day's
# value is the same to the last bit in every vintage that has the same counts, and a zero is exactly 0.


def spread_forward(values: Floats, pmf: Floats) -> Floats:
    """For each day t, the sum over k of values(t - k) g(k | t - k). `pmf` is from daily_pmf."""
    pmf = pmf[: values.shape[-1]]
    delays, days = pmf.shape
    terms = np.zeros((delays, days + delays + 1))
    # Read with rows one shorter, the same memory has row k moved k days later.
    later = terms.ravel()[: terms.size - delays].reshape(delays, days + delays)[:, :days]
    spread = np.empty(values.shape)
    for row in product(*map(range, values.shape[:-1])):
        np.multiply(values[row], pmf, out=terms[:, :days])
        np.add.reduce(later, out=spread[row])
    return spread


def gather_back(values: Floats, pmf: Floats) -> Floats:
    """For each day t, the sum over k of values(t + k) g(k | t), as far as the last day."""
    pmf = pmf[: values.shape[-1]]
    delays, days = pmf.shape
    padded, terms = np.zeros(days + delays), np.empty(pmf.shape)
    ahead = np.ndarray(pmf.shape, buffer=padded, strides=padded.strides * 2)  # ahead[k, t] is padded[t + k]
    gathered = np.empty(values.shape)
    for row in product(*map(range, values.shape[:-1])):
        padded[:days] = values[row]
        np.add.reduce(np.multiply(ahead, pmf, out=terms), out=gathered[row])
    return gathered


def _earlier(values: Floats, days: int) -> Floats:
    moved = np.zeros(values.shape)
    kept = values[..., days:]
    moved[..., : kept.shape[-1]] = kept
    return moved
