"""Adding a vintage to the database. The caller holds the transaction."""

from duckdb import DuckDBPyConnection

from cfrwarehouse import __version__
from cfrwarehouse.feeds.freshness import snapshot_freshness
from cfrwarehouse.settings import Settings
from cfrwarehouse.vintages.build.contents import Contents
from cfrwarehouse.vintages.build.tables import TABLES, current_versions
from cfrwarehouse.vintages.catalog import now, vintages
from cfrwarehouse.vintages.inputs import Recipe
from cfrwarehouse.vintages.storage.blocks import store_panels
from cfrwarehouse.vintages.storage.checksums import store_checksums
from cfrwarehouse.vintages.storage.panel import Row
from cfrwarehouse.warehouse.database import insert_rows


def store(db: DuckDBPyConnection, recipe: Recipe, contents: Contents, settings: Settings) -> str:
    """Store the next vintage for the recipe's date, and give its name. It has no status yet."""
    as_of = recipe.selection.as_of
    revision = 1 + sum(vintage.as_of == as_of for vintage in vintages(db))
    name = f"{as_of}.{revision}" if revision > 1 else str(as_of)
    stale = {f.snapshot.snapshot for f in snapshot_freshness(recipe.selection, as_of, settings) if f.stale}
    run = {
        "as_of": as_of,
        "revision": revision,
        "created_at": now(),
        "replayed": recipe.replayed,
        "settings": recipe.settings.model_dump_json(),
        "software_version": __version__,
    }
    tables: dict[str, list[Row]] = {
        "vintage_store.runs": [run],
        "inputs": [{**each._asdict(), "stale": each.snapshot in stale} for each in sorted(recipe.inputs)],
        "notes": [
            {"position": position, "note": note.text, "code": note.code.value}
            for position, note in enumerate(contents.notes, start=1)
        ],
        "method_versions": [{"method": of, "version": version} for of, version in current_versions().items()],
        **contents.tables,
    }
    for table, rows in tables.items():
        insert_rows(db, table, [{"vintage": name, **row} for row in rows])
    large_tables = store_panels(db, name, contents.panels)
    store_checksums(db, name, TABLES, large_tables)
    return name
