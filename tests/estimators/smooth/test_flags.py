from datetime import date

import numpy as np
import pytest

from benchmarks import smooth_simulated as simulated
from cfrwarehouse.estimators.smooth.estimate import smooth
from cfrwarehouse.estimators.smooth.flags import find_moves
from cfrwarehouse.estimators.smooth.late_reports import LateReports
from tests.support.simulated_epidemics import DELAY, LAG, snapshot

DAYS = 20 * 7 + 4


def stepping(*factors, corrected=True):
    risks = (np.where(np.arange(DAYS) < 16 * 7, 0.15, 0.15 * factor) for factor in factors)
    late = LateReports(np.ones(42), np.ones(42)) if corrected else None
    fits = [smooth(snapshot(np.full(DAYS, 1000.0), risk, linked=True), DELAY, LAG, late) for risk in risks]
    return find_moves(fits, date(2021, 5, 23))


def test_a_flag_gives_its_direction_size_and_dates():
    moves = stepping(2, 1, 0.4)
    assert moves.moved == ["rose", None, "fell"]
    assert moves.ratios.ratio == pytest.approx([2, 1, 0.4], rel=0.1)
    assert moves.recent == (date(2021, 5, 10), date(2021, 5, 23))
    assert moves.reference == (date(2021, 3, 29), date(2021, 4, 25))


def test_no_fall_is_flagged_until_late_reports_are_corrected_for():
    assert stepping(2, 0.4, corrected=False).moved == ["rose", None]


def test_a_move_that_is_clear_alone_may_not_be_among_many_strata():
    assert stepping(1.2).moved == ["rose"]
    assert stepping(1.2, *[1] * 19).moved[0] is None


@pytest.mark.accuracy
def test_a_doubling_is_flagged_and_false_alarms_are_rare():
    flagged, false_alarms = simulated.flags(20, 45 * 7 + 4, 2)
    assert flagged >= 0.9
    assert false_alarms <= 0.05
