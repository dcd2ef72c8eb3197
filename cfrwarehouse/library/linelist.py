"""A DataFrame with a row for each positive test, as counts. The rules are those of the warehouse's views."""

from datetime import date

import numpy as np
import pandas as pd

from cfrwarehouse.domain.counts import (
    DailyCounts,
    Dates,
    DeathsByDelay,
    Flags,
    Floats,
    Ints,
    Reports,
    SourceCounts,
)
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.domain.labels import are_country_codes
from cfrwarehouse.domain.outcomes import MIN_UNKNOWN_SHARE, REPORT_DATES, follow_up_days, only_deaths
from cfrwarehouse.errors import InputError
from cfrwarehouse.library.columns import Tally, column, has_column, make_grid, read_counts, read_strata, rows
from cfrwarehouse.library.dates import read_dates
from cfrwarehouse.library.outcomes import other_column_notes, read_case_dates
from cfrwarehouse.library.people import repeated_people, stranger_notes

_POST_MORTEM_DAYS = np.timedelta64(7, "D")
_STRAY_DAYS = np.timedelta64(60, "D")


def tally_linelist(
    data: pd.DataFrame, by: str | None, as_of: date | None, window: int | None, lag: int
) -> Tally:
    """Days run from the first case to `as_of`, which defaults to the last test, death or report."""
    tested, died, died_undated, lost, notes = read_case_dates(data)
    stratum, strata = read_strata(data, by)
    cases = _weights(data, "cases", np.ones(len(data)))
    deaths = _weights(data, "deaths", np.where(~np.isnat(died) | died_undated, cases, 0.0))
    died[deaths == 0] = np.datetime64("NaT")
    has_reports = all(has_column(data, name) for name in REPORT_DATES)
    case_reported, death_reported = _report_dates(data, tested, died) if has_reports else (tested, died)
    last = np.datetime64(as_of) if as_of else _last_date(case_reported, death_reported, notes)
    known = case_reported <= last
    shared, person = repeated_people(data, known)
    notes += stranger_notes(data, shared, person, tested)
    repeat = _merge_people(data, shared, person, tested, died, death_reported, cases, deaths, stratum)
    death_reported = np.maximum(death_reported, case_reported)
    long_dead = known & ~repeat & (died < tested - _POST_MORTEM_DAYS)
    used = known & ~repeat & ~long_dead
    if not (cases[used] > 0).any():
        raise InputError(
            f"The line list has no case tested on or before {last}. Check as_of and specimen_date."
        )
    dead = used & (death_reported <= last)
    delay = np.maximum(np.where(dead, (died - tested).astype(np.int64), 0), 0)
    counted = dead if window is None else dead & (delay <= window)
    reasons = {
        "with no usable specimen date (left out)": np.isnat(tested),
        "reported after the last day (left out)": (tested <= last) & ~known,
        "with a death reported after the last day (a case alone)": used & (died <= last) & ~dead,
        "repeating a person_id (counted once)": repeat,
        "with a death over 7 days before the test (left out)": long_dead,
        "with a death but no usable date for it (a case alone)": used & (deaths > 0) & np.isnat(died),
        "with a death up to 7 days before the test (moved to the day of the test)": dead & (died < tested),
        f"with a death after the window of {window} days (a case alone)": dead & ~counted,
    }
    if found := [f"{rows(int(where.sum()))} {reason}" for reason, where in reasons.items() if where.any()]:
        notes.append(f"The line list has {'; '.join(found)}.")
    notes += other_column_notes(data, np.where(counted, deaths, 0.0), used & (deaths == 0) & ~lost)
    if only_deaths(cases[used].sum(), deaths[used].sum()):
        notes.append(
            "Every case died, or nearly, so this may be a list of deaths alone. A risk needs the survivors too."
        )
    closed = used & (tested + follow_up_days(window, lag) < last)
    unknown, total = cases[closed & lost & (deaths == 0)].sum(), cases[closed].sum()
    if unknown > MIN_UNKNOWN_SHARE * total:
        without = deaths[closed & counted].sum() / max(total - unknown, 1)
        notes.append(
            f"Of the cases whose window has closed, {unknown / total:.0%} were lost to follow-up or have an unknown "
            f"outcome, and count as survivors. Without them the risk is {without:.1%}. "
            "Drop their rows to leave them out."
        )
    if by and strata is not None and are_country_codes(map(str, strata)) and column(data, by).hasnans:
        notes.append(
            f'"{by}" has blanks among country codes. To keep NA (Namibia), read it with keep_default_na=False.'
        )

    used &= (cases > 0) | counted
    grid = make_grid(strata, tested[used].min(), last)
    reports = None
    if has_reports:
        days = grid.day(tested), grid.day(case_reported)
        of_deaths = (np.where(counted, each, 0) for each in (days[0] + delay, grid.day(death_reported)))
        reports = Reports(
            *(each[used] for each in (*days, *of_deaths, cases, np.where(counted, deaths, 0.0)))
        )
    test_day, delay, deaths = grid.day(tested[counted]), delay[counted], deaths[counted]
    counts = DailyCounts(
        grid.first_day,
        cases=grid.add_up(stratum[used], grid.day(tested[used]), cases[used]),
        deaths=grid.add_up(stratum[counted], test_day + delay, deaths),
        cohort_deaths=grid.add_up(stratum[counted], test_day, deaths),
    )
    observed = DeathsByDelay(counts.first_day, counts.last_day, test_day, delay, deaths)
    return Tally(
        SourceCounts("linelist", {by or TOTAL: counts}, deaths_by_delay=observed, reports=reports),
        strata,
        notes,
    )


def _report_dates(data: pd.DataFrame, tested: Dates, died: Dates) -> tuple[Dates, Dates]:
    """When each case and each death was reported: never before it happened, and at once if the date is blank."""
    _, (case, _), (death, _) = read_dates(*(column(data, name) for name in ("specimen_date", *REPORT_DATES)))
    return np.where(case > tested, case, tested), np.where(death > died, death, died)


def _weights(data: pd.DataFrame, name: str, default: Floats) -> Floats:
    if not has_column(data, name):
        return default
    given = read_counts(column(data, name))
    return np.where(np.isnan(given), default, given)


def _last_date(cases: Dates, deaths: Dates, notes: list[str]) -> np.datetime64:
    """The last date, with a warning if it stands alone: a mistyped year would make recent weeks look complete."""
    if np.isnat(cases).all():
        raise InputError('"specimen_date" is blank in every row. Give the date of each positive test.')
    dates = np.concatenate([cases, deaths])
    dates = dates[~np.isnat(dates)]
    last: np.datetime64 = dates.max()
    if np.count_nonzero(dates > last - _STRAY_DAYS) * 1000 <= dates.size:
        notes.append(
            f"The line list is taken to be complete to {last}, its last date, but has hardly any dates in the "
            "two months before that. If that date is a mistake, give as_of."
        )
    return last


def _merge_people(
    data: pd.DataFrame,
    shared: Ints,
    person: Ints,
    tested: Dates,
    died: Dates,
    death_reported: Dates,
    cases: Floats,
    deaths: Floats,
    stratum: Ints,
) -> Flags:
    """Which rows repeat a person. Each person's earliest death is written to the row that stays."""
    repeat = np.zeros(len(data), dtype=np.bool_)
    if not shared.size:
        return repeat

    def first_of_each(*keys: np.ndarray) -> Ints:
        order = np.lexsort([*reversed(keys), person])
        first: Ints = shared[order[np.diff(person[order], prepend=-1) != 0]]
        return first

    # The fuller row wins a tie and the values settle the rest, so that the order of the rows never matters.
    details = [
        column(data, name).iloc[shared] for name in ("age", "postcode", "region") if has_column(data, name)
    ]
    blanks = sum((values.isna().to_numpy() for values in details), np.zeros(shared.size))
    weights = cases[shared]
    stays = first_of_each(
        weights == 0, tested[shared], -weights, blanks, *map(_ranks, details), stratum[shared]
    )
    earliest_death = first_of_each(died[shared], -deaths[shared], death_reported[shared])  # NaT sorts last
    died[stays], death_reported[stays] = died[earliest_death], death_reported[earliest_death]
    deaths[stays] = np.minimum(deaths[earliest_death], cases[stays])
    repeat[shared], repeat[stays] = True, False
    return repeat


def _ranks(values: pd.Series) -> Floats:
    comparable = values if values.dtype.kind in "iuf" else values.astype("string")
    return np.asarray(comparable.rank(method="dense", na_option="bottom"), dtype=np.float64)
