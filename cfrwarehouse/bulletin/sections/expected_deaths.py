"""Which areas are really different: a sentence, a funnel plot and a table of observed against expected deaths."""

from collections.abc import Sequence
from math import isfinite

from cfrwarehouse.bulletin.data.results import ExpectedDeaths, Results
from cfrwarehouse.bulletin.disclosure.rules import rules_of
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import (
    Block,
    Cell,
    Figure,
    Paragraph,
    RowGroup,
    TableBlock,
    TableColumn,
)
from cfrwarehouse.bulletin.sections.funnel_chart import draw_funnel
from cfrwarehouse.bulletin.sections.tables import INTERVAL, MARKERS, MAX_ROWS
from cfrwarehouse.domain.dimensions import AGE, UNKNOWN, describe

MIN_POINTS = 5  # fewer make no funnel, and are left to the table
_ORDER = ("higher", "lower", None)


def expected_death_blocks(results: Results, dimension: str) -> list[Block]:
    """For a dimension's section."""
    rows = compared_rows(results, dimension)
    plotted = [row for row in rows if isfinite(row.upper_limit)]
    if len(plotted) < 2:
        return []
    figure = [_figure(results, rows, plotted)] if len(plotted) >= MIN_POINTS else []
    return [*figure, _table(results, rows, "" if figure else _finding(rows))]


def expected_death_point(results: Results) -> Paragraph | None:
    """A main point, if any stratum stands out."""
    flagged = [row for name in results.dimensions for row in compared_rows(results, name) if row.flag]
    if not flagged:
        return None
    return Paragraph(
        f"That covers the whole time since {words.month(flagged[0].start)}, and allows for "
        f"{_allowed_for(results)}. It is a reason to look closer, not a measure of the quality of care.",
        lead=f"{_finding(flagged)}.",
    )


def compared_rows(results: Results, dimension: str) -> list[ExpectedDeaths]:
    """The named strata, in order. Age and type of care are compared by their overall risks instead."""
    if describe(dimension).ranked_overall:
        return []
    overall = results.grid(period="overall", dimension=dimension)
    rows = {row.stratum: row for row in results.expected_deaths if row.dimension == dimension}
    return [rows[name] for name in (overall.strata if overall else ()) if name in rows and name != UNKNOWN]


def _allowed_for(results: Results) -> str:
    by_age = results.grid(dimension=AGE)
    return f"{'age and ' if by_age and len(by_age.strata) > 1 else ''}the dates of cases"


def _finding(rows: Sequence[ExpectedDeaths]) -> str:
    furthest_first = sorted(rows, key=lambda row: -max(row.ratio, 1 / row.ratio) if row.ratio > 0 else 0)
    higher, lower = (
        [words.place(row.dimension, row.stratum) for row in furthest_first if row.flag == flag]
        for flag in _ORDER[:2]
    )
    if higher:
        also = f", and lower in {words.listed(lower)}" if lower else ""
        return f"Deaths were higher than expected in {words.listed(higher)}{also}"
    if lower:
        return f"Deaths were lower than expected in {words.listed(lower)}"
    shown = "" if all(isfinite(row.ratio) for row in rows) else " that can be shown"
    return f"No {describe(rows[0].dimension).singular}{shown} had clearly more or fewer deaths than expected"


def _measure(results: Results, row: ExpectedDeaths) -> str:
    return (
        f"Deaths divided by those expected at the risk of all cases, allowing for {_allowed_for(results)}, "
        f"{words.span(row.start, row.end)}"
    )


def _figure(results: Results, rows: Sequence[ExpectedDeaths], plotted: Sequence[ExpectedDeaths]) -> Figure:
    dimension, finding = rows[0].dimension, _finding(rows)
    kind, ratios = describe(dimension), [row.ratio for row in plotted]
    note = (
        f"Each dot is one {kind.singular}. Small ones vary more by chance, so their limits are wider. "
        "If none really differed, all would lie within the limits in 19 editions out of 20."
    )
    if any(row.dispersion > 1 for row in plotted):
        note += f" These {kind.plural} vary by more than chance, so the limits are widened to pick out the unusual."
    if not rules_of(results).off:
        note += " Dots are placed by rounded counts, so one near a limit may fall on its other side."
    if left_out := len(rows) - len(plotted):
        note += f" {words.plural(left_out, kind.singular, kind.plural)} had numbers too small to show."
    return Figure(
        f"funnel-{dimension}",
        finding,
        _measure(results, rows[0]),
        f"Funnel plot of observed over expected deaths in {len(plotted)} {kind.plural}, from "
        f"{words.ratio(min(ratios))} to {words.ratio(max(ratios))}. {finding}. The table below has the numbers.",
        draw_funnel(plotted, {row.stratum: words.stratum(dimension, row.stratum) for row in plotted}),
        note,
        None,
    )


def _table(results: Results, rows: Sequence[ExpectedDeaths], finding: str) -> TableBlock:
    kind = describe(rows[0].dimension)
    columns = [
        TableColumn(kind.label, "text"),
        TableColumn("Deaths"),
        TableColumn("Expected"),
        TableColumn("Ratio", note=INTERVAL),
    ]
    titles = ("Higher than expected", "Lower than expected", "Others" if any(r.flag for r in rows) else "")
    groups = [
        RowGroup(title, [_cells(row) for row in rows if row.flag == flag])
        for title, flag in zip(titles, _ORDER, strict=True)
    ]
    return TableBlock(
        f"expected-{kind.name}",
        finding or f"Observed and expected deaths by {kind.singular}",
        _measure(results, rows[0]),
        columns,
        [group for group in groups if group.rows],
        f"{MARKERS}. Some intervals miss 1 by chance, so standing out takes more than that. Differences in "
        "frailty, testing or reporting can all move a ratio.",
        folded=len(rows) > MAX_ROWS,
    )


def _cells(row: ExpectedDeaths) -> list[Cell]:
    interval = f"{words.ratio(row.lower)} to {words.ratio(row.upper)}" if isfinite(row.ratio) else ""
    return [
        Cell(words.stratum(row.dimension, row.stratum)),
        Cell(words.count(row.observed)),
        Cell(words.count(row.expected)),
        Cell(words.ratio(row.ratio), interval),
    ]
