"""Computing everything that a vintage holds."""

import logging
from collections import defaultdict
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import RunCounts
from cfrwarehouse.domain.notes import Note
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
from cfrwarehouse.vintages.build.tables import TABLES, SourceRun
from cfrwarehouse.vintages.inputs import Recipe
from cfrwarehouse.vintages.storage.panel import Panel, Row
from cfrwarehouse.warehouse.pull import pull

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Contents:
    """A vintage before it is stored."""

    counts: RunCounts
    panels: list[Panel]
    tables: dict[str, list[Row]]  # the rows of the small tables, without `vintage`
    notes: list[Note]


def build(wh: DuckDBPyConnection, recipe: Recipe) -> Contents:
    counts = pull(wh, recipe.selection, recipe.settings, replayed=recipe.replayed)
    delays, notes = source_delays(counts, recipe.settings)
    known = (*recipe.earlier, *recipe.selection.snapshots)
    history = SnapshotHistory(
        wh, earlier_selections(known, recipe.selection) if recipe.earlier else [], recipe.settings, counts
    )
    log.info("Estimating")
    lag = recipe.settings.reporting_lag_days
    panels: list[Panel] = []
    tables: dict[str, list[Row]] = defaultdict(list)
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
        run = SourceRun(source, delay, recipe.settings, history)
        own_tables = {table: each.rows(run) for table, each in TABLES.items() if each.rows} | smoothed.tables
        for table, rows in own_tables.items():
            tables[table] += [{"source": name, **row} for row in rows]
    return Contents(counts, [p for p in panels if p.present.any()], tables, [*counts.notes, *notes])
