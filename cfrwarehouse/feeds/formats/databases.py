"""A query's result, streamed through SQLAlchemy into a CSV file for the one reader."""

import csv
import re
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from hashlib import sha256
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from urllib.parse import quote

import duckdb
from sqlalchemy import URL, Engine, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError

from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import expand_secrets

BATCH = 20_000
# Without these, a server that vanishes would hold the project's lock for hours.
_POSTGRES_TIMEOUTS = {"connect_timeout": "30", "keepalives_idle": "60", "keepalives_interval": "10"}
_SQLITE_QUERY_ERROR = re.compile(
    "no such (table|column|function): |ambiguous column name: |near .*: syntax error|incomplete input"
    "|database is locked|file is not a database"
)
_BINARY = {bytes, bytearray, memoryview}
_SECRET = re.compile("pass|pwd|token|secret|key|odbc", re.IGNORECASE)


def database_url(text: str, section: str) -> URL:
    expanded = expand_secrets(text, f"url under {section}")
    try:
        url = make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", expanded))
        # An unescaped @ would turn the end of the password into a host, which messages name.
        if "@" in (url.host or ""):
            raise ValueError
    except (ArgumentError, ValueError):
        raise InputError(
            "the database URL cannot be read. Write it as postgresql://user:${PASSWORD}@host/database, with "
            "the password in an environment variable."
        ) from None
    if url.get_backend_name() == "postgresql" and "psycopg" in url.drivername:
        defaults = {**_POSTGRES_TIMEOUTS, "client_encoding": "utf8"}  # SQL_ASCII would give bytes for text.
        url = url.update_query_dict({key: value for key, value in defaults.items() if key not in url.query})
    return url


def source_name(url: URL) -> str:
    """A name for the snapshot, with no user, password or host."""
    return f"{url.get_backend_name()} query"


def fetch(url: URL, query: str, path: Path) -> str:
    """Write the result to `path`. Returns a hash of it that does not depend on the order of the rows."""
    rows = total = 0
    with closing(_batches(url, query)) as batches, path.open("wb") as out:
        [header] = _lines(next(batches))
        out.write(header)
        for lines in map(_lines, batches):
            out.writelines(lines)
            rows += len(lines)
            total += sum(int.from_bytes(sha256(line).digest()) for line in lines)
    return sha256(header + f"{rows} {total}".encode()).hexdigest()


def _batches(url: URL, query: str) -> Generator[Sequence[Sequence[Any]], None, None]:
    """A batch that holds the columns' names, and then the rows."""
    engine, connected, rows = _engine(url), False, 0
    try:
        with engine.connect() as source:
            connected = True
            if url.get_backend_name() == "postgresql" and "psycopg" in url.drivername:
                # psycopg reads timestamps in no other style. The order of day and month in a query is kept.
                source.exec_driver_sql("set datestyle = 'ISO'")
            streaming = source.execution_options(stream_results=True, yield_per=BATCH, no_parameters=True)
            result = streaming.exec_driver_sql(query.strip().rstrip(";"))
            yield [list(result.keys())]
            for batch in result.partitions(BATCH):
                yield batch
                rows += len(batch)
    except Exception as error:  # Drivers raise errors of every kind, and a traceback could quote a row.
        raise InputError(_explain(error, url, rows, connected)) from None


def _engine(url: URL) -> Engine:
    # SQLite and DuckDB would create a missing file, and then find no table in it.
    local = url.database if url.get_backend_name() in ("sqlite", "duckdb") else None
    if local and not local.startswith((":memory:", "file:")) and not Path(local).is_file():
        raise InputError(f"there is no database at {local}. Correct the URL.")
    try:
        # DuckDB lets nobody else have a file open while it is open for writing.
        is_duckdb_file = url.get_backend_name() == "duckdb" and local and not local.startswith(":memory:")
        read_only = {"read_only": True} if is_duckdb_file and "access_mode" not in url.query else {}
        return create_engine(url, poolclass=NullPool, connect_args=read_only)
    except (NoSuchModuleError, ImportError):
        cure = '"cfrwarehouse[postgres]"' if url.get_backend_name() == "postgresql" else "it with pip"
        raise InputError(f"there is no SQLAlchemy driver for {url.drivername}. Install {cure}.") from None
    except (ArgumentError, ValueError, TypeError):
        raise InputError(f"the URL has parts that {url.drivername} does not take. Correct it.") from None


def _lines(rows: Sequence[Sequence[Any]]) -> list[bytes]:
    """Each row as a line of CSV."""
    if not _BINARY.isdisjoint(map(type, chain.from_iterable(rows))):
        rows = [
            [_binary_as_text(bytes(cell)) if type(cell) in _BINARY else cell for cell in row] for row in rows
        ]
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(rows)
    return [line.encode(errors="replace") for line in lines]


def _binary_as_text(value: bytes) -> str:
    """The text that these bytes spell; or if they spell none, as in a hashed id, the bytes in hex."""
    with suppress(UnicodeDecodeError):
        if (text := value.decode()).isprintable():
            return text
    return f"0x{value.hex().upper()}"


def _explain(error: Exception, url: URL, rows: int, connected: bool) -> str:
    if isinstance(error, DBAPIError) and error.connection_invalidated:
        return f"the connection was lost after {rows:,} rows. Try again."
    cause = (error.orig if isinstance(error, DBAPIError) else None) or error
    said = next(iter(str(cause).splitlines()), "")
    if _sqlstate(cause) in ("22021", "22P05") or said.startswith("Could not decode to UTF-8"):
        cure = "Add ?client_encoding=win1252, or the like, to the URL" if _sqlstate(cause) else "Correct it"
        return (
            f"some of the database's text is not in the expected encoding. {cure}, or leave that column out."
        )
    if connected and (rows or not _is_about_the_query(cause, said, url)):
        return (
            f"the query failed with {type(cause).__name__}. The database's message is not shown, since it could "
            "quote a person's row. To see it, run the query in the database's own client."
        )
    secrets = [url.password, *(value for key, value in url.query.items() if _SECRET.search(key))]
    for secret in (str(secret) for secret in secrets if secret):
        said = said.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return (
        f"the database said: {said.rstrip('.')}. Check the URL and the query, and that the server is running."
    )


def _sqlstate(cause: BaseException) -> str:
    """PostgreSQL's code for an error, from psycopg or psycopg2."""
    return getattr(getattr(cause, "diag", None), "sqlstate", None) or ""


def _is_about_the_query(cause: BaseException, said: str, url: URL) -> bool:
    """Whether an error is of a kind raised while the query is parsed, before any row is read."""
    if code := _sqlstate(cause):
        points_at_the_query = getattr(getattr(cause, "diag", None), "statement_position", None)
        return said.startswith("permission denied for") or (
            code.startswith("42") and bool(points_at_the_query)
        )
    if url.get_backend_name() == "sqlite":
        return bool(_SQLITE_QUERY_ERROR.match(said))
    unknown_column = isinstance(cause, duckdb.BinderException) and "Referenced column" in said
    return unknown_column or isinstance(cause, duckdb.ParserException | duckdb.CatalogException)
