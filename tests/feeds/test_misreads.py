"""Ordinary files that would load without complaint and give a wrong number."""

import base64
import io
import tarfile
from datetime import date, timedelta

import pandas as pd
import pytest

from cfrwarehouse.domain.dates import means_no_date
from cfrwarehouse.feeds.parse.labels import names_care_home, names_nursing_home, read_care_type
from cfrwarehouse.feeds.parse.numbers import read_age
from tests.support.loader import HEADER, lines, people

DAYS = [date(2021, 1, 4) + timedelta(n) for n in range(20)]


def workbook(frame, **options):
    file = io.BytesIO()
    frame.to_excel(file, **options)
    return file.getvalue()


def by_region(shares, header="date,region,cases"):
    return lines(
        header, *[f"{day},{name},{share(n)}" for n, day in enumerate(DAYS) for name, share in shares]
    )


def test_cells_merged_down_a_column_belong_to_each_row(loader):
    rows = [(DAYS[0], DAYS[5], age, region, 2) for age in (70, 80) for region in ("Kent", "Essex")]
    frame = pd.DataFrame(rows, columns=["specimen_date", "death_date", "age", "region", "cases"])
    loader.load("linelist", workbook(frame.set_index(list(frame)[:4])))
    assert loader.rows("death_date, age_from") == [("2021-01-09", age) for age in (70, 70, 80, 80)]


def test_a_merged_count_is_counted_once(loader):
    path = loader.folder / "merged.xlsx"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"date": DAYS[:2], "deaths": [4, None], "cases": 9}).to_excel(book, index=False)
        book.sheets["Sheet1"].merge_cells("B2:B3")
    loader.load("series", path)
    assert loader.rows("sum(deaths)") == [(4,)]


@pytest.mark.parametrize(
    ("strings", "day"),
    [
        (["Yes/No", "Europe/London"], "2020-06-02"),
        (["+01:00"], "2020-06-02"),
        (["-23:30"], "2020-05-31"),
        (["Europe/London", "UTC"], "2020-06-01"),
    ],
)
def test_a_parquet_timestamp_keeps_the_date_of_its_own_zone(loader, strings, day):
    schema = b"".join(len(text).to_bytes(4, "little") + text.encode() + b"\0" for text in strings)
    loader.db.execute(f"""
        copy (select timestamptz '2020-06-01 23:00:00+00' as specimen_date, null as death_date)
        to '{loader.folder / "zoned"}'
        (format parquet, kv_metadata {{'ARROW:schema': '{base64.b64encode(schema).decode()}'}})
    """)
    loader.load("linelist", loader.folder / "zoned")
    assert loader.column("specimen_date") == [day]


def test_one_date_column_that_a_spreadsheet_half_converted_is_refused(loader):
    died = [f"2021-{day.day:02}-01" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS]
    file = lines("specimen_date,death_date", *[f"{day},{end}" for day, end in zip(DAYS, died, strict=True)])
    assert "swapped day and month" in loader.refusal("linelist", file)


def test_times_without_colons(loader):
    written = ["14-JAN-21 10.30.00.000000 PM", "14.01.2021 22.30", "202101142230", "20210114T223000Z"]
    loader.load("linelist", lines("specimen_date,death_date", *[f"{text}," for text in written]))
    assert loader.column("specimen_date") == ["2021-01-14"] * 4


def test_more_ways_to_write_no_date_or_an_age():
    written = ["Alive", ".a", "01/01/1970", "01jan1960", "31/12/2099", "9999-09-09", "00-Jan-00", "FALSE"]
    assert all(map(means_no_date, written))
    assert not any(map(means_no_date, ["Yes", "died", "2201-01-14"]))
    assert read_age("80s") == (80, 89)


def test_dummy_ids_do_not_make_strangers_one_person(loader):
    real = ["0", "99", "0000000009", "9000000000", "9-9", "-1", "99919999999"]
    dummies = ["9999999999", "9999999999.0", "999 999 9999", "0000000000", "000-000-0000"]
    ids = [*real, *dummies, " tbc ", "TBC", "---", "??"]
    loader.load("linelist", lines(HEADER, *[f"{text},2021-01-14,,80" for text in ids]))
    assert loader.column("person_id") == [*real, *[None] * 9]


def test_row_names_from_r_beside_blank_last_cells(loader):
    rows = [f'"{n}"\t{day}\t{day if n == 1 else ""}' for n, day in enumerate(DAYS, 1)]
    loader.load("linelist", lines('"specimen_date"\t"death_date"', *rows))
    assert loader.rows("count(*), count(death_date)") == [(20, 1)]


def test_a_tar_archive_and_rows_in_one_cell_are_named(loader):
    packed, content = io.BytesIO(), lines(HEADER, *people(4000)).encode()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        member = tarfile.TarInfo("tests.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    assert "tar archive" in loader.refusal("linelist", packed.getvalue())
    assert "all in one cell" in loader.refusal(
        "linelist", lines(*[f'"{row}"' for row in (HEADER, *people(3))])
    )


def test_a_file_as_long_as_a_full_sheet_is_doubted(loader):
    loader.load("linelist", lines("specimen_date,death_date", *["2021-01-14,"] * 65_535), dry_run=True)
    assert "exactly 65,536 lines" in loader.warnings


@pytest.mark.parametrize(
    ("name", "rows", "warning"),
    [
        (
            "Test Result",
            [",Positive", ",Not detected"],
            '"Test Result" is negative, discarded or void on 1 row',
        ),
        ("outcome", ["2021-01-20,Died", ",Died"], 'a death on 1 row where "death_date" has no date'),
        ("deaths", ["2021-01-20,1", ",1", "Unknown,1", ",0"], "no date for 2 deaths"),
        ("sex", ["2021-01-20,F", "Unknown,F"], "unknown on 1 row"),
        ("cases", [",3", ","], '"cases" is blank on 1 row'),
        ("region,cases", [",England,3", ",London,3"], '"region" holds "England"'),
    ],
)
def test_a_dry_run_warns_of_what_would_bias_the_risk(loader, name, rows, warning):
    file = lines(f"specimen_date,death_date,{name}", *[f"2021-01-14,{row}" for row in rows])
    loader.load("linelist", file, dry_run=True)
    assert warning in loader.warnings


def test_negative_tests_that_where_leaves_out_are_no_worry(loader):
    file = lines("specimen_date,death_date,result", "2021-01-14,,positive", "2021-01-14,,negative")
    loader.load("linelist", file, where={"result": "positive"})
    assert loader.warnings == ""
    assert "which leaves 1." in loader.report


def test_service_types_under_all_their_names():
    nursing = [
        "Care home service with nursing",
        "Residential/Nursing",
        "Care home (nursing)",
        "Dual registered",
    ]
    residential = ["Care home service without nursing", "Residential home (dementia)"]
    neither = ["Community services - Nursing", "Homecare agencies", "Domiciliary care service", "Doctors/GPs"]
    everything = [*nursing, *residential, *neither]
    assert list(filter(names_nursing_home, everything)) == nursing
    assert list(filter(names_care_home, everything)) == [*nursing, *residential]
    assert read_care_type("Care home service without nursing") == "residential"


def test_a_register_says_which_services_are_not_care_homes(loader):
    rows = ["1-1,AB1 2CD,Nursing homes", "1-2,AB1 3CD,Dentist"]
    loader.load("locations", lines("location_id,postcode,Service types", *rows))
    assert 'Not care homes: 1 row, such as "Dentist".' in loader.report
    loader.load("locations", lines("location_id,postcode,Type", *rows))
    assert loader.column("care_home") == [True, False]


def test_subtotals_among_notifications_are_not_deaths(loader):
    rows = ["1-1,2,Confirmed,Hospital", "1-1,2,Confirmed,Total", "1-1,2,Total,Hospital", "Total,2,Confirmed,"]
    header = "report_date,location_id,deaths,death_type,place"
    loader.load("notifications", lines(header, *[f"2021-01-14,{row}" for row in rows]))
    assert loader.rows("sum(deaths)") == [(2,)]
    assert loader.warnings == ""


def test_homecare_is_domiciliary(loader):
    loader.load(
        "notifications", lines("report_date,location_id,service_type", "2021-01-14,1-1,Homecare agencies")
    )
    assert loader.column("service_type") == ["Domiciliary care service"]


def test_calendar_does_not_mean_that_a_date_ends_its_week(loader):
    loader.load(
        "series",
        lines("Calendar week,cases", *[f"{day},7" for day in DAYS[::7]]),
        columns={"date": "Calendar week"},
    )
    assert loader.rows("min(date)") == [("2021-01-04",)]


def test_a_total_a_little_over_its_parts_is_not_counted_twice(loader):
    parts = [("Fife", lambda n: 40 + n % 3), ("Lothian", lambda n: 60 - n % 3)]
    loader.load("series", by_region([*parts, ("Scotland", lambda n: 100 + n % 4)]))
    assert loader.rows("sum(cases)") == [(2000,)]
    loader.load("series", by_region([*parts, ("Glasgow", lambda n: 99 + n % 3)]))
    assert loader.rows("count(distinct region)") == [(3,)]


@pytest.mark.parametrize(
    ("whole", "part"), [("England", "London"), ("UK", "Wales"), ("Wales (total)", "Powys")]
)
def test_a_whole_beside_one_of_its_parts_is_not_added_to_it(loader, whole, part):
    loader.load("series", by_region([(whole, lambda _: 9), (part, lambda _: 1)]))
    assert loader.rows("distinct region") == [(part,)]
    assert "do not add up" in loader.warnings


def test_areas_of_several_levels_are_refused(loader):
    file = by_region(
        [("region,London", lambda _: 9), ("utla,Camden", lambda _: 1)], "date,areaType,areaName,cases"
    )
    assert '--where "areaType"=VALUE' in loader.refusal("series", file)
    loader.load("series", file, where={"areaType": ["region", "utla"]})
    assert loader.rows("sum(cases)") == [(200,)]


def test_a_suppressed_count_does_not_take_the_other_with_it(loader):
    loader.load(
        "series", lines("date,cases,deaths", *[f"{day},10,{'<5' if day == DAYS[3] else 6}" for day in DAYS])
    )
    assert loader.rows("sum(cases), sum(deaths)") == [(200, 114)]
    assert 'line 5 ("<5")' in loader.warnings


def test_fractions_in_a_series_are_doubted(loader):
    loader.load("series", lines("date,cases", "2021-01-14,1.234", "2021-01-15,1.23"))
    assert "holds fractions" in loader.warnings
