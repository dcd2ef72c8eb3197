"""The smooth method: risk by day of test, up to the reporting lag, from a curve fitted to the deaths so far."""

from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from cfrwarehouse.domain.counts import DailyCounts, Flags, Floats, Ints
from cfrwarehouse.domain.periods import Periods
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.diagnostics import days_with_unseen_cases
from cfrwarehouse.estimators.estimates import Estimates, Status
from cfrwarehouse.estimators.formulas import forward, spread_forward
from cfrwarehouse.estimators.inference.intervals import FUZZ, normal_quantile
from cfrwarehouse.estimators.smooth.curve import Evidence, RiskCurve, fit_curve
from cfrwarehouse.estimators.smooth.late_reports import LateReports

FEWEST_DEATHS = 10
UNTRIED_ERROR = 0.2  # before there is a record: the sd, in logits, of what the deaths still to come will show
UNTRIED_WEEKS = 4  # that figure weighs as much as this many weeks of record
_PRESSED = 0.9  # a curve above this may be held down only by the limit of 1


@dataclass(frozen=True, eq=False)
class PastErrors:
    """By weeks back: how many settled estimates there were, and their squared errors beyond the model's own."""

    weeks: Floats = field(default_factory=lambda: np.zeros(0))
    excess: Floats = field(default_factory=lambda: np.zeros(0))  # summed, on the logit scale


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Each stratum's risk, for the days of test up to the reporting lag."""

    first_day: date
    lag: int
    horizon: int
    cases: Floats  # (strata, days), as reported so far
    crude_deaths: Floats  # so far, with no curve: each cohort's own, or else the forward method's
    most_deaths: Floats  # what those would be at a risk of 1
    to_come: Floats  # (days,): the share of each cohort's deaths that has yet to be seen
    curves: tuple[tuple[Floats, RiskCurve], ...]  # each with its share of each day's risk
    status: NDArray[np.int8]  # of each stratum as a whole

    @property
    def days(self) -> int:
        return int(self.cases.shape[1])

    @property
    def risk(self) -> Floats:
        return sum((share * curve.risk for share, curve in self.curves), np.zeros(self.cases.shape))

    @property
    def latest_sunday(self) -> int:
        """The day that ends the latest whole ISO week; negative if there is none."""
        return self.days - 1 - (self.first_day.weekday() + self.days) % 7

    def total(self, periods: Periods, daily: Floats) -> Floats:
        """Add up (strata, days) by period. The periods run on through the lag, which counts as zero."""
        return periods.total(np.pad(daily, ((0, 0), (0, periods.days - self.days))))

    def is_provisional(self, day: Ints) -> Flags:
        return day >= self.days + self.lag - self.horizon

    def model_error(self, weights: Floats, start: Ints, stop: Ints) -> Floats:
        """The standard error of weights * risk, summed over each span. The curves rest on the same deaths,
        so their errors are added in full."""
        errors = (curve.standard_error(weights * share, start, stop) for share, curve in self.curves)
        return sum(errors, np.zeros((len(weights), len(start))))

    def widening(self, past: PastErrors) -> Floats:
        """The further error in each provisional day's risk, (strata, days). All days are taken to err as one."""
        day = np.arange(self.days)
        weeks_back = ((self.latest_sunday - day) // 7).clip(0, past.weeks.size)
        weeks, excess = (np.append(each, 0)[weeks_back] for each in (past.weeks, past.excess))
        untried = UNTRIED_WEEKS * UNTRIED_ERROR**2 * self.to_come
        in_logits = np.sqrt((untried + np.maximum(excess, 0)) / (UNTRIED_WEEKS + weeks))
        widening: Floats = np.where(self.is_provisional(day), in_logits, 0) * self.risk * (1 - self.risk)
        return widening


def smooth(counts: DailyCounts, delay: Delay, lag: int, late: LateReports | None = None) -> Smoothed:
    """Fit a curve to the deaths by their own date and, for a line list, another to each cohort's deaths.

    A line list's risk is then the second curve for the share of a cohort's deaths that is already due, and
    the first for the share to come. Cohorts alone are exact in the end, but their first few deaths mislead.
    """
    late, days = late or LateReports(), max(counts.days - lag, 0)
    cases_known, deaths_known = late.known(counts.days)
    pmf = daily_pmf(delay, counts.first_day, counts.days)
    due, pmf = late.due(pmf)[:days], pmf[:, :days]
    reported, deaths = counts.cases[:, :days], counts.deaths[:, :days]
    cases = reported / cases_known[:days]
    at_risk = spread_forward(cases, pmf)
    seen = deaths_known[:days] * _explained(counts, delay, at_risk)

    by_death = Evidence(cases, deaths, pmf, seen, linked=False)
    if counts.cohort_deaths is None:
        evidence = [(np.ones(days), by_death)]
        crude, most = forward(counts, delay, lag).deaths[:, :days], cases * due
    else:
        crude, most = counts.cohort_deaths[:, :days], reported
        share = np.where(due > 1 - FUZZ, 1.0, due)
        by_cohort = Evidence(cases, crude, np.ones((1, days)), due, linked=True)
        evidence = [(share, by_cohort), (1 - share, by_death)]
    curves = tuple((share, fit_curve(each)) for share, each in evidence if days)

    status = np.full(len(cases), Status.OK.value, dtype=np.int8)
    for _, curve in curves:
        status[~curve.converged] = Status.NOT_CONVERGED
    status[np.where(seen > 0, deaths, 0).sum(axis=1) < FEWEST_DEATHS - FUZZ] = Status.TOO_FEW_DEATHS
    return Smoothed(counts.first_day, lag, delay.horizon, reported, crude, most, 1 - due, curves, status)


def summarise_smooth(
    smoothed: Smoothed, periods: Periods, level: float = 0.95, past: PastErrors | None = None
) -> Estimates:
    """Each period's cases, the deaths that the curve expects among them, and their ratio."""
    total = partial(smoothed.total, periods)
    cases, deaths = total(smoothed.cases), total(smoothed.cases * smoothed.risk)
    crude, most = total(smoothed.crude_deaths), total(smoothed.most_deaths)
    unfitted = smoothed.status != Status.OK.value
    deaths[unfitted] = np.nan
    exceed = (crude > most + FUZZ) & (most > 0) & ((deaths > _PRESSED * cases) | _far_more(crude, most))
    deaths[exceed] = crude[exceed] * cases[exceed] / most[exceed]

    status = np.full(cases.shape, Status.OK.value, dtype=np.int8)
    status[:, smoothed.is_provisional(periods.end)] = Status.PROVISIONAL
    status[unfitted] = smoothed.status[unfitted, None]
    status[cases < 0.5 - FUZZ] = Status.NO_CASES
    status[exceed] = Status.DEATHS_EXCEED_CASES
    incomplete = periods.incomplete(smoothed.lag)
    status[:, incomplete] = Status.INCOMPLETE
    deaths[:, incomplete] = cases[:, incomplete] = np.nan

    start, stop = (edge.clip(0, smoothed.days) for edge in (periods.start, periods.end + 1))
    widening = total(smoothed.cases * smoothed.widening(past or PastErrors()))
    error = np.hypot(smoothed.model_error(smoothed.cases, start, stop), widening)
    given = np.isin(status, [Status.OK.value, Status.PROVISIONAL.value])
    cfr, lower, upper = np.full((3, *status.shape), np.nan)
    cfr[given] = risk = deaths[given] / cases[given]
    reach = normal_quantile(level) * error[given] / (deaths[given] * (1 - risk))
    lower[given], upper[given] = expit(logit(risk) - reach), expit(logit(risk) + reach)
    return Estimates(periods, deaths, cases, cfr, lower, upper, status)


def _explained(counts: DailyCounts, delay: Delay, at_risk: Floats) -> Flags:
    """The days whose deaths the known cases can explain. Others would bend the whole curve, so are ignored."""
    explained = (at_risk > 0) & ~_far_more(counts.deaths[:, : at_risk.shape[1]], at_risk)
    if counts.cohort_deaths is None:
        for row, cases, deaths in zip(explained, counts.cases, counts.deaths, strict=True):
            row[: days_with_unseen_cases(cases, deaths, counts.first_day, delay)] = False
    return explained


def _far_more(deaths: Floats, most: Floats) -> Flags:
    """More than chance allows, even at a risk of 1."""
    beyond: Flags = deaths > most + 4 * np.sqrt(most) + 2
    return beyond
