"""The table `forecasts`, from loaded files."""

import pytest


def test_the_total_and_each_stratum_have_four_weeks(opened):
    found = opened.sql("from forecasts where vintage = '2021-01-20' order by stratum, weeks_ahead")
    assert found["stratum"].tolist() == ["North"] * 4 + ["South"] * 4 + ["all"] * 4
    assert found["deaths"].tolist() == pytest.approx([140] * 8 + [280] * 4, rel=0.01)
    assert found["period_start"].astype(str).tolist()[:2] == ["2021-01-11", "2021-01-18"]


@pytest.mark.parametrize(
    ("damage", "report"),
    [("update forecasts set upper = upper + 1", "differ in upper"), ("delete from forecasts", "are missing")],
)
def test_verify_covers_it(opened, damage, report):
    assert opened.verify("2021-01-20") == []
    opened.db.execute(damage)
    assert any(d.startswith(f"forecasts: stored rows {report}") for d in opened.verify("2021-01-20"))
