"""Turning a series as published into daily counts that are never negative, for every day and stratum."""

import re
from collections import Counter
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import plural, quoted
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.schema import COUNTS, plain
from cfrwarehouse.feeds.series.strata import (
    DIMENSIONS,
    STRATUM,
    check_one_level,
    check_one_row_each,
    drop_totals,
)
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport

_BY_DATE = f"partition by {STRATUM} order by date"


class DailySeries(NamedTuple):
    rows: str  # SQL for raw.series
    week_dates: str | None  # "start" or "end", if the counts are weekly
    last_day: date


def daily_series(
    db: DuckDBPyConnection, table: str, header: Header, schema: FeedSchema, report: LoadReport
) -> DailySeries:
    """`table` is a temporary one of the file's usable rows, and is changed."""
    check_one_row_each(db, table, header)
    drop_totals(db, table, header, report)
    check_one_level(db, table, header)
    days = [day for (day,) in db.execute(f"select distinct date from {table} order by date").fetchall()]
    week_dates = _week_dates(days, header.name("date"), schema)
    counts = [count for count in COUNTS if count in header.fields]
    for count in counts:
        _check_running_total(db, table, count, header.name(count), schema, report)
        if schema.options.cumulative:
            _note_late_start(db, table, count, report)
    _fill_grid(db, table, 7 if week_dates else 1, report)
    for count in counts:
        _fill_blanks(db, table, count, quoted(header.name(count)), bool(schema.options.cumulative), report)
        _take_back_corrections(db, table, count, report)
    if not week_dates:
        report.warnings += [
            f"{quoted(name)} is named like a total or average over several days, but was read as each day's count."
            for name in map(header.name, counts)
            if re.search("weekly|rolling|average|smoothed|(?<!\\d)7day|sevenday", plain(name))
        ]
        return DailySeries(f"select date, {STRATUM}, cases, deaths from {table}", None, days[-1])
    first = 0 if week_dates == "start" else -6
    report.notes.append(
        f"The counts are weekly, and each date {week_dates}s its week. Spread them over its days."
    )
    rows = f"""
        select date + day::integer as date, {STRATUM}, cases / 7 as cases, deaths / 7 as deaths
        from {table}, range({first}, {first + 7}) as week (day)
    """
    return DailySeries(rows, week_dates, days[-1] + timedelta(first + 6))


def _week_dates(days: list[date], name: str, schema: FeedSchema) -> str | None:
    """Whether each date starts or ends a week; None for daily counts."""
    gaps = Counter((later - day).days for day, later in pairwise(days))
    words = plain(name)
    says_week = "week" in words or words in ("we", "wc", "wb")
    if len(days) < 3 and not says_week:
        return None
    if len(days) >= 3 and min(gaps) >= 14 and max(gaps) <= min(gaps) + 3:
        raise InputError(f"its dates are {min(gaps)} or more days apart. Give daily or weekly counts.")
    if any(gap % 7 for gap in gaps):
        if 2 * gaps[7] > gaps.total() and (says_week or gaps[7] > 2):
            usual = Counter(day.weekday() for day in days).most_common(1)[0][0]
            odd = next(day for day in days if day.weekday() != usual)
            raise InputError(
                f"most of its dates are a week apart, but {odd} is out of step. "
                "Correct that date, or give all the counts by day or all by week."
            )
        return None
    if re.search("begin|start|commenc|^w[cb]$|weekof", words):
        return "start"
    if re.search("(?<!cal)(?<!att)end|^we$|weekto", words):  # but not "calendar" or "attendance"
        return "end"
    # Someone who has set this knows the file better than the custom does.
    if found := schema.options.week_dates or {0: "start", 6: "end"}.get(days[0].weekday()):
        return found
    raise InputError(
        f"its counts are weekly and dated on {days[0]:%A}s, which may start or end their weeks. "
        f'Set week_dates = "start" or "end" under {schema.section}.'
    )


def _check_running_total(
    db: DuckDBPyConnection, table: str, count: str, name: str, schema: FeedSchema, report: LoadReport
) -> None:
    """Daily counts fall about as often as they rise; running totals hardly ever do."""
    [(rises, falls)] = db.execute(f"""
        select count(*) filter (step > 0), count(*) filter (step < 0)
        from (select {count} - lag({count}) over ({_BY_DATE}) as step from {table} where {count} is not null)
    """).fetchall()
    cumulative = schema.options.cumulative
    named = plain(name).startswith("cum") or "cumulative" in plain(name)
    if cumulative is None and (named or (rises >= 10 and falls <= rises / 25)):
        raise InputError(
            f"{quoted(name)} looks like a running total, not each day's {count}. Set cumulative = true under "
            f"{schema.section}; or if these are daily counts after all, cumulative = false."
        )
    if cumulative is None and rises >= 4 and not falls:  # Too short to be sure.
        report.warnings.append(
            f"{quoted(name)} never falls. If it is a running total, set cumulative = true under {schema.section}."
        )
    if cumulative and falls >= 5 and falls > rises / 3:
        raise InputError(
            f"{quoted(name)} falls {plural(falls, 'time')}, so it is not a running total. "
            f"Name another column with --column {count}=NAME, or remove cumulative from {schema.section}."
        )


def _note_late_start(db: DuckDBPyConnection, table: str, count: str, report: LoadReport) -> None:
    late = db.execute(f"""
        select min(date), arg_min({count}, date) as opening
        from (select *, {count} - lag({count}) over ({_BY_DATE}) as step from {table} where {count} is not null)
        group by {STRATUM}
        having opening > greatest(20, 5 * max(step))
        order by opening desc
    """).fetchall()
    for day, opening in late[:1]:
        report.warnings.append(
            f"the running total of {count} starts at {opening:,.0f}, all of which fall on {day}. "
            "Estimates near that date will be wrong, unless the file starts when the count did."
        )


def _fill_grid(db: DuckDBPyConnection, table: str, step: int, report: LoadReport) -> None:
    """Give every stratum a row for every date, marking those that the file lacks."""
    same = " and ".join(f"given.{name} is not distinct from strata.{name}" for name in DIMENSIONS)
    db.execute(f"""
        create or replace temp table {table} as
        with days as (
            select unnest(generate_series(min(date), max(date), interval {step} day))::date as date from {table}
        )
        select days.date, strata.*, given.cases, given.deaths, given.date is null as absent
        from days
        cross join (select distinct {STRATUM} from {table}) as strata
        left join {table} as given on given.date = days.date and {same}
    """)
    [(absent, first)] = db.execute(f"""
        select count(distinct date), min(date)
        from (select date, absent, bool_or(not absent) over ({_BY_DATE}) as begun from {table})
        where absent and begun
    """).fetchall()
    if absent:
        dates = plural(absent, "date" if step == 1 else "week")
        report.warnings.append(
            f"rows are absent for {dates}, the first {first}. Their counts are taken as zero."
        )


def _fill_blanks(
    db: DuckDBPyConnection, table: str, count: str, name: str, cumulative: bool, report: LoadReport
) -> None:
    """Blanks become zero, but for those that end a stratum: they are counts not yet reported."""
    [(zeros, last)] = db.execute(
        f"select count(*) filter ({count} = 0), max(date) filter ({count} is not null) from {table}"
    ).fetchall()
    if last is None:
        raise InputError(f"{name} is blank throughout. Name another column with --column {count}=NAME.")
    marked = f"""
        select
            *,
            count({count}) over so_far > 0 as begun,
            count({count}) over (so_far rows between current row and unbounded following) = 0 as ended,
            bool_or({count} is null and not absent) over (so_far rows between current row and unbounded following)
                as blank_follows,
            coalesce(lag({count} ignore nulls) over so_far, 0) as previous
        from {table}
        window so_far as ({_BY_DATE})
    """
    [(inner, first)] = db.execute(
        f"select count(*), min(date) from ({marked}) where {count} is null and not absent and begun and not ended"
    ).fetchall()
    if inner:
        report.warnings.append(
            f"{name} has {plural(inner, 'blank')}, the first on {first}, taken as no {count}."
        )
    # A table with gaps and no zeros, such as a pivot table, writes zero as a blank.
    unreported = "false" if inner and not zeros and not cumulative else "begun and ended and blank_follows"
    db.execute(f"""
        create or replace temp table {table} as
        select * exclude (begun, ended, blank_follows, previous) replace (
            case when date <= '{last}' and not ({unreported})
                then coalesce({count}{" - previous" if cumulative else ""}, 0)
            end as {count}
        )
        from ({marked})
    """)
    [(stop,)] = db.execute(f"select min(date) from {table} where {count} is null").fetchall()
    if stop and stop <= last:
        report.warnings.append(
            f"{name} is blank from {stop} for some strata, so the series ends before then."
        )


def _take_back_corrections(db: DuckDBPyConnection, table: str, count: str, report: LoadReport) -> None:
    """A negative count comes off the days before it, latest first: the running total is made never to fall."""
    [(negatives, first)] = db.execute(f"select count(*), min(date) from {table} where {count} < 0").fetchall()
    if not negatives:
        return
    report.warnings.append(
        f"{plural(negatives, 'negative count')} of {count}, the first on {first}, came off the days before."
    )
    db.execute(f"""
        create or replace temp table {table} as
        with running as (
            select *, sum({count}) over ({_BY_DATE}) as total from {table}
        ),
        corrected as (
            select * replace (greatest(0, min(total) over ({_BY_DATE} desc)) as total) from running
        )
        select * exclude (total) replace (
            case when {count} is not null then total - lag(total, 1, 0) over ({_BY_DATE}) end as {count}
        )
        from corrected
    """)
