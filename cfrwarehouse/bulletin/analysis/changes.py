"""Whether risk has changed. Every test works from the published counts.

Under the backward method a case's chance of dying is spread over several weeks, so a week's deaths are
tested as Poisson counts. A binomial test would raise too many false alarms once the risk is high.
"""

from datetime import date, timedelta
from math import nan
from typing import NamedTuple

import numpy as np

from cfrwarehouse.bulletin.data.results import Estimate, EstimateGrid, Floats, Results
from cfrwarehouse.bulletin.disclosure.rules import rules_of
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.estimators.inference.ratios import holm, risk_ratio

ALPHA = 0.05
PROVISIONAL_WEEKS = 3


class Change(NamedTuple):
    """A stratum's latest complete week against the week before."""

    dimension: str
    stratum: str
    now: Estimate
    before: Estimate  # as it stands now
    then: Estimate | None  # the week before as it stood a week ago, if that is known
    ratio: float = nan
    lower: float = nan
    upper: float = nan
    p_value: float = nan  # after Holm's correction; NaN where there could be no test

    @property
    def reference(self) -> Estimate:
        return self.then or self.before

    @property
    def verdict(self) -> str:
        """rose, fell, unclear or untested. Late reports mimic a fall, unless both weeks are equally fresh."""
        if not (self.now.shown and self.before.shown):
            return "untested"
        if not self.p_value < ALPHA:
            return "unclear"
        if self.ratio > 1:
            return "rose"
        return "fell" if self.then else "unclear"


def latest_week(results: Results) -> date | None:
    """The end of the latest complete week, if there is one."""
    return max(results.total.complete, default=None)


def provisional_from(results: Results, source: str = "") -> date:
    """The first day of the weeks that late reports are still likely to raise."""
    last_day = results.sources[source or results.source.name].last_day
    complete = last_day - timedelta(results.vintage.settings.reporting_lag_days)
    return complete - timedelta(complete.isoweekday() % 7 + 7 * PROVISIONAL_WEEKS - 1)


def changes(results: Results) -> list[Change]:
    """The total, tested alone, and then every stratum, tested as one family."""
    end = latest_week(results)
    if end is None:
        return []
    grids = [grid for name in (TOTAL, *results.dimensions) if (grid := results.grid(dimension=name))]
    pairs = [_pair(results, grid, stratum, end) for grid in grids for stratum in grid.strata]
    counts = np.array(
        [
            (*pair.now.counts, *pair.reference.counts) if pair.verdict != "untested" else (nan,) * 4
            for pair in pairs
        ]
    ).T
    slack = np.full(len(pairs), rules_of(results).round_to // 2)
    slack[0] *= not results.source.exact
    ratios, p_values = risk_ratio(*counts, binomial=0), _conservative_p_values(counts, slack)
    p_values[1:] = holm(p_values[1:])
    tests = np.array([ratios.ratio, ratios.lower, ratios.upper, p_values]).T.tolist()
    return [
        pair._replace(ratio=ratio, lower=lower, upper=upper, p_value=p)
        for pair, (ratio, lower, upper, p) in zip(pairs, tests, strict=True)
    ]


def _pair(results: Results, grid: EstimateGrid, stratum: str, end: date) -> Change:
    dimension, week_before = grid.key.dimension, end - timedelta(7)
    earlier = results.week_ago.grids.get(dimension) if results.week_ago else None
    then = earlier.at(week_before, stratum) if earlier else Estimate()
    before = grid.at(week_before, stratum)
    return Change(
        dimension, stratum, grid.at(end, stratum), before, then if then.shown and before.shown else None
    )


def _conservative_p_values(counts: Floats, slack: Floats) -> Floats:
    """The p values of the least favourable counts that could lie behind rounded ones."""
    deaths, cases, ref_deaths, ref_cases = counts
    up = np.sign(deaths * ref_cases - ref_deaths * cases)
    closer = counts + slack * up * np.array([[-1], [1], [1], [-1]]) * (counts > 0)
    tests = risk_ratio(*closer, binomial=0)
    return np.where(up * np.sign(tests.ratio - 1) < 0, 1, tests.p_value)
