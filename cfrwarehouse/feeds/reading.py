"""Reading a file as far as can be done without storing anything."""

import json
import uuid
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.containers import open_table
from cfrwarehouse.feeds.formats.table import Table
from cfrwarehouse.feeds.parse.cells import plural, quoted, trimmed_sql
from cfrwarehouse.feeds.parse.column_parser import Meanings
from cfrwarehouse.feeds.parse.header import Header, Wanted
from cfrwarehouse.feeds.parse.profile import Survey, survey
from cfrwarehouse.feeds.parse.rows import ROWS
from cfrwarehouse.feeds.series.daily_counts import daily_series
from cfrwarehouse.feeds.validate.linelist_warnings import doubts
from cfrwarehouse.feeds.validate.rejected_rows import Account, account_for_rows
from cfrwarehouse.settings import could_identify


@dataclass
class Reading:
    """A file that has been understood and found fit to load."""

    table: Table
    header: Header
    rows: str  # SQL for the feed's raw table, by name
    account: Account
    days: Counter[date]
    last_day: date | None
    date_order: str | None
    weekly: bool
    choices: str  # JSON: all that shaped the read, however it was decided
    report: list[str]
    warnings: list[str]


class TemporaryTables:
    """Names for a load's temporary tables, which are dropped when it ends."""

    def __init__(self, db: DuckDBPyConnection) -> None:
        self._db = db
        self._names: list[str] = []

    def new(self) -> str:
        self._names.append(f"feed_{uuid.uuid4().hex}")
        return self._names[-1]

    def close(self) -> None:
        with suppress(duckdb.Error):  # A connection that has failed must not hide why.
            for name in self._names:
                self._db.execute(f"drop table if exists temp.{name}")


def read(
    db: DuckDBPyConnection, path: Path, wanted: Wanted, folder: Path, tables: TemporaryTables
) -> Reading:
    table = open_table(db, path, wanted, folder)
    header = wanted.understand(table.names)
    found = survey(db, table, header, wanted)
    _check_selects_rows(db, found, header)
    file = Meanings(found, header, wanted)
    row = ROWS[wanted.feed](file)
    account = account_for_rows(db, found, file, row, tables.new())
    if not account.used:
        raise InputError("it has a header but no rows of data. Export or download it again.")
    columns = [f"{sql} as {name}" for name, sql in row.items()]
    if wanted.feed == "series":  # One of the other columns may be what tells two rows apart.
        columns += [f"c{place}" for place in header.unused()]
    rows = f"select {', '.join(columns)} from ({found.table.rows}) where {account.usable}"
    if wanted.feed == "linelist":
        account.warnings += doubts(db, found, row, account.usable)
    last_day, week_dates = max(file.days, default=None), None
    if wanted.feed == "series":
        db.execute(f"create temp table {(given := tables.new())} as {rows}")
        rows, week_dates, last_day = daily_series(db, given, header, wanted, account)
    choices = {
        "columns": {name: header.names[place] for name, place in (header.ours | header.extras).items()},
        "where": {header.names[place]: sorted(values) for place, values in header.where.items()},
        "sheet": table.part,
        "encoding": wanted.options.encoding,
        "date_order": file.date_order,
        "decimal_comma": [name for name, mark in file.decimal_marks.items() if mark == ","],
        "cumulative": wanted.feed == "series" and wanted.options.cumulative,
        "week_dates": week_dates,
    }
    return Reading(
        found.table,
        header,
        rows,
        account,
        file.days,
        last_day,
        file.date_order,
        weekly=week_dates is not None,
        choices=json.dumps({key: value for key, value in choices.items() if value}, sort_keys=True),
        report=[*table.notes, *_describe(header, wanted), *file.notes, *account.notes],
        warnings=[*header.warnings, *found.table.warnings, *file.warnings, *account.warnings],
    )


def _check_selects_rows(db: DuckDBPyConnection, found: Survey, header: Header) -> None:
    if not found.unselected or found.unselected < found.rows - found.flawed:
        return
    held = []
    for place in header.where:
        values = db.execute(
            f"select {trimmed_sql(f'c{place}')}, count(*) from ({found.table.rows}) where flaw is null "
            "group by all order by all limit 31"
        ).fetchall()
        # Only labels that several rows share are shown: the others could be someone's details.
        shared = [quoted(value) for value, rows in values if rows >= 5]
        private = place in (header.ours.get("person_id"), header.ours.get("postcode"))
        name = header.names[place]
        if (
            shared
            and len(values) <= 30
            and not private
            and (place in header.ours.values() or not could_identify(name))
        ):
            held.append(f" {quoted(name)} holds {', '.join(shared)}.")
    raise InputError(
        f"--where selects none of its {plural(found.rows, 'row')}.{''.join(held)} Correct the value."
    )


def _describe(header: Header, wanted: Wanted) -> list[str]:
    """How the columns were understood."""
    read_as = [
        ours if header.name(ours) == ours else f"{ours} from {quoted(header.name(ours))}"
        for ours in header.ours
    ]
    lines = [f"Columns: {', '.join(read_as)}."]
    if absent := [column.name for column in wanted.columns if column.name not in header.ours]:
        lines.append(f"Not in the file: {', '.join(absent)}.")
    if header.extras:
        lines.append(f"Kept for use as dimensions: {_some(list(header.extras))}.")
    kept = {*header.extras.values(), *header.where}
    if ignored := [quoted(header.names[p]) for p in header.unused() if p not in kept and header.names[p]]:
        lines.append(f"Not kept: {_some(ignored)}.")
    return lines


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
