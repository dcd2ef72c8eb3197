"""Computing everything that a vintage holds."""

import logging
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import RunCounts, SourceCounts
from cfrwarehouse.domain.notes import Note
from cfrwarehouse.estimators.delay.monthly import pmf_rows, summary_rows
from cfrwarehouse.vintages.build.estimates import (
    batches,
    count_panel,
    estimate_panels,
    ratio_panels,
    source_delays,
    standardised_panels,
)
from cfrwarehouse.vintages.build.smooth_tables import provisional
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory, earlier_selections
from cfrwarehouse.vintages.inputs import Recipe
from cfrwarehouse.vintages.storage.panel import Panel, Row
from cfrwarehouse.warehouse.pull import pull

log = logging.getLogger(__name__)

# Each small table, with the columns that tell its rows apart within a vintage.
SMALL_TABLES = {
    "sources": ("source",),
    "data_quality": ("feed", "reason"),
    "delays": ("source", "month"),
    "delay_pmf": ("source", "month", "days"),
    "late_reports": ("source",),
    "completeness": ("source", "age_days"),
    "track_record": ("source", "method", "weeks_back"),
    "risk_flags": ("source", "dimension", "stratum", "period_end"),
}


@dataclass(frozen=True, eq=False)
class Contents:
    """A vintage before it is stored."""

    counts: RunCounts
    panels: list[Panel]
    tables: dict[str, list[Row]]  # the rows of SMALL_TABLES, without `vintage`
    notes: list[Note]


def build(wh: DuckDBPyConnection, recipe: Recipe) -> Contents:
    counts = pull(wh, recipe.selection, recipe.settings, replayed=recipe.replayed)
    delays, notes = source_delays(counts, recipe.settings)
    known = (*recipe.earlier, *recipe.selection.snapshots)
    history = SnapshotHistory(
        wh, earlier_selections(known, recipe.selection) if recipe.earlier else [], recipe.settings
    )
    log.info("Estimating")
    lag = recipe.settings.reporting_lag_days
    panels: list[Panel] = []
    tables: dict[str, list[Row]] = {name: [] for name in SMALL_TABLES}
    tables["data_quality"] = [row._asdict() for row in counts.data_quality]
    for name, source in counts.sources.items():
        delay = delays[name]
        for batch in batches(source):
            panels += [
                count_panel(batch),
                *estimate_panels(batch, delay, lag),
                *ratio_panels(batch, delay, lag),
            ]
        smoothed = provisional(source, delay, lag, history)
        panels += [*standardised_panels(source, delay, lag), *smoothed.panels]
        notes += smoothed.notes
        own_tables = {
            "sources": [_source_row(source)],
            "delays": summary_rows(delay),
            "delay_pmf": pmf_rows(delay, source.first_day, source.last_day),
            **smoothed.tables,
        }
        for table, rows in own_tables.items():
            tables[table] += [{"source": name, **row} for row in rows]
    return Contents(counts, [p for p in panels if p.present.any()], tables, [*counts.notes, *notes])


def _source_row(source: SourceCounts) -> Row:
    span = {name: getattr(source, name) for name in ("first_day", "last_day", "weekly", "cases_linked")}
    return {**span, "cases": float(source.total.cases.sum()), "deaths": float(source.total.deaths.sum())}
