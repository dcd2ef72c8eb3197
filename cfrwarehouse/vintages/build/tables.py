"""The tables that a vintage computes. Storing, checksums and `verify` all follow this list.

To add one, list it here with the function that gives its rows, create it in a migration, and describe it in
sql/results/comments.sql and docs/results.md. Vintages made before it existed are verified without it.
"""

from collections.abc import Callable
from typing import NamedTuple

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.estimators.delay.monthly import Delay, pmf_rows, summary_rows
from cfrwarehouse.estimators.methods import METHODS
from cfrwarehouse.settings import VintageSettings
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
    rows: Callable[[SourceRun], list[Row]] | None = (
        None  # without `vintage` and `source`; else see contents.py
    )
    rests_on: tuple[str, ...] = ()  # the methods whose numbers it uses, unless it has a `method` column
    version: int = 1  # raise it when the same snapshots and settings would give other rows


def _source_rows(run: SourceRun) -> list[Row]:
    span = {name: getattr(run.source, name) for name in ("first_day", "last_day", "weekly", "cases_linked")}
    total = run.source.total
    return [{**span, "cases": float(total.cases.sum()), "deaths": float(total.deaths.sum())}]


TABLES = {
    "daily_counts": ResultTable(("source", "dimension", "stratum", "date")),  # versions the rules of counting
    "sources": ResultTable(("source",), _source_rows),
    "data_quality": ResultTable(("feed", "reason")),
    "delays": ResultTable(("source", "month"), lambda run: summary_rows(run.delay)),  # versions the fit
    "delay_pmf": ResultTable(
        ("source", "month", "days"),
        lambda run: pmf_rows(run.delay, run.source.first_day, run.source.last_day),
    ),
    "estimates": ResultTable(ESTIMATE_KEY),
    "risk_ratios": ResultTable((*ESTIMATE_KEY, "reference")),
    "standardised": ResultTable(ESTIMATE_KEY),
    "late_reports": ResultTable(("source",), rests_on=("smooth",)),
    "completeness": ResultTable(("source", "age_days"), rests_on=("smooth",)),
    "track_record": ResultTable(("source", "method", "weeks_back"), rests_on=("smooth", "backward")),
    "risk_flags": ResultTable(("source", "dimension", "stratum", "period_end"), rests_on=("smooth",)),
}


def current_versions() -> dict[str, int]:
    """The version of each method and table in this software."""
    return {name: each.version for listed in (METHODS, TABLES) for name, each in listed.items()}
