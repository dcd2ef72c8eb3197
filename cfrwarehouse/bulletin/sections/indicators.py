"""The table of indicators: the latest figure for the total and for each stratum."""

from collections.abc import Sequence

from cfrwarehouse.bulletin.analysis.indicators import Indicator
from cfrwarehouse.bulletin.data.results import SMOOTH, Estimate
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Cell, RowGroup, TableBlock, TableColumn
from cfrwarehouse.bulletin.sections.charts import spark
from cfrwarehouse.bulletin.sections.tables import INTERVAL, MARKERS, MAX_ROWS, estimate_cell
from cfrwarehouse.domain.dimensions import TOTAL, UNKNOWN, describe

SPARK_WEEKS = 26
LONG_WEEKS = 8  # over a longer period, the total's risk may have been far from the headline
FIRST_SCREEN_ROWS = 8  # of a dimension that is too long to list


def indicator_tables(indicators: Sequence[Indicator]) -> list[TableBlock]:
    """One table for the first screen, and a folded one for each dimension too long to fit in it."""
    if not any(row.period.estimate.shown for row in indicators):
        return []
    groups, folded = {}, []
    for dimension in dict.fromkeys(row.dimension for row in indicators):
        kind, rows = describe(dimension), [row for row in indicators if row.dimension == dimension]
        title = "" if dimension == TOTAL else kind.label
        if len(rows) > MAX_ROWS:
            heading = f"Indicators for all {len(rows)} {kind.plural}"
            folded.append(_table(f"indicators-{dimension}", heading, {"": rows}, folded=True))
            chosen = _for_first_screen(rows)
            title += f": the {len(chosen)} of {len(rows)} with a clear change or the most cases"
            rows = chosen
        if rows:
            groups[title] = rows
    return [
        _table(
            "indicators", "The latest risk in each group" if len(groups) > 1 else "The latest risk", groups
        ),
        *folded,
    ]


def _for_first_screen(rows: list[Indicator]) -> list[Indicator]:
    """Those that moved, and then those with most cases a week: never those with the highest risk."""
    shown = [row for row in rows if row.period.estimate.shown and row.stratum != UNKNOWN]
    shown.sort(key=lambda row: (not row.moved, -row.period.estimate.cases / row.period.weeks))
    chosen = {row.stratum for row in shown[:FIRST_SCREEN_ROWS]}
    return [row for row in rows if row.stratum in chosen]


def _risk(estimate: Estimate | None) -> Cell:
    return Cell(words.percent(estimate.cfr), tone="" if estimate.shown else "quiet") if estimate else Cell()


def _table(name: str, title: str, groups: dict[str, list[Indicator]], *, folded: bool = False) -> TableBlock:
    """A column is left out if it would say nothing."""
    rows = [row for some in groups.values() for row in some]
    first, spans = rows[0], {(row.period.start, row.period.end) for row in rows}
    tested = first.method == SMOOTH
    subtitle = (
        "Smooth estimate of case fatality risk, by date of test"
        if tested
        else "Backward case fatality risk, by date of death"
    )
    note = f"[p] provisional; {MARKERS}."
    columns = {
        TableColumn("Group", "text"): [Cell(words.stratum(row.dimension, row.stratum)) for row in rows],
        TableColumn("Risk [p]", note=INTERVAL): [estimate_cell(row.period.estimate) for row in rows],
    }
    if len(spans) == 1:
        subtitle += f", {words.span(first.period.start, first.period.end)}"
    else:
        columns[TableColumn("People tested" if tested else "Period", "text")] = [
            Cell(words.short_span(row.period.start, row.period.end)) for row in rows
        ]
        note += " A group with few cases is shown over a longer period."
    if any(row.period.weeks > LONG_WEEKS and row.total.shown and row.dimension != TOTAL for row in rows):
        # Set against the headline, a group whose period reaches back into a wave would seem to stand out.
        columns[TableColumn("All cases then", spare=True)] = [
            _risk(row.total if row.dimension != TOTAL else None) for row in rows
        ]
        note += " “All cases then” is the total's risk over the same period."
    else:
        columns[TableColumn("Cases", spare=True)] = [
            Cell(words.count(row.period.estimate.cases)) for row in rows
        ]
    if flag := next((row.flag for row in rows if row.before and row.before.shown), None):
        columns[TableColumn("Earlier risk", spare=True)] = [_risk(row.before) for row in rows]
        note += (
            f" Earlier risk is for people tested from {words.span(flag.reference_start, flag.reference_end)}."
        )
    if any(row.moved for row in rows):
        columns[TableColumn("Trend", "text")] = [
            Cell((row.moved or "").capitalize(), tone=row.moved or "") for row in rows
        ]
        note += " A trend is given only where it is clear."
    lines = [
        Cell(spark=spark(row.history[-SPARK_WEEKS:]) if 2 * row.period.weeks <= SPARK_WEEKS else None)
        for row in rows
    ]
    if any(cell.spark for cell in lines):
        columns[TableColumn(f"Latest {len(first.history[-SPARK_WEEKS:])} weeks", "spark", spare=True)] = lines
        note += " Each small line has its own scale, from zero."
    cells = zip(*columns.values(), strict=True)
    body = [RowGroup(heading, [next(cells) for _ in some]) for heading, some in groups.items()]
    return TableBlock(name, title, subtitle, list(columns), body, note, folded=folded)
