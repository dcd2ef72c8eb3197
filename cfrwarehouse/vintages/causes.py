"""Why an estimate changed between two vintages, in three parts that sum to the whole.

The earlier vintage, A, becomes the later, B, in three steps: take B's data, then refit the delay, then
take B's settings. Each step's change is one part.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.counts import Floats
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.estimators.periods import make_periods
from cfrwarehouse.vintages.build import build
from cfrwarehouse.vintages.catalog import Vintage
from cfrwarehouse.vintages.estimates import stack
from cfrwarehouse.vintages.inputs import changed_settings, inputs_of, recipe_of, settings_of
from cfrwarehouse.vintages.panel import Panel, Series, as_frame
from cfrwarehouse.vintages.stored import StoredSource, stored_delays, stored_sources
from cfrwarehouse.warehouse.database import NoRoomError, literal

log = logging.getLogger(__name__)

KEY = ["source", "method", "period", "dimension", "stratum", "period_end"]
_DELAYED_METHODS = ("backward", "backward_shifted", "forward")
_NOISE = 1e-7  # relative: rounding in storage can move a value by less than this


def explain(
    wh: DuckDBPyConnection, db: DuckDBPyConnection, a: Vintage, b: Vintage, period: str
) -> pd.DataFrame:
    """The rows of compare_vintages that differ, with `change` split into `data`, `delay` and `settings`.

    The parts are NaN where there is no change to split, or where it cannot be split.
    """
    rows = db.sql(f"""
        from compare_vintages({literal(a.vintage)}, {literal(b.vintage)})
        where period = {literal(period)}
            and (status_a is distinct from status_b or abs(change) > {_NOISE} * cfr_a)
    """).df()
    cfr_a, cfr_b = rows["cfr_a"].to_numpy(float), rows["cfr_b"].to_numpy(float)
    with_data, with_delay = _steps(wh, db, a, b, period, rows)
    with_delay = _unless_noise(_unless_noise(with_delay, cfr_b), cfr_a)
    with_data = _unless_noise(_unless_noise(with_data, with_delay), cfr_a)
    parts = np.array([with_data - cfr_a, with_delay - with_data, cfr_b - with_delay])
    parts[:, np.isnan(parts).any(axis=0)] = np.nan
    return rows.assign(data=parts[0], delay=parts[1], settings=parts[2])


def store_causes(wh: DuckDBPyConnection, db: DuckDBPyConnection, previous: Vintage, vintage: Vintage) -> None:
    """Keep the causes of the weekly revisions, so that a bulletin needs no snapshot."""
    db.register("explained", explain(wh, db, previous, vintage, "week"))
    db.execute(f"""
        insert into vintage_store.causes
        select
            {literal(vintage.vintage)}, {literal(previous.vintage)}, series, period_end,
            round(change, 12), round(data, 12), round(delay, 12), round(settings, 12)
        from explained join vintage_store.series using (source, method, period, dimension, stratum)
        where kind = 'estimates' and abs(change) > {_NOISE} * cfr_a
        order by series, period_end
    """)
    db.unregister("explained")


def _steps(
    wh: DuckDBPyConnection, db: DuckDBPyConnection, a: Vintage, b: Vintage, period: str, rows: pd.DataFrame
) -> tuple[Floats, Floats]:
    """Each row's value with B's data alone, and then with the refitted delay too."""
    cfr_a, cfr_b = rows["cfr_a"].to_numpy(float), rows["cfr_b"].to_numpy(float)
    settings = settings_of(a)
    if not changed_settings(settings, settings_of(b)):
        sources, with_delay = list(stored_sources(db, b).values()), cfr_b
    elif inputs_of(db, a) == inputs_of(db, b) and (a.as_of == b.as_of or not (a.replayed or b.replayed)):
        return cfr_a, cfr_a
    else:
        try:
            between = build(wh, replace(recipe_of(wh, db, b), settings=settings))
        except NoRoomError:
            raise
        except InputError as error:
            log.warning(
                "Both the data and the settings changed from vintage %s to %s, and their effects cannot be "
                "told apart, since the second cannot be made again with the settings of the first. %s",
                *(a.vintage, b.vintage, error),
            )
            return np.full_like(cfr_a, np.nan), np.full_like(cfr_a, np.nan)
        stacked = [stack(source, list(source.counts)) for source in between.pulled.sources.values()]
        sources = [StoredSource(s.source.name, s.strata, s.counts, None) for s in stacked]
        panels = [p for p in between.panels if p.kind == "estimates" and p.series[0].period == period]
        # Where the new data leave no estimate under the old settings, the settings brought it back.
        with_delay = _look_up(rows, panels, otherwise=cfr_a)
    if settings.delay.given:
        return with_delay, with_delay
    old_delay = list(_with_delays_of(db, a, sources, period))
    return _look_up(rows, old_delay, otherwise=with_delay), with_delay


def _with_delays_of(
    db: DuckDBPyConnection, a: Vintage, sources: list[StoredSource], period: str
) -> Iterator[Panel]:
    delays, lag = stored_delays(db, a), settings_of(a).reporting_lag_days
    for source in (source for source in sources if source.name in delays):
        periods = make_periods(period, source.counts.first_day, source.counts.days)
        for method in _DELAYED_METHODS:
            terms = METHODS[method](source.counts, delays[source.name], lag)
            deaths, cases = periods.total(terms.deaths), periods.total(terms.cases)
            cfr = np.divide(deaths, cases, out=np.full(cases.shape, np.nan), where=cases > 0)
            series = [Series("estimates", source.name, method, period, *stratum) for stratum in source.strata]
            yield Panel(series, periods.start_dates, periods.end_dates, {"cfr": np.minimum(cfr, 1)})


def _look_up(rows: pd.DataFrame, panels: list[Panel], otherwise: Floats) -> Floats:
    if not panels or rows.empty:
        return otherwise
    values = pd.concat([as_frame(panel)[[*KEY, "cfr"]] for panel in panels])
    found = rows[KEY].merge(values, how="left", on=KEY)["cfr"].to_numpy(float)
    return np.where(np.isnan(found), otherwise, found)


def _unless_noise(values: Floats, others: Floats) -> Floats:
    return np.where(abs(values - others) <= _NOISE * others, others, values)
