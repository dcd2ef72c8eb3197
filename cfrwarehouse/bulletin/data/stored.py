"""Reading a vintage's exact results. Only disclosure control may import this module."""

from collections import defaultdict
from datetime import date, timedelta
from math import nan
from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from cfrwarehouse.bulletin.data.results import (
    EarlierEdition,
    EstimateGrid,
    FeedQuality,
    Floats,
    GridKey,
    InputSnapshot,
    MonthlyDelay,
    PastAccuracy,
    ReportCompleteness,
    Results,
    RevisionCause,
    RiskFlag,
    SourceSummary,
    StratumRatio,
    TotalCounts,
    VintageInfo,
)
from cfrwarehouse.domain.dimensions import TOTAL, sort_strata
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.database import literal

SOURCES = ("linelist", "series", "notifications")
# Settings that decide who counts, and when. Estimates made under different ones cannot be compared.
DEFINITIONS = {"min_age", "death_window_days", "reporting_lag_days", "reinfection_days", "delay"}
SLACK_DAYS = 2  # a snapshot that comes this much early or late still counts as a week on from the last
_SPAN = {"start": "period_start", "end": "period_end"}


class _StratumLists(NamedTuple):
    """One stratum's estimates as the database lists them, in no order. Dates are ordinals."""

    date_basis: str
    statuses: str
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]
    numbers: list[Floats]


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
        delays=_named(db, name, MonthlyDelay, "delays", lower="mean_lower", upper="mean_upper"),
        quality=_named(db, name, FeedQuality, "data_quality"),
        inputs=_named(db, name, InputSnapshot, "inputs", "role = 'current'"),
        track_record=_named(db, name, PastAccuracy, "track_record", of_source),
        flags=_named(db, name, RiskFlag, "risk_flags", f"{of_source} and moved is not null", **_SPAN),
        notes=tuple(
            Note(Code(code), text) for _, code, text in _rows(db, name, "position, code, note", "notes")
        ),
        internal=True,
    )


def _rows(db: DuckDBPyConnection, vintage: str, columns: str, table: str, where: str = "true") -> list[Any]:
    """A vintage's rows, in an order that never varies. Values are quoted, as binding them imports pandas."""
    query = f"select {columns} from {table} where vintage = {literal(vintage)} and ({where}) order by all"
    return db.execute(query).fetchall()


def _named(
    db: DuckDBPyConnection, vintage: str, row_type: Any, table: str, where: str = "true", **columns: str
) -> tuple[Any, ...]:
    """Rows as a NamedTuple whose fields are the table's columns, or are mapped to them. A NULL float is NaN."""
    selected = [
        f"coalesce({columns.get(field, field)}::double, 'nan')"
        if kind is float
        else columns.get(field, field)
        for field, kind in row_type.__annotations__.items()
    ]
    return tuple(map(row_type._make, _rows(db, vintage, ", ".join(selected), table, where)))


def _vintage(db: DuckDBPyConnection, vintage: str) -> VintageInfo:
    [row] = _named(db, vintage, VintageInfo, "vintages", name="vintage")
    info: VintageInfo = row._replace(settings=VintageSettings.model_validate_json(row.settings))
    return info


def _sources(db: DuckDBPyConnection, vintage: str) -> dict[str, SourceSummary]:
    rows = _rows(db, vintage, "source, first_day, last_day, weekly, cases, cases_linked", "sources")
    sources = {}
    for name, first_day, last_day, weekly, cases, linked in sorted(rows, key=lambda r: SOURCES.index(r[0])):
        of_source = f"source = {literal(name)}"
        daily = _rows(
            db, vintage, "date, cases, deaths", "daily_counts", f"{of_source} and dimension = 'all'"
        )
        days, daily_cases, daily_deaths = zip(*daily, strict=True)
        by_day = TotalCounts("day", days, np.array(daily_cases), np.array(daily_deaths))
        sources[name] = SourceSummary(
            name=name,
            first_day=first_day,
            last_day=last_day,
            weekly=weekly,
            linked=None if linked is None else (linked, cases - linked),
            counts=_by_week(by_day) if weekly else by_day,
            late_reports=next(iter(_named(db, vintage, ReportCompleteness, "late_reports", of_source)), None),
        )
    return sources


def _by_week(daily: TotalCounts) -> TotalCounts:
    """Weekly totals as they were given, and not as they were spread over their days."""
    before = -len(daily.ends) % 7
    cases, deaths = (
        np.pad(counts, (before, 0)).reshape(-1, 7).sum(axis=1).round(6)
        for counts in (daily.cases, daily.deaths)
    )
    return TotalCounts("week", daily.ends[6 - before :: 7], cases, deaths)


def _grids(
    db: DuckDBPyConnection, vintage: str, where: str, table: str = "estimates"
) -> dict[GridKey, EstimateGrid]:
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
    series: dict[GridKey, dict[str, _StratumLists]] = defaultdict(dict)
    for source, method, period, dimension, stratum, basis, statuses, starts, ends, *values in zip(
        *columns.values(), strict=True
    ):
        series[GridKey(source, method, period, dimension)][stratum] = _StratumLists(
            basis, statuses, starts, ends, values
        )
    keys = sorted(
        series,
        key=lambda k: (SOURCES.index(k.source), k.dimension != TOTAL, list(METHODS).index(k.method), k),
    )
    return {key: _grid(key, series[key]) for key in keys}


def _grid(key: GridKey, lists: dict[str, _StratumLists]) -> EstimateGrid:
    """Lay each stratum's lists, which come in no order, along one set of periods."""
    strata = sort_strata(key.dimension, lists)
    rows = [lists[stratum] for stratum in strata]
    ends, first = np.unique(np.concatenate([row.ends for row in rows]), return_index=True)
    starts = np.concatenate([row.starts for row in rows])[first]
    numbers = np.full((5, len(rows), len(ends)), nan)
    status = np.full(numbers.shape[1:], "incomplete", dtype=object)
    for stratum, row in enumerate(rows):
        columns = np.searchsorted(ends, row.ends)
        numbers[:, stratum, columns] = row.numbers
        status[stratum, columns] = row.statuses.split()
    deaths, cases, cfr, lower, upper = numbers
    first_days, last_days = (tuple(map(date.fromordinal, days.tolist())) for days in (starts, ends))
    return EstimateGrid(
        key, rows[0].date_basis, strata, first_days, last_days, deaths, cases, cfr, lower, upper, status
    )


def _earlier(db: DuckDBPyConnection, vintage: VintageInfo | None, source: str) -> EarlierEdition | None:
    of_source = f"source = {literal(source)}"
    if not vintage or not (cases := _rows(db, vintage.name, "cases", "sources", of_source)):
        return None
    grids = _grids(db, vintage.name, f"{of_source} and method = 'backward' and period = 'week'")
    return EarlierEdition(vintage, cases[0][0], {key.dimension: grid for key, grid in grids.items()})


def _week_ago(db: DuckDBPyConnection, vintage: VintageInfo, source: SourceSummary) -> VintageInfo | None:
    """The vintage, of those that stood published when this one went out, whose data end a week sooner.

    A replayed vintage will not do: it was cut from a later snapshot, so its late reports were already in.
    """
    rows = db.execute(
        f"""
        with published as (
            select vintage from vintage_log
            where entry < (
                select min(entry) from vintage_log where vintage = {literal(vintage.name)} and status = 'published'
            )
            group by vintage
            having arg_max(status, entry) = 'published'
        )
        select vintage, abs(date '{source.last_day}' - last_day - 7) as slack
        from published join vintage_store.runs using (vintage) join sources using (vintage)
        where source = {literal(source.name)} and slack <= {SLACK_DAYS} and not replayed
        order by slack, as_of desc, revision desc
        """
    ).fetchall()
    definitions = vintage.settings.model_dump(include=DEFINITIONS)
    candidates = (_vintage(db, name) for name, _ in rows if not vintage.replayed)
    return next((v for v in candidates if v.settings.model_dump(include=DEFINITIONS) == definitions), None)


def _ratios(
    db: DuckDBPyConnection, vintage: str, where: str, grids: dict[GridKey, EstimateGrid], source: str
) -> tuple[StratumRatio, ...]:
    rows = _named(db, vintage, StratumRatio, "risk_ratios", where, **_SPAN)
    return tuple(
        row
        for row in rows
        if row.end in grids[GridKey(source, "backward", "overall", row.dimension)].complete[-1:]
    )


def _causes(
    db: DuckDBPyConnection, vintage: str, of_source: str
) -> dict[tuple[str, str, date], RevisionCause]:
    columns = "dimension, stratum, period_end, data, delay, settings"
    where = f"{of_source} and method = 'backward' and period = 'week' and data is not null"
    causes = {}
    for dimension, stratum, end, data, delay, settings in _rows(
        db, vintage, columns, "revision_causes", where
    ):
        _, main = max((abs(data), "data"), (abs(delay), "delay"), (abs(settings), "settings"))
        causes[dimension, stratum, end] = RevisionCause(main, (data, delay, settings))
    return causes
