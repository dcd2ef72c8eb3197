from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.estimators.smooth.late_reports import week_by_week
from cfrwarehouse.estimators.smooth.track_record import SourceHistory
from tests.support.simulated_epidemics import DELAY, LAG, snapshot

TODAY = date(2021, 9, 30)
CASES = np.full(200, 5000.0)


def weekly(risk, weeks, **options):
    snapshots = (snapshot(CASES, risk, 7 * week + 4, **options) for week in weeks)
    return {each.last_day: each for each in snapshots}


def history(totals):
    return SourceHistory(totals, lambda _: DELAY, LAG)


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
    scores = latest_week(history(totals).score(corrected, last))
    # The latest week's deaths are 4 to 10 days old, so 48% are in; so are about 96% of the cases behind them.
    assert scores["backward"].bias == pytest.approx(0.48 / 0.96 - 1, abs=0.01)
    assert scores["backward"].coverage == 0
    assert scores["smooth"].error < 0.01
    assert (scores["smooth"].weeks, scores["smooth"].coverage) == (9, 1)
    assert latest_week(history(totals).score([first], last))["smooth"].bias < -0.3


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
    assert whole.track_record(day) == at_the_time.track_record(day)
    assert latest_week(whole.track_record(day))["smooth"].weeks == 5


def test_a_wrong_snapshot_is_neither_learnt_from_nor_scored():
    totals = weekly(0.2, range(14, 23))
    wrong, *_, last = sorted(totals)
    totals[wrong] = replace(totals[wrong], deaths=totals[wrong].deaths / 2)
    assert history(totals).late_reports(last, DELAY).snapshots == 7
    assert latest_week(history(totals).backtest())["smooth"].error < 1e-6


def test_a_backtest_reaches_weeks_that_the_last_snapshot_no_longer_holds():
    short = {
        day: DailyCounts(day - timedelta(104), whole.cases[:, -105:], whole.deaths[:, -105:])
        for day, whole in weekly(0.2, range(16, 28)).items()
    }
    scores = latest_week(history(short).backtest())
    assert scores["backward"].weeks == 8  # all but the last four, whose weeks have not settled
    assert scores["backward"].error < 1e-9
