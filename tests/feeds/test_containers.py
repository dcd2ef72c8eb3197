import bz2
import gzip
import lzma
from datetime import date

import pytest

from cfrwarehouse.feeds import limits
from tests.support import file_variants
from tests.support.loader import HEADER, lines, people

TABLE = [["specimen_date", "death_date", "region"], [date(2021, 1, 14), None, "Kent"]]


@pytest.mark.parametrize(
    "name", ["it's [1] *?.csv", "plain.csv.gz", "{a,b}.parquet", "region=Essex.xlsx", "a\\b[1].csv"]
)
def test_a_name_is_only_a_name(loader, name):
    loader.write(lines(HEADER, *people(7)), "it's 1 xx.csv")
    assert loader.load("linelist", lines(HEADER, *people(3)), name).file_name == name
    assert loader.rows("count(*)") == [(3,)]


@pytest.mark.parametrize(
    "pack", [bz2.compress, lzma.compress, lambda text: file_variants.zipped({"../a": gzip.compress(text)})]
)
def test_other_packings(loader, pack):
    loader.load("linelist", pack(file_variants.text(TABLE)))
    assert loader.column("region") == ["Kent"]
    assert sorted(path.name for path in loader.folder.rglob("*")) == ["feed.csv", "scratch"]


def test_two_sheets_that_could_be_the_feed_need_the_setting(loader):
    book = file_variants.xlsx({"Kent": TABLE, "Essex": [TABLE[0], [date(2021, 1, 14), None, "Essex"]]})
    assert 'sheet = "Kent" under [feeds.linelist]' in loader.refusal("linelist", book)
    assert 'only "Kent", "Essex"' in loader.refusal("linelist", book, sheet="Devon")
    loader.load("linelist", book, sheet="essex")
    assert loader.column("region") == ["Essex"]


def test_two_members_that_could_be_the_feed_need_the_setting(loader):
    archive = file_variants.zipped(
        {"a/old.csv": file_variants.text(TABLE), "a/new_2021-01-20.csv": file_variants.text(TABLE)}
    )
    assert "could each be the linelist" in loader.refusal("linelist", archive)
    assert loader.load("linelist", archive, sheet="new_2021-01-20.csv").as_of == date(2021, 1, 20)


def test_a_rejected_rows_line_is_its_row_in_the_sheet(loader):
    rows = [
        [],
        [],
        [None, "id", *TABLE[0]],
        [None, 1234567890123, *TABLE[1]],
        [None, 2, "never", None, "a\nb"],
    ]
    loader.load("linelist", file_variants.xlsx({"Data": rows}))
    assert loader.rows("line", "rejected") == [(5,)]
    assert loader.column("person_id") == ["1234567890123"]


def test_a_folder_of_parts_takes_columns_from_its_folders(loader):
    folder = file_variants.parquet(
        [*TABLE, [date(2021, 1, 15), None, "Essex"]], loader.folder / "parts", ", partition_by region"
    )
    (folder / "_SUCCESS").touch()
    loader.load("linelist", folder)
    assert loader.rows("specimen_date, region") == [("2021-01-14", "Kent"), ("2021-01-15", "Essex")]
    file_variants.parquet(TABLE, folder / "other.parquet", columns="specimen_date").with_suffix(
        ".source"
    ).unlink()
    assert "same columns" in loader.refusal("linelist", folder)


def test_parquets_own_types(loader):
    columns = (
        "timestamptz '2021-01-14 23:30:00+00' as specimen_date, null as death_date, 2::decimal(9, 3) as cases"
    )
    loader.db.execute("set timezone = 'Pacific/Auckland'")
    loader.load("linelist", file_variants.parquet(TABLE, loader.folder / "typed", columns=columns))
    assert loader.rows("specimen_date, cases") == [("2021-01-14", 2)]


def test_what_is_not_a_file_is_refused(loader):
    assert "no such file" in loader.refusal("linelist", loader.folder / "absent.csv")
    loader.write(file_variants.text(TABLE))
    assert "it is a folder" in loader.refusal("linelist", loader.folder)


def test_an_archive_that_unpacks_beyond_reason_is_refused(loader, monkeypatch):
    assert "times its size" in loader.refusal("linelist", gzip.compress(b"a,b\n" * 2_500_000) * 12)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100)
    assert "unpacks to over" in loader.refusal("linelist", gzip.compress(lines(HEADER, *people(9)).encode()))


@pytest.mark.parametrize("level", [1, 5])
def test_bzip2_at_any_level(loader, level):
    loader.load("linelist", bz2.compress(file_variants.text(TABLE), level))
    assert loader.column("region") == ["Kent"]


@pytest.mark.parametrize("line", ["\n", "\r\n", "\r", " \n", ",,,\n", "x\n"])
def test_a_file_of_little_but_blank_lines_is_refused(loader, monkeypatch, line):
    monkeypatch.setattr(limits, "BLANK_LINES", 5_000)
    content = lines(HEADER, *people(3)) + line * 20_000 + lines(*people(1, 3))
    assert "over 5,000 lines that are blank" in loader.refusal("linelist", gzip.compress(content.encode()))


def test_a_blank_line_after_every_row_is_within_the_limit(loader, monkeypatch):
    monkeypatch.setattr(limits, "BLANK_LINES", 2_500)
    assert loader.load("linelist", lines(HEADER, *people(6_000)).replace("\n", "\n\n")).rows == 6_000
