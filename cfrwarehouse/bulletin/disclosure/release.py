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
from cfrwarehouse.bulletin.data.results import HIDDEN, SMOOTH, EstimateGrid, GridKey, Grids, Results
from cfrwarehouse.bulletin.disclosure.expected_deaths import public_expected_deaths
from cfrwarehouse.bulletin.disclosure.forecasts import published_forecast
from cfrwarehouse.bulletin.disclosure.long_periods import long_periods
from cfrwarehouse.bulletin.disclosure.public_notes import public_notes
from cfrwarehouse.bulletin.disclosure.recompute import (
    published_grid,
    published_ratios,
    published_standardised,
)
from cfrwarehouse.bulletin.disclosure.rules import DisclosureRules, stricter, total_is_exact
from cfrwarehouse.bulletin.disclosure.suppression import cells_to_hide, hidden_cells
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.estimators.inference.intervals import FUZZ
from cfrwarehouse.settings import Disclosure

log = logging.getLogger(__name__)


def release(
    db: DuckDBPyConnection, vintage: str, today: Disclosure | None = None, *, internal: bool = False
) -> Results:
    """A vintage's results as the public may see them or, for the internal edition, as they are."""
    exact = stored.read(db, vintage)
    return (
        replace(exact, periods=long_periods(exact, exact.disclosure)) if internal else control(exact, today)
    )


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
        periods, notes = long_periods(exact, settings), public_notes(exact.notes)
        return replace(exact, periods=periods, previous=previous, notes=notes, internal=False)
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
        periods=long_periods(exact, settings, shown),
        standardised={
            key: published_standardised(grid.latest(), exact.grids[key].latest(), shown[key])
            for key, grid in exact.standardised.items()
            if key in shown and grid.latest().ends == shown[key].ends and grid.strata == shown[key].strata
        },
        ratios=published_ratios(exact, shown, rules),
        previous=previous,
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
        flags=tuple(
            flag for flag in exact.flags if _may_state(flag, exact, rules, exact.source.name in large)
        ),
        # A finer share would be a function of the strata's exact counts.
        mix_shares=tuple(row._replace(share=row.halves / 2) for row in exact.mix_shares),
        notification_delay=exact.notification_delay,
        backlogs=tuple(_backlog(b, b.source in large, shown, rules) for b in exact.backlogs),
        expected_deaths=public_expected_deaths(exact, shown, rules),
        forecast=exact.forecast
        if exact.source.name in large
        else published_forecast(exact.forecast, shown[exact.total.key], rules),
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
    return {g.key: published_grid(g, [cells[g.key] for cells in hidden], rules) for g in grids}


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
            grids[dimension] = published_grid(grid, [*hidden, (zeros, zeros)], rules)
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


def _backlog(
    backlog: shapes.ReportedBacklog, total_exact: bool, shown: Grids, rules: DisclosureRules
) -> shapes.ReportedBacklog:
    """Its day and rounded size or, if that count or its week's is hidden, the week alone."""
    if total_exact and backlog.dimension == TOTAL and rules.count(backlog.deaths) != HIDDEN:
        return backlog
    grid = shown[GridKey(backlog.source, "backward", "week", backlog.dimension)]
    end = next(end for end in grid.ends if end >= backlog.end)
    if HIDDEN in (rules.count(backlog.deaths), grid.at(end, backlog.stratum).deaths):
        return backlog._replace(start=end - timedelta(6), end=end, deaths=HIDDEN)
    return backlog._replace(deaths=rules.count(backlog.deaths))


def _may_state(flag: shapes.RiskFlag, exact: Results, rules: DisclosureRules, total_exact: bool) -> bool:
    """A flag says that one span had more deaths than expected, so that span's must be enough to publish."""
    grid = exact.grid(SMOOTH, dimension=flag.dimension)
    if not grid or (total_exact and flag.dimension == TOTAL):
        return True
    spans = {"rose": (flag.start, flag.end), "fell": (flag.reference_start, flag.reference_end)}
    higher = [spans[flag.moved]] if flag.moved else list(spans.values())
    deaths, cases = np.transpose([grid.over(*span, flag.stratum).counts for span in higher])
    return bool(((deaths > FUZZ) & ~rules.small(deaths) & ~rules.nearly_all(deaths, cases)).any())
