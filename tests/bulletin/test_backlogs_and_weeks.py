"""What a series' own habits of reporting do to its bulletin."""

from dataclasses import replace
from datetime import date

from cfrwarehouse.bulletin.analysis.indicators import moves
from cfrwarehouse.bulletin.data.results import ReportedBacklog, RiskFlag
from tests.support.bulletin_pages import assert_fit_to_print, latest, series_project
from tests.support.stored_results import grid, results


def test_a_backlog_is_named_with_its_day_and_size_and_is_not_called_a_rise(tmp_path):
    page = latest(series_project(tmp_path, 95, lambda day, _: (1000, 1713 if day == 86 else 100 * (day > 9))))
    assert_fit_to_print(page)
    assert (
        "Some deaths were reported late. A backlog seems to have been reported: 1,713 deaths on 31 March 2021."
        in page.text
    )
    assert "rose" not in " ".join(page.points)


def test_a_stratum_s_backlog_is_rounded_or_has_only_its_week(tmp_path):
    def counts(day, region):
        return (
            (1000, 100 * (day > 9))
            if region == 0
            else (40, (0, 63, 14)[region] if day == 30 else int(day > 9))
        )

    page = latest(series_project(tmp_path, 74, counts, "ABC", {"disclosure.hide_up_to": 14}))
    assert "deaths in C from 1 to 7 February 2021 and about 65 deaths in B on 3 February 2021." in page.text
    assert "Some deaths were reported late." not in page.text


def test_a_stored_flag_that_a_backlog_explains_is_not_stated():
    spans = date(2021, 3, 1), date(2021, 3, 14), date(2021, 1, 18), date(2021, 2, 14)
    flags = tuple(
        RiskFlag("region", name, moved, *spans)
        for name, moved in zip("ABC", ["rose", "fell", "rose"], strict=True)
    )
    days = {"A": date(2021, 3, 3), "B": date(2021, 2, 3), "C": date(2021, 2, 3)}
    backlogs = tuple(ReportedBacklog("linelist", "region", name, day, day, 500) for name, day in days.items())
    found = moves(replace(results(grid([50], 500, "all")), flags=flags, backlogs=backlogs))
    assert [flag.moved for flag in found] == [None, None, "rose"]


def test_weeks_that_end_on_saturday_hold_throughout_the_edition(tmp_path):
    page = latest(
        series_project(tmp_path, 74, lambda day, n: (300, 30 * (day > 9)), "AB", {"week_ends": "saturday"})
    )
    assert "for people tested in week 10 (7 to 13 March 2021)" in page.points[0]
    assert "Each week ends on a Saturday." in page.text
    rows = [row for row in page.data if row["period"] == "week"] + page.indicators
    assert {date.fromisoformat(row["period_end"]).strftime("%a") for row in rows} == {"Sat"}
    provisional = [
        row[2].date() for row in list(page.workbook["2 Weekly total"].values)[3:13] if row[-1] == "[p]"
    ]
    assert provisional == [date(2021, 2, 27), date(2021, 3, 6), date(2021, 3, 13)]
