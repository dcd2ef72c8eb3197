"""Checksums of a vintage's stored rows, which show damage even where nothing can be recomputed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any
from zlib import crc32

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from cfrwarehouse.domain.counts import Ints
from cfrwarehouse.estimators.estimates import STATUSES
from cfrwarehouse.vintages.storage.arrays import fetch_columns
from cfrwarehouse.vintages.storage.blocks import BLOCK_TABLES
from cfrwarehouse.vintages.storage.panel import Columns
from cfrwarehouse.warehouse.database import identifier, insert_rows, literal


def store_checksums(
    db: DuckDBPyConnection, vintage: str, tables: Iterable[str], large_tables: Mapping[str, Columns]
) -> None:
    """Each covers the columns that its table has now, so a column added later does not break it.

    `large_tables` has the rows that were just stored in blocks, which would be slow to read back.
    """
    rows = []
    for table in tables:
        holder = f"vintage_store.{BLOCK_TABLES[table]}" if table in BLOCK_TABLES else table
        columns = [name for name in db.sql(f"from {holder}").columns if name not in ("vintage", "block")]
        checksum = _checksum(db, vintage, table, columns, large_tables.get(table))
        rows.append({"vintage": vintage, "table_name": table, "column_names": columns, "sha256": checksum})
    insert_rows(db, "vintage_store.checksums", rows)


def match_checksums(db: DuckDBPyConnection, vintage: str) -> dict[str, bool]:
    """For each table that has a checksum, whether its rows still match. Version 0.1.0 stored none."""
    stored = db.execute(
        f"select table_name, column_names, sha256 from vintage_store.checksums where vintage = {literal(vintage)}"
    ).fetchall()
    return {table: _checksum(db, vintage, table, columns) == checksum for table, columns, checksum in stored}


def _checksum(
    db: DuckDBPyConnection, vintage: str, table: str, columns: Sequence[str], rows: Columns | None = None
) -> str:
    listed, where = ", ".join(map(identifier, columns)), f"where vintage = {literal(vintage)}"
    if table not in BLOCK_TABLES:
        return sha256(b"".join(_query_bytes(db, f"select {listed} from {table} {where}"))).hexdigest()
    # The view repeats each series' labels on every row, so the labels and the blocks are read apart.
    series = (
        f"from vintage_store.contents join vintage_store.series using (series) {where} and kind = '{table}'"
    )
    labels = (
        f"select distinct series, source, method, period, dimension, stratum, date_basis, reference {series}"
    )
    digest = sha256(b"".join(_query_bytes(db, labels)))
    if rows is None:
        blocks = f"({series}) join vintage_store.{BLOCK_TABLES[table]} using (block)"
        rows = fetch_columns(db, f"select series, {listed} from {blocks}")
    order = np.lexsort((rows["date"], rows["series"]))
    for name in ("series", *columns):
        digest.update(_number_bytes(rows[name][order], name))
    return digest.hexdigest()


def _number_bytes(values: NDArray[Any], column: str) -> memoryview:
    """A column of a large table as doubles, which are the same whether it was read back or not."""
    if column == "date":
        values = values.astype("datetime64[D]")
    elif column == "status":  # its name when read back, and otherwise its index
        values = _name_codes(values) if values.dtype.kind == "O" else _name_codes(STATUSES)[values]
    numbers = values.astype("<f8")
    numbers += 0.0  # -0.0 becomes 0.0
    numbers[np.isnan(numbers)] = np.nan  # there are many NaNs, with different bytes
    return numbers.data


def _name_codes(names: Iterable[str]) -> Ints:
    return np.array([crc32(name.encode()) for name in names], np.int64)


def _query_bytes(db: DuckDBPyConnection, query: str) -> Iterator[bytes]:
    for column in db.execute(f"{query} order by all").fetchnumpy().values():
        blank = np.ma.getmaskarray(np.asanyarray(column))
        values = np.asarray(column)[~blank]
        if values.dtype.kind == "M":
            values = values.astype("datetime64[D]")
        yield blank.tobytes()
        yield "\0".join(values).encode() if values.dtype.kind == "O" else values.astype("<f8").tobytes()
