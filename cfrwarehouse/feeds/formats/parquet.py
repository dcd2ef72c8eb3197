"""Parquet, as one file or a folder of parts."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.table import TextTable, path_sql
from cfrwarehouse.warehouse.database import identifier, machine_errors


def parts(folder: Path) -> list[Path]:
    """A folder's files, without the markers and checksums that Spark and Hive leave among them."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return [path for path in files if not any(_is_marker(name) for name in path.relative_to(folder).parts)]


def _is_marker(name: str) -> bool:
    return name.startswith((".", "_")) and "=" not in name


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


@contextmanager
def damage_explained(place: Path) -> Iterator[None]:
    """Report a damaged file in our own words, because DuckDB's message can quote a row."""
    try:
        with machine_errors(place):
            yield
    except (duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException):
        raise
    except (duckdb.Error, UnicodeDecodeError) as error:
        if isinstance(error, duckdb.IOException) and ".duckdb" in str(error):  # The fault is the warehouse's.
            raise
        raise InputError("it is damaged or cut short. Export or download it again.") from None


def parquet_table(db: DuckDBPyConnection, files: list[Path], *, partitioned: bool = False) -> TextTable:
    """`partitioned` takes more columns from folder names such as region=London."""
    hive = "true, hive_types_autocast = false" if partitioned else "false"

    def reader(paths: list[Path]) -> str:
        return f"read_parquet([{', '.join(map(path_sql, paths))}], union_by_name = true, hive_partitioning = {hive})"

    described = [db.execute(f"describe from {reader([file])}").fetchall() for file in files]
    if len({frozenset(name for name, *_ in columns) for columns in described}) > 1:
        raise InputError("its parts do not all have the same columns. Keep one export in each folder.")
    columns = db.execute(f"describe from {reader(files)}").fetchall()
    zoned = any(kind == "TIMESTAMP WITH TIME ZONE" for _, kind, *_ in columns)
    zone = _zone(db, files[0]) if zoned else "UTC"
    cells = [f"{_as_text(name, kind, zone)} as c{place}" for place, (name, kind, *_) in enumerate(columns)]
    rows = f"select {', '.join(cells)}, null::varchar as flaw from {reader(files)}"
    return TextTable(
        [name for name, *_ in columns],
        rows,
        f"select *, row_number() over () as line from ({rows})",
        notes=[f"Each timestamp takes its date in {zone}."] if zoned else [],
    )


def _zone(db: DuckDBPyConnection, file: Path) -> str:
    """The time zone in which timestamps were written, if the file names just one; else UTC.

    Parquet stores them in UTC, but R, pandas and Polars add Arrow's schema, whose strings include the zone.
    """
    schemas = db.execute(
        f"select from_base64(decode(value)) from parquet_kv_metadata({path_sql(file)}) where key = 'ARROW:schema'"
    ).fetchall()
    strings = {text.decode() for (schema,) in schemas for text in re.findall(rb"\0{3}([\w/:+-]+)\0", schema)}
    known = {name for (name,) in db.execute("select name from pg_timezone_names()").fetchall()}
    zones = [text for text in strings if text in known or re.fullmatch(r"[+-]\d\d:\d\d", text)]
    return zones[0] if len(zones) == 1 else "UTC"


def _as_text(name: str, kind: str, zone: str) -> str:
    column = identifier(name)
    if kind == "TIMESTAMP WITH TIME ZONE" and zone[0] in "+-":
        return f"(make_timestamp(epoch_us({column})) + interval '{zone.lstrip('+')}:00')::varchar"
    if kind == "TIMESTAMP WITH TIME ZONE":
        return f"timezone('{zone}', {column})::varchar"
    if kind in ("VARCHAR", "BLOB"):
        return f"replace({column}::varchar, chr(0), '')"
    if kind.startswith(("DECIMAL", "DOUBLE", "FLOAT")):  # 85.000 is a whole number, not 85 thousand.
        return f"regexp_replace({column}::varchar, '\\.0+$', '')"
    return f"{column}::varchar"
