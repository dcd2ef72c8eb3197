"""`estimate`, `forecast` and `fit_delay`: DataFrames in, DataFrames out."""

import warnings
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from cfrwarehouse.domain.counts import DailyCounts, DeathsByDelay
from cfrwarehouse.domain.periods import periods_for
from cfrwarehouse.domain.weeks import read_weekday
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay.fit import fit_monthly
from cfrwarehouse.estimators.delay.monthly import Delay, check_days, check_window
from cfrwarehouse.estimators.diagnostics import (
    deaths_begin_late,
    deaths_stop_early,
    opens_mid_epidemic,
    poor_fit,
)
from cfrwarehouse.estimators.forecast.model import WEEKS, forecast_deaths
from cfrwarehouse.estimators.methods import METHODS, Method, find_method
from cfrwarehouse.estimators.reporting import reporting_notes
from cfrwarehouse.estimators.smooth.late_reports import LateReports, learn_late_reports
from cfrwarehouse.library.columns import Tally, has_column
from cfrwarehouse.library.dates import read_as_of
from cfrwarehouse.library.forecast_table import forecast_table, missing_forecasts
from cfrwarehouse.library.linelist import tally_linelist
from cfrwarehouse.library.result_table import as_table
from cfrwarehouse.library.series import tally_series
from cfrwarehouse.library.snapshots import Count, tally_snapshots

_WINDOW = 28
_SHAPES = "a series (date, cases, deaths) or a line list (specimen_date, death_date)"


def estimate(
    data: pd.DataFrame,
    delay: Delay | None = None,
    method: str = "forward",
    period: str | int = "week",
    *,
    by: str | None = None,
    as_of: date | str | None = None,
    snapshot: str | None = None,
    reporting_lag_days: int = 4,
    level: float = 0.95,
    week_ends: str = "sunday",
) -> pd.DataFrame:
    """Estimate the case fatality risk, allowing for the delay from test to death.

    Args:
        data: A series (date, cases, deaths), or a line list (specimen_date, death_date, and optionally
            person_id, the weights cases and deaths, and report_date with death_report_date).
        delay: The delay from test to death. A line list may leave it out, to have one fitted by month
            with a window of 28 days.
        method: "cohort" (line lists only), "backward", "backward_shifted", "forward" or "smooth".
        period: "day", "rolling_week", "week", "month", "overall" or a whole number of days.
        by: A column whose values are strata, which share the delay. With "smooth", small ones borrow
            from their total.
        as_of: The last day that the data cover; by default, the last date in them.
        snapshot: A column that dates each row's snapshot, where the data hold several. The estimate is from
            the newest on or before `as_of`, and "smooth" learns from earlier ones how late reports arrive.
        reporting_lag_days: How many of the last days are too poorly reported to use.
        level: The confidence level of the intervals.
        week_ends: The last day of each week, such as "saturday" for the CDC's weeks.

    Returns:
        A row for each stratum and period: the `by` column, then period_start, period_end, date_basis,
        deaths, cases, cfr, lower, upper and status. Where cfr is NaN, status says why.

    Raises:
        InputError: A ValueError that says what to change. Rows left out are reported as warnings.
    """
    chosen = find_method(method)
    given = _read(data, delay, chosen, by, as_of, snapshot, reporting_lag_days, week_ends)
    fitted = chosen.fit(given.counts, given.delay, given.lag, given.late)
    table = as_table(fitted(periods_for(given.counts, period), level), chosen.date_basis)
    _name_strata(table, by, given.strata)
    _warn(given.notes)
    return table


def forecast(
    data: pd.DataFrame,
    delay: Delay | None = None,
    weeks: int = WEEKS,
    *,
    by: str | None = None,
    as_of: date | str | None = None,
    snapshot: str | None = None,
    reporting_lag_days: int = 4,
    level: float = 0.95,
    week_ends: str = "sunday",
) -> pd.DataFrame:
    """Forecast weekly deaths, from today's risk, the cases so far and a guess that cases stay at their level.

    Args:
        data, delay, by, as_of, reporting_lag_days, level, week_ends: As for `estimate`.
        weeks: How many weeks, from 1 to 8. The first is the one after the latest complete week.
        snapshot: As for `estimate`. With no earlier snapshot to correct for late reports, a forecast from
            recent data is likely too low.

    Returns:
        A row for each stratum and week: the `by` column, then period_start, period_end, weeks_ahead, deaths,
        lower, upper and from_known_cases, which is the part of deaths that rests on no guess about cases.
        The numbers are NaN, with a warning, where the data cannot support a forecast.
    """
    given = _read(data, delay, METHODS["smooth"], by, as_of, snapshot, reporting_lag_days, week_ends)
    said = forecast_deaths(given.counts, given.delay, given.lag, given.late, weeks, level)
    table = forecast_table([row for stratum in range(len(said.deaths)) for row in said.rows(stratum)])
    _name_strata(table, by, given.strata)
    _warn([*given.notes, *missing_forecasts(table)])
    return table


def fit_delay(linelist: pd.DataFrame, as_of: date | str | None = None, window: int | None = _WINDOW) -> Delay:
    """Fit a gamma delay for each month of test, allowing for the deaths that recent tests cannot yet show.

    Args:
        linelist: As for `estimate`, with at least 30 deaths.
        as_of: The last day that the line list covers; by default, the last date in it.
        window: The days after a test within which a death counts; None counts any later death.
    """
    window = check_window(window)
    tally = (
        tally_linelist(linelist, None, read_as_of(as_of), window, lag=0) if _is_linelist(linelist) else None
    )
    if tally is None or tally.source.deaths_by_delay is None:
        raise InputError(
            "A series does not tie deaths to tests, so no delay can be fitted to it. "
            "Give a line list (specimen_date, death_date), or make a delay with Delay.gamma(mean, sd)."
        )
    delay = _fitted(tally.source.deaths_by_delay, window, tally.notes, intervals=True)
    _warn(tally.notes)
    return delay


class _Inputs(NamedTuple):
    counts: DailyCounts
    strata: pd.Index | None
    delay: Delay
    lag: int
    late: LateReports
    notes: list[str]


def _read(
    data: pd.DataFrame,
    delay: Delay | None,
    method: Method,
    by: str | None,
    as_of: date | str | None,
    snapshot: str | None,
    reporting_lag_days: int,
    week_ends: str,
) -> _Inputs:
    """Check the arguments and count the data. The delay and late reports are learnt if the method needs them."""
    if delay is not None and not isinstance(delay, Delay):
        raise InputError(
            "delay is not a Delay. Make one, as in Delay.gamma(mean=12, sd=8) or Delay.from_pmf(p)."
        )
    if by is not None and not isinstance(by, str):
        raise InputError("`by` takes the name of one column. To cross two, join them into one column first.")
    lag = check_days("reporting_lag_days", reporting_lag_days)
    count: Count = (
        (lambda rows, last: tally_linelist(rows, by, last, delay.window if delay else _WINDOW, lag))
        if _is_linelist(data)
        else (lambda rows, last: tally_series(rows, by, last))
    )
    learn = method.learns_from_snapshots
    tally, earlier = tally_snapshots(data, snapshot, read_as_of(as_of), count, learn=learn)
    counts = replace(tally.source.stacked, week_ends=read_weekday(week_ends))
    delay = delay or _own_delay(tally, method)
    late = learn_late_reports(tally.source.stacked.summed(), earlier, delay) if learn else LateReports()
    if learn and snapshot and not late.learnt:
        tally.notes.append(
            "No earlier snapshot is recent enough, and alike enough, to learn from. "
            "The latest weeks are uncorrected for late reports, and likely too low."
        )
    gaps = (
        deaths_begin_late(counts, delay),
        deaths_stop_early(counts, lag),
        *reporting_notes(tally.source, delay),
    )
    notes = [*tally.notes, *_late_openings(tally, delay), *(gap.text for gap in gaps if gap)]
    return _Inputs(counts, tally.strata, delay, lag, late, notes)


def _name_strata(table: pd.DataFrame, by: str | None, strata: pd.Index | None) -> None:
    """Put the `by` column first. Each stratum has as many rows as the next."""
    if by is not None and strata is not None:
        if by in table.columns:
            raise InputError(f'by="{by}" is also a column of the result. Rename that column of the data.')
        table.insert(0, by, strata.take(np.arange(len(strata)).repeat(len(table) // len(strata))))


def _is_linelist(data: object) -> bool:
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"The data are a {type(data).__name__}. Give a pandas DataFrame: {_SHAPES}.")
    linelist = has_column(data, "specimen_date")
    if not linelist and not has_column(data, "date"):
        raise InputError(
            f'The data have no column "date" or "specimen_date". Rename the columns to make {_SHAPES}.'
        )
    if not len(data):
        raise InputError("The data have no rows. Check any filter that was applied to them.")
    return linelist


def _own_delay(tally: Tally, method: Method) -> Delay:
    if not method.needs_delay:
        return Delay.fixed(0, _WINDOW)  # only its window is used
    if tally.source.deaths_by_delay is None:
        raise InputError(
            "A series needs a delay from test to death. Give one, as in Delay.gamma(mean=12, sd=8)."
        )
    return _fitted(tally.source.deaths_by_delay, _WINDOW, tally.notes, intervals=False)


def _fitted(observed: DeathsByDelay, window: int | None, notes: list[str], *, intervals: bool) -> Delay:
    delay = fit_monthly(observed, window, intervals=intervals)
    if note := poor_fit(observed, delay):
        notes.append(note.text)
    return delay


def _late_openings(tally: Tally, delay: Delay) -> list[str]:
    """The warning for a series that opens in mid-epidemic, or else for each stratum that does."""
    counts = tally.source.stacked
    if tally.source.deaths_by_delay is not None:
        return []  # every death in a line list has its case
    if note := opens_mid_epidemic(counts, delay):
        return [note.text]
    if tally.strata is None:
        return []
    return [
        f"{stratum}: {note}"
        for stratum, cases, deaths in zip(tally.strata, counts.cases, counts.deaths, strict=True)
        if (note := opens_mid_epidemic(replace(counts, cases=cases, deaths=deaths), delay))
    ]


def _warn(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=3)
