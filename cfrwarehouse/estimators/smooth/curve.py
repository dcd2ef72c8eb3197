"""The risk curve whose expected deaths best fit those seen. docs/smooth.md has the formulas.

The logit of the risk is a spline whose coefficients follow a random walk. Fisher scoring fits it,
Fellner-Schall updates choose the size of the walk's steps, and Laplace's approximation gives its uncertainty.
Strata share the arrays for speed, but each is fitted to its own data, for its own number of iterations.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from cfrwarehouse.domain.counts import Flags, Floats, Ints
from cfrwarehouse.estimators.smooth.splines import (
    Splines,
    cross_products,
    difference_penalty,
    factorise,
    invert,
    log_determinant,
    multiply,
    solve,
)

# The correction for late reports errs in two ways. Each has a standard deviation, in logs, of so many times
# the day's `lateness`.
SHARED_LATENESS_ERROR = 0.3  # all days together: this snapshot is later or prompter than usual
DAILY_LATENESS_ERROR = 0.7  # each day by itself: reports come in batches
_LEAST_ROUGHNESS = 1e-4  # keeps the walk from freezing: a curve that flat claims more than is known
# A risk that moves slowly keeps its direction for some weeks, while fast moves tend to reverse. So the penalty
# on bends, against that on steps, is (TREND_STEP / the step size) ** 2 - 1, between 0 and a limit.
TREND_STEP = 0.25
_LARGEST_BEND_WEIGHT = 10.0
MAX_ITERATIONS = 150
_FIRST_STEP = 0.2
_TOLERANCE = 0.05  # for the curve, in standard errors; for the smoothing and the dispersion, in logs
_RIDGE = 1e-5  # keeps the curve finite where everyone died
_FINITE_DIFFERENCE = 1e-4
_LOGIT_LIMIT = 25.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """Deaths, and how they come about.

    A case tested on day t is seen to die on day t + k with probability risk[t] * pmf[k, t] * seen[t + k].
    """

    cases: Floats  # (strata, days), corrected for late reports
    deaths: Floats  # (strata, days), as reported
    pmf: Floats  # (delays, days)
    seen: Floats  # (strata, days); 0 for a day that is to be ignored
    lateness: Floats  # (days,): how uncertain the part of `seen` is that is due to late reports
    binomial: bool  # each day's deaths are among that day's cases; otherwise they are Poisson


@dataclass(frozen=True, eq=False)
class RiskCurve:
    """Each stratum's risk by day of test.

    The covariance of a stratum's coefficients is the inverse of their precision, plus the outer product
    of `lateness_effect` with itself.
    """

    splines: Splines
    risk: Floats  # (strata, days)
    converged: Flags
    factor: Floats  # the Cholesky factor of the precision, as a band
    lateness_effect: Floats  # (strata, splines): what one standard error in the shared lateness moves

    def standard_error(self, weights: Floats, start: Ints, stop: Ints) -> Floats:
        """Of weights * risk, summed over each span of days from start up to stop: (rows, spans).

        `weights` has a row for each stratum or, if there is one stratum, any number of rows.
        """
        slopes = weights * self.risk * (1 - self.risk)
        variance = np.zeros((len(slopes), len(start)))
        days = np.flatnonzero(slopes.any(axis=0))  # one mistyped year can add decades of empty days
        days = days[days >= start.min(initial=self.splines.days)]
        start, stop = np.searchsorted(days, start), np.searchsorted(days, stop)
        spans = np.flatnonzero(stop > start)
        touching, heights = self.splines.heights(days)
        running = np.zeros((days.size + 1, touching.size))
        for row in range(len(slopes) if spans.size else 0):
            if row < len(self.risk):
                effect = self.lateness_effect[row, touching]
                covariance = invert(self.factor[:, row], touching) + np.outer(effect, effect)
            np.cumsum(slopes[row, days, None] * heights, axis=0, out=running[1:])
            gradient = running[stop[spans]] - running[start[spans]]
            variance[row, spans] = np.vecdot(gradient @ covariance, gradient)
        return np.sqrt(np.maximum(variance, 0))


def fit_curve(evidence: Evidence, largest_step: float) -> RiskCurve:
    """Fit a plain random walk. Where its steps are small, fit again with a penalty on bends.

    `largest_step` limits the step size, in logits a week.
    """
    fit, strata = _FisherScoring(evidence, largest_step), np.arange(len(evidence.cases))
    unsettled = fit.settle(strata)
    fit.bend_weight = (fit.smoothing * TREND_STEP**2 - 1).clip(0, _LARGEST_BEND_WEIGHT)
    converged = ~np.isin(strata, fit.settle(np.union1d(unsettled, strata[fit.bend_weight > 0])))
    return RiskCurve(fit.splines, fit.risk(fit.coefficients), converged, fit.factor, fit.lateness_effect)


class _Linearised(NamedTuple):
    """The model near the present fit. Each array is (strata, days) but the last."""

    residual: Floats
    chance_variance: Floats  # Poisson or binomial
    weight: Floats  # 1 / the whole variance, or 0 for a day that is ignored
    by_lateness: Floats  # the slope of expected deaths in the shared lateness error
    by_coefficient: Floats  # and in each coefficient, as (strata, splines, width) windows


class _FisherScoring:
    """The state of a fit. `rows` are the strata that are still moving."""

    def __init__(self, evidence: Evidence, largest_step: float) -> None:
        strata, days = evidence.cases.shape
        self.evidence, self.least_smoothing = evidence, largest_step**-2
        self.splines = splines = Splines(days)
        self.reach = splines.reach(evidence.pmf[:days])
        diagonals = min(self.reach.shape[2] // 7, splines.count)
        self.steps, self.bends = (difference_penalty(splines.count, diagonals, order) for order in (1, 2))
        at_risk = np.vecdot(evidence.seen, splines.add_up(splines.spread(evidence.cases, self.reach)))
        deaths = np.vecdot(evidence.seen > 0, evidence.deaths)
        self.overall = scipy.special.logit((deaths / np.maximum(at_risk, 1e-9)).clip(1e-9, 0.99))[:, None]
        self.coefficients = np.repeat(self.overall, splines.count, axis=1)
        self.lateness_error = np.zeros(strata)
        self.smoothing = np.full(strata, _FIRST_STEP**-2)  # 1 / the step size, squared
        self.bend_weight = np.zeros(strata)
        self.dispersion = np.ones(strata)
        self.last_move = np.zeros(self.coefficients.shape)
        self.damping = np.ones(strata)
        self.factor = np.zeros((diagonals, strata, splines.count))
        self.lateness_effect = np.zeros(self.coefficients.shape)

    def risk(self, coefficients: Floats) -> Floats:
        return scipy.special.expit(self.splines.curve(coefficients).clip(-_LOGIT_LIMIT, _LOGIT_LIMIT))

    def settle(self, rows: Ints) -> Ints:
        """Iterate until these strata stop moving; return those that do not."""
        for _ in range(MAX_ITERATIONS):
            if rows.size:
                rows = rows[self._iterate(rows) > _TOLERANCE]
        return rows

    def _iterate(self, rows: Ints) -> Floats:
        """Improve the curve, the smoothing and the dispersion; return how far from settled each row was."""
        model = self._linearise(rows)
        smoothing, dispersion = self.smoothing[rows], self.dispersion[rows]
        roughness = self.steps + self.bend_weight[rows, None] * self.bends
        penalty = smoothing[:, None] * roughness
        precision, distance = self._improve_curve(rows, model, penalty)

        # The penalty takes trace(penalty / precision) degrees of freedom, which is the slope of the log
        # determinant: a second banded factor gives it, with no inverse.
        nudged = factorise(precision + _FINITE_DIFFERENCE * penalty)
        taken = (log_determinant(nudged) - log_determinant(self.factor[:, rows])) / _FINITE_DIFFERENCE
        freedom = np.maximum(self.splines.count - taken, 1.01)  # the curve's level always keeps one
        centred = self.coefficients[rows] - self.overall[rows]
        rough = np.vecdot(multiply(roughness[:3], centred), centred)
        self.smoothing[rows] = np.maximum((freedom - 1) / (rough + _LEAST_ROUGHNESS), self.least_smoothing)
        self.dispersion[rows] = _dispersion(model, dispersion, freedom)
        retuned = np.abs(np.log([self.smoothing[rows] / smoothing, self.dispersion[rows] / dispersion]))
        unsettled: Floats = np.maximum(distance, retuned.max(axis=0))
        return unsettled

    def _linearise(self, rows: Ints) -> _Linearised:
        evidence, splines = self.evidence, self.splines
        cases, deaths, risk = evidence.cases[rows], evidence.deaths[rows], self.risk(self.coefficients[rows])
        seen = evidence.seen[rows] * np.exp(self.lateness_error[rows, None] * evidence.lateness)
        dying = splines.add_up(splines.spread(cases * risk, self.reach))
        if not evidence.binomial:
            seen *= weekday_pattern(deaths, dying * seen)
        expected = dying * seen
        chance = expected * (1 - risk * np.minimum(seen, 1)) if evidence.binomial else expected
        by_lateness = expected * evidence.lateness
        variance = self.dispersion[rows, None] * chance + (DAILY_LATENESS_ERROR * by_lateness) ** 2
        used = chance > 1e-30
        slopes = splines.spread(cases * risk * (1 - risk), self.reach)
        return _Linearised(
            np.where(used, deaths - expected, 0),
            chance,
            np.divide(1, variance, out=np.zeros(variance.shape), where=used),
            by_lateness,
            slopes * splines.windows(seen, slopes.shape[2]),
        )

    def _improve_curve(self, rows: Ints, model: _Linearised, penalty: Floats) -> tuple[Floats, Floats]:
        """One scoring step. Returns the coefficients' precision, and the step's length in standard errors.

        The shared lateness error touches every coefficient, and would spoil the band. So it is solved for
        separately, by its Schur complement.
        """
        width = model.by_coefficient.shape[2]
        weighted = model.by_coefficient * self.splines.windows(model.weight, width)
        precision = cross_products(weighted, model.by_coefficient) + penalty
        precision[0] += _RIDGE
        self.factor[:, rows] = factor = factorise(precision)
        centred = self.coefficients[rows] - self.overall[rows]
        score = np.vecdot(weighted, self.splines.windows(model.residual, width))
        score -= multiply(penalty[:3], centred) + _RIDGE * centred

        prior, late_weighted = SHARED_LATENESS_ERROR**-2, model.weight * model.by_lateness
        late_score = np.vecdot(late_weighted, model.residual) - prior * self.lateness_error[rows]
        cross = np.vecdot(weighted, self.splines.windows(model.by_lateness, width))
        trade_off = solve(factor, cross)
        late_precision = prior + np.vecdot(late_weighted, model.by_lateness) - np.vecdot(cross, trade_off)
        late_move = (late_score - np.vecdot(trade_off, score)) / late_precision
        move = solve(factor, score) - trade_off * late_move[:, None]
        self.lateness_effect[rows] = trade_off / np.sqrt(late_precision)[:, None]
        self._advance(rows, move, late_move)
        return precision, np.sqrt(np.abs(np.vecdot(move, score) + late_move * late_score))

    def _advance(self, rows: Ints, move: Floats, late_move: Floats) -> None:
        """Move by no more than 1 on the log or logit scale, and by less while the moves swing to and fro."""
        last = self.last_move[rows]
        swung = np.vecdot(move, last) < -0.5 * np.vecdot(last, last)
        self.damping[rows] = damping = np.minimum(self.damping[rows] * np.where(swung, 0.5, 1.2), 1)
        largest = np.maximum(np.abs(move).max(axis=1), np.abs(late_move) * self.evidence.lateness.max())
        share = damping / np.maximum(largest, 1)
        self.coefficients[rows] += share[:, None] * move
        self.lateness_error[rows] += share * late_move
        self.last_move[rows] = move


def weekday_pattern(deaths: Floats, expected: Floats) -> Floats:
    """How far each day of the week runs over or under, as reports do at weekends. It averages 1."""
    weekday = np.arange(deaths.shape[1]) % 7
    on = np.eye(7)[weekday]
    found, due = np.where(expected > 0, deaths, 0) @ on, expected @ on
    due *= found.sum(axis=1, keepdims=True) / np.maximum(due.sum(axis=1, keepdims=True), 1e-30)
    ratio = (found + 10) / (due + 10)  # a few deaths make no pattern
    pattern: Floats = (ratio / ratio.mean(axis=1, keepdims=True))[:, weekday]
    return pattern


def _dispersion(model: _Linearised, present: Floats, freedom: Floats) -> Floats:
    """Pearson's dispersion, and at least 1. Days that expect next to no deaths count for little."""
    counts_for = model.chance_variance / (model.chance_variance + 1)
    days = counts_for.sum(axis=1)
    pearson = present * np.vecdot(counts_for, model.weight * model.residual**2)
    dispersion: Floats = np.maximum(pearson / np.maximum(days - freedom, days / 2 + 1), 1)
    return dispersion
