"""Keeping each source's totals by day in derived.totals, under the snapshots and rules that gave them."""

from datetime import date
from hashlib import sha256
from io import BytesIO

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import DailyCounts, DeathsByDelay, SourceCounts
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.domain.weeks import Weekday
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, views_checksum
from cfrwarehouse.warehouse.rules import rules_query
from cfrwarehouse.warehouse.snapshots import Selection, Snapshot

_FEEDS_OF = {"linelist": ("linelist",), "notifications": ("linelist", "notifications"), "series": ("series",)}


def snapshots_by_source(selection: Selection, settings: VintageSettings) -> dict[str, tuple[Snapshot, ...]]:
    """For each source that the selection has feeds for, the snapshots on which its total rests."""
    register = selection.of("locations") if settings.linked_only else []
    return {
        source: tuple(
            s for s in selection.snapshots if s.feed in feeds or (s in register and source != "series")
        )
        for source, feeds in _FEEDS_OF.items()
        if all(selection.of(feed) for feed in feeds)
    }


def get(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings
) -> dict[str, SourceCounts | None]:
    """The totals that are kept for the selection's sources; None for one with nothing to count."""
    found: dict[str, SourceCounts | None] = {}
    rules = _rules(settings)
    for name, snapshots in snapshots_by_source(selection, settings).items():
        kept = db.execute(f"""
            select first_day, last_day, weekly, arrays from derived.totals
            where source = '{name}' and snapshots = {_numbers(snapshots)} and rules = '{rules}'
        """).fetchall()
        for first_day, last_day, weekly, blob in kept:
            found[name] = (
                None if blob is None else _unpack(name, first_day, last_day, weekly, blob, settings.week_ends)
            )
    return found


def put(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings, sources: dict[str, SourceCounts]
) -> None:
    """Keep the totals that are not yet kept, unless the warehouse is open only for reading."""
    if db.execute("from duckdb_databases() where database_name = current_database() and readonly").fetchall():
        return
    known = get(db, selection, settings)
    for name, snapshots in snapshots_by_source(selection, settings).items():
        if name not in known:
            source = sources.get(name)
            values = (
                f"'{source.first_day}', '{source.last_day}', {source.weekly}, unhex('{_pack(source).hex()}')"
                if source
                else "null, null, null, null"
            )
            # Binding the values would import pandas.
            key = f"'{name}', {_numbers(snapshots)}, '{_rules(settings)}'"
            db.execute(f"insert into derived.totals values ({key}, {values})")


def _pack(source: SourceCounts) -> bytes:
    packed, observed = BytesIO(), source.deaths_by_delay
    by_delay = (observed.test_day, observed.delay, observed.deaths) if observed else ()
    np.savez_compressed(packed, source.total.cases[0], source.total.deaths[0], *by_delay)
    return packed.getvalue()


def _unpack(
    name: str, first_day: date, last_day: date, weekly: bool, blob: bytes, week_ends: Weekday
) -> SourceCounts:
    with np.load(BytesIO(blob)) as packed:
        cases, deaths, *by_delay = packed.values()
    observed = DeathsByDelay(first_day, last_day, *by_delay) if by_delay else None
    cohort = (
        np.bincount(observed.test_day, observed.deaths, cases.size).astype(float)[None] if observed else None
    )
    total = DailyCounts(first_day, cases[None], deaths[None], cohort, (TOTAL,), week_ends)
    return SourceCounts(name, {TOTAL: total}, weekly, observed)


def _numbers(snapshots: tuple[Snapshot, ...]) -> list[int]:
    return [snapshot.snapshot for snapshot in snapshots]


def _rules(settings: VintageSettings) -> str:
    """A checksum of all else that a total depends on. The SQL is part of it, so a corrected view takes effect."""
    without_strata = settings.model_copy(update={"dimensions": [], "age_bands": []})
    rules = (rules_query(without_strata), views_checksum(WAREHOUSE_VIEWS))
    return sha256(repr(rules).encode()).hexdigest()
