"""The stored snapshots, and which of them a run reads."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from cfrwarehouse.errors import InputError
from cfrwarehouse.warehouse.database import connect, identifier, literal, replace_file, set_rows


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

    @property
    def can_link(self) -> bool:
        """Whether there is a register, and a line list with postcodes to match to it."""
        return bool(self.of("locations")) and any("postcode" in s.columns for s in self.of("linelist"))


def stored(db: DuckDBPyConnection) -> list[Snapshot]:
    """Every snapshot, in the order of loading."""
    names = [field.name for field in fields(Snapshot)]
    rows = db.execute(f"select {', '.join(names)} from raw.snapshots order by snapshot").fetchall()
    frozen: list[Any] = [[tuple(cell) if isinstance(cell, list) else cell for cell in row] for row in rows]
    return [Snapshot(*row) for row in frozen]


def choose(db: DuckDBPyConnection, as_of: date | None) -> Selection:
    """What a run as of that date reads; by default, as of the newest snapshot of cases or deaths."""
    snapshots = stored(db)
    if not any(snapshot.feed in ("linelist", "series") for snapshot in snapshots):
        raise InputError(
            "There are no cases to estimate from. Load a line list or a series first, for example with "
            "`cfrwarehouse load linelist FILE`."
        )
    as_of = as_of or _default_date(snapshots)
    selection = select(snapshots, as_of)
    if not selection.of("linelist") and not selection.of("series"):
        first = min(snapshot.as_of for snapshot in snapshots if snapshot.feed in ("linelist", "series"))
        raise InputError(
            f"No line list or series is dated {as_of} or earlier: the oldest is dated {first}. Choose a "
            "later date, or cut a later snapshot back with `cfrwarehouse backfill --replay`."
        )
    return selection


def select(snapshots: Iterable[Snapshot], as_of: date) -> Selection:
    """Each feed's newest snapshot dated `as_of` or earlier, and all the register's up to then."""
    chosen = set(_newest(snapshots, as_of, replayed=False).values())
    return Selection(as_of, tuple(sorted(chosen, key=lambda snapshot: snapshot.snapshot)))


def _newest(
    snapshots: Iterable[Snapshot], as_of: date, *, replayed: bool
) -> dict[tuple[str, date | None], Snapshot]:
    """The snapshot that supplies each feed, each count of a series and each date of the register.

    The later load wins a tie. A replay also takes later snapshots of cases and deaths, to cut them back.
    """
    oldest_first = sorted(snapshots, key=lambda snapshot: (_applies_from(snapshot), snapshot.snapshot))
    eligible = [s for s in oldest_first if _applies_from(s) <= as_of or (replayed and s.feed != "locations")]
    if not any(snapshot.feed == "locations" for snapshot in eligible):
        eligible += [snapshot for snapshot in oldest_first if snapshot.feed == "locations"]
    return {
        (supplies, _applies_from(s) if s.feed == "locations" else None): s
        for s in eligible
        for supplies in (sorted({"cases", "deaths"} & set(s.columns)) if s.feed == "series" else [s.feed])
    }


def _applies_from(snapshot: Snapshot) -> date:
    """An undated register applies throughout, so it comes before every dated one."""
    return snapshot.as_of if snapshot.dated else date.min


def selection_query(snapshots: Iterable[Snapshot], as_of: date, *, replayed: bool = False) -> str:
    """The rows of derived.selection, which tell the views what a run as of that date reads."""
    rows = [
        f"({s.snapshot}, '{supplies}', {literal(day if s.dated else '-infinity') if day else 'null'}, "
        f"'{min(s.as_of, as_of)}')"
        for (supplies, day), s in _newest(snapshots, as_of, replayed=replayed).items()
    ]
    shape = "struct(snapshot integer, supplies varchar, register_date date, last_day date)"
    return f"select unnest([{', '.join(f'{row}::{shape}' for row in rows)}]::{shape}[], recursive := true)"


def store_selection(db: DuckDBPyConnection) -> None:
    """Make the stored views show the newest snapshots."""
    snapshots = stored(db)
    set_rows(db, "derived.selection", selection_query(snapshots, _default_date(snapshots)))


def _default_date(snapshots: list[Snapshot]) -> date:
    return max((snapshot.as_of for snapshot in snapshots if snapshot.feed != "locations"), default=date.max)


def listing(db: DuckDBPyConnection) -> DuckDBPyRelation:
    """The table that the `snapshots` command prints."""
    return db.sql("""
        select
            snapshot, feed, if(dated, as_of, null) as as_of, file_name, rows,
            date_trunc('second', loaded_at) as loaded_at, sha256
        from raw.snapshots
        order by snapshot
    """)


def forget(path: Path, snapshot: int) -> None:
    """Erase a snapshot from the closed warehouse at `path`.

    Deleted rows stay in a DuckDB file's bytes, so everything else is copied to a new file, which
    then takes the old one's place.
    """
    # Opened for writing, so that any log left by a crash is folded into the file first.
    with connect(path) as db:
        if snapshot not in [known.snapshot for known in stored(db)]:
            raise InputError(
                f"There is no snapshot {snapshot}. `cfrwarehouse snapshots` lists their numbers."
            )
    draft = path.with_suffix(".new")
    try:
        _discard(draft)
        with connect(draft) as db:
            db.execute(f"attach {literal(path.absolute())} as old (type duckdb, read_only)")
            _copy_without(db, int(snapshot))
            store_selection(db)
        replace_file(draft, path)
    finally:
        _discard(draft)


def _copy_without(db: DuckDBPyConnection, snapshot: int) -> None:
    db.execute("copy from database old to stored (schema)")
    tables = db.execute("""
        select schema_name, table_name, list(column_name)
        from duckdb_columns() semi join duckdb_tables() using (database_name, table_oid)
        where database_name = 'old'
        group by all
    """).fetchall()
    for schema, table, columns in tables:
        name = f"{identifier(schema)}.{identifier(table)}"
        if "snapshots" in columns:
            kept = f"not list_contains(snapshots, {snapshot})"
        else:
            kept = f"snapshot is distinct from {snapshot}" if "snapshot" in columns else "true"
        db.execute(f"insert into stored.{name} from old.{name} where {kept}")


def _discard(draft: Path) -> None:
    draft.unlink(missing_ok=True)
    Path(f"{draft}.wal").unlink(missing_ok=True)
