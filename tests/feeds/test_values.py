"""Numbers, ages, ids and labels."""

import pytest

from cfrwarehouse.domain.labels import region_names
from cfrwarehouse.feeds.parse.labels import read_death_type
from cfrwarehouse.feeds.parse.numbers import read_age, read_number
from tests.support.loader import HEADER, lines, people


@pytest.mark.parametrize(
    ("age", "ways"),
    [
        ((85, 85), ["85", "85.0", "85,0", "85.9", " 85 ", "085", "85 years", "85y", "Age 85", "8.5e+01"]),
        (
            (85, None),
            ["85+", "85 +", "85 and over", "85 years or older", ">=85", "\u226585", ">84", "85plus"],
        ),
        ((85, None), ["85-120", "[85,Inf)", "Aged 85 & over"]),
        ((80, 84), ["80-84", "80 - 84", "80\u201384", "80 to 84 years", "80_84", "[80,85)", "(79,84]"]),
        ((0, 4), ["00_04", "<5", "Under 5", "0-4"]),
        ((0, 0), ["6 months", "3 days", "<1"]),
        (None, ["999", "-1", "Oct-19", "84-80", "old", "1936", "8 5x", "8 5"]),
    ],
)
def test_ages(age, ways):
    assert [read_age(text) for text in ways] == [age] * len(ways)


def test_numbers():
    ways = ["1234", "1,234", "1 234", "1\u202f234", "1'234", "1234.0", "1,234.00", "1.234e+03", "+1234"]
    assert {read_number(text, ".") for text in ways} == {1234}
    assert {read_number(text, ",") for text in ("1.234", "1234,0", "1.234,00")} == {1234}
    assert {read_number(text, ".") for text in ("12,34", "1 2", "<5", "inf", "1e99", "5%", "1_000")} == {None}


def test_a_dot_before_three_digits_needs_the_setting(loader):
    file = lines("date;cases", "2021-01-01;1.234", "2021-01-02;987")
    assert "decimal_mark" in loader.refusal("series", file)
    loader.load("series", file, decimal_mark=",")
    assert loader.column("cases") == [1234, 987]


def test_one_plain_decimal_comma_decides_for_its_column(loader):
    loader.load("series", lines("date;cases", "2021-01-01;1.234", "2021-01-02;987,0"))
    assert loader.column("cases") == [1234, 987]


def test_weights_that_are_not_whole_counts_leave_their_rows_out(loader):
    rows = [f"2021-01-14,,{cases}" for cases in ("2.0", '"1,234"', "", "1.5", "-1", "x")]
    loader.load("linelist", lines("specimen_date,death_date,cases", *rows), max_unusable_share=0.5)
    assert loader.column("cases") == [2, 1234, None]
    assert loader.rows("line", "rejected") == [(5,), (6,), (7,)]


def test_an_unreadable_age_is_blank_and_reported(loader):
    loader.load("linelist", lines(HEADER, *people(40), "A,2021-01-14,,200", "B,2021-01-14,,Unknown"))
    assert loader.column("age_from")[-2:] == [None, None]
    assert 'unreadable age, at line 42 ("200")' in loader.warnings


def test_stand_ins_for_an_id_do_not_make_strangers_one_person(loader):
    ids = ["NA", "NULL", " ", "unknown", ".", " P1\xa0", "p1", "007", "12.0", "Ann Other"]
    loader.load("linelist", lines(HEADER, *(f"{text},2021-01-14,,80" for text in ids)))
    assert loader.column("person_id") == [None] * 5 + ["P1", "p1", "007", "12", "Ann Other"]


def test_ids_rounded_by_a_spreadsheet_are_refused(loader):
    message = loader.refusal(
        "linelist", lines(HEADER, "9.43477E+11,2021-01-14,,80", "9.43477E+11,2021-01-15,,71")
    )
    assert "rounded 2 ids" in message
    assert "9.43477" not in message


def test_a_region_has_one_spelling():
    yorkshire = ["Yorkshire & Humberside", "Yorkshire and Humber", "YORKSHIRE AND THE HUMBER"]
    rows = dict.fromkeys([*yorkshire, "East", "north-east ", "YNYS MON", "Ynys Môn", "1-11", "11-1", "NA"], 1)
    assert list(region_names(rows).values()) == [
        *["Yorkshire and The Humber"] * 3,
        *("East of England", "North East", "Ynys Môn", "Ynys Môn", "1-11", "11-1"),
    ]


def test_east_is_not_in_england_beside_west():
    assert region_names({"East": 1, "West": 1, "North East": 1})["East"] == "East"


def test_a_place_named_all_saints_is_not_a_total(loader):
    rows = [f"2021-01-14,,{region},{n}" for region, n in (("All Saints", 1), ("Soho", 2), ("Total", 3))]
    loader.load("linelist", lines("specimen_date,death_date,region,cases", *rows))
    assert loader.rows("region, cases") == [("All Saints", 1), ("Soho", 2)]


def test_death_types():
    kinds = {
        "confirmed": ["Confirmed", " CONFIRMED", "Confirmed COVID-19", "COVID-19 (confirmed)", "Y"],
        "suspected": ["suspected", "Unconfirmed"],
        "other": ["Non-COVID", "non covid", "Not COVID-19 related"],
        "unknown": ["Unknown", "", "NA"],
        None: ["not confirmed", "Confrimed", "COVID"],
    }
    for kind, ways in kinds.items():
        assert [read_death_type(text) for text in ways] == [kind] * len(ways)


def test_an_unknown_death_type_is_kept_and_reported(loader):
    file = lines("location_id,report_date,death_type", "1-1,2021-01-14,Confirmed", "1-1,2021-01-14,Confrimed")
    loader.load("notifications", file)
    assert loader.rows("death_type, deaths") == [("confirmed", 1), ("unknown", 1)]
    assert '"Confrimed"' in loader.warnings


def test_flags(loader):
    flags = ["Y", "yes", "TRUE", "1", "N", "no", "False", "0", "", "maybe"]
    rows = [f"1-{n},ZZ1 1AA,{flag}" for n, flag in enumerate(flags)]
    loader.load("locations", lines("location_id,postcode,nursing", *rows))
    assert loader.column("nursing") == [True] * 4 + [False] * 4 + [None]
    assert loader.rows("line", "rejected") == [(11,)]


def test_where_nothing_says_no_a_blank_does(loader):
    loader.load("locations", lines("location_id,postcode,care_home,nursing", "1,A,Y,Y", "2,B,Y,", "3,C,,"))
    assert loader.rows("care_home, nursing") == [(False, False), (True, False), (True, True)]


def test_a_list_of_services_is_read_one_service_at_a_time(loader):
    services = [
        "Community services - Nursing,Homecare agencies,Residential homes",
        "Home care",
        "Nursing homes",
    ]
    rows = [f'{n},ZZ1 1AA,"{listed}"' for n, listed in enumerate(services)]
    loader.load("locations", lines("location_id,postcode,Service types", *rows))
    assert loader.rows("location_id, care_home, nursing") == [
        ("0", True, False),
        ("1", False, False),
        ("2", True, True),
    ]


def test_an_extra_columns_labels_have_one_spelling_but_keep_their_signs(loader):
    rows = [f"2021-01-14,,{cells}" for cells in ("Female,A,1", "FEMALE,A-,-1", " female.,A+,1")]
    loader.load("linelist", lines("specimen_date,death_date,sex,blood,score", *rows))
    assert loader.column("extras") == [["Female", "A", "1"], ["Female", "A-", "-1"], ["Female", "A+", "1"]]


def test_an_extra_column_of_many_values_is_only_trimmed(loader):
    loader.load(
        "linelist",
        lines("specimen_date,death_date,ward", *(f"2021-01-14,, w{n}" for n in range(600)), "2021-01-14,,NA"),
    )
    assert loader.column("extras")[-2:] == [["w599"], [None]]


def test_weighted_rows_that_total_an_extra_column_are_not_counted(loader):
    rows = [f"2021-01-14,,{cells}" for cells in ("F,2", "M,3", "Total,5")]
    loader.load("linelist", lines("specimen_date,death_date,sex,cases", *rows))
    assert loader.column("cases") == [2, 3]
