"""Observed against expected deaths, as the public may see them."""

from collections.abc import Sequence
from math import isfinite, isnan, nan

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, EstimateGrid, ExpectedDeaths, GridKey, Results
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules
from cfrwarehouse.estimators.inference.expected_deaths import ratio_interval


def public_expected_deaths(
    exact: Results, shown: dict[GridKey, EstimateGrid], rules: DisclosureRules
) -> tuple[ExpectedDeaths, ...]:
    """Observed deaths are the backward method's overall deaths, so no new count of people is published."""
    rows = []
    for dimension in dict.fromkeys(row.dimension for row in exact.expected_deaths):
        overall = shown.get(GridKey(exact.source.name, "backward", "overall", dimension))
        strata = [row for row in exact.expected_deaths if row.dimension == dimension]
        tested = sorted((row for row in strata if not isnan(row.upper_limit)), key=lambda row: row.expected)
        rows += [_public(row, overall, tested, rules) for row in strata if overall]
    return tuple(rows)


def _public(
    row: ExpectedDeaths, overall: EstimateGrid, tested: Sequence[ExpectedDeaths], rules: DisclosureRules
) -> ExpectedDeaths:
    published = overall.at(row.end, row.stratum)
    # Expected deaths follow the stratum's cases and, in part, its own deaths, so are hidden with either.
    expected = HIDDEN if HIDDEN in published.counts else rules.count(row.expected)
    # With one death the stratum would be hidden, so with none it gets no ratio or flag either.
    flag = row.flag if published.deaths > 0 else None
    missing = nan if expected == 0 else HIDDEN
    blank = ExpectedDeaths(
        row.dimension, row.stratum, row.start, row.end, published.deaths, expected,
        ratio=missing, lower=missing, upper=missing, flag=flag, dispersion=nan, lower_limit=nan, upper_limit=nan,
    )  # fmt: skip
    if not (published.deaths > 0 and expected > 0):
        return blank

    dispersion = round(row.dispersion, 1)
    rounding = 2 * (rules.round_to**2 - 1) / 12 / published.deaths  # what rounding both counts adds to it
    lower, upper = map(float, ratio_interval(*np.array([published.deaths, expected, dispersion + rounding])))
    public = blank._replace(
        ratio=published.deaths / expected, lower=lower, upper=upper, dispersion=dispersion
    )
    if not isfinite(row.upper_limit):
        return public
    # A stratum's own limits would give back its exact expected deaths, so they are read off the funnel.
    sizes, *limits = zip(
        *((each.expected, each.lower_limit, each.upper_limit) for each in tested), strict=True
    )
    lower_limit, upper_limit = (round(float(np.interp(expected, sizes, limit)), 2) for limit in limits)
    return public._replace(lower_limit=lower_limit, upper_limit=upper_limit)
