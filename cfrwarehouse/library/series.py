"""A DataFrame of daily totals, as counts."""

from datetime import date

import numpy as np
import pandas as pd

from cfrwarehouse.domain.counts import (
    DailyCounts,
    Dates,
    Flags,
    Floats,
    Ints,
    SourceCounts,
    looks_like_running_total,
)
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.errors import InputError
from cfrwarehouse.library.columns import Tally, column, make_grid, read_counts, read_strata, rows
from cfrwarehouse.library.dates import read_dates


def tally_series(data: pd.DataFrame, by: str | None, as_of: date | None) -> Tally:
    """Days run from the first case or death to the last date with both counts, or to `as_of` if earlier."""
    [(dates, _)] = read_dates(column(data, "date"))
    if (undated := np.isnat(dates)).any():
        raise InputError(
            f'"date" is blank or unreadable in {rows(undated.sum())}, first at position {undated.argmax()}. '
            "Correct the date, or drop the row if it holds totals."
        )
    stratum, strata = read_strata(data, by)
    cases, deaths = read_counts(column(data, "cases")), read_counts(column(data, "deaths"))
    _refuse_repeats(data, dates, stratum, by)
    notes: list[str] = []
    end = dates.max() if as_of is None else min(dates.max(), np.datetime64(as_of))
    cases, cases_end = _fill_blanks("cases", cases, dates, stratum, end, notes)
    deaths, deaths_end = _fill_blanks("deaths", deaths, dates, stratum, end, notes)
    last = min(cases_end, deaths_end)
    used = dates <= last
    if not used.any():
        raise InputError(
            f"The series has no date with both counts on or before {end}. Check as_of and the blanks."
        )
    if last < end:
        notes.append(f"The series is used up to {last}, the last date with both counts in every stratum.")
    begun = used & (cases + deaths > 0)
    first = dates[begun if begun.any() else used].min()
    used &= dates >= first
    grid = make_grid(strata, first, last)
    stratum, day = stratum[used], grid.day(dates[used])
    has_row = np.zeros((grid.strata, grid.days), dtype=np.bool_)
    has_row[stratum, day] = True
    notes += _gaps(np.logical_or.reduce(has_row)) + _early_ends(has_row, strata)
    cases, deaths = (grid.add_up(stratum, day, amounts[used]) for amounts in (cases, deaths))
    counts = DailyCounts(
        grid.first_day, cases, deaths, strata=(TOTAL,) if strata is None else tuple(map(str, strata))
    )
    notes += _running_totals(counts)
    return Tally(SourceCounts("series", {by or TOTAL: counts}), strata, notes)


def _refuse_repeats(data: pd.DataFrame, dates: Dates, stratum: Ints, by: str | None) -> None:
    key = dates.astype(np.int64) * (stratum.max() + 1) + stratum
    if (key[1:] > key[:-1]).all() or np.diff(np.sort(key)).all():
        return
    others = [
        name
        for name in data.columns.drop_duplicates(keep=False)
        if name not in ("date", "cases", "deaths", by)
    ]
    telling = [
        name
        for name in others
        if data[name].dtype.kind != "f"
        and not pd.MultiIndex.from_arrays([key, data[name].astype(str)]).has_duplicates
    ]
    apart = min(telling, key=lambda name: data[name].astype(str).nunique(), default=None)
    if by is None:
        cure = f'Pass by="{apart}"' if apart else "If they are strata, name their column in `by`"
        cure += ", or add the rows up first."
    else:
        cure = "`by` takes one column: add the rows up first" + (f', over "{apart}".' if apart else ".")
    repeated = dates[pd.Index(key).duplicated()].min()
    within = f' within one "{by}"' if by else ""
    raise InputError(f"The date {repeated} is repeated{within}, and a series has one row for each. {cure}")


def _fill_blanks(
    name: str, counts: Floats, dates: Dates, stratum: Ints, end: np.datetime64, notes: list[str]
) -> tuple[Floats, np.datetime64]:
    """The count with blanks as zero, and its last day: blanks that end a stratum are not yet reported."""
    blank = np.isnan(counts)
    if not blank.any():
        return counts, end
    if blank.all():
        raise InputError(f'"{name}" is blank in every row. Give 0 for days with none.')
    known = pd.Series(dates).where(~blank).groupby(stratum)
    awaited = dates > known.transform("max").to_numpy()
    if awaited.any():
        end = min(end, dates[awaited].min() - 1)
    inside = blank & (dates > known.transform("min").to_numpy()) & (dates <= end)
    if inside.any():
        notes.append(f'"{name}" is blank in {rows(inside.sum())} inside the series, and counts as 0 there.')
    return np.where(blank, 0.0, counts), end


def _gaps(has_row: Flags) -> list[str]:
    if has_row.all():
        return []
    steps = np.diff(np.flatnonzero(has_row))
    if steps.size >= 3 and not (steps % 7).any():
        return [
            "The dates are whole weeks apart, and each count is taken to fall on its date alone. "
            "If they are weekly totals, spread them over their days first, or load them into a project."
        ]
    return [f"The series has no row for {np.count_nonzero(~has_row):,} of its days, which count as 0."]


def _early_ends(has_row: Flags, strata: pd.Index | None) -> list[str]:
    """Strata with a row every day for weeks, and then none, have more likely gone unreported than quiet."""
    if strata is None:
        return []
    since_start = np.logical_or.accumulate(has_row, axis=1)
    until_end = np.logical_or.accumulate(has_row[:, ::-1], axis=1)[:, ::-1]
    unbroken = (has_row == (since_start & until_end)).all(axis=1) & (has_row.sum(axis=1) >= 14)
    stopped = strata[unbroken & ~has_row[:, -1] & has_row[:, -1].any()]
    if stopped.empty:
        return []
    return [
        f"The rows for {', '.join(map(str, stopped))} stop before the others, and their later days count as 0. "
        "If those days are not yet reported, give an earlier as_of."
    ]


def _running_totals(counts: DailyCounts) -> list[str]:
    steps = (values[:, 1:] - values[:, :-1] for values in (counts.cases, counts.deaths))
    if counts.days < 28 or not all(map(looks_like_running_total, steps)):
        return []
    return [
        "Cases and deaths never fall from one day to the next, or hardly ever. If they are running totals, "
        "take differences."
    ]
