"""One simulated line list, with a risk of 20%, that says when each case and death was reported."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

import cfrwarehouse as cfr
from tests.support.ready_made import new_project
from tests.support.simulated_epidemics import DELAY, MONDAY

LAST = pd.Timestamp("2021-05-27")
NUMBERS = ["deaths", "cases", "cfr", "lower", "upper"]
pytestmark = pytest.mark.filterwarnings("ignore:The line list has")


@pytest.fixture(scope="module")
def linelist():
    """Cases are reported a mean of 2 days late, and deaths 8. It includes reports from after the last day."""
    random, people = np.random.default_rng(0), 40_000

    def days(numbers):
        return pd.to_timedelta(numbers, unit="D")

    tested = pd.Timestamp(MONDAY) + days(random.integers(0, 144, people))
    died = (tested + days(random.choice(29, people, p=DELAY.pmf()))).where(random.random(people) < 0.2)
    return pd.DataFrame(
        {
            "person_id": [f"P{number}" for number in random.integers(0, 100 * people, people)],
            "specimen_date": tested,
            "report_date": (tested + days(random.geometric(1 / 3, people) - 1)).where(
                random.random(people) < 0.99
            ),
            "death_date": died,
            "death_report_date": died + days(random.geometric(1 / 9, people) - 1),
        }
    )


def latest(rows):
    return cfr.estimate(rows, DELAY, "smooth", as_of=LAST).dropna(subset="cfr").iloc[-1]


def test_report_dates_correct_the_latest_week(linelist):
    known = linelist[~(linelist["report_date"] > LAST)]
    known = known.assign(death_date=known["death_date"].where(known["death_report_date"] <= LAST))
    assert latest(known).cfr == latest(linelist).cfr == pytest.approx(0.2, rel=0.08)
    assert latest(known.drop(columns=["report_date", "death_report_date"])).cfr < 0.14


@pytest.mark.parametrize(
    "fill", [lambda rows: None, lambda rows: rows["death_date"]], ids=["blank", "copied"]
)
def test_report_dates_that_say_nothing_are_not_taken_for_prompt_reports(linelist, fill):
    rows = linelist.assign(report_date=None, death_report_date=fill)
    assert latest(rows).upper == latest(rows.drop(columns=["report_date", "death_report_date"])).upper


def test_one_file_gives_a_project_the_library_s_figures_and_a_track_record(linelist, tmp_path):
    linelist.to_csv(path := tmp_path / "linelist.csv", index=False)
    settings = {"delay.mean": 12.0, "delay.sd": 8.0, "min_age": 0, "dimensions": []}
    project = new_project(tmp_path / "project", settings)
    project.load("linelist", path, as_of=LAST.date())
    project.estimate()
    stored = project.sql("from estimates where method = 'smooth' and period = 'week' order by period_end")
    found = cfr.estimate(linelist, DELAY, "smooth", as_of=LAST)
    np.testing.assert_allclose(found[NUMBERS], stored[NUMBERS].astype(float), rtol=1e-6)
    assert project.sql("select corrected from late_reports")["corrected"].all()
    record = project.sql("from track_record where weeks_back = 0").set_index("method")
    assert record.loc["smooth", "error"] < 0.1 < 0.3 < record.loc["backward", "error"]


def test_with_no_as_of_a_line_list_runs_to_its_last_report_and_loses_no_row(linelist):
    rows = linelist.drop(columns="person_id")
    found = cfr.estimate(rows, DELAY, "backward", "overall", reporting_lag_days=0).iloc[-1]
    assert found.period_end == rows["death_report_date"].max() > rows["death_date"].max()
    assert found.deaths == rows["death_date"].count()


@pytest.mark.parametrize("dropped", ["report_date", "death_report_date"])
def test_one_report_column_alone_holds_nothing_back_in_the_library_or_the_command(
    linelist, dropped, cli, tmp_path
):
    rows = linelist.drop(columns=["person_id", dropped])
    rows.to_csv(tmp_path / "rows.csv", index=False)
    printed = cli(
        *(
            "estimate",
            tmp_path / "rows.csv",
            "--method",
            "backward",
            "--period",
            "overall",
            "--format",
            "csv",
        ),
        *("--as-of", LAST.date(), "--set", "reporting_lag_days=0", "--delay-mean", 12, "--delay-sd", 8),
    )
    library = cfr.estimate(rows, DELAY, "backward", "overall", as_of=LAST, reporting_lag_days=0)
    for found in (pd.read_csv(StringIO(printed.stdout)), library):
        assert found["deaths"].iloc[-1] == (rows["death_date"] <= LAST).sum()
