"""A DataFrame that holds several snapshots: the newest to estimate from, and earlier ones to learn from."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from cfrwarehouse.domain.counts import DailyCounts
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.errors import InputError
from cfrwarehouse.estimators.smooth.late_reports import (
    SNAPSHOTS_READ,
    snapshots_from_report_dates,
    week_by_week,
)
from cfrwarehouse.library.columns import Tally, column, rows
from cfrwarehouse.library.dates import read_dates

Count = Callable[[pd.DataFrame, date | None], Tally]  # some rows, and the last day that they can cover


def tally_snapshots(
    data: pd.DataFrame, snapshot: object, as_of: date | None, count: Count, *, learn: bool
) -> tuple[Tally, dict[date, DailyCounts]]:
    """The newest snapshot on or before `as_of` and, to learn from, earlier ones' totals by their last days.

    With no `snapshot` column, the data are one snapshot. A line list's report dates may stand in for earlier ones.
    """
    tally, earlier = (
        (count(data, as_of), {}) if snapshot is None else _split(data, snapshot, as_of, count, learn)
    )
    rebuilt = (
        snapshots_from_report_dates(
            replace(tally.source, counts={TOTAL: tally.source.stacked.summed()}), earlier
        )
        if learn
        else {}
    )
    return tally, {day: source.total for day, source in rebuilt.items()} or earlier


def _split(
    data: pd.DataFrame, snapshot: object, as_of: date | None, count: Count, learn: bool
) -> tuple[Tally, dict[date, DailyCounts]]:
    """The earlier snapshots are those that a project would read."""
    if not isinstance(snapshot, str):
        raise InputError("`snapshot` takes the name of a column. To choose a snapshot by date, add as_of.")
    [(dates, _)] = read_dates(column(data, snapshot))
    if (undated := np.isnat(dates)).any():
        raise InputError(
            f'"{snapshot}" is blank or unreadable in {rows(undated.sum())}, first at position '
            f"{undated.argmax()}. Give every row the date of its snapshot."
        )
    days: list[date] = np.unique(dates).tolist()
    if as_of and as_of < days[0]:
        raise InputError(f"The first snapshot is dated {days[0]}, after as_of ({as_of}). Give a later as_of.")

    def count_one(day: date) -> Tally:
        try:
            return count(data[dates == np.datetime64(day)], day)
        except InputError as error:
            raise InputError(f"In the snapshot of {day}: {error}") from None

    newest = max(day for day in days if as_of is None or day <= as_of)
    tally, earlier = count_one(newest), {}
    for day in reversed(week_by_week(days, newest, SNAPSHOTS_READ) if learn else []):
        try:
            total = count_one(day).source.stacked.summed()
        except InputError as error:
            tally.notes.append(f"{error} Nothing is learnt from that snapshot.")
        else:
            earlier[total.last_day] = total
    return tally, earlier
