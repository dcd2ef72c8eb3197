"""Printing or saving a table, in each format."""

from __future__ import annotations

import csv
import io
import json
import math
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cfrwarehouse.cli.options import Format
from cfrwarehouse.cli.progress import say
from cfrwarehouse.domain.spreadsheets import escape_formula
from cfrwarehouse.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from duckdb import DuckDBPyRelation

    from cfrwarehouse.vintages.storage.panel import Columns

Rows = Sequence[Sequence[Any]]

_SUFFIXES = {".txt": Format.table, ".csv": Format.csv, ".json": Format.json, ".md": Format.markdown}
_SHEET_ROWS = 1_048_575


def show_frame(frame: pd.DataFrame, form: Format | None, output: Path | None) -> None:
    """Print or save a DataFrame, in which pandas holds dates as timestamps at midnight."""
    import duckdb

    times = frame.select_dtypes("datetime")
    dates = [name for name, column in times.items() if column.dropna().dt.normalize().equals(column.dropna())]
    columns = ", ".join(f'"{name}"::date as "{name}"' if name in dates else f'"{name}"' for name in frame)
    with draft_of(output) as draft:
        show(duckdb.from_df(frame).project(columns), form, draft)


def show_columns(table: Columns, form: Format | None, output: Path | None) -> None:
    """Print or save arrays of numbers, dates and text. DuckDB would import pandas for an array of objects."""
    import duckdb

    from cfrwarehouse.warehouse.database import identifier

    casts = {"M": "::date", "O": "::varchar"}
    named = (
        f"c{i}{casts.get(each.dtype.kind, '')} as {identifier(name)}"
        for i, (name, each) in enumerate(table.items())
    )
    arrays = {
        f"c{i}": each.astype(str) if each.dtype.kind == "O" else each for i, each in enumerate(table.values())
    }
    with draft_of(output) as draft:
        show(duckdb.register("shown", arrays).sql(f"select {', '.join(named)} from shown"), form, draft)


@contextmanager
def draft_of(output: Path | None, *, private: bool = False) -> Iterator[Path | None]:
    """A file to write in place of `output`, which it becomes only if the block succeeds.

    A `private` file can be read by its owner alone, from the moment that it is made.
    """
    if output is None:
        yield None
        return
    if not output.parent.is_dir() or output.is_dir() or output.suffix in (".duckdb", ".toml"):
        raise InputError(
            f"--output: {output} cannot be written. Name a file such as a .csv in a folder that exists."
        )
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=output.absolute().parent) as folder:
        draft = Path(folder) / output.name
        yield draft
        if private:
            draft.chmod(0o600)
        draft.replace(output)
    say(f"Wrote {output}", aside=True)


def show(table: DuckDBPyRelation, form: Format | None, file: Path | None) -> None:
    """Print a table, or write it to a file in the format that its name or `form` gives."""
    suffix = file.suffix.lower() if file else ".txt"
    if file and suffix == ".parquet":
        table.write_parquet(str(file))
    elif file and suffix == ".xlsx":
        _write_xlsx(table.columns, table.fetchall(), file)
    elif form := form or _SUFFIXES.get(suffix):
        text = _WRITERS[form](table.columns, table.fetchall())
        if file:
            file.write_text(text + "\n", encoding="utf-8", newline="")
        else:
            say(text)
    else:
        known = ", ".join([*_SUFFIXES, ".parquet", ".xlsx"])
        raise InputError(
            f'--output: "{suffix}" is not a format. End the name with one of {known}, or give --format.'
        )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _for_reading(value: object) -> str:
    """A cell for the eye: six significant figures, but every digit before the point."""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 100_000 else f"{value:.6g}"
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else re.sub(r"[\x00-\x1f\x7f]", " ", str(value))


def _aligned(
    columns: Sequence[str], rows: Rows, escape: Callable[[str], str]
) -> tuple[list[list[str]], list[bool]]:
    """The header and rows with each column padded to one width, and which columns are numbers."""
    numeric = [any(_is_number(row[i]) for row in rows) for i in range(len(columns))]
    cells = [[escape(_for_reading(value)) for value in row] for row in (columns, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.rjust if right else str.ljust for right in numeric]
    return [[pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)] for row in cells], numeric


def _table(columns: Sequence[str], rows: Rows) -> str:
    (header, *body), _ = _aligned(columns, rows, str)
    return "\n".join("  ".join(row).rstrip() for row in (header, ["-" * len(name) for name in header], *body))


def _markdown(columns: Sequence[str], rows: Rows) -> str:
    (header, *body), numeric = _aligned(
        columns, rows, lambda text: re.sub(r"[\\`*\[\]<>|$&~]|\b_|_\b", r"\\\g<0>", text)
    )
    rule = [
        "-" * (len(name) - 1) + (":" if right else "-") for name, right in zip(header, numeric, strict=True)
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def _csv(columns: Sequence[str], rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [escape_formula(v) if isinstance(v, str) else v for v in row] for row in (columns, *rows)
    )
    return text.getvalue().removesuffix("\n")


def _json(columns: Sequence[str], rows: Rows) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, float | Decimal):
            return float(value) if math.isfinite(value) else None
        return value.isoformat() if isinstance(value, date) else value

    if len(set(columns)) < len(columns):
        raise InputError("Two columns have one name, so JSON would lose one. Rename it with `as`.")
    records = (dict(zip(columns, map(plain, row), strict=True)) for row in rows)
    return "[" + ",\n ".join(json.dumps(record, default=str, ensure_ascii=False) for record in records) + "]"


def _write_xlsx(columns: Sequence[str], rows: Rows, file: Path) -> None:
    import xlsxwriter

    if len(rows) > _SHEET_ROWS:
        raise InputError(f"--output: {len(rows):,} rows do not fit on a sheet. Use .csv or .parquet.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(
        content, {"in_memory": True, "remove_timezone": True, "nan_inf_to_errors": True}
    ) as book:
        sheet = book.add_worksheet()
        sheet.set_column(0, len(columns) - 1, 18)
        sheet.freeze_panes(1, 0)
        day, moment = (
            book.add_format({"num_format": style}) for style in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss")
        )
        for line, row in enumerate((columns, *rows)):
            for place, value in enumerate(row):
                if isinstance(value, date):
                    sheet.write_datetime(line, place, value, moment if isinstance(value, datetime) else day)
                elif isinstance(value, int | float | Decimal):
                    sheet.write(line, place, value)
                elif value is not None:
                    sheet.write_string(line, place, str(value))
    file.write_bytes(content.getvalue())


_WRITERS = {Format.table: _table, Format.csv: _csv, Format.json: _json, Format.markdown: _markdown}
