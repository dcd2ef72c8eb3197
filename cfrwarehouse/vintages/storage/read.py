"""Reading a stored vintage's counts and delays back into the form that the estimators take."""

from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import DailyCounts, SourceCounts
from cfrwarehouse.estimators.delay.distribution import Distribution
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.vintages.catalog import Vintage
from cfrwarehouse.vintages.inputs import settings_of
from cfrwarehouse.vintages.storage.arrays import fetch_columns
from cfrwarehouse.warehouse.database import literal


def stored_sources(db: DuckDBPyConnection, vintage: Vintage) -> dict[str, SourceCounts]:
    sources, week_ends = {}, settings_of(vintage).week_ends
    where = f"where vintage = {literal(vintage.vintage)}"
    for name, first_day, days, weekly, linked in db.execute(
        f"select source, first_day, last_day - first_day + 1, weekly, cases_linked from sources {where} order by 1"
    ).fetchall():
        counted = f"from daily_counts {where} and source = {literal(name)}"
        listed = f"select dimension, list(stratum order by stratum) {counted} and date = '{first_day}'"
        query = f"select cases, deaths, cohort_deaths {counted} order by dimension, stratum, date"
        counts, left = {}, np.array([*fetch_columns(db, query).values()], float).reshape(3, -1, days)
        for dimension, strata in db.execute(f"{listed} group by all order by all").fetchall():
            (cases, deaths, cohort), left = np.split(left, [len(strata)], axis=1)
            linked_deaths = cohort if name == "linelist" else None
            counts[dimension] = DailyCounts(first_day, cases, deaths, linked_deaths, tuple(strata), week_ends)
        sources[name] = SourceCounts(name, counts, weekly, cases_linked=linked)
    return sources


def stored_delays(db: DuckDBPyConnection, vintage: Vintage) -> dict[str, Delay]:
    by_source: dict[str, dict[date | None, Distribution]] = {}
    for source, month, pmf in db.execute(f"""
        select source, month, list(probability order by days)
        from delay_pmf where vintage = {literal(vintage.vintage)} group by all
    """).fetchall():
        by_source.setdefault(source, {})[month] = Distribution(np.array(pmf))
    window = settings_of(vintage).window
    return {
        source: Delay(
            months[None],
            None if source == "notifications" else window,
            {month: own for month, own in months.items() if month},
        )
        for source, months in by_source.items()
    }
