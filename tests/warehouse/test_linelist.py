"""The rules whose answers can be read off a handful of rows."""

import pytest

from cfrwarehouse.errors import InputError
from tests.support.raw_tables import add, by_stratum, day, pulled, view


def home(location_id, postcode, nursing, **others):
    return {"location_id": location_id, "postcode": postcode, "nursing": nursing, **others}


def test_a_death_counts_from_7_days_before_the_test_to_the_end_of_the_window(db):
    add(db, "linelist", 50, [{"specimen_date": 10, "death_date": 10 + delay} for delay in (-8, -7, 28, 29)])
    assert view(db, "select death_date, deaths from linkage.cases order by all") == [
        (day(10), 1),
        (day(38), 1),
        (None, 0),
    ]


def test_a_reinfection_is_measured_from_the_last_test_and_takes_the_death(db):
    tests = {"steady": (0, 60, 120), "again": (0, 91), "just not": (0, 90), "swabbed": (0, 103, 200)}
    rows = [
        {"person_id": person, "specimen_date": on, "death_date": None}
        for person in tests
        for on in tests[person]
    ]
    rows += [{"person_id": person, "specimen_date": 0, "death_date": 100} for person in ("again", "swabbed")]
    add(db, "linelist", 300, rows)
    query = "select person_id, specimen_date, death_date from linkage.cases order by all"
    assert view(db, query, reinfection_days=90, death_window_days="none") == [
        ("again", day(0), None),
        ("again", day(91), day(100)),
        ("just not", day(0), None),
        ("steady", day(0), None),
        ("swabbed", day(0), None),
        ("swabbed", day(103), day(103)),
    ]


def test_a_postcode_follows_the_register_in_force_and_keeps_its_cases_after_closing(db):
    add(db, "locations", 10, [home("A", "ZZ1 1AA", False)])
    add(db, "locations", 20, [home("A", "ZZ1 1AA", True), home("B", "zz11aa", False)])
    add(db, "locations", 30, [home("C", "ZZ1 1AA", False, care_home=False)])
    add(db, "locations", 50, [home("A", "ZZ1 1AA", True)])
    add(db, "linelist", 40, [{"specimen_date": on, "postcode": "Zz1\u00a01AA "} for on in (0, 19, 20, 35)])
    found = view(db, "select care_type from linkage.cases order by specimen_date")
    assert found == [("residential",), ("residential",), ("mixed",), ("mixed",)]


@pytest.mark.parametrize(
    ("ages", "settings", "bands", "said"),
    [
        ([(60, 64), (65, 69), (70, 74), (90, None)], {}, {"65-74": 2, "85+": 1}, False),
        ([(0, 59), (60, 69), (80, None)], {"min_age": 60}, {"60-69": 1, "80+": 1}, True),
        ([5, 89, (90, None)], {"min_age": 0, "age_bands": [85, 95]}, {"0-84": 1, "85-89": 1, "90+": 1}, True),
    ],
)
def test_the_sources_age_bands_are_used_only_where_they_do_not_nest(db, ages, settings, bands, said):
    add(db, "linelist", 5, [{"specimen_date": 0, "age": age} for age in ages])
    result = pulled(db, **settings)
    assert by_stratum(result.sources["linelist"], "age_band") == bands
    assert any(note.code == "source_age_bands" for note in result.notes) == said


def test_a_minimum_age_inside_a_band_is_refused(db):
    add(db, "linelist", 5, [{"specimen_date": 0, "age": age} for age in [(60, 69), (70, 79)]])
    with pytest.raises(InputError, match=r"linelist.csv: min_age = 65 falls inside"):
        pulled(db)


def test_a_line_list_in_which_nobody_counts_says_why(db):
    add(db, "linelist", 5, [{"specimen_date": 0, "age": 40}])
    with pytest.raises(InputError, match=r"under the minimum age: 1\. Check min_age"):
        pulled(db)


def test_dimensions_that_the_data_lack_are_absent(db):
    add(db, "linelist", 5, [{"specimen_date": 2, "region": "North", "postcode": "ZZ1 1AA"}])
    add(db, "notifications", 9, [{"location_id": "A", "report_date": on} for on in (1, 6)])
    result = pulled(db)
    linelist, notified = result.sources.values()
    assert (list(linelist.counts), linelist.by_age, linelist.cases_linked) == (["all", "region"], {}, None)
    # With no register, deaths have no region to set against the cases' own.
    assert list(notified.counts) == ["all"]
    assert (notified.first_day, notified.last_day, notified.counts["all"].deaths.sum()) == (day(1), day(5), 1)
    assert result.notes == (("no_ages", "The line list gives no ages, so cases of every age are counted."),)


def test_notifications_with_no_death_that_counts_are_not_a_risk_of_zero(db):
    add(db, "linelist", 5, [{"specimen_date": 2, "age": 80}])
    add(db, "notifications", 5, [{"location_id": "A", "report_date": 3, "death_type": "suspected"}])
    result = pulled(db)
    assert list(result.sources) == ["linelist"]
    assert "notifications are not used" in result.notes[0].text


def test_late_or_unlinked_notifications_are_warned_of(db):
    add(db, "locations", 0, [home("A", "ZZ1 1AA", True)])
    add(db, "linelist", 50, [{"specimen_date": 0, "death_date": 5, "age": 80, "postcode": "ZZ1 1AA"}])
    add(db, "notifications", 50, [{"location_id": location, "report_date": 40} for location in "AB"])
    late, unlinked = map(str, pulled(db).notes)
    assert f"begin on {day(40)}" in late
    assert "linked to a care home less often" in unlinked


def test_a_strata_name_is_kept_whatever_it_holds(db):
    names = ["10", "9", "NULL", ' it\'s, [odd] \\ "so"', "é"]
    rows = [{"specimen_date": 0, "a": "x", "variant": name} for name in [*names, "Unknown", None]]
    add(db, "linelist", 5, rows, extra_columns=["a", "variant"])
    found = by_stratum(pulled(db, dimensions=["variant", "a"]).sources["linelist"], "variant")
    assert list(found.items()) == [(names[3], 1), ("9", 1), ("10", 1), ("NULL", 1), ("é", 1), ("unknown", 2)]


@pytest.mark.parametrize(
    ("dimension", "values", "message"),
    [
        ("varient", ["A"], r'names "varient", but no column .* Did you mean "variant"'),
        ("local_authority", ["A"], r'names "local_authority", but no column'),
        ("variant", [f"SECRET{n}" for n in range(40)], "a value for each person"),
        ("variant", [f"SECRET{n}" for n in range(1001)] * 3, "1,001 different values"),
        ("variant", ["ZZ1 1AA", "zz11ab"] * 20, "holds postcodes"),
    ],
)
def test_a_dimension_that_is_missing_or_could_identify_is_refused(db, dimension, values, message):
    add(db, "linelist", 5, [{"specimen_date": 0, "variant": v} for v in values], extra_columns=["variant"])
    with pytest.raises(InputError, match=message) as error:
        pulled(db, dimensions=[dimension])
    assert "SECRET" not in str(error.value)
    assert "ZZ1" not in str(error.value)


def test_too_many_regions_are_refused(db):
    add(db, "linelist", 5, [{"specimen_date": 0, "region": f"R{n}"} for n in range(1001)])
    with pytest.raises(InputError, match="region has 1,001 strata, and may have 1,000"):
        pulled(db)


def test_an_id_that_may_stand_for_a_missing_one_is_warned_of(db):
    add(db, "linelist", 5, [{"specimen_date": 0, "age": 80, "person_id": "9999"}] * 51)
    [note] = map(str, pulled(db).notes)
    assert "counted as one case" in note
    assert "9999" not in note


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ([f"SECRET{n}" for n in range(40)], "a value for each case"),
        (["ZZ1 1AA", "ZZ1 1AB"] * 20, "postcodes"),
    ],
)
def test_regions_that_are_people_or_homes_are_refused(db, regions, message):
    add(db, "linelist", 5, [{"specimen_date": 0, "region": region} for region in regions])
    with pytest.raises(InputError, match=f"linelist: region .*{message}") as error:
        pulled(db)
    assert regions[0] not in str(error.value)
