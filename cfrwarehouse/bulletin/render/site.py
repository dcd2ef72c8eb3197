"""The pages that tie the editions together. They are made from what each edition has already published."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from math import nan
from typing import Any

import numpy as np

from cfrwarehouse.bulletin.render.summaries import STRATUM_WEEKS, EditionSummary
from cfrwarehouse.bulletin.render.templates import Templates
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Cell, Figure, RowGroup, TableBlock, TableColumn, headings
from cfrwarehouse.bulletin.sections.charts import ChartSeries, draw
from cfrwarehouse.bulletin.sections.revisions import MIN_RELATIVE_REVISION
from cfrwarehouse.bulletin.sections.tables import MARKERS, MAX_ROWS
from cfrwarehouse.domain.dimensions import describe

MAX_OVERLAID = 26  # editions, and weeks
LATER_EDITIONS_SHOWN = 4  # editions after a week's first


def pages(cards: list[EditionSummary], templates: Templates) -> Iterator[tuple[str, str]]:
    """Each page's file name and text, from the editions, oldest first. The index comes last."""
    published = [card for card in cards if card.status == "published"]
    newest = (published or cards)[-1]
    shared: dict[str, Any] = {**newest.about, "simulated": newest.simulated}
    yield "revisions.html", templates.render("revisions.html.j2", blocks=_overlay(published), **shared)
    for card, following in zip(cards, [*cards[1:], None], strict=True):
        # An edition never changes, so its link to the next goes through a page that can.
        yield f"after-{card.vintage}.html", templates.render("next.html.j2", following=following)
    latest = published[-1] if published else None
    yield "index.html", templates.render("index.html.j2", cards=cards[::-1], latest=latest, **shared)


def _overlay(cards: list[EditionSummary]) -> list[Figure | TableBlock]:
    if not cards:
        return []
    ends = [date.fromisoformat(end) for end in sorted(cards[-1].weeks)]
    histories = {end: [card for card in cards if str(end) in card.weeks] for end in ends}
    # A week's first figure counts as fresh only in the edition whose headline it was.
    fresh = [end for end in ends if histories[end][0].latest == end or histories[end][0] is not cards[0]]
    table = _history_table({end: histories[end] for end in reversed(fresh)})
    figure = _history_figure(
        cards[-MAX_OVERLAID:], ends[-min(max(2 * len(fresh), 13), MAX_OVERLAID) :], histories, fresh
    )
    blocks = [block for block in (figure, table, *_strata_tables(cards, histories, fresh)) if block]
    for number, block in enumerate((block for block in blocks if isinstance(block, TableBlock)), start=1):
        block.number = number
    return blocks if len(cards) > 1 else []


def _history_figure(
    cards: list[EditionSummary],
    ends: list[date],
    histories: dict[date, list[EditionSummary]],
    fresh: list[date],
) -> Figure | None:
    def drawn(card: EditionSummary, end: date) -> float:
        """A protected total is drawn only in weeks that had cases enough for a figure."""
        return card.risk(end) if card.charted is None or str(end) in card.charted else nan

    def line(card: EditionSummary, name: str, look: str) -> ChartSeries:
        return ChartSeries(name, look, ends, np.array([drawn(card, end) for end in ends]))

    first = np.array([drawn(histories[end][0], end) if end in fresh else nan for end in ends])
    latest = line(cards[-1], "Latest edition", "first")
    if not latest.drawable:
        return None
    earlier = [
        line(card, ("Earlier editions" if card is cards[-2] else ""), "context") for card in cards[:-1]
    ]
    lines = [*earlier, latest, ChartSeries("As first published", "dots", ends, first)]
    revised = np.isfinite(first[:-1]) & np.isfinite(latest.values[:-1])
    raised = int((latest.values[:-1] > first[:-1])[revised].sum())
    title = f"Revisions have raised {raised} of {words.plural(int(revised.sum()), 'weekly figure')}"
    title = title if revised.any() else "Each edition's weekly figures, laid over one another"
    subtitle = "Weekly backward case fatality risk by date of death, all cases, in each edition"
    chart = draw([("", [series for series in lines if np.isfinite(series.values).any()])], "full", ends[-1])
    alt = (
        f"Line chart. {subtitle}, to {words.day(ends[-1])}. {title}. The table that follows has the numbers."
    )
    note = "Withdrawn editions are left out." + (
        f" Values above {chart.cut_at} run off the top." if chart.cut_at else ""
    )
    return Figure("overlay", title, subtitle, alt, chart, note, None, number=1)


def _history_table(histories: dict[date, list[EditionSummary]]) -> TableBlock | None:
    if not histories:
        return None
    steps = min(LATER_EDITIONS_SHOWN, max(map(len, histories.values())) - 1)
    rows = []
    for end, cards in histories.items():
        cells = [Cell(words.percent(card.risk(end))) for card in cards[: steps + 1]]
        latest = Cell(words.percent(cards[-1].risk(end)), tone="main")
        rows.append([Cell(words.short_day(end)), *cells, *[Cell()] * (steps + 1 - len(cells)), latest])
    later = [TableColumn(f"{words.plural(n, 'edition')} later", spare=n > 1) for n in range(1, steps + 1)]
    return TableBlock(
        "history",
        "Each week's figure, edition by edition",
        "Weekly backward case fatality risk by date of death, all cases",
        [TableColumn("Week ending", "text"), TableColumn("First published"), *later, TableColumn("Latest")],
        [RowGroup("", rows)],
        note=f"{MARKERS}. A blank is an edition still to come.",
    )


def _strata_tables(
    cards: list[EditionSummary], histories: dict[date, list[EditionSummary]], fresh: list[date]
) -> Iterator[TableBlock]:
    """For each dimension, how its strata's recent weeks have moved since they were first published."""
    risks = {
        (card.vintage, name, stratum): weeks
        for card in cards[-STRATUM_WEEKS:]
        for name, stratum, weeks in card.strata
    }
    firsts = {str(end): histories[end][0].vintage for end in fresh if len(histories[end]) > 1}
    rows: dict[str, list[list[Cell]]] = defaultdict(list)
    for name, stratum, latest in cards[-1].strata:
        first = {end: risks.get((firsts[end], name, stratum), {}).get(end) for end in latest if end in firsts}
        if pairs := [(was, latest[end], end) for end, was in first.items() if was]:
            was, now, end = max(pairs, key=lambda pair: abs(pair[1] / pair[0] - 1))
            largest = Cell(
                f"From {words.percent(was)} to {words.percent(now)}",
                f"week to {words.short_day(date.fromisoformat(end))}",
            )
            moves = [new / old - 1 for old, new, _ in pairs]
            counts = (
                len(moves),
                sum(m > MIN_RELATIVE_REVISION for m in moves),
                sum(m < -MIN_RELATIVE_REVISION for m in moves),
            )
            cells = [Cell(words.stratum(name, stratum)), *(Cell(str(count)) for count in counts)]
            rows[name].append([*cells, largest if any(counts[1:]) else Cell("No change")])
    for name, some in rows.items():
        yield TableBlock(
            f"history-{name}",
            f"Revisions by {describe(name).singular}",
            f"Backward risk in the latest {STRATUM_WEEKS} weeks, as first published and in the latest edition",
            headings(describe(name).label, "Weeks compared", "Raised", "Lowered", "Largest revision"),
            [RowGroup("", some)],
            note="Only weeks that both editions show are compared. Rounding can hide a small revision, or enlarge it.",
            folded=len(some) > MAX_ROWS,
        )
