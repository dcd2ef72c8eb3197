"""A query's result, streamed through SQLAlchemy into a CSV file for the one reader."""

import csv
import re
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from urllib.parse import quote

from sqlalchemy import URL, Engine, NullPool, create_engine, exc, make_url

from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import expand_secrets

BATCH = 20_000
# Without these, a server that vanishes would hold the project's lock for hours.
_POSTGRES_TIMEOUTS = {"connect_timeout": "30", "keepalives_idle": "60", "keepalives_interval": "10"}
_SECRET = re.compile("pass|pwd|token|secret|key|odbc", re.IGNORECASE)


def database_url(text: str, section: str) -> URL:
    expanded = expand_secrets(text, f"url under {section}")
    try:
        url = make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", expanded))
        # An unescaped @ would turn the end of the password into a host, which messages name.
        if "@" in (url.host or ""):
            raise ValueError
    except (exc.ArgumentError, ValueError):
        raise InputError(
            "the database URL cannot be read. Write it as postgresql://user:${PASSWORD}@host/database, with "
            "the password in an environment variable."
        ) from None
    if url.get_backend_name() == "postgresql" and "psycopg" in url.drivername:
        url = url.update_query_dict({k: v for k, v in _POSTGRES_TIMEOUTS.items() if k not in url.query})
    return url


def source_name(url: URL) -> str:
    """A name for the snapshot, with no user, password or host."""
    return f"{url.get_backend_name()} query"


def fetch(url: URL, query: str, path: Path) -> str:
    """Write the result to `path`. Returns a hash of it that does not depend on the order of the rows."""
    rows = total = 0
    try:
        with _engine(url).connect() as source, path.open("wb") as out:
            streaming = source.execution_options(stream_results=True, yield_per=BATCH, no_parameters=True)
            result = streaming.exec_driver_sql(query.strip().rstrip(";"))
            [header] = _lines([list(result.keys())])
            out.write(header)
            for batch in result.partitions(BATCH):
                lines = _lines(batch)
                out.writelines(lines)
                rows += len(lines)
                total += sum(int.from_bytes(sha256(line).digest()) for line in lines)
    except exc.SQLAlchemyError as error:
        raise InputError(_explain(error, url, rows)) from None
    return sha256(header + f"{rows} {total}".encode()).hexdigest()


def _engine(url: URL) -> Engine:
    # SQLite and DuckDB would create a missing file, and then find no table in it.
    local = url.database if url.get_backend_name() in ("sqlite", "duckdb") else None
    if local and not local.startswith((":memory:", "file:")) and not Path(local).is_file():
        raise InputError(f"there is no database at {local}. Correct the URL.")
    try:
        return create_engine(url, poolclass=NullPool)
    except (exc.NoSuchModuleError, ImportError):
        cure = '"cfrwarehouse[postgres]"' if url.get_backend_name() == "postgresql" else "it with pip"
        raise InputError(f"there is no SQLAlchemy driver for {url.drivername}. Install {cure}.") from None
    except (exc.ArgumentError, ValueError, TypeError):
        raise InputError(f"the URL has parts that {url.drivername} does not take. Correct it.") from None


def _lines(rows: Sequence[Sequence[Any]]) -> list[bytes]:
    """Each row as a line of CSV."""
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(rows)
    return [line.encode(errors="replace") for line in lines]


def _explain(error: exc.SQLAlchemyError, url: URL, rows: int) -> str:
    if isinstance(error, exc.DBAPIError) and error.connection_invalidated:
        return f"the connection was lost after {rows:,} rows. Try again."
    cause = error.orig if isinstance(error, exc.DBAPIError) else error
    said = next(iter(str(cause).splitlines()), "")
    # An error in the data quotes the value, which may be someone's.
    if rows or isinstance(error, exc.DataError | exc.InternalError):
        said = type(cause).__name__
    secrets = [url.password, *(value for key, value in url.query.items() if _SECRET.search(key))]
    for secret in (str(secret) for secret in secrets if secret):
        said = said.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return (
        f"the database said: {said.rstrip('.')}. Check the URL and the query, and that the server is running."
    )
