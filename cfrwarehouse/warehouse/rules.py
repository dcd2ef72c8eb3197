"""The settings that the SQL views follow, as the one row of derived.rules."""

from datetime import date

from duckdb import DuckDBPyConnection

from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.database import literal, transaction


def rules_query(settings: VintageSettings, as_of: date | None = None, *, replayed: bool = False) -> str:
    """A query that gives the row. With no date, the views show the newest snapshots."""
    return f"""
        select
            {settings.min_age} as min_age,
            {settings.age_bands}::integer[] as age_bands,
            {settings.window or "null"}::integer as death_window_days,
            {settings.reinfection_days or "null"}::integer as reinfection_days,
            [{", ".join(map(literal, settings.dimensions))}]::varchar[] as dimensions,
            {literal(as_of) if as_of else "null"}::date as as_of,
            {replayed} as replayed
    """


def rules_are_current(db: DuckDBPyConnection, settings: VintageSettings) -> bool:
    return db.execute("from derived.rules").fetchall() == db.execute(rules_query(settings)).fetchall()


def store_rules(db: DuckDBPyConnection, settings: VintageSettings) -> None:
    """Make the stored views follow these settings. Nothing is written if they already do."""
    if not rules_are_current(db, settings):
        with transaction(db):
            db.execute(f"delete from derived.rules; insert into derived.rules {rules_query(settings)}")
