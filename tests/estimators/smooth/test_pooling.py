"""Small strata borrow from the total, on simulated areas whose risks are known."""

from datetime import timedelta

import numpy as np
import pytest

import cfrwarehouse as cfr
from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.estimators.smooth.estimate import smooth
from cfrwarehouse.estimators.smooth.flags import find_moves
from cfrwarehouse.estimators.smooth.pooling import smooth_strata
from cfrwarehouse.estimators.smooth.relative_risk import RelativeRisk
from tests.support.projects import rows
from tests.support.ready_made import new_project
from tests.support.simulated_areas import DELAY, MONDAY, simulate_areas

DAY = np.arange(200)  # to a Thursday
SUNDAY = MONDAY + timedelta(195)
COURSE = 0.2 + 0.05 * np.sin(DAY / 45)


def fit(areas):
    counts = DailyCounts(MONDAY, areas.cases.astype(float), areas.deaths)
    return smooth_strata(counts, DELAY, 4), counts


def latest_week(data):
    weeks = cfr.estimate(data, DELAY, "smooth", by="region", as_of=SUNDAY + timedelta(4))
    return weeks[weeks["period_end"] == str(SUNDAY)]


@pytest.mark.parametrize("form", ["series", "linelist"])
@pytest.mark.parametrize("spread", [0, 0.3])
@pytest.mark.accuracy
def test_borrowing_brings_small_areas_closer_to_their_true_risk(form, spread):
    factors = np.random.default_rng(1).lognormal(0, spread, (60, 1))
    areas = simulate_areas(4, COURSE * factors)
    week, truth = latest_week(getattr(areas, form)()), areas.true_risk(SUNDAY - timedelta(6), SUNDAY)
    alone = smooth(fit(areas)[1], DELAY, 4).risk[:, 192]
    assert np.mean(abs(week["cfr"] / truth - 1)) < 0.75 * np.mean(abs(alone / truth - 1))
    assert np.mean((week["lower"] <= truth) & (truth <= week["upper"])) >= 0.9


def test_an_area_with_too_few_deaths_for_a_curve_gets_a_figure_and_a_wider_interval():
    factors = np.random.default_rng(1).lognormal(0, 0.3, (20, 1))
    cases = np.vstack([np.where(DAY > 190, 1.0, 0), np.full((19, 200), 10)])
    week = latest_week(simulate_areas(cases, 0.2 * factors).series())
    width = np.log(week["upper"] / week["lower"]).to_numpy()
    assert week["cfr"].iloc[0] == pytest.approx(0.2, rel=0.2)
    assert width[0] > width[1:].max()


@pytest.mark.parametrize(("strata", "cases"), [(3, 10), (8, 100)], ids=["few", "large"])
def test_age_bands_and_large_strata_are_fitted_as_if_alone(strata, cases):
    fitted, counts = fit(simulate_areas(cases, np.linspace(0.08, 0.32, strata)[:, None] + 0 * DAY))
    np.testing.assert_allclose(fitted.risk, smooth(counts, DELAY, 4).risk)


@pytest.mark.parametrize(
    "odd", [np.interp(DAY, [0, 199], [0.4, 0.05]), np.full(200, 0.05)], ids=["course", "level"]
)
def test_a_small_area_that_really_differs_is_not_pulled_to_the_rest(odd):
    fitted, _ = fit(simulate_areas(15, np.vstack([odd, np.full((59, 200), 0.2)])))
    assert fitted.risk[0, [30, 160]] == pytest.approx(odd[[30, 160]], rel=0.3)
    assert fitted.borrows[1:].mean() > 0.9


def test_a_small_age_band_keeps_its_own_level():
    cases = np.array([[1.25], [2.5], [3.5]]) + 0 * DAY
    risk = np.array([[0.11], [0.2], [0.28]])
    fitted = smooth_strata(
        DailyCounts(MONDAY, cases, cases * risk * DELAY.pmf().cumsum()[DAY.clip(max=28)]), DELAY, 4
    )
    assert fitted.borrows[0]
    assert fitted.risk[0].mean() == pytest.approx(0.11, rel=0.07)


def test_strata_as_unlike_as_countries_do_not_borrow():
    risk = np.geomspace(0.003, 0.3, 12)[:, None] + 0 * DAY
    assert not fit(simulate_areas(2 / risk, risk))[0].borrows.any()


def test_an_areas_own_surge_is_flagged_and_no_other_area_is():
    risk = np.full((30, 200), 0.1)
    risk[0, -28:] = 0.4
    fitted, counts = fit(simulate_areas(20, risk))
    assert counts.deaths[0].sum() < 1000
    assert find_moves([fitted], SUNDAY).moved == ["rose", *[None] * 29]


def test_tiny_areas_are_not_flagged_for_the_totals_rise():
    fitted, counts = fit(simulate_areas(np.full((100, 1), 1.5), np.where(DAY < 168, 0.1, 0.25)))
    assert find_moves([smooth(counts.summed(), DELAY, 4)], SUNDAY).moved == ["rose"]
    assert not any(find_moves([fitted], SUNDAY).moved)


def test_the_error_of_a_sum_of_weeks_is_that_of_their_covariance_matrix():
    # x2 = e2, x1 = 0.8 x2 + e1 and x0 = 0.5 x1 + e0, for independent e with these variances.
    variances, loadings = np.array([0.01, 0.02, 0.04]), np.array([[1, 0.5, 0.4], [0, 1, 0.8], [0, 0, 1]])
    relative = RelativeRisk(np.array([-2, 5, 12]), None, np.array([[0.5, 0.8, 0]]), variances[None], None)
    days_in_week = np.array([[5, 7, 3], [2, 4, 0]])
    found = relative.standard_error(np.ones((1, 15)), np.array([0, 3]), np.array([15, 9]))
    assert found[0] == pytest.approx(np.sqrt((days_in_week @ loadings) ** 2 @ variances))


def test_a_vintage_borrows_as_the_library_does(tmp_path):
    series = simulate_areas(np.full((8, 1), 3), COURSE).series()
    series["care_type"] = np.where(series["region"] < "Area 004", "nursing", "residential")
    project = new_project(tmp_path / "project", {"delay.mean": 12.0, "delay.sd": 8.0})
    series.to_csv(tmp_path / "series.csv", index=False)
    project.load("series", tmp_path / "series.csv")
    project.estimate()
    stored = rows(
        project,
        f"""select cfr, lower, upper from estimates where method = 'smooth' and period = 'week'
        and dimension = 'region' and period_end = '{SUNDAY}' order by stratum""",
    )
    np.testing.assert_allclose(stored, latest_week(series)[["cfr", "lower", "upper"]], rtol=1e-6)
