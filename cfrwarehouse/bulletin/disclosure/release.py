"""Disclosure control: the one way from a vintage's results to anything under bulletins/.

Whatever is published below the total (a risk, an interval, a ratio, a test, a line on a chart) is worked
out from the counts that leave this module, so it can tell a reader no more than those counts do.
"""

import logging
from dataclasses import replace
from datetime import timedelta

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.bulletin.data import results as shapes
from cfrwarehouse.bulletin.data import stored
from cfrwarehouse.bulletin.data.results import HIDDEN, EstimateGrid, Floats, GridKey, Mask, Results
from cfrwarehouse.bulletin.disclosure.public_notes import public_notes
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules, stricter, total_is_exact
from cfrwarehouse.bulletin.disclosure.suppression import cells_to_hide, hidden_cells
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.estimators.inference.intervals import FUZZ, likelihood_interval
from cfrwarehouse.estimators.inference.ratios import risk_ratio
from cfrwarehouse.estimators.methods import METHODS, RatioMethod
from cfrwarehouse.settings import Disclosure

Grids = dict[GridKey, EstimateGrid]


log = logging.getLogger(__name__)


def release(
    db: DuckDBPyConnection, vintage: str, today: Disclosure | None = None, *, internal: bool = False
) -> Results:
    """A vintage's results as the public may see them or, for the internal edition, as they are."""
    exact = stored.read(db, vintage)
    return exact if internal else control(exact, today)


def control(exact: Results, today: Disclosure | None = None) -> Results:
    """Each field is named here, so that a new one cannot reach the public without a decision.

    `today` is the project's settings now, which apply where they are stricter than the vintage's.
    """
    settings = stricter(exact.disclosure, today or exact.disclosure)
    if today and today.round_to > settings.round_to:
        log.warning(
            "The edition for %s stays rounded to %s: a second version rounded to %s would narrow its counts. "
            "To remove it, withdraw it with --take-down.",
            *(exact.vintage.name, settings.round_to, today.round_to),
        )
    rules, previous = DisclosureRules.of(settings), _earlier(exact.previous, settings)
    if rules.off:
        notes, week_ago = public_notes(exact.notes), _earlier(exact.week_ago, settings)
        return replace(exact, previous=previous, week_ago=week_ago, notes=notes, internal=False)
    large = {name for name, s in exact.sources.items() if total_is_exact(s.counts.cases.sum(), settings)}
    as_stored = {key for key in exact.grids if key.dimension == TOTAL and key.source in large}
    shifts = {delay.source: int(delay.mean) for delay in exact.delays if delay.month is None}
    to_control = [grid for key, grid in exact.grids.items() if key not in as_stored]
    shown = _grids(to_control, rules, DisclosureRules.of(exact.disclosure), shifts)
    shown |= {key: exact.grids[key] for key in as_stored}
    return Results(
        vintage=exact.vintage,
        sources={name: _source(s, name in large, shown, rules) for name, s in exact.sources.items()},
        grids={key: shown[key] for key in exact.grids if key in shown},
        standardised={
            key: _standardised(grid.latest(), exact.grids[key].latest(), shown[key])
            for key, grid in exact.standardised.items()
            if key in shown and grid.latest().ends == shown[key].ends and grid.strata == shown[key].strata
        },
        ratios=_ratios(exact, shown, rules),
        previous=previous,
        week_ago=_earlier(exact.week_ago, settings),
        causes={
            cell: cause if cell[0] == TOTAL and exact.source.name in large else cause._replace(parts=None)
            for cell, cause in exact.causes.items()
        },
        delays=tuple(delay._replace(n=rules.count(delay.n)) for delay in exact.delays),
        quality=tuple(
            row._replace(
                rows=rules.count(row.rows), cases=rules.count(row.cases), deaths=rules.count(row.deaths)
            )
            for row in exact.quality
        ),
        inputs=exact.inputs,
        track_record=exact.track_record,
        flags=tuple(flag for flag in exact.flags if _weeks_all_shown(flag, exact.source.name, shown)),
        notes=public_notes(exact.notes),
        disclosure=settings,
        internal=False,
    )


def _grids(
    exact: list[EstimateGrid], rules: DisclosureRules, first: DisclosureRules, shifts: dict[str, int]
) -> Grids:
    """Weeks, and one overall figure. A daily or running series would give small counts back as its steps.

    Whatever the `first` rules hid stays hidden, though other rules might choose other neighbours to hide.
    """
    overall = [g for g in exact if (g.key.method, g.key.period) == ("backward", "overall") and g.complete]
    grids = [*(grid for grid in exact if grid.key.period == "week"), *(grid.latest() for grid in overall)]
    hidden = [hidden_cells(grids, each, shifts) for each in {rules, first} if not each.off]
    return {g.key: _apply(g, [cells[g.key] for cells in hidden], rules) for g in grids}


def _apply(grid: EstimateGrid, to_hide: list[tuple[Mask, Mask]], rules: DisclosureRules) -> EstimateGrid:
    """Hide the deaths and cases that any of `to_hide` names, and work out the rest from rounded counts."""
    hide_deaths, hide_cases = np.logical_or.reduce(to_hide)
    deaths, cases = rules.rounded(grid.deaths), rules.rounded(grid.cases)
    hidden = hide_deaths | hide_cases
    shown = ~hidden & np.isfinite(grid.cfr)
    cfr, lower, upper = (np.where(hidden, HIDDEN, np.nan) for _ in range(3))
    cfr[shown] = deaths[shown] / cases[shown]
    if not isinstance(METHODS[grid.key.method], RatioMethod):
        # The model's interval does not come from the counts, so it keeps its shape about the new risk.
        lower[shown] = _rescaled(grid.lower[shown], grid.cfr[shown], cfr[shown])
        upper[shown] = np.minimum(_rescaled(grid.upper[shown], grid.cfr[shown], cfr[shown]), 1)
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


def _standardised(grid: EstimateGrid, crude: EstimateGrid, published: EstimateGrid) -> EstimateGrid:
    """published crude risk * (standardised / crude). The ratio depends on age mixes that are never shown."""
    shown = np.isfinite(published.cfr) & np.isfinite(grid.cfr)
    cfr, lower, upper = numbers = np.where([published.cfr == HIDDEN] * 3, HIDDEN, np.nan)
    for new, *three in zip(numbers, grid.numbers[2:], crude.numbers[2:], published.numbers[2:], strict=True):
        adjusted, exact, seen = (values[shown] for values in three)
        new[shown] = np.minimum(_rescaled(adjusted, exact, seen, 3), 1)
    return replace(published, cfr=cfr, lower=np.minimum(lower, cfr), upper=np.maximum(upper, cfr))


def _ratios(exact: Results, shown: Grids, rules: DisclosureRules) -> tuple[shapes.StratumRatio, ...]:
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


def _earlier(earlier: shapes.EarlierEdition | None, today: Disclosure) -> shapes.EarlierEdition | None:
    """No more than that edition showed. It may have hidden any zero below the total, so all are hidden here."""
    if earlier is None or earlier.vintage.taken_down:
        return None
    first = earlier.vintage.settings.disclosure
    settings = stricter(first, today)
    rules, grids = DisclosureRules.of(settings), dict(earlier.grids)
    if rules.off:
        return earlier
    for dimension, grid in earlier.grids.items():
        if dimension != TOTAL or not total_is_exact(earlier.cases, settings):
            zeros = (grid.deaths <= FUZZ) & (dimension != TOTAL)
            hidden = [
                cells_to_hide(grid, each) for each in {rules, DisclosureRules.of(first)} if not each.off
            ]
            grids[dimension] = _apply(grid, [*hidden, (zeros, zeros)], rules)
    return shapes.EarlierEdition(earlier.vintage, rules.count(earlier.cases), grids)


def _source(
    source: shapes.SourceSummary, exact: bool, shown: Grids, rules: DisclosureRules
) -> shapes.SourceSummary:
    linked = source.linked and (rules.count(source.linked[0]), rules.count(source.linked[1]))
    if exact:
        return source._replace(linked=linked)
    weeks = shown[GridKey(source.name, "backward", "week", TOTAL)]
    ends = weeks.complete
    tested = np.array([day.toordinal() for day in source.counts.ends])
    cases = [source.counts.cases[abs(tested - (end.toordinal() - 3)) <= 3].sum() for end in ends]
    counts = shapes.TotalCounts(
        "week", ends, rules.counts(np.array(cases, dtype=float)), weeks.deaths[0, : len(ends)]
    )
    return source._replace(linked=linked, counts=counts, exact=False)


def _weeks_all_shown(flag: shapes.RiskFlag, source: str, shown: Grids) -> bool:
    """A flag is a statement about a stratum's weeks, so none of those weeks may be hidden."""
    grid = shown[GridKey(source, "backward", "week", flag.dimension)]
    weeks = [flag.reference_start <= end <= flag.end + timedelta(6) for end in grid.ends]
    return not (grid.cfr[grid.strata.index(flag.stratum), weeks] == HIDDEN).any()
