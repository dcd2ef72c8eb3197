"""The share of infections that are found."""

import pandas as pd
import pytest

import cfrwarehouse as cfr

DELAY = cfr.Delay.fixed(0)


def series(deaths, days=14):
    """With the reporting lag, ten days of ten cases count."""
    return pd.DataFrame({"date": pd.date_range("2021-01-04", periods=days), "cases": 10, "deaths": deaths})


@pytest.mark.parametrize(
    ("deaths", "baseline", "expected"),
    [
        (3, 0.15, [0.5, 0.15 / 0.3941, 0.15 / 0.2161]),  # the likelihood interval of 30 in 100
        (3, 0.35, [1, 0.35 / 0.3941, 1]),
        (0, 0.01, [1, 0.01 / 0.01902, 1]),
    ],
)
def test_it_is_the_baseline_over_the_estimate_capped_at_one(deaths, baseline, expected):
    found = cfr.ascertainment(series(deaths), DELAY, baseline=baseline)
    assert list(found.columns) == ["ascertainment", "lower", "upper"]
    assert found.to_numpy().tolist() == [pytest.approx(expected, rel=2e-3)]


@pytest.mark.parametrize("baseline", [0, 15, -0.1, None, True, "0.1", float("nan")])
def test_the_baseline_must_be_a_proportion(baseline):
    with pytest.raises(cfr.InputError, match="as a proportion"):
        cfr.ascertainment(series(3), DELAY, baseline=baseline)


@pytest.mark.parametrize(
    ("data", "status"), [(series(11), "deaths_exceed_cases"), (series(1, 3), "incomplete")]
)
def test_with_no_risk_there_is_no_figure(data, status):
    with pytest.warns(UserWarning, match=status):
        assert cfr.ascertainment(data, DELAY, baseline=0.1).isna().all(axis=None)
