"""Through the product: a made-up series with a risk of 20% and late reports, published every Thursday."""

import io
import shutil
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import cfrwarehouse as cfr
from cfrwarehouse.vintages.build.snapshot_history import choose_earlier
from cfrwarehouse.warehouse.snapshots import Snapshot, select
from tests.support.ready_made import new_project
from tests.support.simulated_epidemics import DELAY, MONDAY, snapshot, wave

SETTINGS = {"delay.mean": 12.0, "delay.sd": 8.0}
CASES = wave(200, 20_000) + 5000
LAST = "2021-05-27"


def series(week, late=True):
    counts = snapshot(CASES, 0.2, 7 * week + 4, late=late)
    days = pd.date_range(MONDAY, periods=counts.days)
    return pd.DataFrame({"date": days, "cases": counts.cases[0].round(), "deaths": counts.deaths[0].round()})


def write(folder, rows):
    path = folder / f"series_{rows['date'].max():%Y-%m-%d}.csv"
    rows.to_csv(path, index=False, float_format="%.0f")
    return path


def latest_week(project, vintage, method="smooth"):
    return project.sql(f"""
        from estimates where vintage = '{vintage}' and method = '{method}' and period = 'week' and cfr is not null
        order by period_end desc limit 1
    """).iloc[0]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Snapshots for weeks 11 to 20, except 15, and vintages for the first and the last."""
    folder = tmp_path_factory.mktemp("smooth")
    project = new_project(folder / "project", SETTINGS)
    project.load("series", *(write(folder, series(week)) for week in range(11, 21) if week != 15))
    project.estimate("2021-03-25")
    project.estimate()
    return project


@pytest.fixture
def copy(project, tmp_path):
    return cfr.Project(shutil.copytree(project.layout.root, tmp_path / "copy"))


def test_the_first_vintage_uses_no_later_snapshot_and_says_that_it_is_uncorrected(project):
    first = "vintage = '2021-03-25'"
    assert project.sql(f"select role from inputs where {first}")["role"].tolist() == ["current"]
    late = project.sql(f"from late_reports where {first}").iloc[0]
    assert (late.snapshots, late.corrected, late.smooth_leads) == (0, False, False)
    assert project.sql(f"from notes where {first}")["note"].str.contains("uncorrected.*likely too low").any()
    assert latest_week(project, "2021-03-25").cfr < 0.15


def test_a_later_vintage_is_corrected(project):
    week = latest_week(project, LAST)
    assert (week.period_end, week.status, week.date_basis) == (datetime(2021, 5, 23), "provisional", "test")
    assert week.cfr == pytest.approx(0.2, rel=0.02)
    assert latest_week(project, LAST, "backward").cfr < 0.12
    late = project.sql(f"from late_reports where vintage = '{LAST}'").iloc[0]
    assert (late.snapshots, late.corrected, late.smooth_leads) == (8, True, True)
    assert (late.cases_known, late.deaths_known) == pytest.approx((0.75, 0.48), abs=0.01)
    assert project.sql(f"from notes where vintage = '{LAST}'").empty
    assert project.sql(f"from inputs where vintage = '{LAST}' and role = 'earlier'").shape[0] == 8


def test_a_vintage_verifies_after_a_missing_snapshot_turns_up_and_another_vintage_is_withdrawn(
    copy, tmp_path
):
    copy.load("series", write(tmp_path, series(15)))
    copy.withdraw("2021-03-25", "A test")
    assert copy.verify(LAST) == []
    assert copy.estimate().vintage == f"{LAST}.2"


def test_forgetting_an_earlier_snapshot_is_reported_by_verify(copy):
    copy.forget(3)
    assert "snapshot 3 " in " ".join(copy.verify(LAST))


def test_backtest_prints_a_table_and_draws_a_chart(project, cli, tmp_path):
    done = cli("-C", project.layout.root, "backtest", "--format", "csv", "--plot", tmp_path / "chart.svg")
    table = pd.read_csv(io.StringIO(done.stdout)).set_index(["method", "weeks_back"])
    assert set(table.index) == {
        (method, back)
        for method in ("smooth", "backward", "backward_shifted", "forward")
        for back in range(4)
    }
    stored = project.sql(f"from track_record where vintage = '{LAST}' and weeks_back = 0").set_index("method")
    for method in ("smooth", "backward"):
        assert table.loc[(method, 0), "weeks"] == 5
        assert table.loc[(method, 0), "error"] == pytest.approx(stored.loc[method, "error"], rel=1e-4)
    assert "Weeks back" in (tmp_path / "chart.svg").read_text()


def test_one_weekly_series_gets_smooth_weeks_and_a_backtest_that_says_what_it_needs(cli, tmp_path):
    weeks = series(20, late=False)[:140].resample("W", on="date").sum().reset_index()
    project = new_project(tmp_path / "project", {**SETTINGS, "feeds.series.week_dates": "end"})
    project.load("series", write(tmp_path, weeks))
    project.estimate()
    rows = project.sql("from estimates where method = 'smooth' and period = 'week' order by period_end")
    assert rows["cfr"][2:19].to_numpy() == pytest.approx(0.2, rel=0.05)
    done = cli("-C", project.layout.root, "backtest")
    assert (done.returncode, "nothing to score yet" in done.stderr) == (0, True)
    assert cli("-C", project.layout.root, "backtest", "--plot", tmp_path / "chart.png").returncode == 3


def test_the_library_agrees_with_a_vintage_that_has_no_earlier_snapshot(project):
    stored = project.sql("""
        from estimates where vintage = '2021-03-25' and method = 'smooth' and period = 'week' order by period_end
    """)
    found = cfr.estimate(series(11), DELAY, method="smooth", period="week")
    numbers = ["deaths", "cases", "cfr", "lower", "upper"]
    np.testing.assert_allclose(found[numbers].astype(float), stored[numbers].astype(float), rtol=1e-6)
    assert found["status"].tolist() == stored["status"].tolist()


def test_every_stratum_of_both_sources_has_smooth_rows_for_every_period(golden_project):
    def keys(method):
        return (
            f"select source, period, dimension, stratum, period_end from estimates where method = '{method}'"
        )

    assert golden_project.sql(f"{keys('forward')} except {keys('smooth')}").empty
    provisional = golden_project.sql("select distinct source from estimates where status = 'provisional'")
    assert set(provisional["source"]) == {"linelist", "notifications"}


def test_two_years_of_daily_snapshots_cost_twenty_and_a_reloaded_date_counts_once():
    days = [date(2020, 1, 1) + timedelta(day) for day in range(730)]
    snapshots = [
        Snapshot(number, "linelist", day, True, "", "", "", 1, (), (), False, datetime(2022, 1, 1))
        for number, day in enumerate([*days, days[-8]])
    ]
    selection = select(snapshots, days[-1])
    earlier = choose_earlier(snapshots, selection)
    assert sorted((days[-1] - each.as_of).days for each in earlier) == list(range(7, 141, 7))
    assert earlier[-1].snapshot == 730
    assert choose_earlier([*earlier, *selection.snapshots], selection) == earlier
