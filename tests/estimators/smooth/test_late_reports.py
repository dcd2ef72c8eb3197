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


def learn(now, earlier, delay=DELAY):
    return learn_late_reports(now, {each.last_day: each for each in earlier}, delay)


def last_days(counts, days):
    return DailyCounts(
        counts.last_day - timedelta(days - 1), counts.cases[:, -days:], counts.deaths[:, -days:]
    )


@pytest.mark.parametrize("days_ago", [[7], [7, 14, 21], [4, 13, 19, 40], [60]], ids=str)
def test_the_share_known_at_each_age_is_recovered_at_any_spacing(days_ago):
    learnt = learn(late(), [late(ago) for ago in days_ago])
    assert learnt.cases == pytest.approx(cases_known(np.arange(42)), abs=0.002)
    assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)


@pytest.mark.parametrize("linked", [False, True], ids=["series", "line list"])
def test_the_correction_restores_a_latest_week_that_late_reports_made_low(linked):
    now = late(linked=linked)
    learnt = learn(now, [late(ago, linked) for ago in (7, 14)])
    assert estimate(now).cfr[0, 19] < 0.15
    assert estimate(now, late=learnt).cfr[0, :20] == pytest.approx(0.2, rel=0.01)
    assert estimate(now, late=learnt).cases[0, 19] == pytest.approx(now.cases[0, 133:140].sum())


def test_a_cohort_s_share_due_is_learnt_even_when_the_delay_is_wrong():
    learnt = learn(late(linked=True), [late(7, linked=True)], Delay.gamma(8, 6))
    due = [(DELAY.pmf()[: age + 1] * deaths_known(age - np.arange(age + 1))).sum() for age in range(4, 28)]
    assert learnt.cohort_deaths[4:28] == pytest.approx(due, abs=0.005)


def test_with_no_earlier_snapshot_nothing_is_learnt():
    assert not learn(late(), []).learnt


def test_an_earlier_snapshot_may_begin_on_another_day():
    then = late(7)
    shorter = DailyCounts(MONDAY + timedelta(5), then.cases[:, 5:], then.deaths[:, 5:])
    longer = DailyCounts(
        MONDAY - timedelta(5), *(np.pad(c, ((0, 0), (5, 0))) for c in (then.cases, then.deaths))
    )
    for earlier in (shorter, longer):
        learnt = learn(late(), [earlier])
        assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)


def test_snapshots_may_hold_only_their_last_few_months():
    learnt = learn(last_days(late(), 70), [last_days(late(ago), 70) for ago in (7, 14, 21)])
    assert learnt.snapshots == 3
    assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)


def test_line_lists_of_only_recent_tests_are_comparable():
    now, then = (
        snapshot(CASES * (np.arange(DAYS) >= DAYS - ago - 70), 0.2, DAYS - ago, linked=True, late=True)
        for ago in (0, 7)
    )
    now, then = (
        replace(last_days(each, 70), cohort_deaths=each.cohort_deaths[:, -70:]) for each in (now, then)
    )
    assert comparable(now, then)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda then: replace(then, cases=then.cases * 0.8, deaths=then.deaths * 0.8),
        lambda then: replace(then, deaths=then.deaths * 1.3),
        lambda then: replace(then, cases=then.cases * (np.arange(then.days) < then.days - 14)),
    ],
    ids=["part of the country", "another definition", "cut short"],
)
def test_a_wrong_file_is_not_taken_for_late_reports(spoil):
    assert not learn(late(), [spoil(late(7))]).learnt
    learnt = learn(late(), [late(7), late(14), late(21), spoil(late(28))])
    assert learnt.snapshots == 3
    assert learnt.cases == pytest.approx(cases_known(np.arange(42)), abs=0.002)


def test_snapshots_from_before_a_change_of_definition_still_teach():
    earlier = [replace(late(ago), deaths=late(ago).deaths * 1.3) for ago in (7, 14, 21)]
    learnt = learn(late(), earlier)
    assert learnt.snapshots == 2
    assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)


def test_reports_that_are_always_very_late_are_learnt():
    def known(days_old):
        return np.minimum(0.012 * 1.25**days_old, 1)

    prompt = [snapshot(CASES, 0.2, DAYS - ago) for ago in (0, 7, 14, 21)]
    now, *earlier = (replace(each, deaths=each.deaths * known(np.arange(each.days)[::-1])) for each in prompt)
    assert learn(now, earlier).deaths == pytest.approx(known(np.arange(42)), abs=0.002)


def test_a_holiday_in_reporting_is_not_a_fall_in_risk():
    now = late()
    shut = replace(now, deaths=now.deaths * np.where(np.arange(DAYS) < DAYS - 7, 1, 0.1))
    learnt = learn(shut, [late(14)])
    assert estimate(shut, late=learnt).cfr[0, 19] == pytest.approx(0.2, rel=0.01)


def test_a_real_collapse_in_risk_is_not_taken_for_late_reports():
    risk = np.where(np.arange(DAYS) < DAYS - 18, 0.2, 0.02)
    now, *earlier = (snapshot(CASES, risk, DAYS - ago, late=True) for ago in (0, 7, 14, 21))
    learnt = learn(now, earlier)
    assert learnt.deaths == pytest.approx(deaths_known(np.arange(42)), abs=0.002)
    assert estimate(now, late=learnt).cfr[0, 19] < 0.06


def test_a_slow_week_is_not_a_fall_in_risk_where_reporting_has_been_irregular():
    def at_speed(days_ago, power):
        prompt = snapshot(CASES, 0.2, DAYS - days_ago)
        return replace(prompt, deaths=prompt.deaths * deaths_known(np.arange(prompt.days)[::-1]) ** power)

    now = at_speed(0, 1.5)
    learnt = learn(now, [at_speed(7 * week, 0.6 if week % 2 else 1.4) for week in range(1, 9)])
    assert learnt.irregularity == 1
    assert estimate(now, late=learnt).cfr[0, 19] == pytest.approx(0.2, rel=0.03)
    assert estimate(now, late=replace(learnt, irregularity=0)).cfr[0, 19] < 0.15
