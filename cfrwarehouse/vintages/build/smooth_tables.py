"""The smooth method's part of a vintage: its estimates, what it learnt from earlier snapshots, and its flags."""

from dataclasses import dataclass
from itertools import zip_longest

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
from cfrwarehouse.vintages.storage.panel import Panel, Row


@dataclass(frozen=True, eq=False)
class Provisional:
    panels: list[Panel]
    tables: dict[str, list[Row]]  # without `vintage` and `source`
    notes: list[Note]


def provisional(source: SourceCounts, delay: Delay, lag: int, snapshots: SnapshotHistory) -> Provisional:
    """Every stratum is corrected and widened by what the source's total has shown."""
    total, today = source.total, source.last_day
    history = snapshots.history(source.name, now=(total, delay))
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
    learning = {"snapshots": len(history.learnt_from(today)), "corrected": late.learnt}
    tables: dict[str, list[Row]] = {
        "late_reports": [{**learning, **known, "smooth_leads": leads}],
        "completeness": [
            {"age_days": days_old, "cases": cases, "deaths": deaths, "cohort_deaths": cohort_deaths}
            for days_old, (cases, deaths, cohort_deaths) in enumerate(shares)
        ],
        "track_record": [score._asdict() for score in record],
        "risk_flags": _flags(fits, errors, late.learnt),
    }
    return Provisional(panels, tables, [] if late.learnt else [uncorrected(source)])


def late_reports_from(completeness: list[Row]) -> LateReports:
    """What was learnt of one source, from its rows of `completeness` in order of age_days."""
    columns = ("cases", "deaths", "cohort_deaths")
    return LateReports(*(np.array([row[c] for row in completeness if row[c] is not None]) for c in columns))


def _latest_week_known(late: LateReports, days: int, sunday: int) -> Row:
    """The shares of the latest whole week's cases and deaths that are thought to be in."""
    if not late.learnt or sunday < 0:
        return {"cases_known": None, "deaths_known": None}
    cases, deaths = (float(share[max(sunday - 6, 0) : sunday + 1].mean()) for share in late.known(days))
    return {"cases_known": cases, "deaths_known": deaths}


def _flags(fits: list[tuple[SourceCounts, Smoothed]], errors: PastErrors, corrected: bool) -> list[Row]:
    moves = find_moves([smoothed for _, smoothed in fits], errors, corrected=corrected)
    edges = ("period_start", "period_end", "reference_start", "reference_end")
    spans = dict(zip(edges, (*moves.recent, *moves.reference), strict=True))
    return [
        {"dimension": dimension, "stratum": stratum, **spans, "moved": moves.moved[row]}
        | {name: float(values[row]) for name, values in vars(moves.ratios).items()}
        for row, (dimension, stratum) in enumerate(each for batch, _ in fits for each in batch.strata)
        if not np.isnan(moves.ratios.p_value[row])
    ]
