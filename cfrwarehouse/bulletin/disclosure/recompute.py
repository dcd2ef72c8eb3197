"""Estimates worked out again from rounded counts. A risk to 0.1% from exact counts would give them back."""

from dataclasses import replace

import numpy as np

from cfrwarehouse.bulletin.data import results as shapes
from cfrwarehouse.bulletin.data.results import HIDDEN, EstimateGrid, Floats, GridKey, Grids, Mask, Results
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.estimators.inference.intervals import likelihood_interval, normal_quantile
from cfrwarehouse.estimators.inference.ratios import risk_ratio
from cfrwarehouse.estimators.methods import METHODS, RatioMethod


def published_grid(
    grid: EstimateGrid, to_hide: list[tuple[Mask, Mask]], rules: DisclosureRules
) -> EstimateGrid:
    """Hide the deaths and cases that any of `to_hide` names, and work out the rest from rounded counts."""
    hide_deaths, hide_cases = np.logical_or.reduce(to_hide)
    deaths, cases = rules.rounded(grid.deaths), rules.rounded(grid.cases)
    hidden = hide_deaths | hide_cases
    shown = ~hidden & np.isfinite(grid.cfr)
    cfr, lower, upper = (np.where(hidden, HIDDEN, np.nan) for _ in range(3))
    cfr[shown] = deaths[shown] / cases[shown]
    if not isinstance(METHODS[grid.key.method], RatioMethod):
        # The model's interval keeps its shape about the new risk, and widens by the error of rounding.
        sd = np.sqrt((rules.round_to**2 - 1) / 12) * np.hypot(
            *(1 / n[shown].clip(1) for n in (deaths, cases))
        )
        for ends, exact, side in ((lower, grid.lower, -1), (upper, grid.upper, 1)):
            ratio = _rescaled(exact[shown], grid.cfr[shown], np.ones(sd.shape)).clip(0.001)
            reach = np.hypot(np.log(ratio), normal_quantile(0.95) * sd)
            ends[shown] = np.minimum(cfr[shown] * np.exp(side * reach), 1)
    else:
        lower[shown], upper[shown] = likelihood_interval(deaths[shown], cases[shown])
    return replace(
        grid,
        deaths=np.where(hide_deaths, HIDDEN, deaths),
        cases=np.where(hide_cases, HIDDEN, cases),
        cfr=cfr,
        lower=lower,
        upper=upper,
        status=np.where(hidden, "hidden", grid.status),
    )


def _rescaled(value: Floats, exact: Floats, published: Floats, decimals: int = 2) -> Floats:
    """published * (value / exact), with the ratio rounded so that it cannot give an exact count back."""
    ratio = np.divide(value, exact, out=np.ones_like(value), where=(exact > 0) & np.isfinite(exact))
    return published * np.round(ratio, decimals)


def published_standardised(grid: EstimateGrid, crude: EstimateGrid, published: EstimateGrid) -> EstimateGrid:
    """published crude risk * (standardised / crude). The ratio depends on age mixes that are never shown."""
    shown = np.isfinite(published.cfr) & np.isfinite(grid.cfr)
    cfr, lower, upper = numbers = np.where([published.cfr == HIDDEN] * 3, HIDDEN, np.nan)
    for new, name in zip(numbers, ("cfr", "lower", "upper"), strict=True):
        adjusted, exact, seen = (getattr(each, name)[shown] for each in (grid, crude, published))
        new[shown] = np.minimum(_rescaled(adjusted, exact, seen, 3), 1)
    return replace(published, cfr=cfr, lower=np.minimum(lower, cfr), upper=np.maximum(upper, cfr))


def published_ratios(exact: Results, shown: Grids, rules: DisclosureRules) -> tuple[shapes.StratumRatio, ...]:
    """Ratios of the published counts, with intervals narrowed from the Poisson form as the stored ones are."""

    def sides(grids: Grids) -> Floats:
        rows = []
        for row in exact.ratios:
            key = GridKey(exact.source.name, "backward", "overall", row.dimension)
            own = np.array(grids[key].at(row.end, row.stratum).counts)
            if row.reference == "rest":
                with np.errstate(invalid="ignore"):
                    rows.append([*own, *(grids[key._replace(dimension=TOTAL)].at(row.end).counts - own)])
            else:
                rows.append([*own, *grids[key].at(row.end, row.reference).counts])
        return np.reshape(rows, (-1, 4)).T

    true, seen = sides(exact.grids), sides(shown)
    # The rest may be a single hidden stratum, so it is held to the same rules.
    hidden = (seen == HIDDEN).any(axis=0) | rules.small(true[2]) | rules.nearly_all(true[2], true[3])
    seen[:, hidden | (seen[2] <= 0) | ~np.isfinite(seen).all(axis=0)] = np.nan
    plain, new = risk_ratio(*true, binomial=0), risk_ratio(*seen, binomial=0)
    lower, upper = np.reshape([(row.lower, row.upper) for row in exact.ratios], (-1, 2)).T
    numbers = np.array(
        [new.ratio, _rescaled(lower, plain.lower, new.lower), _rescaled(upper, plain.upper, new.upper)]
    )
    numbers[:, hidden] = HIDDEN
    return tuple(
        row._replace(ratio=ratio, lower=lower, upper=upper)
        for row, (ratio, lower, upper) in zip(exact.ratios, numbers.T.tolist(), strict=True)
    )
