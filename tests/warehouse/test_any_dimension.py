"""A column of the user's own gets all that region gets. The data are simulated."""

import pytest

from cfrwarehouse import InputError
from tests.support.raw_tables import add, day, pulled
from tests.support.ready_made import new_project

# Daily cases and deaths, with a delay of no days: the risk is 10% under 75 and 40% over, for either sex.
DAILY = {
    ("F", "65-74"): (100, 10),
    ("F", "75+"): (300, 120),
    ("M", "65-74"): (300, 30),
    ("M", "75+"): (100, 40),
}


def test_a_series_is_estimated_and_standardised_by_its_own_column(tmp_path):
    rows = [f"{day(n)},{sex},{age},{c},{d}" for n in range(28) for (sex, age), (c, d) in DAILY.items()]
    file = tmp_path / f"series_{day(28)}.csv"
    file.write_text("\n".join(["date,Sex,age_band,cases,deaths", *rows]))
    project = new_project(tmp_path / "project", {"dimensions": ["sex", "age_band"], "delay.days": 0})
    project.load("series", file)
    project.estimate()

    def risks(table):
        found = project.sql(f"""
            select stratum, arg_max(cfr, period_end) as cfr from {table}
            where dimension = 'sex' and method = 'backward' and period = 'overall' group by all
        """)
        return dict(zip(found.stratum, found.cfr, strict=True))

    assert risks("estimates") == pytest.approx({"F": 130 / 400, "M": 70 / 400})
    assert risks("standardised") == pytest.approx({"F": 0.25, "M": 0.25})


def test_a_series_two_files_may_hold_their_columns_in_any_order(db):
    for count, names in (("cases", ("sex", "ward")), ("deaths", ("ward", "sex"))):
        rows = [
            {"date": 0, "sex": "F", "ward": "A", count: 3},
            {"date": 0, "sex": "M", "ward": "A", count: 2},
        ]
        add(db, "series", 0, rows, extra_columns=names)
    by_sex = pulled(db, dimensions=["sex", "ward"]).sources["series"].counts["sex"]
    assert (by_sex.strata, by_sex.cases.tolist(), by_sex.deaths.tolist()) == (
        ("F", "M"),
        [[3], [2]],
        [[3], [2]],
    )


def test_a_column_that_only_the_cases_have_gives_no_strata(db):
    add(db, "series", 0, [{"date": 0, "sex": sex, "cases": 5} for sex in "FM"], extra_columns=["sex"])
    add(db, "series", 0, [{"date": 0, "deaths": 1}])
    result = pulled(db, dimensions=["sex"])
    assert list(result.sources["series"].counts) == ["all"]
    assert [note.code for note in result.notes] == ["empty_dimension"]


def test_a_series_column_of_postcodes_is_refused(db):
    rows = [{"date": 0, "site": f"ZZ{n} 1AA", "cases": 9, "deaths": 1} for n in range(3)]
    add(db, "series", 0, rows, extra_columns=["site"])
    with pytest.raises(InputError, match="site holds postcodes"):
        pulled(db, dimensions=["site"])
