"""The ways that people save a table. A table is a list of rows, the header first, with real dates and ints."""

import csv
import gzip
import io
import re
import zipfile
from datetime import date, datetime, time
from xml.sax.saxutils import escape, quoteattr

import duckdb
import xlsxwriter
import xlwt

from tests.conftest import GOLDEN


def golden(name, rows):
    with (GOLDEN / name).open() as file:
        header, *body = csv.reader(file)
    return [header, *([_typed(cell) for cell in row] for row in body[:rows])]


def _typed(cell):
    if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
        return date.fromisoformat(cell)
    return int(cell) if cell.isdigit() else cell or None


def samples():
    """A small clean table for each feed."""
    regions = ("East of England", "Yorkshire and The Humber", "Ynys Môn")
    series = [
        [date(2021, 1, day), region, 900 + day * 37 * (n + 1) % 400, (day * 7 + n) % 23]
        for day in range(1, 21)
        for n, region in enumerate(regions)
    ]
    return {
        "linelist": golden("linelist_2021-01-27.csv", 80),
        "locations": golden("locations_2020-10-27.csv", 200),
        "notifications": golden("notifications_2021-01-27.csv", 80),
        "series": [["date", "region", "cases", "deaths"], *series],
    }


HEADERS = {
    "as ours": str,
    "upper": str.upper,
    "spaced": lambda name: f" {name.replace('_', ' ').title()} ",
    "camel": lambda name: name.title().replace("_", ""),
    "dotted": lambda name: name.replace("_", "."),
}
DATES = {
    "native": lambda day: day,
    "day first": lambda day: f"{day:%d/%m/%Y}",
    "month first": lambda day: f"{day.month}/{day.day}/{day.year}",
    "short year": lambda day: f"{day:%d.%m.%y}",
    "month name": lambda day: f"{day:%B} {day.day}, {day.year}",
    "stata": lambda day: f"{day:%d%b%Y}".lower(),
    "compact": lambda day: int(f"{day:%Y%m%d}"),
    "serial": lambda day: day.toordinal() - date(1899, 12, 30).toordinal(),
    "spaced": lambda day: f" {day} ",
    "timestamp": lambda day: datetime.combine(day, time(23, 30)),
    "zoned": lambda day: f"{day}T23:30:00-08:00",
}
NUMBERS = {
    "native": int,
    "float": float,
    "commas": lambda n: f"{n:,}",
    "spaces": lambda n: f"{n:,}".replace(",", " "),
    "decimal comma": lambda n: f"{n},0",
}
BLANKS = {"empty": None, "r": "NA", "sql": "NULL", "stata": "."}
LABELS = {
    "as ours": {},
    "words": {
        "Y": "yes",
        "N": "no",
        "Confirmed": "CONFIRMED",
        "Yorkshire and The Humber": "Yorkshire and Humber",
    },
    "logical": {"Y": "TRUE", "N": "FALSE", "Confirmed": "confirmed ", "East of England": "East"},
    "digits": {"Y": "1", "N": "0", "Yorkshire and The Humber": "Yorkshire & Humberside"},
}
LAYOUTS = {
    "bare": lambda rows: rows,
    "titles": lambda rows: [["Weekly extract"], [], ["Area", "England"], [], *rows],
    "footnotes": lambda rows: [*rows, [], ["Source: simulated, for tests"], ["1. Figures are provisional."]],
    "totals": lambda rows: [*rows, ["Total", *[None] * (len(rows[0]) - 2), 999]],
    "blank rows": lambda rows: [*rows[:9], [], [None] * len(rows[0]), *rows[9:]],
    "reversed": lambda rows: [row[::-1] for row in (rows[0], *rows[:0:-1])],
    "line breaks": lambda rows: [
        [*rows[0], "Address"],
        *([*row, '1 "Elm", Road;\nLeeds'] for row in rows[1:]),
    ],
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
DELIMITERS = (",", ";", "\t", "|")
LINE_ENDS = ("\n", "\r\n", "\r")


def respelt(table, header="as ours", dates="native", numbers="native", blanks="empty", labels="as ours"):
    def cell(value):
        if value is None:
            return BLANKS[blanks]
        if isinstance(value, date):
            return DATES[dates](value)
        return NUMBERS[numbers](value) if isinstance(value, int) else LABELS[labels].get(value, value)

    return [list(map(HEADERS[header], table[0])), *(list(map(cell, row)) for row in table[1:])]


def text(rows, encoding="utf-8", delimiter=",", line_end="\n", quote_all=False):
    out = io.StringIO()
    quoting = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    for row in rows:  # The writer quotes only the line ends that it uses itself.
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter, lineterminator="\r\n", quoting=quoting).writerow(row)
        out.write(line.getvalue().removesuffix("\r\n") + line_end)
    return out.getvalue().encode(encoding)


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


PACKINGS = {
    "none": lambda content: content,
    "gzip": gzip.compress,
    "zip": lambda content: zipped(
        {"README.txt": "About this.", "data/feed.csv": content, "__MACOSX/._feed": "x"}
    ),
}


def xlsx(sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return out.getvalue()


def xls(sheets):
    book, out, dated = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for place, cell in enumerate(row):
                sheet.write(number, place, cell, *[dated] * isinstance(cell, date))
    book.save(out)
    return out.getvalue()


def ods(sheets):
    def cell(value):
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.isoformat()}"/>'
        if isinstance(value, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value is None:
            return "<table:table-cell/>"
        return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'

    def table(name, rows):
        body = "".join(
            f"<table:table-row>{''.join(map(cell, row or [None]))}</table:table-row>" for row in rows
        )
        return f"<table:table table:name={quoteattr(name)}>{body}</table:table>"

    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    tables = "".join(table(name, rows) for name, rows in sheets.items())
    content = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{content}</office:document-content>",
        }
    )


WORKBOOKS = {"xlsx": xlsx, "xls": xls, "ods": ods}


def parquet(table, path, options="", columns="*"):
    source = path.with_suffix(".source")
    source.write_bytes(text(table))
    with duckdb.connect() as db:
        db.execute(
            f"copy (select {columns} from read_csv('{source}')) to '{path}' (format parquet {options})"
        )
    return path
