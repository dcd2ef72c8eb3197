"""Checksums of a vintage's stored rows, which show damage even where nothing can be recomputed."""

from collections.abc import Iterable, Sequence
from hashlib import sha256

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.vintages.storage.blocks import BLOCK_TABLES
from cfrwarehouse.warehouse.database import identifier, insert_rows, literal


def store_checksums(db: DuckDBPyConnection, vintage: str, tables: Iterable[str]) -> None:
    """Each covers the columns that its table has now, so a column added later does not break it."""
    rows = []
    for table in tables:
        holder = f"vintage_store.{BLOCK_TABLES[table]}" if table in BLOCK_TABLES else table
        columns = [name for name in db.sql(f"from {holder}").columns if name not in ("vintage", "block")]
        checksum = _checksum(db, vintage, table, columns)
        rows.append({"vintage": vintage, "table_name": table, "column_names": columns, "sha256": checksum})
    insert_rows(db, "vintage_store.checksums", rows)


def match_checksums(db: DuckDBPyConnection, vintage: str) -> dict[str, bool]:
    """For each table that has a checksum, whether its rows still match. Version 0.1.0 stored none."""
    stored = db.execute(
        f"select table_name, column_names, sha256 from vintage_store.checksums where vintage = {literal(vintage)}"
    ).fetchall()
    return {table: _checksum(db, vintage, table, columns) == checksum for table, columns, checksum in stored}


def _checksum(db: DuckDBPyConnection, vintage: str, table: str, columns: Sequence[str]) -> str:
    listed, where = ", ".join(map(identifier, columns)), f"where vintage = {literal(vintage)}"
    queries = [f"select {listed} from {table} {where} order by all"]
    if table in BLOCK_TABLES:  # read from the blocks, since the view repeats each series' labels on every row
        series = (
            f"vintage_store.contents join vintage_store.series using (series) {where} and kind = '{table}'"
        )
        rows = f"from (from {series}) join vintage_store.{BLOCK_TABLES[table]} using (block)"
        queries = [
            f"select distinct series, source, method, period, dimension, stratum, date_basis, reference from {series} "
            "order by all"
        ]
        if "status" in columns:  # numbered, since text is slow to sort and to fetch
            queries.append(f"select distinct status {rows} order by all")
            statuses = ", ".join(literal(status) for (status,) in db.execute(queries[-1]).fetchall())
            listed = listed.replace('"status"', f"list_position([{statuses}]::varchar[], status)")
        queries.append(f"select series, {listed} {rows} order by series, date")
    digest = sha256()
    for query in queries:
        for column in db.execute(query).fetchnumpy().values():
            blank = np.ma.getmaskarray(np.asanyarray(column))
            values = np.asarray(column)[~blank]
            if values.dtype.kind == "M":
                values = values.astype("datetime64[D]")
            text = values.dtype.kind == "O"
            digest.update(blank.tobytes())
            digest.update("\0".join(values).encode() if text else values.astype("<f8", copy=False).data)
    return digest.hexdigest()
