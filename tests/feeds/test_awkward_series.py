"""Simulated series, each odd in one way. All rewrite series.csv: 26 weeks at a risk of 20%, with 9,586 deaths."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cfrwarehouse import Delay, estimate
from cfrwarehouse.project.single_file import estimate_file

AWKWARD = Path(__file__).parents[1] / "awkward"
SERIES = pd.read_csv(AWKWARD / "series.csv", parse_dates=["date"]).set_index("date")
WEEKLY = SERIES.resample("W-SUN").sum()


def weeks(loader, name, **options):
    """What a file's load stores, added up by the weeks that end on Sunday."""
    loader.load("series", AWKWARD / name, **options)
    days = pd.DataFrame(loader.rows("date, cases, deaths"), columns=["date", "cases", "deaths"])
    return days.set_index(pd.to_datetime(days.pop("date"))).astype(float).resample("W-SUN").sum()


def backward(name, **settings):
    settings |= {"delay.mean": 12.5, "delay.sd": 9.0}
    options = {"as_of": None, "method": "backward", "period": "week", "by": None, "level": 0.95}
    return pd.DataFrame(estimate_file(AWKWARD / name, settings, columns={}, where={}, **options))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("series.csv", {}),
        ("long.csv", {}),
        ("year_month_day.csv", {}),
        ("weekly.csv", {}),
        ("week_labels.csv", {}),
        ("year_and_week.csv", {}),
        ("by_sex.csv", {"sum_over": ["sex"]}),
    ],
)
def test_each_layout_gives_the_same_weeks(loader, name, options):
    found = weeks(loader, name, **options)
    assert found.index.equals(WEEKLY.index)
    np.testing.assert_allclose(found, WEEKLY)
    assert (found.deaths.sum(), loader.warnings) == (pytest.approx(9_586), "")


def test_an_unwanted_split_is_refused_naming_the_setting(loader):
    assert 'sum_over = ["sex"] under [feeds.series]' in loader.refusal("series", AWKWARD / "by_sex.csv")


@pytest.mark.parametrize("cumulative", [True, None])
@pytest.mark.parametrize(("name", "count"), [("wide_confirmed.csv", "cases"), ("wide_deaths.csv", "deaths")])
def test_running_totals_with_dates_across(loader, name, count, cumulative):
    np.testing.assert_array_equal(weeks(loader, name, cumulative=cumulative)[count], WEEKLY[count])
    assert loader.rows("columns", "snapshots") == [(["date", count, "region"],)]
    assert ("read as running totals" in loader.warnings) == (cumulative is None)


def test_a_running_total_that_dips_for_a_day_is_repaired_there(loader):
    np.testing.assert_array_equal(weeks(loader, "dip.csv", cumulative=True), WEEKLY)
    assert "falls by 979 on 2021-01-05" in loader.warnings
    assert "taken as a slip" in loader.warnings


def test_a_running_total_that_falls_for_good_revises_the_past_in_proportion(loader):
    found = weeks(loader, "revised_down.csv", cumulative=True).deaths
    np.testing.assert_allclose(found[:"2021-01-03"], 0.8 * WEEKLY.deaths[:"2021-01-03"], rtol=0.01, atol=1)
    assert found["2021-01-10"] == pytest.approx(WEEKLY.deaths["2021-01-10"], rel=0.1)
    np.testing.assert_array_equal(found["2021-01-17":], WEEKLY.deaths["2021-01-17":])
    assert found.sum() == pd.read_csv(AWKWARD / "revised_down.csv").deaths.iloc[-1]
    assert "taken as a revision" in loader.warnings
    assert loader.rows("code", "warnings") == [("total_revised",)]


def test_a_region_that_is_the_sum_of_two_others_is_left_out(loader):
    np.testing.assert_array_equal(weeks(loader, "subtotal.csv"), WEEKLY)
    assert '"Westmark" is on every date the sum of "Aland", "Bland"' in loader.warnings


def test_weeks_that_end_on_saturday_are_kept_whole_if_the_setting_says_so(caplog):
    published = pd.read_csv(AWKWARD / "saturday_weeks.csv", parse_dates=["week ending"])
    found = backward("saturday_weeks.csv", week_ends="saturday")
    assert list(found.period_end) == list(published["week ending"])
    np.testing.assert_allclose(found.deaths[:-1], published.deaths[:-1])  # The last is too recent.
    assert "week_ends" not in caplog.text
    backward("saturday_weeks.csv")
    assert caplog.text.count('set week_ends = "saturday"') == 2  # at the load, and at the run


@pytest.mark.parametrize(
    ("name", "said"),
    [("backlog.csv", "1,756 on 2021-02-24 (about 1,70"), ("deaths_by_case_date.csv", "show no delay")],
)
def test_misdated_deaths_are_pointed_out_by_the_command_and_the_library(caplog, name, said):
    by_command = backward(name)
    assert said in caplog.text
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        by_library = estimate(pd.read_csv(AWKWARD / name), Delay.gamma(12.5, 9), "backward")
    assert any(said in str(warning.message) for warning in caught)
    published = pd.read_csv(AWKWARD / name).deaths.to_numpy().reshape(-1, 7).sum(axis=1)
    assert list(by_command.deaths[:-1]) == list(by_library.deaths[:-1]) == list(published[:-1])


@pytest.mark.filterwarnings("error")
def test_the_clean_series_gets_no_warning(caplog):
    backward("series.csv")
    estimate(SERIES, Delay.gamma(12.5, 9), "backward")
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_the_library_sees_a_running_total_despite_a_dip():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimate(pd.read_csv(AWKWARD / "dip.csv"), Delay.gamma(12.5, 9), "backward")
    assert any("running totals" in str(warning.message) for warning in caught)
