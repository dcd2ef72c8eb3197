"""The first pass over a table: the distinct values in its columns of dates, numbers and labels.

A hundred million rows hold only a few thousand such values. Python reads each of them once, and
DuckDB then looks the meanings up, so that an untidy file loads as fast as a clean one.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.blanks import clean
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.formats.table import TextTable
from cfrwarehouse.feeds.parse.cells import quoted, trimmed_sql
from cfrwarehouse.feeds.parse.dates import without_time_sql
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.parse.identifiers import form_sql
from cfrwarehouse.feeds.parse.numbers import whole_age_sql
from cfrwarehouse.feeds.schema import Kind
from cfrwarehouse.warehouse.database import literal

_MOST_LABEL_EXTRAS = 50


@dataclass(eq=False)
class ColumnProfile:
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
        if sql_type != "varchar" and all(str(meanings.get(text, "")) == text for text in self.everywhere):
            # Each is written as DuckDB would write it. A cast that fails is slow, so blanks are not tried.
            return f"case when {self.cell} <> '' then try_cast({self.key} as {sql_type}) end"
        keys = ", ".join(map(literal, self.everywhere))
        meant = (meanings.get(text) for text in self.everywhere)
        values = ", ".join("null" if value is None else literal(value) for value in meant)
        return f"([{values}]::{sql_type}[])[enum_code(try_cast({self.key} as enum({keys})))::integer + 1]"

    def among(self, texts: Collection[str]) -> str:
        """SQL that is true for these values."""
        if len(texts) > 4:
            return f"({self.lookup(dict.fromkeys(texts, True), 'boolean')} is not null)"
        return f"({self.key} in ({', '.join(map(literal, texts))}))" if texts else "false"


@dataclass
class TableProfile:
    table: TextTable
    values: dict[str, ColumnProfile]  # by field
    selected: str  # SQL for --where
    extras: dict[str, ColumnProfile]  # those with few enough values to be labels
    secondary: dict[str, list[ColumnProfile]]  # as in the header
    rows: int = 0
    flawed: int = 0
    unselected: int = 0


def profile_table(
    db: DuckDBPyConnection, table: TextTable, header: Header, schema: FeedSchema
) -> TableProfile:
    if table.repair is None:
        return _profile(db, table, header, schema)
    try:
        profile = _profile(db, table, header, schema)
        if profile.rows == table.expected_rows:
            return profile
    # DuckDB cuts its own messages short, sometimes in the middle of a character.
    except (duckdb.InvalidInputException, duckdb.NotImplementedException, UnicodeDecodeError):
        pass
    return _profile(db, table.repair(), header, schema)


def _profile(db: DuckDBPyConnection, table: TextTable, header: Header, schema: FeedSchema) -> TableProfile:
    """Past the limit on distinct values, the extra columns are given up, and then the optional ones."""
    extras = _label_extras(db, table, header)
    while True:
        column = cache(partial(_values, table, header))  # A column with two roles is counted once.
        fields = [f for f in schema.columns if f.name in header.fields and (f.kind != "text" or f.required)]
        values = {f.name: column(header.fields[f.name], f.kind) for f in fields}
        labels = {name: column(header.extras[name], "label") for name in extras}
        secondary = {
            f.name: [column(place, f.kind) for place in header.secondary.get(f.name, ())] for f in fields
        }
        profile = TableProfile(table, values, _selected(header), labels, secondary)
        if _count_values(db, profile):
            return profile
        if extras:
            extras = []
        elif header.optional:
            del header.fields[name := max(header.optional, key=lambda name: len(values[name].everywhere))]
            header.optional.remove(name)
        else:
            break
    field = max(values, key=lambda name: len(values[name].everywhere))
    raise InputError(
        f"{values[field].name} has too many different values to be {field}: the most is "
        f"{limits.DISTINCT_VALUES:,}. Name the right column with --column {field}=NAME."
    )


def _values(table: TextTable, header: Header, place: int, kind: Kind) -> ColumnProfile:
    key = _key(kind, f"c{place}")
    if kind == "date" and table.counts_from_1904:  # Excel's usual serials count from 1,462 days earlier.
        key = f"if(regexp_full_match({key}, '\\d{{5}}'), (try_cast({key} as integer) + 1462)::varchar, {key})"
    return ColumnProfile(quoted(header.names[place]), f"c{place}", key)


def _label_extras(db: DuckDBPyConnection, table: TextTable, header: Header) -> list[str]:
    """The extra columns whose first rows look like groups, and not like measurements or free text."""
    tests = [
        f"count(distinct c{p}) <= 500 and max(strlen(c{p})) <= {limits.LABEL_LENGTH}"
        for p in header.extras.values()
    ]
    if not tests:
        return []
    [few] = db.execute(
        f"select {', '.join(tests)} from (from ({table.rows}) where flaw is null limit 2000)"
    ).fetchall()
    return [name for name, is_few in zip(header.extras, few, strict=True) if is_few][:_MOST_LABEL_EXTRAS]


def _count_values(db: DuckDBPyConnection, profile: TableProfile) -> bool:
    """Fill in the profile, and say whether all the values were within the limit."""
    every = chain(profile.values.values(), profile.extras.values(), *profile.secondary.values())
    columns = list(dict.fromkeys(every))
    names = ", ".join(f"k{number}" for number in range(len(columns)))
    keys = ", ".join(f"{column.key} as k{number}" for number, column in enumerate(columns))
    groups = db.execute(f"""
        select count(*), count(flaw), count(*) filter (selected), {names}
        from (select {keys}, flaw, flaw is null and {profile.selected} as selected from ({profile.table.rows}))
        group by grouping sets ({names})
        order by {names}
        limit {limits.DISTINCT_VALUES + 1}
    """).fetchall()
    for rows, flawed, selected, *texts in groups:
        place, text = next((place, text) for place, text in enumerate(texts) if text is not None)
        if rows > flawed:
            columns[place].everywhere[text] = rows - flawed
        if selected:
            columns[place].rows[text] = selected
        if place == 0:
            profile.rows += rows
            profile.flawed += flawed
            profile.unselected += rows - flawed - selected
    return len(groups) <= limits.DISTINCT_VALUES


def _key(kind: Kind, cell: str) -> str:
    if kind == "date":
        return without_time_sql(cell)
    if kind == "age":
        return whole_age_sql(cell)
    if kind in ("id", "text"):
        return form_sql(cell)
    return f"coalesce({cell}, '')"


def _selected(header: Header) -> str:
    """A value matches in any case, and a number however it is written: 1, 1.0 or 01."""
    tests = []
    for place, values in header.where.items():
        allowed = [clean(value) for value in values]
        test = f"lower({trimmed_sql(f'c{place}')}) in ({', '.join(f'lower({literal(v)})' for v in allowed) or 'null'})"
        if numbers := [value for value in allowed if re.fullmatch(r"-?[0-9]{1,12}(\.[0-9]+)?", value)]:
            test += f" or try_cast(c{place} as double) in ({', '.join(numbers)})"
        tests.append(f"coalesce({test}, false)")
    return " and ".join(tests) or "true"
