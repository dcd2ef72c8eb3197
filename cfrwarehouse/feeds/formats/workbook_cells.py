"""What python-calamine does not report of a workbook, found in the file itself.

It reads an error such as #REF!, or a formula with no stored value, as a blank, which in a date of death would
mean alive. It also holds a sheet as a full rectangle, so one stray cell far away can exhaust the memory.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits

XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_UNCALCULATED = b"#UNCALCULATED!"  # an error of our own, listed with Excel's in domain/blanks.py
_MAX_STRAYS = 10
_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# What programs that cannot calculate store as a formula's result: empty text, or 0.
_XLS_PLACEHOLDERS = {b"\x03\0\0\0\0\0\xff\xff", bytes(8)}
_XLSX_CELL = re.compile(rb"<((?:\w+:)?)c(\s[^>]*)?(?<!/)>(.*?)</\1c>", re.DOTALL)
_XLSX_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?(?<!/)>([^<]+)")
_XLSX_ADDRESS = re.compile(rb"""\sr=["']([A-Z]+)(\d+)""")


@dataclass
class InspectedWorkbook:
    content: bytes  # for python-calamine, with errors written as text and stray cells removed
    counts_from_1904: bool = False  # its date serials do, in place of 1900
    errors: dict[tuple[int, int, int], str] = field(default_factory=dict)  # in xls: by sheet, row and column
    warnings: list[str] = field(default_factory=list)


def inspect_workbook(path: Path) -> InspectedWorkbook:
    book = InspectedWorkbook(path.read_bytes())
    if book.content.startswith(XLS_SIGNATURE):
        _inspect_xls(book)
        return book
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if "content.xml" in members:
        changed = {"content.xml": _inspect_ods(book, members["content.xml"])}
    elif settings := members.get("xl/workbook.xml"):
        book.counts_from_1904 = bool(re.search(rb"""date1904=["'](1|true)""", settings))
        never_opened = b"fullCalcOnLoad" in settings
        sheets = {name: xml for name, xml in members.items() if re.fullmatch(r"xl/worksheets/[^/]+", name)}
        changed = {n: _errors_as_text(_without_strays(book, xml), never_opened) for n, xml in sheets.items()}
    else:
        changed = {}
        book.warnings.append("in an xlsb workbook, errors such as #REF! are read as blanks. Save it as xlsx.")
    if any(xml != members[name] for name, xml in changed.items()):
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
            for name, content in (members | changed).items():
                archive.writestr(name, content)
        book.content = copy.getvalue()
    return book


def _errors_as_text(sheet: bytes, never_opened: bool) -> bytes:
    """An xlsx sheet in which each error, and each formula with no stored value, is a cell of text."""
    if not re.search(rb"""t=["']e["']""", sheet) and not _XLSX_FORMULA.search(sheet):
        return sheet
    # Programs that cannot calculate, such as XlsxWriter, store 0 for every formula.
    results = (
        _XLSX_VALUE.search(cell[3]) for cell in _XLSX_CELL.finditer(sheet) if _XLSX_FORMULA.search(cell[3])
    )
    zero_is_unknown = never_opened and all(not value or value[1] == b"0" for value in results)

    def rewritten(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, inner = cell.groups(b"")
        kind, value = re.search(rb"""\st=["'](\w+)["']""", attributes), _XLSX_VALUE.search(inner)
        if kind and kind[1] == b"e":
            text = value[1] if value else _UNCALCULATED
        elif not _XLSX_FORMULA.search(inner) or (value and not zero_is_unknown):
            return cell[0]
        elif kind and kind[1] in (b"str", b"inlineStr") and re.search(rb"<(\w+:)?(v|is)\b", inner):
            return cell[0]  # The formula gave empty text.
        else:
            text = _UNCALCULATED
        attributes = attributes.replace(kind[0], b"") if kind else attributes
        return b'<@c%b t="str"><@v>%b</@v></@c>'.replace(b"@", prefix) % (attributes, text)

    return _XLSX_CELL.sub(rewritten, sheet)


def _without_strays(book: InspectedWorkbook, sheet: bytes) -> bytes:
    """An xlsx sheet without the few cells, far from the others, that would make it too large to read."""
    width = max(map(_column_number, set(re.findall(rb"""r=["']([A-Z]+)\d""", sheet))), default=0)
    last_rows = re.findall(rb"""r=["'][A-Z]*(\d+)""", sheet[max(sheet.rfind(b"row r="), 0) :][:100])
    if (
        width <= limits.COLUMNS
        and last_rows
        and not _is_sparse(int(last_rows[0]) * width, sheet.count(b"c>"))
    ):
        return sheet
    filled = (cell for cell in _XLSX_CELL.finditer(sheet) if cell[3].strip())
    cells = {
        (int(address[2]), _column_number(address[1])): cell.span()
        for cell in filled
        if (address := _XLSX_ADDRESS.search(cell[2] or b""))
    }
    if not cells:
        return sheet
    last_row = _before_gap((row for row, _ in cells), 1_000)
    last_column = _before_gap((column for _, column in cells), 100)
    strays = sorted(cell for cell in cells if cell[0] > last_row or cell[1] > last_column)
    if not strays or len(strays) > min(_MAX_STRAYS, len(cells) / 2):
        _check_extent(list(cells))
        return sheet
    _check_extent(list(cells.keys() - strays))
    names = ", ".join(_address(*cell) for cell in strays)
    book.warnings.append(
        f"ignored {names}, far from the other cells of its sheet. Move or delete what is there."
    )
    for start, end in sorted((cells[cell] for cell in strays), reverse=True):
        sheet = sheet[:start] + sheet[end:]
    return sheet


def _is_sparse(area: int, filled: int) -> bool:
    return area - 10 * filled > limits.EMPTY_CELLS / 10


def _before_gap(numbers: Iterable[int], gap: int) -> int:
    """The last of these numbers before the first gap of more than this size."""
    ordered = sorted(set(numbers))
    return next((low for low, high in pairwise(ordered) if high - low > gap), ordered[-1])


def _check_extent(cells: list[tuple[int, int]]) -> None:
    """Refuse a sheet whose filled cells, given as (row, column), span a vast and empty rectangle."""
    lowest, widest = max(cells), max(cells, key=lambda cell: cell[1])
    if lowest[0] * widest[1] - 10 * len(cells) > limits.EMPTY_CELLS:
        names = " and ".join(dict.fromkeys(_address(*cell) for cell in (lowest, widest)))
        raise InputError(
            f"a sheet reaches {names}, with over {limits.EMPTY_CELLS:,} empty cells on the way. "
            "Delete whatever lies outside its table, or save the table as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[:-5:-1]))


def _address(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _inspect_ods(book: InspectedWorkbook, content: bytes) -> bytes:
    book.counts_from_1904 = bool(re.search(rb"<table:null-date [^>]*1904-01-01", content))
    for table in re.split(rb"<table:table\s", content)[1:]:
        row, column, filled = 0, 0, [(1, 1)]
        for kind, attributes in re.findall(rb"<table:(?:covered-)?table-(row|cell)([\s/][^>]*)?>", table):
            repeated = re.search(rb'number-(?:rows|columns)-repeated="(\d+)', attributes)
            step = int(repeated[1]) if repeated else 1
            row, column = (row + step, 0) if kind == b"row" else (row, column + step)
            if b"value-type=" in attributes:
                filled.append((row, column))
        _check_extent(filled)

    def rewritten(cell: re.Match[bytes]) -> bytes:
        attributes, inner = cell.groups(b"")
        shown = re.search(rb"<text:p>([^<]+)", inner)
        is_error = b'value-type="error"' in attributes or (shown and re.match(rb"#[A-Z]|Err:", shown[1]))
        if not is_error and (b"value-type=" in attributes or b"<text:p" in inner):
            return cell[0]
        text = shown[1] if shown and shown[1].startswith(b"#") else b"#VALUE!" if is_error else _UNCALCULATED
        repeats = b"".join(re.findall(rb'\stable:number-columns-repeated="\d+"', attributes))
        return b'<table:table-cell%b office:value-type="string" office:string-value="%b"/>' % (repeats, text)

    formula = rb"<table:table-cell(\s[^>]*?table:formula=[^>]*?)(?:/>|>(.*?)</table:table-cell>)"
    return re.sub(formula, rewritten, content, flags=re.DOTALL)


def _inspect_xls(book: InspectedWorkbook) -> None:
    """The record types are those of Microsoft's specification, MS-XLS."""
    sheet_starts: list[int] = []
    sheet = 0
    results: dict[tuple[int, int, int], bytes] = {}  # of formulas
    for start, kind, body in _xls_records(_workbook_stream(book.content)):
        row, column = (int.from_bytes(body[n : n + 2], "little") for n in (0, 2))  # if it is a cell
        if kind == 0x0022:  # Date1904
            book.counts_from_1904 = body[0] == 1
        elif kind == 0x0085:  # BoundSheet8
            sheet_starts.append(int.from_bytes(body[:4], "little"))
        elif kind == 0x0809 and start in sheet_starts:  # BOF
            sheet = sheet_starts.index(start)
        elif kind == 0x0205 and body[7]:  # BoolErr
            book.errors[sheet, row, column] = _XLS_ERRORS.get(body[6], "#VALUE!")
        elif kind == 0x0006:  # Formula
            results[sheet, row, column] = body[6:14]
            if body[6] == 2 and body[12:14] == b"\xff\xff":
                book.errors[sheet, row, column] = _XLS_ERRORS.get(body[8], "#VALUE!")
    if results and _XLS_PLACEHOLDERS.issuperset(results.values()):
        _, row, column = min(results)
        book.warnings.append(
            f"its formulas, the first at {_address(row + 1, column + 1)}, all give a blank or 0, and are read so. "
            "They may never have been calculated: open the workbook in a spreadsheet and save it again."
        )


def _xls_records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    start = 0
    while start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        yield start, kind, stream[start + 4 : start + 4 + size]
        start += 4 + size


def _workbook_stream(file: bytes) -> bytes:
    """An xls file is a small file system (MS-CFB), in which each stream is a linked list of sectors."""
    size = 1 << file[30]

    def numbers(data: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<i", data)]

    def follow(data: bytes, sector_size: int, links: list[int], sector: int) -> bytes:
        sectors: dict[int, bytes] = {}
        while sector >= 0 and sector not in sectors:
            sectors[sector] = data[sector * sector_size : (sector + 1) * sector_size]
            sector = links[sector]
        return b"".join(sectors.values())

    header, body = numbers(file[:512]), file[size:]
    link_sectors, more = header[19:], header[17]
    for _ in range(min(header[18], len(body) // size)):
        *listed, more = numbers(body[more * size : (more + 1) * size])
        link_sectors += listed
    links = numbers(b"".join(body[n * size : (n + 1) * size] for n in link_sectors if n >= 0))
    directory = follow(body, size, links, header[12])
    entries = [directory[start : start + 128] for start in range(0, len(directory), 128)]
    entry = next(
        e
        for e in entries
        if e[:64].decode("utf-16-le", "replace").lower().startswith(("workbook\0", "book\0"))
    )
    first, length = numbers(entry[116:124])
    if length >= header[14]:
        return follow(body, size, links, first)[:length]
    small_streams = follow(body, size, links, numbers(entries[0][116:120])[0])
    return follow(small_streams, 64, numbers(follow(body, size, links, header[15])), first)[:length]
