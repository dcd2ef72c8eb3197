"""Putting a snapshot in the raw tables, unless it is there already."""

from datetime import date
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.notes import Note
from cfrwarehouse.feeds.formats.fingerprint import Fingerprint
from cfrwarehouse.feeds.reading import ParsedFile
from cfrwarehouse.feeds.snapshot_date import SnapshotDate
from cfrwarehouse.warehouse.database import literal


class PendingSnapshot(NamedTuple):
    """A file or a query's result, ready to store."""

    name: str
    parsed: ParsedFile
    dated: SnapshotDate
    sha256: str
    fingerprint: Fingerprint | None = None


class StoredSnapshot(NamedTuple):
    """What tells one snapshot from another."""

    snapshot: int | None
    sha256: str
    choices: str
    as_of: date


def stored_snapshots(db: DuckDBPyConnection, feed: str) -> list[StoredSnapshot]:
    sql = f"select snapshot, sha256, reading, as_of from raw.snapshots where feed = {literal(feed)}"
    return [StoredSnapshot(*row) for row in db.execute(f"{sql} order by as_of, snapshot").fetchall()]


def find_duplicate(known: list[StoredSnapshot], feed: str, ready: PendingSnapshot) -> StoredSnapshot | None:
    """The stored snapshot with the same bytes, read the same way.

    A later date in the file's name does not make it new, or a stalled export would look like a week without
    deaths. A later --as-of does, and so does a register's name, since a register may really be unchanged.
    """
    dated = ready.dated
    same = [other for other in known if (other.sha256, other.choices) == (ready.sha256, ready.parsed.choices)]
    if dated.by in ("option", "column") or (feed == "locations" and dated.by == "name"):
        same = [other for other in same if other.as_of == dated.day]
    elif dated.by == "name":
        same = [other for other in same if other.as_of <= dated.day]
    return same[-1] if same else None


def store(db: DuckDBPyConnection, feed: str, ready: PendingSnapshot) -> int:
    """Call inside a transaction."""
    name, parsed, dated, sha256, fingerprint = ready
    [(snapshot,)] = db.execute("select nextval('raw.snapshot_numbers')").fetchall()
    report, header = parsed.report, parsed.header
    order = "order by all" if feed == "series" else ""
    try:
        db.execute(
            f"insert into raw.{feed} by name select {snapshot} as snapshot, * from ({parsed.rows}) {order}"
        )
    finally:  # If the file changed while it was read, report that in place of DuckDB's error.
        if fingerprint:
            fingerprint.check_unchanged()
    db.execute(f"""
        insert into raw.snapshots by name
        select
            {snapshot} as snapshot, {literal(feed)} as feed, date '{dated.day}' as as_of,
            {dated.by != "nothing"} as dated, {literal(name)} as file_name, {literal(sha256)} as sha256,
            {literal(parsed.choices)} as reading, {report.rows} as rows,
            [{", ".join(map(literal, header.fields))}] as columns,
            [{", ".join(map(literal, header.extras))}] as extra_columns,
            {parsed.weekly} as weekly, make_timestamp(epoch_us(now())) as loaded_at
    """)
    for skipped in report.skipped:
        values = ", ".join("null" if value is None else literal(value) for value in skipped)
        db.execute(f"insert into raw.skipped values ({snapshot}, {values})")
    if report.rejected:
        db.execute(f"insert into raw.rejected select {snapshot}, * from ({report.rejected})")
    return int(snapshot)


def store_warnings(db: DuckDBPyConnection, snapshot: int, notes: list[Note]) -> None:
    for note in notes:
        db.execute(
            f"insert into raw.warnings values ({snapshot}, {literal(note.code.value)}, {literal(note.text)})"
        )
