"""Backlogs: deaths from many earlier days that were all reported on one.

In counts by date of report, a backlog looks like a sharp rise in risk. docs/series.md gives the rule.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Floats

_RATIO = 3  # a backlog's day has this many times the deaths of a busy day nearby,
_MARGIN = 10  # and this many more
_REACH = 21  # the days on either side that count as nearby
_TAPER = 56  # days


class Backlog(NamedTuple):
    stratum: int  # its row in the counts
    day: int  # days after the first
    deaths: float  # all those reported on that day
    excess: float  # those beyond a usual day's
    days: int = 1  # 7 if the counts are weekly, when `day` ends the week and the numbers are the week's


def find_backlogs(counts: DailyCounts) -> list[Backlog]:
    """Each stratum's backlogs, in order of day. A line list dates each death, so has none."""
    if counts.cohort_deaths is not None or counts.days <= 7:
        return []
    cases, deaths = (values.reshape(-1, counts.days) for values in (counts.cases, counts.deaths))
    changes = (deaths[:, 1:] != deaths[:, :-1]).any(axis=0).nonzero()[0]
    span = 7 if changes.size >= 3 and not ((changes - changes[0]) % 7).any() else 1
    if span == 7:  # These are weekly totals spread over their days, so put each back on its last.
        deaths = 7 * deaths * (np.arange(counts.days) % 7 == changes[0] % 7)
    # Only a day far above the same weekday in the weeks on either side need be looked at closely.
    same_weekday = np.zeros(deaths.shape)
    same_weekday[:, 7:] = deaths[:, :-7]
    same_weekday[:, :-7] = np.maximum(same_weekday[:, :-7], deaths[:, 7:])
    found = []
    rows, days = (deaths >= _RATIO * same_weekday + _MARGIN).nonzero()
    for row, day in zip(rows.tolist(), days.tolist(), strict=True):
        if day < 7 or not deaths[row, :day].any():  # There is nothing to compare it with.
            continue
        busy = max(same_weekday[row, day], _busy_day(deaths[row], day))
        if day + 7 >= counts.days:  # No later week shows whether the epidemic is simply growing.
            busy *= _weekly_growth(cases[row, : day + 1])
        if deaths[row, day] >= _RATIO * busy + _MARGIN:
            usual = np.mean(deaths[row, max(day - 14, day % 7) : day : 7])
            found.append(Backlog(row, day, float(deaths[row, day]), float(deaths[row, day] - usual), span))
    return found


def _busy_day(deaths: Floats, day: int) -> float:
    """The third highest count nearby; or if more, what up to a week without a report would have built up."""
    nearby = np.concatenate([deaths[max(day - _REACH, 0) : day], deaths[day + 1 : day + 1 + _REACH]])
    last_report = int(np.flatnonzero(deaths[:day])[-1])
    daily_rate = deaths[max(last_report - 6, 0) : last_report + 1].sum() / 7
    return float(max(np.sort(nearby)[-3], daily_rate * min(day - last_report, 7)))


def _weekly_growth(cases: Floats) -> float:
    """The factor by which cases have lately grown in a week, and at least 1."""
    return max(float((cases[-21:].sum() + 1) / (cases[-28:-7].sum() + 1)), 1.0)


def spread_backlogs(counts: DailyCounts, backlogs: list[Backlog]) -> DailyCounts:
    """The counts with each backlog shared among the earlier days, in proportion to their deaths.

    The last weeks before it take less and less, or risk would seem to drop on the day after.
    """
    if not backlogs:
        return counts
    deaths = counts.deaths.reshape(-1, counts.days).astype(np.float64)
    for row, day, _, excess, days in backlogs:
        start = day + 1 - days
        deaths[row, start : day + 1] -= excess / days
        weights = deaths[row, :start] * np.minimum(np.arange(start, 0, -1) / _TAPER, 1) ** 2
        deaths[row, :start] += excess * weights / weights.sum()
    return replace(counts, deaths=deaths.reshape(counts.deaths.shape))
