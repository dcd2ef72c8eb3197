from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from cfrwarehouse.estimators.smooth.track_record import History, Score, smooth_leads, week_by_week
from tests.support.simulated_epidemics import DELAY, LAG, snapshot

TODAY = date(2021, 9, 30)
CASES = np.full(200, 5000.0)


def weekly(risk, weeks, **options):
    snapshots = (snapshot(CASES, risk, 7 * week + 4, **options) for week in weeks)
    return {each.last_day: each for each in snapshots}


def history(totals):
    return History(totals, lambda _: DELAY, LAG)


def latest_week(scores):
    return {score.method: score for score in scores if score.weeks_back == 0}


@pytest.mark.parametrize(
    ("days_ago", "chosen"),
    [(range(400), [7, 14, 21]), ([0, 1, 3], []), ([6, 9, 15, 27], [6, 15, 27]), ([-7, 30, 200], [30])],
)
def test_about_one_snapshot_a_week_is_chosen(days_ago, chosen):
    found = week_by_week([TODAY - timedelta(ago) for ago in days_ago], TODAY, most=3)
    assert [(TODAY - day).days for day in found] == chosen


def test_late_reports_show_as_bias_in_the_backward_method_alone():
    totals = weekly(0.2, range(10, 24), late=True)
    first, *corrected, last = sorted(totals)
    scores = latest_week(history(totals).track_record(corrected, last))
    # The latest week's deaths are 4 to 10 days old, so 48% are in; so are about 96% of the cases behind them.
    assert scores["backward"].bias == pytest.approx(0.48 / 0.96 - 1, abs=0.01)
    assert scores["backward"].coverage == 0
    assert scores["smooth"].error < 0.01
    assert (scores["smooth"].weeks, scores["smooth"].coverage) == (9, 1)
    assert latest_week(history(totals).track_record([first], last))["smooth"].bias < -0.3


def test_a_method_that_stops_short_is_scored_on_the_last_week_it_reaches():
    risk = 0.1 * 1.05 ** (np.arange(200) // 7)
    scores = history(weekly(risk, [12, 25], linked=True)).backtest()
    cohort = [score.bias for score in scores if score.method == "cohort"]
    assert cohort == pytest.approx([1.05**-weeks - 1 for weeks in (4, 3, 2, 1)])


def test_nothing_said_of_a_day_depends_on_a_later_snapshot():
    totals = weekly(np.linspace(0.3, 0.1, 200), range(10, 22), late=True)
    day = sorted(totals)[8]
    whole, at_the_time = history(totals), history({then: totals[then] for then in totals if then <= day})
    assert (whole.late_reports(day, DELAY).deaths == at_the_time.late_reports(day, DELAY).deaths).all()
    errors = whole.past_errors(day, totals)
    assert errors.weeks.tolist() == [5, 5, 5, 5]
    assert (errors.excess == at_the_time.past_errors(day, totals).excess).all()


def test_a_wrong_snapshot_is_neither_learnt_from_nor_scored():
    totals = weekly(0.2, range(14, 23))
    wrong, *_, last = sorted(totals)
    totals[wrong] = replace(totals[wrong], deaths=totals[wrong].deaths / 2)
    assert len(history(totals).learnt_from(last)) == 7
    assert latest_week(history(totals).backtest())["smooth"].error < 1e-6


@pytest.mark.parametrize(("weeks", "error", "leads"), [(4, 0.09, True), (3, 0.01, False), (9, 0.1, False)])
def test_smooth_leads_only_on_a_better_record_of_four_weeks_or_more(weeks, error, leads):
    record = [Score("backward", 0, weeks, 0.1, 0, 1), Score("smooth", 0, weeks, error, 0, 1)]
    assert smooth_leads([*record, Score("smooth", 1, 9, 0.0, 0, 1)]) is leads
    assert not smooth_leads([])
