"""The table of methods is the only place that names them."""

from io import StringIO

import pandas as pd
import pytest

from cfrwarehouse.domain.counts import Terms
from cfrwarehouse.estimators.methods import METHODS, RatioMethod
from tests.support.projects import TOTAL_WEEKS, rows, series
from tests.support.ready_made import copy_project


def test_a_method_added_to_the_table_reaches_a_vintage_a_bulletin_and_the_help(
    no_vintage, tmp_path, monkeypatch, cli
):
    def crude(counts, delay, lag):
        return Terms(counts.deaths, counts.cases, lag)

    monkeypatch.setitem(METHODS, "crude", RatioMethod("Crude ratio", "death", crude))
    project = copy_project(no_vintage, tmp_path / "project")
    series("2021-01-20").to_csv(tmp_path / "series.csv", index=False)
    project.load("series", tmp_path / "series.csv")
    edition = project.layout.bulletin(project.run().vintage).parent

    weeks = f"select cfr from estimates where method = 'crude' and {TOTAL_WEEKS} order by period_end limit 2"
    assert rows(project, weeks) == [(pytest.approx(2 / 70),), (pytest.approx(0.1),)]  # deaths begin on day 5
    assert "series,crude,week,all,all," in (edition / "data.csv").read_text()
    assert "crude" in cli("estimate", "--help").stdout
    assert project.verify("2021-01-20") == []


def test_the_cohort_method_needs_no_delay_however_few_the_deaths(tmp_path, cli):
    path = tmp_path / "few.csv"
    path.write_text("specimen_date,death_date\n" + "2021-01-04,2021-01-14\n" * 3 + "2021-01-05,\n" * 9)
    options = (path, "--as-of", "2021-03-01", "--format", "csv", "--method")
    done = cli("estimate", *options, "cohort")
    first_week = pd.read_csv(StringIO(done.stdout)).iloc[0]
    assert (first_week["deaths"], first_week["cases"], first_week["cfr"]) == (3, 12, 0.25)
    assert "too few to fit the delay" in cli("estimate", *options, "backward").stderr
    assert cli("estimate", *options, "cohort", "--set", 'death_window_days="none"').returncode == 3
