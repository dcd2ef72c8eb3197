"""How much of each feed was used, and how fresh it is."""

from collections.abc import Sequence
from math import isfinite, isnan, nan

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, FeedQuality, InputSnapshot, ReportedBacklog, Results
from cfrwarehouse.bulletin.disclosure.rules import rules_of
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import (
    Block,
    Cell,
    Paragraph,
    RowGroup,
    TableBlock,
    TableColumn,
    headings,
)
from cfrwarehouse.domain.dimensions import TOTAL
from cfrwarehouse.domain.notes import Code


def newest_inputs(results: Results) -> list[InputSnapshot]:
    """Each feed's newest snapshot or, since a series may come as two files, the one that is stale."""
    newest = {row.feed: row for row in sorted(results.inputs, key=lambda row: (row.stale, row.as_of))}
    return [newest[feed] for feed in words.FEEDS if feed in newest]


def days_old(results: Results, snapshot: InputSnapshot) -> str:
    days = (results.vintage.as_of - snapshot.as_of).days
    return words.plural(days, "day") if days >= 0 else "[x]"


def quality_blocks(results: Results) -> list[Block]:
    # The public is told that notifications begin late under "Sources of deaths".
    notes = [
        note.text + (_without_unknown_outcomes(results) if note.code == Code.UNKNOWN_OUTCOMES else "")
        for note in results.notes
        if results.internal or note.code != Code.NOTIFICATIONS_BEGIN_LATE
    ]
    blocks: list[Block] = [
        Paragraph(sentence)
        for sentence in (_linked(results), backlogs_in_words(results, results.backlogs), *notes)
        if sentence
    ]
    freshness = [
        [
            Cell(words.FEEDS[snapshot.feed]),
            Cell(words.short_day(snapshot.as_of) if snapshot.as_of <= results.vintage.as_of else "[x]"),
            Cell(days_old(results, snapshot)),
            Cell("Stale", tone="warning") if snapshot.stale else Cell("Current"),
        ]
        for snapshot in newest_inputs(results)
    ]
    columns = [*headings("Feed", "Snapshot dated", "Age"), TableColumn("State", "text")]
    subtitle = f"On {words.day(results.vintage.as_of)}"
    blocks.append(TableBlock("feeds", "Age of each feed", subtitle, columns, [RowGroup("", freshness)]))
    used_first = sorted(results.quality, key=lambda row: (not row.used, row.reason != "used"))
    by_feed = {title: [_row(r) for r in used_first if r.feed == feed] for feed, title in words.FEEDS.items()}
    groups = [RowGroup(title, rows) for title, rows in by_feed.items() if rows]
    columns = headings("Outcome", "Rows", "Cases", "Deaths")
    subtitle = "Each row is counted once, under the first reason that applies"
    note = "Counts are rounded. [c] hidden to protect individuals. " if not results.internal else ""
    note += "A blank is a count that the feed does not have."
    if (registers := sum(snapshot.feed == "locations" for snapshot in results.inputs)) > 1:
        note += f" The register's rows are those of all {registers} of its snapshots."
    return [*blocks, TableBlock("rows", "Rows used and left out", subtitle, columns, groups, note)]


def backlogs_in_words(results: Results, backlogs: Sequence[ReportedBacklog]) -> str:
    """The latest few. One in the total is not repeated for each of its strata."""
    in_total = {(b.source, b.end) for b in backlogs if b.dimension == TOTAL}
    distinct = [b for b in backlogs if b.dimension == TOTAL or (b.source, b.end) not in in_total]
    phrases = []
    for backlog in sorted(distinct, key=lambda backlog: backlog.end, reverse=True):
        exact = results.internal or (backlog.dimension == TOTAL and results.sources[backlog.source].exact)
        size = (
            "" if backlog.deaths == HIDDEN else f"{'' if exact else 'about '}{words.count(backlog.deaths)} "
        )
        when = (
            f"on {words.day(backlog.end)}"
            if backlog.start == backlog.end
            else f"from {words.span(backlog.start, backlog.end)}"
        )
        where = "" if backlog.dimension == TOTAL else f" in {words.place(backlog.dimension, backlog.stratum)}"
        phrases.append(
            f"{size}{'notified ' if backlog.source == 'notifications' else ''}deaths{where} {when}"
        )
    if not phrases:
        return ""
    return (
        f"{'A backlog seems' if len(phrases) == 1 else 'Backlogs seem'} to have been reported: {words.listed(phrases)}. "
        "Most of those people died earlier, so a high figure for that week is not a rise in risk."
    )


def outcome(row: FeedQuality) -> str:
    if not row.used:
        return f"Left out: {row.reason}"
    if row.reason.startswith("death "):
        return f"Case used, death left out: {row.reason}"
    return "Used" if row.reason == "used" else f"Used: {row.reason}"


def _row(row: FeedQuality) -> list[Cell]:
    counts = (row.rows or nan, row.cases, row.deaths)  # A series' rows all go under its first reason.
    return [Cell(outcome(row)), *(Cell("" if isnan(count) else words.count(count)) for count in counts)]


def _without_unknown_outcomes(results: Results) -> str:
    """Their share and the risk without them, from published counts. The internal note has exact figures."""
    rows = [row for row in results.quality if row.feed == "linelist" and row.used and isfinite(row.cases)]
    unknown = sum(row.cases for row in rows if row.reason == "outcome unknown")
    if results.internal or not unknown:
        return ""
    text = f" They are {words.share(unknown / sum(row.cases for row in rows))} of the cases."
    grid = results.grid(period="overall", source="linelist")
    if grid and (overall := grid.last()).shown:
        known = overall.cases - unknown
        if known > 0 and not rules_of(results).nearly_all(np.array(overall.deaths), np.array(known)):
            text += (
                f" Without them the overall risk would be {words.percent(overall.deaths / known)}, instead of "
                f"{words.percent(overall.cfr)}."
            )
    return text


def _linked(results: Results) -> str:
    if not results.source.linked:
        return ""
    linked, unlinked = results.source.linked
    if isfinite(linked + unlinked) and linked + unlinked > 0:
        share = words.share(linked / (linked + unlinked))
    elif unlinked == HIDDEN and linked > 0:
        share = "all but a few [c]"
    else:
        share = "only a few [c]"
    rest = " The others stay in the total." if unlinked != 0 else ""
    return f"Of the cases, {share} were linked by postcode to a home in the register.{rest}"
