"""Signs that a source's deaths are not dated when they happened, as the methods assume."""

from datetime import timedelta

import numpy as np

from cfrwarehouse.domain.counts import DailyCounts, Floats, SourceCounts
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.domain.weeks import WEEKDAYS
from cfrwarehouse.estimators.backlogs import find_backlogs
from cfrwarehouse.estimators.delay.monthly import Delay, daily_pmf
from cfrwarehouse.estimators.diagnostics import daily_totals
from cfrwarehouse.estimators.formulas import spread_forward

_MOST_LISTED = 5


def reporting_notes(source: SourceCounts, delay: Delay) -> list[Note]:
    """The warnings for a source of counts by date. A line list dates each death, so has none."""
    if source.name == "linelist":
        return []
    notes = [_backlogs(source), _weeks_differ(source)]
    if source.name == "series":
        notes.append(_deaths_dated_by_case(next(iter(source.counts.values())), delay))
    return [note for note in notes if note]


def _weeks_differ(source: SourceCounts) -> Note | None:
    ours, theirs = source.stacked.week_ends, WEEKDAYS[source.last_day.weekday()]
    if not source.weekly or ours == theirs:
        return None
    return Note(
        Code.WEEKS_DIFFER,
        f"The series' weeks end on {theirs.title()} and the results' on {ours.title()}, so each week's figures "
        f'mix two published weeks. To keep them whole, set week_ends = "{theirs}".',
    )


def _backlogs(source: SourceCounts) -> Note | None:
    """Names the largest backlogs, one for each day: the total's, or else that of the stratum with most."""
    found = sorted(find_backlogs(source.stacked), key=lambda backlog: backlog.deaths)
    if not found:
        return None
    largest = sorted({b.day: b for b in found}.values(), key=lambda backlog: -backlog.excess)
    in_total = {b.day: b for b in found if source.strata[b.stratum][0] == TOTAL}
    listed = []
    for day in sorted(backlog.day for backlog in largest[:_MOST_LISTED]):
        backlog = in_total.get(day) or next(b for b in largest if b.day == day)
        dimension, stratum = source.strata[backlog.stratum]
        when = f"{'on' if backlog.days == 1 else 'in the week to'} {source.first_day + timedelta(day)}"
        where = "" if dimension == TOTAL else f" in {stratum}"
        listed.append(f"{backlog.deaths:,.0f} {when}{where} (about {backlog.excess:,.0f} more than usual)")
    more = f"; and {len(largest) - len(listed):,} smaller" if len(largest) > len(listed) else ""
    return Note(
        Code.BACKLOG,
        f"A backlog of earlier deaths seems to have been reported at once in the {source.name}: "
        f"{'; '.join(listed)}{more}. Estimates that include such a date are too high, and earlier ones too low: "
        "it is not a rise in risk. If you can, give deaths by date of death.",
    )


def _deaths_dated_by_case(counts: DailyCounts, delay: Delay) -> Note | None:
    """Whether deaths follow the same day's cases, and not the delayed ones. Strata are taken together.

    A changing risk can by itself make deaths seem early from week to week. So each day's deaths must also be
    close to a share of that day's cases, with little more scatter than chance gives.
    """
    cases, deaths = daily_totals(counts)
    # The first two weeks' deaths may come of earlier cases, and the last week's are not all reported.
    weeks = (counts.days - int((cases > 0).argmax()) - 21) // 7
    if weeks < 5:
        return None
    delayed = spread_forward(cases, daily_pmf(delay, counts.first_day, counts.days))
    days = np.array([deaths, cases, delayed])[:, -7 - 7 * weeks : -7]
    by_week = days.reshape(3, weeks, 7).sum(axis=2)
    same_day, with_delay = _misfit(by_week[0], by_week[1:], 3, 0.001).sum(axis=1).tolist()
    if with_delay < max(3 * same_day, same_day + 25):
        return None
    daily, daily_with_delay = _misfit(days[0], days[1:], 7, 0).mean(axis=1).tolist()
    if daily > min(2, daily_with_delay):
        return None
    return Note(
        Code.DEATHS_DATED_BY_CASE,
        "Deaths rise and fall with the same day's cases and show no delay, so they may be dated by their case's "
        "test or report. If so, allowing for a delay makes the risk too high while cases rise, and too low "
        "while they fall. Give deaths by date of death, or a delay of 0 days.",
    )


def _misfit(deaths: Floats, cases: Floats, apart: int, slack: float) -> Floats:
    """Chi-squared for each pair of periods `apart` that has deaths, if both had one risk.

    There is a row for each row of `cases`. `slack` allows for some drift in the risk.
    """
    both = deaths[apart:] + deaths[:-apart]
    some = both > 0
    share = ((cases[:, apart:] + 0.5) / (cases[:, apart:] + cases[:, :-apart] + 1)).compress(some, axis=1)
    both = both[some]
    expected = both * share
    misfit: Floats = (deaths[apart:][some] - expected) ** 2 / (expected * (1 - share) * (1 + slack * both))
    return misfit
