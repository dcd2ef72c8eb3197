"""Which new data are held, and which are ordinary revisions."""

import pandas as pd
import pytest

from tests.support.projects import golden_linelist, series


def scaled(column, factor, first, last):
    frame = series("2021-01-27")
    frame[column] = frame[column].mask(
        frame["date"].between(first, last), (frame[column] * factor).astype(int)
    )
    return frame


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (series("2021-01-27").query("date >= '2020-11-03'"), "the series feed has lost 20% of its rows"),
        (series("2021-01-27", ["North", "Sud"]), "region South vanished"),
        (series("2021-01-27", deaths=16), "deaths for the days already covered have fallen by 20%"),
        (scaled("deaths", 2, "2020-11-02", "2020-11-08"), "week ending 2020-11-08 have risen by over a half"),
        (
            scaled("cases", 0, "2021-01-13", "2021-01-27"),
            "week ending 2021-01-17 have fallen by over a third",
        ),
        (series("2021-01-27", cases=260), "cases in long-settled weeks have risen by a quarter"),
    ],
    ids=[
        "lost rows",
        "renamed region",
        "lost deaths",
        "old week doubled",
        "recent cases lost",
        "old weeks up",
    ],
)
def test_a_faulty_feed_is_held(opened, frame, reason):
    opened.load("series", frame, "2021-01-27")
    outcome = opened.run()
    assert outcome.status == "held"
    assert any(reason in given for given in outcome.reasons), outcome.reasons


def test_a_region_that_stops_reporting_is_held(opened):
    frame = series("2021-01-27")
    frame.loc[(frame["region"] == "South") & (frame["date"] > "2021-01-20"), ["cases", "deaths"]] = 0
    opened.load("series", frame, "2021-01-27")
    assert opened.run().reasons == (
        "Since vintage 2021-01-20, in the series source, region South has had no new case at all.",
    )


def test_a_few_dozen_misdated_cases_among_millions_pass(empty):
    for day, misdated in [("2021-01-20", 1), ("2021-01-27", 10)]:
        frame = series(day, ["North"], cases=20_000)
        frame.loc[:6, ["cases", "deaths"]] = misdated, 0
        empty.load("series", frame, day)
        assert empty.run().status == "published"


def test_late_reports_small_corrections_and_a_new_region_pass(opened):
    frame = scaled("deaths", 3, "2021-01-04", "2021-01-27").assign(cases=190)
    opened.load("series", pd.concat([frame, series("2021-01-27", ["West"], 10, 1)]), "2021-01-27")
    assert opened.run().status == "published"


def test_a_change_of_settings_with_new_data_is_not_a_fault(linked):
    linked.change_settings(min_age=85, death_window_days=14, dimensions=["care_type"])
    linked.load("linelist", golden_linelist(), "2021-01-28")
    assert linked.run()[:2] == ("2021-01-28", "published")


def test_a_collapse_in_linkage_is_held_even_among_the_new_cases_alone(linked):
    rows = golden_linelist()
    linked.load("linelist", rows.assign(postcode=rows["postcode"].mask(rows.index % 2 == 0)), "2021-01-28")
    assert any("share of cases linked to a home has fallen" in reason for reason in linked.run().reasons)

    new = rows.head(100).assign(person_id=None, specimen_date="2021-01-28", death_date=None, postcode=None)
    linked.load("linelist", pd.concat([rows, new]), "2021-01-29")
    [reason] = linked.run().reasons
    assert reason.endswith("of cases to 0% of those added.")
