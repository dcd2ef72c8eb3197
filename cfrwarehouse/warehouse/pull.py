"""Pulling a run's totals out of the views, as arrays."""

import logging
from datetime import date
from functools import partial

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import (
    DailyCounts,
    DeathsByDelay,
    QualityRow,
    Reports,
    RunCounts,
    SourceCounts,
)
from cfrwarehouse.domain.dimensions import AGE, TOTAL, sort_strata
from cfrwarehouse.domain.outcomes import REPORT_DATES
from cfrwarehouse.domain.weeks import Weekday
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse import cache, checks
from cfrwarehouse.warehouse.database import literal
from cfrwarehouse.warehouse.run_notes import run_notes
from cfrwarehouse.warehouse.snapshots import Selection, select
from cfrwarehouse.warehouse.workspace import Workspace, workspace

log = logging.getLogger(__name__)


def pull(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings, *, replayed: bool = False
) -> RunCounts:
    """The totals that these snapshots give under these settings. A replay cuts them back to the run's date."""
    if not replayed:
        selection = select(selection.snapshots, selection.as_of)
    checks.dimensions_are_supplied(selection, settings)
    checks.linking_is_possible(selection, settings)
    checks.columns_hold_groups(db, selection, settings)
    log.info("Linking and counting cases")
    with workspace(db, selection, settings, replayed=replayed) as work:
        quality = _quality(work)
        checks.ages_are_decided(quality, selection, settings)
        sources = _sources(work, selection, settings)
        checks.something_counts(sources, quality, selection)
        counts = RunCounts(sources, quality, tuple(run_notes(work, sources, selection, settings)))
    if not replayed:
        cache.put(db, selection, settings, sources)
    return counts


def _quality(work: Workspace) -> tuple[QualityRow, ...]:
    rows = work.execute("from counts.data_quality order by feed, reason <> 'used', used desc, reason")
    return tuple(QualityRow(*row) for row in rows.fetchall())


def _delays(work: Workspace, first_day: date, last_day: date) -> DeathsByDelay:
    found = work.execute(f"""
        select specimen_date - date {literal(first_day)} as day, delay_days, deaths
        from counts.delays order by all
    """).fetchnumpy()
    return DeathsByDelay(first_day, last_day, *(np.asarray(column) for column in found.values()))


def _reports(work: Workspace, selection: Selection, first_day: date) -> Reports | None:
    if not set(REPORT_DATES) <= set(selection.of("linelist")[0].columns):
        return None
    found = work.execute(f"""
        select coalesce(columns(* exclude (cases, deaths)) - date {literal(first_day)}, 0), cases, deaths
        from counts.reports order by all
    """).fetchnumpy()
    return Reports(*(np.asarray(column) for column in found.values()))


def _sources(work: Workspace, selection: Selection, settings: VintageSettings) -> dict[str, SourceCounts]:
    spans = work.execute("""
        select source, first_day, last_day, map(list(dimension), list(strata))
        from (select source, first_day, last_day, dimension, list(distinct stratum) as strata
              from counts.by_source group by all)
        group by all order by source
    """).fetchall()
    sources = {}
    for name, first_day, last_day, found in spans:
        strata = {d: sort_strata(d, found[d]) for d in (TOTAL, *settings.dimensions) if d in found}
        checks.strata_are_few(name, strata)
        fetch = partial(_daily_counts, work, name, first_day, last_day, settings.week_ends)
        crossed = [d for d in strata if d not in (TOTAL, AGE) and AGE in strata]
        sources[name] = SourceCounts(
            name,
            weekly=any(snapshot.weekly for snapshot in selection.of(name)),
            counts={d: fetch(d, strata[d]) for d in strata},
            deaths_by_delay=_delays(work, first_day, last_day) if name == "linelist" else None,
            by_age={d: fetch(d, strata[d], strata[AGE]) for d in crossed},
            cases_linked=_cases_linked(work, selection, last_day) if name != "series" else None,
            reports=_reports(work, selection, first_day) if name == "linelist" else None,
        )
        checks.strata_are_groups(sources[name])
    return sources


def _daily_counts(
    work: Workspace,
    source: str,
    first_day: date,
    last_day: date,
    week_ends: Weekday,
    dimension: str,
    *axes: tuple[str, ...],
) -> DailyCounts:
    """The views' sparse rows as arrays of (strata, days) or, given age bands too, of (strata, bands, days)."""
    positions = [
        f"enum_code({column}::enum({', '.join(map(literal, labels))}))"
        for column, labels in zip(("stratum", AGE), axes, strict=False)
    ]
    found = work.execute(f"""
        select {", ".join(positions)}, date - date {literal(first_day)}, cases::double, deaths::double, cohort_deaths
        from {"counts.by_source" if len(axes) == 1 else "(select feed as source, * from counts.by_feed_and_age)"}
        where source = {literal(source)} and dimension = {literal(dimension)}
    """).fetchnumpy()
    columns = [np.asarray(column) for column in found.values()]
    cases, deaths, cohort_deaths = arrays = np.zeros((3, *map(len, axes), (last_day - first_day).days + 1))
    for array, counts in zip(arrays, columns[-3:], strict=True):
        array[tuple(columns[:-3])] = counts
    cohort = cohort_deaths if source == "linelist" else None
    return DailyCounts(first_day, cases, deaths, cohort, axes[0], week_ends)


def _cases_linked(work: Workspace, selection: Selection, last_day: date) -> float | None:
    if not selection.can_link:
        return None
    [(cases,)] = work.execute(f"""
        select coalesce(sum(cases), 0) from intermediate.counted_tests
        where span is not null and specimen_date <= date {literal(last_day)}
    """).fetchall()
    return float(cases)
