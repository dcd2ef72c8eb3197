"""Weekly deaths to come: today's risk, times the cases so far and a guess at later ones, spread by the delay.

docs/methods.md has the formulas, and docs/validation.md says how the constants were chosen.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from numbers import Integral
from typing import NamedTuple

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Flags, Floats
from cfrwarehouse.domain.weeks import last_week_end
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.backlogs import find_backlogs, spread_backlogs
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.formulas import spread_forward
from cfrwarehouse.estimators.inference.intervals import normal_quantile
from cfrwarehouse.estimators.smooth.curve import weekday_pattern
from cfrwarehouse.estimators.smooth.estimate import (
    UNCORRECTED_DAYS,
    UNCORRECTED_ERROR,
    evidence_by_death,
    far_more,
    usable_days,
)
from cfrwarehouse.estimators.smooth.late_reports import LateReports

WEEKS, MOST_WEEKS = 4, 8
NUMBERS = ("deaths", "lower", "upper", "from_known_cases")
FEWEST_DAYS = 14  # the growth of cases compares two weeks

MEMORY_DAYS = 5.0  # a day's deaths count for less in today's risk, by a factor of e in this time
_LONGER_MEMORIES = (90.0, 21.0)  # each gives the next a prior, which matters only where deaths are few
_PRIOR_DEATHS = 2.0
_PATTERN_DAYS = 56  # from which the weekday pattern of deaths is learnt

_PRIOR_CASES = 10.0  # a few cases make no trend
_LEAST_REPORTED = 0.5  # a day with a smaller share of its cases reported is not scaled up, but projected

# Errors, as standard deviations in proportion to the deaths that they bear on.
DRIFT_ERROR = 0.075  # of deaths still to happen, times (2 + the weeks until their week ends)
LATE_ERROR = 0.45  # of the correction for late reports
_REVISION_ERROR = 0.01  # of deaths already reported
_PAST_WEEKS = 8  # forecasts from so many earlier weeks show whether drift is larger here
_PRIOR_ERRORS = 10.0  # the weight of DRIFT_ERROR against their errors


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays of (strata, weeks). A stratum whose data cannot support a forecast has NaN."""

    latest_week: date  # the end of the latest complete week
    deaths: Floats
    lower: Floats
    upper: Floats
    from_known_cases: Floats

    def rows(self, stratum: int) -> list[dict[str, object]]:
        """One stratum's rows of `forecasts`, from period_start on."""
        numbers = {name: getattr(self, name)[stratum].tolist() for name in NUMBERS}
        return [
            {
                "period_start": self.latest_week + timedelta(7 * week + 1),
                "period_end": self.latest_week + timedelta(7 * week + 7),
                "weeks_ahead": week + 1,
                **{name: None if np.isnan(each[week]) else each[week] for name, each in numbers.items()},
            }
            for week in range(self.deaths.shape[1])
        ]


def forecast_deaths(
    counts: DailyCounts, delay: Delay, lag: int, late: LateReports, weeks: int = WEEKS, level: float = 0.95
) -> Forecast:
    """Each stratum's deaths in the weeks after the latest complete one, as they will finally be reported."""
    z = normal_quantile(level)
    if isinstance(weeks, bool) or not isinstance(weeks, Integral) or not 1 <= weeks <= MOST_WEEKS:
        raise InputError(f"weeks is {weeks!r}. Give a whole number from 1 to {MOST_WEEKS}.")
    latest_week = last_week_end(counts.last_day - timedelta(lag), counts.week_ends)
    if counts.days - lag < FEWEST_DAYS:
        return Forecast(latest_week, *np.full((4, len(counts.cases), weeks), np.nan))
    model = _Model(counts, delay, lag, late, (counts.last_day - latest_week).days)
    now = model.predict(weeks)
    error = np.sqrt(now.chance + model.drift_scale() * now.drift)
    upward = 0 if late.learnt else UNCORRECTED_ERROR * np.exp(-(lag + MEMORY_DAYS) / UNCORRECTED_DAYS)
    centre = np.log1p(now.deaths)
    lower = np.minimum(np.expm1(centre - z * error).round(), np.floor(now.deaths)).clip(0)
    upward_error = np.hypot(error, upward * now.deaths / (1 + now.deaths))
    upper = np.maximum(np.expm1(centre + z * upward_error).round(), np.ceil(now.deaths))
    numbers = np.array([now.deaths, lower, upper, now.from_known_cases]) + 0.0  # never -0.0
    numbers[:, model.unexplained] = np.nan
    return Forecast(latest_week, *numbers)


class _Prediction(NamedTuple):
    """Arrays of (strata, weeks). The last two are variances of log(1 + deaths)."""

    deaths: Floats
    from_known_cases: Floats
    chance: Floats  # from small numbers and late reports
    drift: Floats  # from changes in risk and in cases


class _Model:
    """One snapshot, from which to forecast as of its last day or of a whole number of weeks before.

    An earlier forecast sees its own last days no better than today's forecast sees today's.
    """

    def __init__(self, counts: DailyCounts, delay: Delay, lag: int, late: LateReports, days_in: int) -> None:
        """`days_in` is how far the data reach past the latest complete week."""
        self.as_reported, counts = counts.deaths, spread_backlogs(counts, find_backlogs(counts))
        self.counts, self.lag, self.days_in, self.corrected = counts, lag, days_in, late.learnt
        evidence, usable = evidence_by_death(counts, delay, lag, late), usable_days(counts.days, lag, late)
        cases_known, self.deaths_known = late.known(counts.days)
        self.cases = evidence.cases  # corrected for late reports
        self.share = self.deaths_known * usable  # of each day's deaths that is taken as reported
        self.cases_reported = np.minimum(cases_known, 1)
        self.projected_days = int(np.argmax((cases_known * usable)[::-1] >= _LEAST_REPORTED))
        self.pmf = daily_pmf(delay, counts.first_day, counts.days + 7 * MOST_WEEKS)
        self.at_risk = spread_forward(self._cases(counts.days, 0).sum(axis=0), evidence.pmf)
        self.exposure = self.at_risk * evidence.seen
        self.weekdays = _weekdays(counts.deaths, self.exposure)
        self.exposure *= self.weekdays[:, np.arange(-counts.days, 0) % 7]

    @property
    def unexplained(self) -> Flags:
        """The strata with more recent deaths than their cases could give, or with no day to show their risk."""
        recent = np.flatnonzero(self.share)[-FEWEST_DAYS:]
        deaths, at_risk = (each[:, recent].sum(axis=1) for each in (self.counts.deaths, self.at_risk))
        no_evidence = self.counts.cases.any(axis=1) & ~self.exposure.any(axis=1)
        found: Flags = far_more(deaths, at_risk) | no_evidence
        return found

    def predict(self, weeks: int, weeks_back: int = 0) -> _Prediction:
        stop = self.counts.days - 7 * weeks_back
        days = np.arange(-self.days_in, 7 * weeks - self.days_in)  # those forecast; the data end at -1
        past = days[days < 0]
        share, reported = np.zeros(days.size), np.zeros((len(self.cases), days.size))
        share[: past.size] = self.share[past]
        as_known_then = self.deaths_known[past] / self.deaths_known[stop + past]
        so_far = self.counts.deaths if weeks_back else self.as_reported  # a backlog stays in its own week
        reported[:, : past.size] = so_far[:, stop + past] * as_known_then

        risk, risk_variance, corrected_share = self._risk(stop)
        first = max(stop - self.days_in - len(self.pmf), 0)
        cases = self._cases(stop, max(days[-1] + 1, 0))[..., first:]
        dying = spread_forward(cases, self.pmf[:, first : first + cases.shape[-1]])[..., stop - first + days]
        known, guessed = risk * dying * self.weekdays[:, days % 7] * (1 - share)
        certain = _by_week(np.where(share > 0, reported, 0))
        least = 0 if self.corrected else _by_week(reported)  # days within the lag may already show more
        from_known = np.maximum(certain + _by_week(known), least)
        deaths = from_known + _by_week(guessed).clip(0)

        awaited, to_happen = (abs(_by_week((known + guessed) * on)) for on in (share > 0, share == 0))
        modelled = awaited + to_happen
        late = LATE_ERROR * (awaited + corrected_share * to_happen)
        chance = modelled + modelled**2 * risk_variance + late**2 + (_REVISION_ERROR * certain) ** 2
        weeks_away = np.cumsum(_by_week(share == 0)) / 7
        drift = (DRIFT_ERROR * (2 + weeks_away) * to_happen) ** 2
        return _Prediction(deaths, from_known, chance / (1 + deaths) ** 2, drift / (1 + deaths) ** 2)

    def drift_scale(self) -> Floats:
        """How many times the usual drift variance the last few weeks' forecasts showed, and at least 1."""
        excess = weight = np.zeros((len(self.cases), 1))
        final = self.counts.deaths / self.deaths_known
        for back in range(1, min(_PAST_WEEKS, (self.counts.days - self.lag - FEWEST_DAYS) // 7) + 1):
            weeks, first = min(back, WEEKS), self.counts.days - self.days_in - 7 * back
            said = self.predict(weeks, back)
            squared = (np.log1p(_by_week(final[:, first : first + 7 * weeks])) - np.log1p(said.deaths)) ** 2
            precision = said.drift / (said.drift + said.chance + 1e-9) ** 2  # small counts show nothing
            excess = excess + np.vecdot(precision, squared - said.chance)[:, None]
            weight = weight + np.vecdot(precision, said.drift)[:, None]
        scale: Floats = np.maximum((excess + _PRIOR_ERRORS) / (weight + _PRIOR_ERRORS), 1)
        return scale

    def _risk(self, stop: int) -> tuple[Floats, Floats, float]:
        """The backward estimate over the days before `stop`, weighted to the newest well-reported ones.

        Returns it, the variance of its log, and the share of its deaths that are a correction for late reports.
        """
        exposure = self.exposure[:, :stop]
        deaths = np.where(exposure > 0, self.counts.deaths[:, :stop], 0)
        trust, days_old = np.minimum(self.share[-stop:], 1) ** 2, np.arange(stop)[::-1]
        days_old = (days_old - days_old[trust > 0].min()).clip(0)
        prior_deaths, prior_cases = np.full((2, len(deaths)), [[0.5], [1.0]])
        for memory in (*_LONGER_MEMORIES, MEMORY_DAYS):
            weight = trust * np.exp(-days_old / memory)
            weight /= weight.max()
            events = np.vecdot(deaths, weight) + prior_deaths
            risk = np.minimum(events / (np.vecdot(exposure, weight) + prior_cases), 1)
            prior_deaths = np.minimum(events, _PRIOR_DEATHS)
            prior_cases = prior_deaths / risk
        corrected_share = np.average(abs(1 - self.deaths_known[-stop:]), weights=weight)
        return risk[:, None], 1 / events[:, None], float(corrected_share)

    def _cases(self, stop: int, days_ahead: int) -> Floats:
        """Known cases and guessed ones, as (2, strata, days), up to `days_ahead` after `stop`."""
        solid = max(stop - self.projected_days, 0)
        latest, before = (
            self.cases[:, max(solid - back - 7, 0) : max(solid - back, 0)].sum(axis=1, keepdims=True)
            for back in (0, 7)
        )
        growth = np.log((latest + _PRIOR_CASES) / (before + _PRIOR_CASES)).clip(-1, 1)
        known, guessed = both = np.zeros((2, len(self.cases), stop + days_ahead))
        known[:, :stop] = self.cases[:, :stop]
        guessed[:, solid:] = latest / 7 * np.exp(growth / 2)  # the level by the end of that week
        # The last days keep the cases reported so far, and only the shortfall is guessed.
        known[:, solid:stop] *= self.cases_reported[self.counts.days - (stop - solid) :]
        so_far, projected = (each[:, solid:stop].sum(axis=1, keepdims=True) for each in (known, guessed))
        guessed[:, solid:stop] *= (1 - so_far / np.maximum(projected, 1e-9)).clip(0)
        return both


def _weekdays(deaths: Floats, exposure: Floats) -> Floats:
    """The weekday pattern of recent deaths, as (strata, 7), starting with the day after the last."""
    days = min(_PATTERN_DAYS, deaths.shape[1] // 7 * 7)
    return weekday_pattern(deaths[:, -days:], exposure[:, -days:])[:, :7]


def _by_week(daily: Floats | Flags) -> Floats:
    weekly: Floats = daily.reshape(*daily.shape[:-1], -1, 7).sum(axis=-1, dtype=np.float64)
    return weekly
