from datetime import date

import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.load import guess_feed
from cfrwarehouse.settings import LoadOptions
from tests.support.loader import HEADER, lines, people


def test_the_phe_line_list_needs_no_mapping(loader):
    header = "FINALID,specimen_date,date_of_death,age,postcode,PHEC_name,UTLA_name"
    loader.load("linelist", lines(header, "7,2021-01-14,2021-01-20,85,zz1 1aa,Yorkshire and Humber,Leeds"))
    region = "Yorkshire and The Humber"
    assert loader.rows("* exclude (snapshot, outcome, outcome_date, report_date, death_report_date)") == [
        ("7", "2021-01-14", "2021-01-20", 85, 85, "zz1 1aa", region, None, None, False, ["Leeds"])
    ]
    assert loader.rows("extra_columns", "snapshots") == [(["local_authority"],)]
    assert 'death_date from "date_of_death"' in loader.report


def test_cqc_notifications_need_no_mapping(loader):
    header = "locationid,raiseddate,coviddeathtype,primaryservicetype,deaths"
    loader.load("notifications", lines(header, "1-1,44210,non-COVID,Domiciliary care service,2"))
    assert loader.rows() == [("1-1", "2021-01-14", 2, "other", "Domiciliary care service", None)]


@pytest.mark.parametrize(
    "location", ["CQC Location ID (for office use only)", "CQC Location (for office use only"]
)
def test_the_cqc_directory_needs_no_mapping(loader, location):
    file = lines(
        "CQC Locations data,,,,,",
        ",,,,,",
        "This data was produced on 28 October 2020,,,,,",
        ",,,,,",
        f"Name,Postcode,Service types,Local authority,Region,{location}",
        "Elm,ZZ1 1AA,Nursing homes|Residential homes,Leeds,Yorkshire & Humberside,1-1",
        "Oak,ZZ1 1AB,Residential homes,Essex,East,1-2",
        "Ash,ZZ1 1AD,Community services - Nursing|Homecare agencies,Essex,East,1-3",
    )
    assert loader.load("locations", file).as_of == date(2020, 10, 28)
    assert loader.rows("location_id, region, care_home, nursing") == [
        ("1-1", "Yorkshire and The Humber", True, True),
        ("1-2", "East of England", True, False),
        ("1-3", "East of England", False, False),
    ]


def test_a_missing_column_lists_those_found_and_suggests_one(loader):
    message = loader.refusal("linelist", lines("Onset Date,Date Of Death,Sex", "2021-01-14,,F"))
    assert 'Its columns are "Onset Date", "Date Of Death", "Sex"' in message
    assert '--column specimen_date="Onset Date"' in message


def test_a_headerless_file_is_refused_without_showing_the_person(loader):
    message = loader.refusal(
        "linelist", lines("Ann Other,P123,14/01/2021,,85,ZZ1 1AA", "Bo,P124,15/01/2021,,85,")
    )
    assert "Add a row of column names" in message
    assert not any(detail in message for detail in ("Ann", "P123", "2021", "ZZ1"))


def test_two_candidates_are_refused_until_one_is_named(loader):
    file = lines("specimen_date,Test Date,death_date", "2021-01-14,2021-01-15,")
    assert 'both "specimen_date" and "Test Date" could be specimen_date' in loader.refusal("linelist", file)
    loader.load("linelist", file, columns={"specimen_date": "test date"})
    assert loader.column("specimen_date") == ["2021-01-15"]


def test_a_repeated_name_is_refused(loader):
    file = lines("specimen_date,death_date,death_date", "2021-01-14,,2021-01-20")
    assert "Rename or remove" in loader.refusal("linelist", file)


def test_a_column_that_was_named_must_be_there(loader):
    message = loader.refusal(
        "linelist", lines(HEADER + ",Deaths", "P1,2021-01-14,,80,0"), columns={"deaths": "Dead"}
    )
    assert 'no column for deaths ("Dead")' in message


def test_the_first_alternative_present_is_taken(loader):
    loader.load(
        "linelist", lines(HEADER + ",b,c", "P1,2021-01-14,,80,2,3"), columns={"cases": ["a", "c", "b"]}
    )
    assert loader.column("cases") == [3]


@pytest.mark.parametrize(
    ("ours", "meant"), [("specimen_dat", "specimen_date"), ("Date of death", "death_date")]
)
def test_a_near_miss_of_ours_is_not_a_new_extra(loader, ours, meant):
    assert f'Did you mean "{meant}"?' in loader.refusal("linelist", lines(HEADER), columns={ours: "age"})


def test_other_columns_are_kept_unless_they_identify_people(loader):
    header = "specimen_date,death_date,Vacc Status,Sex,Surname,Date of Birth,homeAddress,NHS No"
    loader.load(
        "linelist",
        lines(header, "2021-01-14,, None ,NA,Other,1936-01-01,1 Elm Road,9434765919", "never,,x,F,Other,,,"),
        columns={"vaccine": "Vacc Status"},
    )
    assert loader.rows("extra_columns", "snapshots") == [(["vaccine", "sex"],)]
    assert loader.column("extras") == [["None", None]]
    assert loader.rows("content", "rejected") == [("specimen_date=never, vaccine=x, sex=F",)]


def test_a_weight_that_was_not_named_is_pointed_out(loader):
    loader.load("linelist", lines("specimen_date,death_date,n", "2021-01-14,,25"))
    assert '--column cases="n"' in loader.warnings


def test_where_matches_any_case_and_any_form_of_a_number(loader):
    rows = [f"2021-01-{n + 1:02},,{result},{lab}" for n, (result, lab) in enumerate(SELECTIONS)]
    file = lines("specimen_date,death_date,Result,Lab", *rows, "never,,2,north")
    loaded = loader.load("linelist", file, where={"result": "1", "Lab": ["North", "O'Hare"]})
    assert loader.column("specimen_date") == ["2021-01-01", "2021-01-02", "2021-01-03"]
    assert (loaded.rows, loader.rows("reason, rows", "skipped")) == (7, [("not selected by where", 4)])


SELECTIONS = [
    ("1", "North"),
    ("1.0", " NORTH"),
    ("01", "O'Hare"),
    ("11", "North"),
    ("", "North"),
    ("1", "South"),
]


def test_where_that_selects_nothing_shows_labels_but_never_ids(loader):
    file = lines(HEADER + ",lab", *["P77,2021-01-14,,80,North"] * 6)
    assert '"lab" holds "North"' in loader.refusal("linelist", file, where={"lab": "Nroth"})
    assert "P77" not in loader.refusal("linelist", file, where={"id": "P1"})


def test_the_feed_is_told_from_the_header(loader):
    def guess(text, **options):
        feeds = dict.fromkeys(("linelist", "series"), LoadOptions(**options))
        return guess_feed(loader.write(text), feeds, loader.scratch)

    assert guess(lines(HEADER + ",cases,deaths", *people(1))) == "linelist"
    assert guess(lines("date,n,deaths", "2021-01-14,1,0"), columns={"cases": "n"}) == "series"
    with pytest.raises(InputError, match="no column for death_date"):
        guess(lines("specimen_date,age,outcome", "2021-01-14,80,"))
