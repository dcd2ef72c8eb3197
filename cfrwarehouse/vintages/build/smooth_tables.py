"""The smooth method's part of a vintage: its estimates, what it learnt from earlier snapshots, and its flags."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import zip_longest

import numpy as np

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.domain.notes import Note
from cfrwarehouse.domain.weeks import last_week_end
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.smooth.estimate import Smoothed, summarise_each
from cfrwarehouse.estimators.smooth.flags import find_moves
from cfrwarehouse.estimators.smooth.late_reports import LateReports
from cfrwarehouse.estimators.smooth.pooling import smooth_strata
from cfrwarehouse.vintages.build.estimates import batches, estimate_panel, stored_periods, uncorrected
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory
from cfrwarehouse.vintages.storage.panel import Panel, Row

LEARNT_TABLES = ("late_reports", "completeness")


@dataclass(frozen=True, eq=False)
class Provisional:
    panels: list[Panel]
    tables: dict[str, list[Row]]  # without `vintage` and `source`
    notes: list[Note]


def provisional(source: SourceCounts, delay: Delay, lag: int, snapshots: SnapshotHistory) -> Provisional:
    """Every stratum is corrected for late reports by what the source's total has shown."""
    history = snapshots.history(source.name, now=(source.total, delay))
    late = history.late_reports(source.last_day, delay)
    fits = [(batch, smooth_strata(batch.stacked, delay, lag, late)) for batch in batches(source)]
    panels = [
        estimate_panel(batch, "smooth", estimates)
        for batch, smoothed in fits
        for estimates in summarise_each(smoothed, stored_periods(batch))
    ]
    week_end = last_week_end(source.last_day - timedelta(lag), source.week_ends)
    known = _latest_week_known(late, source.days, (week_end - source.first_day).days)
    shares = zip_longest(late.cases.tolist(), late.deaths.tolist(), late.cohort_deaths.tolist())
    learning = {"snapshots": late.snapshots, "corrected": late.learnt, "irregularity": late.irregularity}
    tables: dict[str, list[Row]] = {
        "late_reports": [{**learning, **known, "smooth_leads": late.learnt}],
        "completeness": [
            {"age_days": days_old, "cases": cases, "deaths": deaths, "cohort_deaths": cohort_deaths}
            for days_old, (cases, deaths, cohort_deaths) in enumerate(shares)
        ],
        "track_record": [score._asdict() for score in history.track_record(source.last_day)],
        "risk_flags": _flags(fits, week_end),
    }
    return Provisional(panels, tables, [] if late.learnt else [uncorrected(source)])


def late_reports_from(tables: dict[str, list[Row]], source: str) -> LateReports:
    """What was learnt of one source, from the rows of LEARNT_TABLES."""
    summary, shares = ([row for row in tables[name] if row["source"] == source] for name in LEARNT_TABLES)
    shares.sort(key=lambda row: row["age_days"])
    cases, deaths, cohort_deaths = (
        np.array([row[count] for row in shares if row[count] is not None])
        for count in ("cases", "deaths", "cohort_deaths")
    )
    return LateReports(cases, deaths, cohort_deaths, summary[0]["snapshots"], summary[0]["irregularity"] or 1)


def _latest_week_known(late: LateReports, days: int, week_end: int) -> Row:
    """The shares of the latest whole week's cases and deaths that are thought to be in."""
    if not late.learnt or week_end < 0:
        return {"cases_known": None, "deaths_known": None}
    cases, deaths = (float(share[max(week_end - 6, 0) : week_end + 1].mean()) for share in late.known(days))
    return {"cases_known": cases, "deaths_known": deaths}


def _flags(fits: list[tuple[SourceCounts, Smoothed]], week_end: date) -> list[Row]:
    moves = find_moves([smoothed for _, smoothed in fits], week_end)
    edges = ("period_start", "period_end", "reference_start", "reference_end")
    spans = dict(zip(edges, (*moves.recent, *moves.reference), strict=True))
    return [
        {"dimension": dimension, "stratum": stratum, **spans, "moved": moves.moved[row]}
        | {name: float(values[row]) for name, values in vars(moves.ratios).items()}
        for row, (dimension, stratum) in enumerate(each for batch, _ in fits for each in batch.strata)
        if not np.isnan(moves.ratios.p_value[row])
    ]
