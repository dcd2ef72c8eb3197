"""A query's result, streamed through SQLAlchemy into a CSV file for the one reader."""

import csv
import re
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sqlalchemy import URL, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError, SQLAlchemyError

from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import expand_secrets

BATCH = 20_000
# Without these, a server that vanishes would hold the project's lock for hours.
_POSTGRES_LIMITS = {"connect_timeout": "30", "keepalives_idle": "60", "keepalives_interval": "10"}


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
        url = url.update_query_dict({k: v for k, v in _POSTGRES_LIMITS.items() if k not in url.query})
    return url


def source_name(url: URL) -> str:
    """A name for the snapshot, with no user, password or host."""
    return f"{url.get_backend_name()} query"


def fetch(url: URL, query: str, path: Path) -> str:
    """Write the result to `path`. Returns a hash of it that does not depend on the order of the rows."""
    # These would create the file, and then find no table in it.
    local = url.database if url.get_backend_name() in ("sqlite", "duckdb") else None
    if local and not local.startswith((":memory:", "file:")) and not Path(local).is_file():
        raise InputError(f"there is no database at {local}. Correct the URL.")
    rows = total = 0
    try:
        # The transaction is never committed, so a query cannot change the source.
        with create_engine(url, poolclass=NullPool).connect() as source:
            streaming = source.execution_options(stream_results=True, yield_per=BATCH, no_parameters=True)
            result = streaming.exec_driver_sql(query.strip().rstrip(";"))
            names = list(result.keys())
            with path.open("w", encoding="utf-8", errors="replace", newline="") as out:
                lines = _Lines()
                csv.writer(out, lineterminator="\n").writerow(names)
                for batch in result.partitions(BATCH):
                    text, digest = lines.of(batch)
                    out.write(text)
                    rows, total = rows + len(batch), total + digest
    except (NoSuchModuleError, ImportError) as error:
        cure = (
            '"cfrwarehouse[postgres]"' if url.get_backend_name() == "postgresql" else "its SQLAlchemy driver"
        )
        needed = f" ({error.name})" if isinstance(error, ImportError) and error.name else ""
        raise InputError(
            f"the driver for {url.drivername}{needed} is not installed. Install {cure}."
        ) from None
    except SQLAlchemyError as error:
        raise InputError(_explain(error, url, rows)) from None
    return sha256(repr((names, rows, total)).encode()).hexdigest()


class _Lines(list[str]):
    """Rows as lines of CSV."""

    write = list.append

    def of(self, batch: Sequence[Sequence[Any]]) -> tuple[str, int]:
        """The batch's text, and the sum of its rows' hashes."""
        self.clear()
        csv.writer(self, lineterminator="\n").writerows(batch)
        digests = (sha256(line.encode(errors="replace")).digest() for line in self)
        return "".join(self), sum(map(int.from_bytes, digests))


def _explain(error: SQLAlchemyError, url: URL, rows: int) -> str:
    if isinstance(error, DBAPIError) and error.connection_invalidated:
        return f"the connection was lost after {rows:,} rows. Try again."
    cause = error.orig if isinstance(error, DBAPIError) else error
    said = next(iter(str(cause).splitlines()), "")
    # An error in the data quotes the value, which may be someone's.
    if (
        rows
        or type(cause).__name__ == "ConversionException"
        or type(error).__name__ in ("DataError", "InternalError")
    ):
        said = type(cause).__name__
    secrets = [
        url.password,
        *(value for key, value in url.query.items() if re.search("(?i)pass|pwd|token|secret|key|odbc", key)),
    ]
    for secret in (str(secret) for secret in secrets if secret):
        said = said.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return (
        f"the database said: {said.rstrip('.')}. Check the URL and the query, and that the server is running."
    )
