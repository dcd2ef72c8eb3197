from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.smooth.late_reports import comparable, learn_late_reports
from tests.support.simulated_epidemics import (
    DELAY,
    MONDAY,
    cases_known,
    deaths_known,
    estimate,
    snapshot,
    wave,
)

DAYS = 20 * 7 + 4
CASES = wave(DAYS, 200_000)


def late(days_ago=0, linked=False):
    return snapshot(CASES, 0.2, DAYS - days_ago, linked=linked, late=True)


@pytest.mark.parametrize("days_ago", [[7], [7, 14, 21], [4, 13, 19, 40], [60]], ids=str)
def test_the_share_known_at_each_age_is_recovered_at_any_spacing(days_ago):
    learnt = learn_late_reports(late(), [late(ago) for ago in days_ago], DELAY)
    assert learnt.cases == pytest.approx(cases_known(np.arange(42)), abs=0.002)
    assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)


@pytest.mark.parametrize("linked", [False, True], ids=["series", "line list"])
def test_the_correction_restores_a_latest_week_that_late_reports_made_low(linked):
    now = late(linked=linked)
    learnt = learn_late_reports(now, [late(ago, linked) for ago in (7, 14)], DELAY)
    assert estimate(now).cfr[0, 19] < 0.15
    assert estimate(now, late=learnt).cfr[0, :20] == pytest.approx(0.2, rel=0.01)
    assert estimate(now, late=learnt).cases[0, 19] == pytest.approx(now.cases[0, 133:140].sum())


def test_a_cohort_s_share_due_is_learnt_even_when_the_delay_is_wrong():
    learnt = learn_late_reports(late(linked=True), [late(7, linked=True)], Delay.gamma(8, 6))
    due = [(DELAY.pmf()[: age + 1] * deaths_known(age - np.arange(age + 1))).sum() for age in range(4, 28)]
    assert learnt.cohort_deaths[4:28] == pytest.approx(due, abs=0.005)


def test_with_no_earlier_snapshot_nothing_is_learnt():
    assert not learn_late_reports(late(), [], DELAY).learnt


def test_an_earlier_snapshot_may_begin_on_another_day():
    then = late(7)
    shorter = DailyCounts(MONDAY + timedelta(5), then.cases[:, 5:], then.deaths[:, 5:])
    longer = DailyCounts(
        MONDAY - timedelta(5), *(np.pad(c, ((0, 0), (5, 0))) for c in (then.cases, then.deaths))
    )
    for earlier in (shorter, longer):
        learnt = learn_late_reports(late(), [earlier], DELAY)
        assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)


def test_a_wrong_file_is_not_taken_for_late_reports():
    now, then = late(), late(7)
    cut_short = then.cases * (np.arange(then.days) < then.days - 14)
    assert comparable(now, then)
    assert not comparable(now, replace(then, cases=then.cases * 0.8, deaths=then.deaths * 0.8))
    assert not comparable(now, replace(then, deaths=then.deaths * 1.3))
    assert not comparable(now, replace(then, cases=cut_short))
    assert not comparable(then, now)


def test_a_holiday_in_reporting_is_not_a_fall_in_risk():
    now = late()
    shut = replace(now, deaths=now.deaths * np.where(np.arange(DAYS) < DAYS - 7, 1, 0.1))
    learnt = learn_late_reports(shut, [late(14)], DELAY)
    assert estimate(shut, late=learnt).cfr[0, 19] == pytest.approx(0.2, rel=0.01)


def test_a_real_collapse_in_risk_is_not_taken_for_a_holiday():
    risk = np.where(np.arange(DAYS) < DAYS - 14, 0.2, 0.02)
    now, then = (snapshot(CASES, risk, DAYS - ago, late=True) for ago in (0, 14))
    learnt = learn_late_reports(now, [then], DELAY)
    assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)
    assert estimate(now, late=learnt).cfr[0, 19] < 0.06
