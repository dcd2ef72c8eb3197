"""Moving NumPy arrays into and out of DuckDB without pandas, which is slow to import."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.vintages.storage.panel import Columns


def fetch_columns(db: DuckDBPyConnection, query: str) -> Columns:
    """A query's columns. NULL becomes NaN among doubles, and None elsewhere."""
    columns: Columns = {}
    for name, column in db.execute(query).fetchnumpy().items():
        columns[name] = values = np.asarray(column)
        if isinstance(column, np.ma.MaskedArray):
            columns[name] = np.where(
                column.mask, np.array(np.nan if values.dtype.kind == "f" else None), values
            )
    return columns


@contextmanager
def registered(db: DuckDBPyConnection, name: str, columns: Columns) -> Iterator[None]:
    """Let queries read the columns as a table. NaN is NULL, and an array of objects must hold only text."""
    db.register(
        name, {key: each.astype(str) if each.dtype.kind == "O" else each for key, each in columns.items()}
    )
    yield
    db.unregister(name)
