"""The tables that a vintage computes. Storing, checksums and `verify` all follow this list.

To add one, list it here with the function that gives its rows, create it in a migration, and describe it in
sql/results/comments.sql and docs/data-dictionary.md. Older vintages are verified without it.
"""

from collections.abc import Callable
from typing import NamedTuple

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.domain.periods import periods_for
from cfrwarehouse.estimators.delay.monthly import Delay, pmf_rows, summary_rows
from cfrwarehouse.estimators.delay.notification import USUAL_DAYS
from cfrwarehouse.estimators.formulas import backward
from cfrwarehouse.estimators.inference.decomposition import RiskChange, decompose
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.vintages.build.expected_deaths import expected_death_rows
from cfrwarehouse.vintages.build.forecasts import forecast_rows
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory
from cfrwarehouse.vintages.storage.panel import Row

ESTIMATE_KEY = ("source", "method", "period", "dimension", "stratum", "period_end")


class SourceRun(NamedTuple):
    """What one source's rows of a table are computed from."""

    source: SourceCounts
    delay: Delay
    settings: VintageSettings
    history: SnapshotHistory


class ResultTable(NamedTuple):
    key: tuple[str, ...]  # the columns that tell its rows apart within a vintage
    # Gives rows without `vintage` and `source`. None for the tables that contents.py builds itself.
    rows: Callable[[SourceRun], list[Row]] | None = None
    rests_on: tuple[str, ...] = ()  # the methods whose numbers it uses, unless it has a `method` column
    version: int = 1  # raise it when the same snapshots and settings would give other rows


def _source_rows(run: SourceRun) -> list[Row]:
    span = {name: getattr(run.source, name) for name in ("first_day", "last_day", "weekly", "cases_linked")}
    total = run.source.total
    return [{**span, "cases": float(total.cases.sum()), "deaths": float(total.deaths.sum())}]


def _risk_change_rows(run: SourceRun) -> list[Row]:
    rows = []
    for dimension, counts in run.source.counts.items():
        if dimension != TOTAL:
            terms = backward(counts, run.delay, run.settings.reporting_lag_days)
            columns = (column.tolist() for column in decompose(terms, periods_for(counts, "week")))
            rows += [
                {"dimension": dimension, **RiskChange(*row)._asdict()} for row in zip(*columns, strict=True)
            ]
    return rows


def _notification_rows(run: SourceRun) -> list[Row]:
    if run.source.name != "notifications" or run.settings.delay.notification_days != "fit":
        return []
    fitted, ratio = run.delay.notification or (None, None)
    mean, late_share = (fitted.mean, float(fitted.pmf[15:].sum())) if fitted else (USUAL_DAYS, None)
    return [{"fitted": fitted is not None, "mean": mean, "late_share": late_share, "ratio": ratio}]


def _forecast_rows(run: SourceRun) -> list[Row]:
    late = run.history.late_reports(run.source, run.delay)
    return forecast_rows(run.source, run.delay, run.settings.reporting_lag_days, late)


TABLES = {
    "daily_counts": ResultTable(("source", "dimension", "stratum", "date")),  # versions the rules of counting
    "sources": ResultTable(("source",), _source_rows),
    "data_quality": ResultTable(("feed", "reason")),
    "delays": ResultTable(("source", "month"), lambda run: summary_rows(run.delay)),  # versions the fit
    "delay_pmf": ResultTable(
        ("source", "month", "days"),
        lambda run: pmf_rows(run.delay, run.source.first_day, run.source.last_day),
    ),
    "notification_delays": ResultTable(("source",), _notification_rows),
    "estimates": ResultTable(ESTIMATE_KEY),
    "risk_ratios": ResultTable((*ESTIMATE_KEY, "reference")),
    "standardised": ResultTable(ESTIMATE_KEY),
    "risk_changes": ResultTable(("source", "dimension", "period_end"), _risk_change_rows, ("backward",)),
    "expected_deaths": ResultTable(
        ("source", "dimension", "stratum", "period_end"),
        lambda run: expected_death_rows(run.source, run.delay, run.settings.reporting_lag_days),
    ),
    "forecasts": ResultTable(("source", "dimension", "stratum", "period_end"), _forecast_rows, ("smooth",)),
    "late_reports": ResultTable(("source",), rests_on=("smooth",)),
    "completeness": ResultTable(("source", "age_days"), rests_on=("smooth",)),
    "track_record": ResultTable(("source", "method", "weeks_back"), rests_on=("smooth", "backward")),
    "risk_flags": ResultTable(("source", "dimension", "stratum", "period_end"), rests_on=("smooth",)),
}


def current_versions() -> dict[str, int]:
    """The version of each method and table in this software."""
    return {name: each.version for listed in (METHODS, TABLES) for name, each in listed.items()}
