"""Running a user's own SQL, which may read the database and nothing else."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from cfrwarehouse.errors import InputError
from cfrwarehouse.warehouse.database import literal, machine_errors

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
    """The rows of a query, or with none a list of the tables. `output` is the one file that may be written.

    Rows are computed as they are fetched, so fetch them inside the block to have errors explained.
    """
    if output:
        db.execute(f"set allowed_paths = [{literal(output)}]")
    db.execute("set enable_external_access = false; set lock_configuration = true")
    try:
        with machine_errors(Path("The query")):
            rows: DuckDBPyRelation | None = db.sql(_LISTING if query is None else query)
            if rows is None:
                raise InputError("The query gives no table. End it with a select.")
            yield rows
    except duckdb.Error as error:
        if isinstance(error, duckdb.PermissionException) or "read-only mode" in str(error):
            cure = "Queries may only read the database. To save the rows, use --output FILE."
        else:
            cure = (
                "Correct the query. `cfrwarehouse sql` lists the tables; add --private for the warehouse's."
            )
        raise InputError(f"The query failed. {error}\n{cure}") from None
