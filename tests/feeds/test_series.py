from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfrwarehouse.feeds.series.corrections import correct
from tests.support.loader import lines

MONDAY = date(2021, 1, 4)


def series(counts, header="date,cases", first=MONDAY, step=1):
    return lines(header, *(f"{first + timedelta(step * n)},{count}" for n, count in enumerate(counts)))


def strata(header, counts):
    rows = [
        f"{MONDAY + timedelta(n)},{label},{c}" for label, days in counts.items() for n, c in enumerate(days)
    ]
    return lines(f"date,{header}", *rows)


def test_blanks_before_a_count_are_zero_and_those_after_are_not_yet_known(loader):
    loader.load("series", series(["5,", "6,1", ",0", "7,2", "4,"], "date,cases,deaths"))
    assert loader.column("cases") == [5, 6, 0, 7, 4]
    assert loader.column("deaths") == [0, 1, 0, 2, None]
    assert '"cases" has 1 blank, the first on 2021-01-06' in loader.warnings


def test_a_stratum_that_has_yet_to_report_is_not_zero(loader):
    loader.load("series", strata("region,deaths", {"Kent": [1, 0, 3], "Essex": [2, 2, ""]}))
    assert loader.rows("region, deaths")[:3] == [("Essex", 2), ("Essex", 2), ("Essex", None)]
    assert "blank from 2021-01-06 for some strata" in loader.warnings


def test_a_pivot_tables_blanks_are_zero(loader):
    loader.load("series", strata("region,deaths", {"Kent": [1, "", 3], "Essex": [2, "", ""]}))
    assert loader.rows("count(deaths), sum(deaths)") == [(6, 6)]


def test_absent_dates_are_zero_with_a_warning(loader):
    loader.load("series", lines("date,cases", "2021-01-07,4", "2021-01-04,5", "2021-01-08,1"))
    assert loader.column("cases") == [5, 0, 0, 4, 1]
    assert "absent for 2 dates, the first 2021-01-05" in loader.warnings


def test_a_negative_correction_comes_off_the_days_before(loader):
    loader.load("series", strata("region,cases", {"Essex": [5, 3, 2, -4, 6], "Kent": [1, -3, 2, 1, 1]}))
    assert [cases for *_, cases in loader.rows("region, date, cases")] == [5, 1, 0, 0, 6, 0, 0, 2, 1, 1]
    assert "2 negative counts of cases" in loader.warnings


STEADY = [10, 12, 9, 11, 10, 8, 10, 12, 9, 11, 10, 8]


@pytest.mark.parametrize("error", [{5: -40}, {5: -60}, {5: 300}, {4: -30, 5: -30, 6: -30}, {4: -20, 5: -45}])
def test_a_running_total_that_is_briefly_wrong_keeps_each_days_count(loader, error):
    totals = [sum(STEADY[: n + 1]) + error.get(n, 0) for n in range(len(STEADY))]
    loader.load("series", series(totals), cumulative=True)
    assert loader.column("cases") == pytest.approx(STEADY, abs=3)
    assert sum(loader.column("cases")) == sum(STEADY)
    assert "taken as a slip" in loader.warnings


def test_a_large_negative_count_lowers_the_past_in_proportion(loader):
    loader.load("series", series([30, 40, 20, 40, 20, 40, 20, -90, 30, 20]))
    assert loader.column("cases") == [15, 20, 10, 20, 10, 20, 10, 15, 30, 20]


@pytest.mark.parametrize(("step", "quiet_days"), [(7, 0), (1, 6)])
def test_a_fall_among_weekly_reports_empties_no_week(loader, step, quiet_days):
    reports = [count for week in (100, 100, 100, -20, 100, 100) for count in (week, *[0] * quiet_days)]
    loader.load("series", series(reports, step=step))
    days = loader.column("cases")
    assert [sum(days[n : n + 7]) for n in range(0, 42, 7)] == pytest.approx([70, 70, 70, 70, 100, 100])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.integers(-60, 60), min_size=1, max_size=30), st.sampled_from([1, 7]))
def test_corrections_leave_whole_counts_that_add_up_to_the_last_total(published, step):
    counts = np.array([2000, *published, 0], dtype=float)
    correct(counts, step)
    assert (counts.sum(), counts.min() >= 0, (counts % 1).any()) == (2000 + sum(published), True, False)


def test_a_large_fall_on_the_last_day_is_not_yet_believed(loader):
    loader.load("series", series([*STEADY, -120]))
    assert loader.column("cases") == [*STEADY, None]
    assert "slip or a revision" in loader.warnings


def test_running_totals_are_refused_until_the_setting_says_what_they_are(loader):
    file = series([n * n for n in range(1, 16)])
    assert "cumulative = true under [feeds.series]" in loader.refusal("series", file)
    loader.load("series", file, cumulative=True)
    assert loader.column("cases") == list(range(1, 30, 2))
    loader.load("series", file, cumulative=False)
    assert loader.column("cases")[-1] == 225


def test_a_short_series_that_never_falls_is_pointed_out(loader):
    loader.load("series", series([1, 3, 4, 8, 9]))
    assert "never falls" in loader.warnings


def test_running_totals_with_a_gap_and_a_correction(loader):
    loader.load("series", series([2, 5, "", 9, 8, 12], "date,cumCasesBySpecimenDate"), cumulative=True)
    assert loader.column("cases") == [2, 3, 0, 3, 0, 4]


def test_a_running_total_that_starts_late_is_pointed_out(loader):
    loader.load("series", series([5000, 5010, 5018, 5030]), cumulative=True)
    assert "starts at 5,000" in loader.warnings


def test_daily_counts_are_not_taken_for_running_totals(loader):
    assert "not a running total" in loader.refusal("series", series([5, 3] * 8), cumulative=True)


def test_a_column_named_as_a_running_total_gets_the_hint(loader):
    assert "cumulative = true" in loader.refusal("series", series([1, 2], "date,cum_cases"))


@pytest.mark.parametrize(
    ("header", "weekday", "setting", "first_day"),
    [
        ("date", 0, None, "2021-01-04"),
        ("date", 6, None, "2021-01-04"),
        ("Week ending", 0, None, "2020-12-29"),
        ("Week commencing", 6, "end", "2021-01-10"),
        ("date", 4, "end", "2021-01-02"),
    ],
)
def test_weekly_totals_are_spread_over_their_days(loader, header, weekday, setting, first_day):
    file = series([7, 21, 14], f"{header},cases", MONDAY + timedelta(weekday), 7)
    loaded = loader.load("series", file, week_dates=setting)
    assert loader.column("cases") == [1] * 7 + [3] * 7 + [2] * 7
    assert loader.column("date")[0] == first_day
    assert loaded.as_of == date.fromisoformat(first_day) + timedelta(20)
    assert loader.rows("weekly", "snapshots") == [(True,)]


def test_rolling_totals_are_pointed_out(loader):
    loader.load("series", series([70, 68, 75], "date,weekly cases"))
    assert "over several days" in loader.warnings


def test_weeks_dated_midweek_need_the_setting(loader):
    assert "dated on Fridays" in loader.refusal("series", series([7, 21, 14], first=date(2021, 1, 8), step=7))


def test_counts_that_are_neither_daily_nor_weekly_are_refused(loader):
    assert "2021-02-09 is out of step" in loader.refusal(
        "series", series([7, 3, 9, 2, 5], step=7) + "2021-02-09,4\n"
    )
    months = lines("date,cases", "2021-01-01,5", "2021-02-01,3", "2021-03-01,4")
    assert "28 or more days apart" in loader.refusal("series", months)


@pytest.mark.parametrize("whole", ["Total", "England", "Whole country", ""])
def test_a_total_beside_its_parts_is_not_counted(loader, whole):
    loaded = loader.load(
        "series", strata("region,cases", {"London": [1, 5, 2], whole: [4, 6, 9], "North East": [3, 1, 7]})
    )
    assert loader.rows("sum(cases), count(distinct region)") == [(19, 2)]
    assert (loaded.rows, loader.rows("rows", "skipped")) == (9, [(3,)])


def test_a_total_that_exceeds_its_parts_is_pointed_out(loader):
    loader.load("series", strata("region,cases", {"London": [1, 5], "England": [9, 9], "North East": [3, 1]}))
    assert "10 cases against 18" in loader.warnings


def test_wide_age_bands_beside_narrow_ones_are_totals(loader):
    bands = {"00_59": [1], "60+": [9], "60_84": [4], "85 and over": [5], "All ages": [10]}
    loader.load("series", strata("age,cases", bands))
    assert loader.rows("age_band, cases") == [("0-59", 1), ("60-84", 4), ("85+", 5)]
    assert "overlap" in loader.refusal("series", strata("age,cases", {"60-79": [1], "65+": [2]}))


def test_two_breakdowns_of_the_same_people_are_refused(loader):
    file = strata("region,age,cases", {"Kent,All": [3], "Essex,All": [4], "All,0-64": [2], "All,65+": [5]})
    assert "Choose one breakdown" in loader.refusal("series", file)
    loader.load("series", file, where={"region": "All"})
    assert loader.rows("sum(cases)") == [(7,)]


def test_repeated_dates_are_refused_naming_what_tells_them_apart(loader):
    file = strata("tests,country,cases", {"17,Peru": [1, 2], "25,Chile": [3, 4]})
    assert 'which "country" tells apart' in loader.refusal("series", file)
    assert "no column tells them apart" in loader.refusal("series", series([1]) + "2021-01-04,1\n")


def test_one_mapping_serves_a_file_of_cases_and_a_file_of_deaths(loader):
    columns = {"cases": "Positives", "deaths": "Fatalities"}
    loader.load("series", series([1, 2], "date,Fatalities"), columns=columns)
    assert loader.rows("columns", "snapshots") == [(["date", "deaths"],)]
    assert loader.column("cases") == [None, None]
    assert "no column for cases" in loader.refusal(
        "series", series(["1,2"], "date,Fatalities,Positive"), columns=columns
    )


def test_a_column_named_as_a_dimension_splits_the_series(loader):
    file = strata("Sex,cases", {"F": [1, 5], "M": [3, 1], "Total": [4, 6]})
    assert "adding it to dimensions" in loader.refusal("series", file)
    loader.load("series", file, dimensions=["region", "sex"])
    assert loader.rows("extras, cases") == [(["F"], 1), (["F"], 5), (["M"], 1), (["M"], 3)]
    assert loader.rows("extra_columns", "snapshots") == [(["sex"],)]
