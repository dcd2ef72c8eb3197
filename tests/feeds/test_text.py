"""Encodings, layout, and rows that do not fit."""

import duckdb
import pytest

from cfrwarehouse.warehouse.database import any_order, transaction
from tests.support.loader import HEADER, lines, people


def test_a_stray_byte_late_in_a_large_file_spoils_nothing_else(loader):
    rows = ["2021-01-14,,Ynys Môn"] * 60_000
    loader.load(
        "linelist", lines("specimen_date,death_date,region", *rows).encode() + b"2021-01-14,,Ynys M\xf4n\n"
    )
    assert loader.rows("region, count(*) over ()")[-1] == ("Ynys Môn", 60_001)
    assert loader.rows("count(distinct region)") == [(1,)]
    assert "Windows-1252" in loader.report


def test_another_code_page_is_read_by_the_setting(loader):
    file = lines("specimen_date,death_date,region", "2021-01-14,,Łódź").encode("cp1250")
    loader.load("linelist", file, encoding="cp1250")
    assert loader.column("region") == ["Łódź"]
    assert "is not an encoding" in loader.refusal("linelist", file, encoding="hex")


def test_a_code_page_that_is_plainly_not_western_is_pointed_out(loader):
    loader.load("linelist", lines("specimen_date,death_date,region", "2021-01-14,,Львов").encode("cp1251"))
    assert "set encoding" in loader.warnings


def test_zero_bytes_are_padding_after_a_value_and_damage_within_one(loader):
    loader.load(
        "series", lines("date,region,cases", "2021-01-14,Kent\0\0,12", "2021-01-15,Kent,1\0" + "2") + "\x1a"
    )
    assert loader.rows("region, cases") == [("Kent", 12), ("Kent", None)]
    assert "an unreadable count of cases, at line 3" in loader.warnings


def test_layout_is_skipped_and_said(loader):
    body = ["--,---,---,--", *people(5), "", ",,,", HEADER, *people(5, 5)]
    foot = ["Total,,,10", "", "Source: a laboratory, and others", "* provisional,,,", "(10 rows affected)"]
    loaded = loader.load("linelist", lines("Positive tests", "Area:,England", "", HEADER, *body, *foot))
    assert loader.column("person_id") == [f"P{n}" for n in range(10)]
    for said in (
        "2 title rows",
        "line 4",
        "2 blank rows",
        "1 repeated header",
        "1 totals row",
        "3 footnotes",
    ):
        assert said in loader.report
    assert (loaded.rows, loader.warnings) == (11, "")


def test_a_second_table_in_another_order_is_refused(loader):
    file = lines("date,cases,deaths", "2021-01-01,50,1", "", "date,deaths,cases", "2021-01-02,2,60")
    assert "line 4 starts another table" in loader.refusal("series", file)


@pytest.mark.parametrize("quote", ["", '"'])
def test_line_numbers_hold_through_a_long_untidy_file(loader, quote):
    rows = [f"{quote}P{n}{quote},2021-01-14,,80" for n in range(7000)]
    rows[1999], rows[6500] = '"two\nlines",2021-01-14,,80', "A,never,,80"
    loader.load("linelist", lines(HEADER, *rows))
    assert loader.rows("line", "rejected") == [(6503,)]
    assert loader.rows("count(distinct person_id), max(person_id)") == [(6999, "two lines")]


def test_line_numbers_are_those_of_the_file(loader):
    plain = ["Title", HEADER, *people(30), "A,never,,80", *people(5)]
    loader.load("linelist", lines(*plain))
    assert loader.rows("line", "rejected") == [(33,)]
    loader.load("linelist", lines(*plain[:5], "", '"Q\n1",2021-01-14,,80', *plain[5:]))
    assert loader.rows("line", "rejected") == [(36,)]


def test_line_numbers_hold_across_a_parallel_read(loader):
    with pytest.raises(duckdb.Error), any_order(loader.db), transaction(loader.db):  # as when a load fails
        loader.db.execute("select error('failed')")
    assert loader.db.execute("select current_setting('preserve_insertion_order')").fetchall() == [(True,)]
    loader.db.execute("set threads = 2")
    wide = f"2021-01-14,,{'x' * 4000}\n"
    loader.load("locations", "location_id,postcode,notes\n" + (wide.replace(",,", ",A,") * 3000 + wide) * 3)
    loader.db.execute("set threads = 1")
    assert loader.rows("line", "rejected") == [(3002,), (6003,), (9004,)]
    assert loader.rows("count(*)") == [(9000,)]


def test_ragged_rows_are_kept_aside_with_their_reasons(loader):
    ragged = ["A,2021-01-14,80", "B,Other, Ann,2021-01-14,,80", "C,2021-01-14,,80,,", "D,2021-0"]
    loaded = loader.load("linelist", lines(HEADER, *people(100), *ragged).rstrip())
    assert loader.rows(table="rejected") == [
        (102, "too few fields", ragged[0]),
        (103, "too many fields", ragged[1]),
        (105, "too few fields", ragged[3]),
    ]
    assert (loaded.rows, loader.rows("count(*)")) == (104, [(101,)])
    assert "cut short" in loader.warnings


@pytest.mark.parametrize("later", ['Z",2021-01-14,,80', "Z,2021-01-14,,80"])
def test_a_stray_quote_does_not_swallow_the_rows_after_it(loader, later):
    loader.load("linelist", lines(HEADER, '"A,2021-01-14,,80', *people(50), later))
    assert loader.rows("count(*)") == [(51,)]
    assert loader.rows("line, reason", "rejected") == [(2, "a quote that is never closed")]


def test_a_writer_that_omits_blank_last_cells(loader):
    loader.load(
        "linelist", lines("id,specimen_date,death_date", *["P,2021-01-14"] * 9, "Q,2021-01-14,2021-01-20")
    )
    assert loader.rows("count(*), count(death_date)") == [(10, 1)]
    assert "9 rows stopped short" in loader.warnings


def test_rs_row_names_and_escapes(loader):
    rows = ['"1"\t2021-01-14\tNA\t"the \\"old\\" wing"', '"2"\t2021-01-15\t2021-01-20\t"new"']
    loader.load("linelist", lines('"specimen_date"\t"death_date"\t"wing"', *rows))
    assert loader.rows("death_date, extras") == [("2021-01-20", ["new"]), (None, ['the "old" wing'])]


def test_too_many_unusable_rows_refuse_the_file_and_show_where(loader):
    file = lines(
        HEADER, *people(20), "A,2021-02-30,,80", "B,ZZ1 1AA,,80", "C,9434765919,,80", "D,Ann Other,,80"
    )
    message = loader.refusal("linelist", file)
    assert "4 of 24 rows cannot be used" in message
    assert 'lines 22 ("2021-02-30"), 23, 24 and others' in message
    assert "max_unusable_share" in message
    loader.load("linelist", file, max_unusable_share=0.2)
    assert loader.rows(table="skipped") == [("an unreadable specimen date", 4, 4, 0)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        pytest.param("", "it is empty", id="empty"),
        pytest.param(b"\xef\xbb\xbf\r\n", "it is empty", id="only a mark"),
        pytest.param(lines(HEADER), "no rows", id="only a header"),
        pytest.param(lines(HEADER, ",,,"), "no rows", id="only blank rows"),
        pytest.param("<!DOCTYPE html><title>Sign in</title>", "web page", id="web page"),
        pytest.param('{"error": "denied"}', "JSON", id="json"),
        pytest.param(bytes(range(256)) * 9, "not text", id="binary"),
        pytest.param(lines(HEADER + ",x" * 2000, *people(1)), "the most is 2,000", id="columns"),
        pytest.param(lines(HEADER, *people(3), "x" * 1_000_001 + ",,,"), "line 5 is longer", id="long row"),
        pytest.param("x" * 2_000_000, "line 1 is longer", id="one line"),
    ],
)
def test_what_is_not_a_table_is_refused(loader, content, cause):
    assert cause in loader.refusal("linelist", content)


def test_a_column_of_ids_cannot_be_the_region(loader):
    rows = [f"2021-01-14,,R{n}" for n in range(10_001)]
    assert "at most 10,000" in loader.refusal("linelist", lines("specimen_date,death_date,region", *rows))
