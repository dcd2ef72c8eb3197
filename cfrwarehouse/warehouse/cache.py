"""Keeping each source's totals by day in derived.totals, under the snapshots and rules that gave them."""

from hashlib import sha256
from io import BytesIO

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.snapshots import Selection, Snapshot
from cfrwarehouse.warehouse.totals import DeathsByDelay, Pulled, Totals
from cfrwarehouse.warehouse.workspace import steps

# The register and the dimensions decide strata, and never a total.
_FEEDS_OF = {"linelist": ("linelist",), "notifications": ("linelist", "notifications"), "series": ("series",)}


def foundations(selection: Selection) -> dict[str, tuple[Snapshot, ...]]:
    """For each source that the selection has feeds for, the snapshots on which its total rests."""
    return {
        source: tuple(snapshot for snapshot in selection.snapshots if snapshot.feed in feeds)
        for source, feeds in _FEEDS_OF.items()
        if all(selection.of(feed) for feed in feeds)
    }


def totals_of(pulled: Pulled, selection: Selection) -> dict[str, Totals | None]:
    """Each source's totals, or None where its snapshots give it nothing to count."""
    found: dict[str, Totals | None] = {}
    for name, snapshots in foundations(selection).items():
        found[name] = None
        if source := pulled.sources.get(name):
            total, delays = source.counts["all"], pulled.deaths_by_delay if name == "linelist" else None
            days = (source.first_day, source.last_day, source.weekly)
            found[name] = Totals(snapshots, *days, total.cases[0], total.deaths[0], delays)
    return found


def recall(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings
) -> dict[str, Totals | None]:
    """What `remember` kept, for those of the selection's sources that it has seen."""
    found: dict[str, Totals | None] = {}
    for name, snapshots in foundations(selection).items():
        kept = db.execute(f"""
            select first_day, last_day, weekly, arrays from derived.totals
            where source = '{name}' and snapshots = {_numbers(snapshots)} and rules = '{_rules(settings)}'
        """).fetchall()
        for first_day, last_day, weekly, blob in kept:
            found[name] = None
            if blob is not None:
                with np.load(BytesIO(blob)) as packed:
                    cases, deaths, *delays = packed.values()
                by_delay = DeathsByDelay(*delays) if delays else None
                found[name] = Totals(snapshots, first_day, last_day, weekly, cases, deaths, by_delay)
    return found


def remember(db: DuckDBPyConnection, selection: Selection, settings: VintageSettings, pulled: Pulled) -> None:
    """Keep the totals that are not yet kept, unless the warehouse is open only for reading."""
    if db.execute("from duckdb_databases() where database_name = current_database() and readonly").fetchall():
        return
    known, snapshots = recall(db, selection, settings), foundations(selection)
    for name, totals in totals_of(pulled, selection).items():
        if name not in known:
            values = (
                (totals.first_day, totals.last_day, totals.weekly, _pack(totals)) if totals else [None] * 4
            )
            row = [name, _numbers(snapshots[name]), _rules(settings), *values]
            db.execute("insert into derived.totals values (?, ?, ?, ?, ?, ?, ?)", row)


def _pack(totals: Totals) -> bytes:
    packed = BytesIO()
    np.savez_compressed(packed, totals.cases, totals.deaths, *(totals.deaths_by_delay or ()))
    return packed.getvalue()


def _numbers(snapshots: tuple[Snapshot, ...]) -> list[int]:
    return [snapshot.snapshot for snapshot in snapshots]


def _rules(settings: VintageSettings) -> str:
    """A checksum of all else that a total depends on. The SQL is part of it, so a corrected view takes effect."""
    rules = (settings.min_age, settings.window, settings.reinfection_days, steps())
    return sha256(repr(rules).encode()).hexdigest()
