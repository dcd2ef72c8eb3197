"""Delimited text: finding its header and delimiter, and handing it to DuckDB."""

import csv
import io
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.formats.csv_repair import CsvHead, repair, too_long
from cfrwarehouse.feeds.formats.table import TextTable, path_sql
from cfrwarehouse.feeds.formats.text import Utf8File
from cfrwarehouse.feeds.parse.cells import plural
from cfrwarehouse.feeds.parse.header import FeedSchema
from cfrwarehouse.warehouse.database import literal

_DELIMITERS = ",;\t|"
_SHEET_ROW_LIMITS = (65_536, 1_048_576)


def delimited_table(
    text: Utf8File, schema: FeedSchema, repaired: Path, *, counts_from_1904: bool
) -> TextTable:
    top = _find_header(text.path, schema)
    rows = f"select *, null::varchar as flaw from {_read_csv(text.path, top, top.lines, [])}"
    notes = list(text.notes)
    if top.titles:
        notes.append(f"Skipped {plural(len(top.titles), 'title row')}; the header is on line {top.lines}.")
    numbered = f"select *, {top.lines} + row_number() over () as line from ({rows})"
    table = TextTable(top.names, rows, numbered, titles=top.titles, notes=notes, warnings=list(text.warnings))
    table.counts_from_1904 = counts_from_1904
    if text.lines in _SHEET_ROW_LIMITS:
        table.warnings.append(
            f"it has exactly {text.lines:,} lines, which is all that a sheet can hold, so a spreadsheet may "
            "have dropped the rest. Export it straight to CSV."
        )

    def repair_table() -> TextTable:
        warnings = repair(text.path, repaired, top)
        reader = _read_csv(repaired, top, 0, ["line", "flaw"])
        sql = f"select * replace (line::bigint as line) from {reader}"
        return replace(table, rows=sql, numbered=sql, warnings=[*table.warnings, *warnings])

    return replace(table, expected_rows=text.lines - top.lines, repair=repair_table)


def _read_csv(path: Path, top: CsvHead, skip: int, leading: list[str]) -> str:
    names = [*leading, *(f"c{place}" for place in range(len(top.names)))]
    columns = ", ".join(f"{name}: 'varchar'" for name in names)
    # A repaired row can be longer than the limit in bytes, though not in characters.
    longest = limits.ROW_LENGTH * (5 if leading else 1)
    # Each thread takes a quarter of the buffer, so a small buffer lets several share a small file.
    return f"""read_csv(
        {path_sql(path)}, auto_detect = false, header = false, skip = {skip}, columns = {{{columns}}},
        delim = {literal(top.delimiter)}, quote = '"', escape = '"', compression = 'none',
        hive_partitioning = false, max_line_size = {longest}, buffer_size = {8 * longest}
    )"""


def _find_header(path: Path, schema: FeedSchema) -> CsvHead:
    """The row and delimiter that match most of the feed's columns; failing that, the first row that is mostly filled."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        head = file.read(limits.ROW_LENGTH + 1)
    if len(head) > limits.ROW_LENGTH and "\n" not in head:
        raise too_long(1)
    csv.field_size_limit(max(csv.field_size_limit(), 2 * limits.ROW_LENGTH))
    by_delimiter = {mark: _first_rows(head, mark) for mark in _DELIMITERS if mark == "," or mark in head}

    def rank(choice: tuple[str, int]) -> tuple[object, ...]:
        rows = by_delimiter[choice[0]]
        row = rows[choice[1]][0]
        whole, found = schema.fit(row) if len(row) > 1 else (False, 0)
        # One known word proves little: it may be a label in a title or a cell of data.
        full = 2 * sum(map(bool, row)) > _usual_width(rows) > 1
        return whole, found if found > 1 else 0, full, _usual_width(rows), -choice[1]

    choices = [
        (mark, i) for mark, rows in by_delimiter.items() for i, (row, _) in enumerate(rows) if any(row)
    ]
    if not choices:
        raise InputError(f"its first {limits.LINES_ABOVE_HEADER} lines are blank. Put the header at the top.")
    # The first complete header is used, since a later one would start another table.
    whole = (c for c in sorted(choices, key=lambda c: c[1]) if all(rank(c)[i] for i in (0, 2)))
    delimiter, place = next(whole, None) or max(choices, key=rank)
    rows = by_delimiter[delimiter]
    titles = [" ".join(row) for row, _ in rows[:place] if any(cell.strip() for cell in row)]
    names, lines = rows[place]
    if _has_row_names(names, [row for row, _ in rows[place + 1 : -1] if row]):
        names = ["", *names]
    return CsvHead(delimiter, names, titles, lines)


def _first_rows(head: str, delimiter: str) -> list[tuple[list[str], int]]:
    """Each of the first rows, with the line on which it ends."""
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    rows = []
    with suppress(csv.Error):
        for row in islice(reader, limits.LINES_ABOVE_HEADER + 1):
            rows.append((row, reader.line_num))
    return rows


def _usual_width(rows: list[tuple[list[str], int]]) -> int:
    widths = sorted(len(row) for row, _ in rows if row)
    return widths[len(widths) * 3 // 4]


def _has_row_names(names: list[str], below: list[list[str]]) -> bool:
    """R's write.table numbers the rows, but gives that column no name."""
    numbers = {row[0] for row in below if len(row) == len(names) + 1 and row[0].isdigit()}
    return len(numbers) == len(below) and any(row[-1] for row in below)
