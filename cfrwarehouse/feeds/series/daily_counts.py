"""Turning a series as published into daily counts that are never negative, for every day and stratum."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import Floats
from cfrwarehouse.domain.dimensions import DEFAULT_DIMENSIONS
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import plural, quoted
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.schema import plain
from cfrwarehouse.feeds.series.grid import SeriesGrid, dimension_columns, read_grid
from cfrwarehouse.feeds.series.strata import check_one_level, drop_totals
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport
from cfrwarehouse.warehouse.database import literal


class DailySeries(NamedTuple):
    rows: str  # SQL for raw.series
    week_dates: str | None  # "start" or "end", if the counts are weekly
    last_day: date


def daily_series(
    db: DuckDBPyConnection, table: str, header: Header, schema: FeedSchema, report: LoadReport
) -> DailySeries:
    """`table` is a temporary one of the file's usable rows. It is replaced by their counts."""
    grid = read_grid(db, table, header)
    drop_totals(grid, header, report)
    kept = [
        f"list_position({_texts(set(labels))}, {column}) > 0"
        for column, labels in zip(dimension_columns(header).values(), grid.labels.values(), strict=True)
    ]
    check_one_level(db, table, header, " and ".join(kept) or "true")
    week_dates = _week_dates(grid.dates.tolist(), header.name("date"), schema)
    grid.add_missing_dates(7 if week_dates else 1)
    for count in grid.counts:
        _check_running_total(grid, count, header.name(count), schema, report)
    absent = (grid.rows == 0) & (grid.rows.cumsum(axis=1) > 0)
    if (dates := grid.dates[absent.any(axis=0)]).size:
        missing = plural(dates.size, "week" if week_dates else "date")
        report.warnings.append(
            f"rows are absent for {missing}, the first {dates[0]}. Their counts are taken as zero."
        )
    for count in grid.counts:
        _fill_blanks(grid, count, quoted(header.name(count)), bool(schema.options.cumulative), report)
        _take_back_corrections(grid, count, report)
    if week_dates:
        report.notes.append(
            f"The counts are weekly, and each date {week_dates}s its week. Spread them over its days."
        )
    else:
        report.warnings += [
            f"{quoted(name)} is named like a total or average over several days, but was read as each day's count."
            for name in map(header.name, grid.counts)
            if re.search("weekly|rolling|average|smoothed|(?<!\\d)7day|sevenday", plain(name))
        ]
    offsets = {None: range(1), "start": range(7), "end": range(-6, 1)}[week_dates]
    rows = _spread_over_days(db, table, grid, offsets)
    return DailySeries(rows, week_dates, grid.dates[-1].item() + timedelta(offsets[-1]))


def _spread_over_days(db: DuckDBPyConnection, table: str, grid: SeriesGrid, offsets: range) -> str:
    """Put the grid in `table`. Gives SQL that shares each count among the days at these offsets from its date."""
    stratum, day = np.indices(grid.rows.shape).reshape(2, -1)
    counts = {name: values.ravel() for name, values in grid.counts.items()}
    db.register("series_grid", {"stratum": stratum + 1, "step": day * len(offsets), **counts})
    db.execute(f"create or replace temp table {table} as from series_grid").unregister("series_grid")
    labels = {name: f"{_texts(own)}[stratum]" for name, own in grid.labels.items()}
    columns = [f"{labels.pop(name)} as {name}" for name in DEFAULT_DIMENSIONS if name in labels]
    columns += [f"[{', '.join(labels.values())}] as extras"] if labels else []
    columns += [f"{name} / {len(offsets)} as {name}" for name in counts]
    return f"""
        select date '{grid.dates[0]}' + (step + day)::integer as date, {", ".join(columns)}
        from {table}, range({offsets.start}, {offsets.stop}) as week (day)
    """


def _texts(labels: Iterable[str | None]) -> str:
    return f"([{', '.join('null' if label is None else literal(label) for label in labels)}]::varchar[])"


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
    # The setting outranks the custom that Mondays start weeks and Sundays end them.
    if found := schema.options.week_dates or {0: "start", 6: "end"}.get(days[0].weekday()):
        return found
    raise InputError(
        f"its counts are weekly and dated on {days[0]:%A}s, which may start or end their weeks. "
        f'Set week_dates = "start" or "end" under {schema.section}.'
    )


def _previous(values: Floats) -> Floats:
    """For each date, the stratum's last earlier value that is not blank; NaN if there is none."""
    padded = np.pad(values[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
    latest = np.maximum.accumulate(np.isfinite(padded) * np.arange(padded.shape[1]), axis=1)
    return np.take_along_axis(padded, latest, axis=1)


def _check_running_total(
    grid: SeriesGrid, count: str, name: str, schema: FeedSchema, report: LoadReport
) -> None:
    """Daily counts fall about as often as they rise; running totals hardly ever do."""
    values = grid.counts[count]
    steps = values - _previous(values)
    rises, falls, cumulative = int((steps > 0).sum()), int((steps < 0).sum()), schema.options.cumulative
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
    # A first value far above every later step holds the counts of days before the file began.
    usual = np.maximum(20, 5 * np.nan_to_num(steps).max(axis=1, keepdims=True))
    openings = np.where(np.isnan(steps) & (values > usual), values, 0).max(axis=0)
    if cumulative and openings.any():
        report.warnings.append(
            f"the running total of {count} starts at {openings.max():,.0f}, all of which fall on "
            f"{grid.dates[openings.argmax()]}. Estimates near that date will be wrong, unless the file starts "
            "when the count did."
        )


def _fill_blanks(grid: SeriesGrid, count: str, name: str, cumulative: bool, report: LoadReport) -> None:
    """Blanks become zero, except after a stratum's last count, where they are days not yet reported."""
    values = grid.counts[count]
    given, blank = np.isfinite(values), np.isnan(values) & (grid.rows > 0)
    if not given.any():
        raise InputError(f"{name} is blank throughout. Name another column with --column {count}=NAME.")
    begun = given.cumsum(axis=1) > 0
    count_follows, blank_follows = (cells[:, ::-1].cumsum(axis=1)[:, ::-1] > 0 for cells in (given, blank))
    if (inner := blank & begun & count_follows).any():
        first = grid.dates[inner.any(axis=0)][0]
        report.warnings.append(
            f"{name} has {plural(inner.sum(), 'blank')}, the first on {first}, taken as no {count}."
        )
    # A table with gaps and no zeros, such as a pivot table, writes zero as a blank.
    blank_is_zero = inner.any() and not (values == 0).any() and not cumulative
    in_range = count_follows.any(axis=0)
    unreported = begun & ~count_follows & blank_follows & in_range & (not blank_is_zero)
    if unreported.any():
        stop = grid.dates[unreported.any(axis=0)][0]
        report.warnings.append(
            f"{name} is blank from {stop} for some strata, so the series ends before then."
        )
    daily = values - np.nan_to_num(_previous(values)) if cumulative else values
    grid.counts[count] = np.where(in_range & ~unreported, np.nan_to_num(daily), np.nan)


def _take_back_corrections(grid: SeriesGrid, count: str, report: LoadReport) -> None:
    """A negative count comes off the days before it, latest first."""
    values = grid.counts[count]
    if (negative := values < 0).any():
        first = grid.dates[negative.any(axis=0)][0]
        report.warnings.append(
            f"{plural(negative.sum(), 'negative count')} of {count}, the first on {first}, came off the days before."
        )
        totals = np.minimum.accumulate(np.nancumsum(values, axis=1)[:, ::-1], axis=1)[:, ::-1].clip(0)
        grid.counts[count] = np.where(np.isnan(values), np.nan, np.diff(totals, prepend=0))
