"""Kitagawa's decomposition: how much of a change in risk came from the mix of cases, and how much within strata."""

from typing import NamedTuple

import numpy as np

from cfrwarehouse.domain.counts import Dates, Floats, Terms
from cfrwarehouse.domain.periods import Periods
from cfrwarehouse.estimators.estimates import Status, period_totals, statuses

WEEKS = 4  # in each of the two spans that are compared


class RiskChange(NamedTuple):
    """For each span of four weeks, against the four before. change = mix + within."""

    period_start: Dates
    period_end: Dates
    change: Floats
    mix: Floats
    within: Floats


def decompose(terms: Terms, weeks: Periods) -> RiskChange:
    """Split the change in one dimension's overall risk, at each week where both spans have an estimate.

    With w a stratum's share of cases and r its risk, mix is the sum of (w1 - w0) (r0 + r1) / 2.
    """
    weekly = np.array(period_totals(terms, weeks))
    ends = np.arange(2 * WEEKS - 1, weeks.end.size)
    spans = ends[None, :, None] - np.arange(2 * WEEKS).reshape(2, 1, WEEKS)[::-1]
    deaths, cases = weekly[:, :, spans].sum(axis=-1)  # each (strata, earlier or later span, ends)
    kept = (statuses(deaths.sum(axis=0), cases.sum(axis=0)) == Status.OK.value).all(axis=0)
    deaths, cases, ends = deaths[..., kept], cases[..., kept], ends[kept]

    overall = deaths.sum(axis=0) / cases.sum(axis=0)
    # A stratum with no cases in one span takes its risk from the other, so its coming or going is all mix.
    known = cases >= 0.5
    risks = np.minimum(np.divide(deaths, cases, out=np.zeros(cases.shape), where=known), 1).sum(axis=1)
    mean_risk = np.where(known.any(axis=1), risks / np.maximum(known.sum(axis=1), 1), overall.mean(axis=0))
    shares = cases / cases.sum(axis=0)
    change, mix = overall[1] - overall[0], ((shares[:, 1] - shares[:, 0]) * mean_risk).sum(axis=0)
    return RiskChange(weeks.start_dates[ends - WEEKS + 1], weeks.end_dates[ends], change, mix, change - mix)
