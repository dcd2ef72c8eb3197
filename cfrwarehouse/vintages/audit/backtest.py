"""What each method said at every stored snapshot, against what those weeks turned out to be."""

import logging
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.forecast.backtest import ForecastScore, score_forecasts
from cfrwarehouse.estimators.smooth.track_record import Score, SourceHistory
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.vintages.build.estimates import source_delays
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.snapshots import choose, select, stored

log = logging.getLogger(__name__)


def backtest(wh: DuckDBPyConnection, settings: VintageSettings, *, forecasts: bool = False) -> pd.DataFrame:
    """Error, bias and coverage by source, method and weeks back; or of forecasts, by source and weeks ahead."""
    # Whatever would stop a run stops a backtest, with the same advice, rather than leaving it empty.
    newest = pull(wh, choose(wh, None), settings)
    source_delays(newest, settings)
    snapshots = stored(wh)
    dates = sorted({snapshot.as_of for snapshot in snapshots if snapshot.feed != "locations"})
    history = SnapshotHistory(wh, [select(snapshots, day) for day in dates], settings, newest)
    score = score_forecasts if forecasts else SourceHistory.backtest
    rows = []
    for source in history.sources:
        log.info("Backtesting the %s source", source)
        rows += [(source, *row) for row in score(history.history(source))]
    if not rows:
        log.warning(
            "There is nothing to score yet. A backtest needs an earlier snapshot, and a later one in which the "
            "earlier one's latest weeks have settled and show deaths. Load older snapshots, or keep loading new ones."
        )
    return pd.DataFrame(rows, columns=["source", *(ForecastScore if forecasts else Score)._fields])


def plot_backtest(table: pd.DataFrame, path: Path) -> None:
    """Draw the table to a file."""
    if table.empty:
        raise InputError(
            f"{path} was not written, since there is nothing to draw. Load more snapshots first."
        )
    from cfrwarehouse.plots.backtest import draw
    from cfrwarehouse.plots.estimates import save

    save(lambda: draw(table), path)
