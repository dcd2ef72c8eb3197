"""The risk that each stratum would have with a standard mix of ages."""

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Floats
from cfrwarehouse.domain.periods import Periods
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import Estimates, Status, period_totals, statuses
from cfrwarehouse.estimators.inference.comparisons import binomial_share, overlap
from cfrwarehouse.estimators.inference.intervals import likelihood_interval
from cfrwarehouse.estimators.methods import RatioMethod


def standardise(
    method: RatioMethod, by_age: DailyCounts, delay: Delay, lag: int, periods: Periods, standard: Floats
) -> Estimates:
    """Direct standardisation, for the cohort or backward method, of counts by (stratum, age band, day).

    `standard` is the cases in each band of the standard population; a band with none is left out.
    A stratum has an estimate only where every other band has one. Its deaths and cases are unweighted.
    """
    used = standard > 0
    deaths, cases = (total[:, used] for total in period_totals(method.terms(by_age, delay, lag), periods))
    by_band = statuses(deaths, cases)
    status = np.full((len(deaths), periods.end.size), Status.OK if used.any() else Status.NO_CASES, np.int8)
    for reason in (Status.NO_CASES, Status.DEATHS_EXCEED_CASES, Status.INCOMPLETE):
        status[(by_band == reason.value).any(axis=1)] = reason
    ok = status == Status.OK.value
    share = binomial_share(overlap(method, by_age, delay, periods)[:, used], cases)
    k, n, b = (values.transpose(0, 2, 1)[ok] for values in (deaths, cases, share))
    cfr, lower, upper = np.full((3, *status.shape), np.nan)
    cfr[ok], lower[ok], upper[ok] = _weighted(k, n, b, standard[used] / standard.sum())
    return Estimates(periods, deaths.sum(axis=1), cases.sum(axis=1), cfr, lower, upper, status)


def _weighted(deaths: Floats, cases: Floats, binomial: Floats, weights: Floats) -> Floats:
    """The weighted mean of each row's risks, and its interval.

    Each band's distances to the ends of its own interval are added in quadrature (the MOVER method),
    which keeps the skew of small counts, and the uncertainty of a band with no deaths.
    """
    risk = np.minimum(deaths / cases, 1)
    ends = np.minimum(np.array(likelihood_interval(deaths, cases / binomial)) / binomial, 1)
    below, above = np.sqrt(((weights * (ends - risk)) ** 2).sum(axis=-1))
    mean = (weights * risk).sum(axis=-1)
    return np.array([mean, mean - below, mean + above]).clip(0, 1)
