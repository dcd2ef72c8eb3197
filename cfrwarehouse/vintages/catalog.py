"""Which vintages there are, and the log of what has happened to each."""

from __future__ import annotations

from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.warehouse.database import insert_rows

if TYPE_CHECKING:
    import pandas as pd


class Vintage(NamedTuple):
    """A row of `vintages`."""

    vintage: str
    as_of: date
    revision: int
    status: str
    replayed: bool
    settings: str
    software_version: str
    reason: str | None


def vintages(db: DuckDBPyConnection) -> list[Vintage]:
    """Every vintage, oldest first."""
    rows = db.execute(f"select {', '.join(Vintage._fields)} from vintages order by as_of, revision")
    return [Vintage(*row) for row in rows.fetchall()]


def listing(db: DuckDBPyConnection) -> pd.DataFrame:
    """The table that the `vintages` command prints."""
    return db.sql("""
        select
            vintage, as_of, revision, date_trunc('second', created_at) as created_at,
            status, replayed, software_version, reason
        from vintages
        order by as_of, revision
    """).df()


def last_published(db: DuckDBPyConnection, as_of: date = date.max) -> Vintage | None:
    """The newest vintage that stands published, of those dated `as_of` or earlier."""
    published = [v for v in vintages(db) if v.status == "published" and v.as_of <= as_of]
    return published[-1] if published else None


def find(db: DuckDBPyConnection, name: str | None) -> Vintage:
    """The vintage of that name or, with none, the latest published."""
    known = {vintage.vintage: vintage for vintage in vintages(db)}
    if not known:
        raise InputError("There are no vintages yet. Make one with `cfrwarehouse run`.")
    found = last_published(db) if name is None else known.get(str(name).strip())
    if found is None:
        cause = "No vintage stands published." if name is None else f'There is no vintage "{name}".'
        newest = ", ".join(list(known)[-3:])
        raise InputError(f"{cause} Name one that `cfrwarehouse vintages` lists, such as {newest}.")
    return found


def resolve(db: DuckDBPyConnection, name: str | None) -> str:
    """A vintage's name, checked; with none, that of the latest published."""
    return find(db, name).vintage


def withdraw(db: DuckDBPyConnection, vintage: str, reason: str, *, take_down: bool = False) -> None:
    """Mark a vintage as withdrawn, for good. Its rows stay. One already withdrawn can still be taken down."""
    found = find(db, vintage)
    if not reason.strip():
        raise InputError("--reason is blank. Say why the vintage is withdrawn: its bulletin will show this.")
    if found.status == "withdrawn" and not take_down:
        raise InputError(
            f'Vintage {found.vintage} is already withdrawn ("{found.reason}"). Nothing changed. '
            "To take its edition off the public site, add --take-down."
        )
    set_status(db, found.vintage, "withdrawn", reason.strip(), taken_down=take_down)


def add_commentary(db: DuckDBPyConnection, vintage: str, text: str) -> None:
    """Give a vintage's bulletin a paragraph of commentary, in place of any before it. Blank text removes it."""
    db.execute(
        "insert into vintage_store.commentary select ?, count(*) + 1, ?, ? from vintage_store.commentary",
        [resolve(db, vintage), now(), text.strip()],
    )


def set_status(
    db: DuckDBPyConnection,
    vintage: str,
    status: str,
    reason: str | None,
    previous: str | None = None,
    *,
    taken_down: bool = False,
) -> None:
    """Add an entry to the log. Its time never precedes an earlier entry's, even if the clock was put back."""
    [(entries, latest)] = db.execute("select count(*), max(changed_at) from vintage_log").fetchall()
    entry = {
        "vintage": vintage,
        "changed_at": max(now(), latest or datetime.min),
        "status": status,
        "reason": reason,
        "entry": entries + 1,
        "previous": previous,
        "taken_down": taken_down,
    }
    insert_rows(db, "vintage_log", [entry])


def now() -> datetime:
    """The time in UTC. It is stored with no zone, so that every client can fetch it."""
    return datetime.now(UTC).replace(tzinfo=None)
