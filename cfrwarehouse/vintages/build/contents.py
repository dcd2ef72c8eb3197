"""Computing everything that a vintage holds."""

import logging
from dataclasses import dataclass
from typing import Any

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
from cfrwarehouse.vintages.storage.panel import Panel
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
    tables: dict[str, list[tuple[Any, ...]]]  # rows of SMALL_TABLES: every column after `vintage`, in order
    notes: list[Note]


def build(wh: DuckDBPyConnection, recipe: Recipe) -> Contents:
    counts = pull(wh, recipe.selection, recipe.settings, replayed=recipe.replayed)
    delays, notes = source_delays(counts, recipe.settings)
    known = (*recipe.earlier, *recipe.selection.snapshots)
    past = SnapshotHistory(
        wh, earlier_selections(known, recipe.selection) if recipe.earlier else [], recipe.settings
    )
    log.info("Estimating")
    lag = recipe.settings.reporting_lag_days
    panels: list[Panel] = []
    tables: dict[str, list[tuple[Any, ...]]] = {name: [] for name in SMALL_TABLES}
    tables["data_quality"] += [
        (q.feed, q.reason, q.rows, q.cases, q.deaths, q.used) for q in counts.data_quality
    ]
    for name, source in counts.sources.items():
        delay = delays[name]
        tables["sources"].append(_source_row(source))
        tables["delays"] += [(name, *row) for row in summary_rows(delay)]
        tables["delay_pmf"] += [(name, *row) for row in pmf_rows(delay, source.first_day, source.last_day)]
        for batch in batches(source):
            panels.append(count_panel(batch))
            panels += estimate_panels(batch, delay, lag)
            panels += ratio_panels(batch, delay, lag)
        panels += standardised_panels(source, delay, lag)
        smoothed = provisional(source, delay, lag, past)
        panels += smoothed.panels
        notes += smoothed.notes
        for table, rows in smoothed.tables.items():
            tables[table] += [(name, *row) for row in rows]
    return Contents(
        counts, [panel for panel in panels if panel.present.any()], tables, [*counts.notes, *notes]
    )


def _source_row(source: SourceCounts) -> tuple[Any, ...]:
    total = source.total
    span = (source.name, source.first_day, source.last_day, source.weekly)
    return (*span, float(total.cases.sum()), float(total.deaths.sum()), source.cases_linked)
