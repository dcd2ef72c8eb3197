from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import gammainc

from cfrwarehouse import InputError
from cfrwarehouse.estimators.delay.fit import fit_monthly
from cfrwarehouse.estimators.diagnostics import poor_fit
from tests.support.simulated_counts import observe

pytestmark = pytest.mark.filterwarnings("error")
MARCH = date(2020, 3, 1)
SHAPE, SCALE, MEAN = 2.25, 16 / 3, 10.5368  # the mean is of whole days up to 28


def deaths(random, test_day, days, window=28, scale=SCALE):
    delay = random.gamma(SHAPE, scale, test_day.size).astype(int)
    counts = delay <= (window or days)
    return observe(test_day[counts], delay[counts], days, MARCH)


def growing_wave(random, size):
    """March to May, cut off at the month's end, with tests doubling every ten days."""
    weights = 2 ** (np.arange(92) / 10)
    return deaths(random, random.choice(92, size, p=weights / weights.sum()), 92)


def deviance(log_parameters, observed, window):
    shape, scale = np.exp(log_parameters)
    limit = np.minimum((observed.last_day - observed.first_day).days - observed.test_day, window or 9999)
    after, before, ever = (
        gammainc(shape, x / scale) for x in (observed.delay + 1, observed.delay, limit + 1)
    )
    return -2 * np.log((after - before) / ever).sum()


@pytest.mark.parametrize("window", [28, 60, None])
def test_the_fit_is_the_maximum_that_a_general_optimiser_finds_death_by_death(window):
    random = np.random.default_rng(1)
    observed = deaths(random, random.integers(92, size=400), 92, window)
    best = minimize(deviance, [0, 2], (observed, window), method="Nelder-Mead", options={"xatol": 1e-7})
    fitted = fit_monthly(observed, window, intervals=False).all_months
    assert_allclose([fitted.shape, fitted.scale], np.exp(best.x), rtol=1e-5)


@pytest.mark.accuracy
def test_allowing_for_truncation_removes_the_last_months_bias():
    random = np.random.default_rng(2)
    samples = [growing_wave(random, 3000) for _ in range(100)]
    fitted = [fit_monthly(sample, 28, intervals=False).months[date(2020, 5, 1)] for sample in samples]
    assert not any(fit.pooled for fit in fitted)
    assert abs(np.mean([fit.mean for fit in fitted]) - MEAN) < 0.3
    assert MEAN - np.mean([sample.delay[sample.test_day >= 61].mean() for sample in samples]) > 2


@pytest.mark.accuracy
def test_bootstrap_intervals_cover_the_true_mean():
    random = np.random.default_rng(3)
    weights = 2 ** (np.arange(31) / 10)
    samples = (deaths(random, random.choice(31, 1000, p=weights / weights.sum()), 31) for _ in range(120))
    fits = [fit_monthly(sample, 28).months[MARCH] for sample in samples]
    assert 0.90 <= np.mean([fit.mean_lower <= MEAN <= fit.mean_upper for fit in fits]) <= 0.98


def test_each_month_has_its_own_delay_unless_it_is_too_small_or_too_recent():
    random = np.random.default_rng(4)
    test_day = np.repeat([10, 40, 70, 100, 123], [2000, 20, 2000, 2000, 100])
    observed = deaths(random, test_day, 140, scale=np.where(test_day == 10, 2.0, SCALE))
    table = fit_monthly(observed, 28).summary()
    assert table.month[1:].dt.month.tolist() == [3, 4, 5, 6, 7]
    assert table.pooled.tolist() == [False, False, True, False, False, True]
    assert table.n.tolist() == [observed.delay.size, *np.unique(observed.test_day, return_counts=True)[1]]
    assert table["mean"][[1, 3, 4]].tolist() == pytest.approx([4.0, MEAN, MEAN], abs=0.4)
    assert table["shape"][2] == table["shape"][0]
    late = observed.test_day >= 100
    june_and_july = observe(observed.test_day[late], observed.delay[late], 140, MARCH)
    assert table["shape"][5] == pytest.approx(fit_monthly(june_and_july, 28).all_months.shape)


@pytest.mark.parametrize(
    ("days", "window", "pooled"), [(89, 28, 1), (90, 28, 0), (100, 60, 2), (100, None, 1)]
)
def test_a_month_is_pooled_until_it_is_a_window_old(days, window, pooled):
    random = np.random.default_rng(5)
    fitted = fit_monthly(
        deaths(random, random.integers(days, size=5000), days, window), window, intervals=False
    )
    assert fitted.summary().pooled.sum() == pooled


def test_weighted_deaths_fit_as_their_rows_would_and_the_same_each_time():
    observed = growing_wave(np.random.default_rng(6), 300)
    tripled = observe(observed.test_day.repeat(3), observed.delay.repeat(3), 92, MARCH)
    weighted = replace(observed, deaths=observed.deaths * 3)
    assert fit_monthly(weighted, 28).summary().equals(fit_monthly(tripled, 28).summary())


def test_thirty_deaths_are_needed():
    test_day, delay = np.zeros(30, dtype=int), np.arange(30) % 11
    assert fit_monthly(observe(test_day, delay, 60), 28).all_months.n == 30
    with pytest.raises(InputError, match="Give a delay"):
        fit_monthly(observe(test_day[1:], delay[1:], 60), 28)


@pytest.mark.parametrize(
    "delays",
    [[0], [1], [10], [28], [3, 4], list(range(29)), [20, 25, 26, 27, 28, 28], [0] * 30 + [27]],
)
def test_delays_that_no_gamma_fits_still_give_a_delay_near_their_mean(delays):
    delay = np.resize(delays, 29 * 31 * 6)
    fitted = fit_monthly(observe(np.zeros_like(delay), delay, 29), 28).all_months
    assert fitted.pmf.sum() == pytest.approx(1)
    assert fitted.mean_lower <= fitted.mean_upper
    assert fitted.mean == pytest.approx(delay.mean(), abs=0.5)


def test_with_no_window_delays_that_show_no_end_are_refused():
    delay = np.arange(21).repeat(np.arange(1, 22) ** 2)
    with pytest.raises(InputError, match="Set a window"):
        fit_monthly(observe(np.zeros_like(delay), delay, 21), None)


@pytest.mark.parametrize("size", [100, 1000, 100_000])
def test_a_true_gamma_draws_no_warning(size):
    random = np.random.default_rng(7)
    for observed in (growing_wave(random, size) for _ in range(10)):
        assert poor_fit(observed, fit_monthly(observed, 28, intervals=False)) is None


@pytest.mark.parametrize("one_in", [8, 25])
def test_a_spike_of_same_day_deaths_draws_a_warning(one_in):
    observed = growing_wave(np.random.default_rng(8), 3000)
    observed.delay[::one_in] = 0
    assert "on the day of the test" in poor_fit(observed, fit_monthly(observed, 28, intervals=False)).text


def test_a_delay_with_two_humps_draws_a_warning():
    random = np.random.default_rng(9)
    delay = random.normal(random.choice([7, 19], 3000), 4).clip(0, 28).astype(int)
    observed = observe(np.zeros_like(delay), delay, 60)
    assert "badly" in poor_fit(observed, fit_monthly(observed, 28, intervals=False)).text
