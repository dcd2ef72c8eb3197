"""Backtests of the forecast: what it would have said at earlier snapshots, against the deaths reported since."""

from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.estimators.forecast.model import WEEKS, forecast_deaths
from cfrwarehouse.estimators.smooth.late_reports import comparable
from cfrwarehouse.estimators.smooth.track_record import REDEFINED, SourceHistory

SETTLED_DAYS = 21  # a week's deaths are an outcome once the data reach this far past its end


class ForecastScore(NamedTuple):
    weeks_ahead: int
    weeks: int
    error: float  # mean of |log(1 + forecast) - log(1 + outcome)|
    baseline_error: float  # the same for repeating the latest complete week's deaths, as they then stood
    bias: float  # mean of log(1 + forecast) - log(1 + outcome)
    coverage: float


def score_forecasts(history: SourceHistory) -> list[ForecastScore]:
    """The scores of the total's forecasts from every snapshot, by weeks ahead."""
    misses: dict[int, list[tuple[float, float, bool]]] = defaultdict(list)
    for day, counts in sorted(history.totals.items()):
        if (delay := history.delay_on(day)) is None:
            continue
        said = forecast_deaths(counts, delay, history.lag, history.late_reports(day, delay))
        if np.isnan(said.deaths).any():
            continue
        baseline = deaths_in_week(counts, said.latest_week)
        for week in range(WEEKS):
            outcome = _outcome(history, counts, said.latest_week + timedelta(weeks=week + 1), delay.horizon)
            if outcome is not None:
                errors = np.log1p([said.deaths[0, week], baseline]) - np.log1p(outcome)
                misses[week + 1].append((*errors, said.lower[0, week] <= outcome <= said.upper[0, week]))
    return [_score(ahead, misses[ahead]) for ahead in sorted(misses)]


def _outcome(history: SourceHistory, then: DailyCounts, week_end: date, horizon: int) -> float | None:
    """The week's deaths in the newest snapshot that holds them all; None if it is too early, or counts otherwise.

    A line list of recent tests lacks the deaths of earlier tests, so it must begin a horizon before the week.
    """
    begun_by = max(then.first_day, week_end - timedelta(6 + horizon))
    judge = history.totals[max(day for day, total in history.totals.items() if total.first_day <= begun_by)]
    settled = (judge.last_day - week_end).days >= SETTLED_DAYS
    return deaths_in_week(judge, week_end) if settled and comparable(judge, then, REDEFINED) else None


def deaths_in_week(total: DailyCounts, week_end: date) -> float:
    stop = (week_end - total.first_day).days + 1
    return round(float(total.deaths[0, max(stop - 7, 0) : stop].sum()), 6)  # a weekly total was cut in seven


def _score(weeks_ahead: int, misses: list[tuple[float, float, bool]]) -> ForecastScore:
    errors, baseline_errors, covered = np.array(misses).T
    means = (float(each.mean()) for each in (np.abs(errors), np.abs(baseline_errors), errors, covered))
    return ForecastScore(weeks_ahead, len(misses), *means)
