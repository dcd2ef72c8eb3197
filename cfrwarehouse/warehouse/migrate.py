"""Bringing a database's tables and views up to this version of the software.

Tables change through numbered migrations, each recorded with its checksum. Views hold no data, so
they are all installed afresh whenever any of their files differs.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from graphlib import TopologicalSorter
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.warehouse.database import connect, identifier, literal, replace_file, transaction
from cfrwarehouse.warehouse.file_state import settled_state

WAREHOUSE_VIEWS = ("staging", "intermediate", "linkage", "counts")
RESULT_VIEWS = ("results",)

# Opening a file to check it takes as long as a small query, so one that has not changed is checked once.
_found_up_to_date: dict[Path, object] = {}

_META = """
create schema meta;
create table meta.migrations (number integer, name varchar, sha256 varchar, applied_at timestamp);
comment on table meta.migrations is 'One row per migration applied to this file.';
comment on column meta.migrations.number is 'Its place in the order; the highest is the format version.';
comment on column meta.migrations.name is 'The name of its file.';
comment on column meta.migrations.sha256 is 'The checksum of its file.';
comment on column meta.migrations.applied_at is 'When it was applied, in UTC.';
create table meta.views (sha256 varchar);
comment on table meta.views is 'One row, for the views and macros now installed.';
comment on column meta.views.sha256 is 'The checksum of all their files.';
"""


def prepare(path: Path, kind: str, view_folders: Sequence[str] = ()) -> None:
    """Create or migrate the database at `path`. One that is up to date, or refused, is not written to."""
    if not path.exists():
        # Built under another name, so that a crash cannot leave half a database.
        draft = path.with_suffix(".new")
        for leftover in (draft, Path(f"{draft}.wal"), Path(f"{path}.wal")):
            leftover.unlink(missing_ok=True)
        with connect(draft) as db, transaction(db):
            db.execute(_META)
            _upgrade(db, _sql_files("migrations", kind), view_folders)
        replace_file(draft, path)
    elif not is_up_to_date(path, kind, view_folders):
        with connect(path) as db, transaction(db):
            pending = _pending_migrations(db, path, kind)
            _drop_views(db, view_folders)
            _upgrade(db, pending, view_folders)


def prepare_throwaway(db: DuckDBPyConnection) -> None:
    """Give an empty database what a load needs of a warehouse. A run brings its own views."""
    macros = [sql for name, sql in view_files(WAREHOUSE_VIEWS) if name.endswith("_weight")]
    tables = [sql for _, sql in _sql_files("migrations", "warehouse")]
    db.execute(";\n".join([*tables, "create schema intermediate", *macros]))


def is_up_to_date(path: Path, kind: str, view_folders: Sequence[str]) -> bool:
    """Whether the file has this version's tables and views. One from a newer version is refused."""
    state, views = settled_state(path), views_checksum(view_folders)
    checked = state, _sql_files("migrations", kind), views
    if state and _found_up_to_date.get(path) == checked:
        return True
    with connect(path, read_only=True) as db:
        if _pending_migrations(db, path, kind) or db.execute("select sha256 from meta.views").fetchall() != [
            (views,)
        ]:
            return False
    _found_up_to_date[path] = checked
    return True


def _pending_migrations(db: DuckDBPyConnection, path: Path, kind: str) -> list[tuple[str, str]]:
    """The migrations that this file still lacks. Refuses a file that this software did not or could not write."""
    known = _sql_files("migrations", kind)
    tables = db.execute("select schema_name, table_name from duckdb_tables()").fetchall()
    if ("meta", "migrations") not in tables:
        raise InputError(f"{path} is not a cfrwarehouse database. Restore it from a backup.")
    applied = db.execute("select number, name, sha256 from meta.migrations order by number").fetchall()
    if applied and applied[-1][0] > len(known):
        raise InputError(
            f"{path} was written by a newer cfrwarehouse: it has format {applied[-1][0]}, and this version "
            f"reads up to format {len(known)}. Upgrade cfrwarehouse. The file was not changed."
        )
    for (_, name, checksum), (_, sql) in zip(applied, known, strict=False):
        if checksum != _checksum(sql):
            raise InputError(
                f"{path} was built with a different {name} from the one installed here. Install the "
                "cfrwarehouse release that wrote it, or a later one. The file was not changed."
            )
    return known[len(applied) :]


def view_files(folders: Sequence[str]) -> list[tuple[str, str]]:
    """Each view's or macro's name and SQL, after all those that it uses."""
    found = {
        f"{_schema(folder)}.{name.removesuffix('.sql')}": sql
        for folder in folders
        for name, sql in _sql_files("sql", folder)
    }
    last = [("main.comments", found.pop("main.comments"))] if "main.comments" in found else []
    graph = {name: dependencies(sql, sorted(found.keys() - {name})) for name, sql in found.items()}
    return [(name, found[name]) for name in TopologicalSorter(graph).static_order()] + last


def dependencies(sql: str, names: Iterable[str]) -> list[str]:
    """Those of the views and macros that some SQL refers to."""
    used = _names_in(sql)
    return [name for name in names if name in used]


@lru_cache(maxsize=256)
def _names_in(sql: str) -> frozenset[str]:
    code = _without_comments(sql)
    unqualified = re.findall(r"\b(?:from|join)\s+([\w.]+)|(?<![\w.])([\w.]+)\(", code)
    return frozenset([*re.findall(r"[\w.]+", code), *(f"main.{a or b}" for a, b in unqualified)])


def create_statement(name: str, sql: str, kind: str = "view") -> str:
    """A file holds either a query, which becomes a view or a table, or a whole statement such as a macro's."""
    is_query = re.match(r"\s*(with|select|from|values|\()", _without_comments(sql))
    return f"create {kind} {name} as\n{sql}" if is_query else sql


def _upgrade(db: DuckDBPyConnection, migrations: list[tuple[str, str]], folders: Sequence[str]) -> None:
    for name, sql in migrations:
        db.execute(sql)
        db.execute(
            f"insert into meta.migrations values ({int(name[:4])}, {literal(name)}, "
            f"{literal(_checksum(sql))}, make_timestamp(epoch_us(now())))"
        )
    for folder in folders:
        db.execute(f"create schema if not exists {_schema(folder)}")
    for name, sql in view_files(folders):
        db.execute(create_statement(name, sql))
    db.execute(f"delete from meta.views; insert into meta.views values ({literal(views_checksum(folders))})")


def _drop_views(db: DuckDBPyConnection, folders: Sequence[str]) -> None:
    schemas = [_schema(folder) for folder in folders]
    here = f"database_name = current_database() and schema_name in {schemas} and not internal"
    installed = db.execute(f"""
        select 'view', schema_name, view_name from duckdb_views() where {here}
        union select if(function_type = 'macro', 'macro', 'macro table'), schema_name, function_name
        from duckdb_functions() where {here}
    """).fetchall()
    for kind, schema, name in installed:
        db.execute(f"drop {kind} {schema}.{identifier(name)}")


def _schema(folder: str) -> str:
    return "main" if folder in RESULT_VIEWS else folder


@cache
def _sql_files(package: str, folder: str) -> list[tuple[str, str]]:
    entries = (files(f"cfrwarehouse.{package}") / folder).iterdir()
    return sorted((e.name, e.read_text(encoding="utf-8")) for e in entries if e.name.endswith(".sql"))


def _without_comments(sql: str) -> str:
    return re.sub(r"--.*", "", sql)


def views_checksum(folders: Sequence[str]) -> str:
    return _checksum(repr([_sql_files("sql", folder) for folder in folders]))


def _checksum(text: str) -> str:
    return sha256(text.encode()).hexdigest()
