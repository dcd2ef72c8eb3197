import pytest

from cfrwarehouse.domain.counts import Terms
from cfrwarehouse.estimators.methods import METHODS, RatioMethod
from tests.support.bulletin_pages import assert_fit_to_print, latest, series_project


def test_a_method_added_to_the_table_reaches_the_vintage_and_the_bulletin(tmp_path, monkeypatch):
    crude = RatioMethod("Crude", "death", lambda counts, delay, lag: Terms(counts.deaths, counts.cases, lag))
    monkeypatch.setitem(METHODS, "crude", crude)
    project = series_project(tmp_path, 74, lambda day, n: (100, 10 * (day > 9)), ["North", "South"])
    where = "method = 'crude' and period = 'week' and period_end = '2021-03-14'"
    assert list(project.sql(f"select cfr from latest_estimates where {where}")["cfr"]) == pytest.approx(
        [0.1] * 3
    )
    page = latest(project)
    assert_fit_to_print(page)
    rows = [
        row
        for row in page.data
        if (row["method"], row["period"], row["period_end"]) == ("crude", "week", "2021-03-14")
    ]
    assert {row["stratum"]: row["cfr"] for row in rows} == {"all": "0.1", "North": "0.1", "South": "0.1"}
    assert "Crude, by date of death" in {row[1] for row in page.workbook["2 Weekly total"].values}
