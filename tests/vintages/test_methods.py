"""The table of methods is the only place that names them."""

import pytest

from cfrwarehouse.domain.counts import Terms
from cfrwarehouse.estimators.methods import METHODS, RatioMethod
from tests.support.projects import TOTAL_WEEKS, copy_of, rows, series


def test_a_method_added_to_the_table_reaches_a_vintage_a_bulletin_and_the_help(
    no_vintage, tmp_path, monkeypatch, cli
):
    def crude(counts, delay, lag):
        return Terms(counts.deaths, counts.cases, lag)

    monkeypatch.setitem(METHODS, "crude", RatioMethod("Crude ratio", "death", crude))
    project = copy_of(no_vintage, tmp_path)
    series("2021-01-20").to_csv(tmp_path / "series.csv", index=False)
    project.load("series", tmp_path / "series.csv")
    edition = project.layout.bulletin(project.run().vintage).parent

    weeks = f"select cfr from estimates where method = 'crude' and {TOTAL_WEEKS} order by period_end limit 2"
    assert rows(project, weeks) == [(pytest.approx(2 / 70),), (pytest.approx(0.1),)]  # deaths begin on day 5
    assert "series,crude,week,all,all," in (edition / "data.csv").read_text()
    assert "crude" in cli("estimate", "--help").stdout
    assert project.verify("2021-01-20") == []
