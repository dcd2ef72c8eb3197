"""A run's own copy of the views: the same SQL as users query, over its own snapshots and settings."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.settings import FEEDS, VintageSettings
from cfrwarehouse.warehouse.database import stopping
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, view_files
from cfrwarehouse.warehouse.rules import rules_query
from cfrwarehouse.warehouse.snapshots import Selection

# Steps that several others read, or whose true size the planner needs. They are computed once, as tables.
_COMPUTED_ONCE = {
    "staging.snapshots",
    "staging.own_columns",
    "staging.repeated_ids",
    "staging.ages",
    "staging.notifications",
    "staging.series",
    "linkage.listings",
    "linkage.postcodes",
    "linkage.spellings",
    "linkage.notifications",
    "counts.tally",
    "counts.events",
    "counts.by_feed",
    "counts.by_source",
}
_FOR_USERS_ONLY = {"staging.left_out", "linkage.cases", "counts.daily", "counts.weekly", "counts.home_daily"}


@cache
def steps() -> list[tuple[str, str]]:
    """The name and SQL of each view and macro that a run needs, in order."""
    return [(name, sql) for name, sql in view_files(WAREHOUSE_VIEWS) if name not in _FOR_USERS_ONLY]


@contextmanager
def workspace(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings, *, replayed: bool
) -> Iterator[DuckDBPyConnection]:
    """A connection on which the views show this selection. The warehouse's file is only read."""
    with db.cursor() as work, stopping(work):
        work.execute("attach or replace ':memory:' as workspace; use workspace")
        try:
            work.execute("set enable_progress_bar = false; set preserve_insertion_order = false")
            for schema in ("raw", "derived", *WAREHOUSE_VIEWS):
                work.execute(f"create schema {schema}")
            rules = rules_query(settings, selection.as_of, replayed=replayed)
            work.execute(f"create table derived.rules as {rules}")
            _show_raw_tables(work, selection, settings)
            for name, sql in steps():
                kind = "table" if name in _COMPUTED_ONCE else "view"
                work.execute(sql if "create or replace macro" in sql else f"create {kind} {name} as\n{sql}")
            yield work
        finally:
            with suppress(duckdb.Error):
                work.execute("reset preserve_insertion_order; use memory; detach workspace")


def _show_raw_tables(work: DuckDBPyConnection, selection: Selection, settings: VintageSettings) -> None:
    """Show the selection's rows alone, so that the cost of a run does not grow with the warehouse."""
    # The line list's other columns are stored together, and are slow to read.
    wanted = any(set(s.extra_columns) & set(settings.dimensions) for s in selection.of("linelist"))
    for table in ("snapshots", "skipped", *FEEDS):
        snapshots = selection.of(table) if table in FEEDS else selection.snapshots
        numbers = ", ".join(str(snapshot.snapshot) for snapshot in snapshots) or "null"
        columns = "* replace (null::varchar[] as extras)" if table == "linelist" and not wanted else "*"
        work.execute(
            f"create view raw.{table} as select {columns} from stored.raw.{table} where snapshot in ({numbers})"
        )
