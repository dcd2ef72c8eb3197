"""The forecast of deaths, on epidemics whose right answers are known by construction."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.forecast.backtest import score_forecasts
from cfrwarehouse.estimators.forecast.model import NUMBERS, forecast_deaths
from cfrwarehouse.estimators.smooth.late_reports import LateReports
from cfrwarehouse.estimators.smooth.track_record import SourceHistory
from tests.support.simulated_epidemics import DELAY, LAG, MONDAY, cases_known, deaths_known, snapshot, wave

PROMPT = LateReports(np.ones(42), np.ones(42))
STEADY = np.full(200, 1000.0)
DAYS = 144  # to a Thursday, so the first week forecast has had four days


def forecast(counts, late=PROMPT, delay=DELAY, lag=LAG, **options):
    return forecast_deaths(counts, delay, lag, late, **options)


def weeks_to_come(deaths):
    return deaths[..., 140:168].reshape(*deaths.shape[:-1], 4, 7).sum(axis=-1)


@pytest.mark.parametrize("late", [PROMPT, LateReports()], ids=["corrected", "uncorrected"])
@pytest.mark.parametrize("days", range(144, 151))
def test_steady_cases_give_steady_deaths_on_any_day_of_the_week(days, late):
    said = forecast(snapshot(STEADY, 0.1, days), late)
    assert said.latest_week == date(2021, 5, 23)
    assert said.deaths[0] == pytest.approx([700] * 4, rel=1e-3)
    assert (np.diff(said.upper - said.lower) > 0).all()


def test_known_cases_account_for_the_deaths_that_would_follow_if_cases_stopped():
    stopped = snapshot(np.where(np.arange(200) < DAYS, STEADY, 0), 0.1).deaths
    said = forecast(snapshot(STEADY, 0.1, DAYS))
    assert said.from_known_cases == pytest.approx(weeks_to_come(stopped), rel=1e-3)


def test_with_a_fixed_delay_the_first_weeks_rest_on_no_guess():
    cases = wave(200)
    counts = DailyCounts(MONDAY, cases[None, :DAYS], 0.2 * np.r_[np.zeros(17), cases][None, :DAYS])
    said = forecast(counts, delay=Delay.fixed(17))
    assert said.deaths[0, :3] == pytest.approx(0.2 * cases[123:144].reshape(3, 7).sum(axis=1), rel=1e-3)
    assert said.from_known_cases[0] == pytest.approx([*said.deaths[0, :3], 0])


@pytest.mark.parametrize("growth", [-0.03, 0.03])
def test_cases_are_taken_to_stay_at_the_level_that_they_have_reached(growth):
    cases = 1000 * np.exp(growth * (np.arange(200) - DAYS + 0.5))
    levelled = snapshot(np.where(np.arange(200) < DAYS, cases, 1000), 0.1)
    assert forecast(snapshot(cases, 0.1, DAYS)).deaths == pytest.approx(
        weeks_to_come(levelled.deaths), rel=0.005
    )


def test_it_uses_the_risk_of_today_and_not_that_of_the_first_wave():
    counts = snapshot(STEADY, np.where(np.arange(200) < 70, 0.3, 0.05), DAYS)
    assert forecast(counts).deaths[0] == pytest.approx([350] * 4, rel=0.02)


def test_late_reports_are_made_good():
    late = LateReports(cases_known(np.arange(42)), deaths_known(np.arange(42)))
    counts = snapshot(STEADY, 0.1, DAYS, late=True)
    assert forecast(counts, late).deaths[0] == pytest.approx([700] * 4, rel=1e-3)
    uncorrected = forecast(counts, LateReports())
    assert (uncorrected.deaths < 600).all()
    assert (uncorrected.upper > 2 * uncorrected.deaths).all()


@pytest.mark.parametrize("days", [145, 147, 148])
def test_a_weekend_with_no_reports_is_not_a_fall(days):
    counts = snapshot(STEADY, 0.1, days)
    counts = replace(counts, deaths=counts.deaths * np.where(np.arange(days) % 7 < 5, 1.4, 0))
    assert forecast(counts).deaths[0] == pytest.approx([700] * 4, rel=0.01)


def test_a_backlog_counts_in_its_own_week_and_is_not_expected_again():
    counts = snapshot(STEADY, 0.1, DAYS)
    counts.deaths[0, -2] += 400
    assert forecast(counts).deaths[0] == pytest.approx([1100, 700, 700, 700], rel=0.01)


def test_deaths_within_the_lag_set_a_floor():
    counts = snapshot(STEADY, 0.01, DAYS)
    counts.deaths[0, -4:] = 50
    assert forecast(counts, LateReports()).from_known_cases[0, 0] == 200


def test_intervals_widen_where_past_forecasts_missed():
    swinging = np.where(np.arange(200) < 125, 1 + 0.9 * np.sin(np.arange(200) / 7), 1)
    calm, wild = (forecast(snapshot(STEADY, 0.1 * each, DAYS)) for each in (1, swinging))
    assert (wild.upper / wild.lower)[0, 3] > 1.3 * (calm.upper / calm.lower)[0, 3]


@pytest.mark.parametrize("cases_a_day", [0.3, 3, 300])
def test_intervals_hold_chance_in_strata_of_any_size(cases_a_day):
    random = np.random.default_rng(1)
    cases = random.poisson(cases_a_day, (400, 168)).astype(float)
    deaths = random.poisson([np.convolve(0.15 * row, DELAY.pmf())[:168] for row in cases]).astype(float)
    said, outcome = forecast(DailyCounts(MONDAY, cases[:, :DAYS], deaths[:, :DAYS])), weeks_to_come(deaths)
    assert (((said.lower <= outcome) & (outcome <= said.upper)).mean(axis=0) > 0.93).all()
    assert said.deaths.mean() == pytest.approx(outcome.mean(), rel=0.15)
    assert ((said.lower <= said.deaths) & (said.deaths <= said.upper)).all()
    assert ((said.from_known_cases >= 0) & (said.from_known_cases <= said.deaths)).all()


def test_a_stratum_is_unmoved_by_its_neighbours_and_by_the_number_of_weeks():
    one, other = snapshot(wave(200), 0.1, DAYS), snapshot(STEADY, 0.3, DAYS)
    both = DailyCounts(MONDAY, np.r_[one.cases, other.cases], np.r_[one.deaths, other.deaths])
    for name in NUMBERS:
        assert getattr(forecast(both, weeks=8), name)[0, :2] == pytest.approx(
            getattr(forecast(one, weeks=2), name)[0]
        )


def test_there_is_no_forecast_where_the_data_cannot_give_one():
    counts = snapshot(STEADY, 0.1, DAYS)
    cases_stop = replace(counts, cases=counts.cases * (np.arange(DAYS) < 110))
    for unfit in (cases_stop, snapshot(STEADY, 0.1, 17)):
        assert forecast(unfit).rows(0)[0] | dict.fromkeys(NUMBERS) == forecast(unfit).rows(0)[0]
    assert forecast(snapshot(0 * STEADY, 0.1, DAYS)).upper.tolist() == [[0] * 4]


@pytest.mark.parametrize("lag", [0, 30, 100])
def test_any_reporting_lag_will_do(lag):
    said = forecast(snapshot(STEADY, 0.1, 200), LateReports(), lag=lag)
    assert said.deaths[0] == pytest.approx([700] * 4, rel=1e-3)


@pytest.mark.parametrize("weeks", [0, 9, 2.5, True, "4"])
def test_a_bad_number_of_weeks_is_refused(weeks):
    with pytest.raises(InputError, match="whole number from 1 to 8"):
        forecast(snapshot(STEADY, 0.1, DAYS), weeks=weeks)


def test_the_backtest_scores_settled_weeks_against_repeating_the_last():
    cases = np.where(np.arange(200) < 100, 1000.0, 0)
    deaths, delay = 0.1 * np.r_[np.zeros(21), cases], Delay.fixed(21)
    totals = {
        MONDAY + timedelta(days - 1): DailyCounts(MONDAY, cases[None, :days], deaths[None, :days])
        for days in (116, 147)
    }
    first, second = score_forecasts(SourceHistory(totals, lambda _: delay, LAG))
    # The latest week had 700 deaths. So has the next, and the one after that has two days' worth.
    assert first == pytest.approx((1, 1, 0, 0, 0, 1), abs=1e-3)
    assert second == pytest.approx((2, 1, 0, np.log(701 / 201), 0, 1), abs=1e-3)
