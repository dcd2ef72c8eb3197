"""Which strata's risk has clearly moved: the latest two weeks against the four before them."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from scipy.special import ndtr

from cfrwarehouse.estimators.counts import Flags, Floats
from cfrwarehouse.estimators.estimates import Status
from cfrwarehouse.estimators.intervals import normal_quantile
from cfrwarehouse.estimators.ratios import Ratios, holm
from cfrwarehouse.estimators.smooth import PastErrors, Smoothed

RECENT_DAYS = 14
REFERENCE_DAYS = 28
FALSE_ALARMS = 0.05  # the chance of any, among all the strata tested together


@dataclass(frozen=True, eq=False)
class Moves:
    """Arrays by stratum. One with no curve, or no cases in either span, has NaN and no flag."""

    recent: tuple[date, date]
    reference: tuple[date, date]
    ratios: Ratios
    rose: Flags
    fell: Flags


def find_moves(smoothed: Smoothed, past: PastErrors, *, corrected: bool) -> Moves:
    """Test the log of each stratum's risk ratio. Uncorrected late reports look like a fall, so none is flagged."""
    age = smoothed.latest_sunday - np.arange(smoothed.days)
    recent, reference = (
        smoothed.cases * ((age >= youngest) & (age < youngest + days))
        for youngest, days in ((0, RECENT_DAYS), (RECENT_DAYS, REFERENCE_DAYS))
    )
    tested = (smoothed.status == Status.OK.value) & (recent.sum(axis=1) >= 1) & (reference.sum(axis=1) >= 1)
    (recent_risk, recent_slope), (reference_risk, reference_slope) = (
        _mean_risk(cases, smoothed.risk, tested) for cases in (recent, reference)
    )
    slope = recent_slope - reference_slope
    model_error = smoothed.model_error(slope, np.array([0]), np.array([smoothed.days]))[:, 0]
    error = np.where(tested, np.hypot(model_error, np.vecdot(slope, smoothed.widening(past))), np.nan)
    change, reach = np.log(recent_risk / reference_risk), normal_quantile(0.95) * error
    p_value = 2 * ndtr(-np.abs(change) / error)
    clear = holm(p_value) < FALSE_ALARMS

    sunday = smoothed.first_day + timedelta(smoothed.latest_sunday)
    before = sunday - timedelta(RECENT_DAYS)
    return Moves(
        (before + timedelta(1), sunday),
        (before - timedelta(REFERENCE_DAYS - 1), before),
        Ratios(np.exp(change), np.exp(change - reach), np.exp(change + reach), p_value),
        rose=clear & (change > 0),
        fell=clear & (change < 0) & corrected,
    )


def _mean_risk(cases: Floats, risk: Floats, tested: Flags) -> tuple[Floats, Floats]:
    """The risk among these cases, and the slope of its log in each day's risk."""
    deaths = np.where(tested, np.vecdot(cases, risk), np.nan)
    return deaths / np.where(tested, cases.sum(axis=1), np.nan), np.nan_to_num(cases / deaths[:, None])
