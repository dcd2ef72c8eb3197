"""Which strata's risk has clearly moved: the latest two weeks against four that have all but settled."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import scipy

from cfrwarehouse.domain.counts import Flags, Floats
from cfrwarehouse.estimators.estimates import Status
from cfrwarehouse.estimators.inference.intervals import normal_quantile
from cfrwarehouse.estimators.inference.ratios import Ratios, holm
from cfrwarehouse.estimators.smooth.estimate import Smoothed

RECENT_DAYS = 14
REFERENCE_DAYS = 28
REFERENCE_LAG = 28  # between the spans' last days. The gap keeps a change from being smoothed into both
FALSE_ALARMS = 0.05  # the chance of any, among all the strata tested together


@dataclass(frozen=True, eq=False)
class Moves:
    """By stratum. One with no curve, no cases in either span, or a recent backlog is not tested and has NaN."""

    recent: tuple[date, date]
    reference: tuple[date, date]
    ratios: Ratios
    moved: list[str | None]  # rose or fell


def find_moves(fits: Sequence[Smoothed], week_end: date) -> Moves:
    """Test all of a source's strata as one family. `week_end` is the last day of the latest complete week.

    Late reports look like a fall, so none is flagged unless they have been corrected for.
    """
    change, error = np.concatenate([_log_ratios(smoothed, week_end) for smoothed in fits], axis=1)
    reach = normal_quantile(0.95) * error
    p_value = 2 * scipy.special.ndtr(-np.abs(change) / error)
    moved = [
        None if not clear else "rose" if rose else "fell" if fits[0].corrected else None
        for clear, rose in zip(holm(p_value) < FALSE_ALARMS, change > 0, strict=True)
    ]
    before = week_end - timedelta(REFERENCE_LAG)
    return Moves(
        (week_end - timedelta(RECENT_DAYS - 1), week_end),
        (before - timedelta(REFERENCE_DAYS - 1), before),
        Ratios(np.exp(change), np.exp(change - reach), np.exp(change + reach), p_value),
        moved,
    )


def _log_ratios(smoothed: Smoothed, week_end: date) -> Floats:
    """The log of each stratum's risk ratio, and under it its standard error."""
    days = smoothed.cases.shape[1]
    days_before = (week_end - smoothed.first_day).days - np.arange(days)
    recent, reference = (
        smoothed.cases * ((days_before >= newest) & (days_before < newest + length))
        for newest, length in ((0, RECENT_DAYS), (REFERENCE_LAG, REFERENCE_DAYS))
    )
    tested = (smoothed.status == Status.OK.value) & (recent.sum(axis=1) >= 1) & (reference.sum(axis=1) >= 1)
    for backlog in smoothed.backlogs:  # Nobody knows which span its deaths belong to.
        tested[backlog.stratum] &= days_before[backlog.day] >= REFERENCE_LAG + REFERENCE_DAYS
    recent_risk, recent_slope = _mean_risk(recent, smoothed.risk, tested)
    reference_risk, reference_slope = _mean_risk(reference, smoothed.risk, tested)
    error = smoothed.standard_error(recent_slope - reference_slope, np.array([0]), np.array([days]))[:, 0]
    # A stratum that borrows moves whenever the total does. It is flagged only if it has deaths enough
    # to have shown that move by itself.
    by_chance = np.sqrt(1 / (recent_risk * recent.sum(axis=1)) + 1 / (reference_risk * reference.sum(axis=1)))
    error = np.where(smoothed.borrows, np.hypot(error, by_chance), error)
    return np.where(tested, [np.log(recent_risk / reference_risk), error], np.nan)


def _mean_risk(cases: Floats, risk: Floats, tested: Flags) -> tuple[Floats, Floats]:
    """The risk among these cases, and the slope of its log in each day's risk."""
    deaths = np.where(tested, np.vecdot(cases, risk), np.nan)
    return deaths / np.where(tested, cases.sum(axis=1), np.nan), np.nan_to_num(cases / deaths[:, None])
