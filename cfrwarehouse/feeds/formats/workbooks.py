"""Excel and OpenDocument workbooks, rewritten as a CSV file for each sheet.

The rewriting runs in a process of its own, because a damaged workbook can abort whichever process reads it.
"""

import csv
import errno
import io
import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.workbook_cells import inspect_workbook

_MANY_BLANK_ROWS = 1_000


class Member(NamedTuple):
    """A file to read: the one that was given, or one from inside an archive or workbook."""

    path: Path
    is_sheet: bool = False
    counts_from_1904: bool = False
    warnings: tuple[str, ...] = ()


def sheets(path: Path, folder: Path, chosen: str | None) -> dict[str, Member]:
    """The visible sheets by name, and the chosen one even if it is hidden."""
    command = [sys.executable, "-P", "-m", __name__, str(path), str(folder), chosen or ""]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if done.returncode:
        raise InputError(
            "it cannot be read as a workbook: it may be damaged, or have a password. "
            "Open it in a spreadsheet and save it again, or save the sheet as CSV."
        )
    answer = json.loads(done.stdout)
    if "errno" in answer:
        raise OSError(answer["errno"], answer["strerror"])
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    facts = answer["counts_from_1904"], tuple(answer["warnings"])
    return {name: Member(folder / file, True, *facts) for name, file in answer["sheets"].items()}


def _text(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    # With no line breaks in cells, a line's number is its row's.
    return " ".join(cell.splitlines()) if isinstance(cell, str) else cell


def _fill_merged(rows: list[list[Any]], ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A cell merged down a column belongs to each of its rows, though only the first holds it.

    A merged number is copied only among the labels at the left. Elsewhere it is one count for all those rows.
    """
    filled: set[tuple[int, int]] = set()
    for (top, column), (bottom, last_column) in sorted(ranges):
        if column != last_column or top >= len(rows) or column >= len(rows[top]):
            continue
        cell = rows[top][column]
        if not isinstance(cell, int | float) or column == 0 or (top + 1, column - 1) in filled:
            for number, row in enumerate(rows[top + 1 : bottom + 1], top + 1):
                row[column] = cell
                filled.add((number, column))


def _write_sheets(path: Path, folder: Path, chosen: str) -> dict[str, object]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    written, inspected = {}, inspect_workbook(path)
    book = CalamineWorkbook.from_filelike(io.BytesIO(inspected.content))
    for number, sheet in enumerate(book.sheets_metadata):
        shown = sheet.visible == SheetVisibleEnum.Visible or sheet.name.casefold() == chosen.casefold()
        if shown and sheet.typ == SheetTypeEnum.WorkSheet:
            cells = book.get_sheet_by_index(number)
            rows = cells.to_python(skip_empty_area=False)
            for (in_sheet, row, column), error in inspected.errors.items():
                if in_sheet == number:
                    rows[row][column] = error
            _fill_merged(rows, cells.merged_cell_ranges or [])
            blank = {place for place, row in enumerate(rows) if row.count("") == len(row)}
            if len(blank) > _MANY_BLANK_ROWS:  # An empty line is much quicker to skip than a row of commas.
                rows = [[] if place in blank else row for place, row in enumerate(rows)]
            written[sheet.name] = f"sheet-{number}.csv"
            with (folder / written[sheet.name]).open("w", encoding="utf-8", newline="") as out:
                csv.writer(out, lineterminator="\n").writerows(map(_text, row) for row in rows)
    return {"sheets": written, "counts_from_1904": inspected.counts_from_1904, "warnings": inspected.warnings}


if __name__ == "__main__":
    try:
        json.dump(_write_sheets(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]), sys.stdout)
    except InputError as error:
        json.dump({"refusal": str(error)}, sys.stdout)
    except OSError as error:
        if error.errno in (None, errno.EINVAL):  # A damaged zip can ask for a seek to before its start.
            raise
        json.dump({"errno": error.errno, "strerror": error.strerror}, sys.stdout)
