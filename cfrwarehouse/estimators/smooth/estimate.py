"""The smooth method: risk by day of test, up to the reporting lag, from a curve fitted to the deaths so far.

docs/smooth.md has the formulas, and docs/validation.md says how the constants were chosen.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from cfrwarehouse.domain.counts import DailyCounts, Flags, Floats, Ints
from cfrwarehouse.domain.periods import Periods
from cfrwarehouse.estimators.backlogs import Backlog, find_backlogs, spread_backlogs
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.diagnostics import days_with_unseen_cases
from cfrwarehouse.estimators.estimates import Estimates, Status
from cfrwarehouse.estimators.formulas import forward, spread_forward
from cfrwarehouse.estimators.inference.intervals import FUZZ, normal_quantile
from cfrwarehouse.estimators.smooth.curve import Evidence, RiskCurve, fit_curve
from cfrwarehouse.estimators.smooth.late_reports import LateReports

FEWEST_DEATHS = 10

# A series' delay is assumed. Where it is wrong, each wave of cases looks like a swing in risk, so the
# curve's step size is limited to this many logits a week. A line list needs no limit.
LARGEST_SERIES_STEP = 0.25

# Errors that the curve cannot see, as standard deviations in logits.
DEATHS_TO_COME_ERROR = 0.15  # for a day that has had none of its deaths yet
REVISION_ERROR, REVISION_DAYS = 0.07, 84  # on the last day; it falls in a straight line to 0
UNCORRECTED_ERROR, UNCORRECTED_DAYS = 0.6, 16  # upwards, if no lateness is learnt; it falls by e in this time

_NEAR_ONE = 0.9  # a curve above this may be held down only by the limit of 1


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Each stratum's risk for every day of test, including those within the reporting lag."""

    first_day: date
    lag: int
    horizon: int
    corrected: bool  # for late reports
    cases: Floats  # (strata, days), as reported so far
    crude_deaths: Floats  # so far, with no curve: each cohort's own, or else the forward method's
    most_deaths: Floats  # what those would be at a risk of 1
    to_come: Floats  # (days,): the share of each cohort's deaths that has yet to happen or to be reported
    curves: tuple[tuple[Floats, RiskCurve], ...]  # each with its share of each day's risk
    status: NDArray[np.int8]  # of each stratum as a whole
    backlogs: tuple[Backlog, ...] = ()  # already moved to earlier days

    @property
    def days_old(self) -> Ints:
        return np.arange(self.cases.shape[1])[::-1]

    @cached_property
    def risk(self) -> Floats:
        return sum((share * curve.risk for share, curve in self.curves), np.zeros(self.cases.shape))

    @property
    def borrows(self) -> Flags:
        """Which strata take their course from the total's curve, as in pooling.py."""
        return np.zeros(len(self.cases), dtype=bool)

    def standard_error(self, weights: Floats, start: Ints, stop: Ints) -> Floats:
        """Of weights * risk, summed over each span of days from start up to stop: (rows, spans).

        `weights` has a row for each stratum or, if there is one stratum, any number of rows. The curves rest on
        the same deaths, so their errors add in full. So do different days' errors that the curves cannot see.
        """
        fitted = sum(curve.standard_error(weights * share, start, stop) for share, curve in self.curves)
        revision = REVISION_ERROR * np.maximum(1 - self.days_old / REVISION_DAYS, 0)
        unseen = np.sqrt(DEATHS_TO_COME_ERROR**2 * self.to_come + revision**2)
        running = np.pad(np.cumsum(weights * self.risk * (1 - self.risk) * unseen, axis=1), ((0, 0), (1, 0)))
        error: Floats = np.hypot(fitted, running[:, stop] - running[:, start])
        return error

    @property
    def upward_error(self) -> Floats:
        """Each day's further error in logits, upwards alone: deaths not yet reported can only raise the risk."""
        if self.corrected:
            return np.zeros(self.days_old.size)
        return UNCORRECTED_ERROR * np.exp(-self.days_old / UNCORRECTED_DAYS)


def smooth(counts: DailyCounts, delay: Delay, lag: int, late: LateReports | None = None) -> Smoothed:
    """Fit a curve to the deaths by date of death and, for a line list, another to each cohort's deaths.

    A cohort's own deaths give its risk exactly in the end, but the first few of them depend heavily on the
    delay. So a line list's risk moves from the first curve to the second as the cohort's deaths come in.
    """
    late = late or LateReports()
    backlogs = find_backlogs(counts)
    counts = spread_backlogs(counts, backlogs)
    by_death = evidence_by_death(counts, delay, lag, late)
    due = late.due(by_death.pmf)
    crude, most = crude_deaths(counts, delay, lag, late)
    curves: tuple[tuple[Floats, RiskCurve], ...]
    if counts.cohort_deaths is None:
        curves = ((np.ones(counts.days), fit_curve(by_death, LARGEST_SERIES_STEP)),)
    else:
        seen = np.broadcast_to(due * usable_days(counts.days, lag, late), crude.shape)
        if_prompt = LateReports().due(by_death.pmf)
        lateness = late.lateness(np.divide(due, if_prompt, out=np.ones(counts.days), where=if_prompt > 0))
        by_cohort = Evidence(by_death.cases, crude, np.ones((1, counts.days)), seen, lateness, binomial=True)
        share = np.where(due > 1 - FUZZ, 1.0, due**2)
        curves = ((share, fit_curve(by_cohort, np.inf)), (1 - share, fit_curve(by_death, np.inf)))

    status = np.full(len(counts.cases), Status.OK.value, dtype=np.int8)
    for _, curve in curves:
        status[~curve.converged] = Status.NOT_CONVERGED
    status[np.vecdot(by_death.seen > 0, counts.deaths) < FEWEST_DEATHS - FUZZ] = Status.TOO_FEW_DEATHS
    return Smoothed(
        counts.first_day,
        lag,
        delay.horizon,
        late.learnt,
        counts.cases,
        crude,
        most,
        1 - due,
        curves,
        status,
        tuple(backlogs),
    )


def crude_deaths(counts: DailyCounts, delay: Delay, lag: int, late: LateReports) -> tuple[Floats, Floats]:
    """Each cohort's deaths so far, with no curve, and what those would be at a risk of 1."""
    if counts.cohort_deaths is not None:
        return counts.cohort_deaths, counts.cases
    due = late.due(daily_pmf(delay, counts.first_day, counts.days))
    return forward(counts, delay, lag).deaths, counts.cases / late.known(counts.days)[0] * due


def evidence_by_death(counts: DailyCounts, delay: Delay, lag: int, late: LateReports) -> Evidence:
    """Deaths by date of death, with the corrected cases behind them and the share that has been reported."""
    cases_known, deaths_known = late.known(counts.days)
    cases, pmf = counts.cases / cases_known, daily_pmf(delay, counts.first_day, counts.days)
    usable = usable_days(counts.days, lag, late) & _explained(counts, delay, spread_forward(cases, pmf))
    return Evidence(
        cases, counts.deaths, pmf, deaths_known * usable, late.lateness(deaths_known), binomial=False
    )


def summarise_smooth(smoothed: Smoothed, periods: Periods, level: float = 0.95) -> Estimates:
    """Each period's cases, the deaths that the curve expects among them, and their ratio."""
    return summarise_each(smoothed, [periods], level)[0]


def summarise_each(smoothed: Smoothed, kinds: Sequence[Periods], level: float = 0.95) -> list[Estimates]:
    """Several kinds of period at once, since most of the work on standard errors is the same for them all."""
    start, stop = np.hstack([[each.start, each.end + 1] for each in kinds]).clip(0, kinds[0].days)
    together = smoothed.standard_error(smoothed.cases, start, stop)
    errors = np.hsplit(together, np.cumsum([each.end.size for each in kinds[:-1]], dtype=int))
    return [_summarise(smoothed, each, error, level) for each, error in zip(kinds, errors, strict=True)]


def _summarise(smoothed: Smoothed, periods: Periods, deaths_error: Floats, level: float) -> Estimates:
    cases, deaths = periods.total(smoothed.cases), periods.total(smoothed.cases * smoothed.risk)
    crude, most = periods.total(smoothed.crude_deaths), periods.total(smoothed.most_deaths)
    unfitted = smoothed.status != Status.OK.value
    deaths[unfitted] = np.nan
    exceed = (crude > most + FUZZ) & (most > 0) & ((deaths > _NEAR_ONE * cases) | far_more(crude, most))
    deaths[exceed] = crude[exceed] * cases[exceed] / most[exceed]

    status = np.full(cases.shape, Status.OK.value, dtype=np.int8)
    status[:, periods.incomplete(smoothed.horizon)] = Status.PROVISIONAL
    status[unfitted] = smoothed.status[unfitted, None]
    status[cases < 0.5 - FUZZ] = Status.NO_CASES
    status[exceed] = Status.DEATHS_EXCEED_CASES
    incomplete = periods.incomplete(smoothed.lag)
    status[:, incomplete] = Status.INCOMPLETE
    deaths[:, incomplete] = cases[:, incomplete] = np.nan

    given = np.isin(status, [Status.OK.value, Status.PROVISIONAL.value])
    cfr, lower, upper = np.full((3, *status.shape), np.nan)
    cfr[given] = risk = deaths[given] / cases[given]
    error = deaths_error[given] / (deaths[given] * (1 - risk))
    upward = periods.total(smoothed.cases * smoothed.upward_error)[given] / cases[given]
    centre, z = scipy.special.logit(risk), normal_quantile(level)
    lower[given] = scipy.special.expit(centre - z * error)
    upper[given] = scipy.special.expit(centre + z * np.hypot(error, upward))
    return Estimates(periods, deaths, cases, cfr, lower, upper, status)


def usable_days(days: int, lag: int, late: LateReports) -> Flags:
    """The days within the reporting lag are used only when it is known how incomplete they are."""
    return np.arange(days)[::-1] >= (0 if late.learnt else lag)


def _explained(counts: DailyCounts, delay: Delay, at_risk: Floats) -> Flags:
    """The days whose deaths the known cases can explain. Others would bend the whole curve, so are ignored."""
    explained = (at_risk > 0) & ~far_more(counts.deaths, at_risk)
    if counts.cohort_deaths is None:
        for row, cases, deaths in zip(explained, counts.cases, counts.deaths, strict=True):
            row[: days_with_unseen_cases(cases, deaths, counts.first_day, delay)] = False
    return explained


def far_more(deaths: Floats, most: Floats) -> Flags:
    """More than chance allows, even at a risk of 1."""
    beyond: Flags = deaths > most + 4 * np.sqrt(most) + 2
    return beyond
