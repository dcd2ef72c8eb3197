"""Risk ratios and standardised risks. Their calibration is checked on simulated epidemics."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.special import xlogy

from cfrwarehouse import Delay
from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.periods import make_periods
from cfrwarehouse.estimators.estimates import STATUSES
from cfrwarehouse.estimators.inference.comparisons import compare
from cfrwarehouse.estimators.inference.ratios import holm, risk_ratio
from cfrwarehouse.estimators.inference.standardise import standardise
from cfrwarehouse.estimators.methods import METHODS
from tests.support.simulated_counts import START, epidemic

pytestmark = pytest.mark.filterwarnings("error")
DELAY = Delay.gamma(12, 8)
DAYS = 140
WAVE = 0.3 + np.exp(-(((np.arange(DAYS) - 70) / 25) ** 2))


def false_alarms(method, period, daily_cases, risk):
    """The share of intervals that exclude 1, by reference, when every stratum has the same risk throughout."""
    random, pairs = np.random.default_rng(1), 700 if period == "overall" else 150
    cases = random.poisson(np.tile(daily_cases, pairs)[:, None] * WAVE)
    periods = make_periods(period, START, DAYS)
    periods = periods.at_week_ends() if period == "overall" else periods
    groups = {str(pair): ["a", "b"] for pair in range(pairs)}
    found = compare(METHODS[method], epidemic(random, cases, risk, DELAY.pmf()), DELAY, 4, periods, groups)
    ratios, reference = found.ratios, np.array(found.reference)[:, None]
    excluded, known = (ratios.lower > 1) | (ratios.upper < 1), ~np.isnan(ratios.ratio)
    assert (excluded == (ratios.p_value < 0.05)).all()
    return {
        name: excluded[known & (reference == name)].mean()
        for name in {"rest", "previous"} & {*found.reference}
    }


@pytest.mark.parametrize("method", ["cohort", "backward"])
@pytest.mark.parametrize(
    ("period", "risk"), [("week", 0.05), ("week", 0.3), ("month", 0.3), ("overall", 0.5)]
)
@pytest.mark.accuracy
def test_with_no_true_difference_about_one_interval_in_twenty_excludes_one(method, period, risk):
    rates = false_alarms(method, period, [30, 200], risk)
    assert list(rates.values()) == pytest.approx([0.05] * (2 if period == "week" else 1), abs=0.017)


@pytest.mark.parametrize("method", ["cohort", "backward"])
def test_a_few_deaths_a_week_raise_no_more_false_alarms(method):
    assert all(0.01 < rate < 0.06 for rate in false_alarms(method, "week", [2, 6], 0.2).values())


@pytest.mark.parametrize("method", ["cohort", "backward"])
def test_intervals_cover_a_true_doubling(method):
    random = np.random.default_rng(2)
    counts = epidemic(
        random, random.poisson(40 * WAVE, (300, DAYS)), np.tile([[0.4], [0.2]], (150, 1)), DELAY.pmf()
    )
    groups = {str(pair): ["a", "b"] for pair in range(150)}
    found = compare(METHODS[method], counts, DELAY, 4, make_periods("month", START, DAYS), groups)
    lower, upper = (end[np.array(found.row) % 2 == 0, :3] for end in (found.ratios.lower, found.ratios.upper))
    assert 0.92 < ((lower < 2) & (upper > 2)).mean() < 0.98


@pytest.mark.parametrize(
    ("method", "risk", "coverage"),
    [("cohort", 0.3, 0.95), ("backward", 0.05, 0.95), ("backward", 0.3, 0.92), ("forward", 0.3, 0.999)],
)
def test_weekly_intervals_cover_as_often_as_the_docs_say(method, risk, coverage):
    random = np.random.default_rng(4)
    counts = epidemic(random, random.poisson(100 * WAVE, (400, DAYS)), risk, DELAY.pmf())
    found = METHODS[method].fit(counts, DELAY, 4)(make_periods("week", START, DAYS))
    covered = (found.lower < risk) & (risk < found.upper)
    assert covered[~np.isnan(found.cfr)].mean() == pytest.approx(coverage, abs=0.01)


def test_large_counts_agree_with_the_textbook_interval_on_the_log_scale():
    for binomial, variance in ((1, 1 / 3000 - 1 / 10000 + 1 / 4000 - 1 / 20000), (0, 1 / 3000 + 1 / 4000)):
        found = risk_ratio(3000, 10000, 4000, 20000, binomial=binomial, level=0.9)
        reach = math.exp(1.644854 * math.sqrt(variance))
        assert_allclose([found.ratio, found.lower, found.upper], [1.5, 1.5 / reach, 1.5 * reach], rtol=1e-4)


@pytest.mark.parametrize(
    "counts", [(3, 20, 9, 25), (0, 10, 4, 12), (5, 9, 0, 30), (10, 10, 7, 10), (6, 6, 8, 8)]
)
def test_the_ends_are_where_a_numerical_profile_falls_by_the_corrected_amount(counts):
    k1, n1, k2, n2 = counts

    def height(p1, p2):
        return xlogy(k1, p1) + xlogy(n1 - k1, 1 - p1) + xlogy(k2, p2) + xlogy(n2 - k2, 1 - p2)

    def deviance(ratio):
        bounds = 0, min(1, 1 / ratio)
        best = minimize_scalar(lambda p: -height(ratio * p, p), bounds=bounds, options={"xatol": 1e-12})
        return 2 * (height(k1 / n1, k2 / n2) + best.fun)

    def excess(a, b):
        return (1 / (a + 0.5) + 1 / (b + 0.5) - 1 / (a + b + 1)) / 6

    found = risk_ratio(*counts, binomial=1)
    assert (found.lower == 0, found.upper == math.inf) == (k1 == 0, k2 == 0)
    for end in (float(end) for end in (found.lower, found.upper) if 0 < end < math.inf):
        bartlett = 1 + excess(k1, k2) + excess(n1 - k1, n2 - k2) - excess(n1, n2)
        assert deviance(end) == pytest.approx(3.841459 * bartlett, abs=1e-4)


@pytest.mark.parametrize("binomial", [0, 0.3, 1])
def test_awkward_counts_give_an_ordered_interval_that_agrees_with_the_p_value(binomial):
    sides = np.array([(share * n, n) for n in (0.5, 1, 2.6, 40, 1e7) for share in (0, 1e-3, 0.4, 0.99, 1)])
    found = risk_ratio(sides[:, :1], sides[:, 1:], sides[:, 0], sides[:, 1], binomial=binomial)
    known = sides[:, :1] + sides[:, 0] > 0
    assert ((found.lower <= found.ratio) & (found.ratio <= found.upper) == known).all()
    assert (((found.lower > 1) | (found.upper < 1)) == (found.p_value < 0.05)).all()


def test_there_is_no_ratio_without_two_estimates_and_a_death():
    found = risk_ratio([0, 5, 0, math.nan], [10, 4, 0, math.nan], [0, 2, 2, 2], 10, binomial=1)
    assert np.isnan([found.ratio, found.lower, found.upper, found.p_value]).all()


def test_holm_multiplies_by_the_tests_that_remain():
    assert_allclose(holm([0.04, math.nan, 0.01, 0.03, 0.9]), [0.09, math.nan, 0.04, 0.09, 0.9])
    assert_allclose(holm([0.6, 0.7]), [1, 1])
    assert holm([]).size == 0


def test_each_stratum_meets_the_right_references():
    groups = {
        "all": ["all"],
        "age_band": ["0-19", "20-64", "65+", "unknown"],
        "care_type": ["mixed", "nursing", "residential"],
        "region": list("ABCDEF"),
    }
    weekly = np.array([60, 1, 10, 40, 9, 10, 30, 20, 5, 5, 5, 5, 20, 20.0])
    deaths = np.zeros((14, 14))
    deaths[:, 0], deaths[:, 7] = weekly, 2 * weekly
    counts = DailyCounts(START, np.full((14, 14), 100.0), deaths)
    found = compare(METHODS["backward"], counts, Delay.fixed(0), 0, make_periods("week", START, 14), groups)
    names = [stratum for strata in groups.values() for stratum in strata]
    ratios = {
        (names[row], to): r for row, to, r in zip(found.row, found.reference, found.ratios.ratio, strict=True)
    }
    assert {pair: r[0] for pair, r in ratios.items() if pair[1] not in ("rest", "previous")} == pytest.approx(
        {
            ("0-19", "20-64"): 0.1,
            ("65+", "20-64"): 4,
            ("mixed", "residential"): 0.5,
            ("nursing", "residential"): 1.5,
        }
    )
    assert [name for name, to in ratios if to == "rest"] == names[1:]
    assert_allclose(ratios["F", "rest"], 20 / (40 / 5))
    assert_allclose([ratios[name, "previous"] for name in names], [[math.nan, 2]] * 14)


def test_a_total_alone_has_no_monthly_comparison():
    counts = DailyCounts(START, np.ones((1, 40)), np.ones((1, 40)))
    found = compare(METHODS["backward"], counts, DELAY, 4, make_periods("month", START, 40), {"all": ["all"]})
    assert found.ratios.ratio.shape == (0, 2)


def test_standardising_removes_a_difference_that_is_only_of_age():
    cases = np.array([[900, 100, 7], [100, 900, 0], [0, 50, 0], [5, 50, 0]], dtype=float)[..., None] * [1, 1]
    deaths = cases * np.array([[0.1], [0.3], [1]])
    deaths[3, 0] = 6
    counts, periods = DailyCounts(START, cases, deaths), make_periods("day", START, 2)
    found = standardise(METHODS["backward"], counts, Delay.fixed(0), 1, periods, np.array([300.0, 100, 0]))
    assert_allclose(found.cfr[:, 0], [0.15, 0.15, math.nan, math.nan])
    assert_allclose(found.deaths[:, 0], [120, 280, 15, 21])
    assert [STATUSES[code] for code in found.status[:, 0]] == ["ok", "ok", "no_cases", "deaths_exceed_cases"]
    assert {STATUSES[code] for code in found.status[:, 1]} == {"incomplete"}


@pytest.mark.parametrize("method", ["cohort", "backward"])
@pytest.mark.parametrize(("period", "size"), [("week", 3), ("week", 40), ("month", 10)])
def test_standardised_intervals_cover_the_true_risk(method, period, size):
    random, risks = np.random.default_rng(3), np.array([0.08, 0.2, 0.35])
    cases = random.poisson(size * np.array([[2], [1], [0.6]]) * WAVE, (200, 3, DAYS))
    counts, standard = epidemic(random, cases, risks[:, None], DELAY.pmf()), np.array([20.0, 30, 50])
    found = standardise(METHODS[method], counts, DELAY, 4, make_periods(period, START, DAYS), standard)
    covered = (found.lower < 0.251) & (found.upper > 0.251)
    assert 0.925 < covered[~np.isnan(found.cfr)].mean() < 0.98
