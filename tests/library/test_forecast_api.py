"""`forecast` in the library, the command and a project, on a made-up series with a risk of 20% and late reports."""

import io

import numpy as np
import pandas as pd
import pytest

import cfrwarehouse as cfr
from tests.conftest import GOLDEN
from tests.support.ready_made import new_project
from tests.support.simulated_epidemics import DELAY, MONDAY, snapshot

COLUMNS = ["period_start", "period_end", "weeks_ahead", "deaths", "lower", "upper", "from_known_cases"]
FLAGS = ["--delay-mean", "12", "--delay-sd", "8", "--format", "csv"]


@pytest.fixture(scope="module")
def archive():
    """Thursdays' snapshots of two regions, whose deaths are 1,400 and 4,200 a week once all are reported."""
    frames = []
    for days in range(81, 145, 7):
        dates = pd.date_range(MONDAY, periods=days)
        for region, cases in (("North", 1000.0), ("South", 3000.0)):
            counts = snapshot(np.full(200, cases), 0.2, days, late=True)
            rows = {"cases": counts.cases[0].round(), "deaths": counts.deaths[0].round()}
            frames.append(pd.DataFrame({"snapshot": dates[-1], "date": dates, "region": region, **rows}))
    return pd.concat(frames).astype({"cases": int, "deaths": int})


@pytest.fixture(scope="module")
def file(archive, tmp_path_factory):
    path = tmp_path_factory.mktemp("forecast") / "archive.csv"
    archive.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def project(file):
    project = new_project(file.parent / "project", {"delay.mean": 12.0, "delay.sd": 8.0})
    project.load("series", file, columns={"snapshot": "snapshot"})
    project.estimate()
    return project


def printed(done):
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def test_earlier_snapshots_correct_it_and_later_ones_are_not_seen(archive):
    said = cfr.forecast(archive, DELAY, snapshot="snapshot", by="region", as_of="2021-05-20")
    assert list(said) == ["region", *COLUMNS]
    assert said["deaths"].tolist() == pytest.approx([1400] * 4 + [4200] * 4, rel=0.02)
    assert said["period_start"][0] == pd.Timestamp("2021-05-17")
    then = archive[archive["snapshot"] <= "2021-05-20"]
    pd.testing.assert_frame_equal(said, cfr.forecast(then, DELAY, snapshot="snapshot", by="region"))


def test_weeks_their_last_day_and_the_level_can_be_chosen(archive):
    def forecast(**options):
        return cfr.forecast(
            archive, DELAY, 2, snapshot="snapshot", by="region", week_ends="saturday", **options
        )

    assert forecast()["period_end"].astype(str).tolist() == ["2021-05-29", "2021-06-05"] * 2
    assert (forecast(level=0.5)["upper"] < forecast()["upper"]).all()


def test_a_project_the_command_and_the_library_agree(archive, file, project, cli, tmp_path):
    expected = cfr.forecast(archive, DELAY, snapshot="snapshot", by="region")
    stored = project.sql("from forecasts where dimension = 'region' order by stratum, weeks_ahead")
    chart = tmp_path / "forecast.svg"
    done = cli("forecast", file, *FLAGS, "--by", "region", "--column", "snapshot=snapshot", "--plot", chart)
    assert list(printed(done)) == list(expected)
    for found in (stored, printed(done)):
        assert found[COLUMNS[2:]].to_numpy() == pytest.approx(expected[COLUMNS[2:]].to_numpy())
    assert "uncorrected" not in done.stderr
    assert "South" in chart.read_text()


def test_a_line_list_needs_no_delay_and_one_snapshot_is_said_to_be_uncorrected(cli):
    done = cli("forecast", GOLDEN / "linelist_2021-01-27.csv", "--weeks", "2", "--format", "csv")
    assert printed(done)["period_end"].tolist() == ["2021-01-24", "2021-01-31"]
    assert (printed(done)["deaths"] > 0).all()
    assert "uncorrected for late reports" in " ".join(done.stderr.split())


def test_too_short_a_series_gives_no_numbers_and_says_why():
    rows = pd.DataFrame({"date": pd.date_range(MONDAY, periods=10), "cases": 100, "deaths": 0})
    with pytest.warns(UserWarning, match="There is no forecast. One needs 14 days"):
        assert cfr.forecast(rows, DELAY)["deaths"].isna().all()


def test_the_backtest_shows_it_beating_a_repeat_of_last_week(project, cli):
    scores = printed(cli("-C", project.layout.root, "backtest", "--forecasts", "--format", "csv"))
    assert list(scores) == ["source", "weeks_ahead", "weeks", "error", "baseline_error", "bias", "coverage"]
    assert scores[["weeks_ahead", "weeks"]].to_numpy().tolist() == [[1, 6], [2, 5], [3, 4], [4, 3]]
    assert (scores["error"] < scores["baseline_error"]).all()
    assert cli("-C", project.layout.root, "backtest", "--forecasts", "--plot", "x.png").returncode == 2
