"""Observed against expected deaths, by indirect standardisation for age and date. See docs/areas.md."""

from dataclasses import dataclass

import numpy as np
import scipy

from cfrwarehouse.domain.counts import DailyCounts, Flags, Floats
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.formulas import gather_back, spread_forward

FALSE_ALARMS = 0.05  # the chance of naming any stratum, among all those tested, when none differs
_MIN_EXPECTED = 5  # a smaller stratum says too little about the typical ratio or the overdispersion
_MIN_STRATA = 5  # with fewer, overdispersion cannot be told from real differences
_TRIMMED = 0.2  # the share of strata, the most extreme, that the overdispersion leaves out
_SIGNIFICANT = 0.05  # the p-value below which the scatter counts as overdispersion


@dataclass(frozen=True, eq=False)
class Funnel:
    """By stratum: observed / expected, its 95% interval, and the limits within which it is unremarkable."""

    ratio: Floats
    lower: Floats
    upper: Floats
    dispersion: Floats  # the variance allowed for, as a multiple of the Poisson variance
    lower_limit: Floats
    upper_limit: Floats

    @property
    def flags(self) -> list[str | None]:
        high, low = self.ratio > self.upper_limit, self.ratio < self.lower_limit
        return ["higher" if up else "lower" if down else None for up, down in zip(high, low, strict=True)]


def share_out(deaths: Floats, weights: Floats) -> Floats:
    """All strata's deaths on each day, divided among them in proportion to the weights.

    Strata are the first axis. Where no stratum has any weight, each keeps its own deaths.
    """
    total = weights.sum(axis=0)
    shared: Floats = np.divide(weights * deaths.sum(axis=0), total, out=deaths.astype(float), where=total > 0)
    return shared


def observed_and_expected(counts: DailyCounts, delay: Delay, lag: int) -> tuple[Floats, Floats]:
    """Each stratum's deaths up to the reporting lag, and those it would have had at everyone's risk.

    The counts are (strata, days) or (strata, age bands, days). Everyone's risk is the forward estimate
    for the age band and day of test.
    """
    days = max(counts.days - lag, 0)
    pmf = daily_pmf(delay, counts.first_day, counts.days)[:, :days]
    cases, deaths = counts.cases[..., :days], counts.deaths[..., :days]
    at_risk = spread_forward(cases.sum(axis=0), pmf)
    backward = np.divide(deaths.sum(axis=0), at_risk, out=np.zeros(at_risk.shape), where=at_risk > 0)
    due = gather_back(np.ones(days), pmf)  # the share of each day's deaths that has had time to happen
    risk = np.divide(gather_back(backward, pmf), due, out=np.zeros(at_risk.shape), where=due > 0)
    expected = share_out(deaths, spread_forward(cases * risk, pmf))
    within_stratum = tuple(range(1, deaths.ndim))
    return deaths.sum(axis=within_stratum), expected.sum(axis=within_stratum)


def funnel(observed: Floats, expected: Floats, tested: Flags, tests: int) -> Funnel:
    """Compare one dimension's strata, with Bonferroni's correction for `tests` comparisons in all.

    A stratum that is not `tested` has no limits, and one that expects no deaths has no numbers.
    """
    expected = np.where(expected > 0, expected, np.nan)
    # A stratum's deaths are part of the total, so its expected count follows them by its share.
    chance = np.maximum(1 - expected / max(np.nansum(expected), 1e-9), 1e-6)
    usable = tested & (expected >= _MIN_EXPECTED)
    typical, overdispersion = _scatter(observed[usable], expected[usable], chance[usable])
    # Clustered deaths inflate every variance alike; unmeasured risk factors inflate it in
    # proportion to size. Each stratum is allowed the larger of the two.
    size = expected / expected[usable].mean() if usable.any() else expected
    dispersion = 1 + (overdispersion - 1) * np.maximum(size, 1)

    # One large outlier moves 1 away from all the rest, so a stratum must also differ from the typical ratio.
    tail, mean = FALSE_ALARMS / max(tests, 1) / 2, np.where(tested, expected / dispersion / chance, np.nan)
    lower_limit = scipy.special.pdtrik(tail, mean * min(typical, 1)) / mean
    upper_limit = (scipy.special.pdtrik(1 - tail, mean * max(typical, 1)) + 1) / mean
    lower, upper = ratio_interval(observed, expected, dispersion)
    return Funnel(observed / expected, lower, upper, dispersion, lower_limit, upper_limit)


def ratio_interval(observed: Floats, expected: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """The exact 95% Poisson interval of observed / expected, with both divided by the dispersion."""
    count, mean = observed / dispersion, expected / dispersion
    lower, upper = scipy.special.gammaincinv(count, 0.025), scipy.special.gammaincinv(count + 1, 0.975)
    return np.where(count > 0, lower, 0) / mean, upper / mean


def _scatter(observed: Floats, expected: Floats, chance: Floats) -> tuple[float, float]:
    """The typical ratio, and the variance about it as a multiple of chance. Extreme strata are left out."""
    count = len(observed)
    median = float(np.median(observed / expected)) if count else 1.0
    if count < _MIN_STRATA:
        return median, 1.0

    def squared_residuals(ratio: float) -> Floats:
        squares: Floats = 4 * (np.sqrt(observed) - np.sqrt(ratio * expected)) ** 2 / chance
        return squares

    kept = np.argsort(squared_residuals(median), kind="stable")[: count - int(np.ceil(_TRIMMED * count))]
    typical = float(observed[kept].sum() / expected[kept].sum())
    mean_square = float(squared_residuals(typical)[kept].sum()) / (kept.size - 1)

    def normal_mean_square(sample: int) -> float:
        """Of as many as were kept, from a standard normal sample of this size."""
        return float((scipy.special.ndtri(0.5 + 0.5 * (np.arange(kept.size) + 0.5) / sample) ** 2).mean())

    # The test supposes that the most extreme stratum really differs, so that it does not count against itself.
    chi_squared = scipy.special.chdtri(kept.size - 1, _SIGNIFICANT)
    by_chance = normal_mean_square(count - 1) * chi_squared / (kept.size - 1)
    return typical, mean_square / normal_mean_square(count) if mean_square > by_chance else 1.0
