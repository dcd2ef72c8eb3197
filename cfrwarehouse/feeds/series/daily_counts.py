"""Turning a series as published into daily counts that are never negative, for every day and stratum."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import Floats, looks_like_running_total
from cfrwarehouse.domain.dimensions import DEFAULT_DIMENSIONS
from cfrwarehouse.domain.weeks import WEEKDAYS
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import plural, quoted
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.schema import plain
from cfrwarehouse.feeds.series.corrections import correct_falls
from cfrwarehouse.feeds.series.grid import SeriesGrid, dimension_columns, previous, read_grid
from cfrwarehouse.feeds.series.layouts import SeriesLayout
from cfrwarehouse.feeds.series.strata import check_one_level, drop_totals
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport
from cfrwarehouse.warehouse.database import literal


class DailySeries(NamedTuple):
    rows: str  # SQL for raw.series
    week_dates: str | None  # "start" or "end", if the counts are weekly
    cumulative: bool  # the file gives running totals
    last_day: date


def daily_series(
    db: DuckDBPyConnection,
    given: str,
    table: str,
    header: Header,
    schema: FeedSchema,
    layout: SeriesLayout,
    report: LoadReport,
    like: DailySeries | None = None,
) -> DailySeries:
    """`given` is SQL for the file's usable rows, and `table` a name for the temporary table of their counts.

    An archive's early snapshots are too short to show whether they are weekly or running totals, so they are
    read `like` a later one.
    """
    grid = read_grid(db, f"({given})", header, layout.measure)
    cumulative = like.cumulative if like else _is_cumulative(grid, schema, layout, report)
    drop_totals(grid, header, cumulative, report)
    kept = [
        f"list_position({_texts(set(labels))}, {column}) > 0"
        for column, labels in zip(dimension_columns(header).values(), grid.labels.values(), strict=True)
    ]
    check_one_level(db, f"({given})", header, " and ".join(kept) or "true")
    uneven = (np.diff(grid.dates).astype(int) % 7).any()
    if layout.numbered_weeks or (like and like.week_dates and grid.dates.size < 3 and not uneven):
        week_dates = like.week_dates if like else "end"
    else:
        week_dates = _week_dates(grid.dates.tolist(), header.name("date"), schema)
    step = 7 if week_dates else 1
    grid.add_missing_dates(step)
    for count, values in grid.counts.items():
        if not like:
            _check_count(values, count, quoted(header.name(count)), cumulative, schema, report)
    late_starts = [text for count in grid.counts if cumulative and (text := _late_start(grid, count))]
    # An archive's earlier snapshots may be cut to their last months. Their first totals are then only a baseline.
    from_second_date = bool(like and late_starts and grid.dates.size > 1)
    report.warnings += [] if from_second_date else late_starts
    absent = (grid.rows == 0) & (grid.rows.cumsum(axis=1) > 0)
    if (dates := grid.dates[absent.any(axis=0)]).size:
        missing = plural(dates.size, "week" if week_dates else "date")
        report.warnings.append(
            f"rows are absent for {missing}, the first {dates[0]}. Their counts are taken as zero."
        )
    for count in grid.counts:
        _fill_blanks(grid, count, quoted(header.name(count)), cumulative, report)
        correct_falls(grid, count, step, report)
    if from_second_date:
        grid.drop_first_date()
    if header.summed:
        grid.sum_over(header.summed)
        names = (quoted(header.names[(header.fields | header.extras)[name]]) for name in header.summed)
        report.notes.append(f"Added up the counts over {' and '.join(names)}.")
    if week_dates:
        report.notes.append(
            f"The counts are weekly, and each date {week_dates}s its week. Spread them over its days."
        )
    offsets = {None: range(1), "start": range(7), "end": range(-6, 1)}[week_dates]
    rows = _spread_over_days(db, table, grid, offsets)
    return DailySeries(rows, week_dates, cumulative, grid.dates[-1].item() + timedelta(offsets[-1]))


def _spread_over_days(db: DuckDBPyConnection, table: str, grid: SeriesGrid, offsets: range) -> str:
    """Put the grid in `table`. Gives SQL that shares each count among the days at these offsets from its date."""
    stratum, day = np.indices(grid.rows.shape).reshape(2, -1)
    counts = {name: values.ravel() for name, values in grid.counts.items()}
    db.register("series_grid", {"stratum": stratum + 1, "step": day * len(offsets), **counts})
    db.execute(f"create temp table {table} as from series_grid").unregister("series_grid")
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
    ends = WEEKDAYS.index(schema.options.week_ends)
    by_weekday = {0: "start", 6: "end", (ends + 1) % 7: "start", ends: "end"}
    if found := schema.options.week_dates or by_weekday.get(days[0].weekday()):
        return found
    raise InputError(
        f"its counts are weekly and dated on {days[0]:%A}s, which may start or end their weeks. "
        f'Set week_dates = "start" or "end" under {schema.section}.'
    )


def _is_cumulative(grid: SeriesGrid, schema: FeedSchema, layout: SeriesLayout, report: LoadReport) -> bool:
    """As the setting says. Tables with dates across are usually running totals, so a long one need not be declared."""
    if schema.options.cumulative is not None or not layout.dates_across or grid.dates.size < 60:
        return bool(schema.options.cumulative)
    if not all(looks_like_running_total(values - previous(values)) for values in grid.counts.values()):
        return False
    report.warnings.append(
        "its counts hardly ever fall, so they were read as running totals. Set cumulative = true under "
        f"{schema.section} to confirm that, or false if they are daily counts."
    )
    return True


def _check_count(
    values: Floats, count: str, name: str, cumulative: bool, schema: FeedSchema, report: LoadReport
) -> None:
    """Refuse a column that is blank, or that is not what the `cumulative` setting says."""
    if np.isnan(values).all():
        raise InputError(f"{name} is blank throughout. Name another column with --column {count}=NAME.")
    steps = values - previous(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    undeclared = schema.options.cumulative is None and not cumulative
    named = plain(name).startswith("cum") or "cumulative" in plain(name)
    if undeclared and (named or looks_like_running_total(steps)):
        raise InputError(
            f"{name} looks like a running total, not each day's {count}. Set cumulative = true under "
            f"{schema.section}; or if these are daily counts after all, cumulative = false."
        )
    if undeclared and rises >= 4 and not falls:  # Too short to be sure.
        report.warnings.append(
            f"{name} never falls. If it is a running total, set cumulative = true under {schema.section}."
        )
    if cumulative and falls >= 5 and falls > rises / 3:
        raise InputError(
            f"{name} falls {plural(falls, 'time')}, so it is not a running total. "
            f"Name another column with --column {count}=NAME, or remove cumulative from {schema.section}."
        )


def _late_start(grid: SeriesGrid, count: str) -> str | None:
    """A running total whose first value is far above every later step holds counts from before the file began."""
    values = grid.counts[count]
    steps = values - previous(values)
    usual = np.maximum(20, 5 * np.nan_to_num(steps).max(axis=1, keepdims=True))
    openings = np.where(np.isnan(steps) & (values > usual), values, 0).max(axis=0)
    if not openings.any():
        return None
    return (
        f"the running total of {count} starts at {openings.max():,.0f}, all of which fall on "
        f"{grid.dates[openings.argmax()]}. Estimates near that date will be wrong, unless the file starts "
        "when the count did."
    )


def _fill_blanks(grid: SeriesGrid, count: str, name: str, cumulative: bool, report: LoadReport) -> None:
    """Blanks become zero, except after a stratum's last count, where they are days not yet reported."""
    values = grid.counts[count]
    given, blank = np.isfinite(values), np.isnan(values) & (grid.rows > 0)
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
    daily = values - np.nan_to_num(previous(values)) if cumulative else values
    grid.counts[count] = np.where(in_range & ~unreported, np.nan_to_num(daily), np.nan)
