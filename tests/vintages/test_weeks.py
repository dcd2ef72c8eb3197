"""Weeks that end on a day other than Sunday."""

from datetime import date, timedelta

import pandas as pd
import pytest

import cfrwarehouse as cfr
from cfrwarehouse.domain.weeks import WEEKDAYS, numbered_week_end, week_number
from tests.support.projects import TOTAL_WEEKS, rows, series
from tests.support.ready_made import new_project


@pytest.mark.parametrize(
    ("week_ends", "year", "number", "end"),
    [
        ("sunday", 2020, 53, "2021-01-03"),  # ISO
        ("saturday", 2020, 53, "2021-01-02"),  # MMWR
        ("saturday", 2014, 53, "2015-01-03"),
        ("saturday", 2015, 1, "2015-01-10"),
        ("friday", 2020, 1, "2020-01-03"),  # ONS
        ("friday", 2020, 53, "2021-01-01"),
    ],
)
def test_weeks_are_numbered_as_their_publishers_do(week_ends, year, number, end):
    assert str(numbered_week_end(year, number, week_ends)) == end
    assert week_number(date.fromisoformat(end)) == (year, number)


def test_every_week_has_a_number_of_its_own():
    for end in (date(2010, 1, 1) + timedelta(days) for days in range(6000)):
        assert numbered_week_end(*week_number(end), WEEKDAYS[end.weekday()]) == end
    with pytest.raises(ValueError, match="no week 53"):
        numbered_week_end(2015, 53, "saturday")


@pytest.mark.parametrize("day", WEEKDAYS)
def test_the_library_cuts_weeks_as_pandas_does(day):
    data = series("2020-12-20", ["North"]).drop(columns="region")
    data["deaths"] = range(len(data))
    found = cfr.estimate(data, cfr.Delay.fixed(0), "backward", week_ends=day.title(), reporting_lag_days=0)
    expected = data.resample(f"W-{day[:3].upper()}", on="date")["deaths"].sum()
    assert list(found["period_end"]) == list(expected.index)
    assert list(found["deaths"][:-1]) == list(expected[:-1])


def test_a_misspelt_day_gets_a_hint(tmp_path):
    with pytest.raises(cfr.InputError, match=r'week_ends: "saturdy" .* Did you mean "saturday"'):
        cfr.Project.create(tmp_path, {"week_ends": "saturdy"})


def test_saturday_weeks_hold_in_views_results_and_checks(tmp_path):
    project = new_project(tmp_path, {"week_ends": "saturday", "delay.days": 5})
    ends = pd.date_range("2020-10-10", "2021-01-23", freq="7D")
    weekly = pd.DataFrame(
        {
            "week_ending": ends,
            "region": "North",
            "cases": 5000,
            "deaths": [401 + 13 * (n % 3) for n in range(16)],
        }
    )
    weekly[:-1].to_csv(tmp_path / "series_2021-01-21.csv", index=False)
    project.load("series", tmp_path / "series_2021-01-21.csv")
    project.run()

    stored = f"select period_end, round(deaths, 5) from estimates where {TOTAL_WEEKS} and method = 'backward'"
    expected = list(zip(ends.date, weekly["deaths"], strict=True))
    assert rows(project, f"{stored} and status = 'ok' order by all") == expected[:-2]
    view = project.sql("from counts.weekly where dimension = 'all' order by week_end", private=True)
    assert list(zip(view["week_end"].dt.date, view["deaths"], strict=True)) == expected[:-1]
    assert rows(project, "select distinct dayname(period_end) from risk_ratios where period = 'week'") == [
        ("Saturday",)
    ]
    for table in (f"estimates where {TOTAL_WEEKS}", "risk_flags", "risk_changes"):
        assert rows(project, f"select distinct dayname(period_end) from {table}") == [("Saturday",)], table
    text = project.layout.bulletin("2021-01-21").with_suffix(".md").read_text()
    assert "week 1 (3 to 9 January 2021)" in text
    assert project.verify("2021-01-21") == []

    weekly.loc[3, "deaths"] = 100
    weekly.to_csv(tmp_path / "series_2021-01-28.csv", index=False)
    project.load("series", tmp_path / "series_2021-01-28.csv")
    with pytest.raises(cfr.HeldError, match="week ending 2020-10-31"):
        project.run()
