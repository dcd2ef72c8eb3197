"""A run's own copy of the views: the same SQL as users query, over its own snapshots and settings."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.settings import FEEDS, VintageSettings
from cfrwarehouse.warehouse.database import any_order, stopping
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, create_statement, dependencies, view_files
from cfrwarehouse.warehouse.rules import rules_query
from cfrwarehouse.warehouse.snapshots import Selection, selection_query

_OFTEN_BLANK = {
    **dict.fromkeys(("region", "outcome"), "varchar"),
    **dict.fromkeys(("cases", "deaths"), "integer"),
    **dict.fromkeys(("outcome_date", "report_date", "death_report_date"), "date"),
}
# It has no rows, and `union all by name` fills in its other columns.
_EMPTY = "select null::varchar as feed where false"


class Workspace:
    """Runs queries on the views, creating each when it is first needed.

    A file marked `-- materialized: table` is computed once, because several others read it or because the
    planner needs its true size. One marked `-- feed: NAME` is left empty if the run has no such feed, so that
    nothing behind it is planned.
    """

    def __init__(self, db: DuckDBPyConnection, selection: Selection, inputs: dict[str, str]) -> None:
        absent = [f"-- feed: {feed}\n" for feed in FEEDS if not selection.of(feed)]
        self._db = db
        self._pending = {
            name: _EMPTY if any(mark in sql for mark in absent) else sql
            for name, sql in view_files(WAREHOUSE_VIEWS)
        } | inputs

    def execute(self, query: str) -> DuckDBPyConnection:
        for name in dependencies(query, self._pending):
            if sql := self._pending.pop(name, None):
                kind = "table" if "-- materialized: table" in sql else "view"
                self.execute(create_statement(name, sql, kind))
        return self._db.execute(query)


@contextmanager
def workspace(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings, *, replayed: bool
) -> Iterator[Workspace]:
    """The views as they are for this selection. The warehouse's file is only read."""
    with db.cursor() as work, stopping(work), any_order(work):
        work.execute("attach or replace ':memory:' as workspace; use workspace")
        try:
            work.execute("set enable_progress_bar = false")
            for schema in ("raw", "derived", *WAREHOUSE_VIEWS):
                work.execute(f"create schema {schema}")
            chosen = selection_query(selection.snapshots, selection.as_of, replayed=replayed)
            work.execute(f"create table derived.selection as {chosen}")
            work.execute(f"create table derived.rules as {rules_query(settings)}")
            yield Workspace(work, selection, dict(_inputs(work, selection, settings)))
        finally:
            with suppress(duckdb.Error):
                work.execute("use memory; detach workspace")


def _inputs(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings
) -> Iterator[tuple[str, str]]:
    """Views of the selection's rows alone, so that the cost of a run does not grow with the warehouse."""
    for table in ("snapshots", "skipped", "warnings", *FEEDS):
        snapshots = selection.of(table) if table in FEEDS else selection.snapshots
        numbers = ", ".join(str(snapshot.snapshot) for snapshot in snapshots) or "null"
        yield f"raw.{table}", f"select * from stored.raw.{table} where snapshot in ({numbers})"
    # Every person passes through this view several times. So it has no join, and each column that is blank or
    # not wanted is a constant, which DuckDB neither reads nor groups by.
    for snapshot in selection.of("linelist"):
        rows = f"from stored.raw.linelist where snapshot = {snapshot.snapshot}"
        [filled] = db.execute(f"select count(columns({list(_OFTEN_BLANK)})) {rows}").fetchall()
        names = [name for name, *_ in db.description]
        unused = {name: _OFTEN_BLANK[name] for name, count in zip(names, filled, strict=True) if not count}
        if not set(snapshot.extra_columns) & set(settings.dimensions):
            unused["extras"] = "varchar[]"
        constants = ", ".join(f"null::{kind} as {name}" for name, kind in unused.items())
        yield "staging.linelist", f"select * {f'replace ({constants})' if unused else ''} {rows}"
