import time
from datetime import date, timedelta

import pytest

from tests.support.loader import HEADER, lines, people


def dated(*pairs):
    return lines("specimen_date;death_date", *(f"{a};{b}" for a, b in pairs))


def tested_on(*days):
    return dated(*((day, "") for day in days))


tested_on.__test__ = False


def test_every_way_to_write_one_date(loader):
    ways = [
        *(
            "2021-01-14",
            "2021/1/14",
            "2021.01.14",
            " 2021-01-14 ",
            "\xa02021-01-14",
            "20210114",
            "20210114.0",
        ),
        *(
            "14/01/2021",
            "14-1-21",
            "14.01.2021",
            "14. 1. 2021",
            "14012021",
            "14/01/2021 23:59",
            "14/1/21 0:00",
        ),
        *("14jan2021", "14-Jan-21", "14 January 2021", "14th of January, 2021", "Thursday, 14 January 2021"),
        *("January 14, 2021", "Jan. 14th 2021", "2021-Jan-14", "Jan 14 2021 11:30PM", "14JAN2021:23:10:00"),
        *("44210", "44210.0", "44210.99931", "44210,5", "Thu Jan 14 23:10:00 UTC 2021", "'2021-01-14"),
        *(
            "2021-01-14 23:59:59.997",
            "2021-01-14T00:30:00+13:00",
            "14/01/2021 11:30:00 PM",
            "20210114T233000Z",
        ),
    ]
    loader.load("linelist", tested_on(*ways), max_unusable_share=0.0)
    assert loader.column("specimen_date") == ["2021-01-14"] * len(ways)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be changed here")
def test_a_timestamp_keeps_its_date_in_any_time_zone(loader, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Pacific/Auckland")
        time.tzset()
        loader.load(
            "linelist", tested_on("2021-01-14T23:30:00Z", "2021-01-14 00:10:00-08", "14/01/2021 23:30 -0800")
        )
    time.tzset()
    assert loader.column("specimen_date") == ["2021-01-14"] * 3


def test_stand_ins_for_no_date_are_not_deaths(loader):
    blanks = ["", " ", "NA", "NULL", ".", "NaT", "\\N", "-", "9999-99-99", "99/99/9999", "0000-00-00", "0"]
    blanks += [
        "1900-01-01 00:00:00.000",
        "30/12/1899",
        "00/01/1900",
        "9999-12-31",
        "00:00:00",
        "  /  /  ",
        "None",
    ]
    loader.load("linelist", dated(*(("2021-01-14", blank) for blank in blanks)))
    assert loader.rows("death_date, death_undated") == [(None, False)] * len(blanks)
    assert loader.warnings == ""


def test_one_date_in_any_column_orders_the_whole_file(loader):
    loader.load("linelist", dated(("01/02/2021", ""), ("02/03/2021", "02/13/2021")))
    assert loader.column("specimen_date") == ["2021-01-02", "2021-02-03"]
    assert "month/day/year" in loader.report


def test_the_deciding_date_may_come_late_in_a_long_file(loader):
    loader.load("linelist", tested_on(*["01/02/2021"] * 50_000, "13/02/2021"))
    assert loader.rows("min(specimen_date)") == [("2021-02-01",)]


def test_dates_that_fit_both_orders_need_the_setting(loader):
    file = dated(("01/02/2021", ""), ("03/02/2021", "11/02/2021"))
    assert 'date_order = "dmy" or "mdy" under [feeds.linelist]' in loader.refusal("linelist", file)
    loader.load("linelist", file, date_order="mdy")
    assert loader.column("specimen_date") == ["2021-01-02", "2021-03-02"]


def test_a_file_of_two_orders_is_refused(loader):
    message = loader.refusal("linelist", dated(("13/01/2021", ""), ("14/01/2021", "01/20/2021")))
    assert 'mixes day/month ("13/01/2021") with month/day ("01/20/2021")' in message


def test_a_slip_in_the_other_order_is_left_out_and_never_read_its_own_way(loader):
    loader.load("linelist", tested_on(*["13/01/2021", "14/01/2021"] * 50, "01/20/2021"))
    assert loader.rows("line, reason", "rejected") == [(102, "an unreadable specimen date")]


def test_one_slip_does_not_decide_the_order_against_all_other_rows(loader):
    days = [f"03/{day:02}/2021" for day in range(1, 13)]
    assert "date_order" in loader.refusal("linelist", tested_on(*days, "13/03/2021"))


def test_a_setting_that_the_file_contradicts_is_refused(loader):
    message = loader.refusal(
        "linelist", tested_on("01/02/2021", "01/13/2021", "01/14/2021"), date_order="dmy"
    )
    assert "check date_order" in message


def test_two_digit_years_first_are_not_taken_for_days(loader):
    file = tested_on(*(f"21-01-{day:02}" for day in range(10, 20)))
    assert '"ymd"' in loader.refusal("linelist", file)
    loader.load("linelist", file, date_order="ymd")
    assert loader.column("specimen_date")[0] == "2021-01-10"


def test_a_two_digit_year_is_never_far_in_the_future(loader):
    loader.load("linelist", tested_on("25/08/76", "26/08/76"))
    assert loader.column("specimen_date") == ["1976-08-25", "1976-08-26"]


def test_dates_half_converted_by_a_foreign_spreadsheet_are_refused(loader):
    days = [f"2021-{day:02}-03" if day <= 12 else f"{day}/03/2021" for day in range(1, 25)]
    assert "swapped day and month" in loader.refusal("linelist", tested_on(*days))


def test_statas_day_numbers_are_not_taken_for_excels(loader):
    assert "can be read as dates" in loader.refusal("linelist", tested_on("22294", "22295"))


def test_stray_specimens_do_not_stretch_the_series(loader):
    strays = [
        "A,1900-06-01,,80",
        "B,2201-01-14,,80",
        "C,2012-01-14,,80",
        "D,2021-02-30,,80",
        "E,2021-01-1,,80",
    ]
    loaded = loader.load("linelist", lines(HEADER, *people(200), *strays))
    assert loader.rows("min(specimen_date), max(specimen_date)") == [("2021-01-01", "2021-01-28")]
    assert loaded.as_of == date(2021, 1, 28)
    assert loader.rows("reason, rows", "skipped") == [
        ("a future specimen date", 1),
        ("an outlying specimen date", 2),
        ("an unreadable specimen date", 2),
    ]


def test_two_outbreaks_years_apart_are_both_kept(loader):
    loader.load("linelist", tested_on(*["2014-08-01"] * 30, *["2018-05-08"] * 5))
    assert loader.rows("count(*)") == [(35,)]


def test_a_span_of_decades_is_refused(loader):
    births = [str(date(1930, 1, 5) + timedelta(300 * n)) for n in range(60)]
    assert "the most is 30 years" in loader.refusal("linelist", tested_on(*births))


def test_a_death_with_no_usable_date_keeps_its_case_and_is_reported(loader):
    deaths = [("2021-01-14", "2021-01-20")] * 50
    loader.load(
        "linelist", dated(*deaths, *(("2021-01-14", d) for d in ("Unknown", "2021-13-45", "2201-01-20")))
    )
    assert loader.rows("count(*), count(death_date), count_if(death_undated)") == [(53, 50, 3)]
    assert 'unreadable death date, at line 53 ("2021-13-45")' in loader.warnings
    assert "lowers the risk" in loader.warnings


def test_unreadable_death_dates_are_weighed_against_deaths_not_cases(loader):
    rows = [f"D{n},2021-01-14,{'2021-01-20' if n % 2 else 'mid Jan'},80" for n in range(10)]
    assert "5 of 10 rows" in loader.refusal("linelist", lines(HEADER, *people(500), *rows))
