"""Reading a stored vintage's counts and delays back into the form that the estimators take."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.estimators.delay.distribution import Distribution
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.vintages.catalog import Vintage
from cfrwarehouse.vintages.inputs import settings_of
from cfrwarehouse.warehouse.database import literal


@dataclass(frozen=True, eq=False)
class StoredSource:
    name: str
    strata: list[tuple[str, str]]  # dimension and stratum, for each row of the counts
    counts: DailyCounts
    cases_linked: float | None


def stored_sources(db: DuckDBPyConnection, vintage: Vintage) -> dict[str, StoredSource]:
    sources = {}
    where = f"where vintage = {literal(vintage.vintage)}"
    for name, first_day, days, linked in db.execute(
        f"select source, first_day, last_day - first_day + 1, cases_linked from sources {where} order by source"
    ).fetchall():
        counted = f"from daily_counts {where} and source = {literal(name)}"
        strata = db.execute(
            f"select dimension, stratum {counted} and date = '{first_day}' order by all"
        ).fetchall()
        rows = db.execute(
            f"select cases, deaths, cohort_deaths {counted} order by dimension, stratum, date"
        ).fetchnumpy()
        columns = ("cases", "deaths", "cohort_deaths") if name == "linelist" else ("cases", "deaths")
        counts = DailyCounts(first_day, *(np.asarray(rows[column]).reshape(-1, days) for column in columns))
        sources[name] = StoredSource(name, strata, counts, linked)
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
