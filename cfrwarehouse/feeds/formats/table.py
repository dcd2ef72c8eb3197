"""A file's rows as SQL, whatever its format."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from cfrwarehouse.warehouse.database import literal


@dataclass
class TextTable:
    """Rows of text in columns c0, c1, ..., with `flaw` saying why a row does not fit the header."""

    names: list[str]
    rows: str  # SQL
    numbered: str  # the same with `line`, which is slower to read
    part: str = ""  # the sheet, or the member of an archive
    titles: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    counts_from_1904: bool = False  # whether date serials do, as in some workbooks
    # Text is first read as if each line were one row. If that gives an error or another count, it is repaired.
    expected_rows: int | None = None
    repair: Callable[[], "TextTable"] | None = None


def repaired_if_needed(db: duckdb.DuckDBPyConnection, table: TextTable) -> TextTable:
    """A table whose SQL can be run. This costs a pass over a text file."""
    if table.repair is None:
        return table
    with suppress(duckdb.InvalidInputException, duckdb.NotImplementedException, UnicodeDecodeError):
        [(rows, *_)] = db.execute(f"select count(*), count(columns(*)) from ({table.rows})").fetchall()
        if rows == table.expected_rows:
            return table
    return table.repair()


def path_sql(path: Path) -> str:
    """A path for DuckDB's readers, which would take *, ? and [ as a pattern."""
    return literal(re.sub(r"[*?\[]", r"[\g<0>]", str(path.absolute())))
