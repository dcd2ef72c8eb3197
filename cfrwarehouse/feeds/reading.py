"""Parsing and checking one file, without storing anything."""

import json
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.blanks import clean
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.archive import FilePart, split_archive
from cfrwarehouse.feeds.formats.containers import open_table
from cfrwarehouse.feeds.formats.table import TextTable
from cfrwarehouse.feeds.parse.cells import plural, quoted, trimmed_sql
from cfrwarehouse.feeds.parse.column_parser import ColumnParser
from cfrwarehouse.feeds.parse.date_parts import with_joined_dates
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.parse.person_ids import vet_vague_id
from cfrwarehouse.feeds.parse.profile import TableProfile, profile_table
from cfrwarehouse.feeds.parse.rows import ROWS
from cfrwarehouse.feeds.parse.suggestions import sample_rows
from cfrwarehouse.feeds.series.daily_counts import DailySeries, daily_series
from cfrwarehouse.feeds.series.layouts import SeriesLayout, reshape
from cfrwarehouse.feeds.validate.notifications import new_deaths
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport, reject_rows
from cfrwarehouse.settings import could_identify


@dataclass
class ParsedFile:
    """A file that has passed its checks."""

    schema: FeedSchema
    profile: TableProfile
    header: Header
    rows: str  # SQL for the feed's raw table, by name
    report: LoadReport
    days: Counter[date]
    last_day: date | None
    date_order: str | None
    weekly: bool
    choices: str  # JSON: all that shaped the read, however it was decided
    snapshot_date: date | None  # this and the next are set for each snapshot of an archive
    sha256: str | None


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


def match_columns(db: DuckDBPyConnection, table: TextTable, schema: FeedSchema) -> tuple[TextTable, Header]:
    """The table, with any split date that it needs joined into one column, and which column is which."""
    width = len(table.names)
    if schema.needs_joined_dates(table.names):
        table = with_joined_dates(table)
    header = schema.match_header(
        table.names, lambda: sample_rows(db, table.rows, list(map(clean, table.names)))
    )
    header.joined = len(table.names) - width
    return table, header


def read(
    db: DuckDBPyConnection,
    path: Path,
    schema: FeedSchema,
    folder: Path,
    tables: TemporaryTables,
    as_of: date | None,
) -> list[ParsedFile]:
    """The file as one snapshot; or if it is an archive, as each of its snapshots up to `as_of`, oldest first."""
    table = open_table(db, path, schema, folder)
    layout = reshape(db, table, schema, path.name) if schema.feed == "series" else SeriesLayout(table)
    table, header = match_columns(db, layout.table, schema)
    layout.select_measures(header)
    profile = profile_table(db, table, header, schema)
    _check_selects_rows(db, profile, header)
    parser = ColumnParser(db, profile, header, schema)
    row = ROWS[schema.feed](parser)
    if "snapshot" in header.fields:
        row["snapshot"] = parser.day("snapshot")
    report = reject_rows(db, profile, parser, row, tables.new())
    if not report.used:
        raise InputError("it has a header but no rows of data. Export or download it again.")

    def rows_sql() -> str:
        columns = [f"{sql} as {name}" for name, sql in row.items()]
        if schema.feed == "series":  # One of the other columns may be what tells two rows apart.
            columns += [f"c{place}" for place in header.unused()]
        return f"select {', '.join(columns)} from ({profile.table.rows}) where {report.usable}"

    newest_rows = rows_sql()
    if "snapshot" in row:  # An archive has each person once in every snapshot.
        newest_rows = f"from ({newest_rows}) where snapshot = (select max(snapshot) from ({newest_rows}))"
    vague_id = "person_id" in header.fields and header.vagueness.get("person_id")
    if vague_id and not vet_vague_id(db, newest_rows, header, profile.rows, schema.section):
        row["person_id"] = "null::varchar"
        del header.fields["person_id"]
    rows = rows_sql()
    if schema.feed == "notifications" and schema.options.cumulative:
        rows, falls = new_deaths(db, rows)
        report.warnings += falls
    if schema.feed == "series" or "snapshot" in row:
        order = "order by snapshot" if "snapshot" in row else ""
        db.execute(f"create temp table {(typed := tables.new())} as {rows} {order}")
        rows = f"from {typed}"
    report.notes[:0] = [*table.notes, *_describe(header, schema), *parser.notes]
    report.warnings[:0] = [*header.warnings, *profile.table.warnings, *parser.warnings]
    report.findings[:0] = parser.findings
    parts = [FilePart(rows, report)]
    if "snapshot" in row:
        parts = split_archive(db, typed, row["snapshot"], profile, report, as_of)
    # Neither an archive's dates nor the columns that are summed over are stored.
    stored = replace(
        header,
        fields={name: at for name, at in header.fields.items() if name not in (*header.summed, "snapshot")},
        extras={name: at for name, at in header.extras.items() if name not in header.summed},
    )
    parsed, series = [], None
    for part in parts:
        if schema.feed == "series":
            with _snapshot_named(part.day):
                series = daily_series(
                    db, part.rows, tables.new(), header, schema, layout, part.report, like=series
                )
        parsed.append(
            ParsedFile(
                schema,
                profile,
                stored,
                series.rows if series else part.rows,
                part.report,
                parser.dates.days,
                series.last_day if series else max(parser.dates.days, default=None),
                parser.dates.order,
                weekly=bool(series and series.week_dates),
                choices=_choices(parser, layout, series),
                snapshot_date=part.day,
                sha256=part.sha256,
            )
        )
    return parsed[::-1]


@contextmanager
def _snapshot_named(day: date | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in its snapshot of {day}, {error}" if day else str(error)) from None


def _choices(parser: ColumnParser, layout: SeriesLayout, series: DailySeries | None) -> str:
    header, schema = parser.header, parser.schema
    choices = {
        "columns": {name: header.names[place] for name, place in (header.fields | header.extras).items()},
        "where": {header.names[place]: sorted(values) for place, values in header.where.items()},
        "secondary": {name: [header.names[p] for p in places] for name, places in header.secondary.items()},
        "outcomes": schema.options.outcomes,
        "age_units": schema.options.age_units,
        "sheet": layout.table.part,
        "encoding": schema.options.encoding,
        "date_order": parser.dates.order,
        "decimal_comma": [name for name, mark in parser.decimal_marks.items() if mark == ","],
        "cumulative": series.cumulative
        if series
        else schema.feed == "notifications" and schema.options.cumulative,
        "sum_over": header.summed,
        "week_ends": layout.numbered_weeks and schema.options.week_ends,
        "week_dates": series and series.week_dates,
    }
    return json.dumps({key: value for key, value in choices.items() if value}, sort_keys=True)


def _check_selects_rows(db: DuckDBPyConnection, profile: TableProfile, header: Header) -> None:
    if not profile.unselected or profile.unselected < profile.rows - profile.flawed:
        return
    examples = []
    for place in header.where:
        values = db.execute(
            f"select {trimmed_sql(f'c{place}')}, count(*) from ({profile.table.rows}) where flaw is null "
            "group by all order by all limit 31"
        ).fetchall()
        # Only labels that several rows share are shown: the others could be someone's details.
        shared = [quoted(value) for value, rows in values if rows >= 5]
        private = place in (header.fields.get("person_id"), header.fields.get("postcode"))
        name = header.names[place]
        private |= place not in header.fields.values() and could_identify(name)
        if shared and len(values) <= 30 and not private:
            examples.append(f" {quoted(name)} holds {', '.join(shared)}.")
    raise InputError(
        f"--where selects none of its {plural(profile.rows, 'row')}.{''.join(examples)} Correct the value."
    )


def _describe(header: Header, schema: FeedSchema) -> list[str]:
    """How the columns were understood."""
    read_as = [
        field if header.name(field) == field else f"{field} from {quoted(header.name(field))}"
        for field in header.fields
    ]
    lines = [f"Columns: {', '.join(read_as)}."]
    if absent := [f.name for f in schema.columns if f.name not in header.fields and not f.auxiliary]:
        lines.append(f"Not in the file: {', '.join(absent)}.")
    if header.extras:
        lines.append(f"Kept for use as dimensions: {_some(list(header.extras))}.")
    kept = {
        *header.extras.values(),
        *header.where,
        *(p for places in header.secondary.values() for p in places),
    }
    if ignored := [quoted(header.names[p]) for p in header.unused() if p not in kept and header.names[p]]:
        lines.append(f"Not kept: {_some(ignored)}.")
    return lines


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
