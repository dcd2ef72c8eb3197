"""The table `expected_deaths`, from loaded files."""

from datetime import date

import pandas as pd
import pytest

from tests.support.projects import series


def test_age_is_allowed_for_and_unknown_is_never_named(opened):
    # The young die at 10% and the old at 40%, except in East and in no known region, where both risks double.
    young = {"North": 80, "South": 20, "West": 50, "East": 50, "": 50}
    frames = [
        series("2021-01-27", [region], cases, round(cases * risk * (1 + (region in ("East", ""))))).assign(
            age_band=band
        )
        for region, count in young.items()
        for band, cases, risk in (("65-84", count, 0.1), ("85+", 100 - count, 0.4))
    ]
    opened.load("series", pd.concat(frames), "2021-01-27")
    opened.run(force=True)
    found = opened.sql("from expected_deaths where vintage = '2021-01-27'").set_index("stratum")
    assert set(found["dimension"]) == {"region"}
    assert set(found["period_end"].dt.date) == {date(2021, 1, 23)}
    days = 106  # from the first death to the reporting lag
    assert found.loc[["North", "South"], "observed"].tolist() == [16 * days, 34 * days]
    young_risk, old_risk = 0.1 * 350 / 250, 0.4 * 350 / 250
    assert found.loc["North", "expected"] == pytest.approx((80 * young_risk + 20 * old_risk) * days)
    assert found["flag"].dropna().to_dict() == {"East": "higher"}
    assert found["expected"].sum() == pytest.approx(found["observed"].sum())


@pytest.mark.parametrize(
    ("damage", "report"),
    [
        ("update expected_deaths set flag = 'higher'", "differ in flag"),
        ("delete from expected_deaths", "are missing"),
    ],
)
def test_verify_covers_it(opened, damage, report):
    opened.db.execute(damage)
    assert any(d.startswith(f"expected_deaths: stored rows {report}") for d in opened.verify("2021-01-20"))
