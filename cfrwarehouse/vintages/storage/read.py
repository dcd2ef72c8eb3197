"""Reading a stored vintage's counts and delays back into the form that the estimators take."""

from dataclasses import replace
from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import DailyCounts, SourceCounts
from cfrwarehouse.estimators.delay.distribution import Distribution
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.vintages.catalog import Vintage
from cfrwarehouse.vintages.inputs import settings_of
from cfrwarehouse.warehouse.database import literal


def stored_sources(db: DuckDBPyConnection, vintage: Vintage) -> dict[str, SourceCounts]:
    sources = {}
    where = f"where vintage = {literal(vintage.vintage)}"
    for name, first_day, weekly, linked in db.execute(
        f"select source, first_day, weekly, cases_linked from sources {where} order by source"
    ).fetchall():
        columns = ("cases", "deaths", "cohort_deaths") if name == "linelist" else ("cases", "deaths")
        counted = f"from daily_counts {where} and source = {literal(name)}"
        dimensions = db.execute(f"""
            select dimension, list(stratum order by stratum) {counted} and date = '{first_day}'
            group by all order by all
        """).fetchall()
        rows = db.execute(
            f"select {', '.join(columns)} {counted} order by dimension, stratum, date"
        ).fetchnumpy()
        edges = np.cumsum([len(strata) for _, strata in dimensions])
        arrays = [np.split(np.asarray(rows[column]).reshape(edges[-1], -1), edges[:-1]) for column in columns]
        counts = {
            dimension: replace(DailyCounts(first_day, *parts), strata=tuple(strata))
            for (dimension, strata), *parts in zip(dimensions, *arrays, strict=True)
        }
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
