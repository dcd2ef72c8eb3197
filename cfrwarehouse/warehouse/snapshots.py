"""The stored snapshots, and which of them a run reads."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date, datetime

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from cfrwarehouse.errors import InputError


@dataclass(frozen=True)
class Snapshot:
    """A row of raw.snapshots."""

    snapshot: int
    feed: str
    as_of: date
    dated: bool
    file_name: str
    sha256: str
    reading: str
    rows: int
    columns: tuple[str, ...]
    extra_columns: tuple[str, ...]
    weekly: bool
    loaded_at: datetime


@dataclass(frozen=True)
class Selection:
    """The snapshots that a run as of one date reads, in the order of their numbers."""

    as_of: date
    snapshots: tuple[Snapshot, ...]

    def of(self, feed: str) -> list[Snapshot]:
        return [snapshot for snapshot in self.snapshots if snapshot.feed == feed]


def stored(db: DuckDBPyConnection) -> list[Snapshot]:
    """Every snapshot, in the order of loading."""
    names = [field.name for field in fields(Snapshot)]
    rows = db.execute(f"select {', '.join(names)} from raw.snapshots order by snapshot").fetchall()
    as_fields = ([tuple(value) if isinstance(value, list) else value for value in row] for row in rows)
    return [Snapshot(*row) for row in as_fields]


def choose(db: DuckDBPyConnection, as_of: date | None) -> Selection:
    """What a run as of that date reads; by default, as of the newest snapshot of cases or deaths."""
    snapshots = stored(db)
    if not any(snapshot.feed in ("linelist", "series") for snapshot in snapshots):
        raise InputError(
            "There are no cases to estimate from. Load a line list or a series first, for example with "
            "`cfrwarehouse load linelist FILE`."
        )
    as_of = as_of or max(snapshot.as_of for snapshot in snapshots if snapshot.feed != "locations")
    selection = select(snapshots, as_of)
    if not selection.of("linelist") and not selection.of("series"):
        first = min(snapshot.as_of for snapshot in snapshots if snapshot.feed in ("linelist", "series"))
        raise InputError(
            f"No line list or series is dated {as_of} or earlier: the oldest is dated {first}. Choose a "
            "later date, or cut a later snapshot back with `cfrwarehouse backfill --replay`."
        )
    return selection


def select(snapshots: Iterable[Snapshot], as_of: date) -> Selection:
    """Each feed's newest snapshot dated `as_of` or earlier, and the register's editions up to then."""
    oldest_first = sorted(snapshots, key=lambda snapshot: (_edition(snapshot), snapshot.snapshot))
    newest: dict[object, Snapshot] = {}
    for snapshot in oldest_first:
        if _edition(snapshot) <= as_of:
            newest.update(dict.fromkeys(_roles(snapshot), snapshot))
    if not any(snapshot.feed == "locations" for snapshot in newest.values()):
        later = [snapshot for snapshot in oldest_first if snapshot.feed == "locations"]
        newest.update({role: snapshot for snapshot in later for role in _roles(snapshot)})
    return Selection(as_of, tuple(sorted(set(newest.values()), key=lambda snapshot: snapshot.snapshot)))


def _edition(snapshot: Snapshot) -> date:
    """An undated register applies throughout, so it comes before every dated one."""
    return snapshot.as_of if snapshot.dated else date.min


def _roles(snapshot: Snapshot) -> list[object]:
    """What a snapshot supplies. It replaces any older one that supplies the same."""
    if snapshot.feed == "series":
        return [count for count in ("cases", "deaths") if count in snapshot.columns]
    return [_edition(snapshot) if snapshot.feed == "locations" else snapshot.feed]


def listing(db: DuckDBPyConnection) -> DuckDBPyRelation:
    """The table that the `snapshots` command prints."""
    return db.sql("""
        select
            snapshot, feed, if(dated, as_of, null) as as_of, file_name, rows,
            date_trunc('second', loaded_at) as loaded_at, sha256
        from raw.snapshots
        order by snapshot
    """)
