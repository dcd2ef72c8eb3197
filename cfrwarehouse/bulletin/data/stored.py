"""Reading a vintage's exact results. Only disclosure control may import this module."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from math import nan
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.bulletin.data import results as shapes
from cfrwarehouse.bulletin.data.results import EstimateGrid, GridKey, Results, TotalCounts, VintageInfo
from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.dimensions import CARE_TYPE, TOTAL, sort_strata
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.estimators.backlogs import find_backlogs
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.database import literal

SOURCES = ("linelist", "series", "notifications")
_SPAN = {"start": "period_start", "end": "period_end"}


@dataclass(frozen=True)
class _VintageReader:
    db: DuckDBPyConnection
    name: str

    def rows(self, columns: str, table: str, where: str = "true") -> list[Any]:
        """In an order that never varies. Values are quoted, as binding them imports pandas."""
        query = f"select {columns} from {table} where vintage = {literal(self.name)} and ({where})"
        return self.db.execute(f"{query} order by all").fetchall()

    def named(self, row_type: Any, table: str, where: str = "true", **columns: str) -> tuple[Any, ...]:
        """Rows as a NamedTuple whose fields are columns, or are mapped to them. A NULL float is NaN."""
        kinds = {columns.get(field, field): kind for field, kind in row_type.__annotations__.items()}
        selected = [f"coalesce({c}::double, 'nan')" if kind is float else c for c, kind in kinds.items()]
        return tuple(map(row_type._make, self.rows(", ".join(selected), table, where)))

    def info(self) -> VintageInfo:
        [row] = self.named(VintageInfo, "vintages", name="vintage")
        info: VintageInfo = row._replace(settings=VintageSettings.model_validate_json(row.settings))
        return info

    def grids(self, where: str, table: str = "estimates") -> dict[GridKey, EstimateGrid]:
        numbers = ", ".join(f"list(coalesce({name}, 'nan')) as {name}" for name in shapes.Estimate._fields)
        columns = self.db.execute(f"""
            select source, method, period, dimension, stratum, date_basis, string_agg(status, ' ') as status,
                list(period_start - date '0001-01-01' + 1) as starts,
                list(period_end - date '0001-01-01' + 1) as ends, {numbers}
            from {table}
            where vintage = {literal(self.name)} and ({where})
            group by all
        """).fetchnumpy()
        found: dict[GridKey, dict[str, Any]] = defaultdict(dict)
        for values in zip(*columns.values(), strict=True):
            row = dict(zip(columns, values, strict=True))
            found[GridKey._make(row[name] for name in GridKey._fields)][row["stratum"]] = row
        methods = list(METHODS)
        keys = sorted(
            found, key=lambda k: (SOURCES.index(k.source), k.dimension != TOTAL, methods.index(k.method), k)
        )
        return {key: _grid(key, found[key]) for key in keys}


def read(db: DuckDBPyConnection, name: str) -> Results:
    stored = _VintageReader(db, name)
    vintage, sources = stored.info(), _sources(stored)
    source = next(iter(sources.values()))
    of_source = f"source = {literal(source.name)}"
    newest = min(s.last_day for s in sources.values()) - timedelta(vintage.settings.reporting_lag_days + 6)
    overall = f"method = 'backward' and period = 'overall' and period_end >= '{newest}'"
    in_detail = f"dimension = '{TOTAL}' or (dimension = '{CARE_TYPE}' and method = 'backward')"
    grids = stored.grids(f"period = 'week' or (period <> 'month' and ({in_detail})) or ({overall})")
    ratios = stored.named(shapes.StratumRatio, "risk_ratios", f"{of_source} and {overall}", **_SPAN)
    overall_ends = {key: grid.complete[-1:] for key, grid in grids.items() if key.period == "overall"}
    ends = {d: end for (s, m, _, d), end in overall_ends.items() if (s, m) == (source.name, "backward")}
    latest = f"period_end > date '{source.last_day}' - {vintage.settings.reporting_lag_days + 7}"
    return Results(
        vintage=vintage,
        sources=sources,
        grids=grids,
        periods={},
        standardised=stored.grids(overall, table="standardised"),
        ratios=tuple(row for row in ratios if row.end in ends[row.dimension]),
        previous=_earlier(db, vintage.previous, of_source),
        causes=_causes(stored, of_source),
        delays=stored.named(shapes.MonthlyDelay, "delays", lower="mean_lower", upper="mean_upper"),
        quality=stored.named(shapes.FeedQuality, "data_quality"),
        inputs=stored.named(shapes.InputSnapshot, "inputs", "role = 'current'"),
        track_record=stored.named(shapes.PastAccuracy, "track_record", of_source),
        flags=stored.named(shapes.RiskFlag, "risk_flags", of_source, **_SPAN),
        mix_shares=stored.named(
            shapes.MixShare,
            "risk_changes",
            f"{of_source} and {latest} and change <> 0",
            share="(mix / change)",
            **_SPAN,
        ),
        notification_delay=next(
            iter(stored.named(shapes.NotificationDelay, "notification_delays", tested="ratio is not null")),
            None,
        ),
        backlogs=tuple(
            found for s in sources.values() if s.name != "linelist" for found in _backlogs(stored, s)
        ),
        expected_deaths=stored.named(shapes.ExpectedDeaths, "expected_deaths", of_source, **_SPAN),
        forecast=stored.named(
            shapes.ForecastWeek,
            "forecasts",
            f"{of_source} and dimension = '{TOTAL}' and deaths is not null",
            **_SPAN,
        ),
        notes=tuple(Note(Code(code), text) for _, code, text in stored.rows("position, code, note", "notes")),
        disclosure=vintage.settings.disclosure,
        internal=True,
    )


def _sources(stored: _VintageReader) -> dict[str, shapes.SourceSummary]:
    rows = stored.rows("source, first_day, last_day, weekly, cases, cases_linked", "sources")
    sources = {}
    for name, first_day, last_day, weekly, cases, linked in rows:
        of_source = f"source = {literal(name)}"
        daily = stored.rows("date, cases, deaths", "daily_counts", f"{of_source} and dimension = 'all'")
        days, daily_cases, daily_deaths = zip(*daily, strict=True)
        by_day = TotalCounts("day", days, np.array(daily_cases), np.array(daily_deaths))
        counts = _by_week(by_day) if weekly else by_day
        late = next(iter(stored.named(shapes.ReportCompleteness, "late_reports", of_source)), None)
        linkage = None if linked is None else (linked, cases - linked)
        sources[name] = shapes.SourceSummary(name, first_day, last_day, weekly, linkage, counts, late)
    return {name: sources[name] for name in SOURCES if name in sources}


def _by_week(daily: TotalCounts) -> TotalCounts:
    """Weekly totals as they were given, and not as they were spread over their days."""
    before = -len(daily.ends) % 7
    cases, deaths = np.pad([daily.cases, daily.deaths], ((0, 0), (before, 0))).reshape(2, -1, 7).sum(axis=2)
    return TotalCounts("week", daily.ends[6 - before :: 7], cases.round(6), deaths.round(6))


def _grid(key: GridKey, by_stratum: dict[str, Any]) -> EstimateGrid:
    """Lay each stratum's lists, which come in no order, along one set of periods."""
    strata = sort_strata(key.dimension, by_stratum)
    rows = [by_stratum[stratum] for stratum in strata]
    ends, first = np.unique(np.concatenate([row["ends"] for row in rows]), return_index=True)
    starts = np.concatenate([row["starts"] for row in rows])[first]
    numbers = {name: np.full((len(rows), len(ends)), nan) for name in shapes.Estimate._fields}
    status = np.full((len(rows), len(ends)), "incomplete", dtype=object)
    for stratum, row in enumerate(rows):
        columns = np.searchsorted(ends, row["ends"])
        status[stratum, columns] = row["status"].split()
        for name, values in numbers.items():
            values[stratum, columns] = row[name]
    first_days, last_days = (tuple(map(date.fromordinal, days.tolist())) for days in (starts, ends))
    return EstimateGrid(key, rows[0]["date_basis"], strata, first_days, last_days, status=status, **numbers)


def _earlier(db: DuckDBPyConnection, name: str | None, of_source: str) -> shapes.EarlierEdition | None:
    if not name or not (cases := (stored := _VintageReader(db, name)).rows("cases", "sources", of_source)):
        return None
    grids = stored.grids(f"{of_source} and method = 'backward' and period = 'week'")
    return shapes.EarlierEdition(stored.info(), cases[0][0], {key.dimension: g for key, g in grids.items()})


def _causes(stored: _VintageReader, of_source: str) -> dict[tuple[str, str, date], shapes.RevisionCause]:
    where = f"{of_source} and method = 'backward' and period = 'week' and data is not null"
    rows = stored.rows(
        "dimension, stratum, period_end, data, delay, settings, method_change", "revision_causes", where
    )
    causes = {}
    for dimension, stratum, end, data, delay, settings, method in rows:
        parts = {"data": data, "delay": delay, "settings": settings, "method": method or 0.0}
        causes[dimension, stratum, end] = shapes.RevisionCause(max(parts, key=lambda p: abs(parts[p])), parts)
    return causes


def _backlogs(stored: _VintageReader, source: shapes.SourceSummary) -> Iterator[shapes.ReportedBacklog]:
    """Found afresh, so that a vintage from before they were looked for has them too."""
    columns = "dimension, stratum, list(cases order by date), list(deaths order by date)"
    where = f"vintage = {literal(stored.name)} and source = {literal(source.name)}"
    query = f"select {columns} from daily_counts where {where} group by all order by 1, 2"
    dimensions, strata, cases, deaths = stored.db.execute(query).fetchnumpy().values()
    for found in find_backlogs(DailyCounts(source.first_day, np.stack(list(cases)), np.stack(list(deaths)))):
        end = source.first_day + timedelta(found.day)
        place = source.name, str(dimensions[found.stratum]), str(strata[found.stratum])
        yield shapes.ReportedBacklog(*place, end - timedelta(found.days - 1), end, found.deaths)
