"""Parquet, as one file or a folder of parts."""

import base64
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.table import TextTable, path_sql
from cfrwarehouse.feeds.parse.cells import quoted
from cfrwarehouse.warehouse.database import identifier, literal, machine_errors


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
    source = reader(files)
    kinds = {name: kind for name, kind, *_ in db.execute(f"describe from {source}").fetchall()}
    zones = _time_zones(db, files[0], kinds)
    cells = [
        f"{_as_text(name, kinds[name], zones.get(name))} as c{place}" for place, name in enumerate(kinds)
    ]
    rows = f"select {', '.join(cells)}, null::varchar as flaw from {source}"
    table = TextTable(list(kinds), rows, f"select *, row_number() over () as line from ({rows})")
    if zones:
        table.notes.append(f"Each timestamp takes its date in {' or '.join(sorted(set(zones.values())))}.")
    shifted = [
        name
        for name, zone in zones.items()
        if zone == "UTC" and _are_midnights_further_east(db, source, name)
    ]
    if shifted:
        table.warnings.append(
            f"the times in {' and '.join(map(quoted, shifted))} look like midnight somewhere east of UTC, but the "
            "file does not say where, so dates may be a day early. Export them as dates, with no time."
        )
    return table


def _time_zones(db: DuckDBPyConnection, file: Path, kinds: dict[str, str]) -> dict[str, str]:
    """The zone of each column of timestamps that is stored in UTC: the one that its writer recorded, else UTC."""
    if not any(kind.startswith("TIMESTAMP") for kind in kinds.values()):
        return {}
    # The old INT96 type does not say whether it is in UTC or by the clock.
    int96 = db.execute(f"select name from parquet_schema({path_sql(file)}) where type = 'INT96'").fetchall()
    in_utc = [name for name, kind in kinds.items() if kind == "TIMESTAMP WITH TIME ZONE" or (name,) in int96]
    if not in_utc:
        return {}
    metadata = dict(db.execute(f"select key, value from parquet_kv_metadata({path_sql(file)})").fetchall())
    known = {name for (name,) in db.execute("select name from pg_timezone_names()").fetchall()}

    def zones_among(*texts: object) -> set[str]:
        names = (re.sub(r"^UTC(?=[+-])", "", str(text)) for text in texts)
        return {name for name in names if name in known or re.fullmatch(r"[+-]\d\d:\d\d", name)}

    # R, Polars and PyArrow add Arrow's schema, whose strings include the zone. pandas names each column's.
    for_file = zones_among(metadata.get(b"org.apache.spark.timeZone", b"").decode(errors="replace"))
    by_column = {}
    with suppress(ValueError):
        arrow_schema = base64.b64decode(metadata.get(b"ARROW:schema", b""))
        for_file |= zones_among(*map(bytes.decode, re.findall(rb"\0{3}([\w/:+-]+)\0", arrow_schema)))
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        for column in json.loads(metadata[b"pandas"])["columns"]:
            if zone := (column["metadata"] or {}).get("timezone"):
                by_column[column["name"]] = zones_among(zone)
            elif column["pandas_type"] == "datetime" and (column["name"],) in int96:
                in_utc.remove(column["name"])
    found = {name: by_column.get(name, for_file) for name in in_utc}
    return {name: min(zones) if len(zones) == 1 else "UTC" for name, zones in found.items()}


def _are_midnights_further_east(db: DuckDBPyConnection, source: str, name: str) -> bool:
    """Whether a column has just one late time of day in UTC, or two that are an hour apart for summer time."""
    column = identifier(name)
    sample = f"select epoch_us({column}) as moment from {source} where {column} is not null limit 100000"
    found = db.execute(f"select distinct (moment // 60000000) % 1440 from ({sample}) limit 3").fetchall()
    hours = [(minute or 1440) / 60 for (minute,) in found]
    return bool(hours) and 13 <= min(hours) < 24 and all(hour - min(hours) in (0, 1) for hour in hours)


def _as_text(name: str, kind: str, zone: str | None) -> str:
    column = identifier(name)
    if zone:
        in_utc = f"make_timestamp(epoch_us({column}))"
        if zone[0] in "+-":
            return f"({in_utc} + interval '{zone.lstrip('+')}:00')::varchar"
        instant = column if kind == "TIMESTAMP WITH TIME ZONE" else f"timezone('UTC', {in_utc})"
        return f"timezone({literal(zone)}, {instant})::varchar"
    if kind == "BLOB":
        # Some writers store text this way. Other bytes, such as a hashed id, are written in hex.
        text = f"try(decode({column}))"
        return f"if(regexp_full_match({text}, '[\\PC\\t\\r\\n]*'), {text}, '0x' || hex({column}))"
    if kind == "VARCHAR":
        return f"replace({column}, chr(0), '')"
    if kind.startswith(("DECIMAL", "DOUBLE", "FLOAT")):  # 85.000 is a whole number, not 85 thousand.
        return f"regexp_replace({column}::varchar, '\\.0+$', '')"
    return f"{column}::varchar"
