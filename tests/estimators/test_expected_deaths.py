"""Observed against expected deaths, on counts worked by hand and on simulated areas."""

import numpy as np
import pytest
from scipy.stats import poisson

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.inference.expected_deaths import funnel, observed_and_expected
from tests.support.simulated_areas import DELAY, MONDAY, simulate_areas


def compare(observed, expected):
    observed, expected = np.array(observed, dtype=float), np.array(expected, dtype=float)
    return funnel(observed, expected * observed.sum() / expected.sum(), expected >= 0, len(observed))


def editions(areas, *, doubled=False, spread=0.0, count=200):
    """The flags of many editions. The first area expects 30 deaths, and the others about 100, at a risk of 20%."""
    random = np.random.default_rng(areas)
    for _ in range(count):
        cases = np.append(150, random.lognormal(6, 0.6, areas - 1)).astype(int)
        risk = 0.2 * random.lognormal(0, spread, areas)
        risk[0] *= 1 + doubled
        yield compare(random.binomial(cases, risk), cases).flags


def test_an_area_with_older_cases_expects_more_deaths():
    # The young die at 10% and the old at 40% in both areas, whose crude risks are 16% and 34%.
    cases = np.array([[80, 20], [20, 80]], dtype=float)[..., None]
    counts = DailyCounts(MONDAY, cases, cases * [[0.1], [0.4]])
    observed, expected = observed_and_expected(counts, Delay.fixed(0), 0)
    assert observed == pytest.approx([16, 34])
    assert expected == pytest.approx([16, 34])


def test_an_area_whose_wave_came_when_risk_was_high_expects_more_deaths():
    day = np.arange(200)
    waves = [100 + 3000 * np.exp(-0.5 * ((day - peak) / 15) ** 2) for peak in (50, 80, 140)]
    areas = simulate_areas(waves, np.interp(day, [50, 100], [0.4, 0.1]))
    observed, expected = observed_and_expected(DailyCounts(MONDAY, areas.cases, areas.deaths), DELAY, 4)
    assert observed[0] > 2.5 * observed[2]
    assert observed.tolist() == areas.deaths[:, :-4].sum(axis=1).tolist()
    assert observed / expected == pytest.approx([1, 1, 1], abs=0.02)


def test_deaths_that_no_case_could_explain_count_for_nobody_and_against_nobody():
    counts = DailyCounts(MONDAY, np.array([[0.0, 10], [0, 30]]), np.array([[5.0, 2], [0, 2]]))
    assert observed_and_expected(counts, Delay.fixed(0), 0)[1] == pytest.approx([5 + 1, 3])


def test_the_interval_is_the_exact_poisson_one_when_areas_vary_only_by_chance():
    found = compare([10, 20, 30], [20, 20, 20])
    assert (found.lower[0] * 20, found.upper[0] * 20) == pytest.approx((4.795, 18.390), abs=0.001)


@pytest.mark.parametrize("deaths", [12, 13, 14, 15, 50, 51, 52, 53])
def test_a_small_area_is_named_when_its_poisson_tail_passes_bonferronis_threshold(deaths):
    expected = np.append(30.0, np.full(99, 3000))
    found = funnel(np.append(deaths, expected[1:]), expected, expected > 0, 100)
    high, low = poisson.sf(deaths - 1, 30) < 0.025 / 100, poisson.cdf(deaths, 30) < 0.025 / 100
    assert found.flags[0] == ("higher" if high else "lower" if low else None)


@pytest.mark.parametrize("areas", [3, 9, 150])
@pytest.mark.accuracy
def test_false_alarms_are_rare_and_a_doubled_risk_is_usually_named(areas):
    assert np.mean([any(flags) for flags in editions(areas)]) <= 0.05
    assert np.mean([flags[0] == "higher" for flags in editions(areas, doubled=True)]) >= 0.75


def test_areas_that_all_vary_beyond_chance_widen_the_funnel():
    assert np.mean([sum(map(bool, flags)) for flags in editions(150, spread=0.2, count=50)]) < 1


def test_one_large_outlier_does_not_make_the_rest_look_low():
    assert compare([6000, *[3000] * 8], [1] * 9).flags == ["higher", *[None] * 8]


def test_two_outliers_among_nine_do_not_mask_each_other():
    assert compare([600, 150, 290, 310, 300, 320, 280, 305, 295], [1] * 9).flags == [
        "higher",
        "lower",
        *[None] * 7,
    ]


def test_an_area_that_expects_no_deaths_has_no_ratio():
    found = compare([0, 20, 30], [0, 20, 20])
    assert np.isnan([found.ratio[0], found.upper[0], found.upper_limit[0]]).all()
    assert found.flags == [None] * 3
