"""The earlier snapshots that a vintage learns from, and each source's total as it stood in them."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import DailyCounts, RunCounts, SourceCounts
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.delay.fit import FEWEST_DEATHS, fit_monthly
from cfrwarehouse.estimators.delay.monthly import Delay, given_delay
from cfrwarehouse.estimators.delay.notification import delay_to_notification
from cfrwarehouse.estimators.smooth.late_reports import (
    SNAPSHOTS_READ,
    LateReports,
    snapshots_from_report_dates,
    week_by_week,
)
from cfrwarehouse.estimators.smooth.track_record import SourceHistory
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse import history
from cfrwarehouse.warehouse.snapshots import Selection, Snapshot, select

log = logging.getLogger(__name__)


def choose_earlier(snapshots: Sequence[Snapshot], selection: Selection) -> tuple[Snapshot, ...]:
    """About one snapshot a week of each feed, for a fixed number of weeks so that runs do not slow with time."""
    chosen = {
        snapshot
        for feed, day in _earlier_dates(snapshots, selection)
        for snapshot in select(snapshots, day).of(feed)
    }
    return tuple(sorted(chosen - set(selection.snapshots), key=lambda snapshot: snapshot.snapshot))


def earlier_selections(snapshots: Sequence[Snapshot], selection: Selection) -> list[Selection]:
    """What runs on the dates of those snapshots would have read of them, oldest first."""
    return [
        select(snapshots, day) for day in sorted({day for _, day in _earlier_dates(snapshots, selection)})
    ]


def _earlier_dates(snapshots: Sequence[Snapshot], selection: Selection) -> list[tuple[str, date]]:
    feeds = {snapshot.feed for snapshot in selection.snapshots} - {"locations"}
    return [
        (feed, day)
        for feed in feeds
        for day in week_by_week(
            {snapshot.as_of for snapshot in snapshots if snapshot.feed == feed},
            max(snapshot.as_of for snapshot in selection.of(feed)),
            SNAPSHOTS_READ,
        )
    ]


class SnapshotHistory:
    """Each source's total, and its delay, as they were known at each of some selections, oldest first.

    The report dates in the `newest` line list may stand in for its earlier snapshots.
    """

    def __init__(
        self,
        wh: DuckDBPyConnection,
        selections: Sequence[Selection],
        settings: VintageSettings,
        newest: RunCounts,
    ) -> None:
        if selections:
            log.info("Reading earlier snapshots")
        self._settings = settings
        self._given = given_delay(settings.delay, settings.window)
        self._totals = [_totals(wh, selection, settings) for selection in selections]
        self._fitted = cache(self._fit)
        self._positions: dict[str, dict[date, int]] = defaultdict(dict)  # in _totals, by source and last day
        for position, totals in enumerate(self._totals):
            for name, source in totals.items():
                self._positions[name][source.last_day] = position
        linelist = newest.sources.get("linelist")
        if linelist and (rebuilt := snapshots_from_report_dates(linelist, self._positions["linelist"])):
            self._positions["linelist"] = {day: i for i, day in enumerate(rebuilt, len(self._totals))}
            self._totals += [{"linelist": source} for source in rebuilt.values()]

    @property
    def sources(self) -> list[str]:
        return sorted(name for name, days in self._positions.items() if days)

    def history(self, source: str, now: tuple[DailyCounts, Delay] | None = None) -> SourceHistory:
        """One source's history. `now` adds the current run's total and delay at its end."""
        found = self._positions[source]
        counts = {day: self._totals[i][source].total for day, i in found.items()}
        if now:
            counts[now[0].last_day] = now[0]

        def delay_on(day: date) -> Delay | None:
            return now[1] if now and day == now[0].last_day else self._delay(source, found[day])

        return SourceHistory(counts, delay_on, self._settings.reporting_lag_days)

    def late_reports(self, source: SourceCounts, delay: Delay) -> LateReports:
        """How late this source's reports are, as of the current run."""
        return self.history(source.name, now=(source.total, delay)).late_reports(source.last_day, delay)

    def _delay(self, source: str, position: int) -> Delay | None:
        delay = self._given or self._fitted(position)
        if delay and source == "notifications":
            totals = (self._totals[position][name].total for name in ("linelist", source))
            return delay_to_notification(delay, self._settings.delay.notification_days, *totals)
        return delay

    def _fit(self, position: int) -> Delay | None:
        linelist = self._totals[position].get("linelist")
        observed = linelist.deaths_by_delay if linelist else None
        if observed is None or observed.deaths.sum() < FEWEST_DEATHS:
            return None
        return fit_monthly(observed, self._settings.window, intervals=False)


def _totals(
    wh: DuckDBPyConnection, selection: Selection, settings: VintageSettings
) -> dict[str, SourceCounts]:
    """Each source's total; empty where an old snapshot cannot be read under today's settings."""
    try:
        return history.totals(wh, selection, settings)
    except InputError:
        return {}
