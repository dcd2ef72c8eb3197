"""From a method's daily terms to an estimate, interval and status for each period."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.domain.counts import Floats, Terms
from cfrwarehouse.domain.periods import Periods
from cfrwarehouse.estimators.inference.intervals import FUZZ, likelihood_interval


class Status(IntEnum):
    OK = 0
    INCOMPLETE = 1
    DEATHS_EXCEED_CASES = 2
    NO_CASES = 3
    PROVISIONAL = 4  # this and the next two are the smooth method's
    TOO_FEW_DEATHS = 5
    NOT_CONVERGED = 6


STATUSES = tuple(status.name.lower() for status in Status)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays of (strata, periods). A number that the status withholds is NaN."""

    periods: Periods
    deaths: Floats
    cases: Floats
    cfr: Floats
    lower: Floats
    upper: Floats
    status: NDArray[np.int8]  # a Status, and an index into STATUSES


def summarise(terms: Terms, periods: Periods, level: float = 0.95) -> Estimates:
    """Each period's CFR: the sum of its numerators over the sum of its denominators."""
    deaths, cases = period_totals(terms, periods)
    status = statuses(deaths, cases)
    ok = status == Status.OK.value
    cfr, lower, upper = np.full((3, *status.shape), np.nan)
    cfr[ok] = np.minimum(deaths[ok] / cases[ok], 1)  # over 1 by FUZZ at most
    lower[ok], upper[ok] = likelihood_interval(deaths[ok], cases[ok], level)
    return Estimates(periods, deaths, cases, cfr, lower, upper, status)


def period_totals(terms: Terms, periods: Periods) -> tuple[Floats, Floats]:
    """Deaths and cases for each period; NaN where it is incomplete."""
    deaths, cases = periods.total(terms.deaths), periods.total(terms.cases)
    incomplete = periods.incomplete(terms.unsettled_days)
    deaths[..., incomplete] = cases[..., incomplete] = np.nan
    return deaths, cases


def statuses(deaths: Floats, cases: Floats) -> NDArray[np.int8]:
    """The status of each of period_totals' pairs. Where several fit, the last below wins."""
    status = np.full(deaths.shape, Status.OK.value, dtype=np.int8)
    status[cases < 0.5 - FUZZ] = Status.NO_CASES.value
    status[deaths > cases + FUZZ] = Status.DEATHS_EXCEED_CASES.value
    status[np.isnan(cases)] = Status.INCOMPLETE.value
    return status
