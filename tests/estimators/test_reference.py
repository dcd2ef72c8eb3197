"""The fast code against the loop-by-loop reference, and the properties that the methods must have."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cfrwarehouse import Delay, estimate
from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.periods import PERIODS, make_periods
from cfrwarehouse.estimators.estimates import summarise
from cfrwarehouse.estimators.formulas import backward, forward
from cfrwarehouse.estimators.inference.intervals import likelihood_interval
from cfrwarehouse.estimators.methods import METHODS
from tests.support import reference_methods

SERIES_METHODS = ("backward", "backward_shifted", "forward")
NUMBERS = ["deaths", "cases", "cfr", "lower", "upper"]
MONTHS = ("2020-12", "2021-01", "2021-02")


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


@st.composite
def series(draw):
    """Two strata around the turn of a year with a week 53, from nearly empty to large, with runs of zeros."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = 2, draw(st.sampled_from([1, 2, 9, 40, 55, 70]))
    size, risk = draw(st.sampled_from([0.3, 4, 5000])), draw(st.sampled_from([0.02, 0.3, 1]))
    cases = random.poisson(size, shape) * (random.random(shape) < draw(st.sampled_from([0.2, 1])))
    cases[0, 0] += 1
    first_day = draw(st.dates(date(2020, 11, 25), date(2021, 1, 5)))
    return DailyCounts(first_day, cases.astype(float), random.poisson(size * risk, shape).astype(float))


pmf = st.lists(st.integers(0, 9), min_size=1, max_size=15).filter(any).map(lambda w: [x / sum(w) for x in w])
pmfs = st.fixed_dictionaries({"all": pmf}, optional=dict.fromkeys(MONTHS, pmf))


def monthly(chances, window=None):
    months = {month: Delay.from_pmf(p, window) for month, p in chances.items()}
    return Delay.by_month(months, default=months.pop("all"))


def dates(counts):
    return [counts.first_day + timedelta(day) for day in range(counts.days)]


def assert_rows_equal(found, expected):
    labels = zip(found.period_start.dt.date, found.period_end.dt.date, found.status, strict=True)
    assert list(labels) == [row[:3] for row in expected]
    assert_allclose(found[NUMBERS].to_numpy(), [row[3:] for row in expected], rtol=1e-9, atol=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", SERIES_METHODS)
@examples(30)
@given(
    series(),
    pmfs,
    st.sampled_from([None, 14, 28]),
    st.sampled_from([*PERIODS, 1, 10]),
    st.integers(0, 6),
    st.sampled_from([0.5, 0.95, 0.999]),
)
def test_a_series_gives_what_the_reference_gives(method, counts, chances, window, period, lag, level):
    days = dates(counts)
    data = pd.DataFrame({"date": days * 2, "cases": counts.cases.ravel(), "deaths": counts.deaths.ravel()})
    data["group"] = np.repeat([0, 1], counts.days)
    found = estimate(
        data, monthly(chances, window), method, period, by="group", reporting_lag_days=lag, level=level
    )
    for group in (0, 1):
        cases, deaths = (
            dict(zip(days, each[group].tolist(), strict=True)) for each in (counts.cases, counts.deaths)
        )
        terms = reference_methods.terms(method, cases, deaths, chances, window, lag)
        assert_rows_equal(found[found.group == group], list(reference_methods.rows(*terms, period, level)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@examples(25)
@given(st.integers(0, 2**32), st.sampled_from([*PERIODS, 10]))
def test_a_cohort_gives_what_the_reference_gives(seed, period):
    random = np.random.default_rng(seed)
    days = [date(2020, 12, 1) + timedelta(day) for day in range(70)]
    people = [(days[0], None)]
    for day, delay in zip(
        random.integers(70, size=90), random.integers(-10, 60, size=90).tolist(), strict=True
    ):
        people.append((days[day], days[day] + timedelta(delay) if delay < 35 else None))
    cases, deaths = dict.fromkeys(days, 0), dict.fromkeys(days, 0)
    for tested, died in people:
        if died is None or (tested - died).days <= 7:
            cases[tested] += 1
            deaths[tested] += died is not None and (died - tested).days <= 28
    data = pd.DataFrame(people, columns=["specimen_date", "death_date"])
    found = estimate(data, method="cohort", period=period, as_of=days[-1])
    assert_rows_equal(found, list(reference_methods.rows(deaths, cases, days[-29], period, 0.95)))


@pytest.mark.parametrize("level", [0.01, 0.5, 0.95, 0.999999])
def test_intervals_match_bisection_from_one_case_to_a_billion(level):
    sizes = (1, 2, 3, 10, 1000, 10**7, 10**9)
    pairs = [(k, n) for n in sizes for k in {0, 1, 2, n // 7, n // 2, n - 2, n - 1, n} if 0 <= k <= n]
    found = np.column_stack(likelihood_interval(*np.array(pairs, dtype=float).T, level))
    assert_allclose(found, [reference_methods.interval(k, n, level) for k, n in pairs], rtol=1e-9, atol=1e-10)


@examples(20)
@given(series(), st.integers(0, 12))
def test_with_a_fixed_delay_forward_is_backward_moved(counts, days):
    periods = make_periods("day", counts.first_day, counts.days)
    ahead, behind = (
        summarise(method(counts, Delay.fixed(days), 0), periods) for method in (forward, backward)
    )
    known = ~np.isnan(behind.cfr[:, days:])
    assert_allclose(ahead.cfr[:, : known.shape[1]][known], behind.cfr[:, days:][known])


@examples(20)
@given(series(), pmfs)
def test_forward_is_a_weighted_mean_of_the_backward_that_follow(counts, chances):
    counts = replace(counts, cases=counts.cases + 1)
    ahead, behind = (method(counts, monthly(chances), 0) for method in (forward, backward))
    for t, day in enumerate(dates(counts)):
        g = chances.get(f"{day:%Y-%m}", chances["all"])[: counts.days - t]
        mean = sum(p * behind.deaths[0, t + k] / behind.cases[0, t + k] for k, p in enumerate(g) if p)
        assert ahead.deaths[0, t] / ahead.cases[0, t] == pytest.approx(mean)


@examples(20)
@given(series(), pmfs)
def test_forward_hands_out_every_death_that_has_cases_behind_it(counts, chances):
    explained = backward(counts, monthly(chances), 0).cases > 0
    assert_allclose(
        forward(counts, monthly(chances), 0).deaths.sum(axis=1), (counts.deaths * explained).sum(axis=1)
    )


@examples(20)
@given(series(), pmfs, st.sampled_from(PERIODS))
def test_strata_add_up_to_the_total(counts, chances, period):
    total = DailyCounts(counts.first_day, counts.cases.sum(axis=0)[None], counts.deaths.sum(axis=0)[None])
    periods = make_periods(period, counts.first_day, counts.days)
    parts, whole = (summarise(backward(each, monthly(chances), 2), periods) for each in (counts, total))
    assert_allclose(parts.deaths.sum(axis=0), whole.deaths[0])
    assert_allclose(parts.cases.sum(axis=0), whole.cases[0])


@examples(20)
@given(series(), pmfs, st.floats(1e-5, 1), st.sampled_from(PERIODS))
def test_deaths_that_are_exactly_as_expected_give_back_the_risk(counts, chances, risk, period):
    delay = monthly(chances, window=14)
    counts = replace(counts, deaths=risk * backward(counts, delay, 0).cases)
    for method in SERIES_METHODS:
        found = summarise(
            METHODS[method].terms(counts, delay, 0), make_periods(period, counts.first_day, counts.days)
        )
        assert_allclose(found.cfr[found.cases >= 0.5], risk)


@pytest.mark.parametrize("method", SERIES_METHODS)
@pytest.mark.parametrize("period", PERIODS)
def test_a_settled_estimate_is_the_same_to_the_last_bit_after_more_days_and_strata(method, period):
    cases, deaths = np.random.default_rng(1).poisson([[[40.0]], [[9.0]]], (2, 5, 200)).astype(float)
    first_day, delay = date(2020, 3, 1), Delay.gamma(12, 8)
    before, after = (
        summarise(METHODS[method].terms(counts, delay, 4), make_periods(period, first_day, counts.days))
        for counts in (
            DailyCounts(first_day, cases[:1, :150], deaths[:1, :150]),
            DailyCounts(first_day, cases, deaths),
        )
    )
    settled = np.flatnonzero(~np.isnan(before.cfr[0]))
    assert settled.size
    for name in NUMBERS:
        assert_array_equal(getattr(before, name)[0, settled], getattr(after, name)[0, settled])
