"""Each stratum's risk relative to the total's, from its observed and expected deaths week by week.

The log of the ratio wanders about zero (an Ornstein-Uhlenbeck process). How far and how fast is learnt from
all the dimension's strata. Each week, a gamma prior is updated by that week's Poisson count, and a backward
pass then lets later weeks inform earlier ones. docs/areas.md has the formulas.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from cfrwarehouse.domain.counts import DailyCounts, Flags, Floats, Ints
from cfrwarehouse.domain.periods import periods_for
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf, shift
from cfrwarehouse.estimators.formulas import spread_forward
from cfrwarehouse.estimators.inference.expected_deaths import share_out
from cfrwarehouse.estimators.smooth.estimate import FEWEST_DEATHS

# A few strata, such as age bands, cannot show how far strata differ. They are taken to differ widely and lastingly.
FEW_STRATA, _SPREAD_OF_FEW, _MEMORY_OF_FEW = 6, 0.8, 256.0
_SPREADS = np.geomspace(0.03, 1.5, 10)  # standard deviations of the log ratio
_MEMORIES = np.geomspace(4, 1024, 5)  # weeks in which its correlation falls to 1 / e
_UNRELATED = 1.2  # a spread at which strata, such as countries, have nothing to learn from their total
_MISFIT = 3.5  # standard deviations, in any run of weeks
_SURGE = 3.0  # standard deviations, in the latest few weeks
_SURGE_WEEKS = (2, 3, 4, 6)


@dataclass(frozen=True, eq=False)
class RelativeRisk:
    """Arrays are (strata, weeks) unless they say otherwise."""

    week_starts: Ints  # days; the first may be negative
    ratio: Floats  # (strata, days)
    gain: Floats  # the regression of a week's log ratio on the next week's
    innovation: Floats  # its variance, given the next week's
    departs: Flags  # (strata,): whether the total is no guide to the stratum

    def take(self, rows: Flags) -> "RelativeRisk":
        ratio, gain, innovation = self.ratio[rows], self.gain[rows], self.innovation[rows]
        return RelativeRisk(self.week_starts, ratio, gain, innovation, self.departs[rows])

    def standard_error(self, deaths: Floats, start: Ints, stop: Ints) -> Floats:
        """Of the modelled deaths, (strata, days), summed from each start up to its stop: (strata, spans)."""
        running = np.pad(deaths.cumsum(axis=1), ((0, 0), (1, 0)))
        weight, variance = np.zeros((2, len(deaths), len(start)))
        before = running[:, start]
        for week, first in enumerate(self.week_starts.tolist()):
            after = running[:, np.minimum(np.maximum(first + 7, start), stop)]
            weight += after - before
            before = after
            variance += self.innovation[:, week, None] * weight**2
            weight *= self.gain[:, week, None]
        return np.sqrt(variance)


class _Belief(NamedTuple):
    """The mean and variance of a log ratio."""

    mean: Floats
    variance: Floats

    @property
    def ratio(self) -> Floats:
        return np.exp(self.mean + self.variance / 2)


def relative_risk(counts: DailyCounts, delay: Delay, lag: int, total_risk: Floats) -> RelativeRisk:
    """`counts` are one dimension's strata, and `total_risk` is by day of test."""
    days = counts.days
    weeks = periods_for(counts, "week")
    observed, expected = map(weeks.total, _daily_deaths(counts, delay, lag, total_risk))
    weight = np.ones(weeks.end.size)
    if counts.cohort_deaths is not None:
        # A binomial count holds 1 / (1 - risk) times the information of a Poisson one.
        cases = weeks.total(counts.cases.sum(axis=0))
        weight /= np.maximum(1 - observed.sum(axis=0) / np.maximum(cases, 1), 0.5)

    weighted = observed * weight, expected * weight
    spread, memory = _fit_prior(*weighted)
    before, after, _ = zip(*_filter(*weighted, np.array(spread), np.array(memory)), strict=True)
    predicted, filtered = (_Belief(*np.transpose(each, (1, 2, 0))) for each in (before, after))
    smoothed, gain = _smooth_backwards(predicted, filtered, np.exp(-1 / memory))
    innovation = filtered.variance - gain**2 * np.roll(predicted.variance, -1, axis=1)
    departs = _misfits(observed, expected * smoothed.ratio) | _surges(observed, expected, predicted)
    departs |= (spread > _UNRELATED) & (observed.sum(axis=1) >= FEWEST_DEATHS)
    ratio = np.array([np.interp(np.arange(days), weeks.start + 3, row) for row in smoothed.ratio])
    return RelativeRisk(weeks.start, ratio, gain, innovation, departs)


def _daily_deaths(counts: DailyCounts, delay: Delay, lag: int, total_risk: Floats) -> Floats:
    """Observed and expected deaths by day of test or, without a line list, by death less the mean delay.

    The expected deaths are shares of the total's own, so late reports and weekday patterns cancel.
    """
    dying, deaths, earlier = counts.cases * total_risk, counts.cohort_deaths, 0
    if deaths is None:
        dying = spread_forward(dying, daily_pmf(delay, counts.first_day, counts.days))
        deaths, earlier = counts.deaths, shift(delay)
    both = np.array([deaths, share_out(deaths, dying)])[..., earlier : max(counts.days - lag, 0)]
    return np.pad(both, ((0, 0), (0, 0), (0, counts.days - both.shape[2])))


def _fit_prior(observed: Floats, expected: Floats) -> tuple[float, float]:
    """The spread and the memory: their geometric means over a grid, weighted by the marginal likelihood."""
    if len(observed) <= FEW_STRATA:
        return _SPREAD_OF_FEW, _MEMORY_OF_FEW
    grid = np.reshape(np.meshgrid(_SPREADS, _MEMORIES), (2, -1))
    steps = _filter(observed, expected, *grid[..., None])
    log_likelihood = np.sum([each.sum(axis=1) for _, _, each in steps], axis=0)
    spread, memory = np.exp(np.log(grid) @ scipy.special.softmax(log_likelihood))
    return spread, memory


def _filter(
    observed: Floats, expected: Floats, spread: Floats, memory: Floats
) -> Iterator[tuple[_Belief, _Belief, Floats]]:
    """For each week, the beliefs before and after its deaths, and their log-likelihood up to a constant."""
    kept, variance = np.exp(-1 / memory), spread**2 * np.ones(len(observed))
    before = start = _Belief(-variance / 2, variance)
    for deaths, due in zip(observed.T, expected.T, strict=True):
        shape = 1 / before.variance
        rate = shape / before.ratio
        new_shape, new_rate = shape + deaths, rate + due
        after = _Belief(np.log(new_shape / new_rate) - 0.5 / new_shape, 1 / new_shape)
        negative_binomial = (
            scipy.special.gammaln(new_shape) - scipy.special.gammaln(shape) + shape * np.log(rate)
        )
        yield before, after, negative_binomial - new_shape * np.log(new_rate)
        before = _Belief(
            start.mean + kept * (after.mean - start.mean),
            start.variance + kept**2 * (after.variance - start.variance),
        )


def _smooth_backwards(predicted: _Belief, filtered: _Belief, kept: float) -> tuple[_Belief, Floats]:
    """The Rauch-Tung-Striebel smoother, and its gains. The last week's gain is 0."""
    mean, variance, gain = filtered.mean.copy(), filtered.variance.copy(), np.zeros(filtered.mean.shape)
    gain[:, :-1] = kept * filtered.variance[:, :-1] / predicted.variance[:, 1:]
    for week in reversed(range(mean.shape[1] - 1)):
        mean[:, week] += gain[:, week] * (mean[:, week + 1] - predicted.mean[:, week + 1])
        variance[:, week] += gain[:, week] ** 2 * (variance[:, week + 1] - predicted.variance[:, week + 1])
    return _Belief(mean, variance), gain


def _misfits(observed: Floats, fitted: Floats) -> Flags:
    """Whether the fitted deaths are far from the observed in any run of 2, 4, 8 or more weeks, or in all."""
    weeks = observed.shape[1]
    running = np.pad(np.cumsum([observed, fitted], axis=2), ((0, 0), (0, 0), (1, 0)))
    lengths = np.unique(np.minimum(2 ** np.arange(1, weeks.bit_length() + 1), weeks))
    worst = [_deviance(*(running[..., n:] - running[..., :-n])).max(axis=1) for n in lengths]
    misfits: Flags = np.max(worst, axis=0) > _MISFIT**2
    return misfits


def _surges(observed: Floats, expected: Floats, predicted: _Belief) -> Flags:
    """Whether the latest weeks' deaths are far from what the weeks before them foretold."""
    surges = np.zeros(len(observed), dtype=bool)
    weeks = np.flatnonzero(expected.any(axis=0))
    for first in (weeks[-length] for length in _SURGE_WEEKS if length <= weeks.size):
        foretold = expected[:, first:].sum(axis=1) * predicted.ratio[:, first]
        dispersion = 1 + foretold * predicted.variance[:, first]
        surges |= _deviance(observed[:, first:].sum(axis=1), foretold) > _SURGE**2 * dispersion
    return surges


def _deviance(observed: Floats, fitted: Floats) -> Floats:
    fitted = np.maximum(fitted, 1e-9)
    deviance: Floats = 2 * (scipy.special.xlogy(observed, observed / fitted) - observed + fitted)
    return deviance
