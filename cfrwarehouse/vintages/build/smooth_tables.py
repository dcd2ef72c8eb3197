"""The smooth method's part of a vintage: its estimates, what it learnt from earlier snapshots, and its flags."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.domain.notes import Note
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.smooth.estimate import PastErrors, Smoothed, smooth, summarise_smooth
from cfrwarehouse.estimators.smooth.flags import find_moves
from cfrwarehouse.estimators.smooth.late_reports import LateReports
from cfrwarehouse.estimators.smooth.track_record import smooth_leads
from cfrwarehouse.vintages.build.estimates import batches, estimate_panel, stored_periods, uncorrected
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory
from cfrwarehouse.vintages.storage.panel import Panel

Row = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Provisional:
    panels: list[Panel]
    tables: dict[str, list[Row]]  # every column after `vintage` and `source`
    notes: list[Note]


def provisional(source: SourceCounts, delay: Delay, lag: int, past: SnapshotHistory) -> Provisional:
    """Every stratum is corrected and widened by what the source's total has shown."""
    total, today = source.total, source.last_day
    history = past.history(source.name, now=(total, delay))
    late, replayed = history.late_reports(today, delay), history.replayed(today)
    errors, record = history.past_errors(today, replayed), history.track_record(replayed, today)

    fits = [(batch, smooth(batch.stacked, delay, lag, late)) for batch in batches(source)]
    panels = [
        estimate_panel(batch, "smooth", summarise_smooth(smoothed, periods, past=errors))
        for batch, smoothed in fits
        for periods in stored_periods(batch)
    ]
    known = _latest_week_known(late, source.days, fits[0][1].latest_sunday)
    leads = late.learnt and smooth_leads(record)
    shares = zip_longest(late.cases.tolist(), late.deaths.tolist(), late.cohort_deaths.tolist())
    tables: dict[str, list[Row]] = {
        "late_reports": [(len(history.learnt_from(today)), late.learnt, *known, leads)],
        "completeness": [(age, *row) for age, row in enumerate(shares)],
        "track_record": list(record),
        "risk_flags": _flags(fits, errors, late.learnt),
    }
    return Provisional(panels, tables, [] if late.learnt else [uncorrected(source)])


def _latest_week_known(late: LateReports, days: int, sunday: int) -> list[float | None]:
    """The shares of the latest whole week's cases and deaths that are thought to be in."""
    if not late.learnt or sunday < 0:
        return [None, None]
    week = slice(max(sunday - 6, 0), sunday + 1)
    return [float(share[week].mean()) for share in late.known(days)]


def _flags(fits: list[tuple[SourceCounts, Smoothed]], errors: PastErrors, corrected: bool) -> list[Row]:
    moves = find_moves([smoothed for _, smoothed in fits], errors, corrected=corrected)
    ratios, labels = moves.ratios, [stratum for batch, _ in fits for stratum in batch.strata]
    numbers = np.column_stack([ratios.ratio, ratios.lower, ratios.upper, ratios.p_value])
    return [
        (*labels[row], *moves.recent, *moves.reference, *numbers[row].tolist(), moves.moved[row])
        for row in np.flatnonzero(~np.isnan(ratios.p_value))
    ]
