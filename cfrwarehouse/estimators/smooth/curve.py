"""The smooth risk curve whose expected deaths best fit those seen.

The logit of the risk is a penalised spline. Fisher scoring fits it, Fellner-Schall updates choose how smooth
it is, and Laplace's approximation gives its uncertainty. Strata are fitted together, but each on its own
data and for its own number of steps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from cfrwarehouse.domain.counts import Flags, Floats, Ints
from cfrwarehouse.estimators.smooth.splines import (
    Splines,
    cross_products,
    factorise,
    invert,
    log_determinant,
    multiply,
    roughness,
    solve,
)

SLOPE_PENALTY = 0.1  # against 1 for a bend, so that a trend fades where the data stop
_FIRST_SMOOTHING = 30.0
_STIFFEST = 1e4  # smoothing much beyond this is resisted: a curve that flat claims more than is known
MAX_STEPS = 150
_TOLERANCE = 0.05  # for a step, in standard errors; for the smoothing and the dispersion, in logs
_RIDGE = 1e-5  # keeps the curve finite where everyone died
_NUDGE = 1e-4
_LOGIT_LIMIT = 25.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """Deaths, and how they come about: a case on day t is seen to die on day t + k with the chance
    risk(t) * pmf[k, t] * seen[t + k]."""

    cases: Floats  # (strata, days)
    deaths: Floats  # (strata, days)
    pmf: Floats  # (delays, days)
    seen: Floats  # (days,), or (strata, days); 0 for a day that is to be ignored
    linked: bool  # each day's deaths are among that day's cases, so binomial; otherwise Poisson


@dataclass(frozen=True, eq=False)
class RiskCurve:
    """Each stratum's risk by day of test."""

    splines: Splines
    risk: Floats  # (strata, days)
    converged: Flags
    factor: Floats  # of the coefficients' precision

    def standard_error(self, weights: Floats, start: Ints, stop: Ints) -> Floats:
        """Of weights * risk, summed over each span of days from start up to stop: (strata, spans)."""
        slopes = weights * self.risk * (1 - self.risk)
        variance = np.zeros((len(slopes), len(start)))
        days = np.flatnonzero(slopes.any(axis=0))  # one mistyped year can add decades of empty days
        days = days[days >= start.min(initial=self.splines.days)]
        start, stop = np.searchsorted(days, start), np.searchsorted(days, stop)
        spans = np.flatnonzero(stop > start)
        touching, heights = self.splines.heights(days)
        running = np.zeros((days.size + 1, touching.size))
        for stratum in range(len(slopes) if spans.size else 0):
            np.cumsum(slopes[stratum, days, None] * heights, axis=0, out=running[1:])
            gradient = running[stop[spans]] - running[start[spans]]
            covariance = invert(self.factor[:, stratum], touching)
            variance[stratum, spans] = np.vecdot(gradient @ covariance, gradient)
        return np.sqrt(np.maximum(variance, 0))


def fit_curve(evidence: Evidence) -> RiskCurve:
    """Step every stratum until its curve and its smoothing stop moving."""
    search = _Search(evidence)
    going = np.arange(len(evidence.cases))
    for _ in range(MAX_STEPS):
        going = going[search.step(going) > _TOLERANCE]
        if not going.size:
            break
    converged = ~np.isin(np.arange(len(evidence.cases)), going)
    return RiskCurve(search.splines, search.risk(search.coefficients), converged, search.factor)


class _Search:
    """The state of a fit. `rows` are the strata that are still moving."""

    def __init__(self, evidence: Evidence) -> None:
        strata, days = evidence.cases.shape
        self.evidence = evidence
        self.seen = np.broadcast_to(evidence.seen, (strata, days))
        self.splines = Splines(days)
        self.reach = self.splines.reach(evidence.pmf[:days])
        diagonals = min(self.reach.shape[2] // 7, self.splines.count)
        self.penalty = roughness(self.splines.count, diagonals, SLOPE_PENALTY)
        at_risk = (self.seen * self.splines.add_up(self.splines.spread(evidence.cases, self.reach))).sum(
            axis=1
        )
        deaths = np.where(self.seen > 0, evidence.deaths, 0).sum(axis=1)
        self.crude = logit((deaths / np.maximum(at_risk, 1e-9)).clip(1e-9, 0.99))[:, None]
        self.coefficients = np.repeat(self.crude, self.splines.count, axis=1)
        self.last_step = np.zeros(self.coefficients.shape)
        self.stride = np.ones(strata)
        self.smoothing = np.full(strata, _FIRST_SMOOTHING)
        self.dispersion = np.ones(strata)
        self.factor = np.zeros((diagonals, strata, self.splines.count))

    def risk(self, coefficients: Floats) -> Floats:
        return expit(self.splines.curve(coefficients).clip(-_LOGIT_LIMIT, _LOGIT_LIMIT))

    def step(self, rows: Ints) -> Floats:
        """Improve the curve, the smoothing and the dispersion; return how far from settled each row was."""
        score, information, residual, variance = self._likelihood(rows)
        smoothing, dispersion = self.smoothing[rows], self.dispersion[rows]
        penalty = smoothing[:, None] * self.penalty
        precision = information / dispersion[:, None] + penalty
        precision[0] += _RIDGE
        self.factor[:, rows] = factor = factorise(precision)
        away = self.coefficients[rows] - self.crude[rows]
        uphill = score / dispersion[:, None] - multiply(penalty[:3], away) - _RIDGE * away
        step = solve(factor, uphill)
        self._advance(rows, step)

        # The penalty takes trace(penalty / precision) degrees of freedom, which is the slope of the log
        # determinant: a second banded factor gives it, with no inverse.
        taken = (log_determinant(factorise(precision + _NUDGE * penalty)) - log_determinant(factor)) / _NUDGE
        freedom = np.maximum(self.splines.count - taken, 1.01)  # the curve's level always keeps one
        away = self.coefficients[rows] - self.crude[rows]
        rough = np.vecdot(multiply(self.penalty[:3], away), away)
        self.smoothing[rows] = (freedom - 1) / (rough + 1 / _STIFFEST)
        self.dispersion[rows] = _dispersion(residual, variance, freedom)
        retuned = np.abs(np.log([self.smoothing[rows] / smoothing, self.dispersion[rows] / dispersion]))
        unsettled: Floats = np.maximum(np.sqrt(np.abs(np.vecdot(step, uphill))), retuned.max(axis=0))
        return unsettled

    def _likelihood(self, rows: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """The score and the information's band, then each day's residual and variance."""
        splines, cases, deaths = self.splines, self.evidence.cases[rows], self.evidence.deaths[rows]
        risk, seen = self.risk(self.coefficients[rows]), self.seen[rows]
        dying = splines.add_up(splines.spread(cases * risk, self.reach))
        if not self.evidence.linked:
            seen = seen * _weekday_pattern(deaths, dying * seen)
        expected = dying * seen
        variance = expected * (1 - risk * seen) if self.evidence.linked else expected
        useful = variance > 1e-30
        residual = np.where(useful, deaths - expected, 0)
        weight = np.divide(seen, variance, out=np.zeros(variance.shape), where=useful)
        slopes = splines.spread(cases * risk * (1 - risk), self.reach)
        width = slopes.shape[2]
        score = np.vecdot(slopes, splines.windows(weight * residual, width))
        return (
            score,
            cross_products(slopes * splines.windows(weight * seen, width), slopes),
            residual,
            variance,
        )

    def _advance(self, rows: Ints, step: Floats) -> None:
        """Take the step, but no more than 1 in any coefficient, and less while the steps swing to and fro."""
        last = self.last_step[rows]
        swung = np.vecdot(step, last) < -0.5 * np.vecdot(last, last)
        self.stride[rows] = stride = np.minimum(self.stride[rows] * np.where(swung, 0.5, 1.2), 1)
        self.coefficients[rows] += step * (stride / np.maximum(np.abs(step).max(axis=1), 1))[:, None]
        self.last_step[rows] = step


def _weekday_pattern(deaths: Floats, expected: Floats) -> Floats:
    """How far each day of the week runs over or under, as reports do at weekends. It averages 1."""
    weekday = np.arange(deaths.shape[1]) % 7
    on = np.eye(7)[weekday]
    found, due = np.where(expected > 0, deaths, 0) @ on, expected @ on
    due *= found.sum(axis=1, keepdims=True) / np.maximum(due.sum(axis=1, keepdims=True), 1e-30)
    ratio = (found + 10) / (due + 10)  # a few deaths make no pattern
    pattern: Floats = (ratio / ratio.mean(axis=1, keepdims=True))[:, weekday]
    return pattern


def _dispersion(residual: Floats, variance: Floats, freedom: Floats) -> Floats:
    """How many times chance the deaths scatter, and at least once. Days that expect next to none weigh little."""
    days = (variance / (variance + 1)).sum(axis=1)
    scatter = (residual**2 / (variance + 1)).sum(axis=1)
    dispersion: Floats = np.maximum(scatter / np.maximum(days - freedom, days / 2 + 1), 1)
    return dispersion
