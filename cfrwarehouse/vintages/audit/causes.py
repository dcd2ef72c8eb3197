"""Why an estimate changed between two vintages, in parts that sum to the whole.

The earlier vintage, A, becomes the later, B, in steps: take B's version of the method, then B's data, then
refit the delay, then take B's settings. Each step's change is one part.
"""

import logging
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import Flags, Floats, SourceCounts
from cfrwarehouse.domain.periods import periods_for
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.vintages.build.contents import build
from cfrwarehouse.vintages.build.estimates import estimate_panel
from cfrwarehouse.vintages.build.smooth_tables import LEARNT_TABLES, late_reports_from
from cfrwarehouse.vintages.build.tables import current_versions
from cfrwarehouse.vintages.catalog import Vintage
from cfrwarehouse.vintages.inputs import (
    changed_settings,
    current,
    inputs_of,
    recipe_of,
    settings_of,
    versions_of,
)
from cfrwarehouse.vintages.storage.arrays import fetch_columns, registered
from cfrwarehouse.vintages.storage.panel import Columns, Panel, Row
from cfrwarehouse.vintages.storage.read import stored_delays, stored_sources
from cfrwarehouse.warehouse.database import literal

log = logging.getLogger(__name__)

PARTS = ("data", "delay", "settings", "method_change")
_ROUNDING = 1e-6  # relative: rounding in storage moves a value by less than this


@dataclass(frozen=True, eq=False)
class _Intermediate:
    """B's data under A's settings."""

    cfr: Floats  # of each row that is being explained, with the delay refitted
    sources: list[SourceCounts]
    tables: dict[str, list[Row]]  # among them, what was learnt of late reports


def explain(
    wh: DuckDBPyConnection,
    db: DuckDBPyConnection,
    a: Vintage,
    b: Vintage,
    period: str,
    methods: Collection[str],
) -> Columns:
    """The rows of compare_vintages whose values differ, with `change` split into PARTS.

    The parts are NaN where a value is new or has gone, or where its change cannot be split.
    """
    query = f"""
        from compare_vintages({literal(a.vintage)}, {literal(b.vintage)})
        where period = {literal(period)} and method in ({", ".join(map(literal, methods))})
            and (abs(change) > {_ROUNDING} * cfr_a or (cfr_a is null) <> (cfr_b is null))
    """
    rows = fetch_columns(db, query)
    unsplit = rows | {part: np.full(rows["change"].size, np.nan) for part in PARTS}
    if np.isnan(rows["change"]).all():
        return unsplit
    version_a, version_b, today = (
        np.array([versions.get(method, np.nan) for method in rows["method"]])
        for versions in (versions_of(db, a), versions_of(db, b), current_versions())
    )
    cfr_a = _by_todays_methods(wh, db, a, rows, "cfr_a", (version_a != version_b) & (version_a != today))
    cfr_b = _by_todays_methods(wh, db, b, rows, "cfr_b", (version_a != version_b) & (version_b != today))
    between = _intermediate(wh, db, a, b, rows, cfr_a, cfr_b)
    if between is None:
        return unsplit
    old_delay = list(_with_delays_of(db, a, between, period, methods))
    with_delay = _snap_to(_snap_to(between.cfr, cfr_b), cfr_a)
    with_data = _snap_to(_snap_to(_look_up(rows, old_delay, otherwise=with_delay), with_delay), cfr_a)
    method_change = (cfr_a - rows["cfr_a"]) + (rows["cfr_b"] - cfr_b)
    parts = np.array([*np.diff([cfr_a, with_data, with_delay, cfr_b], axis=0), method_change])
    # Where both vintages used one old version, the steps between them cannot be computed with it.
    computed_steps = bool(old_delay) or not (between.cfr is cfr_a or between.cfr is cfr_b)
    unknown = np.isnan(method_change) | (computed_steps & (version_a == version_b) & (version_a != today))
    return rows | dict(zip(PARTS, np.where(unknown, np.nan, parts), strict=True))


def _by_todays_methods(
    wh: DuckDBPyConnection,
    db: DuckDBPyConnection,
    vintage: Vintage,
    rows: Columns,
    column: str,
    old: Flags,
) -> Floats:
    """A vintage's column of risks, with the `old` rows recomputed from its snapshots; NaN if they cannot be."""
    stored: Floats = rows[column]
    if not old.any():
        return stored
    recipe, _ = recipe_of(wh, db, vintage)
    if recipe.inputs == inputs_of(db, vintage):
        with suppress(InputError):
            recomputed = _snap_to(_look_up(rows, build(wh, recipe).panels, otherwise=stored), stored)
            return np.where(old & ~np.isnan(stored), recomputed, stored)
    log.warning(
        "Vintage %s cannot be recomputed from its snapshots, so the effect of the change of method cannot be "
        "told from that of the data.",
        vintage.vintage,
    )
    return np.where(old, np.nan, stored)


def store_causes(wh: DuckDBPyConnection, db: DuckDBPyConnection, previous: Vintage, vintage: Vintage) -> None:
    """Keep the causes of the weekly revisions, so that a bulletin needs no snapshot."""
    quick = [name for name, method in METHODS.items() if not method.learns_from_snapshots]
    rows = explain(wh, db, previous, vintage, "week", quick)
    revised = ~np.isnan(rows["change"])
    if not revised.any():
        return
    with registered(db, "explained", {name: column[revised] for name, column in rows.items()}):
        db.execute(f"""
            insert into vintage_store.causes
            select
                {literal(vintage.vintage)}, {literal(previous.vintage)}, series, period_end,
                round(change, 12), round(data, 12), round(delay, 12), round(settings, 12), round(method_change, 12)
            from explained join vintage_store.series using (source, method, period, dimension, stratum)
            where kind = 'estimates'
            order by series, period_end
        """)


def _intermediate(
    wh: DuckDBPyConnection,
    db: DuckDBPyConnection,
    a: Vintage,
    b: Vintage,
    rows: Columns,
    cfr_a: Floats,
    cfr_b: Floats,
) -> _Intermediate | None:
    """This is B itself if the settings are the same, and A if the data are. Only otherwise is it computed."""
    if not changed_settings(settings_of(a), settings_of(b)):
        learnt = {name: _stored_rows(db, name, b) for name in LEARNT_TABLES}
        return _Intermediate(cfr_b, list(stored_sources(db, b).values()), learnt)
    if inputs_of(db, a) == inputs_of(db, b) and (a.as_of == b.as_of or not (a.replayed or b.replayed)):
        return _Intermediate(cfr_a, [], {})
    recipe, _ = recipe_of(wh, db, b)
    gone = inputs_of(db, b) - recipe.inputs  # a file that was loaded again may have been read another way
    if current(gone) or (gone and any(METHODS[name].learns_from_snapshots for name in set(rows["method"]))):
        _warn_inseparable(a, b, "One of its snapshots has been forgotten.")
        return None
    try:
        made = build(wh, replace(recipe, settings=settings_of(a)))
    except InputError as error:
        _warn_inseparable(a, b, str(error))
        return None
    sources = list(made.counts.sources.values())
    # An estimate that the old settings cannot give keeps A's value, so its whole change goes to settings.
    return _Intermediate(_look_up(rows, made.panels, otherwise=cfr_a), sources, made.tables)


def _stored_rows(db: DuckDBPyConnection, table: str, vintage: Vintage) -> list[Row]:
    stored = db.sql(f"from {table} where vintage = {literal(vintage.vintage)}")
    return [dict(zip(stored.columns, row, strict=True)) for row in stored.fetchall()]


def _warn_inseparable(a: Vintage, b: Vintage, why: str) -> None:
    log.warning(
        "Both the data and the settings changed from vintage %s to %s. Their effects cannot be told apart, "
        "since the second cannot be made again with the settings of the first. %s",
        *(a.vintage, b.vintage, why),
    )


def _with_delays_of(
    db: DuckDBPyConnection, a: Vintage, between: _Intermediate, period: str, methods: Collection[str]
) -> Iterator[Panel]:
    """The estimates that the new counts give with A's delays. The cohort method uses none."""
    delays, settings = stored_delays(db, a), settings_of(a)
    if settings.delay.given:  # then only the delay to notification can have been refitted
        refitted = ["notifications"] if settings.delay.notification_days == "fit" else []
        delays = {name: delay for name, delay in delays.items() if name in refitted}
    for source in (source for source in between.sources if source.name in delays):
        periods = periods_for(source, period)
        late = late_reports_from(between.tables, source.name)
        for name in methods:
            if METHODS[name].needs_delay and METHODS[name].allows(source.total):
                fitted = METHODS[name].fit(
                    source.stacked, delays[source.name], settings.reporting_lag_days, late
                )
                yield estimate_panel(source, name, fitted(periods))


def _look_up(rows: Columns, panels: list[Panel], otherwise: Floats) -> Floats:
    """Each row's cfr in the panels, or `otherwise` where they have none. The rows are all of one period."""
    values = {}
    for panel in (p for p in panels if (p.kind, p.series[0].period) == ("estimates", rows["period"][0])):
        ends = panel.ends.tolist()
        for each, cfr in zip(panel.series, panel.columns["cfr"].tolist(), strict=True):
            values[each.source, each.method, each.dimension, each.stratum] = dict(zip(ends, cfr, strict=True))
    keys = zip(*(rows[name].tolist() for name in ("source", "method", "dimension", "stratum")), strict=True)
    days = rows["period_end"].astype("datetime64[D]").tolist()
    found = np.array([values.get(key, {}).get(day, np.nan) for key, day in zip(keys, days, strict=True)])
    return np.where(np.isnan(found), otherwise, found)


def _snap_to(values: Floats, others: Floats) -> Floats:
    """Take the other value wherever the two differ only by rounding."""
    return np.where(abs(values - others) <= _ROUNDING * others, others, values)
