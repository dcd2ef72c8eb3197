"""The settings that the SQL views follow, as the one row of derived.rules."""

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.outcomes import follow_up_days
from cfrwarehouse.domain.weeks import WEEKDAYS
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.database import literal, set_rows, transaction
from cfrwarehouse.warehouse.snapshots import store_selection


def rules_query(settings: VintageSettings) -> str:
    return f"""
        select
            {settings.min_age} as min_age,
            {settings.age_bands}::integer[] as age_bands,
            {settings.window or "null"}::integer as death_window_days,
            {settings.reinfection_days or "null"}::integer as reinfection_days,
            [{", ".join(map(literal, settings.dimensions))}]::varchar[] as dimensions,
            {WEEKDAYS.index(settings.week_ends) + 1} as week_ends,
            {settings.linked_only} as linked_only,
            {settings.unknown_outcomes == "exclude"} as exclude_unknown_outcomes,
            {follow_up_days(settings.window, settings.reporting_lag_days)} as follow_up_days
    """


def store_rules(db: DuckDBPyConnection, settings: VintageSettings) -> None:
    """Make the stored views show the newest snapshots under these settings."""
    with transaction(db):
        set_rows(db, "derived.rules", rules_query(settings))
        store_selection(db)
