"""Reading a vintage's exact results. Only the disclosure module may call this one."""

import re
from collections import defaultdict
from datetime import date, timedelta
from math import nan
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.bulletin.data.results import (
    Cause,
    Counts,
    Delay,
    Earlier,
    Flag,
    Grid,
    Input,
    Key,
    LateReports,
    Quality,
    Ratio,
    Record,
    Results,
    Source,
    Vintage,
)
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.database import literal

SOURCES = ("linelist", "series", "notifications")
METHODS = ("backward", "cohort", "forward", "backward_shifted", "smooth")
# Settings that decide who counts, and when. Estimates made under different ones cannot be compared.
DEFINITIONS = {"min_age", "death_window_days", "reporting_lag_days", "reinfection_days", "delay"}
SLACK_DAYS = 2  # a snapshot that comes this much early or late still counts as a week on from the last


def read(db: DuckDBPyConnection, name: str) -> Results:
    vintage = _vintage(db, name)
    sources = _sources(db, name)
    source = next(iter(sources.values()))
    of_source = f"source = {literal(source.name)}"
    lag = vintage.settings.reporting_lag_days
    newest = min(s.last_day for s in sources.values()) - timedelta(lag + 6)
    overall = f"method = 'backward' and period = 'overall' and period_end >= '{newest}'"
    in_detail = "dimension = 'all' or (dimension = 'care_type' and method = 'backward')"
    grids = _grids(db, name, f"period = 'week' or (period <> 'month' and ({in_detail})) or ({overall})")
    previous = _earlier(db, _vintage(db, vintage.previous), source.name) if vintage.previous else None
    week_ago = _week_ago(db, vintage, source)
    return Results(
        vintage=vintage,
        sources=sources,
        grids=grids,
        standardised=_grids(db, name, overall, table="standardised"),
        ratios=_ratios(db, name, f"{of_source} and {overall}", grids, source.name),
        previous=previous,
        week_ago=previous
        if previous and previous.vintage == week_ago
        else _earlier(db, week_ago, source.name),
        causes=_causes(db, name, of_source),
        delays=tuple(
            Delay._make((*row[:2], *_numbers(row[2:-1]), row[-1]))
            for row in _rows(db, name, "source, month, n, mean, mean_lower, mean_upper, sd, pooled", "delays")
        ),
        quality=tuple(
            Quality._make((*row[:3], *_numbers(row[3:])))
            for row in _rows(db, name, "feed, reason, used, rows, cases, deaths", "data_quality")
        ),
        inputs=tuple(
            map(Input._make, _rows(db, name, "feed, as_of, sha256, stale", "inputs", "role = 'current'"))
        ),
        track_record=tuple(
            Record._make((*row[:3], *_numbers(row[3:])))
            for row in _rows(db, name, ", ".join(Record._fields), "track_record", of_source)
        ),
        flags=_flags(db, name, of_source),
        notes=tuple(
            Note(Code(code), text) for _, code, text in _rows(db, name, "position, code, note", "notes")
        ),
        internal=True,
    )


def _rows(db: DuckDBPyConnection, vintage: str, columns: str, table: str, where: str = "true") -> list[Any]:
    """A vintage's rows, in an order that never varies. Values are quoted, as binding them imports pandas."""
    query = f"select {columns} from {table} where vintage = {literal(vintage)} and ({where}) order by all"
    return db.execute(query).fetchall()


def _numbers(values: tuple[float | None, ...]) -> list[float]:
    return [nan if value is None else float(value) for value in values]


def _vintage(db: DuckDBPyConnection, name: str) -> Vintage:
    columns = "vintage, as_of, status, reason, commentary, previous, replayed, software_version, settings"
    [row] = _rows(db, name, columns, "vintages")
    return Vintage._make((*row[:-1], VintageSettings.model_validate_json(row[-1])))


def _sources(db: DuckDBPyConnection, vintage: str) -> dict[str, Source]:
    late = _rows(db, vintage, "source, " + ", ".join(LateReports._fields), "late_reports")
    late_reports = {row[0]: LateReports._make(row[1:]) for row in late}
    daily = _rows(db, vintage, "source, date, cases, deaths", "daily_counts", "dimension = 'all'")
    rows = _rows(db, vintage, "source, first_day, last_day, weekly, cases, cases_linked", "sources")
    sources = {}
    for name, first_day, last_day, weekly, cases, linked in sorted(rows, key=lambda r: SOURCES.index(r[0])):
        days, *counts = zip(*(row[1:] for row in daily if row[0] == name), strict=True)
        by_day = Counts("day", days, np.array(counts[0]), np.array(counts[1]))
        sources[name] = Source(
            name=name,
            first_day=first_day,
            last_day=last_day,
            weekly=weekly,
            linked=None if linked is None else (linked, cases - linked),
            counts=_by_week(by_day) if weekly else by_day,
            late_reports=late_reports.get(name),
        )
    return sources


def _by_week(daily: Counts) -> Counts:
    """Weekly totals as they were given, and not as they were spread over their days."""
    before = -len(daily.ends) % 7
    cases, deaths = (np.pad(counts, (before, 0)).reshape(-1, 7).sum(axis=1).round(6) for counts in daily[2:])
    return Counts("week", daily.ends[6 - before :: 7], cases, deaths)


def _grids(db: DuckDBPyConnection, vintage: str, where: str, table: str = "estimates") -> dict[Key, Grid]:
    numbers = ", ".join(f"list(coalesce({n}, 'nan'))" for n in ("deaths", "cases", "cfr", "lower", "upper"))
    columns = db.execute(
        f"""
        select source, method, period, dimension, stratum, date_basis, string_agg(status, ' '),
            list(period_start - date '0001-01-01' + 1), list(period_end - date '0001-01-01' + 1), {numbers}
        from {table}
        where vintage = {literal(vintage)} and ({where})
        group by all
        """
    ).fetchnumpy()
    series = defaultdict(list)
    for row in zip(*columns.values(), strict=True):
        series[Key(*row[:4])].append(row[4:])
    keys = sorted(
        series, key=lambda k: (SOURCES.index(k.source), k.dimension != "all", METHODS.index(k.method), k)
    )
    return {key: _grid(key, sorted(series[key], key=lambda row: _natural(row[0]))) for key in keys}


def _grid(key: Key, rows: list[Any]) -> Grid:
    """Lay each stratum's lists, which come in no order, along one set of periods."""
    ends, first = np.unique(np.concatenate([row[4] for row in rows]), return_index=True)
    starts = np.concatenate([row[3] for row in rows])[first]
    numbers = np.full((5, len(rows), len(ends)), nan)
    status = np.full(numbers.shape[1:], "incomplete", dtype=object)
    for stratum, (_, _, statuses, _, days, *values) in enumerate(rows):
        columns = np.searchsorted(ends, days)
        numbers[:, stratum, columns] = values
        status[stratum, columns] = statuses.split()
    deaths, cases, cfr, lower, upper = numbers
    first_days, last_days = (tuple(map(date.fromordinal, days.tolist())) for days in (starts, ends))
    strata = tuple(row[0] for row in rows)
    return Grid(key, rows[0][1], strata, first_days, last_days, deaths, cases, cfr, lower, upper, status)


def _natural(stratum: str) -> tuple[int, list[str], str]:
    """Sort 5-9 before 10-14, and the leftover groups last."""
    leftover = {"mixed": 1, "unknown": 2}.get(stratum, 0)
    parts = re.split(r"([0-9]+)", stratum.casefold().lstrip("<"))
    return leftover, [part.zfill(12) if index % 2 else part for index, part in enumerate(parts)], stratum


def _earlier(db: DuckDBPyConnection, vintage: Vintage | None, source: str) -> Earlier | None:
    of_source = f"source = {literal(source)}"
    if not vintage or not (cases := _rows(db, vintage.name, "cases", "sources", of_source)):
        return None
    grids = _grids(db, vintage.name, f"{of_source} and method = 'backward' and period = 'week'")
    return Earlier(vintage, cases[0][0], {key.dimension: grid for key, grid in grids.items()})


def _week_ago(db: DuckDBPyConnection, vintage: Vintage, source: Source) -> Vintage | None:
    """The vintage, of those that stood published when this one went out, whose data end a week sooner.

    A replayed vintage will not do: it was cut from a later snapshot, so its late reports were already in.
    """
    rows = db.execute(
        f"""
        with standing as (
            select vintage from vintage_log
            where entry < (
                select min(entry) from vintage_log where vintage = {literal(vintage.name)} and status = 'published'
            )
            group by vintage
            having arg_max(status, entry) = 'published'
        )
        select vintage, abs(date '{source.last_day}' - last_day - 7) as slack
        from standing join vintage_store.runs using (vintage) join sources using (vintage)
        where source = {literal(source.name)} and slack <= {SLACK_DAYS} and not replayed
        order by slack, as_of desc, revision desc
        """
    ).fetchall()
    definitions = vintage.settings.model_dump(include=DEFINITIONS)
    candidates = (_vintage(db, name) for name, _ in rows if not vintage.replayed)
    return next((v for v in candidates if v.settings.model_dump(include=DEFINITIONS) == definitions), None)


def _ratios(
    db: DuckDBPyConnection, vintage: str, where: str, grids: dict[Key, Grid], source: str
) -> tuple[Ratio, ...]:
    rows = _rows(
        db, vintage, "dimension, stratum, reference, period_end, ratio, lower, upper", "risk_ratios", where
    )
    latest = {
        key.dimension: g.complete[-1:]
        for key, g in grids.items()
        if key[:3] == (source, "backward", "overall")
    }
    return tuple(Ratio._make((*row[:4], *_numbers(row[4:]))) for row in rows if row[3] in latest[row[0]])


def _causes(db: DuckDBPyConnection, vintage: str, of_source: str) -> dict[tuple[str, str, date], Cause]:
    columns = "dimension, stratum, period_end, data, delay, settings"
    where = f"{of_source} and method = 'backward' and period = 'week' and data is not null"
    causes = {}
    for dimension, stratum, end, data, delay, settings in _rows(
        db, vintage, columns, "revision_causes", where
    ):
        _, main = max((abs(data), "data"), (abs(delay), "delay"), (abs(settings), "settings"))
        causes[dimension, stratum, end] = Cause(main, (data, delay, settings))
    return causes


def _flags(db: DuckDBPyConnection, vintage: str, of_source: str) -> tuple[Flag, ...]:
    columns = "dimension, stratum, moved, period_start, period_end, reference_start, reference_end"
    where = f"{of_source} and moved is not null"
    return tuple(map(Flag._make, _rows(db, vintage, columns, "risk_flags", where)))
