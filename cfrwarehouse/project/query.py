"""Running a user's own SQL, which may read the database but change or create no file.

The database is attached read-only, and DuckDB's external access is off. That is not enough: DuckDB still
lets a query write to the attached file's own path and to the spill folder. So the statements and functions
that open files are refused and, where the query has no need of the disk, the file system is disabled too.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from cfrwarehouse.errors import InputError, QueryError
from cfrwarehouse.warehouse.database import literal, machine_errors

# With the database attached read-only, these can change only temporary objects.
_ALLOWED_STATEMENTS = {
    *("SELECT", "CALL", "PRAGMA", "SET", "TRANSACTION", "EXPLAIN", "PREPARE", "EXECUTE", "VACUUM"),
    *("CREATE", "ALTER", "DROP", "INSERT", "UPDATE", "DELETE", "MERGE_INTO"),
}
# EXPLAIN ANALYZE and PREPARE wrap another statement, whose type the parser does not report.
_WRAPPERS = {"EXPLAIN", "PREPARE"}
# Whole statements that open no file. With external access off, LOAD finds only the built-in extensions.
_HARMLESS = re.compile(
    r"(\s|--[^\r\n]*[\r\n])*"
    r"(load \w+|attach ':memory:'( as \w+)?|(explain|explain analyze|prepare \w+ as)\s+(select|from|with)\s.*)"
    r"[\s;]*",
    re.IGNORECASE | re.ASCII | re.DOTALL,
)
_FILE_STATEMENTS = re.compile(r"\b(attach|detach|copy|export|install)\b", re.IGNORECASE | re.ASCII)
_FILE_FUNCTIONS = re.compile(r"\benable_(logging|profiling)\b", re.IGNORECASE | re.ASCII)
# These functions run SQL that is built from text, and so cannot be checked beforehand.
_DYNAMIC_SQL = re.compile(r"\b(query|json_execute_serialized_sql)\b[\"\s]*[(/-]", re.IGNORECASE)
_READ_ONLY = "Queries may only read the database. To save the rows, use --output FILE."

_LISTING = """
select name, kind, comment as description
from (
    select database_name, schema_name, table_name as object, 'table' as kind, comment from duckdb_tables()
    union all
    select database_name, schema_name, view_name, 'view', comment from duckdb_views() where not internal
    union all
    select database_name, schema_name, function_name || '(' || array_to_string(parameters, ', ') || ')', 'macro', comment
    from duckdb_functions() where not internal and function_type = 'table_macro'
), (select if(schema_name = 'main', object, schema_name || '.' || object) as name)
where database_name = current_database() and schema_name not in ('meta', 'vintage_store')
order by name
"""


@contextmanager
def run_query(
    db: DuckDBPyConnection, query: str | None, *, output: Path | None = None
) -> Iterator[DuckDBPyRelation]:
    """The rows of a query, or with none a list of the tables. The caller may have DuckDB write to `output`.

    Rows are computed as they are fetched, so fetch them inside the block to have errors explained.
    """
    query = _LISTING if query is None else query
    _restrict(db, query, output)
    try:
        with machine_errors(Path("The query")):
            _check_statements(db, query)
            rows: DuckDBPyRelation | None = db.sql(query)
            if rows is None:
                raise InputError("The query gives no table. End it with a select.")
            yield rows
    except duckdb.Error as error:
        if isinstance(error, duckdb.PermissionException) or "read-only mode" in str(error):
            cure = _READ_ONLY
        else:
            cure = (
                "Correct the query. `cfrwarehouse sql` lists the tables; add --private for the warehouse's."
            )
        before_any_row = isinstance(error, duckdb.ParserException | duckdb.CatalogException)
        raise (InputError if before_any_row else QueryError)(f"The query failed. {error}\n{cure}") from None


def _restrict(db: DuckDBPyConnection, query: str, output: Path | None) -> None:
    [(spill_folder,)] = db.execute("select current_setting('temp_directory')").fetchall()
    if output:
        db.execute(f"set allowed_paths = [{literal(output)}]")
    db.execute("set enable_external_access = false")
    if not (spill_folder or output) or _DYNAMIC_SQL.search(query):
        db.execute("set disabled_filesystems = 'LocalFileSystem'")  # The attached file is already open.
    db.execute("set lock_configuration = true")


def _check_statements(db: DuckDBPyConnection, query: str) -> None:
    """Refuse the whole query, before any of it runs, if part of it could open a file."""
    types = {s.type.name for s in db.extract_statements(query) if not _HARMLESS.fullmatch(s.query)}
    refused = sorted(types - _ALLOWED_STATEMENTS)
    if types & _WRAPPERS:
        refused += _FILE_STATEMENTS.findall(query)
    refused += [match[0] for match in _FILE_FUNCTIONS.finditer(query)]
    if refused:
        raise InputError(f"The query was not run, because it uses {refused[0].upper()}. {_READ_ONLY}")
