"""Joining weeks into periods that are long enough to carry a figure.

Showing only the weeks that happen to have enough deaths would select them by their value, and bias every
chart. So a period's length comes from the deaths that its cases would have at the total's risk.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cfrwarehouse.bulletin.data.results import (
    HIDDEN,
    SMOOTH,
    EstimateGrid,
    Floats,
    GridKey,
    Grids,
    LongPeriods,
    Mask,
    Results,
)
from cfrwarehouse.bulletin.disclosure.recompute import published_grid
from cfrwarehouse.bulletin.disclosure.rules import NO_CONTROL, DisclosureRules, is_large, total_is_exact
from cfrwarehouse.bulletin.disclosure.subtraction import KnownSums, add_up, period_counts, revealing_periods
from cfrwarehouse.domain.dimensions import AGE, TOTAL
from cfrwarehouse.estimators.inference.intervals import FUZZ, likelihood_interval
from cfrwarehouse.estimators.methods import METHODS, RatioMethod
from cfrwarehouse.settings import Disclosure

# A period expects this many times the fewest deaths that may be shown: 20, when 1 to 7 are hidden.
MARGIN = 2.5
AGE_MARGIN = 5.0  # a young band's risk may be a fraction of the total's
MAX_RISK = 0.5  # or short periods would show that nearly all died


def long_periods(
    exact: Results, settings: Disclosure, shown: Grids | None = None
) -> dict[GridKey, LongPeriods]:
    """For every method's total, and the strata that are charted or listed. With no `shown`, nothing is hidden."""
    rules, found = DisclosureRules.of(settings), {}
    for key, grid in exact.grids.items():
        listed = key.method == "backward" or (key.method, key.source) == (SMOOTH, exact.source.name)
        if key.period != "week" or not grid.complete or not (listed or key.dimension == TOTAL):
            continue
        weeks, cases = _complete(grid), exact.sources[key.source].counts.cases.sum()
        # A small total needs longer periods even when disclosure control is off.
        total_exact = total_is_exact(cases, settings) and is_large(cases)
        if key.dimension == TOTAL and total_exact:
            found[key] = LongPeriods(weeks, np.ones(weeks.cfr.shape, dtype=bool))
            continue
        total = _complete(exact.grids[key._replace(dimension=TOTAL)])
        by_week = key.dimension != TOTAL and is_large(cases)
        risk = _total_risk(total, NO_CONTROL if total_exact else rules, by_week=by_week)
        needed = (AGE_MARGIN if key.dimension == AGE else MARGIN) * (rules.largest_small + 1)
        opens = choose_periods(risk * _cases_as_seen(weeks.cases, rules), needed)
        if shown is None:
            found[key] = LongPeriods(_summed(weeks, opens), opens)
            continue
        periods = _controlled(weeks, opens, shown, rules, total_exact=total_exact)
        is_headline = (key.method, key.dimension) == (SMOOTH, TOTAL)
        while is_headline and periods.cfr[0, -1] == HIDDEN and opens.sum() > 1:
            # The headline must be a figure, so a hidden one joins the period before.
            opens[0, np.flatnonzero(opens)[-1]] = False
            periods = _controlled(weeks, opens, shown, rules, total_exact=total_exact)
        found[key] = LongPeriods(periods, opens)
    return found


def choose_periods(expected: Floats, needed: float) -> Mask:
    """The weeks with which a period begins, from each stratum's expected deaths in each week.

    Counting back from the latest week, a period is whole once it expects `needed`. What is left joins the oldest.
    """
    opens, so_far = np.zeros(expected.shape, dtype=bool), np.zeros(len(expected))
    for week in reversed(range(expected.shape[1])):
        so_far += expected[:, week]
        opens[:, week] = so_far >= needed
        so_far[opens[:, week]] = 0
    opens[np.arange(len(opens)), opens.argmax(axis=1)] = False
    opens[:, 0] = True
    return opens


def _complete(grid: EstimateGrid) -> EstimateGrid:
    return grid.latest(len(grid.complete))


def _total_risk(total: EstimateGrid, rules: DisclosureRules, *, by_week: bool) -> Floats:
    """From rounded counts, so that the periods tell nothing new. Only a large total is steady enough by week."""
    deaths, cases = np.nan_to_num(total.deaths[0]), total.cases[0]
    overall = rules.rounded(deaths.sum()) / max(float(rules.rounded(cases.sum())), 1)
    usable = by_week & ~rules.small(deaths) & (rules.rounded(cases) > 0)
    return np.where(usable, rules.rounded(deaths) / rules.rounded(cases).clip(1), overall).clip(max=MAX_RISK)


def _cases_as_seen(cases: Floats, rules: DisclosureRules) -> Floats:
    """Rounded, with every small count taken as 2, so that the periods cannot give one away."""
    return np.where(rules.small(cases), 2 * cases.clip(max=1), rules.rounded(cases))


def _period_ids(opens: Mask) -> NDArray[np.int64]:
    return np.reshape(opens.cumsum() - 1, opens.shape)


def _summed(weeks: EstimateGrid, opens: Mask) -> EstimateGrid:
    """Each period's exact figures, in each of its weeks. A period of one week is that week's estimate."""
    ids, given = _period_ids(opens), np.isfinite(weeks.cfr)
    deaths, cases = add_up(weeks.deaths, ids), add_up(weeks.cases, ids)
    joined = add_up(np.ones(ids.shape), ids) > 1
    ok = joined & (deaths <= cases) & (add_up(given, ids) > 0)
    cfr, lower, upper = (np.where(joined, np.nan, own) for own in (weeks.cfr, weeks.lower, weeks.upper))
    cfr[ok] = deaths[ok] / cases[ok]
    if isinstance(METHODS[weeks.key.method], RatioMethod):
        lower[ok], upper[ok] = likelihood_interval(deaths[ok], cases[ok])
    else:
        # A curve's weeks err together, so their limits are averaged as their risks are.
        low, middle, high = (
            add_up(np.where(given, v * weeks.cases, 0), ids)[ok]
            for v in (weeks.lower, weeks.cfr, weeks.upper)
        )
        lower[ok], upper[ok] = cfr[ok] * low / middle, np.minimum(cfr[ok] * high / middle, 1)
    provisional = add_up(weeks.status == "provisional", ids) > 0
    last_status = weeks.status[np.roll(opens, -1, axis=1)][ids]
    without_figure = np.where(deaths > cases, "deaths_exceed_cases", last_status)
    status = np.where(
        ok, np.where(provisional, "provisional", "ok"), np.where(joined, without_figure, weeks.status)
    )
    return replace(weeks, deaths=deaths, cases=cases, cfr=cfr, lower=lower, upper=upper, status=status)


def _controlled(
    weeks: EstimateGrid, opens: Mask, shown: Grids, rules: DisclosureRules, *, total_exact: bool
) -> EstimateGrid:
    """The periods as the public may see them. A zero is hidden too, or it would be shown where one death is not."""
    summed, seen, ids = _summed(weeks, opens), _complete(shown[weeks.key]), _period_ids(opens)
    joined, counted = add_up(np.ones(ids.shape), ids) > 1, METHODS[weeks.key.method].counts_deaths
    sums, audits = {"deaths": summed.deaths, "cases": summed.cases}, []
    for name in sums if counted else ["cases"]:
        counts, unseen = getattr(weeks, name), getattr(seen, name) == HIDDEN
        if (abs(counts - counts.round()) <= FUZZ).all():  # else they are spread or modelled, and count nobody
            safe, told = period_counts(counts.round(), unseen, ids, rules)
            sums[name] = np.where(joined, safe, sums[name])
            known = _published_sums(counts.round(), name, weeks.key, shown, rules, total_exact=total_exact)
            audits.append((counts.round(), unseen, known, told))
    deaths, cases = sums["deaths"], sums["cases"]
    if not counted:
        deaths = np.where(np.isfinite(summed.cfr), summed.cfr * cases, deaths)
    hidden = rules.small(deaths) | rules.small(cases) | rules.nearly_all(deaths, cases)
    hidden |= ((seen.cfr == HIDDEN) & ~joined) | (
        (deaths <= FUZZ) & (cases > FUZZ) & (rules.largest_small > 0)
    )
    if counted:
        # A large count is hidden to protect a neighbour, or since nearly all died. Its period would show it.
        unseen = seen.deaths == HIDDEN
        large = unseen & (weeks.deaths > FUZZ) & ~rules.small(weeks.deaths)
        deadly_weeks = (large & rules.nearly_all(weeks.deaths, weeks.cases)).any(axis=0)
        alone = add_up(unseen & (weeks.deaths > FUZZ), ids) == 1
        hidden |= add_up(large & (alone | deadly_weeks), ids) > 0
    for audit in audits:
        hidden |= add_up(revealing_periods(*audit, joined & ~hidden, rules), ids) > 0
    hidden |= np.isfinite(summed.cfr) & (rules.rounded(cases) == 0)
    return published_grid(replace(summed, deaths=deaths, cases=cases), [(hidden, hidden)], rules)


def _published_sums(
    counts: Floats, name: str, key: GridKey, shown: Grids, rules: DisclosureRules, *, total_exact: bool
) -> list[KnownSums]:
    """Each week's total over the strata, and each stratum's overall figure. `name` is deaths or cases."""
    strata, weeks = np.mgrid[: counts.shape[0], : counts.shape[1]]
    known = []
    if key.dimension != TOTAL:
        total = getattr(_complete(shown[key._replace(dimension=TOTAL)]), name)
        known.append(KnownSums.of(counts, weeks, total != HIDDEN, NO_CONTROL if total_exact else rules))
    if overall := shown.get(key._replace(period="overall")):
        known.append(KnownSums.of(counts, strata, getattr(overall, name)[:, -1:] != HIDDEN, rules))
    return known
