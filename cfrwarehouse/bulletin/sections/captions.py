"""Making a figure of a chart: its notes, its alternative text, and the table of its numbers."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from cfrwarehouse.bulletin.data.results import HIDDEN, Floats, Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Cell, Figure, RowGroup, TableBlock, headings
from cfrwarehouse.bulletin.sections.charts import ChartSeries, Size, draw

PERIODS_LISTED = 6
Panels = Sequence[tuple[str, Sequence[ChartSeries]]]


def count_figure(results: Results, name: str, title: str, subtitle: str, panels: Panels) -> Figure:
    chart = draw(panels, "strip", results.source.last_day, results.provisional_from(), counts=True)
    numbers = _numbers(name, [replace(lines[0], column=heading) for heading, lines in panels], counts=True)
    return Figure(name, title, subtitle, _alt(title, subtitle, panels), chart, _note(panels, None), numbers)


def risk_figure(
    results: Results,
    name: str,
    title: str,
    subtitle: str,
    panels: Panels,
    size: Size,
    source: str = "",
    remark: str = "",
) -> Figure | None:
    panels = [
        (heading, [line for line in lines if np.isfinite(line.values).any()]) for heading, lines in panels
    ]
    panels = [(heading, lines) for heading, lines in panels if any(_is_a_line(line) for line in lines)]
    if not panels:
        return None
    last_day = results.sources[source or results.source.name].last_day
    chart = draw(panels, size, last_day, results.provisional_from(source))
    note = f"{_note(panels, chart.cut_at)} {remark}".strip()
    numbers = _numbers(name, [series for _, lines in panels for series in lines])
    return Figure(name, title, subtitle, _alt(title, subtitle, panels), chart, note, numbers)


def _is_a_line(series: ChartSeries) -> bool:
    return series.drawable and np.isfinite(series.values).sum() > 1


def _note(panels: Panels, cut_at: str | None) -> str:
    lines = [series for _, some in panels for series in some]
    note = "Bands are 95% intervals. " if any(series.lower is not None for series in lines) else ""
    note += "Grey shading marks the provisional [p] and incomplete end."
    if any(series.periods for series in lines):
        note += " A flat stretch is one figure for several weeks, each with too few cases for its own."
    if any(_has_gaps(series.values) for series in lines):
        note += " A gap is a figure that is hidden [c] or not available [x]."
    return f"{note} Values above {cut_at} run off the top." if cut_at else note


def _has_gaps(values: Floats) -> bool:
    return bool((values == HIDDEN).any() or np.isnan(values[np.isfinite(values).argmax() :]).any())


def _alt(title: str, subtitle: str, panels: Panels) -> str:
    headings = [heading for heading, _ in panels if heading]
    days = [end for _, lines in panels for series in lines for end in (series.ends[0], series.ends[-1])]
    kind = f"{len(panels)} line charts ({'; '.join(headings)})" if len(panels) > 1 else "Line chart"
    return f"{kind}. {subtitle}, {words.span(min(days), max(days))}. {title}."


def _numbers(name: str, columns: Sequence[ChartSeries], *, counts: bool = False) -> TableBlock:
    """The chart's latest values. The downloads hold the rest."""
    columns = list({series.column or series.name: series for series in columns}.values())
    weekly = [series for series in columns if series.period == "week"]
    if any(series.periods for series in weekly):
        groups = [RowGroup(series.column or series.name, _period_rows(series)) for series in weekly]
        return TableBlock(f"{name}-numbers", "", "", headings("Period", "Risk"), groups)
    columns = [series for series in columns if series.period != "day"] if weekly else columns
    ends = sorted({end for series in weekly or columns for end in series.ends})[-13 if weekly else -14 :]
    rows = [[Cell(words.short_day(end)), *(_cell(series, end, counts) for series in columns)] for end in ends]
    first = "Date" if columns[0].period in ("day", "overall") and not weekly else "Week ending"
    titles = headings(first, *(series.column or series.name for series in columns))
    return TableBlock(f"{name}-numbers", "", "", titles, [RowGroup("", rows[::-1])])


def _period_rows(series: ChartSeries) -> list[list[Cell]]:
    spans = [(p.start, p.end) for p in series.periods] or [(end - timedelta(6), end) for end in series.ends]
    latest = [span for span in spans[::-1] if span[1] in series.ends][:PERIODS_LISTED]
    return [[Cell(words.short_span(start, end)), _cell(series, end, counts=False)] for start, end in latest]


def _cell(series: ChartSeries, end: date, counts: bool) -> Cell:
    if end not in series.ends:
        return Cell("[x]")
    at = series.ends.index(end)
    if counts or series.lower is None or series.upper is None or not np.isfinite(series.values[at]):
        return Cell((words.count if counts else words.percent)(series.values[at]))
    risk, lower, upper = (words.percent(values[at]) for values in (series.values, series.lower, series.upper))
    return Cell(risk, f"{lower} to {upper}")
