"""The first pass over a table: the distinct values in its columns of dates, numbers and labels.

A hundred million rows hold only a few thousand such values. Python reads each of them once, and
DuckDB then looks the meanings up, so that an untidy file loads as fast as a clean one.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.cells import clean, quoted, trimmed_sql
from cfrwarehouse.feeds.columns import Kind
from cfrwarehouse.feeds.dates import without_time_sql
from cfrwarehouse.feeds.header import Header, Wanted
from cfrwarehouse.feeds.numbers import whole_age_sql
from cfrwarehouse.feeds.table import Table
from cfrwarehouse.warehouse.database import literal


@dataclass
class Values:
    """One column's distinct values."""

    name: str  # the file's, quoted
    cell: str  # SQL
    key: str  # SQL for the value, which is never null
    everywhere: Counter[str] = field(default_factory=Counter)  # rows with each value
    rows: Counter[str] = field(default_factory=Counter)  # those of them that --where selects

    def lookup(self, meanings: Mapping[str, object], sql_type: str) -> str:
        """SQL for each value's meaning, or null. Casting to an enum is DuckDB's fastest dictionary."""
        if not self.everywhere:
            return f"null::{sql_type}"
        keys = ", ".join(map(literal, self.everywhere))
        found = (meanings.get(text) for text in self.everywhere)
        values = ", ".join("null" if value is None else literal(value) for value in found)
        return f"([{values}]::{sql_type}[])[enum_code(try_cast({self.key} as enum({keys})))::integer + 1]"

    def among(self, texts: Collection[str]) -> str:
        """SQL that is true for these values."""
        if len(texts) > 4:
            return f"({self.lookup(dict.fromkeys(texts, True), 'boolean')} is not null)"
        return f"({self.key} in ({', '.join(map(literal, texts))}))" if texts else "false"


@dataclass
class Survey:
    table: Table
    values: dict[str, Values]  # by our name for the column
    selected: str  # SQL for --where
    rows: int = 0
    flawed: int = 0
    unselected: int = 0


def survey(db: DuckDBPyConnection, table: Table, header: Header, wanted: Wanted) -> Survey:
    if table.mend is None:
        return _survey(db, table, header, wanted)
    try:
        found = _survey(db, table, header, wanted)
        if found.rows == table.expected_rows:
            return found
    except (duckdb.InvalidInputException, duckdb.NotImplementedException):
        pass
    return _survey(db, table.mend(), header, wanted)


def _survey(db: DuckDBPyConnection, table: Table, header: Header, wanted: Wanted) -> Survey:
    values = {}
    for column in wanted.columns:
        if column.name in header.ours and (column.kind != "text" or column.required):
            cell = f"c{header.ours[column.name]}"
            values[column.name] = Values(quoted(header.name(column.name)), cell, _key(column.kind, cell))
    found = Survey(table, values, _selected(header))
    names = [f"k{number}" for number in range(len(values))]
    keys = ", ".join(f"{column.key} as {name}" for column, name in zip(values.values(), names, strict=True))
    groups = db.execute(f"""
        select count(*), count(flaw), count(*) filter (selected), {", ".join(names)}
        from (select {keys}, flaw, flaw is null and {found.selected} as selected from ({table.rows}))
        group by grouping sets ({", ".join(names)})
        limit {limits.DISTINCT_VALUES + 1}
    """).fetchall()
    for rows, flawed, selected, *texts in groups:
        place, text = next((place, text) for place, text in enumerate(texts) if text is not None)
        column_values = list(values.values())[place]
        if rows > flawed:
            column_values.everywhere[text] = rows - flawed
        if selected:
            column_values.rows[text] = selected
        if place == 0:
            found.rows += rows
            found.flawed += flawed
            found.unselected += rows - flawed - selected
    if len(groups) > limits.DISTINCT_VALUES:
        ours = max(values, key=lambda name: len(values[name].everywhere))
        raise InputError(
            f"{values[ours].name} has too many different values to be {ours}: the most is "
            f"{limits.DISTINCT_VALUES:,}. Name the right column with --column {ours}=NAME."
        )
    for column_values in values.values():  # DuckDB's order varies, and messages should not.
        column_values.everywhere = Counter(dict(sorted(column_values.everywhere.items())))
        column_values.rows = Counter(dict(sorted(column_values.rows.items())))
    return found


def _key(kind: Kind, cell: str) -> str:
    if kind == "date":
        return without_time_sql(cell)
    if kind == "age":
        return whole_age_sql(cell)
    if kind in ("id", "text"):  # These are nearly all different, so only their form is noted.
        return f"""case
            when regexp_full_match({cell}, '[A-Za-z_-]*[0-9][\\w-]*') then 'plain'
            when regexp_full_match({cell}, '\\s*\\d([.,]\\d{{1,7}})?[Ee]\\+[1-9]\\d\\s*') then 'rounded'
            when {cell} is null then 'blank'
            else 'untidy'
        end"""
    return f"coalesce({cell}, '')"


def _selected(header: Header) -> str:
    """A value matches in any case, and a number however it is written: 1, 1.0 or 01."""
    tests = []
    for place, values in header.where.items():
        wanted = [clean(value) for value in values]
        test = f"lower({trimmed_sql(f'c{place}')}) in ({', '.join(f'lower({literal(v)})' for v in wanted) or 'null'})"
        if numbers := [value for value in wanted if re.fullmatch(r"-?[0-9]{1,12}(\.[0-9]+)?", value)]:
            test += f" or try_cast(c{place} as double) in ({', '.join(numbers)})"
        tests.append(f"coalesce({test}, false)")
    return " and ".join(tests) or "true"
