"""Cells that a workbook's reader passes over: errors, uncalculated formulas, old date serials and strays."""

import io
import struct
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt

from tests.conftest import ROOT
from tests.support import file_variants

HEADER = ["specimen_date", "death_date", "person_id"]
ROWS = [HEADER, ["2021-01-14", "2021-01-20", "a"], ["2021-01-14", None, "b"], ["2021-01-15", None, "c"]]


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def by_openpyxl(**cells):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    for address, value in cells.items():
        book.active[address] = value
    return saved(book)


def by_xlsxwriter(result=0):
    with xlsxwriter.Workbook(out := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        sheet.write_formula("B3", "=A3+5", None, result)
    return out.getvalue()


def by_xlwt(rows=ROWS, error=None, dates_1904=False, save=saved):
    book = xlwt.Workbook()
    book.dates_1904 = dates_1904
    book.add_sheet("Notes").write(0, 0, "Simulated")
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    if error:
        sheet.row(2).set_cell_error(1, error)
    return save(book)


def saved_small(book):
    """As LibreOffice saves an xls under 4 KB: in sectors of 64 bytes, inside those of 512."""
    stream = book.get_biff_data()

    def links(*numbers):
        return struct.pack(f"<{len(numbers)}i", *numbers).ljust(512, b"\xff")

    def entry(name, kind, child, start, size):
        fields = name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        return struct.pack("<64sHBB3i36xiQ", *fields)

    header = struct.pack(
        "<8s16x5H6x10i", saved(book)[:8], 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, 2, 1, -2, 0, 0
    )
    directory = entry("Root Entry", 5, 1, 3, 4096) + entry("Workbook", 2, -1, 0, len(stream))
    sectors = links(-3, -2, -2, *range(4, 11), -2), directory.ljust(512, b"\0"), links(*range(1, 64), -2)
    return b"".join([header.ljust(512, b"\xff"), *sectors, stream.ljust(4096, b"\0")])


def edited(book, old, new):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    return file_variants.zipped({name: content.replace(old, new, 1) for name, content in members.items()})


def ods(attributes, text=b""):
    cell = b'<table:table-cell table:formula="of:=[.A3]+5" %b>%b</table:table-cell>' % (attributes, text)
    return edited(file_variants.ods({"Data": ROWS}), b"<table:table-cell/>", cell)


UNREADABLE = {
    "xlsx error": lambda: by_openpyxl(B3="#REF!"),
    "xlsx formula with an error": lambda: by_xlsxwriter("#DIV/0!"),
    "xlsx formula with no value": lambda: by_openpyxl(B3="=A3+5"),
    "xlsx formula with a placeholder": by_xlsxwriter,
    "xls error": lambda: by_xlwt(error="#REF!"),
    "small xls error": lambda: by_xlwt(error="#REF!", save=saved_small),
    "ods error": lambda: ods(b'office:value-type="string" office:string-value=""', b"<text:p>#REF!</text:p>"),
    "ods formula with no value": lambda: ods(b""),
}


@pytest.mark.parametrize("kind", UNREADABLE)
def test_a_death_date_that_was_not_calculated_does_not_mean_alive(loader, kind):
    loader.load("linelist", UNREADABLE[kind]())
    assert loader.column("death_undated") == [False, True, False]
    assert "an unreadable death date, at line 3" in loader.warnings


def test_a_formulas_stored_value_is_read_even_if_it_is_empty_text(loader):
    loader.load("linelist", by_xlsxwriter(44215))
    assert loader.column("death_date") == ["2021-01-20", "2021-01-19", None]
    loader.load("linelist", edited(by_xlsxwriter("none"), b"<v>none</v>", b"<v></v>"))
    assert loader.column("death_undated") == [False] * 3


def test_xls_formulas_that_all_lack_a_value_draw_a_warning(loader):
    book = by_xlwt([*ROWS, *(["2021-01-15", xlwt.Formula("A5+5"), name] for name in "de")])
    calculated = book.replace(b"\x03\0\0\0\0\0\xff\xff", struct.pack("<d", 44215), 1)
    loader.load("linelist", calculated)
    assert "formulas" not in loader.warnings
    loader.load("linelist", book)
    assert "the first at B5" in loader.warnings


def test_errors_are_not_ids_or_labels(loader):
    loader.load("linelist", by_openpyxl(C2="#REF!", C3="=A1", D1="region", D2="#VALUE!", D3="Kent"))
    assert loader.column("person_id") == [None, None, "c"]
    assert loader.column("region") == [None, "Kent", None]


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_date_serials_count_from_1904_in_a_workbook_that_says_so(loader, kind):
    serial = (date(2021, 1, 14) - date(1904, 1, 1)).days
    rows = [HEADER, [serial, serial + 6.5, serial], ["2021-01-15", None, 7]]
    if kind == "xls":
        book = by_xlwt(rows, dates_1904=True)
    else:
        book = edited(file_variants.xlsx({"Data": rows}), b"<workbookPr ", b'<workbookPr date1904="1" ')
    loader.load("linelist", book)
    assert loader.rows("specimen_date, death_date, person_id") == [
        ("2021-01-14", "2021-01-20", str(serial)),
        ("2021-01-15", None, "7"),
    ]


@pytest.mark.parametrize("address", ["BZ1048576", "XFD1048576", "XFD2", "A1048576"])
def test_a_stray_cell_far_from_the_table_is_named_and_ignored(loader, address):
    assert loader.load("linelist", by_openpyxl(**{address: "x"})).rows == 3
    assert f"ignored {address}," in loader.warnings


def test_a_vast_sheet_is_refused_naming_its_last_cell(loader):
    strays = {f"BZ{1_048_576 - row}": "x" for row in range(20)}
    assert "reaches BZ1048576" in loader.refusal("linelist", by_openpyxl(**strays))
    far = (
        b'<table:table-row table:number-rows-repeated="1048571"><table:table-cell/></table:table-row>'
        b'<table:table-row><table:table-cell table:number-columns-repeated="77"/>'
        b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row></table:table>'
    )
    book = edited(file_variants.ods({"Data": ROWS}), b"</table:table>", far)
    assert "reaches BZ1048576" in loader.refusal("linelist", book)


def test_a_workbook_with_many_error_cells_is_refused_as_its_csv_would_be(loader):
    message = loader.refusal("linelist", ROOT / "tests" / "awkward" / "error_cells.xlsx")
    assert "18 rows with an unreadable death date" in message
