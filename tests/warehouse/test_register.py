"""Registers and notifications as the field writes them, from the file to the counts. The data are simulated."""

import pytest

from cfrwarehouse.feeds.load import load_files
from cfrwarehouse.settings import Settings
from tests.conftest import ROOT
from tests.support.raw_tables import by_stratum, day, pulled, view

AWKWARD = ROOT / "tests" / "awkward"


@pytest.fixture
def load(db, tmp_path, caplog):
    def load(feed, file, **options):
        """Load a file from tests/awkward, or these lines, and give the warnings."""
        path = AWKWARD / file if isinstance(file, str) else tmp_path / "feed.csv"
        if not isinstance(file, str):
            path.write_text("\n".join(file))
        reading = Settings().reading(feed, **options)
        caplog.clear()
        load_files(db, feed, [path], reading, as_of=day(177), scratch=tmp_path)
        return " ".join(record.message for record in caplog.records if record.levelname == "WARNING")

    return load


@pytest.mark.parametrize("register", ["register.csv", "register_type.csv", "register_closed.csv"])
def test_each_form_of_the_register_gives_the_same_care_types(db, load, register):
    load("linelist", "residents.csv")
    assert load("locations", register) == ""
    assert by_stratum(pulled(db).sources["linelist"], "care_type") == {"nursing": 152, "residential": 248}


def test_the_kind_of_home_may_be_the_service_types_of_cqcs_api(db, load):
    services = [
        "[{'name': 'Nursing homes'}]",
        "[{'name': 'Residential homes'}]",
        "[{'name': 'Homecare agencies'}]",
    ]
    rows = [f"{n},ZZ{n} 1AA,Social Care Org,{service}" for n, service in enumerate(services, start=1)]
    load("locations", ["locationId,postalCode,type,gacServiceTypes", *rows])
    found = db.execute("select care_home, nursing from raw.locations order by location_id").fetchall()
    assert found == [(True, True), (True, False), (False, False)]


def test_a_type_that_is_no_kind_of_home_is_not_taken_for_one(db, load):
    assert "every row is taken as a care home" in load(
        "locations", ["location_id,postcode,type", "A1,ZZ1 1AA,Charity"]
    )
    assert db.execute("select care_home, nursing from raw.locations").fetchall() == [(True, None)]


def test_a_home_counts_until_its_registration_ends_or_while_no_other_takes_its_place(db, load):
    load(
        "locations",
        [
            "location_id,postcode,nursing,beds,status,deregistration date",
            "A1,ZZ1 1AA,Y,30,Registered,",
            f"B1,ZZ1 1AA,N,10,Deregistered,{day(10)}",
            "C1,ZZ1 1AA,N,5,Deregistered,",
            "D1,ZZ2 1AA,Y,20,Deregistered,2012-01-31",
            f"E1,ZZ2 1AA,N,25,Deregistered,{day(10)}",
        ],
    )
    load(
        "linelist",
        ["specimen_date,death_date,postcode", *(f"{day(n)},,ZZ{p} 1AA" for p in (1, 2) for n in (9, 10))],
    )
    assert view(
        db, "select care_type, location_ids, beds from counts.home_daily order by postcode, date"
    ) == [
        ("mixed", ["A1", "B1"], 40),
        ("nursing", ["A1"], 30),
        ("residential", ["E1"], 25),
        ("residential", ["E1"], 25),
    ]


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Primary ID (Dual registration locations)", ["1-1", "1-1", ""]),
        ("Location Dual Registered", ["Y", "Y", ""]),
    ],
)
def test_a_dual_registration_is_one_homes_beds(db, load, column, values):
    rows = [f"1-{n},ZZ1 1AA,40,{value}" for n, value in enumerate(values, start=1)]
    load("locations", [f"Location ID,Location Postal Code,Care homes beds,{column}", *rows])
    load("linelist", ["specimen_date,death_date,postcode", f"{day(0)},,ZZ1 1AA"])
    assert view(db, "select location_ids, beds from counts.home_daily") == [(["1-1", "1-2", "1-3"], 80)]


@pytest.mark.parametrize(
    ("file", "options", "deaths", "warning"),
    [
        ("notifications.csv", {}, 71, None),
        ("notifications_twice.csv", {}, 142, "is repeated"),
        ("notifications_running.csv", {}, 497, "running totals"),
        ("notifications_running.csv", {"cumulative": True}, 71, None),
    ],
)
def test_notifications_that_count_a_death_again_are_warned_of_in_each_run(
    db, load, file, options, deaths, warning
):
    load("linelist", "residents.csv")
    report = load("notifications", file, **options)
    result = pulled(db)
    assert result.sources["notifications"].total.deaths.sum() == deaths
    notes = [note.text for note in result.notes if note.text.startswith(file)]
    assert [warning in text and warning in report for text in notes] == ([True] if warning else [])
