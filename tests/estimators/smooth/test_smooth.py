from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.periods import PERIODS
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import Status
from cfrwarehouse.estimators.smooth import curve as risk_curve
from cfrwarehouse.estimators.smooth.late_reports import LateReports
from tests.support.simulated_epidemics import MONDAY, estimate, snapshot, statuses, wave

PROMPT = LateReports(np.ones(42), np.ones(42))
both_forms = pytest.mark.parametrize("linked", [False, True], ids=["series", "line list"])
DAYS = 20 * 7 + 4  # to a Thursday


def together(*strata):
    cases, deaths = (np.concatenate([getattr(each, name) for each in strata]) for name in ("cases", "deaths"))
    return DailyCounts(MONDAY, cases, deaths)


@both_forms
@pytest.mark.parametrize("period", [*PERIODS, 14])
def test_a_constant_risk_is_returned_up_to_the_reporting_lag(linked, period):
    found = estimate(snapshot(wave(DAYS), 0.2, linked=linked), period)
    reached = found.periods.end < DAYS - 4
    assert found.cfr[0, reached] == pytest.approx(0.2, rel=1e-9)
    assert found.cfr[0, reached] == pytest.approx((found.deaths / found.cases)[0, reached])
    assert np.isnan([found.deaths, found.cases, found.cfr, found.lower])[:, 0, ~reached].all()


def test_weeks_inside_the_last_horizon_are_provisional_and_wider():
    found = estimate(snapshot(np.full(DAYS, 500.0), 0.2))
    assert statuses(found) == ["ok"] * 16 + ["provisional"] * 4 + ["incomplete"]
    assert (np.diff((found.upper - found.lower)[0, 15:20]) > 0).all()
    assert found.cases[0, :20] == pytest.approx(3500)


@both_forms
def test_a_changing_risk_is_dated_by_test(linked):
    cases, risk = wave(DAYS, 20_000), 0.2 + 0.1 * np.sin(np.arange(DAYS) / 20)
    truth = (cases * risk)[:140].reshape(-1, 7).sum(axis=1) / cases[:140].reshape(-1, 7).sum(axis=1)
    found = estimate(snapshot(cases, risk, linked=linked))
    assert found.cfr[0, 1:17] == pytest.approx(truth[1:17], rel=0.02)
    assert found.lower[0, 19] < truth[19] < found.upper[0, 19]


def test_the_overall_interval_of_a_line_list_is_the_binomial_one():
    found = estimate(snapshot(np.full(DAYS + 700, 100.0), 0.2, linked=True), "overall", late=PROMPT)
    last = DAYS + 600
    half_width = 1.96 * np.sqrt(0.2 * 0.8 / (100 * (last + 1)))
    assert (found.upper - found.lower)[0, last] / 2 == pytest.approx(half_width, rel=0.05)


def test_a_lower_level_narrows_the_interval():
    counts = snapshot(wave(DAYS), 0.2)
    usual, half = estimate(counts), estimate(counts, level=0.5)
    assert (half.upper - half.lower)[0, 10] / (usual.upper - usual.lower)[0, 10] == pytest.approx(
        0.344, abs=0.002
    )


def test_unknown_lateness_raises_the_upper_limit_of_recent_weeks_and_nothing_else():
    counts = snapshot(wave(DAYS), 0.2)
    unknown, prompt = estimate(counts, lag=0), estimate(counts, lag=0, late=PROMPT)
    np.testing.assert_allclose([unknown.cfr, unknown.lower], [prompt.cfr, prompt.lower])
    assert prompt.upper[0, 19] < 0.27 < 0.33 < unknown.upper[0, 19]
    assert unknown.upper[0, 3] == pytest.approx(prompt.upper[0, 3], rel=0.001)


@both_forms
def test_days_within_the_lag_are_used_only_when_their_completeness_is_known(linked):
    counts = snapshot(wave(DAYS, 20_000), np.linspace(0.1, 0.3, DAYS), linked=linked)
    doubled = replace(counts, deaths=counts.deaths * np.where(np.arange(DAYS) < DAYS - 4, 1, 2))
    assert estimate(doubled).cfr[0, 19] == estimate(counts).cfr[0, 19]
    assert estimate(doubled, late=PROMPT).cfr[0, 19] > 1.1 * estimate(counts, late=PROMPT).cfr[0, 19]


def test_a_fast_fall_is_not_carried_on_after_it_stops():
    risk = 0.4 * 0.7 ** (np.clip(np.arange(DAYS) - 77, 0, 49) / 7)
    found = estimate(snapshot(np.full(DAYS, 5000.0), risk), late=PROMPT)
    assert found.cfr[0, 19] == pytest.approx(risk[-1], rel=0.15)


def test_a_stratum_does_not_depend_on_those_beside_it():
    random = np.random.default_rng(0)
    strata = [snapshot(wave(DAYS, height), np.linspace(0.1, 0.3, DAYS)) for height in (10, 500, 50_000)]
    strata = [replace(each, deaths=random.poisson(each.deaths).astype(float)) for each in strata]
    found = estimate(together(*strata))
    for row, alone in enumerate(map(estimate, strata)):
        np.testing.assert_allclose(
            [found.cfr[row], found.upper[row]], [alone.cfr[0], alone.upper[0]], rtol=1e-8
        )


def test_a_stratum_with_too_few_deaths_says_so_and_the_others_go_on():
    found = estimate(together(*(snapshot(wave(DAYS), risk) for risk in (0.2, 0.00001, 0))))
    assert found.cfr[0, :20] == pytest.approx(0.2)
    for row in (1, 2):
        assert statuses(found, row) == ["too_few_deaths"] * 20 + ["incomplete"]
        assert np.isnan([found.deaths[row], found.cfr[row], found.upper[row]]).all()
        assert found.cases[row, 0] == pytest.approx(wave(7).sum())


def test_a_fit_that_does_not_converge_says_so_and_gives_no_number(monkeypatch):
    monkeypatch.setattr(risk_curve, "MAX_ITERATIONS", 1)
    found = estimate(snapshot(wave(DAYS), np.linspace(0.05, 0.5, DAYS)))
    assert statuses(found) == ["not_converged"] * 20 + ["incomplete"]
    assert np.isnan([found.deaths, found.cfr, found.lower]).all()


@pytest.mark.parametrize("risk", [1.05, 5])
def test_more_deaths_than_cases_is_a_status_and_never_a_risk_of_nearly_one(risk):
    found = estimate(snapshot(wave(DAYS), risk))
    assert statuses(found)[:20] == ["deaths_exceed_cases"] * 20
    assert (found.deaths / found.cases)[0, :20] == pytest.approx(risk)
    assert np.isnan(found.cfr).all()


def test_weeks_without_cases_have_no_estimate():
    cases = wave(DAYS)
    cases[35:49] = 0
    found = estimate(snapshot(cases, 0.2))
    assert statuses(found)[4:8] == ["ok", "no_cases", "no_cases", "ok"]


def test_reports_that_dip_at_weekends_neither_move_nor_widen_the_estimate():
    even = snapshot(wave(DAYS), 0.2)
    dipping = replace(even, deaths=even.deaths * np.resize([1.3, 1.3, 1.2, 1.2, 1.2, 0.4, 0.4], DAYS))
    np.testing.assert_allclose(estimate(dipping).cfr, estimate(even).cfr, rtol=0.01)
    np.testing.assert_allclose(estimate(dipping).upper, estimate(even).upper, rtol=0.01)


def test_deaths_that_scatter_more_than_chance_widen_the_intervals():
    even = snapshot(np.full(700, 1000.0), 0.2)
    lumpy = replace(even, deaths=9.0 * np.random.default_rng(0).poisson(even.deaths / 9))
    found = (estimate(counts, "overall", late=PROMPT) for counts in (even, lumpy))
    widths = [(each.upper - each.lower)[0, -84] for each in found]
    assert widths[1] / widths[0] == pytest.approx(3, rel=0.2)


def test_a_series_that_opens_mid_epidemic_ignores_the_deaths_of_earlier_cases():
    whole = snapshot(wave(200), 0.2)
    found = estimate(DailyCounts(MONDAY, whole.cases[:, 70:], whole.deaths[:, 70:]))
    assert found.cfr[0, 1:18] == pytest.approx(0.2)


def test_one_case_with_its_year_mistyped_changes_nothing_else():
    counts, gap = snapshot(wave(DAYS), 0.2, linked=True), 7 * 1000
    cases, deaths, cohort = (
        np.pad(each, ((0, 0), (gap, 0))) for each in (counts.cases, counts.deaths, counts.cohort_deaths)
    )
    cases[0, 0] = 1
    found = estimate(DailyCounts(MONDAY - timedelta(gap), cases, deaths, cohort))
    np.testing.assert_allclose(found.cfr[:, 1000:], estimate(counts).cfr, rtol=0.001)


@pytest.mark.filterwarnings("error")
@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    days=st.sampled_from([1, 3, 5, 12, 40, 120]),
    size=st.sampled_from([0.1, 5, 1e3, 1e6]),
    risks=st.lists(st.sampled_from([0, 1e-5, 0.3, 0.97, 1]), min_size=2, max_size=2),
    delay=st.sampled_from([Delay.gamma(12, 8), Delay.gamma(16, 9, None), Delay.fixed(0), Delay.fixed(10)]),
    lag=st.sampled_from([0, 4, 30]),
    period=st.sampled_from(PERIODS),
    linked=st.booleans(),
)
def test_a_risk_is_always_between_0_and_1_or_absent(days, size, risks, delay, lag, period, linked):
    random, pmf = np.random.default_rng(days), delay.pmf()
    cases = random.poisson(size, days) * (random.random(days) < 0.8)
    dying = random.multinomial(random.binomial(cases, np.repeat(risks, -(-days // 2))[:days]), pmf)
    death_day = np.arange(days)[:, None] + np.arange(pmf.size)
    deaths, cohort = (
        np.bincount(death_day.ravel(), dying.ravel())[:days],
        (dying * (death_day < days)).sum(axis=1),
    )
    counts = DailyCounts(MONDAY, 1.0 * cases[None], deaths[None], 1.0 * cohort[None] if linked else None)
    found = estimate(counts, period, delay=delay, lag=lag)
    given_ = np.isin(found.status, [Status.OK, Status.PROVISIONAL])
    ladder = np.array([np.zeros(given_.shape), found.lower, found.cfr, found.upper, np.ones(given_.shape)])
    assert (np.diff(ladder, axis=0)[:, given_] > -1e-15).all()
    assert np.isnan(ladder[1:4, ~given_]).all()
