"""What a vintage holds."""

import json
from datetime import UTC, date, datetime
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest

from cfrwarehouse import InputError, __version__
from tests.conftest import GOLDEN
from tests.support.projects import TOTAL_WEEKS, golden_linelist, rows, series

NUMBERS = ["deaths", "cases", "cfr", "lower", "upper"]


def test_stored_estimates_match_the_golden_file(golden_project):
    expected = pd.read_csv(GOLDEN / "expected_estimates.csv", parse_dates=["period_start", "period_end"])
    stored = golden_project.sql(
        "from latest_estimates where method <> 'smooth' and (dimension = 'all' or period = 'week')"
    )
    key = ["source", "method", "period", "dimension", "stratum", "period_end"]
    expected, stored = (frame.sort_values(key, ignore_index=True) for frame in (expected, stored))
    labels = [*key, "period_start", "status"]
    assert stored[labels].to_numpy().tolist() == expected[labels].to_numpy().tolist()
    np.testing.assert_allclose(stored[NUMBERS], expected[NUMBERS], rtol=0, atol=1e-7)


def test_stored_counts_match_the_golden_file_and_include_zeros(golden_project):
    expected = pd.read_csv(GOLDEN / "expected_daily_counts.csv", parse_dates=["date"])
    stored = golden_project.sql(
        "select * exclude (vintage, cohort_deaths) from daily_counts where cases + deaths > 0"
    )
    assert set(stored.itertuples(index=False)) == set(expected.itertuples(index=False))
    assert rows(
        golden_project,
        """select distinct count(*) = any_value(last_day - first_day + 1)
        from daily_counts join sources using (vintage, source) group by source, dimension, stratum""",
    ) == [(True,)]


def test_every_stratum_has_every_method_and_period_that_its_source_allows(golden_project):
    held = rows(
        golden_project,
        """select distinct source, list(distinct method order by method), count(distinct (method, period))
        from estimates where method <> 'smooth' group by source, dimension, stratum order by source""",
    )
    assert held == [
        ("linelist", ["backward", "backward_shifted", "cohort", "forward"], 20),
        ("notifications", ["backward", "backward_shifted", "forward"], 15),
    ]
    bases = rows(
        golden_project, "select distinct source, method, date_basis from estimates where date_basis <> 'test'"
    )
    assert set(bases) == {("linelist", "backward", "death"), ("notifications", "backward", "report")}


def test_delays_are_stored_with_a_whole_distribution_for_every_month(golden_project):
    means = rows(golden_project, "select round(mean, 4) from delays where month is null order by source")
    assert means == [(10.5368,), (14.5368,)]
    months = rows(
        golden_project,
        "select month, max(days), round(sum(probability), 12) from delay_pmf where source = 'linelist' group by all",
    )
    firsts = [None, date(2020, 10, 1), date(2020, 11, 1), date(2020, 12, 1), date(2021, 1, 1)]
    assert set(months) == {(month, 28, 1) for month in firsts}


def test_risk_ratios_are_the_ratios_of_the_stored_estimates(golden_project):
    pairs = golden_project.sql("""
        select r.reference, r.ratio, own.cfr / other.cfr as expected
        from risk_ratios as r
        join estimates as own using (vintage, source, method, period, dimension, stratum, period_end)
        join estimates as other using (vintage, source, method, period, dimension)
        where other.stratum = if(r.reference = 'previous', r.stratum, r.reference)
            and other.period_end = r.period_end - if(r.reference = 'previous', 7, 0) and other.cfr > 0
    """)
    assert set(pairs["reference"]) >= {"previous", "residential", "65-74"}
    np.testing.assert_allclose(pairs["ratio"], pairs["expected"], rtol=1e-6)


def test_standardised_risk_weights_each_band_by_the_age_mix_of_all_cases(empty):
    # North has mostly the young, and South the old; each band has the same risk in both.
    cells = [
        ("North", "65-74", 300, 30),
        ("North", "85+", 100, 40),
        ("South", "65-74", 100, 10),
        ("South", "85+", 500, 200),
    ]
    parts = [series("2020-12-31", [region], *counts).assign(age_band=band) for region, band, *counts in cells]
    empty.load("series", pd.concat(parts), "2020-12-31")
    empty.run()
    week = "period = 'week' and period_end = '2020-11-15' and method = 'backward' and dimension = 'region'"
    assert empty.rows(f"select cfr from estimates where {week} order by stratum") == [(0.175,), (0.35,)]
    assert (
        empty.rows(f"select cfr from standardised where {week}")
        == [(pytest.approx(0.4 * 0.1 + 0.6 * 0.4),)] * 2
    )


def test_a_vintage_records_what_made_it_and_no_file_name_or_filter(empty):
    empty.change_settings(feeds={"series": {"where": {"team": "Secret"}, "cumulative": False}})
    file = empty.layout.root / "confidential_2020-12-31.csv"
    series("2020-12-31").assign(team="Secret").to_csv(file, index=False)
    empty.load_files("series", [file])
    empty.run()
    [(settings, version, created)] = empty.rows("select settings, software_version, created_at from vintages")
    assert (json.loads(settings)["delay"]["days"], version) == (5, __version__)
    assert abs(datetime.now(UTC) - created.replace(tzinfo=UTC)).total_seconds() < 600
    assert empty.rows("select feed, as_of, sha256, role, stale from inputs") == [
        ("series", date(2020, 12, 31), sha256(file.read_bytes()).hexdigest(), "current", False)
    ]
    empty.close()
    stored = empty.layout.vintages.read_bytes()
    assert b"Secret" not in stored
    assert b"confidential" not in stored


def test_a_tiny_risk_keeps_its_digits(empty):
    empty.load("series", series("2020-12-31", ["North"], cases=299_993, deaths=3), "2020-12-31")
    empty.run()
    [(cfr, lower, upper)] = empty.rows(
        f"""select cfr, lower, upper from estimates
        where {TOTAL_WEEKS} and method = 'forward' and period_end = '2020-11-15'""",
    )
    assert cfr == pytest.approx(3 / 299_993, rel=1e-7)
    k, n = 21, 7 * 299_993
    for end in (lower, upper):
        drop = k * np.log(k / n / end) + (n - k) * (np.log1p(-k / n) - np.log1p(-end))
        assert drop == pytest.approx(1.920729, abs=1e-5)


def test_a_dimension_with_over_30_strata_has_only_weeks_months_and_overall_at_week_ends(empty):
    empty.load("series", series("2020-12-31", [f"Area {n}" for n in range(31)]), "2020-12-31")
    empty.run()
    periods = empty.rows(
        "select dimension, list(distinct period order by period) from estimates group by 1 order by 1",
    )
    assert periods == [
        ("all", ["day", "month", "overall", "rolling_week", "week"]),
        ("region", ["month", "overall", "week"]),
    ]
    days = (
        "select distinct dayname(period_end) from estimates where dimension = 'region' and period = 'overall'"
    )
    assert empty.rows(days) == [("Sunday",)]
    assert empty.verify("2020-12-31") == []


def test_weekly_totals_get_no_daily_estimates(empty):
    empty.change_settings(feeds={"series": {"week_dates": "end"}})
    weeks = pd.DataFrame(
        {"date": pd.date_range("2020-10-11", "2021-01-17", freq="7D"), "cases": 700, "deaths": 70}
    )
    empty.load("series", weeks, "2021-01-18")
    empty.run()
    assert empty.rows("select distinct period from estimates order by 1") == [
        ("month",),
        ("overall",),
        ("week",),
    ]
    assert empty.rows("select weekly from sources") == [(True,)]


def test_a_missing_delay_is_asked_for_and_a_series_can_borrow_a_line_lists(empty):
    empty.change_settings(delay={})
    empty.load("series", series("2021-01-20"), "2021-01-20")
    with pytest.raises(InputError, match=r"series cannot show the delay.*under \[delay\]"):
        empty.run()
    empty.load("linelist", golden_linelist("2020-10-31"), "2020-10-31")
    with pytest.raises(InputError, match=r"fewer than 30 deaths.*under \[delay\]"):
        empty.run()
    assert empty.rows("from vintages") == []

    empty.load("linelist", golden_linelist("2021-01-20"), "2021-01-20")
    empty.run()
    assert empty.rows("select count(*), count(distinct mean) from delays where month is null") == [(2, 1)]
    assert empty.rows("from notes where note like '%series uses the delay fitted to the line list%'")


def test_a_vintage_says_when_an_extract_is_older_than_its_date(empty):
    empty.load("linelist", golden_linelist("2021-01-13"), "2021-01-27")
    empty.run()
    [(note,)] = empty.rows("select note from notes where note like '%may lack deaths%'")
    assert "stop abruptly after 2021-01-13" in note


def test_changes_in_risk_are_stored_for_every_week_and_verified(empty):
    frame = series("2021-01-20")
    frame.loc[(frame["region"] == "North") & (frame["date"] > "2020-12-13"), "deaths"] = 40
    empty.load("series", frame, "2021-01-20")
    empty.run()
    stored = empty.rows("select period_end::varchar, change, mix, within from risk_changes order by all")
    assert len(stored) == 7  # the 8th to the 14th week
    assert stored[-1] == pytest.approx(("2021-01-10", 0.05, 0, 0.05))
    empty.db.execute("update risk_changes set mix = 0.01")
    assert empty.verify("2021-01-20")[0].startswith("risk_changes: stored rows differ in mix")
